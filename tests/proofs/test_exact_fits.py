"""Each step in the proof of an exact fit, held to exact fractions."""

import itertools
from fractions import Fraction
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.error_parts import FREE, ErrorPart
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact
from hullfit.methods.allowance import Allowance
from hullfit.methods.arguments import problem_source
from hullfit.methods.exact_fit import tables
from hullfit.methods.exact_fit.admitted import Admitted, _failing
from hullfit.methods.exact_fit.chords import chord, peak, peak_chord
from hullfit.methods.exact_fit.emptiness import Emptying
from hullfit.methods.exact_fit.existence import ExactFits
from hullfit.methods.exact_fit.growth import Growth, _none
from hullfit.methods.exact_fit.guide import Guide
from hullfit.methods.exact_fit.pieces import Link, Piece, Variables
from hullfit.methods.exact_fit.programme import Optimum, Programme
from hullfit.methods.exact_fit.relaxation import Relaxation, box_of, walls
from hullfit.methods.exact_fit.scatter import scatter_ratio
from hullfit.methods.exact_fit.strips import Chart, FormStrips, RowStrips
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fit import problem_of
from hullfit.regression.regression import Regression
from hullfit.sources.error_set import ErrorSet
from tests.proofs.harness import off_centre, skewed

FACTORS = ((), (), (), (0, 0), (0, 1), (0, 2), (2, 2))
"""Two free errors and a shared one, then some of their products."""


def true_peak(g, h):
    places = [-1, 1] + ([-g / (4 * h)] if abs(g) < -4 * h else [])
    return max(g * e + h * (2 * e * e - 1) for e in places)


def top(function, point):
    """The greatest value of any member of a ball of linear functions."""
    return exact(function.mid) @ point + exact(function.radius()) @ abs(point)


def test_a_chord_is_above_the_absolute_value():
    ends = np.sort(np.random.default_rng(0).normal(size=(2, 40)), axis=0)
    for slope, height in skewed(lambda: chord(*ends), chord):
        for end in exact(ends):
            assert (abs(end) <= exact(slope) * end + exact(height)).all()
    slope, height = chord(*ends)
    assert np.allclose(abs(ends), slope * ends + height)


def test_a_chord_is_above_the_peak_of_a_parabola():
    g, h = np.sort(np.random.default_rng(1).normal(size=(2, 2, 12)), axis=1)
    for s, t, k in skewed(lambda: peak_chord(g, h), peak, peak_chord):
        for own_g, own_h in itertools.product(exact(g), exact(h)):
            above = exact(s) * own_g + exact(t) * own_h + exact(k)
            assert all(true_peak(*pair) <= a for *pair, a in zip(own_g, own_h, above, strict=True))
    assert np.allclose(
        peak(g[0], h[0]), [true_peak(*pair) for pair in zip(g[0], h[0], strict=True)]
    )


@pytest.mark.parametrize("seed", range(6))
@quiet
def test_the_inequalities_hold_at_every_point_of_a_piece(seed):
    random, rows = np.random.default_rng(seed), 6
    part = ErrorPart(0, "offset", 1).split(0, 0)[seed % 2]
    axes = Ball(np.vstack([random.normal(size=(2, 3)), [0, 0, 1]]))
    generators = random.normal(size=(rows, 7, 3)) * np.array([1, 1, 1, 0.1, 0.3, 0.1, 0.1])[:, None]
    keys, parts = np.full((rows, 7), FREE), (None, None, part, None, None, None, None)
    keys[:, 2] = 0
    center, sizes = random.normal(size=(rows, 3)), random.uniform(size=(rows, 3)) * (seed < 2)
    strips = RowStrips(Ball(center), sizes, Ball(generators), keys, parts, FACTORS, (True,) * 7)
    box = np.array([[-1, -1, 1], [1, 1, 1]]) * [0.5**seed, 0.1, 1]
    everything = np.outer([-np.inf, np.inf], np.ones(3))
    whole = Piece(everything, everything, ErrorSet((part,))).within(box, axes)
    variables = Variables(8, {0: Link(part, 3, 4)})
    level = float(generators[0, 0, -1])
    pieces = whole.sides(0, 0, level, strips.generators[0, 0])
    relaxed = [Relaxation(strips, piece, variables, axes, is_form=False) for piece in pieces]

    for corner, share in itertools.product(itertools.product((0, 1), repeat=2), (1, 0.25)):
        x = exact(box[corner, (0, 1)] * share).tolist()
        x, values = np.array([*x, 1]), exact(generators) @ np.array([*x, 1])
        theta = Fraction(seed % 2 * 2 - 1) * int(random.integers(0, 3)) / 2
        point, k = np.array([*x, *theta * x, theta, 1]), int(values[0, 0] > level)
        held = box_of(pieces[k], variables)
        assert (abs(point - exact(held.mid)) <= exact(held.radius())).all()
        assert (top(Ball.join(list(walls(pieces[k], variables, axes))), point) >= 0).all()
        free = exact(sizes) @ abs(exact(axes.mid) @ x)
        uppers = {side: top(relaxed[k].upper[side], point) for side in (-1, 1)}
        for a, b in itertools.product(exact([-1, -0.5, 0, 0.5, 1]), (-1, 1)):
            epsilons = [a, b, theta, 2 * a * a - 1, a * b, a * theta, 2 * theta * theta - 1]
            residuals = exact(center) @ x + values @ np.array(epsilons)
            assert all((side * residuals + free <= uppers[side]).all() for side in (-1, 1))


def triangle():
    """u ≥ 0, v ≥ 0 and 3u + 7v ≤ 1."""
    functions = Ball([[1, 0, 0], [0, 1, 0], [-3, -7, 1]])
    return Programme(functions, Ball([0, 0, 1], [2, 2, 0]), Allowance({0.0: 10**9}))


def test_any_multipliers_give_a_bound_and_the_best_a_sharp_one():
    programme, objective = triangle(), Ball([1, 1, 0])
    best = programme.maximum(objective.mid)
    assert Fraction(1, 3) <= programme.bound(objective, best) < 1 / 3 + 1e-13
    for bound in skewed(lambda: programme.bound(objective, best), Programme.bound):
        assert bound >= Fraction(1, 3)
    for multipliers in ([0, 0, 0], [-1, -1, 0], [0.1, 2, 0.3]):
        poor = Optimum(best.point, np.arange(3), np.array(multipliers))
        assert programme.bound(objective, poor) >= Fraction(1, 3)
        assert not programme.is_empty(poor)


def test_a_vertex_that_is_remembered_serves_only_its_own_objectives():
    programme = triangle()
    for objective, value in ([1, 1, 0], 1 / 3), ([2, 1, 0], 2 / 3), ([1, 7, 0], 1):
        best = programme.maximum(np.array(objective, float))
        assert programme.bound(Ball(objective), best) == pytest.approx(value)


def test_a_piece_holds_the_image_of_its_box():
    everything, axes = np.outer([-np.inf, np.inf], np.ones(2)), Ball([[2, 1], [0, 1]])
    whole, box = Piece(everything, everything, ErrorSet()), np.array([[-1.0, 1], [3, 1]])
    for piece in skewed(lambda: whole.within(box, axes), Piece.within):
        assert piece.beta[0, 0] <= -1
        assert piece.beta[1, 0] >= 7


def test_the_ends_of_a_form_go_outward():
    forms = FormStrips(None, Ball([1.0], [0.25]), np.array([1]), np.array([False]))
    for found in skewed(lambda: forms.intervals(np.ones(1), np.full(1, 3.0)), FormStrips.intervals):
        assert found.lo[0] <= -4.5
        assert found.hi[0] >= 4.5


@pytest.mark.parametrize("doubt", [0, 1])
def test_a_square_bends_four_times_as_far_as_its_size(doubt):
    """With |g| < 4|h| the peak is inside, even though |g| > 2|h|."""
    generators, none = Ball([[[0, 3.75], [1, 0]]]), np.full((1, 2), FREE)
    kinds = (None, None), ((), (0, 0)), (True, True)
    strips = RowStrips(Ball([[0, 0]]), np.zeros((1, 2)), generators, none, *kinds)
    box = np.array([[-1.0, 1], [2 * doubt - 1, 1]])
    piece = Piece(box, box, ErrorSet())

    def upper():
        return Relaxation(strips, piece, Variables(3, {}), Ball(np.eye(2)), is_form=False).upper[1]

    for function in skewed(upper, Relaxation._epsilons, Relaxation.__init__):
        assert top(function, exact([-1, 1, 1]))[0] >= true_peak(Fraction(15, 4), Fraction(-1))


@pytest.mark.parametrize(("end", "other"), [("0.9", "1e6"), ("1.1", "-1e6"), ("0.3", "7e9")])
@quiet
def test_only_coefficients_that_truly_fit_are_admitted(end, other):
    lo, hi = sorted(map(Fraction, (end, other)))
    source = problem_source([[1]], hf.IntervalMatrix([lo], [hi]), None)
    guide = Guide(np.array([-1.0, 1]), np.zeros(0, int), np.zeros(0), np.zeros(0, int))
    [block], outward = source.blocks(), Fraction(end) - Fraction(other)

    def fits(beyond):
        found = Admitted(exact([-Fraction(end) - beyond * outward, 1]), guide, np.zeros(0))
        return not len(_failing(source.numbers, found, 5, block))

    assert all(skewed(lambda: fits(0), _failing))
    assert not any(skewed(lambda: fits(Fraction(1, 10**30)), _failing))


def test_an_inner_bound_allows_for_the_rounding_of_its_form():
    fit = hf.lstsq([[1]], [1], exact_fit=True)
    for c in ("0.1", "0.3", "0.7"):
        bounds = fit.enclose([c])
        assert bounds.lo[0] <= bounds.inner_hi[0] <= Fraction(c) <= bounds.inner_lo[0]
        assert fit.enclose(hf.IntervalMatrix(["-1e6"], [c])).inner_hi[0] <= Fraction(c)


def test_the_sizes_of_a_strip_are_rounded_up():
    frame = Preconditioner(np.zeros(2, int), np.eye(2), np.eye(1), FLOAT64)
    rows = Rows(np.zeros((2, 1)), np.ones((2, 1)))
    with patch.object(Ball, "in_float64", lambda ball: off_centre(ball, -1)):
        assert (Chart(frame, 0).strips(rows).sizes >= 1).all()


def test_a_refusal_rounds_its_factors_outward():
    with pytest.raises(hf.NoEnclosureError, match=r"with 1\.666 times .* one with 1\.667 times"):
        hf.lstsq([[1], [1]], [0, 10], errors={"y": 3}, exact_fit=True)
    source = problem_source([[1]], [1], None)
    assert "one with 1.667 times" in str(
        _none(source, Growth(Fraction(1), Fraction(5, 3), ()), False)
    )


def test_the_first_box_alone_holds_every_exact_fit():
    y = hf.IntervalMatrix.from_midrad([3], 1)
    with patch.object(ExactFits, "tightened", lambda fits, _: fits):
        coef = hf.lstsq([[1]], y, exact_fit=True, budget=0).coef
    assert coef.lo[0] <= 2
    assert coef.hi[0] >= 4


def test_each_of_the_layers_is_needed():
    errors = {"y": "30+outliers:2,1000"}
    assert (
        hf.lstsq(np.ones((9, 1)), np.arange(9), "fast", errors=errors, exact_fit=True).coef.hi >= 32
    )


def test_one_wrong_reading_spoils_a_layer_for_each_of_its_lags():
    """Two rows hold b to 2.5/2.5, unless the reading that they share is wrong. Then it is 2.5/2."""
    table = {"x": [1, 1, 1, "1.5", 1, 1, 1], "y": [2] * 7}
    errors = {"x": "outliers:1,0.5", "y": "0.5"}
    coef = hf.fit("y ~ 0 + I(x + lag(x))", table, errors, method="fast", exact_fit=True).coef
    assert 1.25 <= coef.hi[0] < 1.251


def test_scatter_that_some_table_removes_is_never_remarked():
    """Every residual is 1, so errors of 1 are just enough: in y, or in x with a slope of 1."""
    X, y = np.array([[1, -9], [1, -9], [1, 9], [1, 9]]), [-10, -8, 8, 10]
    for column in ("y", 1):
        problem = problem_of(hf.lstsq(X, y, errors={column: 1}))
        assert set(skewed(lambda own=problem: scatter_ratio(own), scatter_ratio)) == {None}
        halved = problem_of(hf.lstsq(X, y, errors={column: 0.5}))
        assert scatter_ratio(halved) == pytest.approx(2)
    # x = 2 in both rows has the exact slope 1/2. At the fitted 2/5 the errors would be too small.
    assert scatter_ratio(problem_of(hf.lstsq([[1], [3]], [1, 1], errors={0: 1}))) is None


def test_the_chord_of_a_peak_touches_it_and_misses_opposite_corners_alike():
    g, h = np.sort(np.random.default_rng(1).normal(size=(2, 2, 12)), axis=1)
    (s, t, k), corners = peak_chord(g, h), np.broadcast_arrays(g[:, None], h[None])
    gaps = s * corners[0] + t * corners[1] + k - peak(*corners)
    assert np.allclose(gaps, gaps[::-1, ::-1])
    assert np.allclose(gaps.min(axis=(0, 1)), 0)


@pytest.mark.parametrize("slope", [-1, 1])
@quiet
def test_an_epsilon_goes_to_its_end_and_a_square_follows_its_range(slope):
    """The first ε is free, and the second is shared and lies from 0 to 1/2."""
    part = ErrorPart(0, "offset", 1, ranges={0: (0.25, 0.25)})
    generators, keys = Ball([[[9 * slope], [1], [1], [1]]]), np.array([[FREE, 0, FREE, FREE]])
    kinds = (None, part, None, None), ((), (), (0, 0), (1, 1)), (True,) * 4
    strips, box = (
        RowStrips(Ball([[0]]), np.zeros((1, 1)), generators, keys, *kinds),
        np.ones((2, 1)),
    )
    piece, variables = Piece(box, box, ErrorSet((part,))), Variables(4, {0: Link(part, 1, 2)})
    epsilons = Relaxation(strips, piece, variables, Ball([[1]]), is_form=False).terms[1].epsilons
    assert (epsilons.mid[0, 0], epsilons.rad[0, 0]) == (slope, 0)
    assert epsilons.lower()[0, 3] <= -1 < -0.5 <= epsilons.upper()[0, 3] < -0.49


def test_the_walls_of_a_shared_unknown_hold_when_its_range_is_below_zero():
    part, box = ErrorPart(0, "offset", 1, ranges={0: (-0.5, 0.25)}), np.array([[-1.0, 1], [2, 1]])
    piece, variables = Piece(box, box, ErrorSet((part,))), Variables(6, {0: Link(part, 2, 3)})
    functions = Ball.join(list(walls(piece, variables, Ball(np.eye(2)))))
    for x, theta in itertools.product([-1, 2], [-0.75, -0.25]):
        assert (top(functions, exact([x, 1, theta * x, theta, theta, 1])) >= 0).all()


def test_a_table_with_an_irrational_entry_misses_by_far_less_than_a_rounding():
    table, errors = {"x": ["1.4"], "y": [2]}, {"x": "0.1", "y": "exact"}
    [block] = Regression("y ~ 0 + I(x**2)", table, errors).source.map(lambda block: block)
    guide = Guide(np.array([-1.0, 1]), np.zeros(0, int), np.zeros(0), np.zeros(0, int))
    _, x = tables.fitted_values(Admitted(exact([-1, 1]), guide, np.zeros(0)), block)[:, 0]
    assert abs(x * x - 2) < 1e-30


def test_the_variables_of_a_fitted_row_move_together():
    table, errors = {"x": [1], "y": ["1.1"]}, {"x": "0.1", "y": "0.1"}
    [block] = Regression("y ~ 0 + x", table, errors).source.map(lambda block: block)
    guide = Guide(np.array([-1.0, 1]), np.zeros(0, int), np.zeros(0), np.zeros(0, int))
    y, x = tables.fitted_values(Admitted(exact([-1, 1]), guide, np.zeros(0)), block)[:, 0]
    assert y == x == pytest.approx(1.05, abs=1e-4)


def test_a_residual_counts_as_zero_only_if_its_enclosure_holds_zero(monkeypatch):
    [block] = Regression("y ~ 0 + x", {"x": [1], "y": [1]}, "exact").source.map(lambda each: each)
    ends = exact([[-3, -1, 1]]), exact([[-1, 2, 3]])
    monkeypatch.setattr(type(block), "multiples_at", lambda *_: ends)
    assert tables._residuals(SimpleNamespace(beta=exact([1])), block, None).tolist() == [-2, 0, 2]


def test_each_shared_unknown_has_variables_of_its_own(monkeypatch):
    parts = ErrorPart(0, "offset", 2), ErrorPart(1, "offsets", 3)
    generators = [SimpleNamespace(part=part, columns=(0,)) for part in parts]
    errors, rows = ErrorSet(parts), SimpleNamespace(width=2, generators=generators)
    variables = Variables.of(errors, rows)
    own = [link.variables(link.keys).ravel() for link in variables.links.values()]
    assert np.concatenate(own).tolist() == list(range(2, variables.count - 1))
    monkeypatch.setattr("hullfit.methods.exact_fit.pieces._MOST_VARIABLES", 14)
    assert list(Variables.of(errors, rows).links) == [0]


def test_a_piece_remains_after_it_is_split_or_its_rows_grow(monkeypatch):
    root, halves = SimpleNamespace(exempt=0), [SimpleNamespace(exempt=k) for k in (1, 2)]
    growth, best = iter([True, False, False]), SimpleNamespace(point=None)
    pool = SimpleNamespace(guide=lambda *_: None, grow=lambda *_: [next(growth)])
    search = SimpleNamespace(pool=pool, allowance=Allowance({0.0: 1}))
    search.split = lambda piece, _: halves if piece is root else []
    monkeypatch.setattr(Emptying, "_surviving", lambda _, some, point: [(p, best) for p in some])
    assert [piece for piece, _ in Emptying(search).remaining(root)] == halves[::-1]
