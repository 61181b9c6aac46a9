"""Offsets, gains, outliers and lags, against exact rationals and enumeration."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import hullfit as hf
from audit import inverse
from audit.cases import Settings, held_down
from audit.formulas import FORMULAS, LAGGED
from audit.oracle import exact
from audit.tally import Tally
from audit.tied_cases import TiedCase
from audit.tied_members import TiedMembers
from audit.trial import Trial
from audit.unknowns import Rare, Shared, Variable
from hullfit.arithmetic.balls.ball import Ball
from hullfit.methods.joint import joint_range
from hullfit.methods.sharp.tied_gains import TiedGains
from hullfit.regression.regression import Regression
from tests import rational
from tests.data import shared_file

TABLE = {
    "a": ["2", "3.5", "4", "6.1", "7", "9.4", "5"],
    "y": ["3.1", "2.2", "5.9", "4.4", "9.3", "8.2", "6"],
    "g": ["first", "second"] * 3 + ["first"],
}
"""The last row is the new one."""
FITTED = {name: column[:-1] for name, column in TABLE.items()}


def meaning(name, spec, count=6):
    values, radius, shared, rare = exact(TABLE[name]), 0, [], []
    for part in spec.split("+"):
        match part.replace(":", " ").replace(",", " ").replace("@", " ").rstrip("%").split():
            case ["outliers", most, size]:
                rare.append(Rare(0 * values + Fraction(size), int(most), range(count)))
            case [kind, size, *group]:
                sizes = (
                    values * Fraction(size.rstrip("%")) / 100
                    if kind == "gain"
                    else 0 * values + Fraction(size)
                )
                shared.append(Shared(sizes, TABLE["g"] if group else [""] * len(values)))
            case [size]:
                radius = Fraction(size)
    return Variable(values - radius, values + radius, shared, rare)


def case_of(text, a, y, count=6):
    [formula] = [each for each in FORMULAS + LAGGED if each.text == text]
    codes = exact([0, 1] * 3 + [0])
    variables = {
        "a": meaning("a", a, count),
        "g": Variable(codes, codes),
        "y": meaning("y", y, count),
    }
    used = {name: variables[name] for name in formula.variables}
    return TiedCase(formula, TABLE, {"a": a, "y": y}, used, count)


def enumerated(variable):
    """Every shared unknown at its ends and its middle, and every choice of wrong rows at theirs."""
    choices = []
    for counted, most in variable.counts:
        wrong = itertools.combinations(counted, most)
        ends = list(itertools.product([-1, 1], repeat=most))
        choices.append([dict(zip(rows, each, strict=True)) for rows in wrong for each in ends])
    counted = {k for these, _ in variable.counts for k in these}
    others = [k for k in range(len(variable.moves)) if k not in counted]
    choices += [
        [{k: place} for place in (-1, 0, 1)] for k in others if variable.moves[k][:-1].any()
    ]
    for each in itertools.product(*choices):
        eps = np.zeros(len(variable.moves))
        for places in each:
            eps[list(places)] = list(places.values())
        yield eps


def enumerated_ranges(case):
    members = TiedMembers(case)
    for eps in itertools.product(*map(enumerated, case.variables.values())):
        members.at(np.concatenate(eps))
    return np.array([[members.furthest(form, s) for form in case.coefficients] for s in (-1, 1)])


@pytest.mark.parametrize(
    ("text", "a", "y", "excess"),
    [
        ("y ~ a", "offset:0.1+gain:1%", "offset:0.2", 0.01),
        ("y ~ a", "offset:0.1@g", "gain:2%@g", 0.01),
        ("y ~ g * a", "offset:0.5@g", "offset:0.2@g", 0.01),
        ("y ~ a + I(a**2)", "gain:2%", "offset:0.1", 0.01),
        ("log(y) ~ log(a)", "offset:0.3", "gain:5%", 0.01),
        ("y ~ a", "outliers:1,1.2", "0", 0.05),
        ("y ~ a", "outliers:2,1.2", "0", 0.05),
        ("y ~ a", "outliers:1,0.5", "outliers:1,2", 0.01),
        ("y ~ a + lag(a, 1)", "offset:0.1@g", "0", 0.01),
    ],
)
def test_bounds_hold_the_enumerated_range_and_little_more(text, a, y, excess):
    case = case_of(text, a, y)
    least, most = enumerated_ranges(case)
    for method in ("fast", "auto"):
        coef = case.fit(method, None, {"tol": excess / 2}).coef
        lo, hi = exact(coef.lo), exact(coef.hi)
        assert np.all((lo <= least) & (most <= hi))
    assert np.all(hi - lo <= (most - least) * (1 + excess) + 1e-12)


def test_the_quadratic_bound_uses_a_count_in_a_model_too_wide_for_cells():
    random = np.random.default_rng(1)
    X, y = random.normal(size=(24, 13)).round(1), random.normal(size=24).round(1)
    fit = hf.lstsq(X, y, errors={0: "outliers:1,0.25"}, tol=0.02)
    bounds, values = fit.enclose(np.eye(13)[:1]), []
    for row, move in itertools.product(range(24), (-0.25, 0.25)):
        moved = X + move * np.outer(np.arange(24) == row, np.arange(13) == 0)
        values.append((np.linalg.lstsq(moved, y)[0][0], moved))
    ends = (pick(values, key=lambda each: each[0])[1] for pick in (min, max))
    least, most = (rational.lstsq(exact(each), exact(y))[0] for each in ends)
    lo, hi = exact(bounds.lo)[0], exact(bounds.hi)[0]
    assert lo <= least
    assert most <= hi
    assert hi - lo <= (most - least) * 1.02


def test_witnesses_that_a_curved_term_reverses_are_exchanged():
    coef = hf.fit("y ~ log(a)", FITTED, {"a": "offset:1.5", "y": 0}, method="fast").coef
    assert np.all(coef.inner_lo < coef.inner_hi)


@pytest.mark.parametrize(
    ("text", "a", "y", "prec", "block_rows"),
    [
        ("y ~ a", "0.05+offset:0.3@g+gain:2%", "0.1+outliers:2,1", None, 4),
        ("y ~ a + I(a**2)", "offset:0.2+outliers:1,0.1", "gain:1%@g", None, None),
        ("y ~ a + lag(a, 1)", "0.02+gain:1%@g+outliers:1,0.05", "0.1", None, 2),
        ("y ~ a", "offset:0.3+outliers:1,0.5", "outliers:1,2", 80, None),
    ],
)
def test_witnesses_lie_in_the_set_and_reach_their_bounds(text, a, y, prec, block_rows):
    tally = Tally()
    for method in ("fast", "sharp", "gay"):
        options = {method: {"budget": 20_000}}
        settings = Settings(prec, options, block_rows, {}, not block_rows, eagerness=0)
        tally.add(Trial(0, case_of(text, a, y), settings, np.random.default_rng(0)).run())
    assert tally.failures == []
    assert tally.total("witnesses") >= 8


@pytest.mark.parametrize("question", ["predict", "invert"])
def test_the_audit_catches_a_short_range_for_later_rows_of_a_series(monkeypatch, question):
    def failures():
        case = case_of("y ~ a + lag(a, 1)", "offset:0.01+outliers:1,0.01", "0.01+gain:1%", count=5)
        settings = Settings(None, {"fast": {}}, None, {}, kernels="never", eagerness=0)
        trial = Trial(0, case, settings, np.random.default_rng(0))
        trial.run()
        inverse.reading(trial, "fast")
        return {each.kind for each in trial.judge.tally().failures}

    def narrowed(*arguments, **options):
        bounds = ask(*arguments, **options)
        return replace(bounds, interval=hf.IntervalMatrix(bounds.lo, bounds.inner_hi - 1e-9))

    assert failures() == set()
    ask = getattr(hf.Model, question)
    monkeypatch.setattr(hf.Model, question, narrowed)
    assert failures() == {"miss"}


def test_a_wrong_cut_shows_while_the_best_value_is_held_down(monkeypatch):
    case = case_of("y ~ a", "outliers:2,1.2", "0")
    least, most = enumerated_ranges(case)

    def misses():
        coef = case.fit("sharp", None, {"tol": 0.01, "budget": 100_000}).coef
        return np.any(exact(coef.lo) > least) or np.any(exact(coef.hi) < most)

    with held_down():
        assert not misses()
        monkeypatch.setattr(TiedGains, "bound", lambda gains: Ball(0.9 * gains.estimate))
        assert misses()


@pytest.mark.parametrize("after_squares", [False, True])
def test_cells_keep_a_region_that_lies_wholly_above_the_fast_bound(monkeypatch, after_squares):
    """The last x may be the outlier, or the one before. The forecast's region lets both be."""
    if after_squares:
        monkeypatch.setattr("hullfit.methods.sharp.refinement._CHEAP_CELLS", 0)
    x, y = ["0", "0.1", "-0.1", "0", "10", "10"], ["0", "0", "0.2", "-0.1", "0", "10"]
    table, errors = {"w": [1] * 5 + [0], "x": x, "y": y}, {"w": 0, "x": "outliers:1,0.5", "y": 0.05}
    with held_down():
        model = hf.fit("y ~ 0 + lag(x, 1) + w", table, errors, method="sharp", budget=100_000)
        forecast = model.predict({"w": [0]})
    X = exact([["0", "1"], ["0.1", "1"], ["-0.1", "1"], ["0", "1"], ["10", "0"]])
    slope, _ = rational.lstsq(X, exact(["0", "0.15", "-0.05", "0", "9.95"]))
    assert forecast.interval[0].contains(slope * Fraction("9.5"))


def test_the_joint_range_and_the_indices_hold_every_member_of_a_deflated_problem():
    errors = {"a": "offset:0.5+gain:3%", "y": "exact"}
    fit = hf.Fit(Regression("y ~ a", FITTED, errors).source, "fast")
    joint, kappa = joint_range(fit, 0, 1), fit.kappa_bounds()
    corners = np.array(joint.outer)
    edges, variable = np.roll(corners, -1, axis=0) - corners, meaning("a", errors["a"])
    for eps in enumerated(variable):
        X = np.column_stack([exact([1] * 6), variable.at(eps)[:-1]])
        inward = rational.lstsq(X, exact(FITTED["y"])) - corners
        assert np.all(edges[:, 0] * inward[:, 1] >= edges[:, 1] * inward[:, 0])
        squares = np.diagonal(X.T @ X) * np.diagonal(rational.solve(X.T @ X, np.eye(2)))
        assert np.all((exact(kappa.lo) ** 2 <= squares) & (squares <= exact(kappa.hi) ** 2))


@pytest.mark.parametrize(
    ("spec", "moves", "is_allowed"),
    [
        ("offset:1", [1, 1, 1, 1, 1, 1, 1], True),
        ("offset:1", [1, 1, 1, 1, 1, 1, 0], False),
        ("offset:1", [1, 1, 1, 1, 1, 1, None], True),
        ("offset:1", [2, 2, 2, 2, 2, 2, 2], False),
        ("offset:1@g", [1, -1, 1, -1, 1, -1, 1], True),
        ("offset:1@g", [1, -1, 1, -1, 1, 0, 1], False),
        ("1+offset:1", [2, 0, 1, 1, 1, 1, 1], True),
        ("1+offset:1", [2, -1, 1, 1, 1, 1, 1], False),
        ("offset:1+gain:100%", [1, 2.5, 3, None, 6, None, 4], True),
        ("offset:1+gain:100%", [1, 2.5, 3, None, 5, None, 4], False),
        ("outliers:2,1", [0, 1, 0, -1, 0, 0, 0], True),
        ("outliers:2,1", [0, 1, 0, -1, 0, 0.5, 0], False),
        ("outliers:2,1", [0, 2, 0, 0, 0, 0, 0], False),
        ("offset:1+outliers:1,1", [1, 1, 2, 1, 1, 1, 1], True),
        ("offset:1+outliers:1,1", [1, 0, 2, 1, 1, 1, 1], False),
    ],
)
def test_the_oracle_knows_what_lies_in_a_set(spec, moves, is_allowed):
    each = zip(exact(TABLE["a"]), moves, strict=True)
    readings = [None if move is None else value + Fraction(move) for value, move in each]
    assert meaning("a", spec).allows(readings) == is_allowed


@pytest.mark.parametrize("method", ["fast", "auto"])
@pytest.mark.parametrize("most", [1, 3, 6, 9])
def test_outliers_in_y_alone_give_the_closed_form(method, most):
    X = np.column_stack([exact([1] * 6), exact(FITTED["a"])])
    inverse = rational.solve(X.T @ X, X.T)
    middle, reach = inverse @ exact(FITTED["y"]), 5 * np.sort(abs(inverse))[:, -most:].sum(axis=1)
    coef = hf.fit("y ~ a", FITTED, {"a": "exact", "y": f"outliers:{most},5"}, method=method).coef
    for sign, outer, inner in ((-1, coef.lo, coef.inner_lo), (1, coef.hi, coef.inner_hi)):
        for gap in (sign * (exact(outer) - middle) - reach, reach - sign * (exact(inner) - middle)):
            assert np.all((gap >= 0) & (gap <= 1e-11))


@pytest.mark.parametrize("method", ["fast", "auto"])
@pytest.mark.parametrize("spec", ["offset:0.5", "gain:10%"])
def test_a_shared_error_cancels_only_in_a_forecast_with_the_same_instrument(method, spec):
    model = hf.fit("y ~ a", FITTED, {"a": spec, "y": "exact"}, method=method)
    X = np.column_stack([exact([1] * 6), exact(FITTED["a"])])
    intercept, slope = rational.lstsq(X, exact(FITTED["y"]))
    same, other = (model.predict({"a": ["5"]}, errors) for errors in (None, {"a": spec}))
    assert same.lo[0] <= intercept + 5 * slope <= same.hi[0] <= same.lo[0] + 1e-11
    nearest, furthest = (4, 6) if "offset" in spec else (Fraction(45, 11), Fraction(55, 9))
    assert other.lo[0] <= intercept + nearest * slope
    assert other.hi[0] >= intercept + furthest * slope


def test_the_offset_of_a_group_cancels_only_in_that_group():
    table = FITTED | {"g": ["first"] * 6}
    model = hf.fit("y ~ a", table, {"a": "offset:0.5@g", "y": "exact"})
    forecasts = model.predict({"a": ["5", "5"], "g": ["first", "unseen"]})
    same, other = forecasts.hi - forecasts.lo
    assert same < 1e-11
    assert other >= 2 * model.coef.lo[1]


def test_a_gain_that_cancels_an_offset_at_one_corner_leaves_a_new_row_uncertain():
    model = hf.fit("y ~ x", {"x": [1, 2, 4], "y": [1, 2, 4]}, "exact")
    check = model.check("y < -8", {"x": [-10]}, errors={"x": "offset:1+gain:10%"})
    assert check.verdict == "refuted"
    assert check.bounds.lo[0] <= -12 < -8 <= check.bounds.hi[0]


def test_an_exempt_outlier_keeps_its_slope_where_another_could_cross_a_kink():
    table = {"a": [1], "b": [1], "y": [0]}
    errors = {"a": "outliers:1,0.5", "b": "outliers:1,5", "y": "exact"}
    source = Regression("y ~ 0 + abs(a + b)", table, errors).source
    part = source.errors.parts[0]
    piece = source.within(source.errors.with_part(part.exempting(int(part.keys(0)))))
    [rows] = piece.map(lambda block: block.rows())
    calm = [each for each in rows.generators if each.part is not None and each.part.most == 0]
    reach = rows.radius[0, 0] + sum(abs(each.values[0, 0]) for each in calm)
    assert rows.center[0, 0] - reach <= 1.5
    assert rows.center[0, 0] + reach >= 2.5


GUM = "gum_h3", "b ~ I(t - 20)", {"b": "offset:0.005+digits"}
PONTIUS = "pontius", "y ~ x + I(x**2)", {"x": "gain:0.05%"}
HURON = "lakehuron", "level ~ lag(level, 1) + lag(level, 2)"
CARS = "mtcars", "mpg ~ wt + qsec + am"


@pytest.mark.parametrize(
    ("name", "formula", "errors", "k", "attained", "excess"),
    [
        (*GUM, 1, (0.001908587, 0.002456962), 0.01),
        (*GUM, 0, (-0.177366, -0.1650421), 0.01),
        (*PONTIUS, 2, (-3.170469e-15, -3.151186e-15), 0.01),
        (*HURON, None, 1, (1.011713, 1.031708), 0.005),
        (*HURON, {"level": "0.05"}, 1, (0.9203334, 1.119579), 0.02),
        (*CARS, {"*": "exact", "mpg": "outliers:3,5"}, 3, (0.5451013, 5.326573), 1e-6),
        (*CARS, {"*": "exact", "mpg": "outliers:4,5"}, 3, (-0.1814509, 6.053125), 1e-6),
    ],
)
def test_known_ranges(name, formula, errors, k, attained, excess):
    """The attained values have seven figures."""
    source = Regression(formula, shared_file(f"jobs/{name}.csv"), errors).source
    found = hf.Fit(source, tol=0.9 * excess).enclose(np.eye(len(source.names) - 1)[k])
    (least, most), doubt = attained, 5e-7 * max(map(abs, attained))
    assert found.lo[0] <= least + doubt
    assert found.hi[0] >= most - doubt
    assert found.hi[0] - found.lo[0] <= (most - least) * (1 + excess) + 2 * doubt
