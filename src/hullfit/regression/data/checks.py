"""Refuse the cells that make no sense under an error spec, naming their place."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from hullfit.display.wording import in_formula, quote
from hullfit.errors import InputError
from hullfit.language.parts import (
    Amount,
    Between,
    Brackets,
    Figures,
    RadiusColumn,
    Signed,
    Spec,
    size_of,
)
from hullfit.language.specs import columns_of
from hullfit.tables import NumberColumn, Table
from hullfit.tables.columns.brackets import BracketColumn
from hullfit.tables.columns.selection import Positions
from hullfit.tables.parsing.ranges import advice_on
from hullfit.tables.parsing.units import are_unlike

_CHECKED_ROWS = 1 << 18
_PLACES_LISTED = 5
DROP_THEM = "leave those rows out with `--drop-missing` / `drop_missing=True`"


def check_cells(table: Table, name: str, spec: Spec) -> None:
    """Refuses cells that make no sense under the spec. `table` may be one partition of many."""
    for other in columns_of(spec):
        refuse_own_intervals(table, number_column(table, other), f"is read by {quote(spec.text)}")
        first = spec.ranges.low if isinstance(spec.ranges, Between) else name
        _check_unit(table, first, number_column(table, other))
    if not isinstance(spec.ranges, Between):
        _refuse_shares_of_intervals(table, name, spec)
    for part in map(size_of, spec.parts):
        match part:
            case Between(_, low, high):
                top, bottom = number_column(table, high), number_column(table, low)
                refuse_below(table, top, bottom, "Swap the two ends.")
                _refuse_other_intervals(table, name, bottom, top)
            case Amount(text, is_relative=True):
                _check_share(table, name, text)
            case RadiusColumn(_, radii):
                remedy = "A radius cannot be negative."
                refuse_below(table, number_column(table, radii), None, remedy)
            case Signed(text, low, high) if low.is_relative != high.is_relative:
                remedy = f"Both ends of {text} then lie on one side: give them in the same unit."
                refuse_below(table, number_column(table, name), None, remedy)


def number_column(table: Table, name: str) -> NumberColumn:
    column = table.column(name)
    if not isinstance(column, NumberColumn):
        from hullfit.tables.parsing.times.labels import time_function

        remedy = "Text can only be a category on the right side of the formula."
        if function := time_function(column.labels):
            remedy = f"In a formula, write {function}({in_formula(name)}). Radii are plain numbers."
        raise InputError(
            f"The column {quote(name)} holds text, such as {quote(column.labels[0])}, but numbers "
            f"are needed. {remedy if function else advice_on(column.labels) or remedy}"
        )
    return column


def refuse_own_intervals(table: Table, column: NumberColumn, role: str) -> None:
    rows = column.intervals.positions[:1].tolist()
    if isinstance(column, BracketColumn):
        rows += [row for bracket, row in column.first_rows.items() if bracket]
    if rows:
        raise InputError(
            f"The column {quote(column.name)} {role}, so it must hold plain numbers, but "
            f"{table.place(rows[0])} holds an interval."
        )


def _refuse_shares_of_intervals(table: Table, name: str, spec: Spec) -> None:
    """Structured parts are added to a cell's own interval, whose midpoint need not be its value."""
    for part in spec.structured:
        size = part.size
        if isinstance(size, Figures) or (isinstance(size, Amount) and size.is_relative):
            for row in number_column(table, name).intervals.positions[:1].tolist():
                raise InputError(
                    f"{part.text} needs one value in each row, but at {table.place(row)}, "
                    f"{quote(name)} has an interval of its own. Write the values as plain numbers, "
                    "and give their radii with col:NAME."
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


def missing_values(table: Table, gaps: Mapping[str, Positions], remedy: str) -> InputError:
    """`gaps` has the rows that each of some columns lacks."""
    name, rows = next(iter(gaps.items()))
    places = ", ".join(table.place(row) for row in rows[:_PLACES_LISTED])
    more = f" and {len(rows) - _PLACES_LISTED} more" if len(rows) > _PLACES_LISTED else ""
    others = "".join(f" So has {quote(other)}." for other in list(gaps)[1:_PLACES_LISTED])
    return InputError(
        f"The column {quote(name)} has missing values at {places}{more}.{others} "
        f"Fill them in, or {remedy}."
    )


def check_open_ends(table: Table, spec: Spec, drop_missing: bool | None) -> None:
    """A row with just one end is censored, not missing: to leave it out would bias the fit."""
    if isinstance(ends := spec.ranges, Between):
        low, high = (number_column(table, end).missing_positions for end in (ends.low, ends.high))
        for row in np.setxor1d(low, high)[:1]:
            if not drop_missing:
                raise InputError(
                    f"The column {quote(ends.low if row in low else ends.high)} has missing values "
                    f"at {table.place(row)}, so that range is open. Fill in a limit for it."
                )
            note = (
                f"Rows with only one of {quote(ends.low)} and {quote(ends.high)} were left out. If "
                "their ranges are open, that biases the fit: fill in a limit for them."
            )
            table.add_notes([note])


def check_limits(table: Table, name: str, spec: Spec) -> tuple[frozenset[str], dict[str, str]]:
    """Each open end needs its limit, beyond which no cell may lie, in any partition.

    Returns the sides on which a cell is open, and a message for each that a cell lies beyond.
    """
    limits, sides, beyond_limit = spec.ranges, set(), {}
    if not (
        isinstance(limits, Brackets) and isinstance(column := table.column(name), BracketColumn)
    ):
        return frozenset(), {}
    rows = {bracket: row for bracket, row in column.first_rows.items() if bracket}
    for side, sign, limit in (("low", -1, limits.low), ("high", 1, limits.high)):
        opened = [bracket for bracket in rows if getattr(bracket, side) is None]
        if opened:
            sides.add(side)
        elif limit is None:
            continue
        if limit is None:
            texts = [end.text if end else "" for end in (limits.low, limits.high)]
            texts[sign > 0] = "HI" if sign > 0 else "LO"
            raise InputError(
                f"At {table.place(rows[opened[0]])}, {quote(column.name)} is "
                f"{quote(opened[0].text)}, which has no {'upper' if sign > 0 else 'lower'} end. "
                f"Write the error as `brackets:{','.join(texts)}`, with the "
                f"{'greatest' if sign > 0 else 'least'} possible value for {texts[sign > 0]}."
            )
        reach = {
            bracket: max(sign * end for end in bracket[1:] if end is not None) for bracket in rows
        }
        edge = sign * limit.value
        beyond = [rows[b] for b in rows if reach[b] > edge or (reach[b] == edge and b in opened)]
        if row := beyond[:1] or column.first_beyond(limit.value, sign):
            beyond_limit[side] = (
                f"At {table.place(row[0])}, {quote(column.name)} reaches "
                f"{'above' if sign > 0 else 'below'} {limit.text}, the limit in "
                f"{quote(limits.text)}. Widen the limit, or correct the cell."
            )
    return frozenset(sides), beyond_limit


def _check_share(table: Table, name: str, text: str) -> None:
    """In a column of percentages or of ppm, an error such as 2% or 2ppm has two meanings."""
    unit = table.unit(name)
    if unit not in ("%", "ppm") or not text.endswith(unit):
        return
    doubt = (
        f"Column {quote(name)} is in {unit}, but its error {text} means that share of each value. "
        f"For ±{text} on the column's own scale, write {text.removesuffix(unit).strip()} alone."
    )
    if unit == "ppm":  # So small a share of a concentration is hardly ever meant.
        raise InputError(f"{doubt} For a share, write it in %.")
    table.add_notes([doubt])


def _check_unit(table: Table, name: str, other: NumberColumn) -> None:
    """A unit is dropped from cells, so 2% in a column of radii would count as 2."""
    unit = number_column(table, name).unit
    headings = table.unit(name), table.unit(other.name)
    if other.unit not in ("", unit) or are_unlike(*headings):
        raise InputError(
            f"The column {quote(other.name)} is in {other.unit or headings[1]}, but "
            f"{quote(name)} is not. Convert it to the unit of {quote(name)}, and give it as plain "
            "numbers."
        )
