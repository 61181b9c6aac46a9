"""A formula's columns over a whole table, as a `Source`."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import TypeVar

from hullfit.arithmetic.rounding.numbers import Array, NumberSystem, working_numbers
from hullfit.errors import InputError
from hullfit.language.formulas.design import DesignColumn
from hullfit.pickling import State, Versioned
from hullfit.regression.data.observations import Cut, Observations, PartitionedObservations
from hullfit.regression.data.stored import observations_from, observations_state, packed, unpacked
from hullfit.regression.rows.block import FormulaBlock
from hullfit.regression.rows.layout import Layout
from hullfit.sources import passes

T = TypeVar("T")

MOST_ENTRIES = 10**10
MOST_PRECISE_ENTRIES = 10**7
_MOST_KEPT_ENTRIES = 14_000_000
"""Up to this size, about 500 MB, blocks keep their arrays. Beyond it each pass computes them."""


class FormulaSource(Versioned):
    _KIND = "formula rows"

    def __init__(
        self,
        columns: Sequence[DesignColumn],
        data: Observations | PartitionedObservations,
        numbers: NumberSystem,
    ) -> None:
        inexact = {name for name, m in data.measurements.items() if not m.is_exact}
        self.layout, self.data, self.numbers = Layout(columns, inexact), data, numbers
        self.count, self.names = data.count, tuple(column.name for column in columns)
        self.is_linear = not self.layout.computed
        self.is_exact = not inexact
        limit = MOST_ENTRIES if numbers.prec is None else MOST_PRECISE_ENTRIES
        if self.count * len(columns) > limit and data.is_local:
            raise InputError(
                f"{self.count:,} rows of {len(columns):,} columns are more than {limit:,} entries. "
                + ("Use fewer terms or rows." if numbers.prec is None else "Leave prec unset.")
            )
        # The generators' own entries take room too.
        row_size = len(columns) + 2 * sum(len(self.layout.variables[j]) for j in self.layout.shared)
        self._cut: Cut[FormulaBlock] = partial(
            _blocks, self.layout, numbers, passes.block_rows(row_size)
        )
        kept_size = row_size + 2 * len(self.layout.boxed)
        if data.is_local and self.count * kept_size <= _MOST_KEPT_ENTRIES:
            kept = list(self._cut(data.in_memory("Keeping blocks"), 0))
            self._cut = lambda data, first: kept

    def _state(self) -> State:
        columns, data = packed(list(self.layout.columns)), observations_state(self.data)
        return {"columns": columns, "data": data, "prec": self.numbers.prec}

    @classmethod
    def _restored(cls, state: State, version: int) -> FormulaSource:
        numbers = working_numbers(state["prec"])
        return cls(unpacked(state["columns"]), observations_from(state["data"]), numbers)

    def map(self, work: Callable[[FormulaBlock], T]) -> Iterable[T]:
        return self.data.map(work, self._cut)

    def scaled(self, factor: Fraction, names: Collection[str] | None = None) -> FormulaSource:
        return FormulaSource(self.layout.columns, self.data.scaled(factor, names), self.numbers)

    def row(self, position: int) -> FormulaSource:
        data = self.data.in_memory("A forecast").slice(position, position + 1)
        return FormulaSource(self.layout.columns, data, self.numbers)

    def witness(self, values: Array) -> dict[str, Array]:
        """A table that can be fitted again: fractions for numbers, and text for the rest."""
        numbers = dict(zip(self.data.measurements, values, strict=True))
        times = {name: clock.cells(numbers[name]) for name, clock in self.data.clocks.items()}
        return self.data.labels() | numbers | times


def _blocks(
    layout: Layout, numbers: NumberSystem, size: int, data: Observations, first: int
) -> Iterable[FormulaBlock]:
    for start in range(0, data.count, size):
        yield FormulaBlock(layout, data.slice(start, start + size), numbers, first + start)
