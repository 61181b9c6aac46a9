"""Columns of numbers and of categories, as views of what was parsed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hullfit.caching import cached_property
from hullfit.tables.columns.selection import ColumnStore, Picked, Positions, Selection

_SCAN_ROWS = 1 << 20
_LOWEST_POWER = -307
_POWERS_OF_TEN = np.array([float(f"1e{k}") for k in range(_LOWEST_POWER, 309)])
_WHOLE_POWERS_OF_TEN = np.array([10**k for k in range(20)], np.uint64)


class OwnIntervals(NamedTuple):
    """Cells such as ``1.3±0.1``: rising positions, and their ends as arrays of Fraction."""

    positions: Positions
    lo: NDArray[np.object_]
    hi: NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class ParsedNumbers:
    """A whole column of numbers.

    A row's exact value is `nearest` where `is_float`; else its entry of `long_values`, if it is
    among the `long_rows`; else mantissa·10^exponent / `divisor` with the sign of `nearest`. A row
    that `has_power` was written with an exponent, and `exponent` is that of its last digit.
    """

    nearest: ColumnStore
    is_float: ColumnStore
    mantissa: ColumnStore
    exponent: ColumnStore
    long_rows: Positions
    long_values: NDArray[np.object_]
    intervals: OwnIntervals
    is_binary: bool
    finest_exponent: Callable[[], int]
    float_type: np.dtype[Any]
    has_power: ColumnStore | None = None
    own_digits: frozenset[int] = frozenset()
    has_fixed_digits: bool = True
    unit: str = ""
    divisor: int = 1
    may_lack_values: bool = True


@dataclass(frozen=True, eq=False)
class ParsedCategories:
    """A whole column of categories. The code of a missing cell is -1."""

    labels: tuple[str, ...]
    codes: ColumnStore


@dataclass(frozen=True, eq=False)
class _View:
    name: str
    _rows: Selection

    @property
    def count(self) -> int:
        return len(self._rows)

    def __len__(self) -> int:
        return self.count

    @property
    def missing(self) -> NDArray[np.bool_]:
        raise NotImplementedError

    @cached_property
    def missing_positions(self) -> Positions:
        """The rising positions of missing cells, found in bounded memory."""
        found = [np.flatnonzero(block.missing) + start for start, block in self._blocks()]
        return np.concatenate(found)

    def slice(self, start: int, stop: int) -> Self:
        """These rows only. Facts about the whole column, such as its finest digit, are kept."""
        return replace(self, _rows=self._rows.slice(start, stop))

    def take(self, positions: ArrayLike) -> Self:
        """Like `slice`, for rows in any order."""
        return replace(self, _rows=Picked(self._rows.origins(positions)))

    def unkept(self) -> Self:
        """The same rows, so that what is read from them is not kept with this column."""
        return replace(self)

    def _blocks(self) -> Iterator[tuple[int, Self]]:
        for start in range(0, max(self.count, 1), _SCAN_ROWS):
            yield start, self.slice(start, start + _SCAN_ROWS)

    def _read(self, stored: ColumnStore) -> NDArray[Any]:
        values = self._rows.gather(stored).view()
        values.flags.writeable = False
        return values


@dataclass(frozen=True, eq=False)
class TextColumn(_View):
    """Categories: row i has the label ``labels[codes[i]]``, or the code -1 if it is missing."""

    _whole: ParsedCategories

    @property
    def labels(self) -> tuple[str, ...]:
        """The levels of the whole column in order, even those that these rows do not use."""
        return self._whole.labels

    @cached_property
    def codes(self) -> NDArray[np.int32]:
        return self._read(self._whole.codes)

    @property
    def missing(self) -> NDArray[np.bool_]:
        return self.codes < 0

    def counts(self) -> NDArray[np.intp]:
        """How many of these rows have each label, found in bounded memory."""
        total = np.zeros(len(self.labels) + 1, np.intp)
        for _, block in self._blocks():
            total += np.bincount(block.codes + 1, minlength=len(total))
        return total[1:]


@dataclass(frozen=True, eq=False)
class NumberColumn(_View):
    """Finite numbers with their exact values. A cell with its own interval has its midpoint."""

    _whole: ParsedNumbers

    @cached_property
    def nearest(self) -> NDArray[np.float64]:
        """Each value correctly rounded to float64; NaN where it is missing."""
        return self._read(self._whole.nearest)

    @cached_property
    def is_float(self) -> NDArray[np.bool_]:
        """Where the exact value equals `nearest`. It has no meaning for a missing cell."""
        return self._read(self._whole.is_float)

    @property
    def missing(self) -> NDArray[np.bool_]:
        return np.isnan(self.nearest) if self._whole.may_lack_values else np.zeros(self.count, bool)

    @property
    def finest_exponent(self) -> int:
        """The finest digit printed anywhere in the whole column is worth 10 to this power.

        Cells written with an exponent count only where there are no others.
        """
        return self._whole.finest_exponent()

    @property
    def own_digits(self) -> frozenset[int]:
        """The exponents of the last digits of the whole column's cells like 1.52E+02."""
        return self._whole.own_digits

    @property
    def has_fixed_digits(self) -> bool:
        """Whether the whole column has a number that is written without an exponent."""
        return self._whole.has_fixed_digits

    @property
    def unit(self) -> str:
        """The unit that was dropped from the cells, if any."""
        return self._whole.unit

    def digit_exponents(self, finest: int) -> NDArray[np.int16]:
        """Each row's last digit: its own if it was written with an exponent, else `finest`."""
        has_power = self._whole.has_power
        if has_power is None:
            return np.full(self.count, finest, np.int16)
        return np.where(self._read(has_power), self._read(self._whole.exponent), np.int16(finest))

    @property
    def is_binary(self) -> bool:
        """Whether the whole column holds only 0 and 1, apart from missing cells."""
        return self._whole.is_binary

    @cached_property
    def intervals(self) -> OwnIntervals:
        """The cells among these rows that carry their own interval."""
        whole = self._whole.intervals
        if not len(whole.positions):
            return whole
        positions, which = self._rows.find(whole.positions)
        return OwnIntervals(positions, whole.lo[which], whole.hi[which])

    def as_recorded(self) -> Self:
        """With each cell that carries an interval as its midpoint alone."""
        none = OwnIntervals(*(part[:0] for part in self._whole.intervals))  # type: ignore[arg-type]
        return replace(self, _whole=replace(self._whole, intervals=none))

    def exact(self, positions: ArrayLike | None = None) -> NDArray[np.object_]:
        """The values at `positions`, or all of them, as Fraction; None where missing."""
        if positions is not None:
            return self.take(positions).exact()
        fields = self.nearest, self.is_float, *self._decimal_parts()
        values = np.empty(self.count, object)
        values[:] = list(map(_exact_value, *(field.tolist() for field in fields)))
        if self._whole.divisor != 1:
            values[~self.is_float & ~self.missing] /= self._whole.divisor
        long_positions, which = self._rows.find(self._whole.long_rows)
        values[long_positions] = self._whole.long_values[which]
        return values

    def leading_exponents(self) -> NDArray[np.int64]:
        """floor(log10|value|) for each row, exactly; 0 for a zero or a missing cell.

        A float counts as it prints: 1e-07 gives -7, although that binary number is just below.
        """
        size = np.abs(self.nearest)
        with np.errstate(all="ignore"):
            powers = _POWERS_OF_TEN.astype(self._whole.float_type).astype(np.float64)
        index = np.searchsorted(powers, size, "right") - 1
        leading = index.astype(np.int64) + _LOWEST_POWER
        blank = self.missing | ((size == 0) & self.is_float)
        leading[blank] = 0
        # Rounding is monotonic, so it hides the answer only where it lands on a power of ten.
        landed = (size == powers[index]) & ~self.is_float
        if landed.any():
            landed &= ~np.isin(self._decimal_parts()[0], _WHOLE_POWERS_OF_TEN)
        doubtful = np.flatnonzero((landed | (index < 0)) & ~blank)
        leading[doubtful] = [_leading_exponent(value) for value in self.exact(doubtful)]
        return leading

    def _decimal_parts(self) -> tuple[NDArray[np.uint64], NDArray[np.int16]]:
        return self._read(self._whole.mantissa), self._read(self._whole.exponent)


Column = NumberColumn | TextColumn


def _exact_value(nearest: float, is_float: bool, mantissa: int, exponent: int) -> Fraction | None:
    if nearest != nearest:
        return None
    if is_float:
        return Fraction(nearest)
    signed = -mantissa if (nearest < 0 if nearest else np.signbit(nearest)) else mantissa
    return Fraction(signed * 10**exponent) if exponent >= 0 else Fraction(signed, 10**-exponent)


def _leading_exponent(value: Fraction) -> int:
    guess = Decimal(value.numerator).adjusted() - Decimal(value.denominator).adjusted()
    return guess if abs(value) >= Fraction(10) ** guess else guess - 1
