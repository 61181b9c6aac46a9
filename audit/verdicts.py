"""Claims, margins and printed figures, whose verdicts no known member may contradict."""

import operator
from decimal import Context, Decimal
from fractions import Fraction

from audit import quantities
from audit.cases import pick
from audit.judge import shown

_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_LARGEST_EXPONENT = 350


def _is_writable(value):
    return abs(Decimal(shown(value)).adjusted()) <= _LARGEST_EXPONENT


def claim(trial, method):
    """Its threshold is at, or very near, the furthest value known."""
    random, case, judge = trial.random, trial.case, trial.judge
    # With lags, a later row cannot be asked about without those before it.
    form = pick(
        random, case.coefficients + case.forecasts[: 1 if "lags" in case.error_kinds else 14]
    )
    relation, (lo, hi) = pick(random, _RELATIONS.keys()), trial.attained(form)
    step = pick(random, [-1, 0, 1]) * (hi - lo) / 10 ** pick(random, [0, 1, 3, 8, 14])
    threshold = (hi if "<" in relation else lo) + step
    if case.family == "formula" or random.random() < 0.5:
        if not _is_writable(threshold):
            return
        threshold = shown(threshold)
    answer = case.decide(trial.fits[method], trial.settings.prec, form, relation, threshold)
    (verdict, bounds, example), threshold = answer, Fraction(threshold)
    trial.record(method, bounds, [form], "claims")
    judge.totals[f"claims {verdict}"] += 1
    if verdict == "proved":
        value, fault = trial.attained(form)["<" in relation], "false proof"
    elif verdict == "refuted":
        value, fault = trial.value_at(method, "claims", form, *example), "false counterexample"
    else:
        return
    judge.count(method, "claims", "verdicts")
    if value is not None and _RELATIONS[relation](value, threshold) != (verdict == "proved"):
        detail = f"{form} {relation} {shown(threshold)} is {verdict}, at {shown(value)}"
        judge.fail(method, "claims", fault, detail)


def margin(trial, method):
    """The claim must hold throughout the errors at the multiple that is called proved."""
    random, judge, model = trial.random, trial.judge, trial.fits[method]
    form, sign = pick(random, trial.case.coefficients), pick(random, [-1, 1])
    lo, hi = trial.attained(form)
    threshold = (lo + hi + sign * (hi - lo) * pick(random, [Fraction(1, 3), 1, 3])) / 2
    if lo == hi or not _is_writable(threshold):
        return
    text = f"`{model.names[form.position]}` {'<' if sign > 0 else '>'} {shown(threshold)}"
    found = model.check(text, margin=True).margin
    if not found.proved:
        return
    judge.count(method, "margins", "verdicts")
    members = trial.members.scaled(Fraction(found.proved))
    members.sample(random)
    members.ascend(form, sign)
    is_true = members.have_full_rank and (
        sign * members.furthest(form, sign) < sign * Fraction(shown(threshold))
    )
    if not is_true or (found.refuted is not None and found.refuted <= found.proved):
        judge.fail(method, "margins", "false margin", f"{text}: {found}")


def figures(trial, method):
    """Figures that are rounded from one member, or from two."""
    random, judge, model = trial.random, trial.judge, trial.fits[method]
    members = list(trial.members)
    sources = [pick(random, members) for _ in range(pick(random, {1: 2, 2: 1}))]
    choices = quantities.linear(trial, model) + quantities.of_fit(trial, model)[:3]
    windows = {}
    for k in random.permutation(len(choices))[: pick(random, [1, 2, 3])]:
        value = choices[k].at(pick(random, sources))
        if value and _is_writable(value):
            digits = Context(prec=pick(random, [2, 3, 4, 6]))
            printed = digits.divide(Decimal(value.numerator), Decimal(value.denominator))
            half = Fraction(10) ** printed.as_tuple().exponent / 2
            windows[f"{choices[k].text} = {printed}"] = choices[k], Fraction(printed), half

    def gives_all(solution):
        found = ((each.at(solution), middle, half) for each, middle, half in windows.values())
        return all(v is not None and abs(v - middle) <= half for v, middle, half in found)

    if not windows:
        return
    answer = quantities.answered(trial, method, "figures", lambda: model.possible(*windows))
    if answer is None:
        return
    judge.totals[f"figures {answer.verdict}"] += 1
    if answer.verdict == "possible":
        solution = trial.solution_at(method, "figures", answer.example)
        is_false = solution is not None and not gives_all(solution)
    elif answer.verdict == "impossible":
        is_false = any(map(gives_all, members))
    else:
        return
    judge.count(method, "figures", "verdicts")
    if is_false:
        judge.fail(method, "figures", f"falsely {answer.verdict}", f"{list(windows)}")
