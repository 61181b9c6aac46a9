"""Choose the delimiter of a text file by the table that each candidate gives."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import NamedTuple

from hullfit.tables.options import ReadOptions
from hullfit.tables.parsing.cells import tidy
from hullfit.tables.parsing.spelling import SPREADSHEET_ERROR, is_number
from hullfit.tables.readers.header import SAMPLE_CELLS, SAMPLE_ROWS, Header, Sample
from hullfit.tables.readers.records import (
    SINGLE_COLUMN,
    WHITESPACE,
    OpenQuoteError,
    Record,
    split_records,
)

DELIMITERS = (";", "\t", "|", ",")
_LONGEST_PREAMBLE = 20_000
_WORDED_RANGE = re.compile(r"\S*\d (to|[-–]) \S*\d")
_DECLARATION = re.compile(r'"?sep=([,;\t |:~^])"?[,;\t ]*\n', re.IGNORECASE)
_CODE_FENCE = re.compile(r"\s*```[\w ]*")


class Dialect(NamedTuple):
    delimiter: str
    sample: Sample
    header: Header


def comment_prefix(options: ReadOptions) -> str:
    """What starts a line that may be a comment; empty if nothing does."""
    return {None: "#", "none": ""}.get(options.comment, options.comment or "")


def is_blank(record: Record) -> bool:
    return not any(map(tidy, record.cells)) or bool(_CODE_FENCE.fullmatch(record.text))


def may_be_comment(record: Record, options: ReadOptions) -> bool:
    prefix = comment_prefix(options)
    if not (prefix and record.text.lstrip().startswith(prefix)):
        return False
    return not SPREADSHEET_ERROR.fullmatch(record.cells[0].strip())


def find_dialect(text: str, line: int, options: ReadOptions, label: str) -> Dialect:
    """The dialect of a file from its first `text`, which starts at `line`."""
    delimiters = [mark for mark in DELIMITERS if mark in text] + [WHITESPACE, SINGLE_COLUMN]
    if declared := _DECLARATION.match(text):
        text, line, delimiters = text[declared.end() :], line + 1, [declared[1]]
    dialects, faults = [], []
    for delimiter in [options.delimiter] if options.delimiter else delimiters:
        try:
            sample = _sample(text, delimiter, line, options)
        except OpenQuoteError as fault:
            faults.append(fault)
        else:
            dialects.append(Dialect(delimiter, sample, sample.header(options.header_row, label)))
    if not dialects:
        raise faults[0]
    return max(dialects, key=_merits)


def _sample(text: str, delimiter: str, line: int, options: ReadOptions) -> Sample:
    records: list[Record] = []
    cells = 0
    try:
        for record in split_records(text, delimiter, line, comment_prefix(options)):
            if not is_blank(record):
                records.append(record._replace(cells=[tidy(cell) for cell in record.cells]))
                cells += len(record.cells) * (not may_be_comment(record, options))
            if len(records) >= _LONGEST_PREAMBLE or _is_enough(records, cells, options):
                break
    except OpenQuoteError:
        if not records:
            raise
    rows = [record for record in records if not may_be_comment(record, options)]
    if len(rows) <= 1 < len(records) and options.comment is None and _are_numbered(records[1:]):
        return Sample(records)
    # The names may be in the last comment above the data, as numpy.savetxt writes them.
    above = [record for record in records if not rows or record.line < rows[0].line]
    if above:
        named = _uncommented(above[0 if options.header_row else -1], delimiter, options)
        plain = Sample(rows)
        if options.header_row or (
            options.header_row is None
            and len(named.cells) == plain.width
            and _starts_with_data(plain)
        ):
            return Sample([named, *rows])
    return Sample(rows)


def _is_enough(records: list[Record], cells: int, options: ReadOptions) -> bool:
    enough = len(records) >= SAMPLE_ROWS or (cells >= SAMPLE_CELLS and len(records) > 9)
    return enough and cells > 9 and not any(may_be_comment(r, options) for r in records[-9:])


def _are_numbered(records: list[Record]) -> bool:
    """Whether every row starts like #12, so that the mark is part of a label."""
    return all(re.match(r"#\w", record.text) and len(record.cells) > 1 for record in records)


def _starts_with_data(sample: Sample) -> bool:
    return bool(sample.numeric) and all(
        any(map(is_number, record.cells[index : index + 1]))
        for record in sample.records[:1]
        for index in sample.numeric
    )


def _uncommented(record: Record, delimiter: str, options: ReadOptions) -> Record:
    prefix = comment_prefix(options)
    if delimiter != WHITESPACE and record.cells[0] == prefix:
        return record
    with suppress(OpenQuoteError):
        text = record.text.lstrip().removeprefix(prefix) + "\n"
        cells = next(split_records(text, delimiter, record.line, "")).cells
        return record._replace(cells=[tidy(cell) for cell in cells])
    return record


def _merits(dialect: Dialect) -> tuple[int, ...]:
    delimiter, sample, header = dialect
    below = [record for record in sample.records if record.line > header.last_line]
    regular = sum(len(record.cells) == sample.width for record in below)
    if delimiter == SINGLE_COLUMN:
        splits = not any(mark in name for mark in DELIMITERS for name in header.names)
    else:
        splits = sample.width > 1
    last = sample.regular[-1].cells if sample.regular else []
    holds_several_numbers = any(
        not is_number(cell) and len(parts := cell.split()) > 1 and all(map(is_number, parts))
        for cell in last
    )
    # Split at its spaces, "3 to 4" would pass for numbers.
    has_numbers = bool(sample.numeric) or any(map(_WORDED_RANGE.fullmatch, last))
    return (
        splits,
        has_numbers and delimiter != SINGLE_COLUMN and header.fits,
        has_numbers,
        header.fits,
        4 * regular >= 3 * len(below),
        not header.has_row_names,
        not (delimiter == "\t" and holds_several_numbers),
        delimiter in DELIMITERS,
        len(sample.numeric),
    )
