"""Statistics and confidence limits through the front door, against exact sums of squares."""

import json
import pickle
import threading
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import stdtrit

import hullfit as hf
from hullfit.arithmetic.balls.ball import Ball
from hullfit.cli import main
from hullfit.methods.statistics import cuts
from hullfit.methods.statistics.moments import at_table
from hullfit.methods.statistics.plane import PlaneMaximum
from tests.data import EXAMPLES, shared_file
from tests.exact_statistics import statistics, tail
from tests.rational import fractions

CEMENT = EXAMPLES / "cement.csv"
QUESTIONS = {"se": "se(x)", "t": "t(x)", "p": "p(x)", "sigma": "sigma()", "r2": "r2()"}
TABLE = {
    "x": ["1.0", "2.5", "3.1", "4.4", "5.0", "6.7", "7.2", "8.9"],
    "z": ["3.0", "1.1", "4.1", "1.5", "5.9", "2.6", "5.3", "3.8"],
    "y": ["12.1", "11.3", "14.9", "12.8", "17.6", "13.1", "18.4", "15.0"],
    "g": list("abababab"),
    "w": ["1", "0", "2", "0.5", "1", "3", "1", "0.25"],
}
DESIGNS = {
    "y ~ x + z": lambda x, z, g: [x, z, x**0],
    "y ~ 0 + x": lambda x, z, g: [x],
    "y ~ 0 + g + x": lambda x, z, g: [x, g, 1 - g],
    "y ~ x | g": lambda x, z, g: [x, g, 1 - g],
    "y ~ x + I(x**2)": lambda x, z, g: [x, x**2, x**0],
}


def design(formula, table):
    x, z = (fractions(table.get(name, table["x"])) for name in "xz")
    g = np.array([int(label == "a") for label in table.get("g", x)], object)
    return np.column_stack(DESIGNS[formula](x, z, g))


def exact(formula, table, weights=None, c=None):
    X = design(formula, table)
    c = np.eye(X.shape[1])[0] if c is None else c
    return statistics(X, table["y"], c, weights and TABLE["w"], formula != "y ~ 0 + x")


@pytest.mark.parametrize(
    ("formula", "errors", "options", "most"),
    [
        ("y ~ x + z", 0.1, {}, 0.05),
        ("y ~ x + z", 0.02, {"method": "fast", "weights": "w"}, 0.1),
        ("y ~ 0 + x", {"x": "0.05+gain:1%", "y": "0.05+offset:0.2"}, {}, 0.03),
        ("y ~ 0 + g + x", {"x": "exact", "y": "outliers:1,0.5"}, {"weights": "w"}, 0.03),
        ("y ~ x | g", {"x": 0.05, "y": "0.05+offset:1"}, {}, 0.01),
        ("y ~ x + I(x**2)", {"x": 0.01, "y": "0.02+gain:0.1%"}, {"prec": 80}, 0.03),
    ],
)
def test_witnesses_attain_the_inner_bounds_and_obey_every_outer(formula, errors, options, most):
    bounds = hf.fit(formula, TABLE, errors, tol=0.01, **options).bound(QUESTIONS.values())
    bounds = pickle.loads(pickle.dumps(bounds))
    assert bounds.excess.max() <= most
    for k, name in enumerate(QUESTIONS):
        low, high = (
            exact(formula, bounds.witness(k, side), options.get("weights")) for side in ("lo", "hi")
        )
        assert low[name] <= bounds.inner_lo[k] < bounds.inner_hi[k] <= high[name]
        for other, entry in zip(QUESTIONS, bounds, strict=True):
            assert entry.lo <= min(low[other], high[other])
            assert entry.hi >= max(low[other], high[other])


@pytest.mark.parametrize("prediction", [False, True])
def test_limits_at_new_rows_hold_their_errors_and_weights(prediction):
    model = hf.fit("y ~ x + z", TABLE, 0.05, weights="w")
    new = {"x": ["4.0", "30.0"], "z": ["3.0", "1.0"], "w": ["1", "0.25"]}
    limits = pickle.loads(pickle.dumps(model.confidence(0.9, new, prediction, errors=0.2)))
    assert limits.excess.max() < 0.01
    for k, sign, side in [(0, -1, "lo"), (1, -1, "lo"), (1, 1, "hi")]:
        row = limits.form_witness(k, side)
        assert abs(row["x"][0] - Fraction(new["x"][k])) <= 0.2
        at = exact("y ~ x + z", limits.witness(k, side), "w", design("y ~ x + z", row)[0])
        spread = (at["se"] ** 2 + prediction * at["sigma"] ** 2 / float(new["w"][k])) ** 0.5
        limit = at["b"] + sign * stdtrit(at["freedom"], 0.95) * spread
        assert float(limit) == pytest.approx(getattr(limits[k], f"inner_{side}"), rel=1e-9)
        assert limits.lo[k] <= limit <= limits.hi[k]


def test_the_rectangle_holds_a_form_that_is_untied_from_its_table(monkeypatch):
    """An offset nearly cancels in this forecast, but the cuts move the table's alone."""
    table, ends, upper = {"x": [9, 5, 10, 11, 6], "y": [7, 2, 7, 13, 5]}, [], PlaneMaximum.upper
    monkeypatch.setattr(
        PlaneMaximum, "upper", lambda *given: ends.append(given[0]) or upper(*given)
    )
    model = hf.fit("y ~ 0 + x", table, {"x": "offset:0.125", "y": "exact"}, method="fast")
    model.confidence(0.8, {"x": 8})
    assert ends
    for end in ends:
        for offset in (-0.125, 0, 0.125):
            rows = np.array([np.add(table["x"], offset), table["y"]]).T
            frame = end._problem.frame
            framed = Ball(np.ldexp(rows, -frame.exponents)) @ frame.matrix
            b = at_table(framed.T.gram(), end._form[None]).value[0]
            assert (b - (end._d + end._form[-1]).intervals()).contains(0)


def test_an_offset_that_moves_a_new_row_more_than_its_table():
    table, errors = {"x": [11, 1, 4, 8, 9, 2], "y": [21, 1, 5, 13, 18, 4]}, {"x": "offset:0.5"}
    model = hf.fit("y ~ 0 + I(x**2)", table, errors | {"y": "exact"}, budget=300_000)
    limits = model.confidence(0.8, {"x": 3})
    for sign, side in [(-1, "lo"), (1, "hi")]:
        assert limits.form_witness(0, side)["x"][0] == 3 + sign / 2
        squares = fractions(limits.witness(0, side)["x"])[:, None] ** 2
        at = statistics(squares, table["y"], [(3 + sign / 2) ** 2])
        limit = float(at["b"] + sign * stdtrit(5, 0.9) * at["se"])
        assert limit == pytest.approx(getattr(limits[0], f"inner_{side}"), rel=1e-9)
        assert limits.lo[0] <= limit <= limits.hi[0]


def test_limits_at_the_origin_have_witnesses():
    limits = hf.fit("y ~ 0 + x", TABLE, 0.01, method="fast").confidence(at={"x": 0})
    assert limits.lo[0] <= limits.inner_lo[0] < 0.9 * limits.lo[0] < 0
    assert limits.hi[0] >= limits.inner_hi[0] > 0.9 * limits.hi[0] > 0


@pytest.mark.parametrize(
    "level", [1 - Fraction(1, 3 * 10**14), 1 - Fraction(1, 7 * 10**14), np.float32(0.999999)]
)
def test_a_level_need_not_be_a_float64(level):
    limits = hf.fit("y ~ x + z", TABLE, "exact").confidence(level)["x"]
    at, risk = exact("y ~ x + z", TABLE), float(1 - Fraction(str(level)))
    outer, inner = (tail((end - at["b"]) / at["se"], 5) for end in (limits.hi, limits.inner_hi))
    assert outer <= risk <= inner


def test_the_known_ranges_of_mtcars():
    model = hf.fit("mpg ~ wt + qsec + am", shared_file("jobs/mtcars.csv"))
    known = [(1.951834, 2.211303), (0.03534958, 0.06102506), (0.8437926, 0.8554002)]
    found = [*model.bound(["t(am)", "p(am)", "r2()"]), model.confidence()["am"]]
    for entry, ends in zip(found, [*known, (-0.1370878, 6.001882)], strict=True):
        assert (entry.inner_lo, entry.inner_hi) == pytest.approx(ends, rel=1e-6)
        assert entry.excess <= 0.001
    check = model.check("p(am) < 0.05")
    again = hf.fit("mpg ~ wt + qsec + am", check.counterexample, "exact")
    assert (check.verdict, again.bound("p(am)").lo[0] > 0.05) == ("refuted", True)


def test_errors_as_large_as_the_residuals():
    model = hf.fit("y ~ x1 + x2", CEMENT)
    assert model.bound(["t(x1)", "r2()"]).excess.max() < 0.003
    claims = ["t(x1) < 21.95", "t(x1) < 21.94", "p(x1) < 1.35e-5", "p(x1) > 8.7e-10"]
    assert [model.check(claim).verdict for claim in claims] == ["proved", "refuted"] * 2


def test_a_combination_with_a_constant_may_cross_zero():
    t, p = hf.fit("y ~ x + z", TABLE, 0.1).bound(["t(z - 2*x - 0.7)", "p(z - 2*x - 0.7)"])
    at = exact("y ~ x + z", TABLE, c=[-2, 1, 0])
    assert t.estimate == pytest.approx(float((at["b"] - 0.7) / at["se"]))
    assert t.inner_lo < 0 < t.inner_hi
    assert (p.hi, p.inner_hi > 0.9999, p.excess < 0.001) == (1, True, True)


def test_errors_that_can_explain_all_the_scatter():
    model = hf.fit(
        "y ~ x", {"x": [1, 2, 3, 4, 5], "y": [3, 5, 7, 9, 11]}, {"x": 0, "y": 0.1}, tol=0.01
    )
    t, p, sigma, r2 = model.bound(["t(x)", "p(x)", "sigma()", "r2()"])
    assert (t.hi, p.lo, sigma.lo, r2.hi) == (np.inf, 0, 0, 1)
    assert 0.9 * t.inner_lo < t.lo <= t.inner_lo
    assert sigma.excess < 0.01


@pytest.mark.parametrize("level", [0, 3])
def test_a_constant_response_leaves_the_widest_ranges(level):
    table, errors = {"x": [1, 2, 4, 5, 7], "y": [level] * 5}, {"x": "outliers:2,0.125", "y": 0}
    bounds = hf.fit("y ~ x", table, errors, method="fast").bound(["t(x)", "p(x)", "r2()"])
    assert (bounds.lo.tolist(), bounds.hi.tolist()) == ([-np.inf, 0, 0], [np.inf, 1, 1])


@pytest.mark.parametrize("how", ["large", "stopped", "gay"])
def test_bounds_hold_without_a_search(how, monkeypatch):
    sharp, stop = hf.fit("y ~ x + z", TABLE, 0.03, method="fast"), threading.Event()
    inner = [*sharp.bound(QUESTIONS.values()), *sharp.confidence()]
    monkeypatch.setattr(cuts, "MOST_NUMBERS", 0 if how == "large" else cuts.MOST_NUMBERS)
    model = hf.fit("y ~ x + z", TABLE, 0.03, method="gay" if how == "gay" else "auto", stop=stop)
    if how == "stopped":
        stop.set()
    bounds = model.bound(QUESTIONS.values())
    assert bounds.interrupted == (how == "stopped")
    for rough, known in zip([*bounds, *model.confidence()], inner, strict=True):
        assert rough.lo <= known.inner_lo < known.inner_hi <= rough.hi
        assert rough.inner_hi - rough.inner_lo > 0.9 * (known.hi - known.lo)


def test_many_rows_borrow_witnesses():
    model, grid = hf.fit("y ~ x", TABLE, 0.02, budget=150_000), np.linspace(0, 10, 50)
    band, one = model.confidence(at={"x": grid}), model.confidence(at={"x": grid[17:18]})[0]
    assert band.lo[17] <= one.inner_lo < one.inner_hi <= band.hi[17]
    assert one.lo <= band.inner_lo[17] < band.inner_hi[17] <= one.hi
    assert band.excess.max() < 0.03


def test_random_errors_are_taken_at_their_worst():
    limits = [hf.fit("y ~ x", TABLE, spec).confidence()["x"] for spec in ("random:0.05", 0.05)]
    assert limits[0].lo == pytest.approx(limits[1].lo, abs=1e-3)


def test_what_counts_as_a_constant():
    table = TABLE | {"three": [3] * 8, "rest": [f"{10 - float(x):.1f}" for x in TABLE["x"]]}
    centred = hf.fit("y ~ x", table, "exact").bound("r2()").estimate
    assert hf.fit("y ~ 0 + three + x", table, "exact").bound("r2()").estimate == pytest.approx(
        centred
    )
    assert hf.fit("y ~ 1", table).bound("r2()").hi == 0
    mixture = hf.fit("y ~ 0 + x + rest", table, 0.001)
    with pytest.raises(hf.InputError, match="ambiguous"):
        mixture.bound("r2()")
    assert "R²" not in mixture.summary()


@pytest.mark.parametrize(
    ("options", "ask", "words"),
    [
        ({}, lambda m: m.confidence(95), "between 0 and 1"),
        ({}, lambda m: m.confidence(prediction=True), "Give the rows"),
        ({}, lambda m: m.confidence(at={"x": 1}, prediction="no"), "True or False"),
        ({"weights": "w"}, lambda m: m.confidence(at={"x": 1}, prediction=True), "need the weight"),
        ({"weights": [1, 1] + [0] * 6}, lambda m: m.bound("t(x)"), "2 rows of weight above 0"),
        ({"exact_fit": True}, lambda m: m.confidence(), "exact fit"),
    ],
)
def test_refusals(options, ask, words):
    with pytest.raises(hf.InputError, match=words):
        ask(hf.fit("y ~ x", TABLE, {"x": "exact", "y": 5}, **options))


@pytest.mark.parametrize("formula", ["y ~ x + z", "y ~ 0 + x", "y ~ x | g", "y ~ x + I(x**2)"])
def test_the_ordinary_fit_and_its_residuals(formula):
    from hullfit.api.model import fit_behind, regression_of
    from hullfit.regression.questions.residuals import goodness, residuals

    model, at = hf.fit(formula, TABLE, weights="w", method="fast"), exact(formula, TABLE, "w")
    sigma, r2, freedom, _ = goodness(fit_behind(model), regression_of(model))
    assert (sigma, r2, freedom) == pytest.approx((at["sigma"], at["r2"], at["freedom"]))
    fitted, values, _ = residuals(fit_behind(model), regression_of(model))
    y, w = (np.delete(np.array(TABLE[name], float), 1) for name in "yw")
    assert values == pytest.approx((y - fitted) * w**0.5)
    assert values @ values == pytest.approx(freedom * sigma**2)


def test_the_command_line(capsys):
    words = ["fit", str(CEMENT), "y ~ x1 + x2", "--method", "fast", "--level", "0.9"]
    assert main([*words, "--predict", "x1=10,x2=50", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    [mean], [single] = found["forecast_confidence"], found["forecast_prediction"]
    assert single["lo"] < mean["lo"] < found["forecasts"][0]["lo"]
    assert (found["level"], len(found["confidence"]), found["ordinary"]["freedom"]) == (0.9, 3, 10)
    assert main(words) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "90% confidence limits" in text
    assert "independent normal noise" in text


def test_a_level_that_looks_like_a_risk_is_offered_its_complement():
    with pytest.raises(hf.InputError, match=r"as in 0\.95;"):
        hf.fit("y ~ x", {"x": [1, 2, 4], "y": [1, 3, 2]}, "exact").confidence(0.05)
