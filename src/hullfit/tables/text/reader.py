"""Delimited text: CSV, TSV and tables aligned by whitespace, read in passes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hullfit.arithmetic.rounding.nearest import rounding_kernels
from hullfit.display.wording import counted
from hullfit.errors import InputError
from hullfit.tables import limits
from hullfit.tables.columns.selection import Positions
from hullfit.tables.columns.spool import SpooledArray
from hullfit.tables.options import ReadOptions, spell
from hullfit.tables.parsing.cells import Cells, Run, cell_kernels, is_legacy, tidy
from hullfit.tables.parsing.convention import Convention, proved_marks
from hullfit.tables.readers.files import File
from hullfit.tables.readers.header import (
    SAMPLE_ROWS,
    check_not_totals,
    gap_note,
    no_header,
    preamble_note,
)
from hullfit.tables.readers.reader import Reader
from hullfit.tables.readers.records import SINGLE_COLUMN, OpenQuoteError, Record, split_records
from hullfit.tables.text.ahead import split_ahead, split_chunk
from hullfit.tables.text.decoding import find_encoding, line_chunks, without_head, without_tail
from hullfit.tables.text.dialect import (
    Dialect,
    comment_prefix,
    find_dialect,
    is_blank,
    may_be_comment,
)
from hullfit.tables.text.grid import Grid
from hullfit.tables.text.preamble import header_below

_HEAD_BYTES = 1 << 20
_LONG_CELL = 7


class TextReader(Reader):
    layout_options = ("encoding", "delimiter", "header_row", "skip_footer", "comment")

    def __init__(self, file: File, options: ReadOptions) -> None:
        self._file, self._options = file, options
        self._encoding = find_encoding(file, options.encoding)
        head, dialect = self._dialect()
        below = (
            None
            if options.header_row is not None
            else header_below(head, dialect, options, file.label)
        )
        if below:
            self._options = options = replace(options, header_row=below)
            head, dialect = self._dialect()
        first_line = options.header_row or 1
        self._delimiter, sample, header = dialect
        if not header.names:
            raise no_header(file.label)
        rows = [record for record in sample.regular if record.line > header.last_line]
        seen = proved_marks(zip(*(record.cells for record in rows), strict=True))
        convention = Convention(options, seen, self._delimiter)
        super().__init__(file.label, header.names, convention, header.units)
        self.notes += [preamble_note(below, 1, file.label)] if below else []
        self.notes += header.notes
        self._header_line = header.line
        self._first_line = self._line_after(head, first_line, header.last_line)
        self._starts_with_numbers = 0 in sample.numeric
        self._labels_start_with_mark = bool(rows) and may_be_comment(rows[0], options)
        # Where the last cell is often empty, one more delimiter may have shifted the others.
        may_end_empty = any(not "".join(row.cells[len(self.names) - 1 :]) for row in rows)
        self._most_cells = max(sample.width, len(self.names)) if may_end_empty else math.inf
        # A chunk's memory goes by its cells, and each of its columns costs a fixed time.
        are_long = sum(len(row.text) for row in rows) >= _LONG_CELL * len(rows) * len(self.names)
        self._chunk_bytes = limits.CHUNK_BYTES * (2 if are_long else 1)
        self._count: int | None = None
        self._gap = 0
        self._line_offsets = SpooledArray(self._spool, np.int64)
        if file.size <= limits.SMALL_FILE_BYTES:
            self.count()

    def count(self) -> int:
        with self.lock:
            if self._count is None:
                self._count = sum(len(grid.lines) for grid, _ in self._checked_grids([]))
            return self._count

    def row_numbers(self, rows: Positions) -> Positions:
        return rows + self._line_offsets[rows].astype(rows.dtype)

    def place(self, row: int) -> str:
        return f"line {self._row_number(row)} of {self.label}"

    def sha256(self) -> str:
        with self.lock:
            return self._file.sha256()

    def _blocks(self, columns: Sequence[int]) -> Iterator[Sequence[Run]]:
        grids = self._checked_grids if self._count is None else self._grids
        return (cells for _, cells in grids(columns))

    def _chunks(self, first_line: int, size: int) -> Iterator[bytes]:
        chunks = without_head(line_chunks(self._file, self._encoding, size), first_line - 1)
        footer = self._options.skip_footer
        return without_tail(chunks, footer) if footer else chunks

    def _dialect(self) -> tuple[str, Dialect]:
        """The first of the text, from any header row that was given, and its dialect."""
        first_line = self._options.header_row or 1
        head = self._head(first_line)
        try:
            return head, find_dialect(head, first_line, self._options, self._file.label)
        except OpenQuoteError as fault:
            raise self._open_quote(fault.line) from None

    def _head(self, first_line: int) -> str:
        head = b""
        for chunk in self._chunks(first_line, limits.CHUNK_BYTES):
            head += chunk
            if len(head) >= _HEAD_BYTES and head.count(b"\n") > 1:
                break
        return head.decode("utf-8", "surrogateescape")

    def _line_after(self, head: str, first_line: int, last_line: int) -> int:
        """The first line below the header, whose quoted names may span several lines."""
        if not last_line:
            return 2 if head[:5].lower().lstrip('"').startswith("sep=") else 1
        text = head.split("\n", last_line - first_line)[-1]
        record = next(split_records(text, self._delimiter, 0, comment_prefix(self._options)))
        if is_legacy(record.text):
            self.notes.append(
                f"The header of {self.label} is not UTF-8, and was read as Windows-1252. If the "
                f"names look wrong, name the encoding, as in {spell('encoding', 'cp1251')}."
            )
        return last_line + 1 + sum(cell.count("\n") for cell in record.cells)

    def _checked_grids(self, columns: Sequence[int]) -> Iterator[tuple[Grid, list[Cells]]]:
        """The first pass, which also counts the rows, records their lines and checks the end."""
        offsets = self._line_offsets = SpooledArray(self._spool, np.int64)
        tail: list[Grid] = []
        for grid, cells in self._grids(columns):
            offsets.append(grid.lines - np.arange(len(offsets), len(offsets) + len(grid.lines)))
            tail = [*tail[-1:], grid]
            self._gap = self._gap or _first_gap(tail)
            yield grid, cells
        if not tail:
            raise InputError(f"There are no rows of data below the header of {self.label}.")
        if self._options.skip_footer is None:
            *above, last = [row for grid in tail for row in _last_labels(grid)]
            check_not_totals(last, above, self.place(len(offsets) - 1))
        if self._gap:
            self.notes.append(gap_note(self._gap, self.label))
        self._count = len(offsets)

    def _grids(self, columns: Sequence[int]) -> Iterator[tuple[Grid, list[Cells]]]:
        """Each chunk's grid, and its cells in these columns."""
        line, rest = self._first_line, b""
        comment = "" if self._labels_start_with_mark else comment_prefix(self._options)
        split = partial(split_chunk, self._delimiter, len(self.names), comment, columns)
        for kernels in (cell_kernels, rounding_kernels):
            kernels(load=self._file.size > limits.SMALL_FILE_BYTES)
        for part in split_ahead(split, self._chunks(line, self._chunk_bytes)):
            # A quote that was left open makes nonsense of the work that was done ahead.
            (chunk, feeds, grid, cells), rest = split(rest + part.chunk) if rest else part, b""
            if grid is None or grid.starts.shape[1] > self._most_cells:
                grid, rest = self._split_irregular(chunk, line, comment)
                cells = [grid.column(column) for column in columns] if grid else []
            else:
                grid = grid._replace(lines=grid.lines + line)
            line += feeds - rest.count(b"\n")
            if grid is not None and len(grid.lines):
                yield grid, cells
            if len(rest) > limits.LINE_BYTES:
                break
        if rest:
            raise self._open_quote(line)

    def _split_irregular(self, chunk: bytes, line: int, comment: str) -> tuple[Grid | None, bytes]:
        """The rows of a chunk, and the rest of it from a quote that the next chunk may close."""
        text, rest, width = chunk.decode("utf-8", "surrogateescape"), "", len(self.names)
        rows, lines = [], []
        try:
            for record in split_records(text, self._delimiter, line, comment):
                if is_blank(record):
                    continue
                if comment and self._is_comment(record):
                    if self._fits(record):  # It may be a row that was commented out.
                        self._gap = self._gap or record.line
                    continue
                if not self._fits(record):
                    raise self._ragged(record)
                rows.append([cell.strip(" \t") for cell in record.cells[:width]])
                lines.append(record.line)
        except OpenQuoteError as fault:
            rest = text[fault.offset :]
        return Grid.from_rows(rows, lines) if rows else None, rest.encode(
            "utf-8", "surrogateescape"
        )

    def _fits(self, record: Record) -> bool:
        width = len(self.names)
        extra = record.cells[width:]
        return width <= len(record.cells) <= self._most_cells and not any(map(tidy, extra))

    def _is_comment(self, record: Record) -> bool:
        if not may_be_comment(record, self._options):
            return False
        plain = record.text.lstrip()[1:2] in ("", " ", "\t", "#") or not self._fits(record)
        if plain or self._starts_with_numbers or self._options.comment:
            return True
        raise InputError(
            f"Line {record.line} of {self.label} starts with #, but has as many cells as a row of "
            f"data. Skip it with {spell('comment', '#')}, or keep it with "
            f"{spell('comment', 'none')}."
        )

    def _ragged(self, record: Record) -> InputError:
        found, width = len(record.cells), len(self.names)
        if found > width and self._delimiter == ",":
            remedy = "Put quotes around cells that hold a comma, decimal commas included"
        elif found > width:
            remedy = "Put quotes around cells that hold the delimiter, or a space between words"
        else:
            remedy = (
                "Add the missing cells, with NA for a missing value, or leave out notes at the end "
                f"with {spell('skip_footer', 1)}"
            )
        where = f"the header on line {self._header_line}" if self._header_line else "the table"
        used = {" ": "whitespace", SINGLE_COLUMN: "nothing"}.get(self._delimiter)
        return InputError(
            f"Line {record.line} of {self.label} has {counted(found, 'cell')}, but {where} "
            f"has {width}. {remedy}. The cells were split at {used or repr(self._delimiter)}; "
            f"to change that, use {spell('delimiter', ';')}."
        )

    def _open_quote(self, line: int) -> InputError:
        return InputError(
            f"The row on line {line} of {self._file.label} opens a quote that does not close at "
            'the end of a cell. Close it, and write a quote inside a quoted cell twice ("").'
        )


def _first_gap(grids: list[Grid]) -> int:
    """The first line between two rows that belongs to neither, or 0."""
    for index, grid in enumerate(grids):
        lines = np.concatenate([grid.lines, *(g.lines[:1] for g in grids[index + 1 :])])
        for row in np.flatnonzero(np.diff(lines) > 1).tolist():
            last = lines[row] + grid.buffer.count(b"\n", grid.starts[row, 0], grid.ends[row, -1])
            if lines[row + 1] > last + 1:
                return int(last) + 1
    return 0


def _last_labels(grid: Grid) -> list[list[str]]:
    """The first few cells of the last rows, where the label of a total would be."""
    starts, ends = grid.starts[-SAMPLE_ROWS:, :4], grid.ends[-SAMPLE_ROWS:, :4]
    cells = Cells(grid.buffer, starts.ravel(), ends.ravel())
    texts, which = cells.distinct(np.arange(len(cells)))
    return [[tidy(texts[index]) for index in row] for row in which.reshape(starts.shape)]
