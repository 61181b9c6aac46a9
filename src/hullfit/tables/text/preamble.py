"""Find a table below a preamble so long, or so regular, that it was taken for the table."""

from __future__ import annotations

from contextlib import suppress
from itertools import takewhile

from hullfit.errors import InputError
from hullfit.tables.options import ReadOptions, spell
from hullfit.tables.parsing.cells import tidy
from hullfit.tables.parsing.spelling import MISSING_NUMBERS, is_number
from hullfit.tables.readers.header import HEADER_ROWS, has_key
from hullfit.tables.readers.records import WHITESPACE, OpenQuoteError, split_records
from hullfit.tables.text.dialect import DELIMITERS, Dialect

_FEWEST_ROWS = 3
_BLANK = " \t,;|"


def header_below(head: str, dialect: Dialect, options: ReadOptions, label: str) -> int | None:
    """The line of a later header, if `head` ends in a table that the dialect does not describe.

    Raises:
        InputError: if the text above that header may be a table too.
    """
    end = len(head.rstrip(_BLANK + "\n"))
    if not end or _is_row(head[head.rfind("\n", 0, end) + 1 :].partition("\n")[0], dialect):
        return None
    lines = [(n, line) for n, line in enumerate(head.split("\n"), 1) if line.strip(_BLANK)]
    for delimiter in [options.delimiter] if options.delimiter else [*DELIMITERS, WHITESPACE]:
        index = _last_header([text for _, text in lines], delimiter)
        is_same = delimiter == dialect.delimiter
        if not index or lines[index][0] < dialect.header.last_line + is_same:
            continue
        line, names = lines[index][0], set(_cells(lines[index][1], delimiter))
        above = (_cells(text, delimiter) for _, text in lines[:index])
        if any(len(row) > 1 and (all(map(is_number, row)) or names <= set(row)) for row in above):
            raise InputError(
                f"{label} seems to hold more than one table. To read the last, use "
                f"{spell('header_row', line)}. To read an earlier one, give its header row, and "
                "leave out the lines below it with `--skip-footer` / `skip_footer=`."
            )
        return line
    return None


def _is_row(line: str, dialect: Dialect) -> bool:
    cells, width = _cells(line, dialect.delimiter), len(dialect.header.names)
    is_as_numeric = sum(map(is_number, cells)) <= len(dialect.sample.numeric)
    return dialect.header.fits and 1 < len(cells) <= width and is_as_numeric


def _last_header(lines: list[str], delimiter: str) -> int | None:
    """The index of the names above the rows of numbers with which the lines end."""
    width = len(_cells(lines[-1], delimiter))
    if width < 2:
        return None
    upward = (_cells(line, delimiter) for line in reversed(lines))
    data = takewhile(lambda row: len(row) == width and any(map(is_number, row)), upward)
    start = len(lines) - sum(1 for _ in data)
    if len(lines) - start < _FEWEST_ROWS:
        return None
    found = None
    for index in reversed(range(max(start - HEADER_ROWS, 0), start)):
        names = _cells(lines[index], delimiter)
        if len(names) != width or any(map(is_number, names)) or (found and has_key(names)):
            break
        if len(set(names)) == width and not MISSING_NUMBERS & {name.lower() for name in names}:
            found = index
    return found


def _cells(line: str, delimiter: str) -> list[str]:
    """Without the empty ones at the end."""
    cells = []
    with suppress(OpenQuoteError):
        cells = list(map(tidy, next(split_records(line + "\n", delimiter, 0, "")).cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells
