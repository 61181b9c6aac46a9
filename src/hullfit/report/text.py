"""The results of a fit as plain text. Bounds are rounded outward, attained values inward."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from hullfit.intervals.decimals import rounded_decimal
from hullfit.intervals.matrix import ends
from hullfit.intervals.numbers import Floats
from hullfit.intervals.printing import all_digits
from hullfit.model.analysis import Outcome
from hullfit.model.assumptions import Assumption
from hullfit.model.margin import Margin
from hullfit.model.problem import Problem
from hullfit.report.csv import exact_text
from hullfit.report.results import Results
from hullfit.report.terminal import table, wrap

if TYPE_CHECKING:
    from hullfit.enclosure.fit import Bounds

_WIDTH_DIGITS = 4
_SCOPE = (
    "Each range is proved to hold the least-squares value for every table within the stated "
    "errors. It does not cover sampling noise or a wrong model. A range is wider than the true "
    "one by at most its excess."
)


def fit_text(results: Results) -> str:
    analysis, problem = results.analysis, results.analysis.problem
    sections = [
        problem_lines(problem),
        _bounds_table("Coefficient", problem.names, results.coef),
        _progress_note(results.coef, analysis.method, analysis.tol),
    ]
    if results.budget is not None:
        sections.append(_budget_table(problem.names, results.budget))
    if results.forecasts is not None:
        names = results.forecast_names
        sections += [
            _forecast_heading(problem),
            _errors_lines("Assumed errors in the new rows", results.forecasts.errors),
            _bounds_table("Forecast", names, results.forecasts.bounds),
            _progress_note(results.forecasts.bounds, analysis.method, analysis.tol),
        ]
        if results.forecast_budget is not None:
            sections.append(_budget_table(names, results.forecast_budget))
    sections += [*map(outcome_lines, results.outcomes), wrap(_SCOPE)]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def problem_lines(problem: Problem) -> list[str]:
    """The formula, the rows that were used, and the assumed errors."""
    facts = [f"{problem.source.count} rows"]
    if problem.dropped:
        facts.append(f"{problem.dropped} more dropped for missing values")
    if problem.weights:
        facts.append(f"weighted by {problem.weights}")
    return [
        *wrap(problem.formula, hanging="  "),
        *wrap(", ".join(facts)),
        "",
        *_errors_lines("Assumed errors", problem.errors),
    ]


def outcome_lines(outcome: Outcome) -> list[str]:
    finding, bounds = outcome.finding, outcome.finding.bounds
    quantity = outcome.claim.quantity(finding.inequality)
    if finding.row is not None:
        quantity += f" at row {finding.row + 1}"
    lo, hi = (end[0] for end in ends(bounds.interval))
    digits = _digits(bounds, 0)
    if finding.verdict == "refuted":
        is_low = finding.decision.side == "lo"
        value = (bounds.inner_lo if is_low else bounds.inner_hi)[0]
        attained = _beside(value, finding.inequality.threshold, digits, up=is_low)
        details = [
            f"Some table within the errors makes {quantity} "
            f"{attained} or {'less' if is_low else 'more'}."
        ]
        if row := finding.new_row():
            cells = (
                f"{k} = {v if isinstance(v, str) else exact_text(v)}" for k, [v] in row.items()
            )
            details.append(f"There the new row has {', '.join(cells)}.")
    else:
        threshold = finding.inequality.threshold
        low, high = (
            _beside(lo, threshold, digits, up=False),
            _beside(hi, threshold, digits, up=True),
        )
        details = [f"{quantity} lies in [{low}, {high}]."]
    if outcome.margin:
        details.append(_margin_sentence(outcome.margin))
    heading = wrap(f"Claim {outcome.claim.text}: {finding.verdict}", hanging="    ")
    return [*heading, *wrap(" ".join(details), indent="  ")]


def _beside(value: Any, threshold: Fraction, digits: int, *, up: bool) -> str:
    """A rounded bound, with enough digits to show on which side of the threshold it lies."""
    fine = rounded_decimal(value, max(digits, all_digits(None)), up=up)
    if math.isinf(float(fine)):
        return fine
    texts = (rounded_decimal(value, count, up=up) for count in range(digits, all_digits(None)))
    offset = Fraction(fine) - threshold
    return next((text for text in texts if (Fraction(text) - threshold) * offset > 0), fine)


def _margin_sentence(margin: Margin) -> str:
    proved, refuted = "never proved", "not refuted at any multiple tried"
    if margin.proved is not None:
        proved = f"proved up to {exact_text(margin.proved)} times the errors"
    if margin.refuted is not None:
        refuted = f"refuted from {exact_text(margin.refuted)} times the errors"
    return f"Margin: {proved}, {refuted}."


def _errors_lines(title: str, errors: Mapping[str, Assumption]) -> list[str]:
    names: dict[str, list[str]] = {}
    for name, assumption in errors.items():
        names.setdefault(assumption.words, []).append(name)
    entries = [f"{', '.join(group)}: {words}" for words, group in names.items()] or ["none"]
    return [title, *(line for entry in entries for line in wrap(entry, indent="  ", hanging="  "))]


def _forecast_heading(problem: Problem) -> list[str]:
    is_transformed = problem.response not in problem.errors
    scale = " They are on that scale, and are not transformed back." if is_transformed else ""
    return wrap(f"Forecasts of {problem.response}.{scale}")


def _bounds_table(title: str, names: Sequence[str], bounds: Bounds) -> list[str]:
    lo, hi = ends(bounds.interval)
    rows = []
    for k, name in enumerate(names):
        digits = _digits(bounds, k)
        rows.append(
            [
                name,
                f"{bounds.estimate[k]:.{min(digits, 15)}g}",
                rounded_decimal(lo[k], digits, up=False),
                rounded_decimal(hi[k], digits, up=True),
                _percent(bounds.excess[k]),
            ]
        )
    return table([title, "Estimate", "Lower", "Upper", "Excess"], rows)


def _digits(bounds: Bounds, k: int) -> int:
    """Enough significant digits to show the leading ones of the width."""
    entry = bounds.interval[k]
    size, width, most = float(entry.mag), float(entry.width), all_digits(entry.prec)
    if not 0 < width < math.inf:
        return _WIDTH_DIGITS if width else most
    shared = math.floor(math.log10(size)) - math.floor(math.log10(width))
    return min(most, max(shared, 0) + _WIDTH_DIGITS)


def _percent(excess: float) -> str:
    if not math.isfinite(excess):
        return "-"
    if excess < 1e-6:
        return "<0.0001%"
    return f"{rounded_decimal(Fraction(excess) * 100, 2, up=True)}%"


def _progress_note(bounds: Bounds, method: str, tol: float) -> list[str]:
    if bounds.interrupted:
        return wrap("Interrupted: these ranges are proved, but not as narrow as they could be.")
    # No excess exists where the true range is a point, and more work would not help.
    short = sum(
        not done and math.isfinite(e) for done, e in zip(bounds.reached, bounds.excess, strict=True)
    )
    if not short or method not in ("auto", "sharp"):
        return []
    remedy = "the sharp method" if method == "auto" else "a larger budget"
    return wrap(
        f"{short} of {len(bounds.lo)} ranges did not reach an excess of {tol * 100:g}%. "
        f"They are still proved; {remedy} may narrow them."
    )


def _budget_table(names: Iterable[str], shares: Mapping[str, Floats]) -> list[str]:
    if not shares:
        return ["Error budget: every variable is exact."]
    rows = [[name, *(f"{part[k]:.1%}" for part in shares.values())] for k, name in enumerate(names)]
    return ["Error budget: each variable's share of each width", *table(["", *shares], rows)]
