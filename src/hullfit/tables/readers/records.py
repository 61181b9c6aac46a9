"""Split text into records one at a time. This handles every form; `grid` only the regular ones."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

WHITESPACE = " "
SINGLE_COLUMN = "\n"  # The delimiter of a file that has none.

_NUMBER = r"[-+−]?[\d.,]{1,60}(?:[eE][-+]?\d+)?"
_INTERVAL = rf"\[ *{_NUMBER} *[,;] *{_NUMBER} *\]"
_PLUS_MINUS = rf"\(?{_NUMBER} *(?:±|\udcb1|\+/-) *{_NUMBER}(?:[%)][^ \t\n]{{0,20}})?"
_QUOTED = r'"(?P<quoted>[^"]*(?:""[^"]*)*)"'
_INNER_SPACES = re.compile(r'["\[±\udcb1]|\+/-')
_SPACED_CELL = re.compile(r"[^ \t]+")


class Record(NamedTuple):
    """The cells of a row, the line on which it starts, and the text of that line."""

    line: int
    cells: list[str]
    text: str = ""


class OpenQuoteError(Exception):
    """The record at this line and offset has a quote that does not close as it should."""

    def __init__(self, line: int, offset: int) -> None:
        super().__init__(line, offset)
        self.line, self.offset = line, offset


def split_records(text: str, delimiter: str, line: int, comment: str) -> Iterator[Record]:
    """The records of `text`, which ends with a line feed and starts at `line`.

    In a line that starts with `comment`, a quote need not close.
    """
    offset = 0
    while offset < len(text):
        end = text.index("\n", offset)
        first = text[offset:end]
        if delimiter == WHITESPACE and not _INNER_SPACES.search(first):
            cells = _SPACED_CELL.findall(first)
        elif delimiter != WHITESPACE and '"' not in first and "[" not in first:
            cells = first.split(delimiter)
        elif comment and first.lstrip().startswith(comment):
            cells = (_split_quoted(first + "\n", 0, delimiter) or ([first], 0))[0]
        elif split := _split_quoted(text, offset, delimiter):
            cells, end = split
        else:
            raise OpenQuoteError(line, offset)
        yield Record(line, cells, first)
        line += text.count("\n", offset, end + 1)
        offset = end + 1


def _split_quoted(text: str, offset: int, delimiter: str) -> tuple[list[str], int] | None:
    """The cells of the record at `offset`, and the offset of its last line feed."""
    cells, pattern = [], _cell_pattern(delimiter)
    while match := pattern.match(text, offset):
        quoted = match["quoted"]
        cells.append(match["bare"] if quoted is None else quoted.replace('""', '"'))
        offset = match.end()
        if text[offset - 1] == "\n":
            return cells, offset - 1
    return None


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    """One cell and the delimiter or line feed after it."""
    if delimiter == WHITESPACE:
        padding, stops, end = r"[ \t]*+", r" \t\n", r"(?:[ \t]*+\n|[ \t])"
        intervals = f"{_INTERVAL}|{_PLUS_MINUS}"
    else:
        padding, stops = " *+" if delimiter == "\t" else r"[ \t]*+", re.escape(delimiter) + r"\n"
        end, intervals = f"{padding}[{stops}]", _INTERVAL
    # A quote is an ordinary letter inside a cell (5" pipe), or if words follow it ("Big" Joe).
    bare = rf'{intervals}|(?!")[^{stops}]*+|"[^"{stops}]*+"[^"{stops}][^{stops}]*+'
    return re.compile(rf"{padding}(?:{_QUOTED}|(?P<bare>{bare})){end}")
