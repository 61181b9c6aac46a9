"""The fast method, its inner bounds and the collinearity indices, from deliberately poor choices.

Good choices leave residuals of rounding size, which hides the terms that bound them. Where no data
attain a bound, it is held to the inequality in docs/methods.
"""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.linalg import norm

import hullfit as hf
from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.float_sums import Sums, slope_sums
from hullfit.arithmetic.balls.zonotopes import Generator, Rows
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact, numbers_of
from hullfit.methods import joint
from hullfit.methods.collinearity import inflation
from hullfit.methods.fast import problem
from hullfit.methods.fast.forms import End
from hullfit.methods.fast.norm_bound import norm_bound
from hullfit.methods.fast.preconditioner import Preconditioner, choose_preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.search import InnerSearch
from hullfit.methods.inner.witness import PointProblem
from hullfit.sources.matrices import MatrixSource
from tests.boxes import random_box
from tests.proofs.harness import assert_reaches, holds, outward


@pytest.fixture
def framed_of(monkeypatch):
    """Surveys whose Z is too short by an eighth."""

    def poor_frame(source):
        frame = choose_preconditioner(source)
        frame.matrix[:-1, :-1] *= 0.875
        return frame

    monkeypatch.setattr(problem, "choose_preconditioner", poor_frame)
    return lambda X, y: FramedProblem(MatrixSource(X, y, ["column"] * (X.shape[1] + 1)))


def slope_bounds(framed, axes):
    [block] = framed.source.blocks()
    rows, vectors = framed.frame.scaled(block.rows()), framed.sums.vectors(axes).mid
    kernel = slope_sums(rows, framed.frame.matrix, axes, vectors, FLOAT64)
    return kernel, [bound.mid for bound in framed.sums.slopes(kernel, axes)[:3]]


def both_ends(interval):
    return [-interval.lo, interval.hi]


def test_the_least_singular_value_is_attained(framed_of):
    X, y = hf.IntervalMatrix.from_midrad(np.ones((4, 1)), 0.25), hf.IntervalMatrix([1, 2, 3, 5])

    def run():
        framed = framed_of(X, y)
        return -framed.least.mid, framed.index

    assert_reaches(
        run,
        [-0.875 * 0.75, 0.25],
        FramedProblem.least_at_center.func,
        FramedProblem.least.func,
        FramedProblem.index.fget,
    )


@pytest.mark.parametrize("sigma", [0.7, 0.01])
def test_the_norm_bound_has_every_term_of_its_proof(framed_of, sigma):
    framed, random = framed_of(*random_box(0, 8, 2, 0.05)), np.random.default_rng(0)
    c, errors = random.normal(size=3), random.normal(size=(2, 3)) / 10
    forms = SimpleNamespace(center=Ball(c[None]), errors=Ball(errors[None]))
    axes = np.array([[0.5, -0.75, 0], [0.03, -0.01, 1]])
    kernel, (F, spread, pull) = slope_bounds(framed, axes)

    (w, beta), gram = axes, framed.sums.gram.mid
    g, s = (gram @ beta)[:-1], (c + gram @ w)[:-1]
    G = min((norm(g) + pull[1]) / sigma, (beta @ gram @ beta) ** 0.5) + spread[1]
    S = (norm(abs(s) + abs(errors[:, :-1]).sum(0)) + pull[0]) / sigma + spread[0]
    center, radius = c @ beta + w[:-1] @ g, F[0] + abs(errors @ beta).sum() + S * G

    def run():
        changes = framed.sums.slopes(kernel, axes, forms.errors)
        bound = norm_bound(framed.sums.gram, changes, forms.center, forms.errors, axes, Ball(sigma))
        return outward(bound.value), bound.solution_reach.upper(), bound.multiplier_reach.upper()

    assert_reaches(run, [radius - center, radius + center, G / sigma, S / sigma], norm_bound)


@pytest.mark.parametrize(
    ("uppers", "needed"), [({}, [8, 12]), ({End(0, -1): 2.0, End(0, 1): 3.0}, [1.5, 4.5])]
)
def test_values_leave_the_frame_rounded_outward(uppers, needed):
    [(_, forms)] = hf.lstsq([[1]], [1], method="fast").coef._search.blocks
    forms = replace(forms, center=Ball([[1.0, 1.0]], 0.5), exponents=np.zeros(1, int))
    assert_reaches(lambda: both_ends(forms.intervals(Ball([2.0], 10.0), uppers, None)), needed)


@pytest.mark.parametrize("sign", [-1, 1])
def test_the_value_at_a_witness_survives_a_poor_solve(sign, monkeypatch):
    monkeypatch.setattr(PointProblem, "_solve", lambda _, vector: vector / 8)
    value = PointProblem(Ball([[2.0, 3.0], [3.0, 9.0]])).value(Ball([-5.0 * sign, sign]))
    assert holds(value, exact(8.5 * sign))
    assert_reaches(lambda: [(value * sign).upper()], [8.5])


def test_a_witness_is_solved_to_thousands_of_bits_in_a_few_refinements():
    numbers = numbers_of(4000)
    solved = PointProblem(Ball([[3.0, 1.0, 1.0], [1.0, 4.0, 2.0], [1.0, 2.0, 9.0]], None, numbers))
    value = solved.value(Ball([-1.0, 0.0, 0.0], None, numbers))
    assert holds(value, exact(2.0) / 11)
    assert exact(value.radius()) * 2**3980 < 1
    assert solved._refinements <= 8


def test_inner_bounds_hold_the_whole_ball_of_each_value():
    fit = hf.lstsq(*random_box(0, 5, 2, 0.05), method="fast")
    search = fit.coef._search
    [(_, pair)] = search.blocks

    def run():
        sides = [
            side.values for side in InnerSearch(search.problem, search.source, {}).sides[0].values()
        ]
        return map(both_ends, [*sides, joint._attained(pair, [search])])

    assert search.sides
    assert_reaches(run, None, PointProblem.value)


def test_inner_bounds_hold_the_whole_ball_of_the_chosen_form():
    fit = hf.lstsq(np.ones((2, 1)), [3, 3], method="fast")
    search = fit.enclose(hf.IntervalMatrix([[1]], [[2]]))._search
    blurred = SimpleNamespace(
        start=0, rows_at=lambda choice: Rows(np.array([[1.5]]), np.array([[0.5]]))
    )
    [sides] = InnerSearch(search.problem, search.source, {}, [(blurred, search.blocks[0][1])]).sides
    assert sides[-1].values.contains(3).all()
    assert sides[1].values.contains(6).all()


def factor_ends(factor):
    return outward(factor.rest + factor.center), factor.slope.upper(), *limits(factor)


def limits(factor):
    return -factor.lo.lower(), factor.hi.upper()


def test_the_inverse_diagonal_has_every_term_of_its_proof(framed_of):
    framed = framed_of(*random_box(0, 8, 2, 0.05))
    c, axes, sigma = framed.frame.matrix[:-1, :-1], framed.frame.matrix.copy(), framed.least.mid
    axes[:-1, -1] = 0
    delta, pull = (bound[:-1] for bound in slope_bounds(framed, axes)[1][1:])
    images = c @ framed.sums.gram.mid[:-1, :-1]
    at_w, u = (c * c).sum(1), (images * c).sum(1) ** 0.5
    alpha, center = (norm(c - images, axis=1) + pull) / sigma, 2 * at_w - u**2
    needed = [delta**2 - center, center + alpha * (alpha + 2 * delta), 2 * u * delta]
    needed += [-((at_w / (u + delta)) ** 2), at_w / sigma**2]
    diagonal = inflation._inverse_diagonal
    assert_reaches(lambda: factor_ends(diagonal(framed)[0]), needed, diagonal)


def test_a_squared_length_has_every_term_of_its_proof():
    squares, moves, overlap, ones = (Ball([m], r) for m, r in ((20, 5), (0.5, 0.5), (1, 1), (9, 5)))
    length, eta, tau = 5, 1, 1
    along = tau * (tau + 2 * eta)
    needed = [along - 15, 25 + eta**2 + along, 2 * length * eta]
    needed += [-(((15 - tau**2) ** 0.5 - eta) ** 2), (length + eta) ** 2]
    lengths = inflation._squared_lengths

    def run():
        return factor_ends(lengths(np.array([18.0]), squares, moves, overlap, ones))

    assert_reaches(run, needed, lengths)


@pytest.mark.parametrize(
    ("lo", "hi", "needed"), [(0, 100, [-(600 - 101), 600 + 101]), (23, 25, [-529, 625])]
)
def test_an_index_has_every_term_of_its_proof(framed_of, monkeypatch, lo, hi, needed):
    """20·30 ± (2·7 + 20·1 + 30·1.5 + (1.5 + 4)(1 + 3)), or the plain range if that is closer."""
    framed = framed_of(*random_box(0, 4, 1, 0.05))

    def factor(center, slope, rest):
        balls = Ball([slope]), Ball([0.0], rest), Ball([lo]), Ball([hi])
        return inflation._InflationFactor(np.array([center]), *balls)

    monkeypatch.setattr(inflation, "_inverse_diagonal", lambda _: (factor(30.0, 3, 1), None))
    monkeypatch.setattr(inflation, "_squared_lengths", lambda *_: factor(20.0, 4, 1.5))
    monkeypatch.setattr(inflation, "_block_sums", lambda *_: Sums(4, 0, (), (Ball([7.0]),)))
    products = inflation._products
    assert_reaches(lambda: both_ends(products(framed, None)), needed, products)


def index_sums(rows, exponent, a, w, N, q, mean=0.0):
    frame = Preconditioner(
        np.full(rows.width, exponent), np.eye(rows.width), np.eye(len(a)), FLOAT64
    )
    block = SimpleNamespace(rows=lambda: rows)
    return inflation._block_sums(frame, a, Ball(w), N, q, np.full(len(a), mean), block).balls


def test_the_sums_for_an_index_have_every_term_of_their_proof():
    random = np.random.default_rng(0)
    (center, radius, shared), (a, w) = random.normal(size=(3, 3, 5)), random.normal(size=(2, 2, 3))
    rows, (N, q) = Rows(center, abs(radius), (Generator((0, 1, 2), shared),)), random.random((2, 2))
    of_a = (q[:, None] * a)[..., None] * (a @ center)[:, None]
    of_w = (N[:, None] * w)[..., None] * (w @ center)[:, None]
    slopes = np.where(np.eye(2, 3)[..., None], abs(of_a - of_w), abs(of_a) + abs(of_w))
    first_order = (slopes * rows.radius).sum((1, 2)) + abs(((of_a - of_w) * shared).sum(1)).sum(1)
    moves = abs(a) @ rows.radius + abs(a @ shared)
    sums = index_sums(rows, 0, a, w, N, q)
    needed = first_order, ((a @ center) ** 2).sum(1), (moves**2).sum(1)
    assert_reaches(lambda: [each.upper() for each in sums[:3]], needed)
    overlap, ones = index_sums(rows, 0, a, w, N, q, mean=0.25)[3:]
    assert holds(overlap, (exact(a) @ exact(center) - exact(0.25)).sum(axis=1))
    assert holds(ones, 5)


@pytest.mark.parametrize("part", ["center", "radius", "generator"])
def test_the_sums_for_an_index_cover_underflow_in_scaling(part):
    names = "center", "radius", "generator"
    center, radius, shared = (np.full((2, 4), 2.0**-1000 * (name == part)) for name in names)
    rows = Rows(center, radius, (Generator((0, 1), shared),) * (part == "generator"))
    a = np.array([[2.0**900, 0]])
    _, squares, moves, *_ = index_sums(rows, 80, a, 0 * a, np.ones(1), np.ones(1))
    assert (squares if part == "center" else moves).upper() >= 4 * 2.0**-360
