"""A column of times as exact numbers on a clock."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit.tables.columns.spool import Spool, SpooledArray
from hullfit.tables.columns.views import OwnIntervals, ParsedNumbers
from hullfit.tables.parsing.times.clock import Clock
from hullfit.tables.parsing.times.runs import Group, Ticks
from hullfit.tables.parsing.times.typed import widened

_TYPES = np.float64, np.bool_, np.uint64, np.int16
_SAMPLED = 1 << 20


def numbers_on(
    clock: Clock, runs: Iterable[tuple[int, list[Group]]], spool: Spool
) -> ParsedNumbers:
    """`runs` has the length and the groups of each run. The column must have passed its survey."""
    stores = [SpooledArray(spool, kind) for kind in _TYPES]
    long: dict[int, Fraction] = {}
    for count, groups in runs:
        arrays: list[NDArray[Any]] = [np.zeros(count, kind) for kind in _TYPES]
        nearest, is_float, mantissa, exponent = arrays
        nearest[:] = np.nan
        for group in groups:
            ticks, places = _since_origin(group, clock)
            rows, per_unit = group.rows, clock.unit * 10**places
            nearest[rows], is_float[rows] = _quotients(ticks, per_unit)
            fits = np.asarray(abs(ticks) < 2**63, bool)
            mantissa[rows[fits]], exponent[rows] = abs(ticks[fits]), -places
            for row, value in zip(rows[~fits].tolist(), ticks[~fits], strict=True):
                long[len(stores[0]) + row] = Fraction(value, per_unit)
        for store, array in zip(stores, arrays, strict=True):
            store.append(array)
    long_rows, none = np.array(sorted(long), np.intp), np.empty(0, object)
    return ParsedNumbers(
        nearest=stores[0],
        is_float=stores[1],
        mantissa=stores[2],
        exponent=stores[3],
        long_rows=long_rows,
        long_values=np.array([long[row] for row in long_rows.tolist()], object),
        intervals=OwnIntervals(long_rows[:0], none, none),
        is_binary=False,
        finest_exponent=int,  # It gives 0, and no time is given the error of its digits.
        float_type=np.dtype(np.float64),
        divisor=clock.unit,
    )


def passes_midnight(numbers: ParsedNumbers, clock: Clock) -> bool:
    """Whether the first durations look like clock times that rise, but for a leap back at night."""
    hours = numbers.nearest[:_SAMPLED] * (clock.unit / 3600) + float(clock.origin / 3600)
    hours = hours[~np.isnan(hours)]
    falls = np.diff(hours)[np.diff(hours) < 0]
    are_clock_times = clock.kind == "duration" and np.all((hours >= 0) & (hours < 24))
    return bool(are_clock_times and len(falls) and falls.max() < -12)


def _since_origin(group: Group, clock: Clock) -> tuple[Ticks, int]:
    """In ticks that are fine enough for the origin too, and their decimal places."""
    places = group.places
    while 10**places % clock.origin.denominator:
        places += 1
    factor, origin = 10 ** (places - group.places), int(clock.origin * 10**places)
    ticks = widened(group.ticks[clock.orders[0]] + group.moved, factor, origin) * factor - origin
    return widened(ticks, 1), places


def _quotients(ticks: Ticks, per_unit: int) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Each one correctly rounded, and whether that is exact."""
    if max(int(abs(ticks).max()), per_unit) > 2**53:
        ticks = ticks.astype(object)  # Python rounds a quotient of integers once, at any size.
    odd = per_unit // (per_unit & -per_unit)
    is_float = (ticks % odd == 0) & (abs(ticks) // odd <= 2**53)
    return (ticks / per_unit).astype(np.float64), is_float
