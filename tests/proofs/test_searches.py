"""The stages of the sharp method and of the rank proofs, from deliberately poor choices.

No data attain most of these bounds, so each is held to its inequality in docs/methods.
"""

from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.linalg import eigvalsh, norm

import hullfit as hf
from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.spectral import largest_eigenvalue, least_eigenvalue, row_sum_norm
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.rounding.numbers import exact, numbers_of
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.forms import End
from hullfit.methods.fast.region import Directions, Region
from hullfit.methods.inner.ascent import solve_at
from hullfit.methods.rank import cells as rank_cells
from hullfit.methods.rank import members
from hullfit.methods.rank import quadratic as rank_quadratic
from hullfit.methods.rank.design import Design
from hullfit.methods.sharp import cells, refinement, schedule, screening, signs
from hullfit.methods.sharp.bracket import Bracket
from hullfit.methods.sharp.corners import Corners
from hullfit.methods.sharp.quadratic import Certificate, Weights, curvatures, majorant, prove
from hullfit.methods.sharp.signs import Geometry, SolutionBalls, fix_signs, locate, slopes
from hullfit.methods.sharp.stopping import UntilSharp
from hullfit.methods.sharp.sub_box import Placement, SubBox
from hullfit.methods.sharp.trimming import trimmed
from tests.boxes import random_box
from tests.proofs.harness import assert_reaches, growth, off_centre, outward

ROWS, SHAPE = 6, (2, 6)
T, W = np.array([0.25, -0.5]), np.array([0.75, 0.5])
BETA = np.append(-T, 1)
WHERE = SolutionBalls(T, Ball(0.3), W, Ball(0.2))
UNLIMITED = SimpleNamespace(spend=lambda work: True)


def random_region(*, free_rows=ROWS, size=0.03):
    random = np.random.default_rng(1)
    data = np.linalg.qr(random.normal(size=(ROWS + 1, 3)))[0].T
    sizes = random.uniform(0, size, SHAPE) * (np.arange(ROWS) < free_rows)
    directions = Directions(Ball(random.normal(size=(2, 3, ROWS))))
    form = Ball(random.normal(size=(2, 3)) * [[1], [0.1]])
    return Region(Ball(data[:, 1:]), sizes, directions, Ball(data[:, :1] * data[:, 0]), form)


def whole(region):
    return SubBox(region, Placement(np.arange(ROWS), np.zeros(SHAPE), np.ones(SHAPE)))


def loosen(monkeypatch, module, bound, side):
    """The module gets this bound as a wide ball, whose midpoint is on the wrong side."""
    monkeypatch.setattr(module, bound.__name__, lambda S: off_centre(bound(S), side))


class Pieces:
    """A region's midpoints, in the letters of the proofs."""

    def __init__(self, region):
        self.sizes, self.z, self.form = region.sizes, region.center.mid, region.form.mid
        self.settled, self.d = region.settled.mid, region.directions.values.mid
        self.x, self.dx = self.z[:-1], self.d[:, :-1]
        self.u, self.r, self.a, self.c = W @ self.x, BETA @ self.z, W @ self.dx, BETA @ self.d
        self.lengths = norm(self.dx, axis=1)
        self.moves = self.spread(self.lengths)

    def spread(self, changes):
        return (self.sizes * abs(changes)).sum(0)


def test_geometry_adds_the_moves_to_the_rows():
    region = random_region()
    p = Pieces(region)

    def run():
        geometry = Geometry.of(region)
        return geometry.moves.mid, geometry.rows.mid

    assert_reaches(run, [p.moves, norm(p.x, axis=0) + p.moves], Geometry.of, signs._spread)


def test_a_settled_row_keeps_the_width_of_its_centre():
    nothing = Ball(np.zeros((1, 1)))
    region = Region(
        Ball([[2.0]], 0.5), np.ones((1, 1)), Directions(Ball([[1.0]])), nothing, nothing
    )
    settled = region.narrowed(np.ones((1, 1)), np.zeros((1, 1)))[0].settled
    assert_reaches(lambda: [settled.upper()], [3.5**2])


def test_a_precise_multiplier_is_reached_from_its_float():
    numbers = numbers_of(100)
    third = numbers.nearest(np.array([[Fraction(1, 3)]]))
    forms = SimpleNamespace(gradients=third, center=Ball(third, None, numbers))
    bound = SimpleNamespace(multiplier_reach=Ball([1e-17], None, numbers), solution_reach=Ball(1.0))
    where = signs.first_balls(forms, bound, 0)
    assert exact(where.w_reach.upper()) >= abs(exact(third - where.w).item()) + Fraction(1e-17)


@pytest.mark.parametrize(("free_rows", "size"), [(1, 0.03), (ROWS, 0.2)])
def test_locating_has_every_term_of_its_proof(monkeypatch, free_rows, size):
    region = random_region(free_rows=free_rows, size=size)
    monkeypatch.setattr(signs, "solve_at", lambda *at: solve_at(*at)._replace(t=T, w=W))
    loosen(monkeypatch, signs, least_eigenvalue, 1)
    p = Pieces(region)
    gram, e = p.settled + p.z @ p.z.T, norm(p.moves)
    sigma = eigvalsh(gram[:-1, :-1])[0] ** 0.5 - e

    def size_of(at_center, values, spread):
        pull = norm(((p.sizes * abs(values))[:, None] * abs(p.dx)).sum((0, 2)))
        moved = min(norm(spread), (norm(abs(p.x) @ spread) + e * norm(spread)) / sigma)
        return (norm(at_center) + pull) / sigma + moved

    du, dr, g = p.spread(p.a), p.spread(p.c), gram[:-1] @ BETA
    G = min(size_of(g, p.r, dr), (BETA @ gram @ BETA) ** 0.5 + norm(dr))
    S = size_of(abs(p.form[0, :-1] + gram[:-1, :-1] @ W) + abs(p.form[1, :-1]), p.u, du)
    first_order = p.spread(p.a * p.r + p.c * p.u).sum() + abs(p.form[1] @ BETA)
    top = p.form[0] @ BETA + W @ g + first_order + du @ dr + S * G

    def run():
        where, upper = locate(region, Ball(0.0))
        return where.t_reach.upper(), where.w_reach.upper(), upper.upper()

    assert_reaches(run, [G / sigma, S / sigma, top], locate, signs.norm_bound)


def test_locating_goes_by_the_bottom_of_a_known_sigma():
    region = random_region(size=0.5)
    needed = locate(region, Ball(0.25))[1].upper()
    assert_reaches(lambda: [locate(region, Ball(0.5, 0.25))[1].upper()], [needed])


def test_derivatives_have_every_term_of_their_proof():
    region = random_region()
    p, geometry = Pieces(region), Geometry.of(region)
    du, dr = p.spread(p.a) + geometry.rows.mid * 0.2, p.spread(p.c) + geometry.rows.mid * 0.3
    da, dc = p.lengths * 0.2, p.lengths * 0.3
    center = p.a * p.r + p.c * p.u
    radius = abs(p.a) * dr + da * (abs(p.r) + dr) + abs(p.c) * du + dc * (abs(p.u) + du)
    needed = radius - center, radius + center
    assert_reaches(lambda: outward(slopes(region, geometry, WHERE)), needed, Directions.dot)


def test_an_error_of_the_form_stays_free_if_its_sign_may_change():
    form = Ball([[1.0, 1.0, 0.0], [1.0, 0.0, 0.0]])  # Its effect is −t₀, and t₀ = 0.25 ± 0.3.
    assert len(fix_signs(whole(replace(random_region(), form=form)), WHERE).region.form) == 2


def test_an_error_of_the_form_goes_to_its_end_if_its_sign_is_certain():
    form = Ball([[1.0, 1.0, 0.0], [0.0, 0.0, -2.0]])
    left = fix_signs(whole(replace(random_region(), form=form)), WHERE).region.form
    assert left.mid.tolist() == [[1, 1, 2]]


def test_a_square_can_overturn_the_sign_of_its_factor():
    effects = Ball([[3.9, 4.1], [1.0, 1.0]])
    assert list(screening._with_products(effects, {1: (0, 0)}).signs()[0]) == [0, 1]


def test_a_product_can_overturn_the_sign_of_either_factor():
    assert list(
        screening._with_products(Ball([[0.9], [1.1], [1.0]]), {2: (0, 1)}).signs()[:2, 0]
    ) == [0, 1]


def random_weights():
    random = np.random.default_rng(2)
    return Weights(1.5, random.uniform(0.1, 0.3, ROWS), *random.uniform(0.5, 2, (2, *SHAPE)))


def test_curvatures_have_every_term_of_their_proof():
    region, weights = random_region(), random_weights()
    p, (kappa, theta, pi, _) = Pieces(region), weights
    k = kappa * p.c - p.a
    others = abs(p.a) * p.spread(pi * p.c) + abs(p.c) * p.spread(pi * p.a)
    others += theta * abs(k) * p.spread(pi * k) / (2 * kappa)
    needed = p.sizes * (p.a * p.c - abs(p.a * p.c)) + others / (2 * pi)
    assert_reaches(
        lambda: [curvatures(region.sketch, region.sketch.point(p.z, T, W), weights)], [needed]
    )


def test_the_majorant_has_every_term_of_its_proof():
    region, weights, random = random_region(), random_weights(), np.random.default_rng(3)
    p, (kappa, theta, _, nu) = Pieces(region), weights
    (eps, D, d), own, s = random.uniform(0.2, 0.9, (3, *SHAPE)), np.array([0.7]), random.random(2)
    z = region.sketch.rows_at(eps)
    u, r, xi, eta, beta = W @ z[:-1], BETA @ z, s @ p.x, s @ p.dx, np.append(-T - s, 1)
    pull = kappa * r - u
    slope = p.a * r + p.c * u - 2 * d * eps + pull * eta + (1 - theta) * (kappa * p.c - p.a) * xi
    rows = u * r + (s @ z[:-1]) * pull - kappa * (1 - theta) * xi**2
    rows += kappa * (1 / theta - 1) * p.spread(nu) * p.spread(eta**2 / nu)
    rows += p.spread(slope**2 / (4 * D) + d * (1 - eps**2))
    needed = p.form[0] @ beta + (p.form[1] @ beta) ** 2 / (4 * own) + own + rows.sum()
    needed += (W + kappa * s) @ p.settled[:-1] @ beta

    sketch = region.sketch
    constant, linear, firm, loose = majorant(sketch, sketch.point(z, T, W), eps, weights, D, d, own)
    assert_reaches(lambda: [constant + linear @ s - s @ (firm - loose) @ s], [needed])


def test_a_certificate_proves_the_peak_of_its_majorant():
    region, weights = random_region(), random_weights()
    sketch, eps, D, own = region.sketch, np.zeros(SHAPE), np.full(SHAPE, 2.0), np.ones(1)
    point = sketch.point(sketch.center, T, W)
    d = np.maximum(D + curvatures(sketch, point, weights), 0)
    constant, linear, firm, loose = majorant(sketch, point, eps, weights, D, d, own)
    peak = constant + linear @ np.linalg.solve(firm - loose, linear) / 4
    certificate = Certificate(T, W, eps, weights, D, own)
    assert_reaches(lambda: [prove(region, certificate).upper()], [peak], prove)


def test_a_corner_adds_the_form_the_rows_and_the_settled_rows():
    region = random_region()
    p, corners = Pieces(region), Corners(region, T, T)
    trial, (value, own) = corners.trial(W[None]), p.form @ BETA
    phi = value + abs(own) + trial.peaks[0, 0] + W @ p.settled[:-1] @ BETA
    ends = corners.bounds(trial).upper()[0, 0], -corners.lowest.lower()[0]
    assert_reaches(lambda: ends, [phi, abs(own) - value])


def test_trimming_goes_by_the_safe_ends_of_the_form():
    cell = SimpleNamespace(lo=np.array([1.0]), hi=np.array([9.0]), bound=5.0)
    corners = SimpleNamespace(highest=Ball([0.0, 8.0], 1.0), lowest=Ball([0.0, 8.0], 1.0))

    def run():
        lo, hi = cells._trimmed(cell, corners, np.zeros((0, 2)), 0.0, 2.0)
        return -lo, hi

    assert_reaches(run, [-2, 7])


@quiet
def test_a_trimmed_end_never_passes_the_exact_cut():
    random = np.random.default_rng(0)
    for _ in range(400):
        scale, reach = 2.0 ** random.choice([-1070, -1000, -30, 0, 1000, 1023], 2)
        near, level, far = np.sort(random.uniform(-1, 1, 3)) * scale
        near = random.choice([near, level - 2.0**-1070, level - abs(level) * 1e-15])
        lo, hi = np.sort(random.uniform(-1, 1, 2)) * reach
        lo = random.choice([lo, 0.0]) if hi > 0 else lo
        [start], _ = trimmed(*map(np.array, ([lo], [hi], [[near, far]], [level])))
        _, [end] = trimmed(*map(np.array, ([-hi], [-lo], [[far, near]], [level])))
        lo, hi, near, level, far = map(Fraction, (lo, hi, near, level, far))
        cut = lo + (hi - lo) * (level - near) / (far - near) if near < level else lo
        assert lo <= start == -end <= cut


@quiet
def test_a_cut_allows_for_six_roundings():
    [start], _ = trimmed(*map(np.array, ([-1.0], [1.0], [[0.0, 2.0]], [1.0])))
    assert -1e-14 < start <= -growth(6)


@quiet
def test_a_share_that_underflows_is_not_rounded_up():
    least, wide = 2.0**-1074, 2.0**1000
    [start], _ = trimmed(*map(np.array, ([0.0], [wide], [[0.0, 2.0]], [3 * least])))
    assert start <= wide * least * 1.5


def test_a_bracket_takes_the_top_of_a_bound():
    bracket = Bracket(whole(random_region()), 10.0, 0.0)
    bracket.tighten(Ball(3.0, 1.0))
    assert_reaches(lambda: [bracket.upper, bracket.region_upper], [4, 4])


def new_search(floor=0.0):
    part = whole(random_region())
    bracket = Bracket(part, 1e3, 0.0)
    bracket.floor = floor
    return cells._Search(part, WHERE, bracket)


def test_the_first_cell_holds_the_ball_of_solutions(monkeypatch):
    monkeypatch.setattr(cells, "axes_and_metric", lambda *_: (np.eye(2) / 2, np.eye(2)))
    loosen(monkeypatch, cells, row_sum_norm, -1)
    assert_reaches(lambda: [new_search().root.hi], [0.6, 0.6], cells._Search.__init__)


def test_a_cell_takes_the_top_of_its_corners(monkeypatch):
    monkeypatch.setattr(Corners, "bounds", lambda *_: Ball([1.0, 2.0, 3.0, 4.0], 0.5))
    search = new_search(floor=100.0)
    search.closed = 0.0
    search.examine(search.root)
    assert_reaches(lambda: [search.closed], [4.5])


def test_a_refinement_starts_from_the_safe_ends_of_the_norm_bound(monkeypatch):
    fit = hf.lstsq(*random_box(0, 5, 1, 0.05), method="fast")
    framed, forms, given = fit._problem, fit.coef._search.blocks[0][1], []
    bound, least, ends = framed.enclose(forms), framed.least, [End(0, -1), End(0, 1)]
    framed.least = off_centre(least, 1)

    def record(box, bracket, least, on_narrowing):
        given.append(least.mid)

    monkeypatch.setattr(refinement, "narrowing_steps", record)
    monkeypatch.setattr(refinement, "_WORTH_A_ROUND", 2)
    nothing = Allowance({0.0: 0})
    aim = UntilSharp(1e-3, is_relaxed=False)
    turn = ends, aim, nothing, 1.0, None, 1.0
    refined = quiet(schedule._refine_together)(framed, forms, bound, *turn)
    needed = outward(bound.value - forms.center[:, -1]), least.mid
    assert_reaches(lambda: [*(refined[end].upper for end in ends), max(given)], needed)


def random_design(*, shared=False):
    region = random_region(size=0.1)
    directions = region.directions.of_x.values
    directions = Directions(directions[..., 0] if shared else directions)
    return Design(region.center[:-1], region.sizes, directions)


def test_the_form_below_the_squared_length_has_every_term_of_its_proof():
    design, (_, theta, m, _) = random_design().sketch, random_weights()
    spread = (design.sizes * m).sum(0) * (design.sizes * design.directions.dot(T) ** 2 / m).sum(0)
    needed = (1 - theta) @ (T @ design.center) ** 2 - (1 / theta - 1) @ spread
    form = rank_quadratic._lower_form(design, theta, m, np.asarray)
    assert_reaches(lambda: [T @ form @ T], [needed])


@pytest.mark.parametrize("shared", [False, True])
def test_psi_takes_off_the_spread(shared):
    design, lam = random_design(shared=shared).sketch, np.linspace(-1, 2, ROWS)
    needed = lam @ (T @ design.center) - abs(lam) @ design.spread(T)
    assert_reaches(lambda: rank_cells._psi(design, lam[None], T[None, None], np.asarray), [needed])


def test_full_rank_rests_on_the_safe_end_of_each_ball(monkeypatch):
    design = random_design()

    def by_cells():
        return [-rank_cells.least_by_cells(design, 1.0, UNLIMITED).least]

    def by_quadratic():
        return [-rank_quadratic.least_by_quadratic(design, UNLIMITED)]

    plain = by_cells(), by_quadratic()
    assert np.max(plain) < 0
    loosen(monkeypatch, rank_cells, largest_eigenvalue, -1)
    loosen(monkeypatch, rank_quadratic, least_eigenvalue, 1)
    assert_reaches(by_cells, plain[0], rank_cells.least_by_cells, rank_cells._proved)
    assert_reaches(by_quadratic, plain[1])


def test_a_dependency_is_not_read_from_the_centre_of_a_chosen_row(monkeypatch):
    framed = hf.lstsq(hf.IntervalMatrix([[1]], [[1.5]]), [1], method="fast")._problem
    [block] = framed.source.blocks()
    monkeypatch.setattr(type(block), "rows_at", lambda _, at: Rows(at / 2, np.full((2, 1), 2.0)))
    assert members.proved_dependency(framed, exact([1])) is None


def test_an_error_of_the_form_goes_to_its_end_once_its_sign_is_known():
    form = Ball([[1.0, 1.0, 0.0], [0.0, 1.0, 0.0]])  # Its effect is −t₁, and t₁ = −0.5 ± 0.3.
    fixed = fix_signs(whole(replace(random_region(), form=form)), WHERE).region.form
    assert fixed.mid.tolist() == [[1, 2, 0]]


def test_trimming_is_given_the_tops_of_the_corners(monkeypatch):
    given = []

    def record(cell, corners, values, level, floor):
        given.append(values)
        return cell.lo, cell.hi

    def run():
        given.clear()
        list(new_search().squeeze_root())
        search = new_search()
        search.examine(search.root)
        assert len(given) == 3
        return list(given)

    monkeypatch.setattr(cells, "_trimmed", record)
    monkeypatch.setattr("hullfit.methods.sharp.corners._MOST_STEPS", 0)
    assert_reaches(run, None, Corners.normal_sums)


def test_a_design_takes_its_spread_off_each_residual():
    design = Design(Ball([[3.0, -3, 1]]), np.full((1, 3), 2.0), Directions(Ball([[1.0]]))).sketch
    assert design.residuals(np.ones(1)).tolist() == [1, -1, 0]


def test_a_product_names_its_factors_after_the_boxed_columns():
    generators = [SimpleNamespace(factors=each) for each in [(), (), (0, 1)]]
    assert screening._products(SimpleNamespace(generators=generators), 3) == {5: (3, 4)}


def test_every_cell_of_a_rank_proof_is_proved(monkeypatch):
    proved = []
    monkeypatch.setattr(rank_cells, "_MOST_AT_ONCE", 2)
    monkeypatch.setattr(
        rank_cells, "_proved", lambda _, some: proved.extend(some.hi - some.lo) or 1
    )
    rank_cells.least_by_cells(random_design(), 1.0, UNLIMITED)
    assert np.sum(proved, axis=0).tolist() == [2, 2]  # a side of the square along each axis
