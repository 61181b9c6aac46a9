"""Each step from a cut to a bound on a statistic, where its terms are large enough to matter."""

from dataclasses import replace
from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.error_parts import ErrorPart
from hullfit.arithmetic.balls.spectral import least_eigenvalue
from hullfit.methods.allowance import Allowance
from hullfit.methods.arguments import forms_source
from hullfit.methods.fast.forms import form_blocks
from hullfit.methods.fit import problem_of
from hullfit.methods.linear import Linear
from hullfit.methods.statistics import cuts, moments, plane, squares, totals
from hullfit.methods.statistics.quantities import TStatistic
from hullfit.sources.error_set import ErrorSet
from tests import exact_statistics
from tests.proofs.harness import assert_reaches

X = np.array([[1, 0.1], [1, 0.3], [1, 0.6], [1, 0.7], [1, 0.9]])
Y = np.array([0.2, 0.7, 0.3, 0.9, 0.6])
MEASURES = [
    plane.Measure(0, hf.IntervalMatrix(-1)),
    plane.Measure(1, hf.IntervalMatrix(0), is_ratio=True),
    plane.Measure(-1, hf.IntervalMatrix(2), extra=hf.IntervalMatrix(0.5)),
]
around = hf.IntervalMatrix.from_midrad


def framed(X, y, c):
    problem = problem_of(hf.lstsq(X, y, method="fast"))
    [(_, forms)] = form_blocks(forms_source(c, len(problem.frame.triangle), None), problem.frame)
    return problem, forms


def line_fit(c=(0.25, 0.75)):
    return framed(around(X, [0, 0.03]), around(Y, 0.05), c)


def fake_cut(a, b, u):
    cut = cuts.Cut.__new__(cuts.Cut)
    cut.slant, cut.bracket = cuts.Slant(np.array(a), np.array(b), 1.0), SimpleNamespace(upper=u)
    return cut


@pytest.mark.parametrize(
    ("x_error", "y_error", "c_error"), [(0.25, 0, 0), (0, 0.25, 0), (0.1, 0.1, 0.2)]
)
@pytest.mark.parametrize("y", [[0.5, -0.5, 0.5], [0.5, 0.5, 0.25]])
@quiet
def test_the_first_bounds_hold_every_vertex(x_error, y_error, c_error, y):
    x = np.array([0.5, 0.5, -0.25])
    problem, forms = framed(around(x[:, None], x_error), around(y, y_error), around([0.5], c_error))
    assert not problem.frame.exponents.any()
    assert not forms.exponents.any()
    first, [[Z, origin], _] = moments.over_errors(problem, forms).take(0), problem.frame.matrix
    total = totals.total_over_errors(problem, totals.baseline(problem, ()))
    moves = [x_error] * 3 + [y_error] * 3 + [c_error]
    for steps in product(*({-each, each} for each in moves)):
        row = [Fraction(a) + Fraction(b) for a, b in zip([*x, *y, 0.5], steps, strict=True)]
        b, v, residual = exact_statistics.moments(np.array(row[:3])[:, None], row[3:6], row[6:])
        assert first.value.contains(b)
        assert first.variance.contains(v)
        assert first.residual.contains(residual)
        assert total.contains(sum(each * each for each in row[3:6]))
        assert first.beta[0].intervals().contains(-(b / row[6] + Fraction(origin)) / Fraction(Z))
        assert first.multipliers[0].intervals().contains(v / row[6] / Fraction(Z))


@quiet
def test_a_wide_gram_matrix_is_enclosed_whole():
    gram, form = (
        Ball([[1, 0.2], [0.2, 0.5]], [[0.3, 0.1], [0.1, 0.05]]),
        Ball([[-1, 0]], [[0.1, 0]]),
    )
    at, total = moments.at_table(gram, form).take(0), totals.total_at(gram, Ball(np.eye(2)))
    for A, g, yy, c in product([0.701, 1.299], [0.101, 0.299], [0.451, 0.549], [0.901, 1.099]):
        assert at.value.contains(c * g / A)
        assert at.variance.contains(c * c / A)
        assert at.residual.contains(yy - g * g / A)
        assert total.contains(yy - g * g / A)


@quiet
def test_a_baseline_that_is_known_roughly_widens_the_total():
    problem, _ = framed([[0.5], [0.5]], around([0.5, -0.5], 0.25), [1])
    total = totals.total_over_errors(problem, Ball([[0], [1]], [[0], [0.5]]))
    assert total.contains(2 * (1.5 * 0.75) ** 2)


def test_quotients_by_a_range_from_zero():
    ratio = moments.quotient(
        hf.IntervalMatrix([1, -2, -1, 1], [2, -1, 1, 1]), hf.IntervalMatrix([0] * 4, [4, 4, 4, 0])
    )
    assert ratio.lo[:3].tolist() == [0.25, -np.inf, -np.inf]
    assert ratio.hi.tolist() == [np.inf, -0.25, np.inf, np.inf]


@pytest.mark.parametrize("kind", [*MEASURES[1:], "r2"])
@quiet
def test_reduced_regions_have_the_stated_remainder_rank_and_cuts(kind):
    problem, forms = line_fit()
    first, rng = moments.over_errors(problem, forms).take(0), np.random.default_rng(0)
    if kind == "r2":
        baseline = totals.baseline(problem, (0,))
        maximum = squares.ShareMaximum(first.residual, first.residual, baseline, problem, 1)
    else:
        maximum = plane.PlaneMaximum(problem, forms, first, kind)
    reduced = maximum.reduced(cuts.whole_region(problem))
    cut = cuts.Cut(
        reduced, cuts.Slant(np.array([0.3, 1]), np.array([1, 0.5]), 1), Allowance({0.0: 0})
    )
    cut.open()
    a, tilted, u = cut.inequality(cut.bracket.upper)
    for signs in rng.choice([-1.0, 1.0], (20, 2, 5)):
        x, y, eps = X + np.outer(signs[0], [0, 0.03]), Y + 0.05 * signs[1], signs
        b, v, residual = map(float, exact_statistics.moments(x, y, [0.25, 0.75]))
        if kind == "r2":
            S, eps = np.diag([residual, 5 * y.var()]), np.tile(signs[[0, 1, 1]], 2)
        else:
            d, v = b - forms.center.mid[0, -1], v + (0 if kind.extra is None else 0.5)
            S = np.array([[1, d], [d, d * d + v * residual]]) / v
        assert reduced.remainder(eps) == pytest.approx(S, abs=1e-12)
        assert a @ S @ tilted.mid <= u
        assert a @ S @ tilted.mid - u == pytest.approx(
            (a @ S @ a + 1) * (a @ S @ cut.slant.b / (a @ S @ a + 1) - u), rel=1e-10
        )
        rows, settled = cut.box.region.sketch.rows_at(eps), cut.box.region.sketch.settled
        assert np.linalg.eigvalsh((rows @ rows.T + settled)[:-1, :-1])[0] >= cut._least.mid**2


@quiet
def test_lengths_take_in_the_centres_the_errors_and_the_exact_rows():
    problem, _ = framed([[0.5], [0.5]], around([0.5, -0.5], 0.25), [1])
    region = cuts.with_exact_rows(cuts.whole_region(problem), Ball([[0, 0.25]], [[0, 0.25]]))
    assert_reaches(lambda: [cuts.Reduced(region, 1, Ball(1.0)).lengths.mid], [0.75 * 2**0.5 + 0.5])


@quiet
def test_a_direction_that_may_move_the_copy_is_not_lost():
    region = cuts.whole_region(framed([[0.5], [0.5]], around([0.5, -0.5], 0.25), [1])[0])
    vague = cuts.image(region, Ball(np.zeros((2, 2)), [[0, 0], [0, 1]]))
    assert (cuts.stacked(region, vague).center.rad[1, 2:] >= 0.75).all()


@pytest.mark.parametrize("measure", MEASURES)
@quiet
def test_the_pieces_cover_the_line_and_bound_each_cut_from_below(measure, monkeypatch):
    monkeypatch.setattr(plane, "_PIECES", 4)
    problem, forms = line_fit()
    first, rng = moments.over_errors(problem, forms).take(0), np.random.default_rng(1)
    first = first._replace(value=first.value.hull(first.value + 0.3))  # off the frame's origin
    maximum, offset = plane.PlaneMaximum(problem, forms, first, measure), forms.center.mid[0, -1]
    value, error, variance = first.value - offset, measure.error(first), measure.variance(first)
    for _ in range(40):
        d, s = rng.uniform([value.lo, error.lo], [value.hi, error.hi])
        level = (measure.of_value * (d + offset) + measure.of_error.lo * s) / s**measure.is_ratio
        (a, b), u = rng.normal(0, [0.1, 1], (2, 2)), rng.normal(0, 0.01)
        clearances, *middles = maximum._clearances([fake_cut(a, b, u)], [u], np.array([level]))
        middles = np.array(middles)[:, 0].T
        half = (middles[1] - middles[0]) / 2
        place = np.linalg.norm(middles - [d, s], axis=1).argmin()
        along = ([d, s] - middles[place]) @ half / (half @ half)
        assert abs(along) <= 1
        assert middles[place] + along * half == pytest.approx([d, s])
        assert clearances[0, 0, place] < np.inf
        for middle, clearance in zip(middles, clearances[0, 0], strict=True):
            d, s = (middle + np.linspace(-1, 1, 9)[:, None] * half).T
            tilted = b - u * a
            left = (a[0] + a[1] * d) * (tilted[0] + tilted[1] * d) + a[1] * tilted[1] * s * s
            least = left.min() - max(u * variance.lo, u * variance.hi)
            assert (
                clearance == np.inf
                or least - 4 * abs(a[1] * tilted[1]) * half @ half - 1e-12 <= clearance <= least
            )


@pytest.mark.parametrize("measure", MEASURES[::2])
@quiet
def test_the_line_is_lowered_by_what_the_forms_own_errors_can_add(measure):
    problem, forms = framed(X, Y, around([0.5, 0.375], [0, 0.125]))
    first = moments.over_errors(problem, forms).take(0)
    maximum = plane.PlaneMaximum(problem, forms, first, measure)

    def at(slope):
        b, v, residual = map(float, exact_statistics.moments(X, Y, [0.5, slope]))
        s = ((v + (0 if measure.extra is None else 0.5)) * residual) ** 0.5
        return measure.of_value * b + measure.of_error.lo * s

    rho = maximum._line(np.zeros(1))[1] + maximum._form[-1] * measure.of_value
    gain = max(map(at, np.linspace(0.25, 0.5, 21))) - at(0.375 + 0.125 * maximum._places[0])
    assert -rho.upper()[0] >= gain > 0


@quiet
def test_a_line_below_all_the_tables_proves_nothing():
    problem, forms = line_fit()
    first = moments.over_errors(problem, forms).take(0)
    maximum = plane.PlaneMaximum(problem, forms, first, MEASURES[2])
    known = maximum.first_upper
    assert maximum.upper([fake_cut([0, 0], [0, 0], 1.0)], -50.0, known) >= known - 1e-9


@pytest.mark.parametrize("sign", [-1, 1])
@quiet
def test_what_a_cut_says_of_the_sums_of_squares(sign):
    problem, residual = line_fit()[0], hf.IntervalMatrix(0, 9)
    root = squares.ResidualMaximum(residual, problem, sign)
    share = squares.ShareMaximum(residual, hf.IntervalMatrix(2, 4), None, problem, sign)
    weight = 0.5 * (2 * sign - 0.25 * sign * 0.5)
    cut = fake_cut([0.5], [2.0 * sign], 0.25 * sign)
    needed = sign * (0.25 * sign / weight) ** 0.5
    assert_reaches(lambda: [root.upper([cut], 0, 9)], [needed], root.upper, cut.inequality)
    cut = fake_cut([1.0, 0.5], [-2.0 * sign, 1.0 * sign], 0.25)
    needed = sign + (0.25 / 2 - 0.5 * (sign - 0.125)) / abs(-2 * sign - 0.25)
    assert_reaches(lambda: [share.upper([cut], 0, 9)], [needed], share.upper, cut.inequality)
    assert root.upper([fake_cut([0.5], [0.1 * sign], 1.0 * sign)], 0, 9) == 9
    assert share.upper([fake_cut([1.0, 1.0], [2.0 * sign, 1.0], 0.0)], 0, 9) == 9


def test_the_moments_do_not_rest_on_midpoints():
    gram, form = Ball([[1, 0.2], [0.2, 0.5]], 0.05), Ball([[-1, 0]], 0.1)

    def ends():
        at, total = (
            moments.at_table(gram, form),
            totals.total_at(gram, Ball(np.eye(2)), Ball([0.1, 0.1])),
        )
        return [end for each in (at.variance, at.residual, total) for end in (-each.lo, each.hi)]

    assert_reaches(ends, None, moments._moments, totals.total_at)


@quiet
def test_the_plane_does_not_rest_on_midpoints():
    problem, forms = line_fit(around([0.25, 0.75], 0.01))
    first = moments.over_errors(problem, forms).take(0)
    maximum = plane.PlaneMaximum(problem, forms, first, MEASURES[2])
    levels = np.linspace(-0.5, 2, 200)
    assert_reaches(lambda: [-maximum._line(levels)[1].lower()], None, maximum._line)
    above = maximum._is_above_center
    assert_reaches(lambda: [~above(levels)], None, above)
    assert 0 < above(levels).sum() < len(levels)


@quiet
def test_a_form_error_of_known_sign_costs_nothing():
    problem, forms = line_fit(around([0.25, 0.75], [0.001, 0]))
    first = moments.over_errors(problem, forms).take(0)
    maximum = plane.PlaneMaximum(problem, forms, first, plane.Measure(1, hf.IntervalMatrix(0)))
    assert maximum._line(np.zeros(1))[1].mid == pytest.approx(-maximum._form.mid[-1], abs=1e-12)


@quiet
def test_least_singular_values_do_not_rest_on_midpoints():
    problem, forms = line_fit()
    first, region = moments.over_errors(problem, forms).take(0), cuts.whole_region(problem)
    region = cuts.with_exact_rows(region, Ball([[0, 0.1, 0.2]], 0.01))
    slant = cuts.Slant(np.array([0.3, 1]), np.ones(2), 1)

    def bounds():
        reduced = cuts.Reduced(region, 1, Ball(0.5, 0.1))
        cut = cuts.Cut(reduced, slant, Allowance({0.0: 0}))
        lost = abs(cut.slant.a) @ reduced.lengths.mid
        return [reduced.lengths.mid, -cut._least.mid - lost]

    assert bounds()[1] == pytest.approx(-0.4)
    assert_reaches(bounds, None, cuts.Reduced.lengths.func, cuts.Cut.__init__)
    vague = SimpleNamespace(least=Ball(0.5, 0.1))
    assert moments.least_of(vague).mid <= 0.4
    baseline = Ball([[0.5, 0], [0, 0], [0, 1]], [[0.1, 0], [0, 0], [0, 0]])
    share = squares.ShareMaximum(first.residual, first.residual, baseline, vague, 1)
    assert share.reduced(region).least.lower() <= 0.4 * 0.4
    maximum = plane.PlaneMaximum(problem, forms, first, MEASURES[0])
    assert_reaches(
        lambda: [-maximum.reduced(region).least.lower()], None, maximum.reduced, least_eigenvalue
    )


@quiet
def test_an_eigenvalue_counts_at_its_lower_end(monkeypatch):
    problem, forms = line_fit()
    first, region = moments.over_errors(problem, forms).take(0), cuts.whole_region(problem)
    maximum, variances = plane.PlaneMaximum(problem, forms, first, MEASURES[0]), []
    for least in (Ball(0.25), Ball(1.0, 0.75)):
        for module in (plane, moments):
            monkeypatch.setattr(module, "least_eigenvalue", lambda _, least=least: least)
        assert maximum.reduced(region).least.lower() <= 0.5 * problem.least.mid
        variances.append(moments.at_table(Ball(np.eye(2), 0.1), Ball([[1, 0]])).variance.hi)
    assert variances[0] == pytest.approx(variances[1])


@quiet
def test_any_basis_gives_the_same_remainder(monkeypatch):
    problem, forms = line_fit()
    first, region = moments.over_errors(problem, forms).take(0), cuts.whole_region(problem)
    maximum, eps = plane.PlaneMaximum(problem, forms, first, MEASURES[1]), np.ones((2, 5))
    needed = maximum.reduced(region).remainder(eps)
    monkeypatch.setattr(np.linalg, "qr", lambda *_, **__: [np.array([[1, 0.5], [0.25, 1]])])
    reduced = maximum.reduced(region)
    monkeypatch.undo()
    assert reduced.remainder(eps) == pytest.approx(needed)


@quiet
def test_a_line_is_above_the_centre_from_the_centres_own_level():
    problem, forms = line_fit()
    first = moments.over_errors(problem, forms).take(0)
    maximum = plane.PlaneMaximum(problem, forms, first, MEASURES[2])
    center = maximum._center._replace(value=maximum._center.value + 0.3)  # off the frame's origin
    maximum._center, level = center, MEASURES[2].range(center).mid
    assert maximum._is_above_center(level + np.array([-1e-9, 1e-9])).tolist() == [False, True]


@quiet
def test_an_error_of_the_form_goes_where_the_ratio_is_greatest():
    """With the first entry b rises, but s rises faster."""
    problem, forms = framed(X, Y, around([1, 0.1], [0.001, 0]))
    first = moments.over_errors(problem, forms).take(0)
    ends = [exact_statistics.moments(X, Y, [entry, 0.1]) for entry in (0.999, 1.001)]
    (low, low_t), (high, high_t) = ((b, b * b / v) for b, v, _ in ends)
    assert (low < high, low_t > high_t) == (True, True)
    assert plane.PlaneMaximum(problem, forms, first, MEASURES[1])._places[-1] == -1


@quiet
def test_an_error_that_shrinks_a_form_magnifies_the_others(monkeypatch):
    """(1, 0) + ε₁(1/2, 0) + ε₂(0, 1) is a multiple of (1, 2) at one corner."""
    problem, forms = line_fit()
    own = {"center": Ball([[1, 0, 0]]), "errors": Ball([[[0.5, 0, 0], [0, 1, 0]]])}
    monkeypatch.setattr(Linear, "framed", lambda *_: replace(forms, **own))
    statistic = TStatistic(Linear((Fraction(1), Fraction(0)), Fraction(0)), 3)
    assert_reaches(
        lambda: [statistic._forms(problem).errors.upper()[0, 1, 1]], [2], TStatistic._forms
    )


@quiet
def test_the_copies_of_free_entries_are_a_part_of_their_own():
    errors = ErrorSet((ErrorPart(0, "offset", 1), ErrorPart(1, "gain", 1)))
    region = replace(cuts.whole_region(line_fit()[0]), errors=errors)
    assert [part.number for part in cuts.stacked(region, region).errors.parts] == [0, 1, 2]


@quiet
def test_the_slope_by_an_error_of_the_form_takes_in_its_value():
    problem, forms = framed(X, Y, around([0.5, 0.375], [0, 0.125]))
    first = moments.over_errors(problem, forms).take(0)
    maximum = plane.PlaneMaximum(problem, forms, first, plane.Measure(-1, hf.IntervalMatrix(0)))
    slope = float(exact_statistics.moments(X, Y, [0, 0.125])[0])
    assert np.ldexp(maximum._slopes(Ball(0.0)).mid[-1], forms.exponents[0]) == pytest.approx(-slope)
