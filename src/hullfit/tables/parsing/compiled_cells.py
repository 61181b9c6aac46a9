"""The loops over a text's bytes: twins of `split_grid`, `scan` and `Cells.distinct`.

They work in integers only, and give exactly what their twins give.
"""

from __future__ import annotations

from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.compiling.jit import array, inner, kernel

Letters: TypeAlias = Annotated[NDArray[np.uint8], array(np.uint8, 1)]
Places: TypeAlias = Annotated[NDArray[np.intp], array(np.intp, 1)]
PlacesOut: TypeAlias = Annotated[NDArray[np.intp], array(np.intp, 1, writes=True)]
GridOut: TypeAlias = Annotated[NDArray[np.intp], array(np.intp, 2, writes=True)]
MaskOut: TypeAlias = Annotated[NDArray[np.bool_], array(np.bool_, 1, writes=True)]

_FEED, _QUOTE, _PLUS, _MINUS, _POINT, _COMMA, _ZERO, _E, _SMALL_E = b'\n"+-.,0Ee'
_TEN = np.uint64(10)


@inner
def _letter(letters: Letters, place: int) -> int:
    """An unsigned index spares the test for counting from the end."""
    return np.int64(letters[np.uintp(place)])  # type: ignore[return-value]


@kernel
def find_cuts(letters: Letters, delimiter: int, has_quotes: bool, cuts: PlacesOut) -> int:
    """Lists the delimiters and line feeds outside quotes. `cuts` needs one place to spare."""
    count, is_outside = 0, True
    for place in range(len(letters)):
        letter = _letter(letters, place)
        if has_quotes:
            is_outside ^= letter == _QUOTE
        cuts[np.uintp(count)] = place  # Always written, since a branch would be mispredicted.
        count += ((letter == delimiter) | (letter == _FEED)) & is_outside
    return count


@kernel
def place_cells(
    letters: Letters, cuts: Places, has_quotes: bool, starts: GridOut, ends: GridOut
) -> int:
    """Fills (columns, rows) with the cells between the cuts, less the quotes around them.

    Returns how many quotes those are, or -1 if some row does not end with a line.
    """
    width, rows = starts.shape
    start = quotes = 0
    for row in range(rows):
        for column in range(width):
            end = cuts[np.uintp(row * width + column)]
            quoted = 0
            if has_quotes and end - start > 1 and _letter(letters, start) == _QUOTE:
                quoted = 1 if _letter(letters, end - 1) == _QUOTE else 0
            starts[column, row], ends[column, row] = start + quoted, end - quoted
            start, quotes = end + 1, quotes + 2 * quoted
        if _letter(letters, start - 1) != _FEED:
            return -1
    return quotes


@inner
def _after_sign(letters: Letters, place: int, end: int) -> tuple[int, bool]:
    letter = _letter(letters, place)
    return place + (((letter == _MINUS) | (letter == _PLUS)) & (place < end)), letter == _MINUS


@inner
def _after_digits(
    letters: Letters, place: int, end: int, value: np.uint64, full: np.uint64
) -> tuple[int, np.uint64]:
    """Appends digits to `value` while it is below `full`, so it stays below ten times that."""
    while place < end and value < full:
        digit = _letter(letters, place) - _ZERO
        if not 0 <= digit <= 9:
            break
        value, place = value * _TEN + np.uint64(digit), place + 1
    return place, value


@kernel
def scan(
    letters: Letters,
    starts: Places,
    ends: Places,
    longest: int,
    full_mantissa: int,
    full_power: int,
    plain: MaskOut,
    negative: MaskOut,
    mantissa: Annotated[NDArray[np.uint64], array(np.uint64, 1, writes=True)],
    exponent: Annotated[NDArray[np.int16], array(np.int16, 1, writes=True)],
    mark: Annotated[NDArray[np.uint8], array(np.uint8, 1, writes=True)],
    may_group: MaskOut,
    has_power: MaskOut,
) -> None:
    """Fills the fields of `Decimals`. A mantissa or a power that is full takes no more digits."""
    zero, full = np.uint64(0), np.uint64(full_mantissa)
    for cell in range(len(starts)):
        end = ends[cell]
        first, negative[cell] = _after_sign(letters, starts[cell], end)
        place, value = _after_digits(letters, first, end, zero, full)
        wholes, decimals, power = place - first, 0, 0
        point = _letter(letters, place)
        if place < end and (point == _POINT) | (point == _COMMA):
            place, value = _after_digits(letters, place + 1, end, value, full)
            decimals = place - first - wholes - 1
        else:
            point = 0
        is_plain = (wholes + decimals > 0) & ((point != _COMMA) | (decimals > 0))
        letter = _letter(letters, place)
        is_scaled = (place < end) & ((letter == _SMALL_E) | (letter == _E))
        if is_scaled:
            digits, is_small = _after_sign(letters, place + 1, end)
            place, size = _after_digits(letters, digits, end, zero, np.uint64(full_power))
            power = np.int64(size) * (1 - 2 * is_small)  # type: ignore[assignment]
            is_plain &= place > digits
        plain[cell] = is_plain = is_plain & (place == end) & (end - first <= longest)
        mantissa[cell], exponent[cell] = value, (power - decimals) * is_plain
        mark[cell], has_power[cell] = point, is_scaled
        is_group = (decimals == 3) & (wholes >= 1) & (wholes <= 3) & (not is_scaled)
        may_group[cell] = is_group & (_letter(letters, first) != _ZERO)


@inner
def _are_alike(letters: Letters, start: int, end: int, other_start: int, other_end: int) -> bool:
    if end - start != other_end - other_start:
        return False
    differences = 0
    for k in range(end - start):
        differences |= _letter(letters, start + k) ^ _letter(letters, other_start + k)
    return differences == 0


@kernel
def find_repeats(
    letters: Letters, starts: Places, ends: Places, slots: PlacesOut, firsts: PlacesOut
) -> None:
    """Gives each cell an earlier one with the same text, or else itself.

    `slots` is a hash table of -1s, whose size is a power of two. A text that finds its slot taken
    by another counts as new, which costs the caller only time.
    """
    for cell in range(len(starts)):
        start, end, code = starts[cell], ends[cell], 0
        for place in range(start, end):
            code = (code ^ _letter(letters, place)) * 16777619 & 0xFFFFFFFF  # FNV-1a
        slot = (code ^ (code >> 15)) & (len(slots) - 1)
        first = slots[slot]
        if first < 0 or not _are_alike(letters, start, end, starts[first], ends[first]):
            slots[slot] = first = cell
        firsts[cell] = first
