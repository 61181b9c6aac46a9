"""Offsets, gains and outliers, as a user meets them: in every answer, format and plot."""

import json
import pickle
from fractions import Fraction as F
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.cli import main
from hullfit.regression.questions.margin import find_wrong_rows

TABLE = {
    "x": ["1.0", "2.5", "3.0", "4.5", "6.0", "7.5", "8.0", "9.5"],
    "y": ["3.1", "5.9", "7.2", "9.8", "13.1", "16.2", "16.9", "20.1"],
    "batch": list("abababcc"),
}
ALL_KINDS = {"x": "offset:0.25@batch+gain:1%", "y": "outliers:2,3+offset:0.1"}


@pytest.fixture
def csv(tmp_path):
    pd.DataFrame(TABLE).to_csv(tmp_path / "t.csv", index=False)
    return tmp_path / "t.csv"


def run(capsys, command, csv, errors, *options):
    stated = [f"--error={name}={spec}" for name, spec in errors.items()]
    main([command, str(csv), "y ~ x", *stated, *map(str, options)])
    return " ".join("".join(capsys.readouterr()).split())


def rebuilt(departures):
    """The recorded table, with these amounts added."""
    table = {name: list(map(F, TABLE[name])) for name in "xy"}
    for each in departures:
        for row, cell in enumerate(TABLE[each["variable"]]):
            if each["row"] in (None, row) and each["level"] in (None, TABLE["batch"][row]):
                unit = F(cell) if each["part"].startswith("gain") else 1
                table[each["variable"]][row] += each["amount"] * unit
    return table


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x", {"method": "fast"}),
        ("y ~ x", {"method": "gay"}),
        ("y ~ log(x)", {"budget": 100_000}),
        ("y ~ x", {"method": "fast", "prec": 80}),
        ("y ~ x", {"method": "fast", "weights": [1, 2, 1, 3, 1, 1, 2, 1]}),
    ],
)
def test_the_listed_amounts_make_the_witness(formula, options):
    coef = hf.fit(formula, TABLE, ALL_KINDS, **options).coef
    for side in ("lo", "hi"):
        departures, witness = coef.witness_errors(1, side), coef.witness(1, side)
        assert {name: list(witness[name]) for name in "xy"} == rebuilt(departures)
        assert sum(each["row"] is not None for each in departures) == 2


@pytest.mark.parametrize(
    ("formula", "new"),
    [("y ~ lag(x, 1)", None), ("y ~ x + lag(y, 1)", {"x": [10], "batch": ["c"]})],
)
def test_with_lags_they_make_the_whole_table(formula, new):
    model = hf.fit(
        formula, TABLE, {"x": "gain:1%@batch+outliers:1,0.5", "y": "outliers:2,0.5"}, method="fast"
    )
    for bounds in (model.coef, model.predict(new)):
        witness = bounds.witness(0, "hi")
        assert {n: list(cells) for n, cells in witness.items()} == rebuilt(
            bounds.witness_errors(0, "hi")
        )


def test_wrong_rows_under_random_errors_are_probable():
    errors = {"x": "exact", "y": "outliers:1,1+random:0.01"}
    check = hf.fit("y ~ x", TABLE, errors, method="fast").check("x > 1.8", margin=True)
    rows = pickle.loads(pickle.dumps(check)).margin.wrong_rows
    most = max(k for k in range(9) if least_slope(k, 1) > F("1.8"))
    assert (rows.proved, rows.probable, rows.refuted) == (None, most, most + 1)
    assert f"probable with up to {most}" in repr(check)


def test_they_make_the_witness_of_matrices_too():
    X, groups = [["1", x] for x in TABLE["x"]], {"batch": TABLE["batch"]}
    errors = ALL_KINDS | {"y": "outliers:2,10%+offset:0.1"}
    for method in ("fast", "gay"):
        fit = hf.lstsq(X, TABLE["y"], method, names=["1", "x"], errors=errors, groups=groups)
        (moved, y), departures = fit.coef.witness("x", "lo"), fit.coef.witness_errors("x", "lo")
        assert {"x": list(moved[:, 1]), "y": list(y)} == rebuilt(departures)
        assert ("enclosing box" in " ".join(repr(fit).split())) is (method == "gay")


def test_a_reading_before_the_first_row_has_a_negative_position():
    y = [9, 3, 2, 2, 1]
    fit = hf.lstsq(np.c_[y[:-1]], y[1:], "fast", errors={"y": "outliers:5,0.5"}, lags={0: ("y", 1)})
    (X, later), departures = fit.coef.witness(0, "lo"), fit.coef.witness_errors(0, "lo")
    assert [each["row"] for each in departures] == [-1, 0, 1, 2, 3]
    assert [X[0, 0], *later] == [v + each["amount"] for v, each in zip(y, departures, strict=True)]


def test_a_dask_frame_has_the_same_amounts():
    dd = pytest.importorskip("dask.dataframe")
    frame = pd.DataFrame(TABLE).astype({"x": float, "y": float})
    whole, cut = (
        hf.fit("y ~ x", data, ALL_KINDS, method="fast").coef.witness_errors(0, "lo")
        for data in (frame, dd.from_pandas(frame, npartitions=3))
    )
    assert len(cut) == 7
    assert [each | {"place": 0, "words": 0} for each in cut] == [
        each | {"place": 0, "words": 0} for each in whole
    ]


def test_an_outlier_is_placed_in_the_table_as_it_was_given():
    frame = pd.DataFrame({"x": [0, 1, 2, 3, 9], "y": [None, 1, 2, 3, 9]}, index=list("pqrst"))
    model = hf.fit("y ~ x", frame, {"x": "exact", "y": "outliers:1,4"}, drop_missing=True)
    check = model.check("x > 0.9")
    [outlier] = check.counterexample.errors
    assert (outlier["row"], outlier["place"], outlier["amount"]) == (3, "row 5 (index 't')", -4)
    assert "An outlier adds -4 to y at row 5 (index 't')." in repr(check)
    assert pickle.loads(pickle.dumps(check.counterexample)).errors == [outlier]


def test_offsets_in_time_and_from_a_column_say_their_unit():
    table = {"t": ["2024-01-01", "2024-01-03", "2024-01-08"], "y": [1, 2, 5], "u": [1, 1, 2]}
    coef = hf.fit("y ~ days(t)", table, {"t": "offset:12h", "y": "offset:col:u"}).coef
    assert {each["words"] for each in coef.witness_errors(0, "hi")} == {
        "An offset adds -0.5 days to t",
        "An offset adds +1 times u to y",
    }


def test_a_box_has_nothing_to_list():
    assert hf.fit("y ~ x", TABLE, method="fast").coef.witness_errors("x", "lo") == []
    assert hf.lstsq([[1], [2]], [1, 2]).coef.witness_errors(0, "lo") == []


def test_text_json_and_page_name_the_lines(csv, capsys):
    errors, page = {"x": "exact", "y": "outliers:1,3"}, csv.with_name("page.html")
    options = "--check", "x > 1.9", "--margin", "--method", "fast"
    sentence = "An outlier adds +3 to y at line 2 of t.csv."
    text = run(capsys, "fit", csv, errors, *options, "--html", page)
    assert sentence in text
    assert sentence in page.read_text(encoding="utf-8")
    assert "proved with up to 0, refuted with 1." in text
    [claim] = json.loads(run(capsys, "fit", csv, errors, *options, "--json"))["claims"]
    [outlier] = claim["witness_errors"]
    assert (outlier["row"], outlier["place"], outlier["amount"]) == (1, "line 2 of t.csv", "3")
    assert claim["margin"]["wrong_rows"] == {"proved": 0, "refuted": 1}


def test_a_long_list_is_cut_short_in_text_alone():
    x = np.arange(40)
    check = hf.fit("y ~ x", {"x": x, "y": x}, {"x": "exact", "y": "outliers:25,1"}).check("x > 1")
    assert repr(check).count("An outlier adds") == 10
    assert "There are 15 more" in repr(check)
    assert len(check.counterexample.errors) == 25


def least_slope(count, size):
    x, y = ([F(cell) for cell in TABLE[name]] for name in "xy")
    centred = [each - sum(x) / len(x) for each in x]
    worst = max(sum(map(abs, rows)) for rows in combinations(centred, count))
    return (np.dot(centred, y) - size * worst) / np.dot(centred, centred)


@pytest.mark.parametrize(("stated", "limit"), [(1, "1.8"), (5, "1.8"), (99, "1.9"), (2, "1.95")])
def test_the_wrong_rows_that_a_claim_survives_are_those_of_enumeration(stated, limit):
    model = hf.fit("y ~ x", TABLE, {"x": "exact", "y": f"outliers:{stated},1"}, method="fast")
    margin = model.check(f"x > {limit}", margin=True).margin
    most = max(k for k in range(9) if least_slope(k, 1) > F(limit))
    assert (margin.wrong_rows.proved, margin.wrong_rows.refuted) == (most, most + 1)
    assert least_slope(min(stated, 8), margin.proved) > F(limit)
    assert least_slope(min(stated, 8), margin.refuted) <= F(limit)
    assert pickle.loads(pickle.dumps(margin)) == margin


def test_one_count_serves_every_column_and_a_forecast():
    def check(count, margin=False):
        errors = {"x": f"outliers:{count},0.1", "y": f"outliers:{count if not margin else 7},0.5"}
        model = hf.fit("y ~ x", TABLE, errors, method="fast")
        return model.check("y > 10.6", at={"x": [5]}, margin=margin)

    rows = check(1, margin=True).margin.wrong_rows
    assert (check(rows.proved).verdict, check(rows.refuted).verdict) == ("proved", "refuted")
    assert check(rows.proved + 1).verdict != "proved"


@pytest.mark.parametrize("formula", ["y ~ x + I(x**2)", "y ~ log(x)", "y ~ lag(x, 1)"])
@pytest.mark.parametrize("count", [0, 3])
def test_a_recounted_source_has_the_bounds_of_that_count(formula, count):
    def fitted(k):
        return hf.fit(formula, TABLE, {"x": f"outliers:{k},0.1+digits"}, method="fast")

    source = fitted(1)._regression.source
    recounted, stated = (
        hf.Fit(source.within(source.errors.with_count(count)), "fast"),
        fitted(count),
    )
    assert recounted.coef.inner_lo == pytest.approx(stated.coef.inner_lo, rel=1e-5)
    assert np.all(recounted.coef.lo <= stated.coef.inner_lo)


@pytest.mark.parametrize("doubt", range(12))
@pytest.mark.parametrize("width", [0, 1, 4])
def test_the_search_finds_both_counts(doubt, width):
    def verdict(count):
        assert 0 <= count <= 10
        return "proved" if count < doubt else "undecided" if count < doubt + width else "refuted"

    found = find_wrong_rows(verdict, 10)
    assert found.proved == (doubt - 1 if doubt else None)
    assert found.refuted == (doubt + width if doubt + width <= 10 else None)


def test_a_forecast_shares_an_offset_unless_it_has_its_own():
    model = hf.fit("y ~ x", TABLE, {"x": "offset:1", "y": "exact"}, method="fast")
    slope = model.coef["x"].estimate
    for each in (model, pickle.loads(pickle.dumps(model))):
        found = [each.predict({"x": [5]}, errors) for errors in (None, "exact", "offset:1")]
        for bounds in (found, pickle.loads(pickle.dumps(found))):
            reached = [one[0].inner_hi - one[0].inner_lo for one in bounds]
            assert reached == pytest.approx([0, 2 * slope, 4 * slope], abs=1e-9)
        assert found[0][0].hi - found[0][0].lo < 1e-9


@pytest.mark.parametrize(
    ("fitted", "own", "said"),
    [
        ("offset:1", None, "; the offset is shared with the fit"),
        ("offset:1", "offset:1+gain:1%", "; the offset and the gain are not shared with the fit"),
        ("gain:1%@batch", None, "levels of batch that it has not seen have their own: z"),
        ("outliers:1,1", None, "any new row may be an outlier"),
    ],
)
def test_new_rows_say_what_they_share(csv, capsys, fitted, own, said):
    (new := csv.with_name("new.csv")).write_text("x,batch\n5,a\n5,z\n")
    options = ["--predict", new, "--method", "fast", *([f"--predict-error=x={own}"] * bool(own))]
    assert said in run(capsys, "fit", csv, {"x": fitted}, *options).partition("the new rows")[2]


def test_the_budget_is_by_part():
    errors = {"x": "offset:1+0.05", "y": "outliers:1,1"}
    model = hf.fit("y ~ x", TABLE, errors, method="fast")
    budget, forecast = model.error_budget(), model.error_budget(at={"x": [5]})
    assert list(budget) == ["y (outliers:1,1)", "x (0.05)", "x (offset:1)"]
    assert list(forecast) == [*budget, "x (0.05) (new row)"]
    assert budget.loc["Intercept", "x (offset:1)"] > 0.7
    assert budget.loc["x", "x (offset:1)"] == forecast.loc[0, "x (offset:1)"] == 0
    alone = hf.fit("y ~ x", TABLE, {"x": "exact", "y": "offset:1"}, method="fast")
    assert alone.error_budget()["y (offset:1)"].tolist() == [1, 0]


def test_a_dot_leaves_out_a_column_that_only_groups_errors():
    model = hf.fit("y ~ .", TABLE, ALL_KINDS, method="fast")
    assert model.names == hf.fit("y ~ .", model.coef.witness("x", "lo"), "exact").names
    assert model.names == ["Intercept", "x"]
    both = hf.fit("y ~ . + batch", TABLE, ALL_KINDS, method="fast")
    assert "batch[T.b]" in both.names
    assert list(both.coef.witness("x", "lo")["batch"]) == TABLE["batch"]


@pytest.mark.parametrize(
    ("formula", "change", "errors", "said"),
    [
        ("y ~ x", {}, {"x": "offset:1@bacth"}, "no such column. Did you mean 'batch'"),
        ("y ~ x", {"batch": [*"aaabbbc", None]}, {"x": "gain:1%@batch"}, "missing values at row 8"),
        ("y ~ x", {}, {"y": "gain:100%"}, "100% or more"),
        ("y ~ x", {}, {"y": "gain:60%+gain:40%@batch"}, "100% or more"),
        ("y ~ x + batch", {}, {"batch": "offset:1"}, "is a category"),
    ],
)
def test_a_spec_that_makes_no_sense_is_refused(formula, change, errors, said):
    with pytest.raises(hf.InputError, match=said):
        hf.fit(formula, TABLE | change, errors)


def test_whatever_uses_the_enclosing_box_says_so(csv, capsys):
    tied, free = {"x": "offset:0.01"}, {"x": "0.01"}
    sweep = "--scales=1", "--trials=0", "--methods=gay,fast"
    for command, *options in [("fit", "--method=gay"), ("diagnose",), ("sharpness", *sweep)]:
        assert "enclosing box" in run(capsys, command, csv, tied, *options)
        assert "enclosing box" not in run(capsys, command, csv, free, *options)
    for method, is_boxed in (("normal", True), ("fast", False)):
        document = json.loads(run(capsys, "fit", csv, tied, "--json", "--method", method))
        assert document["enclosing_box"] is is_boxed
    diagnosis = pickle.loads(pickle.dumps(hf.fit("y ~ x", TABLE, tied).diagnose()))
    assert "enclosing box" in diagnosis.summary()


def test_a_refusal_blames_the_offset_that_stops_a_method_for_boxes():
    table = TABLE | {"z": ["1.0", "-1.0", "0.5", "2.0", "-2.0", "0.0", "1.5", "-0.5"]}
    with pytest.raises(hf.NoEnclosureError, match="enclosing box") as refusal:
        hf.fit("y ~ x + z", table, {"x": "offset:9", "z": 0.001}, method="gay")
    assert refusal.value.columns == ("x",)


@pytest.mark.parametrize("spec", ["outliers:3,{}", "offset:{}@batch"])
def test_shrinking_the_sizes_as_advised_gives_a_bound(spec):
    with pytest.raises(hf.NoEnclosureError) as refusal:
        hf.fit("y ~ x", TABLE, {"x": spec.format(20)}, method="fast")
    smaller = spec.format(20 / refusal.value.shrink)
    assert np.isfinite(hf.fit("y ~ x", TABLE, {"x": smaller}, method="fast").coef.hi).all()


def test_the_plot_has_boxes_with_and_without_ties_and_a_band_at_true_values():
    model = hf.fit(
        "y ~ x", TABLE, {"x": "offset:0.25@batch+0.05", "y": "outliers:1,3+0.1"}, method="fast"
    )
    ax = model.plot()
    band, own, wide = (each.get_paths()[0].vertices for each in ax.collections)
    plt.close(ax.figure)
    assert np.ptp(own, axis=0) == pytest.approx([0.1, 0.2])
    assert np.ptp(wide, axis=0) == pytest.approx([0.6, 6.2])
    at = model.predict({"x": [band[:, 0].max()]}, "exact")[0]
    assert band[:, 1].max() == pytest.approx(at.hi)
    assert "true value" in ax.get_xlabel()
