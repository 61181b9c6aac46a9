"""The observations of a Dask data frame. Workers hold the rows, and the client only facts.

Two passes settle what must be the same in every partition: which columns hold text and their
levels, then the rows that are complete and the finest digit of each column.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hullfit.arithmetic.rounding.numbers import Array
from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.language.specs import Tolerance, is_exact
from hullfit.regression.data.assumptions import (
    Assumption,
    columns_read,
    measure,
    number_column,
    with_own_intervals,
)
from hullfit.regression.data.measurements import Measurement, Rule
from hullfit.regression.data.observations import Observations
from hullfit.regression.data.observing import (
    CATEGORY,
    Observed,
    Request,
    check_weights,
    complete_rows,
    levels_of,
    require_rows,
)
from hullfit.sources.passes import over_chunks
from hullfit.storage.chunks import Chunks
from hullfit.tables import TextColumn
from hullfit.tables.partitions import PartitionedTable, PartitionReader, checksum, distinct_values

T = TypeVar("T")


class Measured(NamedTuple):
    """What the client knows of a variable's `Measurement`."""

    rule: Rule
    is_exact: bool


@dataclass(frozen=True)
class _Plan:
    """All that a worker needs to observe a partition."""

    reader: PartitionReader
    request: Request
    measured: Mapping[str, Measured]
    scale: Fraction = Fraction(1)

    def observe(self, partition: Any, start: int) -> Observations:
        table = complete_rows(self.reader.coded_table(partition, start), self.request)[0]
        measurements = {
            name: Measurement(
                self.measured[name].rule,
                tuple(number_column(table, column) for column in columns_read(name, spec)),
                self.scale,
            )
            for name, spec in self.request.chosen.items()
        }
        categories = {name: table.categories(name) for name in self.request.categories}
        codes = {name: {v: k for k, v in enumerate(c.labels)} for name, c in categories.items()}
        return Observations(table, range(table.count), measurements, categories, codes)


@dataclass(frozen=True)
class PartitionedObservations:
    """Each partition starts at a row of the frame, and at a position among the complete rows."""

    chunks: Chunks
    plan: _Plan
    rows: list[int]
    positions: list[int]

    @property
    def count(self) -> int:
        return self.positions[-1]

    @property
    def measurements(self) -> Mapping[str, Measured]:
        return self.plan.measured

    def map(self, work: Callable[[Observations, int], T]) -> Iterator[T]:
        """`work` on each partition's observations and the position of their first row."""
        return over_chunks(
            self.chunks,
            lambda k: partial(_observed, work, self.plan, self.rows[k], self.positions[k]),
        )

    def labels(self) -> dict[str, Any]:
        from pandas.api.types import union_categoricals

        names = self.plan.request.categories
        parts = list(self.map(_labels)) if names else []
        return {name: union_categoricals([part[name] for part in parts]) for name in names}

    def scaled(self, factor: Fraction) -> PartitionedObservations:
        return replace(self, plan=replace(self.plan, scale=self.plan.scale * factor))


class PartitionObserver:
    """Does for a Dask data frame what `Observer` does for a table."""

    def __init__(self, table: PartitionedTable, read: Collection[str], categories: Collection[str]):
        self._table = table
        reader, partitions = table.partitions([*read, *categories])
        self._chunks = Chunks([[partition] for partition in partitions], checksum)
        self.texts: set[str] = set()
        numeric: set[str] = set()
        distinct: dict[str, Any] = {}
        lengths = []
        for kinds in over_chunks(self._chunks, lambda _: partial(_kinds, reader, read, categories)):
            lengths.append(kinds.length)
            self.texts |= kinds.texts
            numeric |= kinds.numeric
            for name, values in kinds.distinct.items():
                distinct[name] = distinct_values([distinct.get(name, values), values])
        for name in sorted(self.texts & numeric):
            raise InputError(
                f"The column {quote(name)} holds numbers in some partitions and words in others. "
                "Correct the words, or make them missing values; if it holds categories, write "
                "C() around it in the formula."
            )
        self._reader, self._distinct = reader, distinct
        self._rows = [0, *accumulate(lengths)]

    def observe(self, request: Request) -> Observed:
        codings = {}
        for name in request.categories:
            codings[name], notes = self._reader.coding(name, self._distinct[name])
            self._table.add_notes(notes)
        reader, rows = replace(self._reader, codings=codings), self._rows
        facts = list(over_chunks(self._chunks, lambda k: partial(_facts, reader, request, rows[k])))
        positions = [0, *accumulate(part.complete for part in facts)]
        count = positions[-1]
        require_rows(count, dict.fromkeys(name for part in facts for name in part.gaps))
        self._table.add_notes(note for part in facts for note in part.notes)
        levels = {
            name: levels_of(name, coding.labels, np.sum([part.counts[name] for part in facts], 0))
            for name, coding in codings.items()
        }
        measured, assumed = {}, {}
        for name in request.chosen:
            parts = [part.variables[name] for part in facts if name in part.variables]
            measured[name], assumed[name] = _joined(parts, count)
        data = PartitionedObservations(
            self._chunks, _Plan(reader, request, measured), rows, positions
        )
        return Observed(data, assumed | dict.fromkeys(levels, CATEGORY), levels, rows[-1] - count)


class _Kinds(NamedTuple):
    length: int
    texts: set[str]
    numeric: set[str]
    distinct: dict[str, Any]


def _kinds(
    reader: PartitionReader, read: Collection[str], categories: Collection[str], partition: Any
) -> _Kinds:
    kinds, table = _Kinds(len(partition), set(), set(), {}), reader.table(partition, None)
    for name, values in reader.columns(partition).items():
        if name in read and values.dtype.kind in "fiu":
            kinds.numeric.update([name] if values.notna().any() else [])
        elif name in read:
            try:
                column = table.column(name)
            except InputError:  # The next pass meets the fault too, and knows its row.
                kinds.numeric.add(name)
            else:
                is_text = isinstance(column, TextColumn)
                if is_text or not column.missing.all():
                    (kinds.texts if is_text else kinds.numeric).add(name)
        if name in categories or name not in kinds.numeric:
            kinds.distinct[name] = distinct_values([values])
    return kinds


class _Variable(NamedTuple):
    """The rule for a variable if all partitions are like this one, and if some are not."""

    alone: tuple[Rule, Assumption]
    among_others: tuple[Rule, Assumption]
    own_intervals: int
    has_digits: bool


class _Facts(NamedTuple):
    complete: int
    gaps: list[str]
    counts: dict[str, Array]
    variables: dict[str, _Variable]
    notes: tuple[str, ...]


def _facts(reader: PartitionReader, request: Request, start: int, partition: Any) -> _Facts:
    whole = reader.coded_table(partition, start)
    table, gaps = complete_rows(whole, request)
    variables = {}
    for name, spec in request.chosen.items():
        column = number_column(whole, columns_read(name, spec)[0])
        if not column.missing.all():
            own = measure(table, name, spec, False)[0].columns[0].intervals.positions
            rules = (measure(table.take([]), name, spec, n) for n in (name in request.named, True))
            alone, among_others = ((found.rule, assumed) for found, assumed in rules)
            has_digits = len(column.intervals.positions) < int((~column.missing).sum())
            variables[name] = _Variable(alone, among_others, len(own), has_digits)
    if request.weights is not None:
        check_weights(table, request.weights)
    counts = {name: table.categories(name).counts() for name in request.categories}
    return _Facts(table.count, gaps, counts, variables, table.notes)


def _joined(parts: list[_Variable], count: int) -> tuple[Measured, Assumption]:
    """Only ``digits`` differs by partition: it is exact if all hold 0 and 1, or else the finest."""
    rule, assumed = parts[0].alone
    if any(part.alone[0] != rule for part in parts):
        printed = (part.among_others for part in parts if part.has_digits)
        rule, assumed = min(printed, key=lambda pair: _size(pair[0]))
    own = sum(part.own_intervals for part in parts)
    return Measured(rule, is_exact(rule) and not own), with_own_intervals(assumed, own, count)


def _size(rule: Rule) -> Fraction:
    assert isinstance(rule, Tolerance)
    return rule.absolute


def _observed(
    work: Callable[[Observations, int], T], plan: _Plan, row: int, position: int, partition: Any
) -> T:
    return work(plan.observe(partition, row), position)


def _labels(data: Observations, position: int) -> dict[str, Any]:
    return data.labels()
