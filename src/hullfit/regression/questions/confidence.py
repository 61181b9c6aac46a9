"""Confidence and prediction limits of a named problem, for its coefficients or at new rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.checking import require_chance, require_flag
from hullfit.display.wording import counted, quote
from hullfit.errors import InputError
from hullfit.methods.bounds import Bounds
from hullfit.methods.fit import Fit, chosen_columns
from hullfit.methods.quantity import Request
from hullfit.methods.statistics.confidence import confidence_limits
from hullfit.methods.statistics.student import critical_value
from hullfit.regression.questions.statistics import require_ordinary, spare_rows
from hullfit.regression.regression import NewRows, Regression
from hullfit.sources.matrices import hulls
from hullfit.stages import stage

_MEANING = (
    "Each range holds the ordinary {percent} {kind} interval, on {freedom}, of every table within "
    "the stated errors. So it covers measurement error and sampling noise together, with at least "
    "that confidence. This assumes that the true values follow the model, with independent normal "
    "noise of {variance}. The level is for each range apart."
)


@dataclass(frozen=True)
class Confidence:
    """Limits at one level.

    Attributes:
        risks: 1 − level, for the level as a float and as it prints. The limits hold for both.
        variances: for prediction limits, that of each new observation over sigma².
    """

    level: float
    risks: frozenset[Fraction]
    freedom: int
    regression: Regression
    rows: NewRows | None
    variances: IntervalMatrix | None

    @classmethod
    def read(
        cls, level: float, regression: Regression, rows: NewRows | None, prediction: bool
    ) -> Confidence:
        require_chance("level", level, "0.95")
        if level < 0.5:
            raise InputError(
                f"level is {level!r}, which looks like a risk. Give the confidence, as in "
                f"{1 - float(level):g}; it must be at least 0.5"
            )
        require_flag("prediction", prediction)
        require_ordinary(regression, "A confidence interval")
        freedom = spare_rows(regression, "A confidence interval")
        if prediction and rows is None:
            rows = regression.new_rows(None)  # The next step, or a refusal that asks for rows.
        variances = _variances(regression, rows) if prediction and rows else None
        risks = frozenset({1 - Fraction(float(level)), 1 - Fraction(str(level))})
        return cls(float(level), risks, freedom, regression, rows, variances)

    @property
    def percent(self) -> str:
        return f"{Decimal(repr(self.level)):%}"  # Arithmetic would round by the caller's context.

    @property
    def meaning(self) -> str:
        is_weighted = self.regression.weights is not None
        return _MEANING.format(
            percent=self.percent,
            kind="confidence" if self.variances is None else "prediction",
            freedom=f"{counted(self.freedom, 'degree')} of freedom",
            variance="variance inverse to the weights" if is_weighted else "one variance",
        )

    @stage("bounding confidence limits")
    def bounds(self, fit: Fit) -> Bounds:
        critical = [critical_value(risk, self.freedom) for risk in self.risks]
        factor = critical[0].hull(critical[-1]) / IntervalMatrix(self.freedom).sqrt()
        request = Request.of(fit, 2 * len(chosen_columns(fit)))
        limits = confidence_limits(request, self.rows and self.rows.source, factor, self.variances)
        return replace(limits, _caption=self.meaning)


def _variances(regression: Regression, rows: NewRows) -> IntervalMatrix:
    """One over the weight that each new row would have had in the fit."""
    if regression.weights is None:
        return IntervalMatrix(np.ones(rows.source.count))
    try:
        weighted = Regression("~ 1", rows.table, weights=regression.weights).source
        return hulls(weighted)[:, 0] ** -2
    except InputError as fault:
        raise InputError(
            f"Prediction limits need the weight {quote(regression.weights)} of each new row, above "
            "0. Give the new rows what it is computed from."
        ) from fault
