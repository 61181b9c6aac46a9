"""Which error each variable is taken to have, and how to say so."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from hullfit.display.wording import quote, suggest
from hullfit.errors import InputError
from hullfit.language.specs import (
    EXACT,
    Between,
    Digits,
    Figures,
    RadiusColumn,
    Spec,
    SpecLike,
    Tolerance,
    columns_of,
    is_exact,
    parse_spec,
)
from hullfit.regression.data.facts import ColumnFacts
from hullfit.regression.data.measurements import Rule
from hullfit.tables import NumberColumn, Table

Errors = Mapping[str, SpecLike] | SpecLike | None

_CHECKED_ROWS = 1 << 18


@dataclass(frozen=True)
class Assumption:
    """The error assumed for one variable: as a spec, and in words."""

    spec: str
    words: str

    def __str__(self) -> str:
        return self.words


def read_specs(errors: Errors) -> dict[str, Spec]:
    """One spec alone stands for the default, like the name ``*``."""
    if errors is None:
        return {}
    given = errors.items() if hasattr(errors, "items") else [("*", errors)]
    return {str(name): parse_spec(spec, name) for name, spec in given}


def check_names(specs: Mapping[str, Spec], known: Iterable[str]) -> None:
    names = list(known)
    for name in specs:
        if name != "*" and name not in names:
            raise InputError(
                f"An error is given for {quote(name)}, but there is no such column."
                + (suggest(name, names) or " Errors belong to columns of the table.")
            )


def columns_read(name: str, spec: Spec) -> tuple[str, ...]:
    return columns_of(spec) if isinstance(spec, Between) else (name, *columns_of(spec))


def check_cells(table: Table, name: str, spec: Spec) -> None:
    """Refuses cells that make no sense under the spec. `table` may be one partition of many."""
    columns = tuple(number_column(table, other) for other in columns_read(name, spec))
    for column in columns:
        if column.name in columns_of(spec):
            refuse_own_intervals(table, column, f"is read by {quote(spec.text)}")
    if isinstance(spec, Between):
        refuse_below(table, columns[1], columns[0], "Swap the two ends.")
    elif isinstance(spec, RadiusColumn):
        refuse_below(table, columns[1], None, "A radius cannot be negative.")


def settle(spec: Spec, facts: ColumnFacts, count: int, is_named: bool) -> tuple[Rule, Assumption]:
    """The rule for a column of `count` cells. `is_named` says that the spec is no default."""
    rule, words = _rule(spec, facts, is_named)
    if (own := facts.own_intervals) == count:
        words = "each cell has its own interval"
    elif own:
        words = f"{own} of {count} cells have their own interval; the others: {words}"
    return rule, Assumption(spec.text, words)


def number_column(table: Table, name: str) -> NumberColumn:
    column = table.column(name)
    if not isinstance(column, NumberColumn):
        raise InputError(
            f"The column {quote(name)} holds text, such as {quote(column.labels[0])}, but numbers "
            "are needed. Text can only be a category on the right side of the formula."
        )
    return column


def refuse_own_intervals(table: Table, column: NumberColumn, role: str) -> None:
    if len(column.intervals.positions):
        raise InputError(
            f"The column {quote(column.name)} {role}, so it must hold plain numbers, but "
            f"{table.place(column.intervals.positions[0])} holds an interval."
        )


def refuse_below(table: Table, high: NumberColumn, low: NumberColumn | None, remedy: str) -> None:
    """Refuses a row in which `high` is less than `low`, or than 0. Decided exactly."""
    for start in range(0, table.count, _CHECKED_ROWS):
        top = high.slice(start, start + _CHECKED_ROWS)
        bottom = None if low is None else low.slice(start, start + _CHECKED_ROWS)
        floor, is_float = (0.0, True) if bottom is None else (bottom.nearest, bottom.is_float)
        is_below = top.nearest < floor
        # Rounding is monotonic, so only equal floats leave the order open.
        tied = np.flatnonzero((top.nearest == floor) & ~(top.is_float & is_float))
        is_below[tied] = top.exact(tied) < (0 if bottom is None else bottom.exact(tied))
        if is_below.any():
            raise InputError(
                f"At {table.place(start + int(is_below.argmax()))}, {quote(high.name)} is less "
                f"than {'0' if low is None else quote(low.name)}. {remedy}"
            )


def _rule(spec: Spec, facts: ColumnFacts, is_named: bool) -> tuple[Rule, str]:
    match spec:
        case Digits() if facts.is_binary and not is_named:
            return EXACT, "exact (only 0 and 1)"
        case Digits():
            radius = Decimal((0, (5,), (facts.finest_exponent or 0) - 1))
            text = format(radius, "f" if abs(radius.adjusted()) < 8 else "e")
            return Tolerance(text, Fraction(radius)), f"±{text} (half of the last printed digit)"
        case Figures(_, count):
            return spec, f"rounded to {count} significant figure{'s' * (count > 1)}"
        case RadiusColumn(_, column):
            return spec, f"± the value in column {column}"
        case Between(_, low, high):
            return spec, f"between columns {low} and {high}"
    if is_exact(spec):
        return EXACT, "exact"
    is_sum = spec.absolute and spec.relative
    return spec, f"±({spec.text.replace('%+', '% + ')})" if is_sum else f"±{spec.text}"
