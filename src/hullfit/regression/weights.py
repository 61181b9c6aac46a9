"""Exact weights: a column, an array, or an expression in the recorded values of the table."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.intervals.matrix import ends
from hullfit.display.wording import quote, suggest
from hullfit.errors import InputError
from hullfit.language.formulas.design import DesignColumn
from hullfit.language.formulas.expressions import (
    HALF,
    Elapsed,
    Expression,
    Power,
    Variable,
    mentions,
    nodes,
    substituted,
    times,
)
from hullfit.language.formulas.factors import Numeric, parse_factor
from hullfit.language.parts import Spec
from hullfit.regression.data.observations import (
    AnyObservations,
    Observations,
)
from hullfit.regression.rows.evaluation import DomainError, NaturalExtension
from hullfit.regression.rows.uses import recorded
from hullfit.tables import Table
from hullfit.tables.alignment import in_row_order, is_array

_CHECKED_ROWS = 1 << 16


class Weighting(NamedTuple):
    """`column` holds the weights, if one does. `text` is its name, or else the expression's."""

    text: str
    expression: Expression
    column: str | None

    @property
    def words(self) -> str:
        return "exact (the weights" + (")" if self.column else ", from the recorded values)")

    @property
    def helpers(self) -> list[str]:
        """The columns that `.` in a formula leaves out."""
        return [self.column] if self.column else [*map(recorded, mentions(self.expression))]

    def applied(self, column: DesignColumn) -> DesignColumn:
        return DesignColumn(column.name, times(Power(self.expression, HALF), column.expression))

    def apart_from(
        self, used: Collection[str], specs: Mapping[str, Spec], table: Table
    ) -> tuple[Weighting, dict[str, str]]:
        """With variables that the formula does not use, and the column that each is read from.

        A witness moves x, so it carries "x (recorded)" too. Fitted again, it has the same weights.
        """
        if self.column:
            return self, {}
        own = {n: recorded(n) if n in used else n for n in mentions(self.expression)}
        columns = {alias: alias if alias in table.names else n for n, alias in own.items()}
        for name in (n for n in columns.values() if n in specs and specs[n].ranges):
            raise InputError(
                f"The weights {quote(self.text)} need one value of {quote(name)} in each row, but "
                "it is a range. Give the weights as a column or an array."
            )
        expression = substituted(
            self.expression, lambda e: Variable(own[e.name]) if isinstance(e, Variable) else e
        )
        return self._replace(expression=expression), columns


def read_weights(given: object, table: Table, data: object) -> tuple[Weighting | None, Table]:
    """The weights, and the table of `data` with a column for an array of them."""
    if given is None:
        return None, table
    if is_array(given):
        name = "weights"
        while name in table.names:
            name += "'"
        table = table.with_column(name, in_row_order(given, data, "weights"))
        return Weighting(name, Variable(name), name), table
    if not isinstance(given, str):
        raise InputError(
            'weights must be the name of a column, an expression such as "1/x**2", or an array.'
        )
    if given in table.names:
        return Weighting(given, Variable(given), given), table
    try:
        factor = parse_factor(given, table.names)
        if not isinstance(factor, Numeric) or len(factor.columns) > 1:
            raise InputError("It must give one number for each row.")
        if any(isinstance(node, Elapsed) for node in nodes(factor.columns[0])):
            raise InputError("It cannot count time: give the weights as a column or an array.")
        if any(isinstance(node, Variable) and node.lag for node in nodes(factor.columns[0])):
            raise InputError("It cannot use lags: give the weights as a column or an array.")
    except InputError as fault:
        hint = suggest(given, table.names) or f" {fault}"
        raise InputError(f"The weights {quote(given)} are no column or expression.{hint}") from None
    [expression] = factor.columns
    if isinstance(expression, Variable):
        return Weighting(expression.name, expression, expression.name), table
    return Weighting(given, expression, None), table


def check_weights(weights: Weighting, data: AnyObservations, prec: int | None) -> None:
    """Refuses an expression unless it is proved to be 0 or more in every row."""
    if not weights.column:
        list(data.map(partial(_check_rows, weights, prec), _in_blocks))


def _in_blocks(data: Observations, first: int) -> Iterator[Observations]:
    return (data.slice(k, k + _CHECKED_ROWS) for k in range(0, data.count, _CHECKED_ROWS))


def _check_rows(weights: Weighting, prec: int | None, data: Observations) -> None:
    natural = NaturalExtension(lambda leaf: data.measurements[leaf.name].enclosed(prec)[0], prec)
    try:
        lo, hi = (np.atleast_1d(end) for end in ends(natural(weights.expression)))
        if not (is_bad := (lo < 0) | ~(hi < np.inf)).any():
            return
        row = int(is_bad.argmax())
        problem = "overflows" if lo[row] >= 0 else "is negative"
        problem += ", or 0 within rounding," * bool(lo[row] < 0 <= hi[row])
    except DomainError as fault:
        row, problem = fault.position, fault.problem
    raise InputError(
        f"The weight {quote(weights.text)} {problem} at {data.place(row)}. Change the expression, "
        "give the weights as a column, or leave that row out."
    )
