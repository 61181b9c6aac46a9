"""Which error each variable is taken to have, and how to say so."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hullfit.display.wording import quote, suggest
from hullfit.errors import InputError
from hullfit.language.parts import (
    Between,
    Brackets,
    Digits,
    Outliers,
    Part,
    RadiusArray,
    RadiusColumn,
    Random,
    Signed,
    Spec,
    size_of,
)
from hullfit.language.specs import DIGITS, EXACT, SpecLike, columns_of, parse_spec
from hullfit.regression.data.facts import ColumnFacts
from hullfit.regression.data.words import half_of_digit, sum_in_words
from hullfit.tables import NumberColumn, Table
from hullfit.tables.alignment import in_row_order, is_array

Errors = Mapping[str, SpecLike | ArrayLike] | SpecLike | None

_CHECKED_ROWS = 1 << 18


@dataclass(frozen=True)
class Assumption:
    """The error assumed for one variable, as `Model.errors` lists it.

    Attributes:
        spec: the spec that applied, such as "digits" or "2%".
        words: what that came to. `str` gives this too.

    Example:
        >>> import hullfit as hf
        >>> assumed = hf.fit("y ~ 1", {"y": ["2.1", "3.9"]}).errors["y"]
        >>> assumed.spec, assumed.words
        ('digits', '±0.05 (half of the last printed digit)')
    """

    spec: str
    words: str

    def __str__(self) -> str:
        return self.words


def read_specs(errors: Errors, table: Table, data: object) -> tuple[dict[str, Spec], Table]:
    """The specs, and the table of `data` with a column for each array of radii.

    One spec alone stands for the default, like the name ``*``.
    """
    if errors is None:
        return {}, table
    specs = {}
    for name, given in errors.items() if hasattr(errors, "items") else [("*", errors)]:
        if not is_array(given):
            specs[str(name)] = parse_spec(given, name, table.names)
        elif name == "*":
            raise InputError("An array of radii belongs to one column, as in errors={'x': radii}.")
        else:
            column = f"errors[{str(name)!r}]"
            table = table.with_column(column, in_row_order(given, data, column))
            specs[str(name)] = Spec("array", (RadiusArray("array", column),))
    return specs, table


def require_in_new_rows(name: str, rule: Spec, table: Table) -> None:
    """The fitted rule can apply to new rows only if they have all that it reads."""
    remedy = "state their error with `--predict-error` / `errors=`."
    if any(isinstance(part, RadiusArray) for part in rule.parts):
        raise InputError(
            f"The error of {quote(name)} is an array for the fitted rows, which says nothing of "
            f"new ones: {remedy}"
        )
    if absent := [column for column in columns_of(rule) if column not in table.names]:
        raise InputError(
            f"The error of {quote(name)} is {quote(rule.text)}, but the new rows have no column "
            f"{quote(absent[0])}. Add it, or {remedy}"
        )


def check_names(specs: Mapping[str, Spec], known: Iterable[str]) -> None:
    names = list(known)
    for name, spec in specs.items():
        for group in sorted(set(spec.groups) - set(names)):
            raise InputError(
                f"The error {quote(spec.text)} for {quote(name)} is shared within the levels of "
                f"{quote(group)}, but there is no such column.{suggest(group, names)}"
            )
        if name != "*" and name not in names:
            raise InputError(
                f"An error is given for {quote(name)}, but there is no such column."
                + (suggest(name, names) or " Errors belong to columns of the table.")
            )


def columns_read(name: str, spec: Spec) -> tuple[str, ...]:
    return columns_of(spec) if isinstance(spec.ranges, Between) else (name, *columns_of(spec))


def check_cells(table: Table, name: str, spec: Spec) -> None:
    """Refuses cells that make no sense under the spec. `table` may be one partition of many."""
    for other in columns_of(spec):
        refuse_own_intervals(table, number_column(table, other), f"is read by {quote(spec.text)}")
    for part in map(size_of, spec.parts):
        match part:
            case Between(_, low, high):
                top, bottom = number_column(table, high), number_column(table, low)
                refuse_below(table, top, bottom, "Swap the two ends.")
                _refuse_other_intervals(table, name, bottom, top)
            case RadiusColumn(_, radii):
                remedy = "A radius cannot be negative."
                refuse_below(table, number_column(table, radii), None, remedy)
            case Signed(text, low, high) if low.is_relative != high.is_relative:
                remedy = f"Both ends of {text} then lie on one side: give them in the same unit."
                refuse_below(table, number_column(table, name), None, remedy)


def settle(spec: Spec, facts: ColumnFacts, count: int, is_named: bool) -> tuple[Spec, Assumption]:
    """The rule for a column of `count` cells. `is_named` says that the spec is no default."""
    if spec == DIGITS and facts.is_binary and not is_named:
        return EXACT, Assumption(spec.text, "exact (only 0 and 1)")
    parts = list(filter(None, (_with_digits(part, facts.finest_exponent) for part in spec.parts)))
    words = sum_in_words(parts) if parts or not spec.parts else "exact (only whole numbers)"
    if facts.own_intervals:
        words = _beside_own_intervals(Spec(spec.text, tuple(parts)), facts.own_intervals, count)
    kept = tuple(map(_as_number, parts))
    text = spec.text if kept == spec.parts else "+".join(part.text for part in kept)
    return Spec(text or EXACT.text, kept), Assumption(spec.text, words)


def _beside_own_intervals(spec: Spec, own: int, count: int) -> str:
    """A cell's own interval takes the place of the free parts, and the others are added to it."""
    free = sum_in_words(list(spec.free))
    words = f"{own} of {count} cells have their own interval; the others: {free}"
    if own == count:
        is_stated = any(not isinstance(part, Digits | Brackets) for part in spec.free)
        words = "each cell has its own interval" + f", in place of {free}" * is_stated
    added = sum_in_words(list(spec.structured))
    return f"{words}; added to every cell: {added}" if spec.structured else words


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


def _refuse_other_intervals(table: Table, name: str, low: NumberColumn, high: NumberColumn) -> None:
    """A variable between two columns may have a column too, but no cell with other ends."""
    try:
        column = table.column(name) if name in table.names else None
    except InputError:  # Its values are not used, so their faults do not matter.
        return
    if isinstance(column, NumberColumn):
        rows, lo, hi = column.intervals
        differs = low.take(rows).nearest != lo.astype(float)
        differs |= high.take(rows).nearest != hi.astype(float)
        if differs.any():
            raise InputError(
                f"At {table.place(rows[differs.argmax()])}, {quote(name)} has an interval of its "
                f"own, but {quote(low.name)} and {quote(high.name)} give it other ends. Make them "
                "agree, or leave out between:."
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


def _with_digits(part: Part, exponent: int | None) -> Part | None:
    """The part with the column's last digit filled in, or None if nothing is left of it."""
    if isinstance(part, Brackets) and part.digits.exponent is None:
        return replace(part, digits=replace(part.digits, exponent=exponent))
    size = size_of(part)
    if not isinstance(size, Digits) or size.exponent is not None:
        return part
    if size.spares_whole_numbers and exponent == 0:
        return None
    return _with_size(part, replace(size, exponent=exponent or 0))


def _as_number(part: Part) -> Part:
    """Spells the digits as the number that they came to, which is how new rows list them."""
    size = size_of(part)
    if not isinstance(size, Digits):
        return part
    return _with_size(part, replace(size, text=half_of_digit(size.exponent or 0)))


def _with_size(part: Part, size: Digits) -> Part:
    if isinstance(part, Outliers | Random):
        return replace(part, text=part.text.removesuffix(part.size.text) + size.text, size=size)
    return size
