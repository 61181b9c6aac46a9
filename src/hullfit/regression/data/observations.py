"""The measured variables and the categories of some rows of a table."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.language.formulas.expressions import Indicator
from hullfit.regression.data.measurements import Measurement
from hullfit.tables import Table, TextColumn


@dataclass(frozen=True)
class Observations:
    """`codes` has, for each category, the code in its column of each level that occurs there."""

    table: Table
    positions: range | NDArray[np.intp]
    measurements: Mapping[str, Measurement]
    categories: Mapping[str, TextColumn]
    codes: Mapping[str, Mapping[str, int]]

    @property
    def count(self) -> int:
        return len(self.positions)

    def place(self, position: int) -> str:
        return self.table.place(int(self.positions[position]))

    def indicator(self, indicator: Indicator) -> Floats:
        code = self.codes[indicator.name].get(indicator.label, -1)
        return np.asarray(self.categories[indicator.name].codes == code, dtype=np.float64)

    def labels(self) -> dict[str, Any]:
        """Categoricals, so that a refit sees the same levels in the same order."""
        import pandas as pd

        return {
            name: pd.Categorical.from_codes(column.codes, pd.Index(column.labels, dtype=object))
            for name, column in self.categories.items()
        }

    def slice(self, start: int, stop: int) -> Observations:
        return self._of_rows(self.positions[start:stop], lambda column: column.slice(start, stop))

    def take(self, chosen: NDArray[np.intp]) -> Observations:
        rows = self.positions
        positions = rows.start + np.asarray(chosen) if isinstance(rows, range) else rows[chosen]
        return self._of_rows(positions, lambda column: column.take(chosen))

    def scaled(self, factor: Fraction) -> Observations:
        scaled = {name: replace(m, scale=m.scale * factor) for name, m in self.measurements.items()}
        return replace(self, measurements=scaled)

    def _of_rows(
        self, positions: range | NDArray[np.intp], pick: Callable[[Any], Any]
    ) -> Observations:
        return replace(
            self,
            positions=positions,
            measurements={name: m.of_rows(pick) for name, m in self.measurements.items()},
            categories={name: pick(column) for name, column in self.categories.items()},
        )
