"""The inequalities of docs/methods/many-forms.md, from deliberately poor choices."""

import itertools
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from numpy.linalg import norm

import hullfit as hf
from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.methods.arguments import forms_source
from hullfit.methods.fast.forms import End, form_blocks, itself
from hullfit.methods.fast.region import Directions, Region
from hullfit.methods.fit import problem_of
from hullfit.methods.inner import pool
from hullfit.methods.inner.witness import Witness, data_at, midpoint
from hullfit.methods.many import half_spaces, stacked
from hullfit.methods.many import lenders as lending
from hullfit.methods.many.ends import KnownEnds, objectives
from hullfit.methods.many.lenders import Lenders
from hullfit.methods.many.stacked import Certificates, Entries
from hullfit.methods.sharp import quadratic
from hullfit.sources.matrices import MatrixBlock
from tests import rational
from tests.boxes import random_box
from tests.proofs.harness import assert_reaches, holds

ROWS, DIRECTIONS, ENDS = 3, 2, 2


@pytest.fixture
def poor():
    """A region with a direction of its own in each row, two forms, and any certificates."""
    random = np.random.default_rng(1)
    center = np.vstack([np.linalg.qr(random.normal(size=(ROWS, 2)))[0].T, [0.3, -0.2, 0.4]])
    directions = random.normal(size=(DIRECTIONS, 3, ROWS))
    sizes = random.uniform(0.01, 0.03, (DIRECTIONS, ROWS))
    region = Region(Ball(center), sizes, Directions(Ball(directions)), None, None)
    forms = random.normal(size=(ENDS, 2, 3)) * [[1], [0.05]]

    def some(low, high, *shape):
        return random.uniform(low, high, (*shape, ENDS))

    entry = DIRECTIONS, ROWS
    point = some(-1, 1, *entry), np.vstack([some(-1, 1, 2), np.ones(ENDS)]), some(-1, 1, 2)
    weights = some(1, 2), some(0.1, 0.3, ROWS), some(0.2, 1, *entry), some(0.5, 1, *entry)
    return region, forms, Certificates(*point, *weights, some(0.02, 0.05, *entry), some(0.1, 1, 1))


def by_the_steps(region, form, eps, beta, w, kappa, theta, pi, nu, D, own):
    """Steps 1 to 6 of docs/methods/sharp.md, one entry at a time."""
    constant, linear, M = form[0] @ beta, -form[0, :2], np.zeros((2, 2))

    def add_square(weight, value, vector):
        nonlocal constant, linear, M
        constant, linear = constant + weight * value**2, linear + 2 * weight * value * vector
        M = M - weight * np.outer(vector, vector)

    for i in range(ROWS):
        d = region.directions.values.mid[:, :, i] * region.sizes[:, i, None]
        x, z = region.center.mid[:2, i], region.center.mid[:, i] + eps[:, i] @ d
        u, r, a, c, p = z[:2] @ w, z @ beta, d[:, :2] @ w, d @ beta, pi[:, i]
        k = kappa * c - a
        others = abs(a) * (p @ abs(c)) + abs(c) * (p @ abs(a))
        q = a * c - abs(a * c) + (others + theta[i] * abs(k) * (p @ abs(k)) / 2 / kappa) / 2 / p
        constant, linear = constant + u * r, linear + (kappa * r - u) * z[:2]
        add_square(-kappa * (1 - theta[i]), 0, x)
        for j in range(DIRECTIONS):
            add_square(kappa * (1 / theta[i] - 1) * nu[:, i].sum() / nu[j, i], 0, d[j, :2])
            mu = max(0, D[j, i] + q[j])
            v = (kappa * r - u) * d[j, :2] + (1 - theta[i]) * k[j] * x
            add_square(1 / (4 * D[j, i]), a[j] * r + u * c[j] - 2 * mu * eps[j, i], v)
            constant += mu * (1 - eps[j, i] ** 2)
    add_square(1 / (4 * own[0]), form[1] @ beta, -form[1, :2])
    return constant + own[0] + linear @ np.linalg.solve(M, linear) / 4


def test_a_batch_is_the_quadratic_bound_of_each_end(poor):
    region, forms, chosen = poor
    needed = [by_the_steps(region, forms[k], *(x[..., k] for x in chosen)) for k in range(ENDS)]
    proved = stacked.prove, stacked.majorant, stacked.curvatures, Entries.point, Entries.gram
    entries = Entries.of(region)
    assert_reaches(lambda: [stacked.prove(entries, Ball(forms), chosen)], [needed], *proved)


@pytest.mark.parametrize("is_shared", [False, True], ids=["own directions", "shared directions"])
def test_a_batch_equals_the_sharp_methods_quadratic_on_the_same_certificate(poor, is_shared):
    region, forms, chosen = poor
    directions = Directions(region.directions.values[..., 0]) if is_shared else region.directions
    region = replace(region, directions=directions, settled=Ball(np.zeros((3, 3))))
    sizes = region.sizes
    for k, upper in enumerate(stacked.prove(Entries.of(region), Ball(forms), chosen)):
        eps, beta, w, kappa, theta, pi, nu, D, own = (each[..., k] for each in chosen)
        # One end alone takes ν and D per unit of size.
        weights = quadratic.Weights(kappa, theta, pi, nu / sizes)
        certificate = quadratic.Certificate(-beta[:-1], w, eps, weights, D / sizes, own)
        alone = quadratic.prove(replace(region, form=Ball(forms[k])), certificate).upper()
        assert np.inf > upper == pytest.approx(alone, rel=1e-12)


def test_a_batch_bounds_the_exact_value_at_every_vertex(poor):
    region, forms, chosen = poor
    uppers = exact(stacked.prove(Entries.of(region), Ball(forms), chosen))
    moves = exact(region.directions.values.mid) * exact(region.sizes)[:, None]
    for signs in itertools.product([-1, 1], repeat=DIRECTIONS * ROWS):
        z = exact(region.center.mid) + (moves * np.reshape(signs, (DIRECTIONS, 1, ROWS))).sum(0)
        parts = exact(forms) @ np.append(-rational.lstsq(z[:2].T, z[2]), 1)
        assert all(parts[:, 0] + abs(parts[:, 1]) <= uppers)


@pytest.mark.parametrize(
    ("name", "value"),
    [*((name, -0.01) for name in Certificates._fields[3:]), ("theta", 1.01), ("beta", 0.5)],
)
def test_a_weight_out_of_range_spoils_only_its_own_end(poor, name, value):
    region, forms, chosen = poor
    getattr(chosen, name).reshape(-1, ENDS)[-1, 0] = value
    uppers = quiet(stacked.prove)(Entries.of(region), Ball(forms), chosen)
    assert np.isfinite(uppers).tolist() == [False, True]


def test_half_spaces_add_for_any_weights_but_negative_ones(monkeypatch):
    normals, heights, c = np.array([[1, 0], [0.6, 0.8], [0, 1]]), np.array([1, 2, 3]), [[1, 1]]
    spaces, near = half_spaces.HalfSpaces(Ball(normals), heights), np.array([[2, 1, 0]])
    poor = np.array([[1, 2]]), np.array([[0.5, -0.25]])
    monkeypatch.setattr(half_spaces, "_weights", lambda *_: poor)
    needed = [0.5 * 2 + norm([0.7, 0.6]) * 5]
    support = half_spaces.HalfSpaces.support
    assert_reaches(lambda: [spaces.support(Ball(c), Ball(5.0), near).upper()], needed, support)


@quiet
def test_the_chosen_weights_solve_the_linear_programme():
    from scipy.optimize import linprog

    random = np.random.default_rng(0)
    normals, heights = random.normal(size=(30, 3)), random.uniform(1, 2, 30)
    c, near = random.normal(size=(8, 3)), np.tile(np.arange(30), (8, 1))
    found = half_spaces.HalfSpaces(Ball(normals), heights).support(Ball(c), Ball(50.0), near)
    best = [-linprog(-each, normals, heights, bounds=(None, None)).fun for each in c]
    assert found.upper() == pytest.approx(best)


@pytest.fixture
def blurred_rows(monkeypatch):
    """Chosen rows are enclosed off their centres."""
    rows_at = MatrixBlock.rows_at

    def blurred(block, choice):
        rows = rows_at(block, choice)
        return Rows(rows.center + 2.0**-6, rows.radius + 2.0**-6)

    monkeypatch.setattr(MatrixBlock, "rows_at", blurred)


@pytest.fixture
def mean():
    """One coefficient, from -0.75 to 1.25, and the forms from 0.4 to 1.2 and from 2 to 4."""
    y = hf.IntervalMatrix.from_midrad([0.25, 0.25, 0.25, 0.25], 1)
    problem = problem_of(hf.lstsq(np.ones((4, 1)), y))
    C = hf.IntervalMatrix.from_midrad([[0.8], [3.0]], [[0.4], [1.0]])
    [(block, forms)] = form_blocks(forms_source(C, 1, None), problem.frame)
    return problem, block, forms


def borrowed(problem, block, forms, lowest, highest, reach):
    """The second form's objectives, if the first one is known to lie between these values."""
    lenders, units, second = Lenders(problem), 2.0**forms.exponents, forms.take(1)
    lenders._reach = lenders._reach * reach
    uppers = np.array([0.2 - lowest, highest - 0.2]) / units[0]
    lenders.add(block.select(np.array([0])), forms.take(0), uppers, [None] * 2, np.ones((2, 2)))
    return [lenders.share(objectives(second), np.tile(second.keys, (2, 1))).upper * units[1]]


@pytest.mark.parametrize(
    ("lowest", "reach"), [(-0.3, 4), (-np.inf, 1)], ids=["lent", "by the ball"]
)
def test_a_borrower_pays_for_an_error_whose_sign_may_change(mean, lowest, reach):
    # At the vertices 2 and 4 it is from -1.5 to 5. The error's other end adds up to 2 * 0.75.
    needed = [[0.75 + 1.5 + 1.5, 5 - 0.75 + 1.5]]
    run = partial(borrowed, *mean, lowest, 1.5, reach)
    assert_reaches(run, needed, Lenders.share, Lenders.add, lending._half_spaces)


@pytest.mark.usefixtures("blurred_rows")
def test_a_half_space_holds_the_row_that_was_chosen(mean):
    problem, block, forms = mean
    normals, _ = lending._half_spaces(problem.frame, block, forms, 1)
    assert holds(normals, exact(forms.gradients) * [[Fraction(3, 2)], [Fraction(4, 3)]])


def test_the_ends_start_at_the_fast_bound(mean):
    problem, _, forms = mean
    bound = problem.enclose(forms)
    assert_reaches(
        lambda: [KnownEnds(forms, bound, True).upper], [[bound.value.rad] * 2], KnownEnds.__init__
    )


@pytest.mark.parametrize("count", [2, 11], ids=["one by one", "in copies"])
def test_a_pool_holds_the_exact_solution_at_each_witness(count, monkeypatch, request):
    monkeypatch.setattr(pool, "_ENTRIES_AT_ONCE", 8 * 5 * 3)
    solve = np.linalg.solve
    X, y = random_box(0, 5, 2, 0.3)
    problem, random = problem_of(hf.lstsq(X, y)), np.random.default_rng(0)
    witnesses = [Witness(*random.normal(size=(2, 3)), 1) for _ in range(count)]
    frame = problem.frame
    tables = (data_at(problem, each, None) for each in witnesses)
    scales, matrix = exact(frame.factors), exact(frame.matrix)
    framed = (exact(np.column_stack(table)) * scales @ matrix for table in tables)
    betas = np.array([[*-rational.lstsq(z[:, :2], z[:, 2]), 1] for z in framed])
    assert holds(quiet(pool.solutions_at)(problem, witnesses), betas)
    request.getfixturevalue("blurred_rows")
    assert holds(quiet(pool.solutions_at)(problem, witnesses), betas)
    monkeypatch.undo()
    monkeypatch.setattr(np.linalg, "solve", lambda A, b: solve(A, b) + 0.1)
    assert holds(quiet(pool.solutions_at)(problem, witnesses), betas)
    assert_reaches(lambda: [pool.solutions_at(problem, witnesses).rad], None, pool.solutions_at)


@quiet
def test_copies_of_a_table_hold_entries_that_underflow_in_scaling(monkeypatch):
    """Scaled, the first column's small entry is 0.3 of the least float, and rounds to 0."""
    X = np.array([[2.0**600, 0], [0.3 * 2.0**-473, 1], [0, 1]])
    problem = problem_of(hf.lstsq(X, [0.0, 1.0, 1.0]))
    witnesses, [block] = [midpoint(problem)] * 8, problem.source.map(itself)
    monkeypatch.setattr(MatrixBlock, "rows_at", lambda block, _: block.rows())  # With no slack.
    # A frame may be any matrix, and this one brings the lost entry back to light.
    frame = replace(problem.frame, matrix=np.diag([2.0**400, 2.0**400, 1]))
    z = exact(np.column_stack([X, [0, 1, 1]])) * exact(frame.factors) @ exact(frame.matrix)
    assert holds(pool._grams(frame, witnesses, 8, block)[0], z.T @ z)


def test_the_objectives_are_those_of_the_sharp_method():
    problem = problem_of(hf.lstsq(*random_box(0, 5, 2, 0.1)))
    C = hf.IntervalMatrix.from_midrad([[1, 2], [3, -4]], 0.5)
    [(_, forms)] = form_blocks(forms_source(C, 2, None), problem.frame)
    each = [forms.objective(End(k, sign)) for sign in (-1, 1) for k in range(2)]
    assert np.array_equal(objectives(forms).mid, [ball.mid for ball in each])
    assert np.array_equal(objectives(forms).rad, [ball.rad for ball in each])


def test_the_excess_before_any_search_is_what_the_remainder_may_hide():
    problem = problem_of(hf.lstsq(*random_box(0, 6, 2, 0.05), "fast"))
    [(_, forms)] = form_blocks(forms_source(np.eye(2), 2, None), problem.frame)
    bound = problem.enclose(forms)
    assert KnownEnds(forms, bound, True).excess == pytest.approx(
        2 * bound.remainder.mid / bound.value.rad
    )
    assert KnownEnds(forms, bound, False).excess == pytest.approx(1)
