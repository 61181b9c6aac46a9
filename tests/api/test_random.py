"""Random errors as users meet them: marked as probable everywhere, with the worst case beside."""

import json
import pickle
import re
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import hullfit as hf
from hullfit.cli import main
from hullfit.methods.joint import joint_range

X = np.arange(300) / 30
DATA = {"x": X, "y": np.round(3 + 2 * X + np.sin(7 * X), 2)}
ERRORS = {"x": "random:0.02", "y": "random:0.5+0.01"}
CERTAIN = re.compile(r"guaranteed|(?<!not )proved(?!\": false)", re.IGNORECASE)


@pytest.fixture(scope="module")
def model():
    return hf.fit("y ~ x", DATA, ERRORS, method="fast")


def test_the_worst_case_is_that_of_the_box_and_the_range_lies_between(model):
    box = hf.fit("y ~ x", DATA, {"x": 0.02, "y": 0.51}, method="fast").coef
    steady = hf.fit("y ~ x", DATA, {"x": "exact", "y": 0.01}, method="fast").coef
    coef = model.coef
    assert (coef.probability, coef.worst_case.probability) == (0.99, 1)
    assert (box.probability, box.worst_case) == (1, None)
    assert coef.worst_case.lo == pytest.approx(box.lo, rel=1e-9)
    assert (np.diff([box.lo, coef.lo, steady.lo, steady.hi, coef.hi, box.hi], axis=0) > 0).all()
    surer = hf.fit("y ~ x", DATA, ERRORS, method="fast", probability=0.9999).coef
    assert (surer.hi > coef.hi).all()


@pytest.mark.parametrize("spec", ["random:0.1", "random:1%+0.1", "random:sig:2+offset:0.1"])
def test_the_witnesses_of_the_worst_case_attain_its_inner_bounds(spec):
    few = {name: values[30::40] for name, values in DATA.items()}
    coef = hf.fit("y ~ log(x)", few, spec).coef
    again = hf.fit("y ~ log(x)", coef.worst_case.witness(1, "hi"), "exact").coef
    assert coef.worst_case.inner_hi[1] <= again.hi[1]
    assert again.lo[1] <= coef.hi[1] == coef.worst_case.hi[1]


@pytest.mark.parametrize("method", ["gay", "normal"])
def test_the_classic_methods_give_the_worst_case(method):
    model = hf.fit("y ~ x", DATA, ERRORS, method=method)
    assert (model.coef.lo == model.coef.worst_case.lo).all()
    assert "enclosing box" in " ".join(model.summary().split())


def test_a_kink_leaves_the_worst_case_and_its_budget():
    model = hf.fit("y ~ abs(x - 2)", DATA, ERRORS, method="fast")
    assert "no narrower range" in " ".join(model.summary().split())
    assert model.error_budget().filter(like="x").to_numpy().min() > 0


@pytest.mark.parametrize("probability", [0, 1, 99, -0.5, np.nan, "0.9", None, True])
def test_a_probability_must_lie_between_0_and_1(probability):
    with pytest.raises(hf.InputError, match="between 0 and 1"):
        hf.fit("y ~ x", DATA, ERRORS, probability=probability)


def test_nothing_is_attained(model):
    coef = model.coef
    for name in ("inner_lo", "inner_hi", "excess", "reached"):
        with pytest.raises(hf.InputError, match="worst_case"):
            getattr(coef, name)
    for method in (coef.witness, coef.form_witness):
        with pytest.raises(hf.InputError, match=r"probability 0\.99"):
            method("x", "lo")
    row = model.to_frame().loc["x"]
    assert list(row.index) == ["estimate", "lo", "hi", "probability", "worst_lo", "worst_hi"]
    assert (row.lo, row.worst_hi) == (coef["x"].lo, coef.worst_case.hi[1])


def test_the_three_verdicts(model):
    lo = model.coef["x"].lo
    for claim in ("x > 0", f"x > {lo - 1e-9}"):
        assert (model.check(claim).verdict, bool(model.check(claim))) == ("probable", True)
    doubtful, false = model.check(f"x > {lo + 1e-9}"), model.check("x > 2.5")
    assert (doubtful.verdict, bool(doubtful), doubtful.counterexample) == ("undecided", False, None)
    assert false.verdict == "refuted"
    assert list(false.counterexample["x"]) == list(X)
    assert abs(false.counterexample["y"] - DATA["y"]).max() <= 0.01 + 1e-12


def test_the_rows_of_a_claim_share_the_risk_but_its_sides_do_not(model):
    slope, near = model.coef["x"], model.predict({"x": [9.0]})[0]
    assert model.check(f"{slope.lo - 1e-9} < x < {slope.hi + 1e-9}")
    assert model.check(f"y < {near.hi + 1e-9}", at={"x": [9.0]})
    assert not model.check(f"y < {near.hi + 1e-9}", at={"x": [9.0, 1, 2, 3]})
    stricter = hf.fit("y ~ x", DATA, ERRORS, method="fast", probability=0.9975)
    assert model.check(
        f"y < {stricter.predict({'x': [9.0]}).hi[0] + 1e-9}", at={"x": [9.0, 1, 2, 3]}
    )


def test_a_new_rows_own_random_error_is_covered_whole(model):
    wide, sharp = (model.predict({"x": [5]}, errors)[0] for errors in ("random:1", "exact"))
    assert wide.hi - sharp.hi >= model.coef["x"].lo


def test_the_margin_is_probable(model):
    margin = model.check("x > 1.9", margin=True).margin
    assert margin.proved is None
    assert 1 < margin.probable < 10
    assert not CERTAIN.search(repr(margin))
    assert pickle.loads(pickle.dumps(margin)) == margin


def test_the_budget_is_by_part_and_counts_what_cancels(model):
    shares = model.error_budget().loc["x"]
    assert shares.sum() == pytest.approx(1)
    steady = hf.fit("y ~ x", DATA, {"x": "exact", "y": 0.01}, method="fast").coef["x"]
    whole = model.coef["x"]
    assert shares["y (0.01)"] == pytest.approx(
        (steady.hi - steady.lo) / (whole.hi - whole.lo), rel=0.1
    )
    assert shares.idxmax() == "y (random:0.5)"


def test_pickles_keep_the_probability(model):
    for kept in (model, model.coef, model.check("x > 1"), model.check("x > 3")):
        assert repr(pickle.loads(pickle.dumps(kept))) == repr(kept)
    new = {"x": [11]}
    assert repr(pickle.loads(pickle.dumps(model)).predict(new)) == repr(model.predict(new))


def test_a_dask_frame_gives_the_same_ranges():
    dd = pytest.importorskip("dask.dataframe")
    errors, frame = {"x": "random:1%", "y": "random:0.5"}, pd.DataFrame(DATA)
    whole, cut = (
        hf.fit("y ~ x", each, errors, method="fast").coef
        for each in (frame, dd.from_pandas(frame, 3))
    )
    assert cut.hi == pytest.approx(whole.hi, rel=1e-9)


def test_no_output_calls_it_certain(model, tmp_path, capsys):
    path, page = tmp_path / "line.csv", tmp_path / "page.html"
    pd.DataFrame(DATA).to_csv(path, index=False)
    words = ["fit", str(path), "y ~ x", "--error", "*=random:0.1", "--method", "fast"]
    words += ["--probability", "0.95", "--check", "x > 1.9", "--predict", str(path)]
    assert main([*words, "--html", str(page)]) == 0
    texts = [capsys.readouterr().out, page.read_text(encoding="utf-8")]
    assert main([*words, "--json", "--margin"]) == 0
    texts.append(capsys.readouterr().out)
    texts += [repr(each) for each in (model, model.coef, model.coef[0], model.check("x > 1"))]
    for text in texts:
        assert not CERTAIN.search(text)
        assert "Not drawn" not in text
        assert all(word in text.lower() for word in ("probability", "worst"))
    document = json.loads(texts[2], parse_float=Fraction)
    assert document["probability"] == Fraction("0.95")
    assert document["claims"][0]["verdict"] == "probable"
    for entry in (document["coefficients"][1], document["forecasts"][0]):
        assert entry["worst_case"]["lo"] < entry["lo"] < entry["hi"] < entry["worst_case"]["hi"]
        assert entry["inner_lo"] is entry["excess"] is None


@pytest.mark.parametrize(
    ("draw", "terms"),
    [(hf.plots.coefficients, ()), (hf.plots.forecast, ()), (hf.plots.joint, (0, 1))],
)
def test_each_plot_names_the_probability_and_the_worst_case(model, draw, terms):
    ax = draw(model, *terms, ax=Figure().subplots())
    labels = " ".join(text.get_text() for text in ax.get_legend().get_texts())
    assert "probability ≥ 0.99" in labels
    assert "worst case" in labels


@pytest.mark.parametrize(("errors", "ranges"), [({"y": "random:0.5"}, 26), ({1: "random:0.02"}, 2)])
def test_the_polygon_trusts_no_direction_that_comes_from_a_noisy_record(errors, ranges):
    x = np.tile(X, 10)
    table = np.column_stack([np.ones(len(x)), x]), 3 + 2 * x
    polygon = np.array(joint_range(hf.lstsq(*table, "fast", errors=errors), 0, 1).outer, float)
    apart = hf.lstsq(*table, "fast", errors=errors, probability=1 - 0.01 / ranges).coef
    assert polygon.min(axis=0) == pytest.approx(apart.lo, abs=1e-9)
    assert polygon.max(axis=0) == pytest.approx(apart.hi, abs=1e-9)
    assert (len(polygon) == 4) == (ranges == 2)


def test_an_expression_without_a_worst_case_does_not_just_blame_the_columns():
    wide = hf.fit("y ~ x", DATA, {"x": "exact", "y": "random:8"}, method="fast")
    assert wide.coef.worst_case.lo[1] < 0 < wide.coef.lo[1]
    assert "an expression without a value" in " ".join(str(wide.bound("1/x")).split())


@pytest.mark.parametrize(
    ("formula", "weights", "named"),
    [("y ~ x", None, []), ("y ~ x + lag(y)", "1/y**2", ["y"]), ("y ~ days(t)", None, ["t"])],
)
def test_a_note_names_each_column_whose_random_errors_count_as_plain(formula, weights, named):
    table = DATA | {"t": pd.date_range("2020-01-01", periods=len(X))}
    errors = ERRORS | {"t": "random:1 h"}
    notes = hf.fit(formula, table, errors, weights=weights, method="fast").notes
    assert re.findall(r"errors of '(\w+)' are taken at their worst", " ".join(notes)) == named
