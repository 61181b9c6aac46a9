import json
import math
import pickle
import threading
from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize

import hullfit as hf
from audit import differential
from hullfit import stages
from hullfit.api.model import fit_behind
from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.balls.zonotopes import Generator, Rows
from hullfit.arithmetic.intervals.matrix import ends
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.cli import main
from hullfit.methods.allowance import Allowance
from hullfit.methods.exact_fit import growth
from hullfit.methods.exact_fit.existence import Existence, existence
from hullfit.methods.exact_fit.guide import Guide
from hullfit.methods.joint import joint_range
from hullfit.methods.settings import Settings
from hullfit.sources import passes
from tests.data import EXAMPLES, shared_file

CITAC = EXAMPLES / "citac_a5.csv"
LINE = {"x": [0, 1, 2, 3], "y": ["0.1", "0.9", "2.1", "3.0"]}
WIDE = {"x": "exact", "y": "0.2"}
"""With these errors the slope is from 0.85 to 1.1."""


def exact_fit(formula="y ~ x", table=LINE, errors=WIDE, **options):
    return hf.fit(formula, table, errors, exact_fit=True, **options)


def refusal_of(*arguments, **options):
    with pytest.raises(hf.NoEnclosureError) as caught:
        exact_fit(*arguments, **options)
    return caught.value


def assert_range(bounds, k, lo, hi, within=1e-9):
    own = bounds[k]
    assert own.lo <= Fraction(lo) <= own.inner_lo <= own.lo + within
    assert own.hi - within <= own.inner_hi <= Fraction(hi) <= own.hi


def test_the_steam_generator_has_its_published_ranges():
    table, errors = shared_file("jobs/steam_generator.csv"), {"steam": "col:eps", "fuel": "exact"}
    model = exact_fit("steam ~ fuel", table, errors)
    assert_range(model.coef, 0, "-56.5", "6.5")
    assert_range(model.coef, 1, "10.625", "14.875")
    assert_range(model.predict({"fuel": 10}), 0, "92.25", "112.75")
    assert_range(exact_fit("steam ~ 0 + fuel", table, errors).coef, 0, "10.95", "67/6")


def test_a_refusal_has_the_factor_and_the_rows(capsys):
    refusal = refusal_of("A ~ c", CITAC, {"c": "exact"})
    assert "a factor of 15:" in str(refusal)
    assert "with 14.99 times" in str(refusal)
    assert refusal.exact_fit == "none"
    assert 15 - 1e-7 < refusal.growth[0] < refusal.growth[1] == 15
    assert refusal.rows == {12: "line 14 of citac_a5.csv", 13: "line 15 of citac_a5.csv"}
    assert pickle.loads(pickle.dumps(refusal)).rows == refusal.rows

    assert main(["fit", str(CITAC), "A ~ c", "--error", "c=exact", "--exact-fit", "--json"]) == 3
    error = json.loads(capsys.readouterr().out)["error"]
    assert error["growth"]["some"] == 15
    assert {"row": 13, "place": "line 14 of citac_a5.csv"} in error["rows"]


def test_a_dropped_row_does_not_shift_the_places():
    table = {"x": [0, None, 1, 1, 2], "y": [0, 5, 0, 2, 2]}
    refusal = refusal_of(table=table, drop_missing=True)
    assert refusal.rows == {1: "row 3", 2: "row 4"}
    assert refusal.growth[1] == 5


def test_exact_rows_that_disagree_are_beyond_any_factor():
    refusal = refusal_of(errors="exact")
    assert refusal.growth == (1e12, math.inf)
    assert "would not help" in str(refusal)
    assert "force" not in str(refusal)  # Any one or two of these rows have a fit.


def test_a_creeping_estimate_does_not_hide_the_factor():
    def probe(scale):
        return Existence("none", None, 1.001) if scale < 70 else Existence("some", fits=True)

    none, some, _ = growth.find_growth(probe, probe(1), Allowance({0.0: 1}))
    assert 69.9 < none < 70 <= some < 70.1


def test_one_hard_multiple_does_not_use_up_the_search_for_the_factor(monkeypatch):
    def first_is_endless(source, settings, allowance):
        monkeypatch.undo()
        allowance.spent = allowance.most
        return Existence("undecided")

    monkeypatch.setattr(growth, "existence", first_is_endless)
    assert refusal_of(errors={"x": "exact", "y": "0.001"}).growth[0] > 70


def test_a_factor_that_was_not_found_is_not_given_as_one(monkeypatch):
    monkeypatch.setattr(growth, "existence", lambda *_: Existence("undecided"))
    refusal = refusal_of(errors={"x": "exact", "y": "0.001"})
    assert refusal.growth == (1, math.inf)
    assert "grow was not found.\nThe rows that disagree most" in str(refusal)


def test_a_single_point_is_found_in_fractions():
    table = {"x": [0, 3, 6], "y": ["0.1", "0.9", "2.1"]}
    coef = exact_fit(table=table, errors={"x": "exact", "y": "0.1"}).coef
    assert coef["x"].lo <= Fraction(1, 3) <= coef["x"].hi < coef["x"].lo + 1e-12
    assert coef.witness("x", "hi")["y"].tolist() == [0, 1, 2]
    assert refusal_of(table=table, errors={"x": "exact", "y": "0.099999"}).exact_fit == "none"


def test_what_rounding_hides_is_undecided_and_never_called_a_fit():
    table = {"x": [0, 3, 6], "y": ["0.1", "0.9", "2.1"]}
    refusal = refusal_of(table=table, errors={"x": "exact", "y": "0.09999999999999999999"})
    assert refusal.exact_fit == "undecided"
    assert refusal.growth == (0, pytest.approx(1.001))
    assert "neither found nor ruled out" in str(refusal)
    tiny = {"x": "exact", "y": "1e-40"}
    coef = exact_fit(table={"x": [0, 3, 6], "y": [0, 1, 2]}, errors=tiny, prec=200).coef
    lo, hi = (exact(end)[1] for end in ends(coef.interval))
    assert lo <= Fraction(1, 3) - Fraction("1e-40") / 3
    assert hi - lo < Fraction("0.6667e-40")


def test_a_sign_that_is_open_takes_both_orthants():
    """|y − bx| ≤ 1 + |b|/2 at x = 1 and y = 1/2 leaves b from −1 to 3."""
    X = hf.IntervalMatrix.from_midrad([[1]], 0.5)
    fit = hf.lstsq(X, hf.IntervalMatrix.from_midrad([0.5], 1), exact_fit=True)
    assert_range(fit.coef, 0, -1, 3)
    assert_range(fit.enclose(hf.IntervalMatrix([[-2]], [[1]])), 0, -6, 3)
    (x,), y = map(exact, fit.coef.witness(0, "lo"))
    assert 0.5 <= x[0] <= 1.5
    assert -0.5 <= y[0] <= 1.5
    assert y[0] / x[0] <= fit.coef.inner_lo[0]


def test_long_tables_in_many_blocks_find_the_rows_that_matter(monkeypatch):
    monkeypatch.setattr(passes, "BLOCK_ENTRIES", 64)
    y = np.zeros(3000)
    y[[777, 2222]] = -0.75, 0.5
    fit = hf.lstsq(np.ones((3000, 1)), y, errors={"y": 1}, exact_fit=True)
    assert_range(fit.coef, 0, -0.5, 0.25)
    with pytest.raises(hf.NoEnclosureError) as caught:
        hf.lstsq(np.ones((3000, 1)), y, errors={"y": 0.5}, exact_fit=True)
    assert caught.value.rows == {777: "position 777", 2222: "position 2222"}


def test_the_partitions_of_a_dask_frame_send_their_rows_and_places():
    frames = pytest.importorskip("dask.dataframe")
    table = frames.from_dict({"x": [0, 1, 1, 2], "y": [0, 0, 2, 2]}, npartitions=2)
    assert refusal_of(table=table).rows == {1: "row 2", 2: "row 3"}
    assert_range(exact_fit(table=table, errors={"x": "exact", "y": 1}).coef, 1, 0, 2)


def test_outliers_are_counted_and_named_exactly():
    table = {"x": [0, 1, 2, 3, 4], "y": ["0", "1", "2.7", "3", "4"]}
    model = exact_fit(table=table, errors={"x": "exact", "y": "outliers:1,3"})
    assert model.coef["x"].hi - model.coef["x"].lo < 1e-9
    [outlier] = model.coef.witness_errors("x", "hi")
    assert (outlier["place"], outlier["amount"]) == ("row 3", Fraction("-0.7"))


@pytest.mark.parametrize("count", [1, 2, 6])
def test_a_count_of_outliers_needs_no_splitting_to_skip_so_many_rows(count):
    errors = {"y": f"30+outliers:{count},1000"}
    fit = hf.lstsq(np.ones((20, 1)), np.arange(20), "fast", errors=errors, exact_fit=True)
    assert_range(fit.coef, 0, 19 - count - 30, count + 30, 30)
    assert fit.coef.hi[0] < count + 30.001


def test_outliers_that_stop_least_squares_leave_the_exact_fits_bounded():
    table, errors = {"x": [1, 1, 1], "z": [1, 2, 3], "y": [2, 3, 4]}, {"*": "exact", "y": "0.1"}
    errors["z"] = "outliers:1,50"
    table = {name: column * 2 for name, column in table.items()}
    with pytest.raises(hf.NoEnclosureError):
        hf.fit("y ~ 0 + x + z", table, errors, method="fast")
    assert_range(exact_fit("y ~ 0 + x + z", table, errors).coef, 1, "0.9", "1.1", 1e-3)


def test_dependent_columns_are_refused_with_their_cause():
    refusal = refusal_of(errors={"x": 2, "y": 1})
    assert (refusal.rank, refusal.exact_fit) == ("deficient", "undecided")


def test_shared_errors_move_the_intercept_and_cancel_in_a_forecast():
    model = exact_fit(errors={"x": "offset:0.5", "y": "0.2+offset:1"})
    assert_range(model.coef, 1, "0.85", "1.1", 1e-3)
    assert model.coef.lo[0] < -1.6
    own = exact_fit(errors={"x": "offset:0.5", "y": "0.2"}).predict({"x": 3})
    assert_range(own, 0, "2.8", "3.2", 1e-3)


@pytest.mark.parametrize("formula", ["y ~ x + I(x**2)", "y ~ x + log(x)"])
def test_a_curve_that_turns_is_sharp_and_holds_the_truth(formula):
    x = np.arange(4, 29) / 4
    truth = [1, 2, -0.25] if "**" in formula else [1, 1, -3]
    y = truth[0] + truth[1] * x + truth[2] * (x**2 if "**" in formula else np.log(x))
    table = {"x": x + 0.05 * np.sin(9 * x), "y": y + 0.01 * np.cos(7 * x)}
    coef = exact_fit(formula, table, {"x": 0.05, "y": 0.01}).coef
    assert (coef.lo <= truth).all()
    assert (truth <= coef.hi).all()
    assert coef.excess.max() < 0.005
    witness = coef.witness(1, "hi")
    again = hf.fit(formula, witness, "exact").coef
    assert again.estimate[1] == pytest.approx(coef.inner_hi[1], abs=1e-9)
    assert (abs(witness["x"] - exact(table["x"])) <= Fraction(0.05)).all()


def test_weights_only_leave_out_rows_and_witnesses_stay_exact():
    table = {"x": [0, 1, 2, 3, 9], "y": [*LINE["y"], "0"]}
    coef = exact_fit(table=table, weights=[2, 3, 5, 7, 0]).coef
    assert_range(coef, 1, "0.85", "1.1")
    assert len(set(np.diff(coef.witness("x", "lo")["y"][:4]))) == 1


def test_claims_ratios_readings_and_pickles():
    model = pickle.loads(pickle.dumps(exact_fit()))
    assert model.check("x > 0.83").verdict == "proved"
    check = pickle.loads(pickle.dumps(model.check("x > 0.9")))
    [slope] = set(np.diff(check.counterexample["y"]))
    assert slope <= Fraction("0.9")
    assert_range(model.bound("1 / x"), 0, "10/11", "20/17", 1e-3)
    assert_range(model.invert({"y": ["3.0"]}, "x", errors="exact"), 0, "59/21", "55/17", 1e-3)
    margin = model.check("x < 1.2", margin=True).margin
    assert 1.7 < margin.proved <= 1.75 <= margin.refuted < 1.8
    joint = joint_range(fit_behind(model), 0, 1)
    assert max(slope for _, slope in joint.outer) == pytest.approx(joint.attained.hi[:, 1].max())


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: model.bound("t(x)"),
        lambda model: model.check("r2() > 0.5"),
        lambda model: model.confidence(),
        lambda model: model.possible("x = 1.0"),
        lambda model: model.error_budget(),
    ],
)
def test_questions_about_least_squares_are_refused(ask):
    with pytest.raises(hf.InputError, match="without `--exact-fit`"):
        ask(exact_fit())


def test_options_are_checked_and_limits_keep_the_bounds():
    with pytest.raises(hf.InputError, match="give True or False"):
        hf.fit("y ~ x", LINE, exact_fit="no")
    with pytest.raises(hf.InputError, match="auto, fast or sharp"):
        exact_fit(method="gay")
    assert_range(exact_fit(budget=0).coef, 1, "0.85", "1.1", 1)
    stop = threading.Event()
    model = exact_fit(stop=stop)
    stop.set()
    assert model.coef.interrupted
    assert_range(model.coef, 1, "0.85", "1.1", 1)
    assert "stopped early" in str(refusal_of(stop=stop))


def test_the_reports_say_what_the_ranges_are(tmp_path):
    model = exact_fit(errors={"x": "exact", "y": "random:0.2"})
    text = " ".join(model.summary().split())
    assert "random errors at their worst" in text
    assert "fits without residual" in text
    assert "Std. error" not in text
    model.to_html(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Joint range" in page
    assert "Not drawn" not in page


def test_an_ordinary_fit_remarks_only_on_scatter_that_no_table_removes():
    said = "In root mean square, the residuals are about 10 times what the stated"
    assert said in hf.fit("A ~ c", CITAC, {"c": "exact"}).summary()
    assert "residuals are" not in hf.fit("A ~ c", CITAC, {"c": "exact", "A": 0.0075}).summary()


def test_a_claim_says_that_only_exact_fits_count():
    def said(check):
        return " ".join(repr(pickle.loads(pickle.dumps(check))).split())

    # Least squares reaches 0.83 within these errors, so it does not fail for every table.
    assert not hf.fit("y ~ x", LINE, WIDE).check("x < 0.84").fails_for_all
    assert "It fails for every exact fit: x is at least 0.84" in said(exact_fit().check("x < 0.84"))
    assert said(exact_fit().check("x > 0.83")).endswith("fits without residual count.")
    assert "rounding" not in said(exact_fit().check("x > 0.9"))
    assert "by a rounding error" in said(exact_fit("log(y + 9) ~ x").check("x > 0.1"))
    with pytest.raises(hf.NoEnclosureError, match="for one exact fit"):
        exact_fit().bound("log(x - 0.9)")


def test_a_row_has_the_same_choice_alone_as_in_its_block():
    """numpy adds up one column of 16 numbers pairwise, but several columns in turn."""
    slopes = np.array([1, *[2.0**-54] * 13, -1, -(2.0**-54)])[:, None]
    guide = Guide(np.ones(16), np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64))

    def choice(count):
        generator = Generator(tuple(range(16)), np.tile(slopes, count))
        return guide.choice(Rows(*np.zeros((2, 16, count)), (generator,)), 1)[-1, 0]

    assert choice(1) == choice(5)


def test_reading_counts_against_the_time_limit(monkeypatch):
    def slowed(read):
        def slowly(*arguments, **options):
            stages.current().began -= 100
            return read(*arguments, **options)

        return slowly

    for entry, reader in [(hf.fit, "Regression"), (hf.lstsq, "problem_source")]:
        monkeypatch.setitem(entry.__globals__, reader, slowed(entry.__globals__[reader]))
    assert "stopped early" in str(refusal_of(time_limit=50))
    with pytest.raises(hf.NoEnclosureError, match="stopped early"):
        hf.lstsq([[1]], [1], errors={"y": 1}, exact_fit=True, time_limit=50)


@pytest.mark.parametrize("fault", ["infeasible", "multipliers", "point"])
def test_a_solver_that_lies_costs_only_width(monkeypatch, fault):
    model, solve, rng = exact_fit(), scipy.optimize.linprog, np.random.default_rng(0)

    def lying(*arguments, **options):
        result = solve(*arguments, **options)
        if fault == "infeasible":
            result.status = 2
        elif fault == "multipliers" and result.status == 0:
            result.ineqlin.marginals = rng.choice([-3, 0, 1, np.nan], len(arguments[2]))
        elif result.status == 0:
            result.x = 3 * result.x
        return result

    monkeypatch.setattr(scipy.optimize, "linprog", lying)
    assert_range(model.coef, 1, "0.85", "1.1", 1)
    found = quiet(existence)(
        model._regression.source, Settings("auto", 1e-3), Allowance({0.0: 10**5})
    )
    assert found.verdict != "none"


def test_a_short_search_in_fractions_finds_no_fault():
    tally = differential.run(3, enclosures=16, family="exact-fit")
    assert tally.failures == []
    assert tally.total("close") > 6
