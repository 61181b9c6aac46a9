"""Ratios, functions and printed figures, against fits in exact fractions."""

import re
from fractions import Fraction as F
from functools import cache
from itertools import product

import mpmath
import numpy as np
import pytest

import hullfit as hf
from hullfit.api.model import fit_behind
from hullfit.arithmetic.intervals.matrix import ends
from hullfit.arithmetic.rounding.number_types import exact_number
from hullfit.language.reading import parse_expression
from hullfit.methods.arguments import forms_source
from hullfit.methods.decision import Comparison
from hullfit.methods.fast.forms import form_blocks
from hullfit.methods.fit import problem_of
from hullfit.methods.inner.witness import midpoint, solve_at_midpoints
from hullfit.methods.linear import Linear
from hullfit.methods.matching.window import Window
from hullfit.methods.quantity import Request
from hullfit.regression.questions.graph import Graph
from hullfit.regression.questions.possible.limits import Limit, apart
from tests.rational import lstsq

X, Y = [1, 2, 3, 5, 6], ["3.1", "4.6", "7.4", "10.7", "13.3"]
REAL = mpmath.mp.clone()
REAL.dps = 60
TINY = F(1, 10**50)
FORMULAS = {
    "Intercept / x": lambda a, b: a / b,
    "(1 + x) / (1.7 - x - Intercept/9)": lambda a, b: (1 + b) / (F("1.7") - b - a / 9),
    "x/3 - Intercept + 0.1": lambda a, b: b / 3 - a + F("0.1"),
    "x * (4 - x)": lambda a, b: b * (4 - b),
    "exp(-Intercept/x) + x/(x + Intercept)": lambda a, b: real("exp", -a / b) + b / (b + a),
    "log(2) / x": lambda a, b: real("log", F(2)) / b,
}


def real(function, x):
    return exact_number(getattr(REAL, function)(REAL.mpf(x.numerator) / x.denominator))


def line(table):
    return lstsq([[1, F(x)] for x in table["x"]], [F(y) for y in table["y"]])


@cache
def fitted(x_error="exact", y_error="0.2", **options):
    return hf.fit("y ~ x", {"x": X, "y": Y}, {"x": x_error, "y": y_error}, **options)


@cache
def corners():
    """With x exact, a ratio is extreme at one of these."""
    errors = product([-F(1, 5), F(1, 5)], repeat=len(Y))
    return [
        line({"x": X, "y": [F(y) + e for y, e in zip(Y, each, strict=True)]}) for each in errors
    ]


@pytest.mark.parametrize("text", FORMULAS)
def test_bounds_hold_every_corner_and_are_attained(text):
    bounds, formula = fitted().bound(text), FORMULAS[text]
    low, high = (formula(*line(bounds.witness(0, side))) for side in ("lo", "hi"))
    values = [low, high, *(formula(*each) for each in corners())]
    assert bounds.lo[0] <= min(values) + TINY
    assert max(values) - TINY <= bounds.hi[0]
    assert low - TINY <= bounds.inner_lo[0] < bounds.inner_hi[0] <= high + TINY
    assert bounds.reached[0]


@pytest.mark.parametrize("options", [{}, {"method": "fast"}, {"method": "fast", "prec": 80}])
def test_a_rough_ratio_holds_the_sharp_witnesses(options):
    text = "(1 + x) / (1.7 - x - Intercept/9)"
    sharp, bounds = fitted("0.05").bound(text), fitted("0.05", **options).bound(text)
    low, high = (FORMULAS[text](*line(sharp.witness(0, side))) for side in ("lo", "hi"))
    assert bounds.lo[0] <= low < high <= bounds.hi[0]
    assert FORMULAS[text](*line(bounds.witness(0, "lo"))) <= bounds.inner_lo[0]
    assert FORMULAS[text](*line(bounds.witness(0, "hi"))) >= bounds.inner_hi[0]


def test_a_claim_on_a_ratio_turns_at_its_exact_end():
    top, model = max(a / b for a, b in corners()), fitted()
    assert model.check(f"Intercept / x < {top} + 1e-9")
    assert model.check(f"Intercept / -x > -{top} - 1e-9")
    check = model.check(f"Intercept / x < {top}")
    assert (check.verdict, check.fails_for_all) == ("refuted", False)
    assert FORMULAS["Intercept / x"](*line(check.counterexample)) == top
    assert model.check(f"Intercept / x > {top} + 1e-9").fails_for_all
    assert not model.check(f"Intercept / x >= {top}").fails_for_all


def test_a_claim_may_fail_only_inside_the_range():
    check = fitted().check("(x - 2)**2 > 1e-8")
    assert (line(check.counterexample)[1] - 2) ** 2 <= F(1, 10**8)


@pytest.mark.parametrize(
    ("text", "is_broken"),
    [
        ("Intercept / (x - 2)", lambda b: b <= 2),
        ("Intercept / (2.05 - x)", lambda b: b >= F("2.05")),
        ("1 / (x - 2)", lambda b: b <= 2),
        ("sqrt(2.05 - x)", lambda b: b > F("2.05")),
        ("log(x - 9)", lambda b: b <= 9),
    ],
)
def test_a_refusal_has_a_witness(text, is_broken):
    with pytest.raises(hf.NoEnclosureError) as refusal:
        fitted().bound(text)
    assert is_broken(line(refusal.value.witness)[1])


@pytest.mark.parametrize("prec", [None, 70])
@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("q**3 - q", lambda q: q**3 - q),
        ("abs(q - 0.3) * (q + 1) - q", lambda q: abs(q - F("0.3")) * (q + 1) - q),
        ("sin(3*q) - cos(q)*q", lambda q: real("sin", 3 * q) - real("cos", q) * q),
        ("log(q*q - q + 1) - q/3", lambda q: real("log", q * q - q + 1) - q / 3),
        ("log10(q + 2) - sqrt(q + 1)/3", lambda q: real("log10", q + 2) - real("sqrt", q + 1) / 3),
        ("exp(q) - 2*q", lambda q: real("exp", q) - 2 * q),
    ],
)
def test_a_graph_holds_its_values_tightly(text, formula, prec):
    graph = Graph(parse_expression(text, ["q"]).expression, prec)
    for lo, hi in [(F(-1), F(9, 8)), (F(1, 2), F(3, 4))][: 1 if prec else 2]:
        extent = graph.extent(hf.IntervalMatrix([lo], [hi], prec=prec))
        points = [*(lo + (hi - lo) * k / 40 for k in range(41)), *map(F, extent.places.values())]
        values, (low, high) = list(map(formula, points)), ends(extent.interval)
        assert -TINY <= min(values) - exact_number(low[0]) < 1e-7
        assert -TINY <= exact_number(high[0]) - max(values) < 1e-7


def test_limits_map_and_meet_exactly():
    first, second = Limit(F(1), np.inf, frozenset("a")), Limit(F(0), F(3), frozenset("b"))
    assert first.mapped(F(-2), F(1)) == (-np.inf, -1, {"a"})
    assert first.within(second) == (1, 3, {"a", "b"})
    assert Limit().within(second) == second.within(Limit()) == second


def statistics(table):
    a, b = line(table)
    x, y = ([F(v) for v in table[name]] for name in "xy")
    squares = sum((v - a - b * u) ** 2 for u, v in zip(x, y, strict=True))
    of_x, of_y = (sum(v * v for v in each) - sum(each) ** 2 / 5 for each in (x, y))
    se = real("sqrt", squares / 3 / of_x)
    shifted = (F("2.3") - b) / se
    share = REAL.mpf(3) / (3 + REAL.mpf(float(shifted)) ** 2)
    return {
        "Intercept": a,
        "x": b,
        "se(-2*x)": 2 * se,
        "t(2.3 - x)": shifted,
        "p(4.6 - 2*x)": exact_number(REAL.betainc(1.5, 0.5, 0, share, regularized=True)),
        "sigma()": real("sqrt", squares / 3),
        "r2()": 1 - squares / of_y,
        "Intercept / -x": -a / b,
        "(x - 2)**2": (b - 2) ** 2,
    }


def test_the_figures_of_a_true_table_are_found_together():
    true = {
        "x": [F("1.03"), 2, F("2.96"), F("5.01"), 6],
        "y": ["3.0", "4.7", "7.5", "10.6", "13.2"],
    }
    figures = {name: f"{float(value):.5f}" for name, value in statistics(true).items()}
    example = fitted("0.05").possible(*(f"{k} = {v}" for k, v in figures.items())).example
    for name, value in statistics(example).items():
        assert abs(value - F(figures[name])) <= F(1, 200_000)
    assert all(abs(F(a) - b) <= F(1, 20) for a, b in zip(X, example["x"], strict=True))
    assert all(abs(F(a) - b) <= F(1, 5) for a, b in zip(Y, example["y"], strict=True))


@pytest.mark.parametrize(("text", "side"), [("x", "lo"), ("Intercept / x", "lo")])
def test_the_proofs_never_rule_out_a_true_table(text, side, monkeypatch):
    """The search is switched off, so that every proof is tried."""
    from hullfit.regression.questions.possible import figures

    monkeypatch.setattr(figures, "match", lambda request, windows, given: given)
    values = statistics(fitted().bound(text).witness(0, side))
    answer = fitted().possible(*(f"{k} = {float(v):.6f}" for k, v in values.items()))
    assert answer.verdict == "undecided"


def test_an_example_keeps_to_the_count_of_outliers():
    model = fitted("offset:0.1", "outliers:2,0.5")
    example = model.possible("x = 2.1200", "Intercept = 0.60").example
    assert abs(line(example)[1] - F("2.12")) <= F(1, 20_000)
    assert sum(F(a) != b for a, b in zip(Y, example["y"], strict=True)) == 2
    assert len({b - a for a, b in zip(X, example["x"], strict=True)}) == 1


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        (["x = 2.3"], "at least 2.25"),
        (["x = 2.10", "Intercept = 1.2"], "for every table"),
        (["exp(x) = 8.2", "Intercept / x = 0.57"], "for every table"),
        (["x = 2.0", "2*x - 1 > 3.11"], "both at most 2.05 and at least 2.055"),
        (["x = 2.00", "Intercept = 1.0", "x + Intercept = 2.93"], "contradict"),
        (["x = 2.03", "se(x) = 0.080", "t(x) = 22"], "t = b / se"),
        (["t(x - 2.3) = -3.0", "p(x - 2.3) = 0.04"], "p follows from t"),
        (["sigma() = 0.30", "se(x) = 0.10"], "multiple of sigma"),
        (["sigma() = 0.30", "r2() = 0.990"], "r2 follows from sigma"),
    ],
)
def test_conflicts(figures, words):
    answer = fitted().possible("Intercept < 9", *figures)
    assert (answer.verdict, answer.conflict, answer.example) == ("impossible", figures, None)
    assert words in answer.reason


def test_a_tie_rounds_either_way():
    model = hf.fit("y ~ x", {"x": [0, 1, 2], "y": ["1", "1.125", "1.25"]}, "exact")
    figures = ["x = 0.12", "x = 0.13", "Intercept / x >= 8", "x = 0.120", "x > 0.125"]
    assert [model.possible(each).verdict for each in figures] == ["possible"] * 3 + [
        "impossible"
    ] * 2


def test_a_window_needs_both_ends_of_a_value():
    window = Window.between(None, F(1), F(2))
    assert [window.holds(hf.IntervalMatrix(*v)) for v in [(1, 2), (0, 2), (1, 3)]] == [1, 0, 0]


def test_a_linear_value_holds_that_of_every_gram_matrix_and_form(monkeypatch):
    """The errors of a form are only rounding, so they are made large here."""
    problem = problem_of(hf.lstsq([[1], [1]], [2, 4]))
    [(_, forms)] = form_blocks(forms_source(hf.IntervalMatrix([1], [2]), 1, None), problem.frame)
    monkeypatch.setattr(Linear, "framed", lambda *_: forms)
    value = Linear((F(1),), F(1)).value(problem, solve_at_midpoints(problem))
    assert value.contains([4, 7]).all()


def test_a_graph_holds_what_its_cuts_miss():
    for text, extreme in [("q * (2 - 3*q)", F(1, 3)), ("q * (3*q - 2)", F(-1, 3))]:
        graph = Graph(parse_expression(text, ["q"]).expression, None)
        assert extreme in graph.extent(hf.IntervalMatrix([0], [1])).interval


def test_the_two_forms_of_a_ratio_share_the_risk():
    table = {"x": range(99), "y": [3 + 2 * k + k % 3 for k in range(99)]}
    errors = {"x": "exact", "y": "random:0.5"}
    halved = hf.fit("y ~ x", table, errors, probability=0.75).coef
    ratio = hf.fit("y ~ x", table, errors, probability=0.5).bound("Intercept / x")
    assert ratio.hi[0] == pytest.approx(halved.hi[0] / halved.lo[1], rel=1e-9)


def test_messages_round_to_the_safe_side():
    def numbers(text):
        return [F(each) for each in re.findall(r"-?\d+\.\d+", text)]

    def refusal(text, **options):
        with pytest.raises(hf.NoEnclosureError) as caught:
            fitted(**options).bound(text)
        return numbers(str(caught.value))

    least = min(b for _, b in corners())
    assert apart(F(1, 3), F(2, 3)) == ("0.3334", "0.6666")
    assert numbers(repr(fitted().check("x < 1")))[-1] <= least
    assert refusal("Intercept / (x - 2)")[-1] >= least - 2
    assert refusal("sqrt(x - 2)")[-1] >= least
    rough = fitted(x_error="0.2", method="fast").bound("x - 1.69")
    lo, hi = refusal("Intercept / (x - 1.69)", x_error="0.2", method="fast")[-2:]
    assert lo <= rough.lo[0] < 0 < rough.hi[0] <= hi


def test_a_tie_is_settled_with_the_constant_of_its_form():
    model = hf.fit("y ~ 0 + x", {"x": [3], "y": [1]}, "exact")
    form, request = (
        Linear((F(1),), F(1)),
        Request.of(fit_behind(model), 2, Comparison("<", F(4, 3))),
    )
    assert form.exact_value(request.problem, midpoint(request.problem)) == F(4, 3)
    decision = form.decide(request)
    assert (decision.verdict, decision.bounds._exact) == ("refuted", {"hi": F(4, 3)})


def test_a_probable_claim_on_a_ratio_keeps_its_estimate():
    model = fitted(y_error="random:0.2")
    a, b = line({"x": X, "y": Y})
    assert model.check("Intercept / x < 7").bounds.estimate[0] == pytest.approx(a / b)


def test_a_monotonic_piece_of_a_graph_is_tight_at_both_ends():
    graph = Graph(parse_expression("q*q - q", ["q"]).expression, None)
    pieces, _ = graph._enclosed(np.array([2.0, 3.0]))
    assert (pieces.lo[0], pieces.hi[0]) == (2, 6)
