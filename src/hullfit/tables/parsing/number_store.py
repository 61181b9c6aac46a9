"""Collect the values of a numeric column, block by block."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.tables import limits
from hullfit.tables.columns.spool import Spool, SpooledArray
from hullfit.tables.columns.views import OwnIntervals, ParsedNumbers
from hullfit.tables.parsing.cells import CellError, Integers
from hullfit.tables.parsing.float_digits import finest_digit
from hullfit.tables.parsing.scanning import Decimals

Mask = NDArray[np.bool_]


class LongValue(NamedTuple):
    """A value that need not fit a 64-bit mantissa: a number with its last digit, or an interval."""

    value: Fraction
    exponent: int | None = None
    ends: tuple[Fraction, Fraction] | None = None
    has_power: bool = False


def not_finite(row: int) -> CellError:
    return CellError(
        "has a value in {0} that is infinite, or beyond the limit of 1.8e308. "
        "Correct it. If it is the open end of a range, put a limit in its place, or read cells "
        "such as 60+ under an error with your own limits, such as `brackets:0,250000`.",
        row,
    )


class NumberStore:
    def __init__(self, spool: Spool) -> None:
        self._nearest = SpooledArray(spool, np.float64)
        self._is_float = SpooledArray(spool, np.bool_)
        self._mantissa = SpooledArray(spool, np.uint64)
        self._exponent = SpooledArray(spool, np.int16)
        self._has_power = SpooledArray(spool, np.bool_)
        self._own_digits: set[int] = set()
        self._long: dict[int, LongValue] = {}
        self._finest: list[int] = []
        self._float_type: np.dtype[Any] | None = None
        self._is_binary, self._may_lack_values = True, False
        self.extremes = np.inf, -np.inf

    def add_floats(self, values: NDArray[np.floating[Any]]) -> None:
        self._float_type = values.dtype
        self._add_nearest(values.copy(), True)
        self._is_float.repeat(True, len(values))
        self._mantissa.repeat(0, len(values))
        self._exponent.repeat(0, len(values))
        self._has_power.repeat(False, len(values))

    def add_integers(self, block: Integers) -> None:
        negative, wrapped = block.values < 0, block.values.astype(np.uint64)
        sizes = np.where(negative, -wrapped, wrapped)
        exponent, marks = np.zeros(len(sizes), np.int16), np.zeros(len(sizes), np.uint8)
        no = marks.view(np.bool_)
        whole = Decimals(~block.missing, negative, sizes, exponent, marks, no, no)
        self.add_decimals(whole.rounded(), {})

    def add_decimals(self, decimals: Decimals, long: dict[int, LongValue]) -> None:
        """Takes over the plain `decimals`, and adds the `long` values. Other rows are missing."""
        mantissa, exponent, nearest = decimals.mantissa, decimals.exponent, decimals.nearest
        is_float, has_power = decimals.is_float, decimals.has_power & decimals.plain
        if (fixed := decimals.plain & ~has_power).any():
            self._finest.append(int((exponent if fixed.all() else exponent[fixed]).min()))
        if len(absent := np.flatnonzero(~decimals.plain)):
            mantissa[absent] = exponent[absent] = 0
            nearest[absent], is_float[absent] = np.nan, True
        for position, cell in long.items():
            row = len(self._nearest) + position
            try:
                nearest[position] = rounded = float(cell.value)
            except OverflowError:
                raise not_finite(row) from None
            is_float[position] = cell.value == rounded
            self._long[row] = cell
            if cell.has_power:
                has_power[position], exponent[position] = True, cell.exponent or 0
            elif cell.exponent is not None:
                self._finest.append(cell.exponent)
        if has_power.any():
            own = exponent if has_power.all() else exponent[has_power]
            if not self._own_digits.issuperset(range(int(own.min()), int(own.max()) + 1)):
                least = int(own.min())
                self._own_digits.update((np.flatnonzero(np.bincount(own - least)) + least).tolist())
        self._has_power.append(has_power)
        self._add_nearest(nearest, is_float)
        self._is_float.append(is_float)
        if is_float.all():  # Then no value needs its digits.
            self._mantissa.repeat(0, len(mantissa))
        else:
            self._mantissa.append(mantissa, is_own=True)
        self._exponent.append(exponent)

    def _add_nearest(self, nearest: NDArray[np.floating[Any]], is_float: Mask | bool) -> None:
        least, most = nearest.min(initial=np.inf), nearest.max(initial=-np.inf)
        if np.isnan(least):
            self._may_lack_values = True
            least, most = np.fmin.reduce(nearest), np.fmax.reduce(nearest)
        if least == -np.inf or most == np.inf:
            raise not_finite(len(self._nearest) + int(np.isinf(nearest).argmax()))
        self.extremes = min(self.extremes[0], float(least)), max(self.extremes[1], float(most))
        if self._is_binary:
            binary = ((nearest == 0) | (nearest == 1)) & is_float
            self._is_binary = bool((binary | np.isnan(nearest)).all())
        self._nearest.append(nearest, is_own=True)

    def unshorten(self) -> bool:
        """Takes cells like 1e+05 as written in full, if a number no smaller has no exponent.

        Their writer then dropped zeros, and did not round large numbers to a few figures.
        """
        least, greatest = np.inf, 0.0
        for start in range(0, len(self._nearest), limits.BLOCK_ROWS):
            rows = slice(start, start + limits.BLOCK_ROWS)
            sizes, has_power = np.nan_to_num(abs(self._nearest[rows])), self._has_power[rows]
            least = sizes.min(initial=least, where=has_power)
            greatest = sizes.max(initial=greatest, where=~has_power)
        if greatest >= least:
            self._own_digits.clear()
        return not self._own_digits

    def finish(self, unit: str) -> ParsedNumbers:
        cells = dict(sorted(self._long.items()))
        self._finest = sorted(self._finest)[:1]
        ends = {row: cell.ends for row, cell in cells.items() if cell.ends}
        lo, hi = np.array(list(ends.values()), object).reshape(-1, 2).T
        self._long = {}
        return ParsedNumbers(
            self._nearest,
            self._is_float,
            self._mantissa,
            self._exponent,
            long_rows=np.array(list(cells), np.intp),
            long_values=np.array([cell.value for cell in cells.values()], object),
            intervals=OwnIntervals(np.array(list(ends), np.intp), lo, hi),
            is_binary=self._is_binary and not ends,
            finest_exponent=partial(getattr, self, "_finest_exponent"),
            float_type=self._float_type or np.dtype(np.float64),
            has_power=self._has_power if self._own_digits else None,
            own_digits=frozenset(self._own_digits),
            has_fixed_digits=bool(self._finest) or self._float_type is not None,
            unit=unit,
            may_lack_values=self._may_lack_values,
        )

    @cached_property
    def _finest_exponent(self) -> int:
        finest = min(self._finest or self._own_digits, default=0)
        if self._float_type is not None:
            for start in range(0, len(self._nearest), limits.BLOCK_ROWS):
                block = self._nearest[start : start + limits.BLOCK_ROWS]
                finest = finest_digit(block.astype(self._float_type), finest)
        return finest
