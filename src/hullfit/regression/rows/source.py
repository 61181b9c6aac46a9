"""A formula's columns over a whole table, as a `RowSource`."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import TypeVar

import numpy as np

from hullfit.arithmetic.balls.float_sums import THIN
from hullfit.arithmetic.intervals import sweeps
from hullfit.arithmetic.rounding.elementary import log_kernel
from hullfit.arithmetic.rounding.numbers import Array, NumberSystem, working_numbers
from hullfit.errors import InputError
from hullfit.language.formulas.design import DesignColumn
from hullfit.language.formulas.expressions import (
    Call,
    Expression,
    Indicator,
    Operation,
    Power,
    nodes,
)
from hullfit.pickling import State, Versioned
from hullfit.regression.data.observations import (
    AnyObservations,
    Cutter,
    Observations,
)
from hullfit.regression.rows.block import FormulaBlock
from hullfit.regression.rows.layout import Layout
from hullfit.regression.rows.uses import random_uses, read_uses
from hullfit.sources import passes
from hullfit.sources.departures import Departure, Unknowns
from hullfit.sources.error_set import ErrorSet

T = TypeVar("T")

_MOST_ENTRIES, _MOST_PRECISE_ENTRIES = 10**10, 10**7
_FEWEST_COMPILED = 200_000
_SWEPT_AT_ONCE = 3
"""Compiled passes cut their own tiles, so longer blocks only spare the interpreter."""
_MOST_KEPT_ENTRIES = 17_000_000
"""Up to this size, about 600 MB, blocks keep their arrays. Beyond it each pass computes them."""


class FormulaSource(Versioned):
    """New rows are given the `errors` of the fit, and the variables that are `sharing` them.

    Rows that are `steady` leave out their random errors. The last columns before the response may
    be `unreported`, as the dummies of absorbed categories are.
    """

    _KIND = "formula rows"

    def __init__(
        self,
        columns: Sequence[DesignColumn],
        data: AnyObservations,
        numbers: NumberSystem,
        errors: ErrorSet | None = None,
        sharing: Collection[str] | None = None,
        steady: bool = False,
        unreported: int = 0,
    ) -> None:
        uses, stated = read_uses(data, None if sharing is None else errors, sharing or ())
        random = random_uses(data, uses) if steady else {}
        uses = {n: [use for use in own if use not in random.get(n, ())] for n, own in uses.items()}
        uses = {name: own for name, own in uses.items() if own}
        self.uses, self.errors, self.sharing = uses, errors or stated, sharing
        self.layout, self.data, self.numbers = Layout(columns, uses, random), data, numbers
        self.count, self.names = data.count, tuple(column.name for column in columns)
        self.is_linear = not self.layout.computed
        self.is_exact, self.unreported = not uses, unreported
        limit = most_entries(numbers.prec)
        if self.count * len(columns) > limit and data.is_local:
            raise InputError(
                f"{self.count:,} rows of {len(columns):,} columns are more than {limit:,} entries. "
                + ("Use fewer terms or rows." if numbers.prec is None else "Leave prec unset.")
            )
        if numbers.prec is None and self.count >= _FEWEST_COMPILED:
            _load_kernels(column.expression for column in columns)
        # The generators' own entries take room too.
        row_size = len(columns) + 2 * sum(
            len(self.layout.uses[v]) for j in self.layout.shared for v in self.layout.variables[j]
        )
        row_size += sum(len(self.layout.uses[name]) for name in self.layout.plain.values()) // 2
        block = partial(FormulaBlock, self.layout, self.errors, numbers, sharing is not None)
        weight = 1 if numbers.prec is None else 16 + numbers.prec // 256  # In floats, of an entry.
        size = passes.block_rows(row_size * weight)
        if self.count >= _FEWEST_COMPILED and row_size <= THIN and not self.layout.generators:
            size *= _SWEPT_AT_ONCE
        self._cut: Cutter[FormulaBlock] = partial(_blocks, block, size)
        kept_size = (row_size + 2 * len(self.layout.boxed)) * weight
        if data.is_local and self.count * kept_size <= _MOST_KEPT_ENTRIES:
            kept = list(self._cut(data.in_memory("Keeping blocks"), 0))
            self._cut = lambda data, first: kept

    def _state(self) -> State:
        from hullfit.regression.data.stored import observations_state, packed

        columns, data = packed(list(self.layout.columns)), observations_state(self.data)
        shared = None if self.sharing is None else packed([self.errors, list(self.sharing)])
        state = {"columns": columns, "data": data, "prec": self.numbers.prec, "shared": shared}
        return state | {"steady": bool(self.layout.random), "unreported": self.unreported}

    @classmethod
    def _restored(cls, state: State, version: int) -> FormulaSource:
        from hullfit.regression.data.stored import observations_from, unpacked

        data, numbers = observations_from(state["data"]), working_numbers(state["prec"])
        errors, sharing = unpacked(state.get("shared") or [None, None])
        rest = bool(state.get("steady")), state.get("unreported", 0)
        return cls(unpacked(state["columns"]), data, numbers, errors, sharing, *rest)

    def map(self, work: Callable[[FormulaBlock], T]) -> Iterable[T]:
        return self.data.map(work, self._cut)

    def scaled(self, factor: Fraction, names: Collection[str] | None = None) -> FormulaSource:
        return self._with(self.data.scaled(factor, names), self.errors)

    def row(self, position: int) -> FormulaSource:
        data = self.data.in_memory("A forecast").slice(position, position + 1)
        return self._with(data, self.errors)

    def within(self, errors: ErrorSet) -> FormulaSource:
        return self._with(self.data, errors)

    def steady(self) -> FormulaSource | None:
        """The same rows without their random errors. None if none can be left out."""
        if not random_uses(self.data, self.uses):
            return None
        return self._with(self.data, self.errors, steady=True)

    def _with(self, data: AnyObservations, errors: ErrorSet, steady: bool = False) -> FormulaSource:
        steady = steady or bool(self.layout.random)
        rest = errors, self.sharing, steady, self.unreported
        return FormulaSource(self.layout.columns, data, self.numbers, *rest)

    def departures(self, unknowns: Unknowns) -> list[Departure]:
        from hullfit.regression.rows.departures import departures_of

        return departures_of(self.data, self.uses, self.errors, unknowns)

    def witness(self, values: Array) -> dict[str, Array]:
        """A table that can be fitted again: fractions for numbers, and text for the rest."""
        return self.whole_witness(values, lambda keys: np.zeros(len(keys)), None)

    def whole_witness(
        self, values: Array, unknowns: Unknowns, form: Callable[[], tuple[object, Array]] | None
    ) -> dict[str, Array]:
        from hullfit.regression.data.sequel import folded
        from hullfit.regression.rows.witness_tables import as_cells, put_back, readings_of

        if not self.data.lags:
            return self._cells(self.data, dict(zip(self.data.measurements, values, strict=True)))
        data = self.data.in_memory("A lag")
        if data.whole is None:
            return folded(data, as_cells(data, dict(zip(data.measurements, values, strict=True))))
        columns = readings_of(data, values, self.uses, self.errors, unknowns)
        row, row_values = form() if form else (None, values)
        if isinstance(row, FormulaSource):
            put_back(columns, row.data.in_memory("A forecast"), row_values)
        return self._cells(data.whole, columns)

    def _cells(self, data: AnyObservations, numbers: dict[str, Array]) -> dict[str, Array]:
        """A column that only groups errors would join the terms of "y ~ ." in a refit."""
        from hullfit.regression.rows.witness_tables import as_cells

        terms = self._fitted_categories()
        terms |= {self.data.lags[name].series for name in terms & self.data.lags.keys()}
        unfitted = {name for m in data.measurements.values() for name in m.rule.groups}
        unfitted -= {*terms, *numbers}
        return {n: cells for n, cells in as_cells(data, numbers).items() if n not in unfitted}

    def _fitted_categories(self) -> set[str]:
        leaves = (node for column in self.layout.columns for node in nodes(column.expression))
        return {leaf.name for leaf in leaves if isinstance(leaf, Indicator)}


def most_entries(prec: int | None) -> int:
    return _MOST_ENTRIES if prec is None else _MOST_PRECISE_ENTRIES


def _load_kernels(expressions: Iterable[Expression]) -> None:
    """No single block is large enough to ask for them."""
    parts = [node for expression in expressions for node in nodes(expression)]
    sweeps.loops(any(isinstance(node, Call | Operation | Power) for node in parts))
    log_kernel(any(isinstance(node, Call) and node.function.startswith("log") for node in parts))


def _blocks(
    block: Callable[[Observations, range], FormulaBlock], size: int, data: Observations, first: int
) -> Iterable[FormulaBlock]:
    rows = range(first, first + data.count)
    for start in range(0, data.count, size):
        yield block(data.slice(start, start + size), rows[start : start + size])
