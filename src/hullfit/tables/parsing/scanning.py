"""Read plain decimals such as -12.50 or 1,5e-3 from many cells at once, in integers only."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hullfit.arithmetic.rounding.nearest import rounded_decimals
from hullfit.tables.columns.selection import Positions
from hullfit.tables.parsing.cells import WINDOW, Cells, cell_kernels

_PLACES = np.arange(WINDOW, dtype=np.uint8)[:, None]
_MANTISSA_LIMIT = 18 * 10**18
_SAFE_ESTIMATE = 1.82e19  # So far from that limit and from 2^64 that rounding cannot reach them.
_LARGEST_EXPONENT = 999
_FIELD_TYPES = (np.bool_, np.bool_, np.uint64, np.int16, np.uint8, np.bool_, np.bool_)

Mask = NDArray[np.bool_]
Bytes = NDArray[np.uint8]


@dataclass
class Decimals:
    """Cells as ±mantissa·10^exponent. The other fields mean nothing where `plain` is False.

    Attributes:
        mark: the byte of the point or comma, or 0.
        may_group: whether that mark could group thousands instead, as in 1,234.
        has_power: whether the cell is written with an exponent.
        nearest, is_float: what `rounded_decimals` says, once they are `rounded`.
    """

    plain: Mask
    negative: Mask
    mantissa: NDArray[np.uint64]
    exponent: NDArray[np.int16]
    mark: Bytes
    may_group: Mask
    has_power: Mask
    nearest: NDArray[np.float64] = field(init=False)
    is_float: Mask = field(init=False)

    def rounded(self) -> Decimals:
        others = np.flatnonzero(~self.plain)
        self.mantissa[others] = self.exponent[others] = 0
        self.nearest, self.is_float = rounded_decimals(self.negative, self.mantissa, self.exponent)
        return self


def scan(cells: Cells) -> Decimals:
    """The caller may write to the result."""
    if cells.scanned:
        return cast(Decimals, cells.scanned.pop())
    letters = np.frombuffer(cells.buffer, np.uint8)
    if (loops := cell_kernels()) is None:
        return _scan(letters, cells.starts, cells.ends, scaled=True).rounded()
    fields: list[Any] = [np.empty(len(cells), dtype) for dtype in _FIELD_TYPES]
    places = (np.ascontiguousarray(each, np.intp) for each in (cells.starts, cells.ends))
    loops.scan(letters, *places, WINDOW, _MANTISSA_LIMIT // 2, _LARGEST_EXPONENT, *fields)
    return Decimals(*fields).rounded()


def scan_ahead(cells: Cells) -> Cells:
    """Does the work of the next `scan` of these cells now, on this thread."""
    cells.scanned.append(scan(cells))
    return cells


def _scan(buffer: Bytes, starts: Positions, ends: Positions, scaled: bool) -> Decimals:
    first = buffer[starts]
    negative = first == ord("-")
    starts = starts + ((negative | (first == ord("+"))) & (starts < ends))
    sizes = ends - starts
    lengths = np.minimum(sizes, WINDOW).astype(np.uint8)
    width = max(8, -(-int(lengths.max(initial=0)) // 8) * 8)
    places = _PLACES[:width]
    # One row for each character place, so that every step below runs along contiguous memory.
    windows = sliding_window_view(buffer, width).view(f"V{width}")[:, 0][starts]
    letters = np.ascontiguousarray(windows.view(np.uint8).reshape(-1, width).T)
    letters *= places < lengths

    plain = sizes <= WINDOW
    exponent = np.zeros(len(starts), np.int16)
    is_e = (letters | 32) == ord("e")
    has_e = is_e.any(axis=0)
    if scaled and has_e.any():
        rows = np.flatnonzero(has_e)
        lengths[rows] = (is_e * places).max(axis=0)[rows]
        power = _scan(buffer, starts[rows] + lengths[rows] + 1, ends[rows], scaled=False)
        plain[rows] &= power.plain & (power.mark == 0) & (power.mantissa <= _LARGEST_EXPONENT)
        size = np.minimum(power.mantissa, _LARGEST_EXPONENT).astype(np.int16)
        exponent[rows] = np.where(power.negative, -size, size)
        letters *= places < lengths

    digits = letters - np.uint8(ord("0"))
    is_digit = digits < 10
    is_mark = (letters | 2) == ord(".")  # A comma differs from a point in this one bit.
    digit_count, mark_count = _total(is_digit.view(np.uint8)), _total(is_mark.view(np.uint8))
    mark, mark_place = _total(letters * is_mark), _total(places * is_mark)
    decimals = (lengths - mark_place - np.uint8(1)) * mark_count
    mantissa, fits = _join(digits * is_digit, is_digit * np.uint8(9) + np.uint8(1))
    plain &= fits & (digit_count > 0) & (mark_count <= 1) & (digit_count + mark_count == lengths)
    plain &= (mark != ord(",")) | (decimals > 0)
    may_group = (decimals == 3) & (mark_place >= 1) & (mark_place <= 3) & (digits[0] != 0) & ~has_e
    return Decimals(plain, negative, mantissa, exponent - decimals, mark, may_group, has_e)


def _total(values: Bytes) -> Bytes:
    return np.add.reduce(values, axis=0, dtype=np.uint8)  # type: ignore[no-any-return]


def _join(values: NDArray[Any], scales: NDArray[Any]) -> tuple[NDArray[np.uint64], Mask]:
    """Horner's rule down each column of digits, whose scale is 1 where there is no digit.

    Neighbouring places are merged first, in the narrowest type that holds 2, 4 and 8 digits.
    """
    for dtype in (np.uint8, np.uint16, np.uint32):
        low_scales = scales[1::2].astype(dtype, copy=False)
        values, scales = values[::2] * low_scales + values[1::2], scales[::2] * low_scales
    mantissa, estimate = values[0].astype(np.uint64), values[0].astype(np.float64)
    for value, scale in zip(values[1:], scales[1:], strict=True):
        mantissa = mantissa * scale + value
        estimate = estimate * scale + value
    return mantissa, (estimate < _SAFE_ESTIMATE) & (mantissa < _MANTISSA_LIMIT)
