"""Everything that one run of a fit has to report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hullfit.intervals.numbers import Floats
from hullfit.model.analysis import Analysis, Forecasts, Outcome

if TYPE_CHECKING:
    from hullfit.enclosure.fit import Bounds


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

    @property
    def forecast_names(self) -> list[str]:
        count = 0 if self.forecasts is None else len(self.forecasts.bounds.lo)
        return [f"row {k + 1}" for k in range(count)]

    @property
    def interrupted(self) -> bool:
        parts = [self.coef, *([self.forecasts.bounds] if self.forecasts else [])]
        return any(bounds.interrupted for bounds in parts)
