"""Claims whose threshold is the true extreme itself."""

from fractions import Fraction

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.methods.settings import METHODS
from hullfit.sources import passes
from tests import boxes, rational

both_arithmetics = pytest.mark.parametrize("prec", [None, 80])
HAIR = Fraction(1, 10**60)


def verdicts(fit, c, level):
    return [fit.decide(c, level, relation).verdict for relation in ("<", "<=", ">=", ">")]


@both_arithmetics
@pytest.mark.parametrize("method", METHODS)
def test_exact_data_settle_every_relation(method, prec):
    X = hf.IntervalMatrix([[1, "0.1"], [1, "0.2"], [1, "0.7"]], prec=prec)
    fit = hf.lstsq(X, ["0.5", "0.7", "1.7"], method)
    assert verdicts(fit, [0, 1], 2) == ["refuted", "proved", "proved", "refuted"]
    assert verdicts(fit, [1, "0.1"], "0.5") == ["refuted", "proved", "proved", "refuted"]
    assert verdicts(fit, [0, 1], 2 + HAIR) == ["proved", "proved", "refuted", "refuted"]
    bounds = fit.decide([0, 1], 2, ">=").bounds
    assert bounds.lo == bounds.inner_lo == bounds.inner_hi == bounds.hi == 2


@both_arithmetics
@pytest.mark.parametrize("uncertain", ["y", "c"])
@pytest.mark.parametrize("seed", range(3))
def test_exact_X_has_an_exact_range(monkeypatch, seed, uncertain, prec):
    monkeypatch.setattr(passes, "block_rows", lambda width: 2)
    random = np.random.default_rng(seed)
    X, y, c = (random.integers(-99, 99, shape) / 8 for shape in ((5, 3), 5, 3))
    y, c = (
        hf.IntervalMatrix.from_midrad(values, 0.25 * (name == uncertain), prec=prec)
        for name, values in (("y", y), ("c", c))
    )
    values = [
        form @ rational.lstsq(*data)
        for data in boxes.vertices(hf.IntervalMatrix(X), y)
        for _, form in boxes.vertices(hf.IntervalMatrix(np.zeros((3, 1))), c)
    ]
    fit = hf.lstsq(X, y)
    for level, holding, failing in ((max(values), "<=", "<"), (min(values), ">=", ">")):
        assert fit.decide(c, level, holding).verdict == "proved"
        decision = fit.decide(c, level, failing)
        assert decision.verdict == "refuted"
        [form] = decision.bounds.form_witness(0, decision.side)
        assert exact(form) @ rational.lstsq(*decision.bounds.witness(0, decision.side)) == level
        boxes.assert_holds(decision.bounds, [level])


def test_a_witness_on_the_boundary_refutes_but_cannot_prove():
    fit = hf.lstsq(hf.IntervalMatrix([[3]], [[4]]), [1])
    assert verdicts(fit, [1], "1/3")[:2] == ["refuted", "undecided"]


def test_a_float_witness_short_of_the_boundary_refutes_nothing():
    y = hf.IntervalMatrix(["0.1"], ["0.3"])
    assert verdicts(hf.lstsq([[1]], y), [1], "0.1")[2:] == ["proved", "undecided"]


def test_formulas_on_exact_data():
    table = {"x": ["0.1", "0.2", "0.4", "0.7"], "y": ["0.21", "0.44", "0.96", "1.89"]}
    model = hf.fit("y ~ x + I(x**2)", table, errors={"*": "exact"})
    assert model.check("x >= 2").verdict == "proved"
    assert model.check("x > 2").verdict == "refuted"
    assert model.check("y <= 3", at={"x": [1]}).verdict == "proved"


def test_a_term_that_is_equal_at_both_ends_is_not_exact():
    model = hf.fit("I(y**2) ~ 1", {"y": ["[-1, 1]"]}, method="fast")
    assert model.check("Intercept >= 1").verdict != "proved"


@pytest.mark.parametrize(("term", "y"), [("abs(x + 100)", 2), ("I((x + 100)**3)", 8)])
@pytest.mark.parametrize("error", ["offset:1+gain:1%", "1+gain:1%"])
def test_errors_that_cancel_at_both_ends_are_not_exact(term, y, error):
    """The new x may be -98, where the forecast is y."""
    model = hf.fit(f"y ~ {term}", {"x": [-100, -98], "y": [0, y]}, {"*": "exact"}, method="fast")
    check = model.check("y < 0.5", {"x": [-100]}, errors={"x": error})
    assert check.verdict != "proved"
    assert check.bounds.interval[0].contains(y)


def test_a_factor_that_turns_an_interval_round_is_not_exact():
    """A recorded -1 may stand for 2."""
    y = hf.IntervalMatrix([-1], [1])
    decision = hf.lstsq([[1]], y, "fast", errors={"y": "signed:-300%,-100%"}).decide([1], 1, "<")
    assert decision.verdict != "proved"
    assert decision.bounds.interval[0].contains(2)


@pytest.mark.parametrize(("y", "is_proved"), [(0, True), (1, False)])
def test_a_percentage_leaves_only_zero_exact(y, is_proved):
    fit = hf.lstsq([[3], [3]], [y, y], errors={"y": "1e-40%"})
    assert (fit.decide([3], y, ">=").verdict == "proved") == is_proved
    assert (fit.decide([3], y, "<=").verdict == "proved") == is_proved


@pytest.mark.parametrize(
    ("c", "threshold", "message"),
    [([[1], [2]], 0, "c has 2 rows"), ([1], [0, 1], "not one number"), ([1], "a", "threshold is")],
)
def test_bad_claims_name_their_place(c, threshold, message):
    with pytest.raises(hf.InputError, match=message):
        hf.lstsq([[1]], [1]).decide(c, threshold, ">")
