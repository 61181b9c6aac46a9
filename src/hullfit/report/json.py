"""The results of a fit as strict JSON. Bounds are rounded outward, attained values inward."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from hullfit.arithmetic.intervals.matrix import ends
from hullfit.arithmetic.intervals.printing import all_digits
from hullfit.arithmetic.rounding.decimals import exact_text, rounded_decimal
from hullfit.arithmetic.rounding.numbers import Array, Floats
from hullfit.errors import NoEnclosureError
from hullfit.methods.bounds import Bounds
from hullfit.methods.decision import Decision
from hullfit.methods.fit import box_remark
from hullfit.methods.random.fit import scatter_of
from hullfit.methods.tabulation import is_everything, sign
from hullfit.regression.data.assumptions import Assumption
from hullfit.regression.questions.advice import Advice, advice_in
from hullfit.regression.regression import Regression
from hullfit.report.bounds_table import written_out
from hullfit.report.results import Answer, Results
from hullfit.report.strict_json import JsonNumber, bound, dumps
from hullfit.sources.departures import Departure

if TYPE_CHECKING:
    from hullfit.regression.questions.margin import Margin

FORMAT = 1


def fit_json(results: Results[Answer]) -> str:
    regression, forecasts = results.regression, results.forecasts
    coefficients = entries(results.names, results.fit.coef, results.budget)
    errors, kind = results.standard_errors, regression.noise.kind
    for entry, ordinary, asked in zip(coefficients, errors.ordinary, errors.asked, strict=True):
        entry["standard_error"] = float(ordinary)
        if kind != "ordinary":
            entry[f"{kind}_standard_error"] = float(asked)
    document = problem_fields(regression, results.advice) | {
        "method": results.fit.method,
        "exact_fit": results.fit.exact_fit,
        "scatter_ratio": scatter_of(results.fit),
        "enclosing_box": bool(box_remark(results.fit)),
        "tol": float(results.tol),
        "probability": results.fit.probability,
        "prec": regression.prec,
        "interrupted": results.interrupted,
        "coefficients": coefficients,
        "coefficients_left_out": len(regression.names) - len(coefficients),
        "standard_errors": {"kind": kind, "clusters": errors.clusters, "proved": False},
        "ordinary": results.goodness and results.goodness._asdict(),
        "forecasts": [],
        "claims": [answer._json() for answer in results.claims],
    }
    if forecasts is not None:
        document["forecasts"] = entries(forecasts.names, forecasts.bounds, forecasts.budget)
        document["forecast_errors"] = error_fields(forecasts.rows.errors)
    for answer in results.answers:
        document |= answer._json()
    return dumps(document)


def refusal_json(regression: Regression, refusal: NoEnclosureError) -> str:
    fields = problem_fields(regression, advice_in(refusal))
    return dumps(fields | {"error": refusal_fields(refusal)})


def refusal_fields(refusal: NoEnclosureError) -> dict[str, Any]:
    dependency = refusal.dependency and [str(entry) for entry in refusal.dependency]
    error: dict[str, Any] = {
        "message": str(refusal),
        "rank": refusal.rank,
        "index": refusal.index,
        "columns": list(refusal.columns),
        "shrink": refusal.shrink,
        "dependency": dependency,
    }
    if refusal.exact_fit is not None:
        none, some = refusal.growth or (0.0, math.inf)
        error |= {
            "exact_fit": refusal.exact_fit,
            "growth": {"none": bound(none, up=False), "some": bound(some, up=True)},
            "rows": [{"row": row + 1, "place": place} for row, place in refusal.rows.items()],
        }
    return error


def problem_fields(regression: Regression, advice: Advice | None = None) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "formula": regression.formula,
        "response": regression.response,
        "rows": regression.source.count,
        "dropped": regression.dropped,
        "lacking_lags": regression.lacking,
        "weights": regression.weights,
        "absorbed": list(regression.absorbed),
        "errors": error_fields(regression.errors),
        "all_exact": regression.source.is_exact,
        "whole_numbers": advice,
    }


def error_fields(errors: Mapping[str, Assumption]) -> dict[str, dict[str, str]]:
    return {name: {"spec": a.spec, "words": a.words} for name, a in errors.items()}


def _outer(bounds: Bounds, k: int) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "lo": bound(bounds.lo[k], up=False),
        "hi": bound(bounds.hi[k], up=True),
    }
    if (prec := bounds.interval.prec) is not None:
        lo, hi = ends(bounds.interval)
        fields["lo_decimal"] = rounded_decimal(lo[k], all_digits(prec), up=False)
        fields["hi_decimal"] = rounded_decimal(hi[k], all_digits(prec), up=True)
    if bounds.probability < 1:
        worst = bounds.worst_case
        fields["probability"] = bounds.probability
        fields["worst_case"] = None
        if worst is not None and not is_everything(worst.interval[k]):
            fields["worst_case"] = _outer(worst, k)
    return fields


def _inner(bounds: Bounds, k: int) -> dict[str, Any]:
    return {
        "inner_lo": bound(bounds.inner_lo[k], up=True),
        "inner_hi": bound(bounds.inner_hi[k], up=False),
    }


def _sharpness(bounds: Bounds, k: int) -> dict[str, Any]:
    if bounds.probability < 1:
        return dict.fromkeys(["inner_lo", "inner_hi", "excess", "reached"])
    excess = bound(bounds.excess[k], up=True)
    return _inner(bounds, k) | {"excess": excess, "reached": bool(bounds.reached[k])}


def entries(
    names: Sequence[str], bounds: Bounds, budget: Mapping[str, Floats] | None = None
) -> list[dict[str, Any]]:
    def fields(k: int, name: str) -> dict[str, Any]:
        entry = {"name": name, "estimate": float(bounds.estimate[k])}
        entry |= _outer(bounds, k) | _sharpness(bounds, k) | {"sign": sign(bounds.interval[k])}
        if budget is not None:
            entry["error_budget"] = {variable: float(part[k]) for variable, part in budget.items()}
        return entry

    return written_out(fields, names, bounds)


def decision_fields(
    decision: Decision,
    row: Mapping[str, Array] | None,
    margin: Margin | None,
    departures: Sequence[Departure],
    is_random: bool,
) -> dict[str, Any]:
    entry = _outer(decision.bounds, 0)
    if decision.verdict == "refuted":
        entry |= _inner(decision.bounds, 0)
    if row:
        entry["new_row"] = {
            name: cell if isinstance(cell, str) else exact_text(cell)
            for name, [cell] in row.items()
        }
    if departures:
        entry["witness_errors"] = list(map(departure_fields, departures))
    if margin:
        entry["margin"] = _margin(margin, "probable" if is_random else "proved")
    return entry


def departure_fields(departure: Departure) -> dict[str, Any]:
    """Rows count from 1 here, like those of forecasts."""
    row = None if departure["row"] is None else departure["row"] + 1
    return {**departure, "row": row, "amount": exact_text(departure["amount"])}


def _margin(margin: Margin, held: str) -> dict[str, Any]:
    largest = margin.proved if margin.probable is None else margin.probable
    fields = {held: _multiple(largest), "refuted": _multiple(margin.refuted)}
    return fields | ({"wrong_rows": _margin(margin.wrong_rows, held)} if margin.wrong_rows else {})


def _multiple(scale: Fraction | int | None) -> JsonNumber | None:
    return None if scale is None else JsonNumber(exact_text(Fraction(scale)))
