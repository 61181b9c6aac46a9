"""Find the header among the first rows of a file or a sheet, below titles and above units."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from hullfit.errors import InputError
from hullfit.tables.options import spell
from hullfit.tables.parsing.ranges import advice_on_limit
from hullfit.tables.parsing.spelling import MISSING_NUMBERS, is_number
from hullfit.tables.parsing.units import without_unit
from hullfit.tables.readers.records import Record

SAMPLE_ROWS = 200
SAMPLE_CELLS = 20_000

_UNIT = re.compile(
    r"[(\[].*[)\]]|:?[-=–—]+:?|[%‰°].?|\w{1,3}/\w{1,3}|units?|min|h|ppm|bar"
    r"|[kmcµμnM]?(?:g|m|s|l|L|Pa|Hz|mol|V|W)"
)
_FORMAT = re.compile(r"\d{1,3}[sdn]")  # The row below the names in an RDB file.
HEADER_ROWS = 4
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|sum|mean|average|summe|gesamt|mittelwert|totale|totaal|somme|suma"
    r"|итого|всего|合计|合計|总计|합계):?",
    re.IGNORECASE,
)
_is_number = lru_cache(maxsize=SAMPLE_CELLS)(is_number)


@dataclass(frozen=True)
class Header:
    """The names of the columns, and where the data start.

    Attributes:
        line: that of the names, or 0 if there are none.
        last_line: the line on which the last record above the data starts.
        fits: whether the names cover the columns that the data fill.
        units: those that a row below the names gives, by column.
    """

    names: list[str]
    line: int
    last_line: int
    fits: bool
    has_row_names: bool = False
    notes: tuple[str, ...] = ()
    units: dict[int, str] = field(default_factory=dict)


class Sample:
    """The first rows that are not empty, with tidy cells, and what most of them look like."""

    def __init__(self, records: Sequence[Record]) -> None:
        self.records = records
        # Titles are at the top, so the lower rows count for more.
        weights: Counter[int] = Counter()
        for index, record in enumerate(records):
            weights[len(record.cells)] += len(records) + index
        self.width = max(weights, key=weights.__getitem__, default=0)
        self.regular = [record for record in records if len(record.cells) == self.width]
        lower = (
            self.regular[(len(self.regular) - 1) // 2 :] if len(records) > 9 else self.regular[1:]
        )
        columns = list(zip(*(record.cells for record in lower or self.regular), strict=True))
        self.filled = [index for index, cells in enumerate(columns) if any(cells)]
        plain = {index for index, cells in enumerate(columns) if _mostly_numbers(cells)}
        self._amounts = {
            index
            for index, cells in enumerate(columns)
            if index not in plain and _mostly_numbers(list(map(without_unit, cells)))
        }
        self.numeric = sorted(plain | self._amounts)

    def header(self, row: int | None, label: str) -> Header:
        """The header on line `row`, or else the likeliest one. The sample starts at that line."""
        if row == 0:
            width = max(self.filled, default=0) + 1
            return Header([f"x{index + 1}" for index in range(width)], 0, 0, fits=True)
        if row is not None and (not self.records or self.records[0].line != row):
            raise InputError(
                f"Row {row} of {label} is empty, so it cannot be the header. Give the row that "
                f"holds the names, as in {spell('header_row', 1)}."
            )
        if not self.records:
            raise InputError(f"There is no table in {label}: it is empty.")
        index = 0 if row is not None else self._likeliest()
        record, below = self.records[index], self.records[index + 1 :]
        if row is None and not any(map(_is_word, record.cells)):
            return Header([], 0, 0, fits=False)
        notes = [preamble_note(record.line, self.records[0].line, label)] if index else []
        last_line, units = record.line, {}
        for count in range(HEADER_ROWS):
            if len(below) < 2 or below[0].cells == record.cells:
                break
            if not self._holds_units(below[0], is_first=not count):
                break
            if not count:
                cells = enumerate(below[0].cells)
                units = {
                    c: u.strip("()[]") for c, u in cells if _UNIT.fullmatch(u) and u.strip("-=:–—")
                }
            last_line, below = below[0].line, below[1:]
            notes.append(f"Row {last_line} of {label} holds units or other words, and was skipped.")
        names = list(record.cells)
        if len(names) == self.width + 1 and names[0].endswith(":"):  # As in "Data:  y  x".
            del names[0]
        if has_row_names := self._has_row_names(record, below):
            names.insert(0, "")
            notes.append(
                f"The header of {label} is one name short, so the first column was read as row "
                "names, as R writes them."
            )
        while len(names) > max(self.filled, default=0) + 1 and not names[-1]:
            names.pop()
        fits = max(self.filled, default=0) < len(names) <= self.width
        names = [name or f"Unnamed: {index}" for index, name in enumerate(names)]
        return Header(names, record.line, last_line, fits, has_row_names, tuple(notes), units)

    def _likeliest(self) -> int:
        is_data = [self._is_data(record) for record in self.records]
        start = next((i for i in range(len(is_data)) if all(is_data[i : i + 2])), len(is_data))
        above = self.records[: max(start, 1)]
        # An empty line separates a preamble from the table. Above two numeric columns, a preamble
        # of keys and values looks like a header, so there the lowest candidate wins.
        section, ranks = 0, []
        for index, record in enumerate(above):
            section += index > 0 and record.line > above[index - 1].line + 1
            position = (section, index if len(self.numeric) == len(self.filled) == 2 else -index)
            ranks.append((*self._merits(record), *(position if any(is_data) else (0, -index))))
        best = above[ranks.index(max(ranks))]
        return next(index for index, record in enumerate(above) if record.cells == best.cells)

    def _merits(self, record: Record) -> tuple[bool, ...]:
        names = [cell for cell in record.cells if cell]
        numeric = self._numeric_cells(record)
        words = sum(map(_is_word, numeric))
        return (
            2 * len(names) > len(self.filled) or self._lacks_only_first_name(record),
            words > 0 or not numeric,
            not any(record.cells[self.width + 1 :]),
            not any(map(_is_number, numeric)),
            len(names) >= len(self.filled) - 1,
            not all(map(_UNIT.fullmatch, filter(None, numeric))),
            not _are_limits(numeric),
            len(set(names)) == len(names),
            len(names) >= len(self.filled) or self._lacks_only_first_name(record),
            not has_key(names[-self.width :]),
        )

    def _lacks_only_first_name(self, record: Record) -> bool:
        return len(record.cells) == self.width > 1 and all(record.cells[1:])

    def _numeric_cells(self, record: Record) -> list[str]:
        cells = (
            (index, record.cells[index]) for index in self.numeric if index < len(record.cells)
        )
        return [without_unit(cell) if index in self._amounts else cell for index, cell in cells]

    def _is_data(self, record: Record) -> bool:
        cells = self._numeric_cells(record)
        complete = len(record.cells) > max(self.filled, default=0)
        return complete and any(map(_is_number, cells)) and not any(map(_is_word, cells))

    def _holds_units(self, record: Record, is_first: bool) -> bool:
        cells = self._numeric_cells(record)
        if all(map(_FORMAT.fullmatch, record.cells)) and cells:
            return True
        if not any(cells) or any(re.match(r"#|[^\w(\[]*\d", c) or _is_number(c) for c in cells):
            return False
        words = set(filter(_is_word, cells))
        if all(map(_UNIT.fullmatch, words or filter(None, record.cells))):
            return True
        if _are_limits(words):
            return False
        if not is_first and words:  # Such as Avg, Avg. A row of data would have its label.
            return not any(c for i, c in enumerate(record.cells) if i not in self.numeric)
        return len(words) > 1 or (bool(words) and "-" in cells)

    def _has_row_names(self, header: Record, rows: Sequence[Record]) -> bool:
        rows = [row for row in rows if len(row.cells) == self.width]
        if not rows or len(header.cells) != self.width - 1 or self.width - 1 not in self.filled:
            return False
        firsts = [row.cells[0] for row in rows]
        if len(set(firsts)) < len(firsts) or not header.cells[-1]:
            return False
        if all(row.text.startswith('"') for row in rows) or not any(map(_is_number, firsts)):
            return True
        if any(
            _is_word(n) and all(row.cells[j] == n for row in rows)
            for j, n in enumerate(header.cells, 1)
        ):
            return True  # A column that repeats its own name, as $I does in a file of intervals.
        # R writes bare row numbers before whitespace only. Before a comma, they could be the
        # whole parts of numbers with decimal commas.
        counted = all(first.isascii() and first.isdigit() and len(first) < 20 for first in firsts)
        rising = counted and sorted(firsts, key=int) == firsts
        return rising and len(rows) > 1 and rows[0].text.split()[:1] == firsts[:1]


def no_header(label: str) -> InputError:
    return InputError(
        f"{label} starts with numbers, not with the names of its columns. Add a row of names; or "
        f"use {spell('header_row', 0)} to call them x1, x2 and so on; or "
        f"{spell('header_row', 1)} if those numbers are the names."
    )


def preamble_note(line: int, first_line: int, label: str) -> str:
    return (
        f"The names were taken from row {line} of {label}, and the text above was skipped. To "
        f"choose another row, use {spell('header_row', first_line)}."
    )


def gap_note(line: int, label: str) -> str:
    return f"Empty rows and comments among the data of {label} were skipped, first at row {line}."


def check_not_totals(last: Sequence[str], above: Sequence[Sequence[str]], place: str) -> None:
    """Refuse a last row that sums up the others, unless the rows `above` share its label."""
    label = next(filter(None, last), "")
    if _TOTAL.fullmatch(label) and above and not any(label in row for row in above):
        raise InputError(
            f"The last row, {place}, is labelled {label!r}, so it may sum up the others. Leave it "
            f"out with {spell('skip_footer', 1)}, or keep it with {spell('skip_footer', 0)}."
        )


def has_key(cells: Sequence[str]) -> bool:
    """Whether these read like a setting, such as "Gain: high"."""
    return any(cell.endswith((":", "=")) for cell in cells[:-1])


def _are_limits(cells: Collection[str]) -> bool:
    """Whether these are data such as <0.05 or BDL, and so neither names nor units."""
    return any(cells) and all(map(advice_on_limit, filter(None, cells)))


def _is_word(cell: str) -> bool:
    return cell.lower() not in MISSING_NUMBERS and not _is_number(cell)


def _mostly_numbers(cells: Sequence[str]) -> bool:
    numbers = sum(map(_is_number, cells))
    return numbers > 0 and numbers >= sum(map(_is_word, cells))
