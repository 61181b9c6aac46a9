"""`bound` and `possible` as users meet them. tests/proofs holds them to exact fractions."""

import json
import pickle
import threading

import pytest

import hullfit as hf
from hullfit.cli import main
from tests.data import EXAMPLES, shared_file

CEMENT, FORMULA = str(EXAMPLES / "cement.csv"), "y ~ x1 + x2"


@pytest.fixture(scope="module")
def model():
    return hf.fit(FORMULA, CEMENT, method="fast")


@pytest.fixture
def run(capsys):
    def run(*options):
        code = main(["fit", CEMENT, FORMULA, "--method", "fast", *map(str, options)])
        return code, capsys.readouterr().out

    return run


def test_the_standard_addition_of_silver():
    model = hf.fit("A ~ added", shared_file("jobs/miller_silver.csv"), {"added": "exact"})
    found = model.bound("Intercept / added")[0]
    assert (round(found.lo, 5), round(found.hi, 5)) == (16.49813, 18.05882)


def test_the_figures_of_mtcars():
    model = hf.fit("mpg ~ wt + qsec + am", shared_file("jobs/mtcars.csv"), {"am": "exact"})
    assert model.possible("am = 2.94", "se(am) = 1.41")
    assert model.possible("am = 3.94").verdict == "impossible"


def test_results_pickle_with_their_witnesses(model):
    bounds = model.bound(["x1 / x2", "(x1 - 1.5)**2", "x1 + 1"])
    again = pickle.loads(pickle.dumps(bounds))
    assert again.to_frame().equals(bounds.to_frame())
    assert list(again.witness("(x1-1.5)^2", "lo")["y"]) == list(bounds.witness(1, "lo")["y"])
    assert repr(again).startswith("Expression")
    answer = model.possible("x1 = 1.60")
    assert list(pickle.loads(pickle.dumps(answer)).example["y"]) == list(answer.example["y"])
    assert pickle.loads(pickle.dumps(model.check("x1 > 2"))).fails_for_all


def test_a_function_of_a_forecast():
    model = hf.fit("log(y) ~ x1 + x2", CEMENT, method="fast")
    check = model.check("exp(log(y)) > 90", at={"x1": [20, 1], "x2": [50, 30]})
    assert (check.row, check.fails_for_all) == (1, True)
    assert abs(check.counterexample.at["x1"][0] - 1) <= 0.5
    with pytest.raises(hf.InputError, match="mixes a forecast"):
        model.check("log(y) / x1 > 1", at={"x1": 1, "x2": 30})


def test_a_margin_on_a_ratio(model):
    margin = model.check("x1 / x2 < 3", margin=True).margin
    assert 1 < margin.proved < margin.refuted < 2


def test_random_errors_prove_nothing():
    table = {"x": range(200), "y": [3 + 2 * k + k % 3 for k in range(200)]}
    model = hf.fit("y ~ x", table, {"x": "exact", "y": "random:0.5"})
    bounds = model.bound(["Intercept / x", "log(x)", "x + 1"])
    assert bounds.probability == 0.99
    assert all(bounds.worst_case.lo < bounds.lo)
    assert all(bounds.hi < bounds.worst_case.hi)
    verdicts = [model.check(f"Intercept / x < {level}").verdict for level in (9, 2.05, 1.9)]
    assert verdicts == ["probable", "undecided", "refuted"]


def test_the_random_error_of_a_new_row_refutes_nothing():
    table = {"x": range(40), "y": range(40)}
    model = hf.fit("y ~ x", table, {"x": "random:0.5", "y": "0.001"})
    for claim in ("y < {}", "y**3 < {}**3"):
        assert model.check(claim.format(20.1), at={"x": [20]}).verdict == "undecided"
        assert model.check(claim.format(20), at={"x": [20]}).counterexample.at["x"][0] == 20


def test_a_quantity_with_no_value_gives_no_figure():
    model = hf.fit("y ~ x", {"x": [1, 2, 3, 4], "y": [2, 4, 6, 8]}, "exact")
    assert not model.possible("cos(x / Intercept) <= 1")
    assert model.possible("cos(Intercept / x) <= 1")


def test_a_one_sided_error_moves_the_table_that_is_tried_first():
    model = hf.fit("y ~ x", {"x": [1, 2, 3], "y": [2, 4, 6]}, {"x": "exact", "y": "signed:0,1"})
    answer = model.possible("Intercept = 0.50")
    assert list(answer.example["y"]) == [2.5, 4.5, 6.5]
    assert answer.reason.startswith("The midpoint table")


def test_a_function_of_a_statistic_needs_no_dummies(monkeypatch):
    from hullfit.regression.rows import absorbed

    monkeypatch.setattr(absorbed, "MOST_COLUMNS", 2)
    table = {"x": [1, 2, 4, 3, 7, 5], "y": [2, 3, 2, 9, 8, 11], "g": list("aaabbb")}
    model = hf.fit("y ~ x | g", table, {"x": "exact", "y": "0.5"}, method="fast")
    bounds = model.bound("t(x + 0.2)**2")
    assert bounds.lo[0] == 0 < bounds.inner_hi[0] <= bounds.hi[0]


def test_a_stop_is_reported():
    stop = threading.Event()
    stop.set()
    model = hf.fit(FORMULA, CEMENT, stop=stop)
    assert model.bound("x1 / x2").interrupted
    answer = model.possible("x1 = 1.60")
    assert (answer.verdict, answer.interrupted) == ("undecided", True)


def test_every_format_has_the_answers(run, tmp_path):
    options = ["--bound", "-x1/x2", "--possible", "x1 = 1.60", "--example", tmp_path / "one.csv"]
    code, out = run(*options, "--json")
    document = json.loads(out)
    assert (code, document["possible"]["verdict"]) == (0, "possible")
    assert [(each["name"], each["sign"]) for each in document["bounds"]] == [("-x1/x2", "-")]
    assert round(hf.fit(FORMULA, tmp_path / "one.csv", "exact").coef["x1"].lo, 2) == 1.6
    code, out = run("--possible", "x1 = 1.9", "--check", "x1 > 0")
    assert code == 1
    assert "Printed figures: impossible" in out


def test_a_refusal_saves_its_witness(run, tmp_path):
    code, _ = run("--bound", "x2 / (x1 - 1.4)", "--counterexample", tmp_path / "zero.csv")
    assert code == 3
    assert hf.fit(FORMULA, tmp_path / "zero.csv", "exact").check("x1 < 1.4")


def test_a_claim_says_if_it_fails_for_every_table(run):
    _, out = run("--check", "x1 > 1.5", "--check", "1.4 < x1 < 1.2", "--json")
    assert [each["fails_for_all"] for each in json.loads(out)["claims"]] == [False, True]
    assert "It fails for every table" in run("--check", "x1 > 2")[1]


def test_a_caret_takes_an_exponent_with_a_sign(model):
    for text, plain in (("x1^1e-3", "x1**0.001"), ("x1 ^ 2E+0-1", "x1**2 - 1")):
        found = model.bound([text, plain])
        assert (found.lo[0], found.hi[0]) == (found.lo[1], found.hi[1])


@pytest.mark.parametrize("text", ["1e400*x1", "1e400*x1 / x2", "t(1e400*x1)"])
def test_a_huge_multiple_is_refused_in_the_words_of_an_expression(model, text):
    with pytest.raises(hf.InputError, match="Scale the expression"):
        model.bound(text)
    with pytest.raises(hf.InputError, match="Scale the expression"):
        model.check(f"{text} > 0")


def test_a_huge_multiple_is_bounded_with_more_bits():
    assert hf.fit(FORMULA, CEMENT, method="fast", prec=80).check("1e400*x1 > 1e400")


@pytest.mark.parametrize("level", [0, 2])
def test_a_statistic_that_is_zero_over_zero_gives_no_figure(level):
    flat = hf.fit("y ~ x", {"x": [1, 2, 3, 4], "y": [level] * 4}, "exact")
    for figure in ("p(x) <= 1", "1 - p(x) >= -1", "r2() <= 1"):
        assert flat.possible(figure).verdict != "possible"
    with pytest.raises(hf.NoEnclosureError, match=r"may be 0/0|not ruled out"):
        flat.bound("1 / t(x)")
    found = flat.bound(["p(x)", "r2()"])
    assert (found.lo.tolist(), found.hi.tolist()) == ([0, 0], [1, 1])


@pytest.mark.parametrize("errors", ["exact", {"x": "exact", "y": "0.5"}])
@pytest.mark.parametrize(
    ("formula", "claim"),
    [
        ("y ~ x", "p(x) <= 1"),
        ("y ~ x", "abs(t(x)) >= 0"),
        ("y ~ x", "r2() <= 1"),
        ("y ~ 1", "r2() < 0.5"),
        ("y ~ x", "x / x < 2"),
    ],
)
def test_no_claim_is_proved_on_what_may_be_zero_over_zero(formula, claim, errors):
    flat = hf.fit(formula, {"x": [1, 2, 3, 4], "y": [2] * 4}, errors, method="fast")
    with pytest.raises(hf.NoEnclosureError):
        flat.check(claim)


def test_a_table_with_a_value_refutes_a_claim_on_what_may_be_zero_over_zero():
    model = hf.fit("y ~ x", {"x": [1, 2, 3, 4], "y": [2, 3, 2, 3]}, {"x": 0, "y": 1}, method="fast")
    check = model.check("p(x) > 2")
    assert (check.verdict, check.fails_for_all) == ("refuted", False)


@pytest.mark.parametrize("claim", ["p(x) <= 1", "abs(t(x)) >= 0", "r2() <= 1"])
@pytest.mark.parametrize("y", [[2, 4, 6, 8], [1, 5, 5, 1]], ids=["no residual", "no slope"])
def test_one_zero_alone_leaves_a_statistic_its_value(claim, y):
    assert hf.fit("y ~ x", {"x": [1, 2, 3, 4], "y": y}, "0.01", method="fast").check(claim)
