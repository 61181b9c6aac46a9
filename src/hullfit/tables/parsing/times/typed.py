"""numpy's dates and durations of every unit, as ticks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.time_units import DAY
from hullfit.tables.parsing.cells import CellError
from hullfit.tables.parsing.times.runs import Group
from hullfit.tables.parsing.times.spellings import Kind

_SECONDS = {"W": 7 * DAY, "D": DAY, "h": 3600, "m": 60, "s": 1}
_PLACES = {"ms": 3, "us": 6, "ns": 9, "ps": 12, "fs": 15, "as": 18}
CALENDAR = range(-62_135_596_800, 253_402_300_800)
"""The seconds of the years 1 to 9999."""


class TypedTimes(NamedTuple):
    """datetime64 or timedelta64. Zoned values are in UTC."""

    values: NDArray[Any]
    is_zoned: bool = False

    def groups(self, orders: Sequence[str]) -> list[Group]:
        rows = np.flatnonzero(~np.isnat(self.values))
        if not len(rows):
            return []
        values, is_date = self.values[rows], self.values.dtype.kind == "M"
        unit, step = np.datetime_data(values.dtype)
        is_valid = np.ones(len(rows), bool)
        ticks = values.astype(np.int64)
        if is_date and unit in ("Y", "M"):
            is_valid = np.abs(ticks) < 10**6  # Beyond the calendar, days could overflow.
            ticks, unit, step = values.astype("M8[D]").astype(np.int64), "D", 1
        if unit not in _SECONDS | _PLACES:
            raise CellError(
                f"has the type {values.dtype}, whose unit has no fixed length. Convert it to "
                "days, or to plain numbers."
            )
        places, factor = _PLACES.get(unit, 0), step * _SECONDS.get(unit, 1)
        ticks = widened(ticks, factor) * factor
        while places and not np.any(ticks % 1000):
            ticks, places = ticks // 1000, places - 3
        if is_date:
            seconds = ticks // 10**places
            is_valid &= (seconds >= CALENDAR.start) & (seconds < CALENDAR.stop)
        kind: Kind = "zoned" if self.is_zoned else "date" if is_date else "duration"
        each = dict.fromkeys(orders, ticks), dict.fromkeys(orders, is_valid)
        return [Group(rows, kind, places, *each, lambda index: str(values[index]))]


def widened(ticks: NDArray[Any], factor: int, added: int = 0) -> NDArray[Any]:
    """The ticks, in a type that holds ticks·factor ± added."""
    most = max(-int(ticks.min()), int(ticks.max()), 1) * factor + abs(added)
    return ticks.astype(np.int64 if most < 2**63 else object)
