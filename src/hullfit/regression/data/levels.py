"""The levels of a category: those of a fit, and how the labels of a column match them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation

import numpy as np

from hullfit.display.wording import in_formula, quote, suggest
from hullfit.errors import InputError
from hullfit.tables import Table, TextColumn
from hullfit.tables.columns.selection import Positions

_MOST_LEVELS = 1000


def levels_of(name: str, counts: Mapping[str, int]) -> list[str]:
    levels = [label for label, count in counts.items() if count]
    if len(levels) > _MOST_LEVELS:
        raise InputError(
            f"The category {quote(name)} has {len(levels):,} levels, more than "
            f"{_MOST_LEVELS}. Merge levels, or absorb it, as in `y ~ x | {in_formula(name)}`."
        )
    return levels


def extended_levels(levels: Sequence[str], counts: Mapping[str, int]) -> list[str]:
    if not levels:
        return [label for label, count in counts.items() if count]
    known = {*levels, *map(_as_number, levels)}
    return [*levels, *(k for k, n in counts.items() if n and known.isdisjoint([k, _as_number(k)]))]


def level_positions(
    column: TextColumn, codes: Mapping[str, int], levels: Sequence[str]
) -> Positions:
    """For each code of the column, the position of its level."""
    positions = np.zeros(len(column.labels) + 1, np.intp)
    positions[[codes.get(level, -1) for level in levels]] = np.arange(len(levels))
    return positions


def level_codes(table: Table, column: TextColumn, levels: Sequence[str]) -> dict[str, int]:
    """Each level's code in this column, where a level such as 2 may be written 2.0."""
    spelled: dict[Decimal | str, str] = {level: level for level in levels}
    if not spelled.keys() >= set(column.labels):
        spelled = {_as_number(level): level for level in levels} | spelled
    codes: dict[str, int] = {}
    for code in np.flatnonzero(column.counts()).tolist():
        label = column.labels[code]
        level = label if label in spelled else spelled.get(_as_number(label))
        if level is None or level in codes:
            raise InputError(
                f"At {table.place(int(np.argmax(column.codes == code)))}, {quote(column.name)} is "
                f"{quote(label)}, a level that the fit has not seen.{suggest(label, levels)}"
            )
        codes[level] = code
    return codes


def _as_number(label: str) -> Decimal | str:
    with suppress(InvalidOperation):
        if (number := Decimal(label)).is_finite():
            return number
    return label
