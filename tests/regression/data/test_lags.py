"""Lags against exact rationals. The oracle shifts plain lists, and knows nothing of variables."""

import itertools
import json
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.cli import main
from hullfit.sources import passes
from tests.data import shared_file
from tests.rational import fractions, lstsq

TABLE = {
    "y": ["2.1", "5.4", "3.2", "8.9", "4.0", "1.3", "7.7"],
    "x": ["1.5", "7.2", "4.4", "9.8", "2.6", "6.3", "3.1"],
    "g": list("cbbabaa"),
    "r": ["0.1", "0", "0.2", "0.05", "0.1", "0.15", "0.2"],
}
COUNT, Y, X = len(TABLE["y"]), fractions(TABLE["y"]), fractions(TABLE["x"])
TENTH = Fraction(1, 10)
SIGNS = np.array(list(itertools.product((-1, 1), repeat=COUNT)), object)
BY_GROUP = [
    np.array([signs["abc".index(g)] for g in TABLE["g"]], object)
    for signs in itertools.product((-1, 0, 1), repeat=3)
]
THIRDS = itertools.product((-1, 0, 1), repeat=COUNT)
FEW = [np.array(signs, object) for signs in THIRDS if np.count_nonzero(signs) <= 2]

# Each has the rows back, the row i of the design, and the response there.
MODELS = {
    "y ~ lag(y)": (1, lambda y, i: [1, y[i - 1]], lambda y, i: y[i]),
    "x ~ lag(y, 2)": (2, lambda y, i: [1, y[i - 2]], lambda y, i: X[i]),
    "diff(y, 2) ~ lag(y**2)": (2, lambda y, i: [1, y[i - 1] ** 2], lambda y, i: y[i] - y[i - 2]),
    "x ~ lag(diff(y)):lag(x)": (
        2,
        lambda y, i: [1, (y[i - 1] - y[i - 2]) * X[i - 1]],
        lambda y, i: X[i],
    ),
}


def shared(moves, sizes, groups="a" * COUNT):
    """Whether each move is its size times one ε for each group."""
    pairs = set(zip(groups, moves / sizes, strict=True))
    return len(pairs) == len(set(groups)) and all(abs(each) <= 1 for _, each in pairs)


# Each has some extreme moves of y, and a test of whether it allows a move.
SPECS = {
    "0.1": (SIGNS * TENTH, lambda d: max(abs(d)) <= TENTH),
    "2%": (SIGNS * Y / 50, lambda d: all(abs(d) <= Y / 50)),
    "col:r": (SIGNS * fractions(TABLE["r"]), lambda d: all(abs(d) <= fractions(TABLE["r"]))),
    "offset:0.1": (SIGNS[[0, -1]] * TENTH, lambda d: shared(d, TENTH)),
    "offset:0.1@g": (np.array(BY_GROUP) * TENTH, lambda d: shared(d, TENTH, TABLE["g"])),
    "gain:2%@g": (np.array(BY_GROUP) * Y / 50, lambda d: shared(d, Y / 50, TABLE["g"])),
    "outliers:2,0.1": (
        np.array(FEW) * TENTH,
        lambda d: max(abs(d)) <= TENTH and np.count_nonzero(d) <= 2,
    ),
}


def exact_answers(formula, y):
    """The coefficients, and then the forecast of the next step."""
    back, design, response = MODELS[formula]
    rows = range(back, COUNT)
    b = lstsq([design(y, i) for i in rows], [response(y, i) for i in rows])
    return [*b, b @ design(y, COUNT)]


def fit(formula, table=TABLE, errors="exact", **settings):
    return hf.fit(formula, table, errors, **{"method": "fast"} | settings)


def assert_same(first, second):
    assert np.allclose([first.lo, first.hi], [second.lo, second.hi], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("formula", MODELS)
def test_bounds_hold_every_table_and_witnesses_are_tables(formula, spec, monkeypatch):
    turn = list(MODELS).index(formula) + list(SPECS).index(spec)
    if turn % 2:
        monkeypatch.setattr(passes, "block_rows", lambda width: 1 + turn % 3)
    settings = {} if turn % 3 else {"method": "auto", "budget": 30_000}
    model = fit(formula, errors={"y": spec, "x": "exact"}, **settings)
    moves, allows = SPECS[spec]
    answers = np.array([exact_answers(formula, Y + move) for move in moves])
    forecast = model.predict()
    entries = [(model.coef, 0), (model.coef, 1), (forecast, 0)]
    for position, (bounds, k) in enumerate(entries):
        values = answers[:, position]
        assert Fraction(bounds.lo[k]) <= min(values) <= max(values) <= Fraction(bounds.hi[k])
        assert bounds.inner_hi[k] - bounds.inner_lo[k] >= 0.8 * (max(values) - min(values)) - 1e-9
        for side, inner, sign in (("lo", bounds.inner_lo, -1), ("hi", bounds.inner_hi, 1)):
            y = bounds.witness(k, side)["y"]
            assert allows(y - Y)
            assert 0 <= sign * (exact_answers(formula, y)[position] - Fraction(inner[k])) < 1e-9


@pytest.mark.parametrize(
    ("error", "lo", "hi", "excess"),
    [("0.005", 1.011713, 1.031708, 0.005), ("0.05", 0.9203334, 1.119579, 0.02)],
)
def test_lake_huron(error, lo, hi, excess):
    path = shared_file("jobs/lakehuron.csv")
    first = hf.fit("level ~ lag(level, 1) + lag(level, 2)", path, error, tol=excess / 2).coef[1]
    assert first.lo <= lo + 1e-6
    assert first.hi >= hi - 1e-6
    assert first.hi - first.lo <= (hi - lo) * (1 + excess)


def test_an_offset_cancels_in_differences_and_moves_the_next_step_by_itself():
    assert np.all(fit("diff(y) ~ diff(x)", errors="offset:0.5").coef.interval.width < 1e-9)
    forecast = fit("y ~ lag(y)", errors="offset:0.5", method="auto").predict()
    assert forecast.hi[0] - forecast.lo[0] == pytest.approx(1, rel=2e-3)


FRAME = pd.DataFrame({"y": Y, "x": X, "g": TABLE["g"]})


@pytest.mark.parametrize(
    ("term", "column"),
    [
        ("lag(lag(x), 2)", FRAME.x.shift(3)),
        ("lag(x, k=2)", FRAME.x.shift(2)),
        ("diff(diff(x))", FRAME.x.astype(float).diff().diff()),
        ("diff(log(x), 2)", np.log(FRAME.x.astype(float)).diff(2)),
        ("log(lag(x))", np.log(FRAME.x.astype(float)).shift()),
        ("lag(g)", FRAME.g.shift()),
        ("C(lag(g, 2), Sum)", FRAME.g.shift(2)),
        ("lag(C(g))", FRAME.g.shift()),
    ],
)
def test_terms_agree_with_shifted_columns(term, column):
    shifted = FRAME.assign(z=column).dropna()
    expected = fit("y ~ C(z, Sum)" if "Sum" in term else "y ~ z", shifted.to_dict("list"))
    assert_same(fit(f"y ~ {term}").coef, expected.coef)


def test_names_serve_in_claims_and_lookups():
    model = fit("y ~ lag(y,1) + diff(x) + lag(g)")
    assert model.names == ["Intercept", "lag(g)[T.b]", "lag(g)[T.c]", "lag(y, 1)", "diff(x)"]
    assert model.coef["lag(y)"].lo == model.coef.lo[3]
    assert model.check(f"diff(x, 1) + lag(y,1) > {model.coef.lo[3:].sum() - 0.001}")
    assert list(model.errors) == ["y", "x", "g"]


def test_columns_called_lag_and_diff_keep_their_meaning():
    table = {"y": TABLE["y"], "lag": TABLE["x"], "diff": TABLE["r"]}
    assert_same(fit("y ~ lag + diff", table).coef, fit("y ~ x + r").coef)
    assert_same(fit("y ~ lag(lag) + diff(diff)", table).coef, fit("y ~ lag(x) + diff(r)").coef)


GAPPED = {
    "y": ["2.1", "5.4", "3.2", None, "8.9", "4.0", "1.3", "7.7", "6.0", "2.2"],
    "x": [None, "7.2", "4.4", "9.8", "2.6", "6.3", "3.1", None, "5.5", "8.1"],
}


def test_a_missing_value_does_not_close_the_gap(tmp_path):
    model = fit("y ~ lag(y) + x", GAPPED, "0.05", drop_missing=True)
    y, x, rows = GAPPED["y"], GAPPED["x"], [1, 2, 5, 6, 8, 9]
    exact = lstsq([[1, y[i - 1], x[i]] for i in rows], [y[i] for i in rows])
    assert np.allclose(model.coef.estimate, exact.astype(float))
    assert model.dropped == 2
    assert model.notes[0].startswith("2 rows lack the earlier readings")

    check = model.check(f"y > {model.predict({'x': '5.0'}).estimate[0]}", at={"x": "5.0"})
    assert [cell is None for cell in check.counterexample["y"]] == [cell is None for cell in y]
    check.counterexample.to_csv(tmp_path / "broken.csv")
    again = fit("y ~ lag(y) + x", tmp_path / "broken.csv", drop_missing=True)
    assert again.predict(check.counterexample.at).hi[0] == pytest.approx(check.bounds.inner_lo[0])
    with pytest.raises(hf.InputError, match=r"'y' has missing values at row 4.*drop_missing"):
        fit("y ~ lag(y) + x", GAPPED)


def test_a_gap_in_a_single_column_survives_a_counterexample_file(tmp_path):
    model = fit("y ~ lag(y)", {"y": GAPPED["y"]}, "0.05", drop_missing=True)
    check = model.check("lag(y) > 5")
    check.counterexample.to_csv(tmp_path / "broken.csv")
    again = fit("y ~ lag(y)", tmp_path / "broken.csv", drop_missing=True)
    assert again.coef.hi[1] == pytest.approx(check.bounds.inner_lo[0])


@pytest.mark.parametrize(
    ("cells", "spec"),
    [
        (["[2.0, 2.2]", "5.4", "3.2±0.1", "8.9", "4.0", "1.3", "7.7±0.2"], "exact"),
        (["2.0-2.2", "5.4-5.4", "3.1-3.3", "8.9-8.9", "4-4", "1.3-1.3", "7.5-7.9"], "brackets"),
    ],
)
def test_ranges_in_cells_are_the_same_readings_at_every_lag(cells, spec):
    radii = {"y": TABLE["y"], "r": ["0.1", "0", "0.1", "0", "0", "0", "0.2"]}
    model, expected = fit("y ~ lag(y)", {"y": cells}, spec), fit("y ~ lag(y)", radii, "col:r")
    assert_same(model.coef, expected.coef)
    assert_same(model.predict(), expected.predict())


def test_a_variable_between_two_columns_has_lags():
    model = fit("y ~ lag(y)", {"lo": Y - TENTH, "hi": Y + TENTH}, {"y": "between:lo,hi"})
    expected = fit("y ~ lag(y)", errors="0.1").predict({"y": ["6.0", None]})
    assert_same(model.predict({"lo": ["5.9", None], "hi": ["6.1", None]}), expected)


def test_random_errors_in_lagged_readings_are_covered():
    rng = np.random.default_rng(1)
    y = np.round(np.cumsum(rng.normal(size=300)), 2)
    model = fit("y ~ lag(y) + lag(y, 2)", {"y": y}, "random:0.005")
    coef, forecast = model.coef, model.predict()
    worst = fit("y ~ lag(y) + lag(y, 2)", {"y": y}, 0.005).coef
    assert coef.interval.width[1] < worst.interval.width[1]
    for _ in range(100):
        z = y + rng.choice([-0.005, 0.005], len(y))
        b = np.linalg.lstsq(np.column_stack([np.ones(298), z[1:-1], z[:-2]]), z[2:], rcond=None)[0]
        assert np.all((coef.lo <= b) & (b <= coef.hi))
        assert forecast.lo[0] <= b @ [1, z[-1], z[-2]] <= forecast.hi[0]


def test_weights_belong_to_the_row_of_the_response():
    model = fit("y ~ lag(y)", errors={"y": "0.1"}, weights="1/y**2")
    exact = lstsq([[1 / Y[i], Y[i - 1] / Y[i]] for i in range(1, COUNT)], [1] * (COUNT - 1))
    assert np.allclose(model.coef.estimate, exact.astype(float))
    again = fit("y ~ lag(y)", model.coef.witness(1, "hi"), weights="1/y**2")
    assert again.coef.lo[1] == pytest.approx(model.coef.inner_hi[1])


DAYS = [f"2024-03-{day:02}" for day in (1, 2, 5, 6, 10, 12, 19)]


def test_times_can_be_lagged_and_are_checked_for_order():
    table = TABLE | {"t": DAYS}
    model = fit("y ~ diff(days(t))", table, {"t": "1h", "y": "exact"})
    assert np.allclose(
        model.coef.estimate,
        fit("y ~ diff(t)", TABLE | {"t": [1, 2, 5, 6, 10, 12, 19]}).coef.estimate,
    )
    forecast = model.predict({"t": "2024-03-22"})
    again = fit("y ~ diff(days(t))", forecast.witness(0, "hi"))
    assert again.predict(forecast.form_witness(0, "hi")).lo == pytest.approx(forecast.inner_hi)
    assert len(model.notes) == 1
    with pytest.raises(hf.InputError, match="no later than"):
        model.predict({"t": "2024-03-10"})
    backwards = fit("y ~ lag(y) + days(t)", TABLE | {"t": DAYS[::-1]})
    assert "'t' is not in rising order at row 2" in backwards.notes[1]


def test_a_skipped_line_is_noted(tmp_path):
    (tmp_path / "y.csv").write_text("y\n2.1\n5.4\n\n3.2\n8.9\n4.0\n")
    assert "line 5 of" in fit("y ~ lag(y)", tmp_path / "y.csv").notes[-1]


@pytest.mark.parametrize("spec", ["0.1", "offset:0.1@g", "outliers:1,0.1"])
def test_later_steps_take_new_readings_from_earlier_new_rows(spec):
    model = fit("x ~ lag(y, 2) + lag(y)", errors={"y": spec, "x": "exact"})
    forecasts = model.predict({"y": ["6.0", "2.0", None], "g": ["a", "d", None]})
    alone = model.predict()
    assert (forecasts.lo[0], forecasts.hi[0]) == pytest.approx((alone.lo[0], alone.hi[0]))
    for k, (side, inner) in itertools.product(
        range(3), (("lo", forecasts.inner_lo), ("hi", forecasts.inner_hi))
    ):
        y, row = forecasts.witness(k, side)["y"], forecasts.form_witness(k, side)
        earlier = [row["lag(y, 2)"][0], row["lag(y, 1)"][0]]
        assert max(abs(earlier - np.array([*Y[-2:], 6, 2])[k : k + 2])) <= TENTH
        assert earlier[: 2 - k] == list(y[COUNT - 2 + k :])
        b = lstsq([[1, *y[i - 2 : i]] for i in range(2, COUNT)], X[2:])
        assert float(b @ [1, *earlier]) == pytest.approx(inner[k])
        assert forecasts.lo[k] <= inner[k] <= forecasts.hi[k]


def test_errors_of_new_rows_leave_the_readings_of_the_table_alone():
    model = fit("y ~ lag(y)", errors="0.1")
    forecasts = model.predict({"y": ["7.7", None]}, errors="exact")
    spelled_out = model.predict({"lag(y)": "7.7"}, errors={"y": "exact"})
    assert forecasts.hi == pytest.approx([model.predict().hi[0], spelled_out.hi[0]])
    assert forecasts.form_witness(0, "hi")["lag(y, 1)"] != Y[-1]
    assert forecasts.form_witness(1, "hi")["lag(y, 1)"] == Y[-1]


def test_new_readings_of_one_instrument_have_one_offset():
    table = {"x": [1, 3, 2, 5, 4], "y": [0, 2, -1, 3, -1]}
    model, new = hf.fit("y ~ diff(x)", table, "exact"), {"x": [3, 3], "g": ["b", "b"]}
    assert model.predict(new, errors={"x": "offset:1"}).hi == pytest.approx([0, 0], abs=1e-9)
    with pytest.raises(hf.InputError, match="cannot go by group"):
        model.predict(new, errors={"x": "offset:1@g"})
    first = model.predict({"x": 3, "g": "b"}, errors={"x": "offset:1@g"})
    assert (first.lo[0], first.hi[0]) == pytest.approx((-2, 0), abs=1e-9)


def test_a_lagged_category_continues_into_the_new_rows():
    model = fit("y ~ lag(g)")
    means = [float(np.mean(Y[1:][np.array(TABLE["g"][:-1]) == level])) for level in "abc"]
    assert model.predict({"g": ["b", "c", "a"]}).estimate == pytest.approx(means)


@pytest.mark.parametrize(
    ("formula", "new", "message"),
    [
        ("y ~ lag(y) + x", None, "needs a value of 'x'"),
        ("y ~ lag(y) + x", {"x": [1, 2]}, "cannot stand in for a reading"),
        ("y ~ lag(y)", {"y": [None, 2]}, "missing values at row 1"),
        ("y ~ lag(y)", {"y": 3}, r"would ignore.*'lag\(y, 1\)'"),
        ("y ~ lag(y)", TABLE, "repeat the table"),
        ("y ~ lag(y) + g", {"g": "c"}, "has not seen"),
        ("y ~ x", None, "Give the rows"),
    ],
)
def test_forecasts_that_make_no_sense(formula, new, message):
    with pytest.raises(hf.InputError, match=message):
        fit(formula).predict(new)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        *((f"lag(y, {k})", "whole number from 1") for k in ("0", "-1", "1.5", "x")),
        ("np.diff(y, 2)", "second difference"),
        ("lag(2)", "constant has no earlier rows"),
        ("lag(lag(y, 100000))", "100,000 rows at most"),
        ("diff(" * 40 + "y" + ")" * 40, "256 times"),
        ("lag(y, 7)", "looks back 7 rows"),
        ("diff(g)", "holds text"),
        ("shift(y)", "Did you mean 'lag'"),
    ],
)
def test_terms_that_make_no_sense(term, message):
    with pytest.raises(hf.InputError, match=message):
        fit(f"y ~ {term}")


def test_other_refusals():
    with pytest.raises(hf.InputError, match="cannot use lags"):
        fit("y ~ x", weights="1/lag(x)")
    with pytest.raises(hf.InputError, match="both a lag and a column"):
        fit("y ~ lag(x) + `lag(x, 1)`", TABLE | {"lag(x, 1)": TABLE["r"]})
    frame = pytest.importorskip("dask.dataframe").from_pandas(FRAME[["y"]].astype(float), 2)
    with pytest.raises(hf.InputError, match=r"compute\(\)"):
        fit("y ~ lag(y)", frame)


def test_a_pickle_keeps_the_whole_table():
    model = fit("y ~ lag(y) + lag(x)", GAPPED, {"y": "offset:0.1+0.01"}, drop_missing=True)
    first, second = model.predict(), pickle.loads(pickle.dumps(model)).predict()
    assert_same(first, second)
    assert list(first.witness(0, "lo")["x"]) == list(second.witness(0, "lo")["x"])
    assert_same(first, pickle.loads(pickle.dumps(first)))


def test_the_command_line_forecasts_the_next_step(tmp_path, capsys):
    pd.DataFrame(TABLE).to_csv(path := tmp_path / "table.csv", index=False)
    options = ["--method", "fast", "--json", "--error-budget", "--check", "y > 0", "--predict"]
    assert main(["fit", str(path), "y ~ lag(y) + lag(y, 2)", *options]) == 0
    found = json.loads(capsys.readouterr().out)
    [forecast], expected = found["forecasts"], fit("y ~ lag(y) + lag(y, 2)", errors=None).predict()
    assert forecast["hi"] == pytest.approx(expected.hi[0])
    assert (found["rows"], found["dropped"], found["lacking_lags"]) == (5, 0, 2)
    assert list(found["errors"]) == list(forecast["error_budget"]) == ["y"]


def test_the_page_and_the_diagnosis_take_lags(tmp_path):
    model = fit("diff(y) ~ lag(y)", errors="0.1")
    model.to_html(tmp_path / "page.html", at={})
    assert "Data and forecasts" in (tmp_path / "page.html").read_text()
    assert list(model.diagnose().names) == model.names
