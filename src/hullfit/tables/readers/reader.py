"""What every file and data frame has in common: columns that are parsed from blocks of rows."""

from __future__ import annotations

import re
import threading
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from hullfit.display.wording import listing
from hullfit.errors import InputError
from hullfit.tables import limits
from hullfit.tables.columns.spool import Spool
from hullfit.tables.columns.views import ParsedCategories, ParsedNumbers
from hullfit.tables.parsing.brackets import BracketBuilder
from hullfit.tables.parsing.builder import ColumnBuilder
from hullfit.tables.parsing.cells import CellError, Run
from hullfit.tables.parsing.convention import Convention, Conventions, plain_notation
from hullfit.tables.parsing.spelling import Marks

if TYPE_CHECKING:
    from hullfit.tables.parsing.times.clock import Clock
    from hullfit.tables.parsing.times.runs import Group
    from hullfit.tables.parsing.times.survey import TimeSurvey
    from hullfit.tables.parsing.times.typed import TypedTimes

Parsed = ParsedNumbers | ParsedCategories | InputError
SAVED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")


class Reader(ABC):
    """Columns addressed by number. `label` is what messages call the source.

    Attributes:
        conventions: those of the columns parsed so far.
        fitted: those of the fitted table, if these are new rows.
    """

    layout_options: Collection[str] = ()
    """Of the options that find the cells in a file, those that this kind of source obeys."""

    def __init__(
        self,
        label: str,
        names: Sequence[str],
        convention: Convention,
        units: Mapping[int, str] | None = None,
    ) -> None:
        if len(names) > limits.COLUMNS:
            raise InputError(
                f"There are {len(names):,} columns in {label}, and the limit is "
                f"{limits.COLUMNS:,}. Each observation must be a row, and each variable a column."
            )
        self.label, self.names = label, _numbered(names)
        self.notes = [
            f"Column {name!r} is a saved index, so `.` in a formula leaves it out."
            for name in filter(SAVED_INDEX.fullmatch, names)
        ]
        if renamed := [new for new, old in zip(self.names, names, strict=True) if new != old]:
            self.notes.append(f"Columns that share a name were numbered: {listing(renamed)}.")
        self.conventions: Conventions = {}
        self.fitted: Conventions = {}
        self._units = units or {}
        self.lock = threading.RLock()
        self._convention = convention
        self._spool = Spool()

    @abstractmethod
    def count(self) -> int: ...

    def row_numbers(self, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        """The numbers by which a user finds these rows."""
        return rows + 1

    def place(self, row: int) -> str:
        return f"row {self._row_number(row)} of {self.label}"

    def _row_number(self, row: int) -> int:
        return int(self.row_numbers(np.array([row]))[0])

    @abstractmethod
    def sha256(self) -> str: ...

    @abstractmethod
    def _blocks(self, columns: Sequence[int]) -> Iterator[Sequence[Run]]:
        """One pass over the rows: for each run of them, a block of each column."""

    def parse(
        self, columns: Sequence[int], as_categories: bool, brackets: Collection[int] = ()
    ) -> list[Parsed]:
        """Parse these columns together. A column's fault is returned, not raised.

        In the columns `brackets`, a cell may be a range.
        """
        parsed: dict[int, Parsed] = {}
        pending = dict.fromkeys(columns, self._convention.marks)
        while pending:
            builders = self._fill(pending, as_categories, brackets, parsed)
            pending = {}
            for column, builder in builders.items():
                try:
                    if marks := builder.regrouping():
                        pending[column] = marks
                    else:
                        parsed[column] = builder.finish()
                        self.conventions.setdefault(self.names[column], builder.notation)
                except CellError as fault:
                    parsed[column] = self._error(column, fault)
                for note in builder.notes:
                    self._note(column, note)
        return [parsed[column] for column in columns]

    def survey_times(self, column: int, orders: Sequence[str]) -> TimeSurvey:
        from hullfit.tables.parsing.times.survey import EMPTY, TimeSurvey

        survey, start = EMPTY, 0
        for count, groups in self._time_groups(column, orders):
            for group in groups:
                placed = group._replace(rows=group.rows + start)
                survey = survey.merged(TimeSurvey.of(placed, self.place))
            start += count
        return survey

    def parse_times(self, column: int, clock: Clock) -> ParsedNumbers:
        from hullfit.tables.parsing.times.numbers import numbers_on, passes_midnight

        numbers = numbers_on(clock, self._time_groups(column, clock.orders), self._spool)
        if passes_midnight(numbers, clock):
            self._note(column, "seems to pass midnight, where it starts again. Add the dates.")
        return numbers

    def _time_runs(self, column: int) -> Iterator[Run | TypedTimes]:
        """One pass over a column of times. A source that has types for them hands those over."""
        return (block for [block] in self._blocks([column]))

    def _time_groups(self, column: int, orders: Sequence[str]) -> Iterator[tuple[int, list[Group]]]:
        from hullfit.tables.parsing.times.runs import groups_of, texts_of
        from hullfit.tables.parsing.times.typed import TypedTimes

        start = 0
        for run in self._time_runs(column):
            try:
                if isinstance(run, TypedTimes):
                    count, groups = len(run.values), run.groups(orders)
                else:
                    texts = texts_of(run)
                    count, groups = len(texts), list(groups_of(texts, orders, self._convention))
            except CellError as fault:
                placed = CellError(str(fault), *(start + row for row in fault.rows))
                raise self._error(column, placed) from None
            yield count, groups
            start += count

    def _fill(
        self,
        marks: dict[int, Marks],
        as_categories: bool,
        brackets: Collection[int],
        failed: dict[int, Parsed],
    ) -> dict[int, ColumnBuilder]:
        builders = {
            column: (BracketBuilder if column in brackets else ColumnBuilder)(
                self.names[column], self._spool, self._convention_of(column), m, as_categories
            )
            for column, m in marks.items()
        }
        for blocks in self._blocks(list(marks)):
            for column, block in zip(marks, blocks, strict=True):
                try:
                    if column in builders:
                        builders[column].add(block)
                except CellError as fault:
                    failed[column] = self._error(column, fault)
                    del builders[column]
            if not builders:
                break
        return builders

    def _convention_of(self, column: int) -> Convention:
        fitted = self.fitted.get(self.names[column])
        marks = {notation["decimal"] for notation in self.fitted.values()} - {""}
        if len(marks) == 1:  # The other columns speak for one that showed no mark, or is new.
            fitted = {**(fitted or plain_notation(is_numeric=False)), "decimal": marks.pop()}
        return replace(
            self._convention,
            has_nulls=self._convention.has_nulls or bool(fitted and fitted["has_marker_label"]),
            heading_unit=self._units.get(column, ""),
            fitted=fitted,
        )

    def _error(self, column: int, fault: CellError) -> InputError:
        message = str(fault).format(*map(self.place, fault.rows))
        return InputError(f"Column {self.names[column]!r} {message}")

    def _note(self, column: int, note: str) -> None:
        sentence = f"Column {self.names[column]!r} {note}"
        if sentence not in self.notes:
            self.notes.append(sentence)


def _numbered(names: Sequence[str]) -> tuple[str, ...]:
    """The columns that share the name len become len#1, len#2 and so on."""
    counts, seen = Counter(names), Counter[str]()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(f"{name}#{seen[name]}" if counts[name] > 1 else name)
    return tuple(unique)
