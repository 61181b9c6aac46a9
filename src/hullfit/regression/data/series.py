"""Lags: each (column, lag) of a formula is a variable of its own, a shifted view of the column.

The table is first observed whole, with its gaps, so a column has one rule at every lag.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from hullfit.display.wording import plural, quote
from hullfit.errors import InputError
from hullfit.language.formulas.design import DesignColumn
from hullfit.language.formulas.expressions import Elapsed, Expression, Variable, nodes, substituted
from hullfit.language.formulas.factors import Category, Factor
from hullfit.regression.data.checks import DROP_THEM, check_open_ends, missing_values
from hullfit.regression.data.observations import Lag, Observations
from hullfit.regression.data.observing import Observed, TableRequest, observe
from hullfit.tables.columns.selection import Positions
from hullfit.tables.columns.views import Column
from hullfit.tables.table import Partitions


class Origin(NamedTuple):
    """Where the cells of a variable are: these `rows` of a `column` of `data`."""

    data: Observations
    column: str
    rows: range | Positions

    @property
    def pick(self) -> Callable[[Any], Any]:
        rows = self.rows
        if isinstance(rows, range):
            return methodcaller("slice", rows.start, rows.stop)
        return methodcaller("take", rows)


def observe_factors(
    partitions: Partitions, request: TableRequest, factors: Iterable[Factor]
) -> Observed:
    """Like `observe`, with the lags of these factors, and with only the levels that they have."""
    numeric, terms = _lags_in(factors)
    if not any(each.lag for each in [*numeric, *terms]):
        found = observe(partitions, request)
        return found._replace(levels={name: found.levels[name] for name in request.categories})
    if not partitions.is_local:
        raise InputError("A lag needs the rows in memory. Call compute() on the frame.")
    found = observe(partitions, request._replace(keeps_gaps=True))
    whole, clusters = found.data.in_memory("A lag"), [Lag(name, 0) for name in request.clusters]
    data, dropped = _lagged_rows(whole, numeric, [*terms, *clusters], bool(request.drop_missing))
    whole.table.add_notes(_notes(whole, whole.count - data.count - dropped))
    levels = _levels_in_use(data, [each.name for each in terms])
    return found._replace(data=data, levels=levels, dropped=dropped)


def _lags_in(factors: Iterable[Factor]) -> tuple[list[Lag], list[Lag]]:
    """Those of the numeric variables, and those of the categories."""
    numeric, categories = [], []
    for factor in factors:
        if isinstance(factor, Category):
            categories.append(Lag(factor.column, factor.lag))
            continue
        leaves = (node for column in factor.columns for node in nodes(column))
        numeric += [Lag(n.name, n.lag) for n in leaves if isinstance(n, Variable | Elapsed)]
    return list(dict.fromkeys(numeric)), list(dict.fromkeys(categories))


def named_factor(factor: Factor) -> Factor:
    """A lagged category under the name of its variable."""
    if isinstance(factor, Category) and factor.lag:
        return replace(factor, column=Lag(factor.column, factor.lag).name, lag=0)
    return factor


def named_column(column: DesignColumn) -> DesignColumn:
    """With each lagged variable under its own name."""

    def named(leaf: Expression) -> Expression:
        return Variable(Lag(leaf.name, leaf.lag).name) if isinstance(leaf, Variable) else leaf

    return DesignColumn(column.name, substituted(column.expression, named))


def _lagged_rows(
    whole: Observations, numeric: Sequence[Lag], terms: Sequence[Lag], drop_missing: bool
) -> tuple[Observations, int]:
    """The rows that have all their readings, and how many others lack a value of their own."""
    others = whole.measurements.keys() - {each.series for each in numeric}
    numeric = [*numeric, *(Lag(name, 0) for name in whole.measurements if name in others)]
    groups = (
        each._replace(series=group)
        for each in numeric
        for group in whole.measurements[each.series].rule.groups
    )
    categories = list(dict.fromkeys([*terms, *groups]))
    for each in [*numeric, *categories]:
        if each.lag and each.name in [*whole.measurements, *whole.categories]:
            raise InputError(f"{quote(each.name)} is both a lag and a column. Rename the column.")
    columns: list[tuple[Column, int]] = [(whole.categories[e.series], e.lag) for e in categories]
    columns += [(c, e.lag) for e in numeric for c in whole.measurements[e.series].columns]
    first = max(lag for _, lag in columns)
    if first >= whole.count:
        raise InputError(
            f"The formula looks back {_rows(first)}, but the table has only {whole.count:,}. "
            "Use shorter lags or more rows."
        )

    lacking: dict[tuple[str, int], Positions] = {}
    needed: dict[str, Positions] = {}
    for column, lag in columns:
        rows = column.missing_positions + lag
        if len(rows := rows[(first <= rows) & (rows < whole.count)]):
            lacking[column.name, lag] = rows
            needed[column.name] = np.union1d(needed.get(column.name, rows[:0]), rows - lag)
    for measurement in whole.measurements.values() if needed else ():
        check_open_ends(whole.table, measurement.rule, drop_missing)
    if needed and not drop_missing:
        raise missing_values(whole.table, needed, DROP_THEM)
    readings = np.delete(np.arange(first, whole.count), _union(lacking.values()) - first)
    if not len(readings):
        listed = ", ".join(map(quote, needed))
        raise InputError(f"Every row lacks a value or an earlier reading of {listed}.")

    def origin(each: Lag) -> Origin:
        shifted = range(first - each.lag, whole.count - each.lag)
        return Origin(whole, each.series, readings - each.lag if lacking else shifted)

    data = assembled(
        replace(whole, positions=origin(Lag("", 0)).rows, readings=readings, whole=whole),
        {each: origin(each) for each in numeric},
        {each: origin(each) for each in categories},
    )
    return data, len(_union(rows for (_, lag), rows in lacking.items() if not lag))


def assembled(
    rows: Observations, numeric: Mapping[Lag, Origin], categories: Mapping[Lag, Origin]
) -> Observations:
    """The `rows` with these variables in place of their own."""

    def gathered(origins: Mapping[Lag, Origin], field: str) -> dict[str, Any]:
        found = {each.name: getattr(o.data, field).get(o.column) for each, o in origins.items()}
        return {name: value for name, value in found.items() if value is not None}

    return replace(
        rows,
        measurements={
            each.name: o.data.measurements[o.column].of_rows(o.pick) for each, o in numeric.items()
        },
        categories={
            each.name: o.pick(o.data.categories[o.column]) for each, o in categories.items()
        },
        clocks=gathered(numeric, "clocks"),
        lags={each.name: each for each in [*numeric, *categories]},
        codes=gathered(categories, "codes"),
        levels=gathered(categories, "levels"),
        groups=gathered(categories, "groups"),
    )


def _levels_in_use(data: Observations, names: Collection[str]) -> dict[str, Sequence[str]]:
    """A level that occurs only in rows that are left out gets no coefficient."""
    counts = {name: data.categories[name].counts() for name in names}
    return {n: [k for k in data.levels[n] if counts[n][data.codes[n][k]]] for n in names}


def _notes(whole: Observations, lacking: int) -> list[str]:
    place = whole.table.place
    notes = [
        f"{_rows(lacking)} {'lacks' if lacking == 1 else 'lack'} the earlier readings that the "
        f"formula needs, and {'is' if lacking == 1 else 'are'} left out."
    ]
    if (row := whole.table.first_after_skip()) is not None:
        notes.append(
            f"Lags count rows, not lines, and {place(row)} is the row after {place(row - 1)}. "
            "If a reading is missing between them, write NA in its place."
        )
    for name in whole.clocks:
        times = whole.measurements[name].columns[0]
        filled = np.flatnonzero(~times.missing)
        for row in filled[1:][np.diff(times.nearest[filled]) <= 0][:1].tolist():
            notes.append(
                f"Column {quote(name)} is not in rising order at {place(row)}, but lags take the "
                "rows in the table's order. Sort the table, and fit one series at a time."
            )
    return notes


def _rows(count: int) -> str:
    return f"{count:,} {plural('row', count)}"


def _union(positions: Iterable[Positions]) -> Positions:
    return reduce(np.union1d, positions, np.zeros(0, np.intp))
