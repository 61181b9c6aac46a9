"""Named columns that are parsed on first use."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import takewhile
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hullfit.display.wording import suggest
from hullfit.errors import InputError
from hullfit.tables.alignment import require_length
from hullfit.tables.columns.brackets import BracketColumn, ParsedBrackets
from hullfit.tables.columns.selection import Picked, Selection, Span
from hullfit.tables.columns.views import (
    Column,
    NumberColumn,
    ParsedCategories,
    ParsedNumbers,
    TextColumn,
)
from hullfit.tables.options import ReadOptions
from hullfit.tables.parsing.convention import Conventions
from hullfit.tables.readers.reader import SAVED_INDEX, Parsed, Reader

if TYPE_CHECKING:
    from hullfit.tables.parsing.times.clock import Clock
    from hullfit.tables.parsing.times.survey import TimeSurvey

T = TypeVar("T")

_NAMES_LISTED = 12


class Table:
    """The rows of a source. Only the columns that are used can raise an error."""

    def __init__(self, source: Reader) -> None:
        self._source = source
        self._parsed: dict[tuple[int, bool], Parsed] = {}
        self._added: dict[str, Table] = {}
        self._brackets: frozenset[int] = frozenset()
        self.clocks: Mapping[str, Clock] = {}
        self._times: dict[str, ParsedNumbers] = {}

    @cached_property
    def _rows(self) -> Selection:
        return Span(0, self._source.count())

    @property
    def names(self) -> tuple[str, ...]:
        return self._source.names

    @property
    def count(self) -> int:
        """The number of rows. For a large file, `load` first: that pass counts them too."""
        return len(self._rows)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader has assumed or skipped so far, as sentences to show to the user."""
        return tuple(self._source.notes)

    @property
    def conventions(self) -> Conventions:
        """How the columns used so far are written, in built-in values that can be pickled."""
        return dict(self._source.conventions)

    def unit(self, name: str) -> str:
        """That of the cells or the heading of a column that has been read, or ""."""
        return notation["unit"] if (notation := self._source.conventions.get(name)) else ""

    def follow(self, conventions: Conventions) -> None:
        """Read the columns as new rows for a fit whose table had these `conventions`."""
        self._source.fitted = conventions

    @property
    def row_labels(self) -> tuple[str, ...]:
        """The columns in which pandas or Dask saved an index without a name."""
        return tuple(filter(SAVED_INDEX.fullmatch, self.names))

    @cached_property
    def sha256(self) -> str:
        """The digest of the whole file, or of the values of data in memory, in hexadecimal."""
        return self._source.sha256()

    def repeats(self, name: str) -> list[str]:
        """What the columns that share this name are called instead. Empty if none do."""
        numbered = (f"{name}#{k}" for k in range(1, len(self.names) + 1))
        found = list(takewhile(set(self.names).__contains__, numbered))
        return found if len(found) > 1 and name not in self.names else []

    def place(self, row: int) -> str:
        """Where a user finds the row at this position, such as "line 17 of data.csv"."""
        return self._source.place(int(self._rows.origins(row)[0]))

    def first_after_skip(self) -> int | None:
        """The first row that is not on the line after the row before it, if there is one."""
        numbers = self._source.row_numbers(self._rows.origins(np.arange(self.count)))
        return next(iter((np.flatnonzero(np.diff(numbers) > 1) + 1).tolist()), None)

    def load(self, names: Iterable[str]) -> None:
        """Parse several columns in one pass. A fault in one is raised when `column` asks for it."""
        plain = [name for name in names if name not in self._added and name not in self.clocks]
        self._parse([self._index(name) for name in plain], as_categories=False)

    def column(self, name: str) -> Column:
        """The column as numbers, or as categories if it holds text."""
        whole = self._whole(name, as_categories=False)
        if isinstance(whole, ParsedBrackets):
            return BracketColumn(name, self._rows, whole)
        if isinstance(whole, ParsedNumbers):
            return NumberColumn(name, self._rows, whole)
        return TextColumn(name, self._rows, whole)

    def categories(self, name: str) -> TextColumn:
        """Any column as categories. Numeric levels sort by value."""
        whole = self._whole(name, as_categories=True)
        assert isinstance(whole, ParsedCategories)
        return TextColumn(name, self._rows, whole)

    def survey_times(self, names: Iterable[str], orders: Sequence[str]) -> TimeSurvey:
        """Of these columns together, under each of these orders of day, month and year."""
        from hullfit.tables.parsing.times.survey import TimeSurvey

        with self._source.lock:
            surveys = [self._source.survey_times(self._index(name), orders) for name in names]
        return reduce(TimeSurvey.merged, surveys)

    def timed(self, clocks: Mapping[str, Clock]) -> Self:
        """With these columns of times read as numbers."""
        table = copy(self)
        table.clocks, table._times = clocks, {}
        return table

    def partitions(
        self, read: Collection[str], categories: Collection[str], times: Collection[str] = ()
    ) -> Partitions:
        """The table as one pass takes it, with the columns `read`, and the categories and times."""
        self.load(read)
        return Partitions(
            self, frozenset(n for n in read if isinstance(self.column(n), TextColumn))
        )

    def with_column(self, name: str, values: Any) -> Self:
        """With one more column, which is not among the `names`. It has a value for every row."""
        from hullfit.tables.readers.frames import FrameReader

        table = copy(self)
        table._added = self._added | {name: Table(FrameReader({name: values}, ReadOptions()))}
        return table

    def with_brackets(self, names: Collection[str]) -> Self:
        """With the cells of these columns read as ranges, such as 10-20 or <0.05."""
        if not names:
            return self
        table = copy(self)
        table._brackets, table._parsed = frozenset(map(self._index, names)), {}
        return table

    def note_unused(self, options: ReadOptions) -> None:
        self.add_notes(
            f"`--{name.replace('_', '-')}` / `{name}=` has no effect on this kind of table."
            for name in ("encoding", "delimiter", "sheet", "header_row", "skip_footer", "comment")
            if getattr(options, name) is not None and name not in self._source.layout_options
        )

    def add_notes(self, notes: Iterable[str]) -> None:
        self._source.notes[:] = dict.fromkeys([*self.notes, *notes])

    def take(self, positions: ArrayLike) -> Table:
        """These rows only. They keep their places, and each column its finest digit."""
        return self._showing(Picked(self._rows.origins(positions)))

    def drop(self, positions: ArrayLike) -> Table:
        """Like `take` for all the other rows, in memory that grows with `positions` only."""
        return self._showing(self._rows.drop(positions))

    def _showing(self, rows: Selection) -> Table:
        table = copy(self)
        table._rows = rows
        return table

    def _whole(self, name: str, as_categories: bool) -> ParsedNumbers | ParsedCategories:
        if added := self._added.get(name):
            require_length(name, added.count, self._source.count())
            return added._whole(name, as_categories)
        index = self._index(name)
        if name in self.clocks and not as_categories:
            with self._source.lock:
                if name not in self._times:
                    self._times[name] = self._source.parse_times(index, self.clocks[name])
            return self._times[name]
        # A column of text is its own categories, which saves a pass over the file.
        as_categories &= not isinstance(self._parsed.get((index, False)), ParsedCategories)
        self._parse([index], as_categories)
        whole = self._parsed[index, as_categories]
        if isinstance(whole, InputError):
            raise InputError(str(whole))
        return whole

    def _parse(self, columns: list[int], as_categories: bool) -> None:
        with self._source.lock:
            new = sorted({c for c in columns if (c, as_categories) not in self._parsed})
            if new:
                parsed = self._source.parse(
                    new, as_categories, () if as_categories else self._brackets
                )
                for column, whole in zip(new, parsed, strict=True):
                    self._parsed[column, as_categories] = whole

    def _index(self, name: str) -> int:
        if name in self.names:
            return self.names.index(name)
        if repeats := self.repeats(name):
            first, second = (self.names.index(other) + 1 for other in repeats[:2])
            raise InputError(
                f"Columns {first} and {second} of {self._source.label} are both called {name!r}. "
                f"Write `{name}#1` or `{name}#2`; or if they are the two ends of one variable, "
                f"give it the error between:{name},{name}."
            )
        raise InputError(self._unknown(name))

    def _unknown(self, name: str) -> str:
        hint = suggest(str(name), self.names)
        listed = ", ".join(repr(other[:40]) for other in self.names[:_NAMES_LISTED])
        hidden = len(self.names) - _NAMES_LISTED
        more = f" and {hidden} more" if hidden > 0 else ""
        return f"There is no column {name!r} in {self._source.label}.{hint} " + " ".join(
            [f"The columns are {listed}{more}.", *self.notes]
        )


@dataclass(frozen=True)
class Partitions:
    """A table in memory, as one partition. `texts` are the columns that hold words."""

    table: Table
    texts: frozenset[str] = frozenset()
    is_local: ClassVar[bool] = True

    def coded(self, categories: Iterable[str]) -> Partitions:
        """With the same labels and codes for these categories in every partition."""
        return self

    def timed(self, clocks: Mapping[str, Clock]) -> Partitions:
        return replace(self, table=self.table.timed(clocks))

    def map(self, work_for: Callable[[int], Callable[[Table], T]]) -> Iterator[T]:
        """For each partition k in order, `work_for(k)` of its rows."""
        yield work_for(0)(self.table)
