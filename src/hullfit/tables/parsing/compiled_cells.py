"""The loops over a text's bytes: twins of `split_grid`, `scan` and `Cells.distinct`.

They work in integers only, and give exactly what their twins give.
"""

from __future__ import annotations

from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.compiling.jit import array, inner, kernel

Letters: TypeAlias = Annotated[NDArray[np.uint8], array(np.uint8, 1)]
Places: TypeAlias = Annotated[NDArray[np.intp], array(np.intp, 1)]
PlacesOut: TypeAlias = Annotated[NDArray[np.intp], array(np.intp, 1, writes=True)]
GridOut: TypeAlias = Annotated[NDArray[np.intp], array(np.intp, 2, writes=True)]
Bits: TypeAlias = Annotated[NDArray[np.uint64], array(np.uint64, 1)]
Tile: TypeAlias = NDArray[np.int64]
MaskOut: TypeAlias = Annotated[NDArray[np.bool_], array(np.bool_, 1, writes=True)]

_FEED, _QUOTE, _PLUS, _MINUS, _POINT, _COMMA, _ZERO, _SMALL_E = b'\n"+-.,0e'
_EACH_BYTE = 0x0101010101010101
_SAFE_ESTIMATE = 1.82e19  # Between the limit for a mantissa and 2⁶⁴, and far from both.
_TILE = 264


@inner
def _letter(letters: Letters, place: int | np.integer[Any]) -> int:
    """An unsigned index spares the test for counting from the end."""
    return int(np.int64(letters[np.uintp(place)]))


@inner
def _eight_letters(letters: Letters, place: int) -> int:
    """The first in the lowest byte. The compiler makes one load of this."""
    word = 0
    for k in range(8):
        word |= _letter(letters, place + k) << (8 * k)
    return word


@kernel
def place_cells(
    letters: Letters, cuts: Bits, has_quotes: bool, starts: GridOut, ends: GridOut
) -> int:
    """Fills (columns, rows) with the cells between the cuts, less the quotes around them.

    `cuts` has a bit for each letter, and one must be set for each cell. Returns how many quotes
    were left out, or -1 if some row does not end with a line.
    """
    width, rows = starts.shape
    start = quotes = k = 0
    word = cuts[0]
    for row in range(rows):
        for column in range(width):
            while not word:
                k += 1
                word = cuts[k]
            rest = word & (word - np.uint64(1))
            # The lowest bit's position is the exponent of its value as a float.
            end = 64 * k + int(np.float64(word ^ rest).view(np.int64) >> 52) - 1023
            quoted = 0
            if has_quotes and end - start > 1 and _letter(letters, start) == _QUOTE:
                quoted = 1 if _letter(letters, end - 1) == _QUOTE else 0
            starts[column, row], ends[column, row] = start + quoted, end - quoted
            word, start, quotes = rest, end + 1, quotes + 2 * quoted
        if _letter(letters, start - 1) != _FEED:
            return -1
    return quotes


@inner
def _before_first(flags: int) -> tuple[int, int]:
    """How many bytes come before the first that has bit 4 set, or 8; and a mask for them."""
    mask = ((flags & -flags) >> 4) - 1
    return ((mask & _EACH_BYTE) * _EACH_BYTE >> 56) & 15, mask


@inner
def _number_of(digits: int, count: int) -> int:
    """That which the first `count` ≤ 8 bytes spell, each a digit from 0 to 9."""
    # Zeros come in before the digits. Neighbours then merge into 2, 4 and 8 digits.
    digits = (digits << ((64 - 8 * count) & 63)) & (15 * _EACH_BYTE) if count else 0
    digits = (digits * 10 + (digits >> 8)) & 0x00FF00FF00FF00FF
    digits = (digits * 100 + (digits >> 16)) & 0x0000FFFF0000FFFF
    return (digits * 10_000 + (digits >> 32)) & 0xFFFFFFFF


@inner
def _ten_to(count: int) -> int:
    """Up to 10⁸, without a table, which vector code would be slow to read."""
    low = (10 if count & 1 else 1) * (100 if count & 2 else 1)
    return low * (10**8 if count & 8 else 10**4 if count & 4 else 1)


@inner
def _read_decimals(letters: Letters, starts: Places, ends: Places, tile: Tile) -> None:
    """Reads each cell's sign, then up to 32 letters: digits, with at most one mark among them.

    The tile gets the first letter, where the digits start, how many letters were read from there,
    the mark or 0, its place, and the digits' value. Where that might pass 2⁶⁴, no letter counts as
    read. All cells take each step together, so that the steps become vector code.
    """
    signs, firsts, sizes, marks, places, values, words = _rows_of(tile)
    for cell in range(len(starts)):
        signs[cell] = sign = _letter(letters, starts[cell])
        is_signed = ((sign == _MINUS) | (sign == _PLUS)) & (starts[cell] < ends[cell])
        firsts[cell] = starts[cell] + is_signed
    for cell in range(len(starts)):
        sizes[cell] = marks[cell] = places[cell] = values[cell] = 0
    for done in range(0, 32, 8):
        for cell in range(len(starts)):
            words[cell] = _eight_letters(letters, min(firsts[cell] + done, ends[cell]))
        unfinished = 0
        for cell in range(len(starts)):
            word, left = int(words[cell]), int(ends[cell] - firsts[cell]) - done
            most = min(left, 8) if sizes[cell] == done else 0
            # A digit is 0x30 to 0x39. Any other letter carries into bit 4 of its byte.
            low, high = word & (15 * _EACH_BYTE), (word >> 4) & (15 * _EACH_BYTE)
            others = (low + 6 * _EACH_BYTE) | ((high ^ (3 * _EACH_BYTE)) + 15 * _EACH_BYTE)
            others &= 16 * _EACH_BYTE
            place, before = _before_first(others)
            letter = (word >> (8 * place & 63)) & 255
            is_mark = (marks[cell] == 0) & (place < most) & (letter | 2 == _POINT)  # Or a comma.
            if is_mark:  # The digits before it move over it.
                low = ((low & before) << 8) | (low & ~(before << 8 | 255))
                others &= others - 1
            size = min(_before_first(others)[0], most)
            value, scale = np.int64(values[cell]).view(np.uint64), _ten_to(size - int(is_mark))
            is_safe = np.float64(value) * scale < _SAFE_ESTIMATE
            value = value * np.uint64(scale if is_safe else 0) + np.uint64(_number_of(low, size))
            sizes[cell], values[cell] = (
                sizes[cell] + size if is_safe else 0,
                np.uint64(value).view(np.int64),
            )
            marks[cell] += letter if is_mark else 0
            places[cell] += done + place if is_mark else 0
            unfinished += (size == 8) & (left > 8)
        if not unfinished:
            return


@inner
def _rows_of(tile: Tile) -> tuple[Tile, ...]:
    return tile[0], tile[1], tile[2], tile[3], tile[4], tile[5], tile[6]


@kernel
def scan(
    letters: Letters,
    starts: Places,
    ends: Places,
    longest: int,
    half_limit: int,
    largest_power: int,
    plain: MaskOut,
    negative: MaskOut,
    mantissa: Annotated[NDArray[np.uint64], array(np.uint64, 1, writes=True)],
    exponent: Annotated[NDArray[np.int16], array(np.int16, 1, writes=True)],
    mark: Annotated[NDArray[np.uint8], array(np.uint8, 1, writes=True)],
    may_group: MaskOut,
    has_power: MaskOut,
) -> None:
    """Fills the fields of `Decimals`. Eight more letters must follow the end of every cell."""
    tile, rests = np.empty((7, _TILE), np.int64), np.empty(_TILE, np.intp)
    signs, firsts, sizes, marks, places, values, _ = _rows_of(tile)
    for base in range(0, len(starts), _TILE):
        lasts, powers = ends[base : base + _TILE], 0
        _read_decimals(letters, starts[base : base + _TILE], lasts, tile)
        for k in range(len(lasts)):
            cell, first, size, point = np.uintp(base + k), firsts[k], sizes[k], marks[k]
            decimals, left = size - places[k] - 1 if point else 0, lasts[k] - first
            is_scaled = size < left and _letter(letters, first + size) | 32 == _SMALL_E
            mantissa[cell] = value = np.int64(values[k]).view(np.uint64)
            is_number = (size > (point != 0)) & ((point != _COMMA) | (decimals > 0))
            is_number &= value >> np.uint64(1) < np.uint64(half_limit)
            plain[cell] = is_number & (is_scaled | (size == left)) & (left <= longest)
            negative[cell] = signs[k] == _MINUS
            exponent[cell], mark[cell], has_power[cell] = -decimals, point, is_scaled
            is_group = decimals == 3 and 1 <= places[k] <= 3 and not is_scaled
            may_group[cell] = is_group and _letter(letters, first) != _ZERO
            rests[k], powers = first + size + 1 if is_scaled else lasts[k], powers + is_scaled
        if powers:
            _read_decimals(letters, rests[: len(lasts)], lasts, tile)
            for k in range(len(lasts)):
                cell = np.uintp(base + k)
                is_whole = (sizes[k] > 0) & (marks[k] == 0) & (firsts[k] + sizes[k] == lasts[k])
                is_whole &= 0 <= values[k] <= largest_power
                plain[cell] &= is_whole | (not has_power[cell])
                exponent[cell] += values[k] * is_whole * (1 - 2 * (signs[k] == _MINUS))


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
