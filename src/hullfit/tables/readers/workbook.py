"""Sheets of xlsx workbooks, read with openpyxl."""

from __future__ import annotations

import datetime
import math
import re
import zipfile
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial
from itertools import islice, pairwise
from typing import Any

import numpy as np

from hullfit.errors import InputError
from hullfit.process import ignoring_warnings
from hullfit.stages import tracked
from hullfit.tables import limits
from hullfit.tables.columns.selection import Positions
from hullfit.tables.options import ReadOptions, spell
from hullfit.tables.parsing.cells import Run, Unreadable, tidy
from hullfit.tables.parsing.convention import SHOWN_AS_PERCENT, Convention, proved_marks
from hullfit.tables.parsing.spelling import is_number
from hullfit.tables.readers.files import File
from hullfit.tables.readers.header import SAMPLE_ROWS, Sample, check_not_totals, gap_note, no_header
from hullfit.tables.readers.number_formats import Percent, as_shown
from hullfit.tables.readers.objects import from_objects
from hullfit.tables.readers.reader import Reader
from hullfit.tables.readers.records import Record

_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')

SheetRows = dict[int, list[str | Decimal | Unreadable]]
Places = set[tuple[int, int]]


class WorkbookReader(Reader):
    layout_options = ("sheet", "header_row", "skip_footer", "comment")

    def __init__(self, file: File, options: ReadOptions) -> None:
        self._file = file
        title, rows, notes = _read(file, options.sheet)
        label = f"sheet {title!r} of {file.label}"
        lines = [line for line in rows if line >= (options.header_row or 0)]
        if options.comment not in (None, "", "none"):
            lines = [n for n in lines if not str(rows[n][0]).startswith(str(options.comment))]
        lines = lines[: max(len(lines) - (options.skip_footer or 0), 0)]
        width = max((len(rows[line]) for line in lines), default=0)

        def texts(line: int) -> list[str]:
            return list(map(_text, rows[line])) + [""] * (width - len(rows[line]))

        sample = Sample([Record(line, texts(line)) for line in lines[:SAMPLE_ROWS]])
        header = sample.header(options.header_row, label)
        if not header.names:
            raise no_header(label)
        self._lines = [line for line in lines if line > header.last_line]
        self._rows = [rows[line] for line in self._lines]
        if not self._rows:
            raise InputError(f"There are no rows of data below the header of {label}.")
        # A number cell has no decimal mark, so only the numbers typed as text are evidence.
        typed_as_text = (
            [
                cell
                for row in self._rows[:SAMPLE_ROWS]
                for cell in row[c : c + 1]
                if type(cell) is str
            ]
            for c in range(len(header.names))
        )
        first = self._rows[:SAMPLE_ROWS]
        units = header.units | {
            c: SHOWN_AS_PERCENT for row in first for c, v in enumerate(row) if type(v) is Percent
        }
        convention = Convention(options, proved_marks(typed_as_text))
        super().__init__(label, header.names, convention, units)
        self.notes += [*notes, *header.notes]
        self.notes += [gap_note(a + 1, label) for a, b in pairwise(self._lines) if b > a + 1][:1]
        if options.skip_footer is None:
            *above, last = map(texts, self._lines[-SAMPLE_ROWS:])
            check_not_totals(last, above, self.place(self.count() - 1))

    def count(self) -> int:
        return len(self._rows)

    def row_numbers(self, rows: Positions) -> Positions:
        return np.array([self._lines[row] for row in rows], np.intp)

    def sha256(self) -> str:
        with self.lock:
            return self._file.sha256()

    def _blocks(self, columns: Sequence[int]) -> Iterator[Sequence[Run]]:
        yield [
            from_objects([row[c] if c < len(row) else "" for row in self._rows]) for c in columns
        ]


def _read(file: File, wanted: str | int | None) -> tuple[str, SheetRows, list[str]]:
    """The title of the sheet, its rows that are not empty by number, and notes."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"Reading {file.label} needs openpyxl. Run `pip install openpyxl`, or save the "
            "sheet as CSV."
        ) from None
    try:
        with zipfile.ZipFile(file.rewound()) as archive:
            file.check_unpacked(sum(member.file_size for member in archive.infolist()))
            is_stale = "xl/workbook.xml" in archive.namelist() and bool(
                _RECALCULATE.search(archive.read("xl/workbook.xml"))
            )
        with ignoring_warnings(module="openpyxl"):
            load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
            sheets = _candidates(
                load(file.rewound(), data_only=True).worksheets, wanted, file.label
            )
            sheet, rows, suspects = _first_table(sheets, file.label, is_stale)
            if suspects:
                _mark_uncalculated(load(file.rewound())[sheet.title], rows, suspects)
    except InputError:
        raise
    except Exception as error:  # A damaged archive can make openpyxl raise nearly anything.
        raise InputError(
            f"{file.label} is a zip archive, but not a readable xlsx workbook ({error!r}). "
            "Save it again as xlsx or CSV."
        ) from error
    notes = []
    if others := [other.title for other in sheets if other is not sheet]:
        notes.append(
            f"Sheet {sheet.title!r} of {file.label} was read. To choose another, use "
            f"{spell('sheet', tidy(others[0]))}."
        )
    return sheet.title, _without_margin(rows), notes


def _candidates(sheets: list[Any], wanted: str | int | None, label: str) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    named = [sheet for sheet in sheets if sheet.title.casefold() == str(wanted).casefold()]
    numbered = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == str(wanted)]
    if found := (named or numbered) if isinstance(wanted, str) else (numbered or named):
        return found
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    raise InputError(
        f"There is no sheet {wanted!r} in {label}. Its sheets are {titles}. Give a name or a "
        f"number from 1, as in {spell('sheet', 1)}."
    )


def _first_table(sheets: list[Any], label: str, is_stale: bool) -> tuple[Any, SheetRows, Places]:
    """The first sheet with numbers in three rows, which a cover sheet lacks; else the longest."""
    passed = []
    for sheet in sheets:
        rows, suspects = _rows(sheet, label, is_stale)
        if (
            sum(any(is_number(str(c)) for c in row) for row in islice(rows.values(), SAMPLE_ROWS))
            > 2
        ):
            return sheet, rows, suspects
        passed.append((sheet, rows, suspects))
    return max(passed, key=lambda pair: len(pair[1]))


def _rows(sheet: Any, label: str, is_stale: bool) -> tuple[SheetRows, Places]:
    """The rows that are not empty, and the cells that may be formulas with no result.

    Libraries leave the result out, or write 0 and mark the workbook as `is_stale`.
    """
    from openpyxl.cell.read_only import EMPTY_CELL

    suspects: Places = set()
    declared = sheet.max_row or limits.SHEET_ROWS
    sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut rows off.
    rows: SheetRows = {}
    seen = 0
    for line, cells in enumerate(tracked(sheet.iter_rows(), declared), 1):
        seen += len(cells)
        if line > limits.SHEET_ROWS or seen > limits.SHEET_CELLS:
            raise InputError(
                f"A sheet of {label} is beyond the limits of {limits.SHEET_ROWS:,} rows and "
                f"{limits.SHEET_CELLS:,} cells. Save it as CSV."
            )
        suspects.update(
            (line, index)
            for index, cell in enumerate(cells)
            if not cell.value and cell is not EMPTY_CELL and cell.data_type == "n"
            if is_stale or cell.value is None
        )
        row: list[Any] = ["" if cell.value is None else _content(cell) for cell in cells]
        while row and row[-1] == "":
            row.pop()
        if row:
            rows[line] = row
    return rows, suspects


def _mark_uncalculated(formulas: Any, rows: SheetRows, suspects: Places) -> None:
    formulas.reset_dimensions()
    found = {
        (line, index): cell.coordinate
        for line, cells in enumerate(formulas.iter_rows(), 1)
        for index, cell in enumerate(cells)
        if cell.data_type == "f"
    }
    has_results = not found.keys() <= suspects
    for line, index in found.keys() & suspects:
        row = rows.setdefault(line, [])
        row += [""] * (index + 1 - len(row))
        if row[index] == "" or not has_results:  # Among other results, 0 is one too.
            row[index] = Unreadable(
                f"has a formula in cell {found[line, index]} ({{0}}) that was never calculated. "
                "Open the file in a spreadsheet program and save it."
            )


def _text(cell: str | Decimal | Unreadable) -> str:
    return "0" if isinstance(cell, Unreadable) else str(cell)


def _without_margin(rows: SheetRows) -> SheetRows:
    margin = min(
        (next(i for i, cell in enumerate(row) if cell != "") for row in rows.values()), default=0
    )
    return {line: rows[line][margin:] for line in sorted(rows)}


def _content(cell: Any) -> str | Decimal:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return as_shown(value, cell.number_format or "")
    return tidy(str(value))
