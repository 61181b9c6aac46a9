"""What the command and Python say beside their figures."""

import json
import pickle

import numpy as np
import pytest

import hullfit as hf
from hullfit.cli import main

TABLE = {"x": [1, 2, 3, 4, 5, 6], "y": ["2.1", "3.9", "6.2", "7.8", "10.1", "12.2"]}


def words(result):
    return " ".join(str(result).split())


def saved(path, columns):
    lines = [columns, *zip(*columns.values(), strict=True)]
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines), encoding="utf-8")
    return str(path)


@pytest.mark.parametrize("spec", ["0.1", "random:0.1"])
def test_notes_on_new_rows_stand_under_every_answer(spec, tmp_path):
    new = tmp_path / "new.csv"
    new.write_text("Readings of March\n\nx,y\n2.5,5.0\n3.5,7.0\n", encoding="utf-8")
    model = hf.fit("y ~ x", TABLE, {"x": "exact", "y": spec}, method="fast")
    check = model.check("y > 0", at=new)
    for answer in model.predict(new), model.confidence(at=new), model.invert(new, "x"), check:
        for each in answer, pickle.loads(pickle.dumps(answer)):
            assert "Notes on the new rows" in words(each)
            assert "row 3 of new.csv" in words(each._repr_html_())
    assert "Notes" not in words(model.predict({"x": 3}))
    assert not model.notes


@pytest.mark.parametrize(("weights", "rows"), [([0] * 6, "0 rows"), ([0, 0, 2, 0, 0, 0], "1 row")])
@pytest.mark.parametrize("exact_fit", [False, True])
def test_weights_of_zero_are_blamed_and_no_term_is(weights, rows, exact_fit):
    with pytest.raises(hf.NoEnclosureError, match=f"2 coefficients, .* above 0 in {rows},") as got:
        hf.fit("y ~ x", TABLE, weights=weights, exact_fit=exact_fit)
    assert "drop" not in str(got.value)


def test_an_expression_with_no_worst_case_leaves_the_others_theirs(tmp_path, capsys):
    x = np.arange(200) / 20
    table = {"x": x, "y": 3 + x / 8}
    model = hf.fit("y ~ x", table, {"x": "exact", "y": "random:0.5"}, method="fast")
    bounds, alone = model.bound(["1 / x", "x"]), model.bound("x")[0]
    assert (bounds["x"].worst_lo, bounds["x"].worst_hi) == (alone.worst_lo, alone.worst_hi)
    assert (bounds[0].worst_lo, bounds[0].worst_hi) == (-np.inf, np.inf)
    assert "without a value" in words(bounds)
    assert len(bounds.worst_case.witness("x", "lo")["y"]) == 200
    with pytest.raises(hf.InputError, match="no witness"):
        bounds.worst_case.witness("1 / x", "lo")
    assert model.bound(["1 / x", "log(x)"]).worst_case is None

    options = "--error=x=exact --error=y=random:0.5 --method=fast --bound=1/x --bound=2*x --json"
    assert main(["fit", saved(tmp_path / "data.csv", table), "y ~ x", *options.split()]) == 0
    first, second = json.loads(capsys.readouterr().out)["bounds"]
    assert first["worst_case"] is None
    assert second["worst_case"]["lo"] == pytest.approx(2 * alone.worst_lo)


@pytest.mark.parametrize("expression", ["1 / (Intercept - {})", "log(Intercept - {})"])
def test_a_refusal_claims_no_rank_that_is_only_probable(expression):
    x = np.random.default_rng(3).choice([-1.0, 1.0], (6, 20_000))
    table = {f"x{j}": x[0] + 0.3 * x[j] for j in range(1, 6)} | {"y": x[1] + x[0]}
    for spec, rank in ("random:0.15", "undecided"), ("random:0.01", "full"):
        model = hf.fit("y ~ .", table, spec, method="fast", only=["Intercept"])
        with pytest.raises(hf.NoEnclosureError) as refusal:
            model.bound(expression.format(model.coef.estimate[0]))
        assert refusal.value.rank == rank


def test_a_refutation_by_a_tie_quotes_the_tie():
    model = hf.fit("y ~ 0 + x", {"x": [1], "y": ["0.05"]}, {"x": "exact", "y": "0.05"})
    assert "x is 0.1 or more" in words(model.check("x < 0.1"))


@pytest.mark.parametrize(("label", "is_noted"), [("=5", True), ("5ish", False)])
def test_an_apostrophe_in_a_saved_table_is_announced(label, is_noted, tmp_path, capsys):
    data = saved(tmp_path / "data.csv", TABLE | {"g": ["<5", label] * 3})
    options = ["--method=fast", "--check=x < 0", f"--counterexample={tmp_path / 'broken.csv'}"]
    assert main(["fit", data, "y ~ x + C(g)", *options]) == 1
    assert (f"'{label}' got a leading apostrophe" in words(capsys.readouterr().err)) == is_noted


def test_the_page_names_each_table_of_new_rows(tmp_path, monkeypatch):
    monkeypatch.setattr("hullfit.report.page.fit_plots", lambda results: [])
    monkeypatch.setattr("hullfit.report.page._diagnostics", lambda regression: [])
    for name in "xy":
        (tmp_path / f"{name}.csv").write_text(f"About {name} in May\n\n{name},k\n2.5,1\n3.5,2\n")
    model, page = hf.fit("y ~ x", TABLE, {"x": "exact"}, method="fast"), tmp_path / "page.html"
    model.to_html(page, at=tmp_path / "x.csv", invert=tmp_path / "y.csv", solve_for="x")
    for phrase in "row 3 of x.csv", "row 3 of y.csv", "SHA-256 of the readings":
        assert phrase in page.read_text(encoding="utf-8")


def test_a_lag_can_be_given_by_the_name_that_a_refusal_offers():
    model = hf.fit("y ~ lag(x) + lag(y, 2)", TABLE, "exact")
    row = {"lag(x, 1)": "4.5", "lag(y, 2)": "7"}
    typed = model.predict(",".join(map("=".join, row.items())))
    assert typed.estimate == model.predict(row).estimate
