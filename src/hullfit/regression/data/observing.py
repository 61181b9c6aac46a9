"""From a table to checked observations: its complete rows, their errors and their levels."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from functools import reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hullfit.display.wording import quote, suggest
from hullfit.errors import InputError
from hullfit.language.specs import EXACT, Spec
from hullfit.regression.data.assumptions import (
    Assumption,
    columns_read,
    measure,
    number_column,
    refuse_below,
    refuse_own_intervals,
)
from hullfit.regression.data.observations import Observations
from hullfit.tables import Table, TextColumn

if TYPE_CHECKING:
    from hullfit.regression.data.partitioned import PartitionedObservations

MOST_LEVELS = 1000
CATEGORY = Assumption(EXACT.text, "exact (a category)")
_PLACES_LISTED = 5


class Request(NamedTuple):
    """What a formula needs of a table.

    Attributes:
        chosen: the spec of each variable.
        named: the variables whose spec was given by name, not as a default.
        drop_missing: None where dropping rows is not offered.
    """

    chosen: Mapping[str, Spec]
    named: Collection[str]
    categories: Sequence[str]
    weights: str | None = None
    drop_missing: bool | None = None


class Observed(NamedTuple):
    data: Observations | PartitionedObservations
    assumed: dict[str, Assumption]
    levels: Mapping[str, Sequence[str]]
    dropped: int


class Observer:
    """`texts` are those of the columns `read` that hold words."""

    def __init__(self, table: Table, read: Collection[str]) -> None:
        self._table = table
        table.load(read)
        self.texts = {name for name in read if isinstance(table.column(name), TextColumn)}

    def observe(
        self, request: Request, levels: Mapping[str, Sequence[str]] | None = None
    ) -> Observed:
        """New rows are given the `levels` of the fit."""
        table, gaps = complete_rows(self._table, request)
        require_rows(table.count, gaps)
        categories = {name: table.categories(name) for name in request.categories}
        if levels is None:
            levels = {name: levels_of(name, c.labels, c.counts()) for name, c in categories.items()}
        measurements, assumed = {}, {}
        for name, spec in request.chosen.items():
            measurements[name], assumed[name] = measure(table, name, spec, name in request.named)
        if request.weights is not None:
            check_weights(table, request.weights)
        codes = {name: _codes(table, c, levels[name]) for name, c in categories.items()}
        data = Observations(table, range(table.count), measurements, categories, codes)
        assumed |= dict.fromkeys(categories, CATEGORY)
        return Observed(data, assumed, levels, self._table.count - table.count)


def complete_rows(table: Table, request: Request) -> tuple[Table, list[str]]:
    """The rows in which no column that is used lacks a value, and the columns that lack some."""
    chosen, categories, drop_missing = request.chosen, request.categories, request.drop_missing
    names = dict.fromkeys(c for name, spec in chosen.items() for c in columns_read(name, spec))
    table.load(names)
    columns = [*(number_column(table, name) for name in names), *map(table.categories, categories)]
    gaps = {c.name: c.missing_positions for c in columns if len(c.missing_positions)}
    if not gaps:
        return table, []
    if not drop_missing:
        name, rows = next(iter(gaps.items()))
        places = ", ".join(table.place(row) for row in rows[:_PLACES_LISTED])
        more = f" and {len(rows) - _PLACES_LISTED} more" if len(rows) > _PLACES_LISTED else ""
        others = "".join(f" So has {quote(other)}." for other in list(gaps)[1:_PLACES_LISTED])
        remedy = "" if drop_missing is None else " with `--drop-missing` / `drop_missing=True`"
        raise InputError(
            f"The column {quote(name)} has missing values at {places}{more}.{others} "
            f"Fill them in, or leave those rows out{remedy}."
        )
    return table.drop(reduce(np.union1d, gaps.values())), list(gaps)


def require_rows(count: int, gaps: Collection[str]) -> None:
    if not count and gaps:
        listed = ", ".join(map(quote, gaps))
        raise InputError(f"Every row has a missing value in {listed}. Use other columns.")
    if not count:
        raise InputError("The table has no rows. Add data below the header.")


def levels_of(name: str, labels: Sequence[str], counts: Iterable[int]) -> list[str]:
    levels = [label for label, count in zip(labels, counts, strict=True) if count]
    if len(levels) > MOST_LEVELS:
        raise InputError(
            f"The category {quote(name)} has {len(levels):,} levels, more than "
            f"{MOST_LEVELS}. Merge levels, or leave it out of the formula."
        )
    return levels


def check_weights(table: Table, name: str) -> None:
    weights = number_column(table, name)
    refuse_own_intervals(table, weights, "holds the weights")
    refuse_below(table, weights, None, "A weight cannot be negative.")


def _codes(table: Table, column: TextColumn, levels: Sequence[str]) -> dict[str, int]:
    """Each level's code in this column, where a level such as 2 may be written 2.0."""
    spelled = {_as_number(level): level for level in levels} | {level: level for level in levels}
    codes: dict[str, int] = {}
    for code in np.flatnonzero(column.counts()).tolist():
        label = column.labels[code]
        level = spelled.get(label, spelled.get(_as_number(label)))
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
