"""Everything that one run of a fit has to report, whatever the format."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.regression.questions.analysis import Analysis, Forecasts, Outcome
from hullfit.regression.questions.standard_errors import standard_errors

if TYPE_CHECKING:
    from hullfit.methods.fit import Bounds


@dataclass(frozen=True)
class Results:
    analysis: Analysis
    forecasts: Forecasts | None = None
    outcomes: Sequence[Outcome] = ()
    budget: dict[str, Floats] | None = None
    forecast_budget: dict[str, Floats] | None = None

    @property
    def coef(self) -> Bounds:
        return self.analysis.fit.coef

    @cached_property
    def standard_errors(self) -> Floats:
        return standard_errors(self.analysis.regression.source)

    @property
    def forecast_names(self) -> list[str]:
        count = 0 if self.forecasts is None else len(self.forecasts.bounds.lo)
        return [f"row {k + 1}" for k in range(count)]

    @property
    def interrupted(self) -> bool:
        parts = [self.coef, *(outcome.finding.bounds for outcome in self.outcomes)]
        parts += [self.forecasts.bounds] if self.forecasts else []
        return any(bounds.interrupted for bounds in parts)
