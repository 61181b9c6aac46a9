"""`hf.fit` from a table to a verified claim."""

import itertools
import subprocess
import sys
from fractions import Fraction
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.api.arguments import ReadKeywords
from hullfit.sources import passes
from hullfit.tables import ReadOptions
from tests import rational
from tests.data import EXAMPLES, shared_file

CEMENT = EXAMPLES / "cement.csv"
NEW = {"x1": [10, 20], "x2": [50, 30]}


@pytest.fixture(scope="module")
def cement():
    return hf.fit("y ~ x1 + x2", CEMENT, tol=0.2)


def design(table, *columns):
    return np.column_stack([np.ones(len(table[columns[0]]), int), *(table[c] for c in columns)])


def refit(table):
    return rational.lstsq(design(table, "x1", "x2"), table["y"])


def assert_within_cement(table):
    printed = pd.read_csv(CEMENT, dtype=str)
    for name, radius in (("x1", F("0.5")), ("x2", F("0.5")), ("y", F("0.05"))):
        assert (abs(table[name] - rational.fractions(printed[name])) <= radius).all()


def calibration(degree, **options):
    x = np.linspace(10, 20, 21)
    data = {"x": x, "y": np.round(1 + 0.5 * x + 0.02 * x**2 + 0.01 * np.sin(3 * x), 3)}
    formula = "y ~ x" + "".join(f" + I(x**{k})" for k in range(2, degree + 1))
    return hf.fit(formula, data, {"x": "0.005", "y": "0.0005"}, **options)


def test_cement_holds_the_attained_ranges(cement):
    assert cement.names == ["Intercept", "x1", "x2"]
    assert (cement.coef.lo <= [49.27016543, 1.30931482, 0.59538213]).all()
    assert (cement.coef.hi >= [55.64831901, 1.64224905, 0.73080497]).all()
    frame = cement.to_frame()
    assert list(frame.index) == cement.names
    assert (frame.lo <= frame.inner_lo).all()
    assert "x1, x2: ±0.5" in cement.summary()


def test_a_witness_is_a_table_of_measured_values(cement):
    lowest = cement.coef.witness(1, "lo")
    assert_within_cement(lowest)
    assert cement.coef.lo[1] <= refit(lowest)[1] <= cement.coef.inner_lo[1]
    witness = cement.coef.witness(1, "hi")
    assert_within_cement(witness)
    assert cement.coef.inner_hi[1] <= refit(witness)[1] <= cement.coef.hi[1]


@pytest.mark.parametrize("degree", [2, 3, 4])
def test_calibration_curves_are_sharp(degree):
    coef = calibration(degree, tol=0.005).coef
    assert coef.excess.max() <= 0.005
    witness = coef.witness(degree, "lo")
    powers = np.column_stack([witness["x"] ** k for k in range(degree + 1)])
    assert coef.lo[degree] <= rational.lstsq(powers, witness["y"])[degree] <= coef.inner_lo[degree]


def test_a_quintic_has_a_finite_bound():
    coef = calibration(5, method="fast").coef
    assert np.isfinite([coef.lo, coef.hi]).all()


@pytest.mark.parametrize("prec", [None, 80])
@pytest.mark.parametrize("method", ["fast", "auto"])
def test_shared_errors_hold_every_sampled_table_and_forecast(method, prec):
    x, y, r = (
        rational.fractions(["1", "2", "3.5", "5"]),
        rational.fractions([2, 3, 7, 6]),
        F("0.03"),
    )
    errors = {"x": r, "y": "exact"}
    model = hf.fit(
        "I(y/x) ~ x + I(x**2)", {"x": x, "y": y}, errors, method=method, prec=prec, tol=0.05
    )
    forecast = model.predict({"x": ["4"]})
    for shifts in itertools.product([-r, r / 3, r], repeat=4):
        moved = x + shifts
        b = rational.lstsq(np.column_stack([moved**k for k in range(3)]), y / moved)
        assert model.coef.interval.contains(b).all()
        for at in (4 - r, 4 + r):
            assert forecast.interval.contains(b @ [1, at, at**2]).all()


def test_blocks_that_split_the_rows_unevenly_agree(monkeypatch):
    whole = calibration(3, method="fast").coef
    monkeypatch.setattr(passes, "block_rows", lambda width: 8)
    monkeypatch.setattr("hullfit.regression.rows.source._MOST_KEPT_ENTRIES", 0)
    split = calibration(3, method="fast").coef
    np.testing.assert_allclose([split.lo, split.hi], [whole.lo, whole.hi], rtol=1e-6)
    assert (split.witness(1, "hi")["x"] == whole.witness(1, "hi")["x"]).all()


@pytest.mark.parametrize(
    ("name", "formula", "errors", "published_excess"),
    [
        ("anderson", "y ~ x2 + x3 + I(x2**2)", None, 1.057),
        ("spray", "log(y) ~ log(x1) + log(x2) + log(x3)", {"x2": 50, "x3": "0.005"}, 0.316),
    ],
)
def test_gays_problems_run_from_their_raw_files(name, formula, errors, published_excess):
    model = hf.fit(formula, shared_file(f"gay/{name}.csv"), errors, method="fast")
    assert 0 < model.coef.excess.max() < published_excess


def test_a_dummy_trap_names_its_columns():
    data = {"y": [1, 2, 4, 3, 5], "x": [1.0, 5.5, 2, 9, 4], "m": [1, 0, 1, 0, 0]}
    with pytest.raises(hf.NoEnclosureError) as refusal:
        hf.fit("y ~ x + m + f", data | {"f": [0, 1, 0, 1, 1]})
    assert set(refusal.value.columns) == {"Intercept", "m", "f"}


def test_forecasts_are_far_narrower_than_the_coefficient_box(cement):
    forecast, exact_rows = cement.predict(NEW), cement.predict(NEW, "exact")
    boxed = (design(NEW, "x1", "x2") @ cement.coef.interval).width
    assert (exact_rows.hi - exact_rows.lo < boxed / 3).all()
    assert (forecast.hi > exact_rows.hi).all()
    row = design(forecast.form_witness(1, "hi"), "x1", "x2")[0]
    assert forecast.inner_hi[1] <= row @ refit(forecast.witness(1, "hi")) <= forecast.hi[1]


def test_estimates_are_those_of_the_midpoint_data_however_wide_the_errors():
    formula = "log(y) ~ log(x2) + x1 + I(x1**2)"
    wide, exact = (hf.fit(formula, CEMENT, spec, method="fast") for spec in ("3%", "exact"))
    np.testing.assert_allclose(wide.coef.estimate, exact.coef.estimate, rtol=1e-10)
    np.testing.assert_allclose(wide.predict(NEW).estimate, exact.predict(NEW).estimate, rtol=1e-10)


def test_a_footer_is_skipped_in_the_fitted_file_only(tmp_path):
    (tmp_path / "data.csv").write_text("x;y\n1,0;2,1\n2,0;3,9\n3,0;6,2\nTotal;12,2\n")
    (tmp_path / "new.csv").write_text("x\n1,5\n2,5\n")
    model = hf.fit("y ~ x", tmp_path / "data.csv", delimiter=";", decimal=",", skip_footer=1)
    assert len(model.predict(tmp_path / "data.csv")) == 3
    assert np.diff(model.predict(tmp_path / "new.csv").estimate) == pytest.approx([2.05])
    with pytest.raises(hf.InputError, match="Did you mean 'errors'"):
        hf.fit("y ~ x", tmp_path / "data.csv", error=1)


def test_proved_claims(cement):
    check = cement.check("0.4 < x1 - x2 <= 1.5")
    assert check
    assert (check.verdict, check.counterexample, check.margin) == ("proved", None, None)
    assert check.bounds.lo[0] > 0.4
    assert cement.check("2*y > 180", at=NEW).verdict == "proved"


def test_a_counterexample_survives_a_csv_file(cement, tmp_path):
    check = cement.check("1 < x1 < 1.6")
    assert (check.verdict, bool(check)) == ("refuted", False)
    check.counterexample.to_csv(tmp_path / "out.csv")
    saved = pd.read_csv(tmp_path / "out.csv", dtype=str)
    table = {name: rational.fractions(saved[name]) for name in saved}
    assert_within_cement(table)
    assert refit(table)[1] >= F("1.6")
    for data in (tmp_path / "out.csv", check.counterexample):
        assert hf.fit("y ~ x1 + x2", data, "exact").check("x1 >= 1.6")


def test_a_counterexample_keeps_categories_and_weights_and_spares_the_input(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text("y,x,s,w\n1.1,1.0,a,1\n2.3,2.0,b,2\n2.9,3.0,a,3\n4.4,4.0,b,1\n5.0,5.0,a,2\n")
    model = hf.fit("y ~ x + s", path, weights="w")
    claim = f"s[T.b] < {model.coef.estimate[1] + 0.01:.3f}"
    table = model.check(claim).counterexample
    assert hf.fit("y ~ x + s", table, "exact", weights="w").check(claim.replace("<", ">"))
    with pytest.raises(hf.InputError, match="it is an input"):
        table.to_csv(path)


def test_a_refuted_forecast_gives_its_row(cement):
    check = cement.check("y < 103", at=NEW)
    assert (check.verdict, check.row) == ("refuted", 1)
    row = design(check.counterexample.at, "x1", "x2")[0]
    assert abs(row - [1, 20, 30]).max() <= F(1, 2)
    assert row @ refit(check.counterexample) >= 103


def test_a_weak_method_leaves_a_close_claim_undecided():
    assert hf.fit("y ~ x1 + x2", CEMENT, method="fast").check("x1 < 1.65").verdict == "undecided"


def test_the_margin_of_a_mean_is_known_exactly():
    model = hf.fit("y ~ 1", {"y": [2, 3, 4]}, "0.4")
    margin = model.check("Intercept > 2", margin=True).margin
    assert F("2.47") <= margin.proved < F("2.5") <= margin.refuted <= F("2.53")


def test_the_margin_stops_at_the_edge_of_a_domain():
    model = hf.fit("log(y) ~ 1", {"y": [2, 3, 4]}, "0.5", method="fast")
    margin = model.check("Intercept < 100", margin=True).margin
    assert 3.9 < margin.proved < 4
    assert margin.refuted is None


def test_forecasts_of_a_transformed_response_say_their_scale():
    model = hf.fit("log(y) ~ x1 + x2", CEMENT, method="fast")
    assert model.response == "log(y)"
    assert model.check("4 < log(y) < 5", at=NEW)
    with pytest.raises(hf.InputError, match=r"Forecasts are of 'log\(y\)'"):
        model.check("y > 100", at=NEW)


def test_misplaced_forecast_claims(cement):
    with pytest.raises(hf.InputError, match="at="):
        cement.check("y > 100")
    with pytest.raises(hf.InputError, match="mixes"):
        cement.check("y > x1", at=NEW)


def test_the_error_budget_matches_the_width_that_each_error_gives_alone():
    formula, errors = "y ~ x1 + I(x1**2) + I(x2/x4)", dict.fromkeys(["x1", "x2", "x4", "y"], 1e-3)
    budget = hf.fit(formula, CEMENT, errors, method="fast").error_budget()
    alone = {
        name: hf.fit(formula, CEMENT, {"*": 0, name: 1e-3}, method="fast").coef.interval.width
        for name in errors
    }
    for name, width in alone.items():
        tolerance = 0.12 if name in ("x2", "x4") else 0.005  # these two split one column's share
        np.testing.assert_allclose(budget[name], width / sum(alone.values()), atol=tolerance)


def test_the_budget_of_a_forecast_includes_its_own_row(cement):
    budget = cement.error_budget(NEW)
    np.testing.assert_allclose(budget.sum(axis=1), 1)
    assert budget.loc[0, "x1 (new row)"] / budget.loc[0, "x2 (new row)"] == pytest.approx(
        cement.coef.estimate[1] / cement.coef.estimate[2]
    )


def test_diagnostics_carry_names_and_errors(cement):
    table = pd.read_csv(CEMENT)
    direct = hf.diagnose(design(table, "x1", "x2"), radii=[0, 0.5, 0.5])
    assert list(cement.diagnose().names) == cement.names
    assert cement.diagnose().rho_s == pytest.approx(direct.rho_s)


def test_too_few_rows_and_no_response():
    with pytest.raises(hf.InputError, match="2 coefficients, but the table has only 1"):
        hf.fit("y ~ x", {"x": [1], "y": [2]})
    with pytest.raises(hf.InputError, match="no response"):
        hf.fit("x1 + x2", CEMENT)


def test_importing_the_package_and_the_command_line_is_light():
    code = "import sys, hullfit.cli; print(*{'numpy', 'pandas', 'formulaic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "\n"


def test_every_public_name_loads():
    assert all(getattr(hf, name).__name__.split(".")[-1] == name for name in hf.__all__)


def test_no_module_shadows_a_public_name_or_loads_a_heavy_library():
    code = (
        "import sys, pkgutil, importlib, hullfit as hf\n"
        "[getattr(hf, name) for name in hf.__all__]\n"
        "print(*{'pandas', 'matplotlib', 'dask', 'formulaic'} & set(sys.modules))\n"
        "for module in pkgutil.walk_packages(hf.__path__, 'hullfit.'):\n"
        "    importlib.import_module(module.name)\n"
        "print(*(name for name in hf.__all__ if not callable(getattr(hf, name))))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "\nplots\n"


@pytest.mark.parametrize("levels", [["low", "mid", "high"], [3, 1, 2]])
def test_a_counterexample_keeps_its_reference_level(levels):
    data = pd.DataFrame({"g": pd.Categorical(levels * 2, levels), "y": [1, 2, 4] * 2})
    model = hf.fit("y ~ g", data)
    claim = f"g[T.{levels[1]}] < 1.5"
    again = hf.fit("y ~ g", model.check(claim).counterexample, errors="exact")
    assert again.names == model.names
    assert again.check(claim).verdict == "refuted"


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ 0 + I(x*z)"])
@pytest.mark.parametrize(("x_unit", "y_unit"), [(-900, 900), (900, -900), (1019, 0)])
def test_the_error_budget_does_not_depend_on_units(formula, x_unit, y_unit):
    x, y = np.tile([7.0, 9, 12, 13], 9), np.tile([1.0, 3, 2, 7], 9)

    def budget(x, y):
        data = {"x": x, "z": np.ones(len(x)), "y": y}
        return hf.fit(formula, data, "5%", method="fast").error_budget().to_numpy()

    assert budget(np.ldexp(x, x_unit), np.ldexp(y, y_unit)) == pytest.approx(budget(x, y))


def test_a_refutation_prints_the_digits_that_show_it():
    model = hf.fit("y ~ 0 + x", {"x": [1], "y": [1]}, {"x": "exact", "y": "1e-30"}, prec=200)
    assert f"x is 0.{'9' * 30}" in repr(model.check("x > 1 - 0.5e-30"))


def test_an_error_may_be_a_fraction_of_numpy_integers():
    model = hf.fit("y ~ 1", {"y": [1.5, 2.5]}, errors={"y": Fraction(np.int64(1), np.int64(7))})
    assert model.coef.hi[0] == pytest.approx(2 + 1 / 7)


def test_a_name_with_a_space_suggests_backticks():
    with pytest.raises(hf.InputError, match="backticks"):
        hf.fit("y ~ hold time", {"y": [1, 2, 4], "hold time": [1, 2, 3]})


def test_a_forecasts_witness_has_the_labels_of_its_own_row():
    data = {"y": ["1.0", "2.5", "2.9", "4.4"], "a": ["1", "2", "3", "4.5"], "g": list("abab")}
    forecasts = hf.fit("y ~ g + a", data, "0.1").predict({"a": ["2", "3"], "g": ["a", "b"]})
    row = forecasts.form_witness(1, "hi")
    assert (list(row["g"]), list(row["a"])) == (["b"], [Fraction(31, 10)])


def test_an_editor_and_help_know_every_option_for_reading():
    options = ReadOptions.__dataclass_fields__.keys()
    assert ReadKeywords.__annotations__.keys() == options
    assert [name for name in options if f"`{name}`" not in hf.fit.__doc__] == []
