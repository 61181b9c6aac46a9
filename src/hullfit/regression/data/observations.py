"""The measured variables and the categories of some rows of a table."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.errors import InputError
from hullfit.language.formulas.expressions import Indicator
from hullfit.language.parts import Spec
from hullfit.regression.data.measurements import Measurement
from hullfit.sources import passes
from hullfit.tables import Table, TextColumn
from hullfit.tables.table import Partitions

if TYPE_CHECKING:
    from hullfit.tables.parsing.times.clock import Clock

B = TypeVar("B")
T = TypeVar("T")

Cutter = Callable[["Observations", int], Iterable[B]]
"""Cuts observations into blocks, given the position of their first row."""


class Lag(NamedTuple):
    """A variable holds the readings of the column `series`, from so many rows earlier.

    In a forecast, one that `is_new` has them from the new rows, not from the fitted table.
    """

    series: str
    lag: int
    is_new: bool = False

    @property
    def name(self) -> str:
        """That of the variable."""
        written = self.series if self.series.isidentifier() else f"`{self.series}`"
        return f"lag({written}, {self.lag})" + "'" * self.is_new if self.lag else self.series

    @property
    def is_earlier(self) -> bool:
        """Whether it holds earlier readings of the fitted table."""
        return self.lag > 0 and not self.is_new

    @property
    def fitted(self) -> Lag:
        return self._replace(is_new=False)


@dataclass(frozen=True)
class Observations:
    """`codes` has, for each category, the code in its column of each level that occurs there.

    `clocks` has the origin and the unit of each variable that is a time. `levels` are in the
    order of the fit, and `groups` has the position among them of each code of a category.

    If the formula has lags, then every variable and category is in `lags`, and `readings` numbers
    each row's own reading, in rising order. The rows of a fit then come from the `whole` table.
    """

    table: Table
    positions: range | NDArray[np.intp]
    measurements: Mapping[str, Measurement]
    categories: Mapping[str, TextColumn]
    codes: Mapping[str, Mapping[str, int]]
    clocks: Mapping[str, Clock]
    levels: Mapping[str, Sequence[str]]
    groups: Mapping[str, NDArray[np.intp]]
    lags: Mapping[str, Lag] = field(default_factory=dict)
    readings: NDArray[np.intp] | None = None
    whole: Observations | None = None
    is_local: ClassVar[bool] = True

    @property
    def count(self) -> int:
        return len(self.positions)

    def in_memory(self, purpose: str) -> Observations:
        return self

    def map(self, work: Callable[[B], T], cut: Cutter[B]) -> Iterable[T]:
        """`work` on each block, in order."""
        return passes.over_rows(work, cut(self, 0), self.count)

    def place(self, position: int) -> str:
        return self.table.place(int(self.positions[position]))

    def indicator(self, indicator: Indicator) -> Floats:
        column, codes = self.categories[indicator.name], self.codes[indicator.name]
        values = np.zeros(len(column.labels) + 1)  # The last is for levels that do not occur.
        values[[codes.get(label, -1) for label in indicator.against]] = -1
        values[codes.get(indicator.label, -1)] = indicator.weight
        return values.take(column.codes)

    def by_level(self, category: str, numbers: Mapping[str, int]) -> NDArray[np.intp]:
        """For each row the number of its label, or −1 if that has none."""
        column, codes = self.categories[category], self.codes[category]
        by_code = np.full(len(column.labels) + 1, -1)
        by_code[[codes.get(label, -1) for label in numbers]] = list(numbers.values())
        by_code[-1] = -1  # The last is for levels that do not occur.
        return by_code.take(column.codes)

    def level_positions(self, group: str) -> NDArray[np.intp]:
        return self.groups[group].take(self.categories[group].codes)

    def labels(self) -> dict[str, Any]:
        """Categoricals, so that a refit sees the same levels in the same order."""
        return {name: categorical(c.codes, c.labels) for name, c in self.categories.items()}

    def slice(self, start: int, stop: int) -> Observations:
        rows = self._of_rows(self.positions[start:stop], lambda column: column.slice(start, stop))
        return rows if self.readings is None else replace(rows, readings=self.readings[start:stop])

    def take(self, chosen: NDArray[np.intp]) -> Observations:
        rows = self.positions
        positions = rows.start + np.asarray(chosen) if isinstance(rows, range) else rows[chosen]
        taken = self._of_rows(positions, lambda column: column.take(chosen))
        return taken if self.readings is None else replace(taken, readings=self.readings[chosen])

    def scaled(self, factor: Fraction, names: Collection[str] | None = None) -> Observations:
        """With the errors of these columns, or of all, multiplied."""
        scaled = {
            name: replace(m, scale=m.scale * factor)
            for name, m in self.measurements.items()
            if names is None or self.lags.get(name, Lag(name, 0)).series in names
        }
        whole = self.whole and self.whole.scaled(factor, names)
        return replace(self, measurements={**self.measurements, **scaled}, whole=whole)

    def _of_rows(
        self, positions: range | NDArray[np.intp], pick: Callable[[Any], Any]
    ) -> Observations:
        return replace(
            self,
            positions=positions,
            measurements={name: m.of_rows(pick) for name, m in self.measurements.items()},
            categories={name: pick(column) for name, column in self.categories.items()},
        )


def categorical(codes: NDArray[Any], labels: Sequence[str]) -> Any:
    import pandas as pd

    return pd.Categorical.from_codes(codes, pd.Index(list(labels), dtype=object))


class MeasurementOutline(NamedTuple):
    """What is known of a variable's `Measurement` without its rows."""

    rule: Spec
    is_exact: bool
    has_free_part: bool = True


class Observing(Protocol):
    def observe(self, partition: Table) -> Observations: ...


Scalings = tuple[tuple[Fraction, Collection[str] | None], ...]
"""The arguments of each call of `scaled`."""


@dataclass(frozen=True)
class PartitionedObservations:
    """Observations that are made afresh in each pass, on the workers that hold the partitions.

    `starts` has the position of each partition's first complete row, and then their count.
    """

    partitions: Partitions
    plan: Observing
    measurements: Mapping[str, MeasurementOutline]
    levels: Mapping[str, Sequence[str]]
    starts: Sequence[int]
    clocks: Mapping[str, Clock]
    scalings: Scalings
    lags: Mapping[str, Lag] = field(default_factory=dict)
    whole: ClassVar[None] = None
    is_local: ClassVar[bool] = False

    @property
    def count(self) -> int:
        return self.starts[-1]

    def in_memory(self, purpose: str) -> Observations:
        raise InputError(f"{purpose} needs the rows in memory. Call compute() on the frame.")

    def map(self, work: Callable[[B], T], cut: Cutter[B]) -> Iterable[T]:
        task = partial(_over_partition, work, cut, self.plan, self.scalings)
        return chain.from_iterable(self.partitions.map(lambda k: partial(task, self.starts[k])))

    def labels(self) -> dict[str, Any]:
        from pandas.api.types import union_categoricals

        parts = list(self.map(Observations.labels, _uncut)) if self.levels else []
        return {name: union_categoricals([p[name] for p in parts]) for name in self.levels}

    def scaled(
        self, factor: Fraction, names: Collection[str] | None = None
    ) -> PartitionedObservations:
        return replace(self, scalings=(*self.scalings, (factor, names)))


AnyObservations: TypeAlias = Observations | PartitionedObservations


def _uncut(data: Observations, start: int) -> list[Observations]:
    return [data]


def _over_partition(
    work: Callable[[B], T],
    cut: Cutter[B],
    plan: Observing,
    scalings: Scalings,
    start: int,
    partition: Table,
) -> list[T]:
    data = plan.observe(partition)
    for factor, names in scalings:
        data = data.scaled(factor, names)
    return passes.folded(map(work, cut(data, start)))
