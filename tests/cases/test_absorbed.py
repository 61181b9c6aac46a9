"""`y ~ x | firm + year` beside the same model with dummies, for every question."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.cli import main
from hullfit.methods.fast import preconditioner
from hullfit.methods.inner import vertices
from hullfit.regression.rows import absorbed
from tests.rational import lstsq

ABSORBED, DUMMIES = "y ~ x + z | firm + year", "y ~ x + z + C(firm) + C(year)"


def panel(rows=60, firms=8, seed=0):
    random = np.random.default_rng(seed)
    firm, year = random.integers(0, firms, rows), random.integers(2001, 2005, rows)
    x, z = random.normal(size=rows) + firm % 5, random.normal(size=rows) + year % 3
    y = 2 * x - z + firm % 7 + random.normal(size=rows)
    columns = {"x": x.round(2), "z": z.round(2), "y": y.round(1), "w": 1 + firm % 3 + year % 2}
    columns["shift"] = random.integers(0, 3, rows)
    return pd.DataFrame(columns | {"firm": [f"f{k}" for k in firm], "year": year})


@pytest.fixture
def too_many_levels(monkeypatch):
    monkeypatch.setattr(absorbed, "MOST_COLUMNS", 0)


def assert_alike(ours, theirs, names=(0,), tol=2e-3):
    """Each holds what the other attains, and ours is as narrow."""
    for name in names:
        one, other = ours[name], theirs[name]
        assert one.lo <= other.inner_lo <= other.inner_hi <= one.hi
        assert other.lo <= one.inner_lo <= one.inner_hi <= other.hi
        assert one.estimate == pytest.approx(other.estimate, rel=1e-9)
        assert one.excess <= tol


@pytest.mark.parametrize(
    ("formula", "dummies", "options"),
    [
        (ABSORBED, DUMMIES, {}),
        (ABSORBED, DUMMIES, {"weights": "w"}),
        (ABSORBED, DUMMIES, {"errors": {"x": "gain:0.1%+offset:3+digits"}}),
        ("y ~ 0 + x + z | C(firm) + shift + year", f"{DUMMIES} + C(shift)", {}),
        ("y ~ x + log(z + 9) | firm", "y ~ x + log(z + 9) + firm", {}),
        ("y ~ x + C(year) | firm", "y ~ x + C(year) + firm", {}),
    ],
)
def test_the_ranges_are_those_of_the_dummies(formula, dummies, options, too_many_levels):
    model = hf.fit(formula, panel(), **options)
    assert "Intercept" not in model.names
    assert_alike(model.coef, hf.fit(dummies, panel(), method="fast", **options).coef, model.names)


@pytest.mark.parametrize("crossed", ["firm:year", "firm^year", "firm*year"])
def test_an_interaction_has_a_level_for_each_pair_that_occurs(crossed):
    table = panel().assign(both=lambda t: t.firm + t.year.astype(str))
    dummies = hf.fit("y ~ x + both", table, method="fast")
    assert_alike(hf.fit(f"y ~ x | {crossed}", table).coef, dummies.coef, ["x"])


@pytest.mark.parametrize("unit", [2.0**900, 2.0**-900])
def test_the_unit_of_a_column_does_not_matter(unit, too_many_levels):
    plain = hf.fit(ABSORBED, panel(), {"x": 0.005}).coef["x"]
    scaled = hf.fit(ABSORBED, panel().eval(f"x = x * {unit}"), {"x": 0.005 * unit}).coef["x"]
    assert [scaled.lo * unit, scaled.hi * unit] == pytest.approx([plain.lo, plain.hi], rel=1e-4)


def test_a_witness_attains_its_inner_bound_exactly(too_many_levels):
    coef = hf.fit("y ~ x | firm", panel(30, 4), {"x": 0.1}).coef
    table = coef.witness("x", "hi")
    X = np.column_stack([table["x"], pd.get_dummies(table["firm"]).to_numpy(int)])
    assert Fraction(coef.inner_hi[0]) <= lstsq(X, table["y"])[0] <= Fraction(coef.hi[0])
    again = hf.fit("y ~ x | firm", table, "exact").coef
    assert again.lo[0] == pytest.approx(coef.inner_hi[0], rel=1e-11)


def test_an_offset_for_each_firm_costs_nothing(too_many_levels):
    plain = hf.fit(ABSORBED, panel()).coef
    errors = {"x": "digits+offset:50@firm", "y": "digits+offset:9@year"}
    shifted = hf.fit(ABSORBED, panel(), errors).coef
    assert_alike(shifted, plain, ["x", "z"])


def test_more_levels_than_a_term_may_have():
    table = panel(4000, 2500)
    with pytest.raises(hf.InputError, match=r"absorb it, as in `y ~ x \| firm`"):
        hf.fit("y ~ x + C(firm)", table)
    within = table[["x", "y"]] - table.groupby("firm")[["x", "y"]].transform("mean")
    coef = hf.fit("y ~ x | firm", table).coef
    assert coef.estimate[0] == pytest.approx(within.x @ within.y / (within.x @ within.x))
    assert coef.reached.all()


def test_missing_levels_are_dropped_on_request_and_a_dot_leaves_the_categories_out():
    table = panel().drop(columns=["w", "shift"])
    table.loc[3, "firm"] = None
    with pytest.raises(hf.InputError, match="firm"):
        hf.fit(ABSORBED, table)
    model = hf.fit("y ~ . | firm + year", table, drop_missing=True)
    assert (model.names, model.dropped) == (["x", "z"], 1)


@pytest.mark.parametrize(
    ("formula", "errors", "message"),
    [
        ("y ~ x + size | firm", None, "leave nothing of size"),
        ("y ~ x + age | firm + year", "exact", "leave nothing of age"),
        ("y ~ x + I(x + size) | firm", "exact", r"x and I\(x \+ size\) are dependent"),
        ("y ~ x + z | firm", {"x": 2}, "errors in x are as large .* shrink by a factor"),
    ],
)
def test_a_refusal_names_the_predictor(formula, errors, message, too_many_levels):
    table = panel().assign(size=lambda t: t.firm.str[1].astype(int) ** 2 * 7.5)
    with pytest.raises(hf.NoEnclosureError, match=message):
        hf.fit(formula, table.assign(age=table.year - table["size"]), errors)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ 1 | firm", "no term before the bar"),
        ("~ x | firm", "needs a response"),
        ("y ~ x | 0", "needs categories"),
        ("y ~ x | log(z)", "only columns can be absorbed"),
        ("y ~ x | firm | year", "out of place"),
        ("y ~ x | frim", "Did you mean 'firm'"),
    ],
)
def test_formulas_that_are_refused(formula, message):
    with pytest.raises(hf.InputError, match=message):
        hf.fit(formula, panel())


def test_forecasts_at_known_levels():
    new = {"x": ["1.5"], "z": ["0.2"], "firm": ["f3"], "year": [2002]}
    model, dummies = hf.fit(ABSORBED, panel()), hf.fit(DUMMIES, panel())
    assert_alike(model.predict(new), dummies.predict(new))
    assert model.check(f"y > {dummies.predict(new).lo[0] - 0.01}", at=new)
    assert np.allclose(model.error_budget(new), dummies.error_budget(new))
    assert np.allclose(model.error_budget(), dummies.error_budget().loc[["x", "z"]])


def test_no_forecast_joins_levels_that_the_table_never_links():
    table = panel().assign(year=lambda t: t.year + 10 * (t.firm > "f3"))
    model = hf.fit(ABSORBED, table)
    new = {"x": [1, 1], "z": [0, 0], "firm": ["f1", "f1"], "year": [2002, 2012]}
    with pytest.raises(hf.InputError, match=r"At row 2.*do not determine"):
        model.predict(new)


@pytest.mark.parametrize("options", [{"prec": 80}, {"method": "gay"}, {"errors": "random:0.01"}])
def test_what_needs_real_dummies_gets_them(options):
    options = {"method": "fast"} | options
    ours = hf.fit("y ~ x | firm", panel(30, 4), **options).coef
    theirs = hf.fit("y ~ x + firm", panel(30, 4), **options).coef["x"]
    assert len(ours) == 1
    assert [ours.lo[0], ours.hi[0]] == pytest.approx([theirs.lo, theirs.hi], rel=2e-3)


def test_ratios_and_statistics_need_no_dummies(monkeypatch):
    asked = ["x / z", "t(x)", "se(z)", "sigma()"]
    theirs = hf.fit(DUMMIES, panel(), method="fast").bound([*asked, "r2()"])
    assert_alike(hf.fit(ABSORBED, panel(), method="fast").bound(["r2()"]), [theirs[4]], tol=1)
    monkeypatch.setattr(absorbed, "MOST_COLUMNS", 0)
    assert_alike(hf.fit(ABSORBED, panel()).bound(asked), theirs, range(4), tol=1)


def test_without_dummies_random_errors_are_said_to_be_at_their_worst(too_many_levels):
    model, worst = (hf.fit(ABSORBED, panel(), {"y": spec}) for spec in ("random:0.1", 0.1))
    assert model.coef.hi == pytest.approx(worst.coef.hi, rel=1e-4)
    assert "random errors are taken at their worst" in model.summary()


def test_with_too_many_levels_such_questions_are_refused(too_many_levels):
    model = hf.fit(ABSORBED, panel())
    for question in (
        lambda: model.predict(panel().head(1)),
        model.diagnose,
        lambda: model.bound("r2()"),
        lambda: hf.fit(ABSORBED, panel(), exact_fit=True),
        lambda: hf.fit(ABSORBED, panel(), prec=80),
        lambda: hf.fit(ABSORBED, panel(), method="gay"),
    ):
        with pytest.raises(hf.InputError, match="needs a column for each absorbed level"):
            question()


@pytest.mark.parametrize("errors", [None, {"x": 0.2}])
def test_a_pickle_keeps_the_categories(errors):
    model = hf.fit("y ~ x | firm", panel(), errors, weights="w", tol=0.01)
    check = model.check(f"x > {model.coef.inner_lo[0] + 1e-4}")
    again, same = pickle.loads(pickle.dumps([model, check]))
    assert again.summary() == model.summary()
    assert again.check(check.claim).verdict == same.verdict == "refuted"
    assert list(same.counterexample["firm"]) == list(panel().firm)


@pytest.mark.parametrize("expression", ["x / z", "sigma()"])
def test_a_pickled_witness_does_not_depend_on_the_demeaning(
    expression, too_many_levels, monkeypatch
):
    monkeypatch.setattr(vertices, "_MOST_SEARCHED_ENTRIES", 0)
    bounds = hf.fit(ABSORBED, panel(), method="fast").bound(expression)
    table, stored = bounds.witness(0, "hi"), pickle.dumps(bounds)
    # Other last bits can turn a slope, or move a column's peak past a power of two.
    monkeypatch.setattr(preconditioner, "column_exponents", lambda *_: np.array([0, 3, 6]))
    again = pickle.loads(stored).witness(0, "hi")
    assert all(np.array_equal(again[name], table[name]) for name in "xzy")


def test_the_command_line(tmp_path, capsys):
    panel().to_csv(path := str(tmp_path / "panel.csv"), index=False)

    def report(formula):
        assert main(["fit", path, formula, "--json", "--method", "fast"]) == 0
        return json.loads(capsys.readouterr().out)

    ours, theirs = report(ABSORBED), report(DUMMIES)
    assert (ours["absorbed"], theirs["absorbed"]) == (["firm", "year"], [])
    errors = [each["standard_error"] for each in theirs["coefficients"][-2:]]
    assert [each["standard_error"] for each in ours["coefficients"]] == pytest.approx(errors)


@pytest.mark.parametrize("codes", [("007", "7"), ("1.1", "1.10"), ("100", "1E2")])
def test_codes_that_are_one_number_are_merged_with_a_note(codes):
    def notes(first, second):
        table = {"x": [1, 2, 4, 1, 3, 4], "y": [1, 2, 4, 3, 5, 7]}
        table["firm"] = [first, first, second, second, "9", "9"]
        return " ".join(hf.fit("y ~ x | firm", table, "exact").notes)

    assert f"{codes[0]!r} and {codes[1]!r}, which are the same number" in notes(*codes)
    assert not notes(*(f"f{code}" for code in codes))
    assert not notes(codes[0], "8")


def test_a_column_on_both_sides_of_the_bar_is_named_as_such():
    with pytest.raises(hf.InputError, match="'year' is a category as well as a number"):
        hf.fit("y ~ x:year | year", panel())
