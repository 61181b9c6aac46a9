"""The loops over a text's bytes: twins of `split_grid`, `scan` and `Cells.distinct`.

They work in integers only, and give exactly what their twins give.
"""

from __future__ import annotations

from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.compiling.jit import NO_SIGN, MaskOut, Positions, Words, array, inner, kernel

Letters: TypeAlias = Annotated[NDArray[np.uint8], array(np.uint8, 1)]
PositionsOut: TypeAlias = Annotated[NDArray[np.intp], array(np.intp, 1, writes=True)]
GridOut: TypeAlias = Annotated[NDArray[np.intp], array(np.intp, 2, writes=True)]
Tile: TypeAlias = NDArray[np.int64]

_FEED, _QUOTE, _PLUS, _MINUS, _POINT, _COMMA, _ZERO, _SMALL_E = b'\n"+-.,0e'
_EACH_BYTE = 0x0101010101010101
_SAFE_ESTIMATE = 1.82e19  # Between the limit for a mantissa and 2⁶⁴, and far from both.
_TILE = 520


@inner
def _letter(letters: Letters, place: int | np.integer[Any]) -> int:
    """An unsigned index spares the test for counting from the end."""
    return int(np.int64(letters[np.uintp(place)]))


@inner
def _eight_letters(letters: Letters, place: int) -> int:
    """The first in the lowest byte. The compiler makes one load of this."""
    word = np.int64(0)
    for k in range(8):
        word |= np.int64(_letter(letters, place + k)) << (8 * k)
    return int(word)


@kernel
def place_cells(
    letters: Letters, cuts: Words, has_quotes: bool, starts: GridOut, ends: GridOut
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
def _is_sign(letter: int) -> bool:
    return (letter == _MINUS) | (letter == _PLUS)


@inner
def _read_decimals(letters: Letters, starts: Positions, ends: Positions, tile: Tile) -> None:
    """Reads up to 40 letters of each cell: any sign, then digits with at most one mark among them.

    The tile gets the first letter, how many were read, the next, the mark or 0, its place, and the
    digits' value. Where that might pass 2⁶⁴, no letter counts as read. All cells take each step
    together, so that the steps become vector code.
    """
    firsts, sizes, stops, marks, places, values, words = _rows_of(tile)
    for cell in range(len(starts)):
        sizes[cell] = marks[cell] = places[cell] = values[cell] = 0
    for done in range(0, 40, 8):
        for cell in range(len(starts)):
            words[cell] = _eight_letters(letters, min(starts[cell] + done, ends[cell]))
        for cell in range(0 if done else len(starts)):
            firsts[cell] = first = words[cell] & 255
            words[cell] += _ZERO - first if _is_sign(first) else 0
        unfinished = 0
        for cell in range(len(starts)):
            word, left = int(words[cell]), int(ends[cell] - starts[cell]) - done
            is_open = sizes[cell] == done
            most = min(left, 8) if is_open else 0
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
            values[cell] = np.uint64(value).view(np.int64)
            sizes[cell] = sizes[cell] + size if is_safe else 0
            stop = stops[cell]
            stops[cell] = (word >> (8 * size & 63)) & 255 if is_open else stop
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
    starts: Positions,
    ends: Positions,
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
    firsts, sizes, stops, marks, places, values, _ = _rows_of(tile)
    # The compiler makes vector code only of loops that write to few arrays.
    for base in range(0, len(starts), _TILE):
        rows, powers = slice(base, base + _TILE), 0
        begins, lasts, are_plain, exponents = starts[rows], ends[rows], plain[rows], exponent[rows]
        are_scaled, may_be_grouped = has_power[rows], may_group[rows]
        _read_decimals(letters, begins, lasts, tile)
        for k in range(len(lasts)):
            cell = np.uintp(base + k)
            negative[cell], mark[cell] = firsts[k] == _MINUS, marks[k]
            mantissa[cell] = np.int64(values[k]).view(np.uint64)
        for k in range(len(lasts)):
            exponents[k] = (places[k] + 1 - sizes[k]) * (marks[k] != 0)
            are_scaled[k] = (begins[k] + sizes[k] < lasts[k]) & (stops[k] | 32 == _SMALL_E)
            powers += are_scaled[k]
        for k in range(len(lasts)):
            signs, length = int(_is_sign(firsts[k])), lasts[k] - begins[k]
            has_digit = sizes[k] > signs + (marks[k] != 0)
            is_number = has_digit & ((marks[k] != _COMMA) | (exponents[k] < 0))
            fits = (length - signs <= longest) & ((values[k] >> 1) & NO_SIGN < half_limit)
            are_plain[k] = is_number & fits & (are_scaled[k] | (sizes[k] == length))
        for k in range(len(lasts)):
            wholes = places[k] - int(_is_sign(firsts[k]))
            is_group = (exponents[k] == -3) & (wholes >= 1) & (wholes <= 3) & (not are_scaled[k])
            may_be_grouped[k] = is_group & (values[k] >= 100 * _ten_to(wholes))  # No leading 0.
        if powers:
            for k in range(len(lasts)):
                rests[k] = min(begins[k] + sizes[k] + 1, lasts[k])
            _read_decimals(letters, rests[: len(lasts)], lasts, tile)
            for k in range(len(lasts)):
                is_whole = (sizes[k] > int(_is_sign(firsts[k]))) & (rests[k] + sizes[k] == lasts[k])
                is_whole &= (marks[k] == 0) & (values[k] >= 0) & (values[k] <= largest_power)
                are_plain[k] &= is_whole | (not are_scaled[k])
                exponents[k] += values[k] * is_whole * (1 - 2 * (firsts[k] == _MINUS))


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
    letters: Letters, starts: Positions, ends: Positions, slots: PositionsOut, firsts: PositionsOut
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
