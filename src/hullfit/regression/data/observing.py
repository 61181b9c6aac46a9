"""From a table to checked observations: its complete rows, their errors and their levels.

A table in memory is one partition, and a Dask frame many. Each reports its `Facts`. Once merged,
they settle an `ObservingPlan`, by which every partition is then observed alike.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.language.parts import Spec
from hullfit.language.specs import EXACT, is_exact
from hullfit.regression.data.assumptions import (
    Assumption,
    columns_read,
    settle,
)
from hullfit.regression.data.bare_categories import check_bare
from hullfit.regression.data.checks import (
    DROP_THEM,
    check_cells,
    check_limits,
    check_open_ends,
    missing_values,
    number_column,
    refuse_below,
    refuse_own_intervals,
)
from hullfit.regression.data.facts import ColumnFacts, Facts
from hullfit.regression.data.levels import extended_levels, level_codes, level_positions, levels_of
from hullfit.regression.data.measurements import Measurement
from hullfit.regression.data.observations import (
    AnyObservations,
    MeasurementOutline,
    Observations,
    PartitionedObservations,
    Scalings,
)
from hullfit.regression.data.timing import on_clocks, with_clocks
from hullfit.tables import Table
from hullfit.tables.table import Partitions

if TYPE_CHECKING:
    from hullfit.tables.parsing.times.clock import Clock

CATEGORY = Assumption(EXACT.text, "exact (a category)")


class TableRequest(NamedTuple):
    """What a formula needs of a table.

    Attributes:
        chosen: the spec of each variable.
        named: the variables whose spec was given by name, not as a default.
        drop_missing: None where dropping rows is not offered.
        clocks: of the variables that are times.
        bare: the categories that are written without C().
        recorded: exact variables that hold the values of these columns, whatever their errors.
        keeps_gaps: whether every row stays, with its missing cells, as lags need.
        absorbed: the categories that get no columns, and may have any number of levels.
        clusters: the columns that group the rows for standard errors, likewise.
    """

    chosen: Mapping[str, Spec]
    named: Collection[str]
    categories: Sequence[str]
    weights: str | None = None
    drop_missing: bool | None = None
    clocks: Mapping[str, Clock] = {}
    bare: Collection[str] = ()
    recorded: Mapping[str, str] = {}
    keeps_gaps: bool = False
    absorbed: Collection[str] = ()
    clusters: Sequence[str] = ()

    @property
    def groups(self) -> list[str]:
        """The columns whose levels have an offset or a gain each."""
        return list(dict.fromkeys(name for spec in self.chosen.values() for name in spec.groups))


class Observed(NamedTuple):
    data: AnyObservations
    assumed: dict[str, Assumption]
    levels: Mapping[str, Sequence[str]]
    dropped: int
    columns: Mapping[str, ColumnFacts]


@dataclass(frozen=True)
class ObservingPlan:
    """All that is needed to observe any partition."""

    request: TableRequest
    variables: Mapping[str, MeasurementOutline]
    levels: Mapping[str, Sequence[str]]
    has_gaps: bool

    def observe(self, partition: Table) -> Observations:
        table = _complete_rows(partition, self.request)[0] if self.has_gaps else partition
        measurements = {
            name: Measurement(
                self.variables[name].rule,
                tuple(number_column(table, column) for column in columns_read(name, spec)),
            )
            for name, spec in self.request.chosen.items()
        }
        for name, column in self.request.recorded.items():
            measurements[name] = Measurement(EXACT, (number_column(table, column).as_recorded(),))
        categories = {name: table.categories(name) for name in self.levels}
        codes = {name: level_codes(table, c, self.levels[name]) for name, c in categories.items()}
        rows = range(table.count)
        groups = {
            name: level_positions(categories[name], codes[name], self.levels[name])
            for name in categories
        }
        clocks = self.request.clocks
        return Observations(
            table, rows, measurements, categories, codes, clocks, self.levels, groups
        )

    def over(
        self, partitions: Partitions, starts: Sequence[int], scalings: Scalings = ()
    ) -> AnyObservations:
        """Rows in memory are observed once, and others in every pass."""
        if partitions.is_local:
            return self.observe(partitions.table)
        return PartitionedObservations(
            partitions, self, self.variables, self.levels, starts, self.request.clocks, scalings
        )


def observe(
    partitions: Partitions, request: TableRequest, levels: Mapping[str, Sequence[str]] | None = None
) -> Observed:
    """New rows are given the `levels` of the fit. Those that only group errors may add others."""
    terms, fitted = request.categories, levels or {}
    request = request._replace(
        categories=list(dict.fromkeys([*terms, *request.groups, *request.clusters]))
    )
    partitions = on_clocks(partitions.coded(request.categories), request.clocks, request.chosen)
    each = list(partitions.map(lambda _: partial(_facts, request)))
    facts = reduce(Facts.merged, each)
    _require_rows(facts)
    partitions.table.add_notes(facts.notes)
    for name in request.bare:
        partitions.table.add_notes(check_bare(name, facts.counts[name]))
    levels = {
        name: (fitted.get(name) or levels_of(name, counts))
        if name in terms and name not in request.absorbed and not (request.keeps_gaps and fitted)
        else extended_levels(fitted.get(name, []), counts)
        for name, counts in facts.counts.items()
    }
    variables, assumed = {}, {}
    for name, spec in request.chosen.items():
        column = facts.columns[name]
        for side in sorted(column.open_sides & column.beyond.keys()):
            raise InputError(column.beyond[side])
        count = facts.complete - request.keeps_gaps * facts.gaps.get(columns_read(name, spec)[0], 0)
        rule, assumed[name] = settle(spec, column, count, name in request.named)
        has_free_part = bool(rule.free or column.own_intervals)
        variables[name] = MeasurementOutline(
            rule, is_exact(rule) and not has_free_part, has_free_part
        )
    variables |= dict.fromkeys(
        request.recorded, MeasurementOutline(EXACT, is_exact=True, has_free_part=False)
    )
    plan = ObservingPlan(request, variables, levels, bool(facts.gaps) and not request.keeps_gaps)
    data = plan.over(partitions, [0, *accumulate(part.complete for part in each)])
    assumed = with_clocks(assumed, request.clocks) | {
        name: CATEGORY for name in terms if name not in request.clocks
    }
    return Observed(data, assumed, levels, facts.rows - facts.complete, facts.columns)


def _facts(request: TableRequest, partition: Table) -> Facts:
    """Checks the partition's cells on the way."""
    table, gaps = _complete_rows(partition, request)
    columns, counts = {}, {}
    for name, spec in request.chosen.items():
        check_cells(filled := _filled(table, columns_read(name, spec), request), name, spec)
        open_sides, beyond = check_limits(filled, name, spec)
        first = columns_read(name, spec)[0]
        whole, kept = number_column(partition, first), number_column(table, first)
        found = ColumnFacts.of(whole, kept, partition.count - gaps.get(first, 0), spec)
        columns[name] = found._replace(open_sides=open_sides, beyond=beyond)
    if request.weights is not None:
        _check_weights(_filled(table, [request.weights], request), request.weights)
    for name in request.categories:
        category = table.categories(name)
        counts[name] = dict(zip(category.labels, category.counts().tolist(), strict=True))
    return Facts(partition.count, table.count, gaps, columns, counts, table.notes)


def _filled(table: Table, names: Sequence[str], request: TableRequest) -> Table:
    if not request.keeps_gaps:
        return table
    return table.drop(np.concatenate([number_column(table, n).missing_positions for n in names]))


def _complete_rows(table: Table, request: TableRequest) -> tuple[Table, dict[str, int]]:
    """The rows in which no column that is used lacks a value, and how many each column lacks."""
    chosen, categories, drop_missing = request.chosen, request.categories, request.drop_missing
    names = dict.fromkeys(c for name, spec in chosen.items() for c in columns_read(name, spec))
    names |= dict.fromkeys(request.recorded.values())
    table.load(names)
    columns = [*(number_column(table, name) for name in names), *map(table.categories, categories)]
    gaps = {c.name: c.missing_positions for c in columns if len(c.missing_positions)}
    counts = {name: len(rows) for name, rows in gaps.items()}
    if not gaps or request.keeps_gaps:
        return table, counts
    for spec in chosen.values():
        check_open_ends(table, spec, drop_missing)
    if not drop_missing:
        remedy = "leave those rows out" if drop_missing is None else DROP_THEM
        raise missing_values(table, gaps, remedy)
    return table.drop(reduce(np.union1d, gaps.values())), counts


def _require_rows(facts: Facts) -> None:
    if not facts.rows:
        raise InputError("The table has no rows. Add data below the header.")
    if not facts.complete:
        listed = ", ".join(map(quote, facts.gaps))
        raise InputError(f"Every row has a missing value in {listed}. Use other columns.")


def _check_weights(table: Table, name: str) -> None:
    weights = number_column(table, name)
    refuse_own_intervals(table, weights, "holds the weights")
    refuse_below(table, weights, None, "A weight cannot be negative.")
