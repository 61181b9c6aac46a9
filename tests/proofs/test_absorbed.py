"""The projection, its leak and the anchor bound, each held to exact fractions."""

import itertools
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.methods.allowance import Allowance
from hullfit.methods.arguments import forms_for
from hullfit.methods.fast.forms import End, form_blocks
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fast.region import Directions, Region
from hullfit.methods.sharp import anchor_bound
from hullfit.methods.sharp.anchor_bound import Anchor
from hullfit.methods.sharp.anchoring import anchorings
from hullfit.regression.regression import Regression
from hullfit.regression.rows.absorbed import AbsorbedBlock
from hullfit.sources import passes
from hullfit.sources.absorbed import basis, effects
from hullfit.sources.absorbed.categories import Absorbed
from hullfit.sources.absorbed.protocols import coefficients_in, reported
from tests.proofs.counting import counting
from tests.proofs.harness import assert_reaches, ends_of, holds
from tests.rational import fractions, lstsq, solve


def design(random, rows, factors):
    """Codes with singletons and several parts, roots of weights, and the exact weighted dummies."""
    codes = [random.integers(0, random.integers(2, 7), rows) for _ in range(factors)]
    if random.random() < 0.4:
        codes = [each % 3 + 3 * (np.arange(rows) % 2) for each in codes]
    roots = random.choice([0, 1, 1, 0.1, 3.7, 1e-3], rows) if random.random() < 0.5 else None
    D = fractions(np.hstack([each[:, None] == np.unique(each) for each in codes]) * 1)
    return codes, roots, D if roots is None else D * fractions(roots)[:, None]


def projector(D):
    """I − M, by Gram and Schmidt."""
    P = fractions(np.zeros((len(D),) * 2))
    for column in D.T:
        if (left := column - P @ column).any():
            P = P + np.outer(left, left) / (left @ left)
    return P


def absorbed(codes, roots):
    return Absorbed(codes, None if roots is None else Ball(roots))


@pytest.fixture
def no_effects(monkeypatch):
    """Any effects are sound, and with these the leak is no mere rounding."""
    monkeypatch.setattr(effects.EffectSolver, "effects", lambda self, sums, *_: 0 * sums)


@pytest.mark.parametrize("factors", [1, 2, 3, 4])
def test_the_rank_is_exact_and_no_dual_vector_is_longer_than_its_bound(factors):
    random = np.random.default_rng(factors)
    for _ in range(8):
        codes, roots, D = design(random, 13, factors)
        found = absorbed(codes, roots)
        leverages = np.diagonal(projector(D))
        assert found.rank == leverages.sum()
        assert np.all(leverages[found.is_fitted] == 1)
        scale = 1 if roots is None else fractions(np.ldexp(roots, -np.frexp(roots.max())[1]))
        B = np.array([(codes[k] == codes[k][row]) * scale for k, row in found.basis()], object)
        shortest = np.diagonal(solve(B @ B.T, np.eye(len(B))))
        assert np.all(shortest <= fractions(found._lengths[found._lengths > 0]) ** 2)


@pytest.mark.parametrize(
    ("factors", "weights", "shortest"),
    [
        ([[0, 0], [0, 0], [0, 1]], [1, 1], 2),
        ([[0, 0, 0], [0, 1, 1], [0, 0, 1]], [2**20, 1, 1], 2),
    ],
)
def test_a_further_level_pays_for_the_path_from_each_end_of_its_row(factors, weights, shortest):
    """Its dual vector is (−1, 1) on the last two rows. One end has no path, or a short one."""
    lengths = basis.dual_lengths(list(np.array(factors)), Ball(weights))
    assert lengths[-2:].max() ** 2 >= shortest


def test_the_dual_lengths_are_those_of_the_proof():
    """A square of four rows, of which the lightest is off the forest and has a further level."""
    factors = list(np.array([[0, 0, 1, 1], [0, 1, 0, 1], [0, 0, 0, 1]]))
    weights = Ball([4, 2, 1, 0.25])
    paths = np.sqrt([1 / 4, 1, 0, 1 / 4 + 1 / 2])
    extra = 2 + np.linalg.norm(paths[factors[0]] + paths[2 + factors[1]])
    # The further level 0 has the potentials (1, 1, 0, 0), and either level may complete the basis.
    is_chosen = basis.dual_lengths(factors, weights)[4:] > 0
    further = [*(paths + extra * np.array([1, 1, 0, 0]) * is_chosen[0]), *(extra * is_chosen)]
    for count, needed in ((1, np.sqrt([1 / 6, 4 / 5])), (2, paths), (3, further)):
        run = lambda count=count: [basis.dual_lengths(factors[:count], weights)]  # noqa: E731
        assert_reaches(run, [needed], basis.dual_lengths)


def test_the_total_weight_of_a_level_may_be_rounded_up_in_every_row():
    weights = np.array([1, *[1.01 * 2.0**-53] * 200])
    [length] = basis.dual_lengths([np.zeros(201, int)], Ball(weights))
    assert Fraction(length) ** 2 * fractions(weights).sum() >= 1


def test_a_weight_that_may_be_zero_or_not_is_refused():
    with pytest.raises(hf.InputError, match="0 or clearly positive"):
        Absorbed([np.zeros(2, int)], Ball([1, 0.5], [0, 0.5]))


@pytest.mark.parametrize("factors", [1, 2, 3])
@pytest.mark.parametrize("solver", ["direct", "iterative", "none"])
def test_demeaning_keeps_the_projection_and_bounds_its_leak(factors, solver, monkeypatch, request):
    if solver == "none":
        request.getfixturevalue("no_effects")
    monkeypatch.setattr(effects, "_MOST_HELD", 9999 * (solver == "direct"))
    random = np.random.default_rng(10 + factors)
    for _ in range(3):
        codes, roots, D = design(random, 12, factors)
        P, mid = projector(D), random.normal(size=(2, 12)) + np.array([[0], [1e6]])
        radius = random.choice([0, 1e-9]) * np.ones((2, 12))
        demeaned = absorbed(codes, roots).demeaned(Ball(mid, radius))
        member = fractions(mid) + fractions(radius)
        left = member - member @ P
        assert holds(demeaned.gram(), left @ left.T)
        assert holds(demeaned.columns.widened(demeaned.leak[:, None]), left)
        taken = (fractions(demeaned.columns.mid) + fractions(demeaned.columns.radius())) @ P
        assert np.all((taken**2).sum(axis=1) <= fractions(demeaned.leak.mid) ** 2)
        assert solver == "none" or demeaned.leak.mid[0] < 1e-6


def test_products_with_the_dummies_survive_cancellation():
    column = np.array([1e16, 0.3, -1e16, 0.1, 1e-20, 0.7] * 3)
    codes, roots = np.arange(18) // 6, np.repeat([0.7, 0.9, 0.3], 6)
    for scale in (np.ones(18), roots):
        found = absorbed([codes], None if scale[0] == 1 else scale)._products(column)
        assert holds(found, (fractions(column) * fractions(scale)).reshape(3, 6).sum(axis=1))


def test_products_with_the_dummies_survive_lost_radii_and_overflow():
    column, codes = np.array([1, *[2.0**-54] * 2000]), [np.zeros(2001, int)]
    found = Absorbed(codes, Ball(np.full(2001, 0.5), 0.125))._products(column)
    assert holds(found, fractions(column).sum() * Fraction(5, 8))
    assert quiet(Absorbed(codes)._products)(np.full(2001, 1e308)).upper() == np.inf


def test_the_leak_of_a_ball_is_that_of_its_worst_member(no_effects):
    """That is (3, 3, 3), which lies in the span. The radii count for √4 rows."""
    found, columns = Absorbed([np.zeros(3, int)]), Ball(np.ones((1, 3)), 2.0)
    assert_reaches(lambda: [found.demeaned(columns).leak.mid], [3**0.5 + 4], Absorbed.demeaned)


def test_a_wrong_guess_at_a_dependency_is_refused(monkeypatch):
    gram = np.array([[49.0, 7], [7, 1]])
    assert basis._independent(gram)[0].tolist() == [0]
    monkeypatch.setattr(basis, "_LARGEST_DENOMINATOR", 6)
    with pytest.raises(hf.InputError, match="rank could not be proved"):
        basis._independent(gram)


@quiet
def test_the_sums_of_a_pass_take_in_the_leak(no_effects):
    x, y, g = [1.5, -1.25, 2, -2.125, 0.5, -0.25], [1, -2, 3, -2, 0.5, 0.25], [0, 0, 1, 1, 2, 2]
    source = Regression("y ~ x | g", {"x": x, "y": y, "g": g}, {"x": 0, "y": 0.25}).source
    problem, P = FramedProblem(source), projector(fractions(np.eye(3)[g]))
    rows = fractions(np.array([x, y]) * problem.frame.factors[:, None]).T
    rows = (rows - P @ rows) @ fractions(problem.frame.matrix)
    assert holds(problem.sums.gram, rows.T @ rows)
    axes = np.eye(2)
    first_order = problem.sums.slopes(problem.slope_sums(axes), axes).first_order
    assert abs(rows[:, 0]).sum() * Fraction(problem.frame.factors[1] / 4) <= first_order.mid[0]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("x_error", [0, "offset:3e11@g", "gain:50%"])
@quiet
def test_the_rows_hold_the_true_ones_less_some_effects(weighted, x_error):
    """The effects dwarf what is left, so their rounding matters. M sees no effects."""
    random = np.random.default_rng(3)
    g, h, w = np.arange(12) % 3, np.arange(12) // 4, (1 + np.arange(12) % 5 * weighted) ** 2
    x, y = random.normal(size=(2, 12)) + 1e12 * (random.random(3)[g] + random.random(3)[h])
    table = {"x": x, "y": [f"{each:.9f}1" for each in y], "g": g, "h": h, "w": w / 64}
    errors, weights = {"x": x_error, "y": "0.01"}, "w" if weighted else None
    source = Regression("y ~ x | g + h", table, errors, weights=weights).source
    roots = fractions(np.sqrt(w) / 8**weighted)
    P = projector(fractions(np.hstack([np.eye(3)[g], np.eye(3)[h]])) * roots[:, None])
    [block] = source.map(lambda block: block)
    rows = block.rows()
    choice = np.ones((2 + len(rows.generators), 12))
    true = block.values_at(choice)[1::-1] * roots
    center = fractions(rows.center)
    for generator in rows.generators:
        center[list(generator.columns)] += fractions(generator.values)
    at = block.rows_at(choice)
    for near, radius in ((center, rows.radius), (fractions(at.center), at.radius)):
        miss = true - near
        # The part of the miss outside the span, paired with any box about it.
        outside = miss - miss @ P
        assert np.all((outside**2).sum(axis=1) <= (abs(outside) * fractions(radius)).sum(axis=1))


@quiet
def test_each_block_has_the_radii_of_its_rows_their_demeaning_and_their_offsets(monkeypatch):
    monkeypatch.setattr(passes, "block_rows", lambda _: 5)
    random, g = np.random.default_rng(4), np.arange(18) % 3
    table = {"x": random.normal(size=18), "y": random.normal(size=18), "g": g, "w": 2 + g}
    source = Regression("y ~ x | g", table, {"x": "0.1+offset:9@g", "y": 0.1}, weights="w").source
    lo, hi = ends_of(source._roots())
    assert np.all((lo**2 <= 2 + g) & (hi**2 >= 2 + g))
    blocks, found = list(source.map(lambda block: block)), source.absorbed
    plain = [block.plain.rows() for block in blocks]
    centers = found.demeaned(found.less_effects(Ball(np.hstack([each.center for each in plain]))))
    needed = fractions(np.hstack([each.radius for each in plain]))
    needed += fractions(centers.columns.radius())
    [offsets] = (k for k, each in enumerate(plain[0].generators) if each.is_tied)
    left = found.less_effects(Ball(np.hstack([each.generators[offsets].values for each in plain])))
    needed[:1] += abs(fractions(left.mid)) + fractions(left.radius())
    assert np.all(fractions(np.hstack([block.rows().radius for block in blocks])) >= needed)
    assert not any(block.rows().generators[offsets].values.any() for block in blocks)


def test_the_radii_of_the_weights_and_of_the_rows_count():
    codes, roots = [np.arange(6) % 2, np.arange(6) // 2], Ball(np.full(6, 0.75), 0.25)
    for some in (codes[:1], codes):
        lightest = Absorbed(some, Ball(np.full(6, 0.5)))._lengths
        assert np.all(Absorbed(some, Ball(roots.mid, 0.125))._lengths >= lightest * 0.5 / 0.63)
    assert holds(Absorbed(codes[:1], roots)._products(np.ones(6)), 3)
    ones = np.ones((1, 1))
    plain = SimpleNamespace(rows=lambda: Rows(ones, ones), rows_at=lambda _: Rows(ones, ones))
    block = AbsorbedBlock(plain, Rows(ones, ones), 2 * ones, np.ones(1, bool), ones)
    assert block.rows_at(ones).radius >= 3


@pytest.mark.parametrize("direction", [(1, 1), (1, -1), (1, 0)])
@pytest.mark.parametrize(("row", "y"), [(0, 0), (1, 0), (0, 1), (1, 1)])
@quiet
def test_the_anchor_bound_holds_where_it_is_tight(direction, row, y, monkeypatch):
    """One entry moves, in a line through the origin. M acts on a third row only."""
    center, sizes = np.array([[1.0, 0, 0], [0, 0, 0]]), 0.0625 * np.eye(3)[[row]]
    center[1, row] = y
    region = Region(Ball(center), sizes, Directions(Ball([direction])), Ball(np.eye(2)), None)
    moves = (np.outer(direction, sizes) * eps for eps in (-1, 0, 1))
    slopes = [lstsq(z[:1].T, z[1])[0] for z in (center + move for move in moves)]
    projection = absorbed([np.zeros(3, int)], np.array([0.0, 0, 1]))
    least = Ball(1 - 0.0625 * (row == 0))
    for sign, place, (share, axis, off) in itertools.product(
        (-1, 1),
        (-1, 0, 1),
        [(2**-10, 0, 1), (1, 0.8, 1), *itertools.product([1], [0, 1], [1, 0.5])],
    ):
        choice = anchor_bound._Choice(1, share, 1, np.array([axis]))
        monkeypatch.setattr(anchor_bound, "_chosen", lambda *_, choice=choice: choice)
        monkeypatch.setattr(np.linalg, "pinv", lambda A, off=off, **_: off / A)
        places, form = [np.full((1, 3), place)], Ball([[-sign, 0]])
        anchor = Anchor.at(projection, [region], places, form, lambda: None)
        bound = anchor_bound.anchor_bound(anchor, least, axis > 0, lambda: None)
        assert max(sign * slope for slope in slopes) <= bound.mid < np.inf


@pytest.mark.parametrize("axis", [0.0, 1.0])
@quiet
def test_the_anchor_bound_rounds_its_charge_and_its_reach_up(axis, monkeypatch):
    """Only x moves in the second row, where r = 1 and u = 0. So it pulls by 1/8 for each unit."""
    sizes, directions = np.array([[0, 0.25, 0]]), Directions(Ball([[1.0, 0]]))
    region = Region(Ball(np.eye(3)[:2]), sizes, directions, Ball(np.eye(2)), None)
    projection, places = absorbed([np.zeros(3, int)], np.array([0.0, 0, 1])), [np.zeros((1, 3))]
    anchor = Anchor.at(projection, [region], places, Ball([[-1.0, 0]]), lambda: None)
    choice, pieces, reaches = (
        anchor_bound._Choice(1, 1, 1, np.array([axis])),
        anchor_bound._pieces,
        [],
    )
    monkeypatch.setattr(anchor_bound, "_chosen", lambda *_: choice)
    monkeypatch.setattr(anchor_bound, "_pieces", lambda *a: reaches.append(a[0]) or pieces(*a))

    def run():
        bound = anchor_bound.anchor_bound(anchor, Ball(1.0), axis > 0, lambda: None)
        return [reaches[-1] if axis else bound.mid]

    # The slope is 1/4, each of ‖y₊‖² and ‖y₋‖² is 1/64, and K = 2.
    assert_reaches(run, [1 / 4 if axis else 1 / 4 + 4 / 64], anchor_bound.anchor_bound)


@quiet
def test_an_anchoring_starts_from_the_fast_bound():
    """The slope is y₂ − y₁, which is within 1/2 of its value at the centres."""
    table = {"x": [0, 1], "y": [0, 3], "g": [0, 0]}
    source = Regression("y ~ x | g", table, {"x": 0, "y": 0.25}).source
    problem, form, ends = FramedProblem(source), forms_for([[1]], source), [End(0, -1), End(0, 1)]
    [(_, forms)] = form_blocks(form, problem.frame)
    found = anchorings(problem, forms, problem.enclose(forms), ends, form.row, Allowance({}))
    for search in found.values():
        assert 0.5 <= np.ldexp(search.bracket.upper, forms.exponents[0]) < 0.5 + 1e-9


@quiet
def test_an_anchor_holds_its_projected_rows_and_its_residuals(no_effects):
    region, form, _ = small_region(np.random.default_rng(0))
    places = [np.zeros(region.sizes.shape)]
    anchor = Anchor.at(Absorbed([np.zeros(5, int)]), [region], places, Ball(form[:1]), lambda: None)
    rows = fractions(region.center.mid)
    assert holds(anchor.rows, rows - rows.sum(axis=1, keepdims=True) / 5)
    assert abs(anchor.s.mid).max() < 1e-9


def small_region(random):
    """With a few free entries. The rows of weight 0 are left alone by M, which is the tightest."""
    p, roots = random.integers(1, 3), np.array([1.0, 1, *random.choice([0, 0, 1], 3)])
    center = random.normal(size=(p + 1, 5)) * [*[[1]] * p, [random.choice([0.01, 1, 10])]]
    sizes = np.zeros((2, 5))
    sizes.flat[random.choice(10, random.integers(1, 3), replace=False)] = random.choice([0.02, 0.3])
    directions = random.normal(size=(2, p + 1)) * (random.random((2, p + 1)) < 0.7)
    form = random.normal(size=(2, p + 1)) * [[1], [random.choice([0, 0, 0.3])]]
    region = Region(Ball(center), sizes, Directions(Ball(directions)), Ball(np.eye(p + 1)), None)
    return region, form, roots


@pytest.mark.parametrize("seed", range(16))
@quiet
def test_the_anchor_bound_holds_from_any_anchor_with_any_numbers(seed, monkeypatch):
    """Against every vertex of the region, and the midpoints of its edges."""
    random = np.random.default_rng(seed)
    region, form, roots = small_region(random)
    M = np.eye(5, dtype=int) - projector(fractions(roots[:, None]))
    center, directions = map(fractions, (region.center.mid, region.directions.values.mid))
    values, least, sizes = {}, np.inf, region.sizes
    for places in itertools.product([-1, 0, 1], repeat=np.count_nonzero(sizes)):
        eps = np.zeros(sizes.shape)
        eps[sizes > 0] = places
        z = M @ (center + directions.T @ fractions(eps * sizes)).T
        own = fractions(form) @ np.append(-lstsq(z[:, :-1], z[:, -1]), 1)
        values[eps.tobytes()] = own[0] + abs(own[1])
        least = min(least, np.linalg.svd(z[:, :-1].astype(float))[1][-1])
    best = np.frombuffer(max(values, key=values.get)).reshape(sizes.shape)
    projection, inverse = absorbed([np.zeros(5, int)], roots), np.linalg.pinv

    def drawn(anchor, least, scans):
        axis = random.normal(size=len(anchor.t)) * scans
        axis *= random.choice([1, 1, 0.7]) / (np.linalg.norm(axis) or 1)
        return anchor_bound._Choice(*8.0 ** random.normal(size=3), axis)

    for trial, places in enumerate([best, -best, 0 * best] * 4):
        off = random.choice([1, 1, 0.7, 1.3])
        monkeypatch.setattr(np.linalg, "pinv", lambda A, off=off, **_: inverse(A) * off)
        if trial == 2:
            monkeypatch.setattr(anchor_bound, "_chosen", drawn)
        anchor = Anchor.at(projection, [region], [places], Ball(form), lambda: None)
        bound = anchor_bound.anchor_bound(anchor, Ball(0.999 * least), trial % 2, lambda: None)
        assert max(values.values()) <= bound.mid < np.inf


def test_the_rank_counts_the_rows_of_every_batch(monkeypatch):
    monkeypatch.setattr(basis, "_ROWS_AT_ONCE", 2)
    random = np.random.default_rng(7)
    for _ in range(4):
        codes, roots, D = design(random, 13, 3)
        assert absorbed(codes, roots).rank == np.trace(projector(D))


def test_the_radius_of_a_demeaned_row_counts_an_addition_for_each_offset():
    table = {"x": [1, 2, 4, 8], "y": [1, 3, 2, 6], "g": [0, 0, 1, 1]}
    errors = {"x": "offset:1@g+offset:2+gain:1%@g", "y": 0}
    with counting() as ledger:
        [rows] = Regression("y ~ x | g", table, errors).source.map(lambda block: block.rows())
    assert len(rows.generators) == 3
    assert ledger.claimed_within("AbsorbedSource._demeaned") >= 3 + 1


@quiet
def test_an_anchoring_first_counts_on_what_gays_vertex_is_sure_to_reach():
    table = {"x": [0, 1, 3], "y": [0, 3, 4], "g": [0, 0, 0]}
    source = Regression("y ~ x | g", table, {"x": 0.125, "y": 0.25}).source
    problem, form, end = FramedProblem(source), forms_for([[1]], source), End(0, 1)
    [(_, forms)] = form_blocks(form, problem.frame)
    bound = problem.enclose(forms)
    bracket = anchorings(problem, forms, bound, [end], form.row, Allowance({}))[end].bracket
    assert bracket.upper - bracket.best == pytest.approx(2 * bound.remainder.mid[0])


def test_absorbed_levels_are_fitted_but_not_reported():
    table = {"x": [0, 1, 3, 4, 6], "y": [0, 3, 4, 1, 2], "g": [0, 0, 1, 1, 2]}
    source = Regression("y ~ x | g", table, "0.1").source
    for each in (source, source.with_dummies("A test")):
        assert (coefficients_in(each), reported(each)) == (4, 1)
