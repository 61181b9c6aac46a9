"""Find the cells of a chunk of regular lines all at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.tables.columns.selection import Positions
from hullfit.tables.parsing.cells import PADDING, Cells, cell_kernels, tidy
from hullfit.tables.readers.records import WHITESPACE

_FEED, _QUOTE, _SPACE, _TAB = b'\n" \t'
_LONGEST_PADDING = 64

Bytes = NDArray[np.uint8]
Mask = NDArray[np.bool_]


class Grid(NamedTuple):
    """Where each cell starts and ends, a row of each array for each of the table's rows."""

    buffer: bytes
    starts: Positions
    ends: Positions
    lines: Positions
    doubled_quotes: bool = False

    @classmethod
    def from_rows(cls, rows: list[list[str]], lines: list[int]) -> Grid:
        cells = Cells.from_texts([cell for row in rows for cell in row])
        shape = len(rows), len(rows[0])
        return cls(
            cells.buffer, cells.starts.reshape(shape), cells.ends.reshape(shape), np.array(lines)
        )

    def column(self, index: int) -> Cells:
        starts, ends = (np.ascontiguousarray(part[:, index]) for part in (self.starts, self.ends))
        return Cells(self.buffer, starts, ends, self.doubled_quotes)


def split_grid(chunk: bytes, delimiter: str, width: int, comment: str) -> Grid | None:
    """The grid of a chunk, without its empty rows. Its first line has the number 0.

    None unless every row has `width` cells followed by the same number of empty ones, quotes
    enclose whole cells, and there is no comment or unquoted interval.
    """
    grid = _split_simple(chunk, delimiter) or _split(chunk, delimiter)
    if grid is None or grid.starts.shape[1] < width:
        return None
    buffer, starts, ends, lines, _ = grid
    letters = np.frombuffer(buffer, np.uint8)[: len(chunk)]
    if b" " in chunk or (delimiter != "\t" and b"\t" in chunk):
        flat = starts.ravel("K"), ends.ravel("K")  # Views, whether by rows or by columns.
        _trim(letters, *flat, flat[0], 0, 1)
        _trim(letters, *flat, flat[1], -1, -1)
    if (starts[:, width:] < ends[:, width:]).any():
        return None
    # The general path judges rows that may be comments, code fences or long runs of padding.
    openers = letters[starts[:, 0]][starts[:, 0] < ends[:, 0]].tobytes()
    if any(letter in openers for letter in b"` \t" + comment.encode("utf-8", "replace")[:1]):
        return None
    if len(empty := _empty_rows(grid)):
        starts, ends, lines = (np.delete(part, empty, axis=0) for part in (starts, ends, lines))
    return grid._replace(starts=starts, ends=ends, lines=lines)


def _split_simple(chunk: bytes, delimiter: str) -> Grid | None:
    """Like `_split`, by the kernels, if each line is a row and no cell holds a quote."""
    loops = cell_kernels()
    if loops is None or delimiter == WHITESPACE or b"[" in chunk:
        return None
    letters, has_quotes, quotes = np.frombuffer(chunk, np.uint8), b'"' in chunk, 0
    feeds = _bits(letters == _FEED)
    cuts = feeds | _bits(letters == ord(delimiter))
    if has_quotes:
        quoted = _bits(letters == _QUOTE)
        quotes = _count(quoted)
        for step in range(6):  # Each bit becomes the parity of those up to it in its word.
            quoted ^= quoted << (1 << step)
        quoted[1:] ^= -np.bitwise_xor.accumulate(quoted[:-1] >> 63)
        cuts &= ~quoted
    rows = _count(feeds)
    width, left_over = divmod(_count(cuts), rows)
    if left_over or not width:
        return None
    starts, ends = np.empty((2, width, rows), np.intp)
    if loops.place_cells(letters, cuts, has_quotes, starts, ends) != quotes:
        return None
    return Grid(chunk + PADDING, starts.T, ends.T, np.arange(rows), has_quotes)


def _bits(mask: Mask) -> NDArray[np.uint64]:
    packed = np.packbits(mask, bitorder="little")
    words = np.concatenate([packed, np.zeros(-len(packed) % 8, np.uint8)]).view("<u8")
    return words.astype(np.uint64, copy=False)


def _count(bits: NDArray[np.uint64]) -> int:
    return int(np.bitwise_count(bits).sum())


def _split(chunk: bytes, delimiter: str) -> Grid | None:
    """The cells with their padding, if all rows have equally many."""
    letters = np.frombuffer(chunk, np.uint8)
    is_feed = letters == _FEED
    is_cut = is_feed | (letters == ord(delimiter))
    if delimiter == WHITESPACE:
        if b"\xb1" in chunk or b"+/-" in chunk:  # The spaces around ± split no cells.
            return None
        is_cut |= letters == _TAB
    has_quotes = b'"' in chunk
    if has_quotes and not _hide_quoted(letters, is_cut):
        return None
    if b"[" in chunk and _opens_bare_interval(letters, is_cut):
        return None
    ends: Positions = np.flatnonzero(is_cut)
    starts: Positions = np.concatenate([[0], ends[:-1] + 1])
    last_cells = np.flatnonzero(is_feed[ends])
    counts = np.diff(last_cells, prepend=-1)
    if has_quotes:
        feeds_before = np.searchsorted(np.flatnonzero(is_feed), starts[last_cells - counts + 1])
    else:
        feeds_before = np.arange(len(counts))

    if delimiter == WHITESPACE:
        kept = starts < ends
        counts = np.diff(np.cumsum(kept)[last_cells], prepend=0)
        starts, ends = starts[kept], ends[kept]
    elif (blank := (counts == 1) & (starts[last_cells] == ends[last_cells])).any():
        starts, ends = np.delete(starts, last_cells[blank]), np.delete(ends, last_cells[blank])
        counts[blank] = 0
    lines, counts = feeds_before[counts > 0], counts[counts > 0]
    if not len(counts) or (counts != counts[0]).any():
        return None
    if has_quotes:
        quoted = letters[starts] == _QUOTE
        starts, ends = starts + quoted, ends - quoted
    shape = len(counts), -1
    return Grid(chunk + PADDING, starts.reshape(shape), ends.reshape(shape), lines, has_quotes)


def _empty_rows(grid: Grid) -> Positions:
    """The rows that show nothing, although they may hold no-break spaces and the like."""
    letters = np.frombuffer(grid.buffer, np.int8)  # Bytes beyond ASCII are negative.
    rows: Positions = np.arange(len(grid.lines))
    for starts, ends in zip(grid.starts.T, grid.ends.T, strict=True):
        firsts = starts[rows]
        rows = rows[(firsts == ends[rows]) | (letters[firsts] <= _SPACE)]
        if not len(rows):
            return np.empty(0, np.intp)
    cells = Cells(grid.buffer, grid.starts[rows].ravel(), grid.ends[rows].ravel())
    texts, which = cells.distinct(np.arange(len(cells)))
    shown = np.array([bool(tidy(text)) for text in texts])[which].reshape(len(rows), -1)
    empty: Positions = rows[~shown.any(axis=1)]
    return empty


def _hide_quoted(letters: Bytes, is_cut: Mask) -> bool:
    """Clear the cuts inside quotes. False if some quote does not open or close a whole cell."""
    is_quote = letters == _QUOTE
    quotes = np.flatnonzero(is_quote)
    if len(quotes) % 2:
        return False
    # The chunk ends with a line feed, which index -1 finds for a quote at its very start.
    outside = np.concatenate([quotes[::2] - 1, quotes[1::2] + 1])
    if not (is_cut[outside] | is_quote[outside]).all():
        return False
    is_cut &= ~np.logical_xor.accumulate(is_quote)
    return True


def _opens_bare_interval(letters: Bytes, is_cut: Mask) -> bool:
    before = np.flatnonzero(letters == ord("[")) - 1
    return bool((is_cut[before] | (letters[before] == _SPACE)).any())


def _trim(
    letters: Bytes, starts: Positions, ends: Positions, edge: Positions, offset: int, step: int
) -> None:
    """Move `edge`, which is `starts` or `ends`, past spaces and tabs."""
    cells = np.flatnonzero(letters[edge + offset] <= _SPACE)
    for _ in range(_LONGEST_PADDING):
        letter = letters[edge[cells] + offset]
        cells = cells[((letter == _SPACE) | (letter == _TAB)) & (starts[cells] < ends[cells])]
        edge[cells] += step
