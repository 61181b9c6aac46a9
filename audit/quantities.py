"""Expressions, statistics and confidence limits, each written out again for the oracle."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import hullfit as hf
from audit.cases import pick
from audit.judge import SIGNS
from audit.oracle import cos, critical_value, exp, log, sqrt, tail

_MOST_MEMBERS = 60
_DOCUMENTED_REFUSALS = re.compile("needs? a column for each absorbed level")


class Quantity(NamedTuple):
    """`at` gives its value for a solution, or None where it has none.

    With `then`, the value is that rising function of what `at` gives, which is dear to compute.
    """

    text: str
    at: Callable
    then: Callable = lambda value: value


def is_documented(refusal):
    return bool(_DOCUMENTED_REFUSALS.search(str(refusal)))


def answered(trial, method, question, ask):
    """The answer, or None if it is refused for a reason that the manual gives."""
    try:
        return ask()
    except hf.HullfitError as refusal:
        if isinstance(refusal, hf.InputError) and not is_documented(refusal):
            raise
        trial.judge.count(method, question, "refusals")
        return None


def _coefficients(trial, model):
    """The text and the row of each."""
    return [(f"`{model.names[each.position]}`", each.rows[()]) for each in trial.case.coefficients]


def linear(trial, model):
    return [Quantity(text, lambda s, c=c: s.value(c)) for text, c in _coefficients(trial, model)]


def _error(solution, row, extra=0):
    variance = solution.residual_squares / solution.freedom
    return sqrt(variance * (solution.variance_factor(row) + extra))


def of_fit(trial, model):
    """Statistics of one coefficient, and of the whole fit."""
    middle = trial.members.middle
    if not middle.freedom:
        return []
    (name, c), shift = pick(trial.random, _coefficients(trial, model)), pick(trial.random, [0, 1])
    tested, is_centred = name + " - 1" * shift, trial.case.has_constant

    def t(s):
        return (s.value(c) - shift) / _error(s, c) if s.residual_squares else None

    def r2(s):
        total = s.squares(-1, is_centred)
        return 1 - s.residual_squares / total if total else None

    def less_size(s):
        return None if (value := t(s)) is None else -abs(value)

    found = [
        Quantity(f"se({name})", partial(_error, row=c)),
        Quantity(f"t({tested})", t),
        Quantity("sigma()", lambda s: sqrt(s.residual_squares / s.freedom)),
        Quantity(f"p({tested})", less_size, partial(tail, freedom=middle.freedom)),
    ]
    # Whether other columns make a constant is settled in floating point.
    return found + [Quantity("r2()", r2)] * (is_centred or middle.distance_to_constant() > 1e-6)


def statistics(trial, method):
    choices = of_fit(trial, trial.fits[method])
    for k in trial.random.permutation(len(choices))[:2]:
        _bound(trial, method, "statistics", choices[k], may_be_undefined=True)


def expressions(trial, method):
    choices = linear(trial, trial.fits[method])
    (a, first, _), (b, second, _) = (
        choices[k] for k in trial.random.integers(len(choices), size=2)
    )

    def ratio(top, bottom):
        return top / bottom if bottom else None

    def of(function):
        return lambda s: function(first(s), second(s))

    found = {
        f"2 * {a} - {b} / 3 + 0.1": lambda a, b: 2 * a - b / 3 + Fraction(1, 10),
        f"(1 - {a}) / {b}": lambda a, b: ratio(1 - a, b),
        f"{a} / (0.5 * {a} + {b})": lambda a, b: ratio(a, a / 2 + b),
        f"log(2) / {a}": lambda a, b: ratio(log(2), a),
        f"sqrt(abs(({a})))": lambda a, b: sqrt(abs(a)),
        f"log(({a}))": lambda a, b: log(a) if a > 0 else None,
        f"sqrt(({a} + 2) / {b})": lambda a, b: (
            sqrt((a + 2) / b) if b and (a + 2) / b >= 0 else None
        ),
    }
    if all(abs(first(each)) < 100 for each in trial.members):
        found[f"100 * (exp(({a})) - 1)"] = lambda a, b: 100 * (exp(a) - 1)
        found[f"{a} * (1 - {a})"] = lambda a, b: a * (1 - a)
        found[f"cos(3 * {a})"] = lambda a, b: cos(3 * a)
    for text in trial.random.permutation(list(found))[:3].tolist():
        _bound(trial, method, "expressions", Quantity(text, of(found[text])))


def _bound(trial, method, question, quantity, may_be_undefined=False):
    judge, text = trial.judge, quantity.text
    bounds = answered(trial, method, question, lambda: trial.fits[method].bound(text))
    if bounds is None:
        return
    members = _some_members(trial)
    for side in SIGNS:
        if (solution := _witnessed(trial, method, question, bounds, 0, side)) is not None:
            members.append(solution)
            if (value := quantity.at(solution)) is not None:
                judge.reached(method, question, text, bounds, 0, side, quantity.then(value))
    values = [value for each in members if (value := quantity.at(each)) is not None]
    if len(values) < len(members) and not may_be_undefined:
        judge.fail(method, question, "miss", f"{text} is bounded, and undefined for some member")
    known = (quantity.then(min(values)), quantity.then(max(values))) if values else None
    judge.enclosure(method, question, text, *judge.ends(method, question, bounds), lambda: known)


def _some_members(trial):
    members = list(trial.members)
    return [members[k] for k in trial.random.permutation(len(members))[:_MOST_MEMBERS]]


def _witnessed(trial, method, question, bounds, k, side):
    """None also where that end has no inner bound."""
    if not abs(getattr(bounds, f"inner_{side}")[k]) < float("inf"):
        return None
    return trial.solution_at(method, question, bounds.witness(k, side))


def confidence(trial, method):
    """The levels are exact in binary, so that each has one meaning."""
    random, judge, case, model = trial.random, trial.judge, trial.case, trial.fits[method]
    if not (freedom := trial.members.middle.freedom):
        return
    level = pick(random, [Fraction(1, 2), Fraction(7, 8), Fraction(31, 32), Fraction(1023, 1024)])
    forms, asked = case.coefficients, {}
    if case.forecasts and case.forecasts[0].rows and random.random() < 0.5:
        forms, is_single = case.forecasts[:3], not case.is_weighted and random.random() < 0.5
        at = {name: column[:3] for name, column in case.new.columns.items()}
        asked = {"at": at, "errors": case.new.errors, "prediction": is_single}
    bounds = answered(trial, method, "confidence", lambda: model.confidence(float(level), **asked))
    if bounds is None:
        return

    def limit(solution, row, sign):
        error = _error(solution, row, int(asked.get("prediction", 0)))
        return solution.value(row) + sign * critical_value(level, freedom) * error

    members = _some_members(trial)[: _MOST_MEMBERS // 3]
    for form, ends in zip(forms, judge.ends(method, "confidence", bounds), strict=True):
        known, k = [], form.position
        for side, sign in SIGNS.items():
            own = _witnessed(trial, method, "confidence", bounds, k, side)
            if own is not None and not asked:
                value = limit(own, form.rows[()], sign)
                judge.reached(method, "confidence", str(form), bounds, k, side, value)
            pairs = ((s, row) for s in filter(None, [own, *members]) for row in form.rows.values())
            known.append(sign * max(sign * limit(s, row, sign) for s, row in pairs))
        judge.enclosure(method, "confidence", f"{form} at {level}", ends, partial(tuple, known))
