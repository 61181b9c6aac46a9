"""A formula's columns over a whole table, as a `Source`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import Any, TypeVar

from hullfit.arithmetic.rounding.numbers import Array, NumberSystem
from hullfit.errors import InputError
from hullfit.language.formulas.design import DesignColumn
from hullfit.regression.data.observations import Observations
from hullfit.regression.data.partitioned import PartitionedObservations
from hullfit.regression.rows.block import FormulaBlock
from hullfit.regression.rows.layout import Layout
from hullfit.sources import passes
from hullfit.sources.passes import folded

T = TypeVar("T")

MOST_ENTRIES = 10**10
MOST_PRECISE_ENTRIES = 10**7
_MOST_KEPT_ENTRIES = 14_000_000
"""Up to this size, about 500 MB, blocks keep their arrays. Beyond it each pass computes them."""


class FormulaSource:
    def __init__(
        self,
        columns: Sequence[DesignColumn],
        data: Observations | PartitionedObservations,
        numbers: NumberSystem,
    ) -> None:
        inexact = {name for name, m in data.measurements.items() if not m.is_exact}
        self.layout, self.data, self.numbers = Layout(columns, inexact), data, numbers
        self.count, self.names = data.count, tuple(column.name for column in columns)
        limit = MOST_ENTRIES if numbers.prec is None else MOST_PRECISE_ENTRIES
        if self.count * len(columns) > limit and isinstance(data, Observations):
            raise InputError(
                f"{self.count:,} rows of {len(columns):,} columns are more than {limit:,} entries. "
                + ("Use fewer terms or rows." if numbers.prec is None else "Leave prec unset.")
            )
        # The generators' own entries take room too.
        row_size = len(columns) + 2 * sum(len(self.layout.variables[j]) for j in self.layout.shared)
        self._cut = partial(_blocks, self.layout, numbers, passes.block_rows(row_size))
        self._kept = None
        kept_size = row_size + 2 * len(self.layout.boxed)
        if isinstance(data, Observations) and self.count * kept_size <= _MOST_KEPT_ENTRIES:
            self._kept = list(self._cut(data, 0))

    def __reduce__(self) -> tuple[Any, ...]:
        return FormulaSource, (self.layout.columns, self.data, self.numbers)

    def map(self, work: Callable[[FormulaBlock], T]) -> Iterable[T]:
        if isinstance(self.data, Observations):
            return passes.run(work, self._kept or self._cut(self.data, 0))
        return chain.from_iterable(self.data.map(partial(_over_partition, work, self._cut)))

    def scaled(self, factor: Fraction) -> FormulaSource:
        return FormulaSource(self.layout.columns, self.data.scaled(factor), self.numbers)

    def row(self, position: int) -> FormulaSource:
        assert isinstance(self.data, Observations)  # New rows are always gathered.
        data = self.data.slice(position, position + 1)
        return FormulaSource(self.layout.columns, data, self.numbers)

    def witness(self, values: Array) -> dict[str, Array]:
        """A table that can be fitted again: fractions for each variable, labels for categories."""
        return self.data.labels() | dict(zip(self.data.measurements, values, strict=True))


def _blocks(
    layout: Layout, numbers: NumberSystem, size: int, data: Observations, first: int
) -> Iterable[FormulaBlock]:
    for start in range(0, data.count, size):
        yield FormulaBlock(layout, data.slice(start, start + size), numbers, first + start)


def _over_partition(
    work: Callable[[FormulaBlock], T],
    cut: Callable[[Observations, int], Iterable[FormulaBlock]],
    data: Observations,
    first: int,
) -> list[T]:
    return folded(map(work, cut(data, first)))
