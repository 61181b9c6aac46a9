"""Confidence and prediction limits, as answers."""

from __future__ import annotations

from functools import partial

from hullfit.errors import InputError
from hullfit.methods.fit import Fit, chosen_names
from hullfit.regression.questions.confidence import Confidence
from hullfit.regression.regression import NewRows, Regression
from hullfit.report.ranges import Ranges
from hullfit.report.results import Question

_APART = "An error that a new row shares with the table may be counted apart here, which is wider."


def confidence_questions(
    level: float, regression: Regression, rows: NewRows | None
) -> list[Question]:
    """For the coefficients, and for any new rows their means and their new observations."""
    asked = [(Confidence.read(level, regression, None, False), "")]
    if rows is not None:
        try:
            last, lacking = [(Confidence.read(level, regression, rows, True), "")], ""
        except InputError as fault:
            last, lacking = [], str(fault)
        asked += [(Confidence.read(level, regression, rows, False), lacking), *last]
    return [partial(_limits, *each) for each in asked]


def _limits(asked: Confidence, lacking: str, fit: Fit) -> Ranges:
    bounds, regression, percent = asked.bounds(fit), asked.regression, asked.percent
    if asked.rows is None:
        worst = "The random errors are taken at their worst." * (fit.probability < 1)
        title, names = f"{percent} confidence limits", chosen_names(fit)
        said, fields = [asked.meaning, worst], {"level": asked.level}
        return Ranges("confidence", title, "Coefficient", names, bounds, fit.method, said, fields)
    names = [f"row {k + 1}" for k in range(len(bounds))]
    if asked.variances is None:
        key, title = "forecast_confidence", f"confidence limits of the mean {regression.response}"
    else:
        key, title = "forecast_prediction", f"prediction limits of a new {regression.response}"
    is_apart = regression.source.errors.ties_rows and not bounds.reached.all()
    remarks = [lacking, _APART * is_apart]
    return Ranges(key, f"{percent} {title}", "Forecast", names, bounds, fit.method, remarks)
