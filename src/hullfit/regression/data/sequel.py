"""New rows for a formula with lags. They follow the table's last row, in their order.

A lag that reaches into the table is that reading: the same unknown as in the fit. Any other is a
new reading, from an earlier new row or from a column named like "lag(y, 1)".
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hullfit.arithmetic.rounding.numbers import Array
from hullfit.display.wording import find_name, quote
from hullfit.errors import InputError
from hullfit.language.formulas.design import DesignColumn
from hullfit.language.formulas.expressions import (
    Expression,
    Indicator,
    Operation,
    Variable,
    substituted,
    times,
)
from hullfit.language.specs import columns_of
from hullfit.regression.data.assumptions import Assumption
from hullfit.regression.data.checks import missing_values
from hullfit.regression.data.levels import level_codes
from hullfit.regression.data.observations import Lag, Observations
from hullfit.regression.data.series import Origin, assembled
from hullfit.tables import NumberColumn, Table, TextColumn
from hullfit.tables.stored import labels_from

FITTED_READING = Assumption("fitted", "as in the fit, where it is a reading of the table")
_STAGES = ("table", "new")


class Sequel:
    """`table` has the new rows, and `fitted` the rows of the fit."""

    def __init__(self, fitted: Observations, table: Table) -> None:
        assert fitted.whole is not None
        self._lags, self._whole, self._table = fitted.lags, fitted.whole, table

    def columns(self, variables: Iterable[str]) -> dict[str, str]:
        """The columns that the new rows must have, each with the fitted one that it continues."""
        columns, table = {}, self._table
        for each in map(self._lags.__getitem__, variables):
            if column := self._spelled_out(each):
                columns[column] = each.series
            elif each.lag < table.count:
                if each.lag and self._holders(each.series).isdisjoint(table.names):
                    raise InputError(
                        f"New row {each.lag + 1} needs {quote(each.series)} in new row 1, for "
                        f"{quote(each.name)}. A forecast cannot stand in for a reading, since it "
                        "moves with the coefficients. Forecast fewer steps, or give the readings "
                        f"in a column {quote(each.series)}, whose last cell may be empty."
                    )
                if not table.names:
                    raise InputError(
                        f"The next step needs a value of {quote(each.series)}. Give it as a new "
                        "row, with `--predict` / `predict(new)` / `at=`."
                    )
                columns[each.series] = each.series
        return columns

    def joined(
        self,
        new: Observations,
        design: Sequence[DesignColumn],
        variables: Collection[str],
        levels: Mapping[str, Sequence[str]],
        sharing: Collection[str],
    ) -> tuple[Observations, list[DesignColumn], list[str]]:
        """The rows of the forecasts, their columns, and the variables that share the fit's errors.

        `new` has the `columns`, of which some are `sharing` the fitted offsets and gains.
        `variables` are the numeric ones of the fit, and `levels` those of its categories.
        """
        numeric = dict(o for name in variables for o in self._origins(self._lags[name], new))
        terms = dict(o for name in levels for o in self._origins(self._lags[name], new))
        self._refuse_other_meanings(new, numeric)
        _refuse_untied_groups(
            {e: o for e, o in numeric.items() if o.data is new and o.column not in sharing}
        )
        groups = {}
        for each, origin in numeric.items():
            measurement = origin.data.measurements[origin.column]
            if origin.column != each.series and (
                measurement.rule.groups
                or (origin.column in sharing and columns_of(measurement.rule))
            ):
                raise InputError(
                    f"The error {quote(measurement.rule.text)} reads other columns of the row that "
                    f"{quote(origin.column)} comes from. State another with `--predict-error` / "
                    "`errors=`, or give the readings as earlier new rows."
                )
            for group in measurement.rule.groups:
                groups[each._replace(series=group)] = origin._replace(column=group)
            _require(origin, measurement.columns)
        for each, origin in (categories := groups | terms).items():
            column = origin.data.categories[origin.column]
            _require(origin, [column])
            if each in terms:
                known = levels[each.fitted.name]
                shown = origin.data.table.take(origin.rows)
                level_codes(shown, origin.pick(column), known)
        readings = self._whole.count + np.arange(new.count)
        data = assembled(replace(new, readings=readings), numeric, categories)
        lags = {each.lag for each in data.lags.values() if each.lag}
        stages = {_stage(lag): _stages(lag, new.count) for lag in sorted(lags)}
        codes = {name: {label: k for k, label in enumerate(_STAGES)} for name in stages}
        clocks = {n: c._replace(starts_with_table=False) for n, c in data.clocks.items()}
        data = replace(
            data,
            categories={**data.categories, **stages},
            codes={**data.codes, **codes},
            clocks=clocks,
        )
        shared = [e.name for e, o in numeric.items() if o.data is not new or o.column in sharing]
        return data, [_from_either(column, self._lags, data.lags) for column in design], shared

    def _holders(self, series: str) -> set[str]:
        """A variable between two columns may have none of its own."""
        measurement = self._whole.measurements.get(series)
        return {series, measurement.columns[0].name if measurement else series}

    def _spelled_out(self, each: Lag) -> str | None:
        found = find_name(each.name, self._table.names) if each.lag else []
        return self._table.names[found[0]] if found else None

    def _origins(self, each: Lag, new: Observations) -> list[tuple[Lag, Origin]]:
        """Where both the table and the new rows give a lag, each repeats a cell for the rest."""
        steps, own = np.arange(new.count), each._replace(is_new=each.lag > 0)
        if column := self._spelled_out(each):
            return [(own, Origin(new, column, steps))]
        origins = []
        if each.lag:
            last = self._whole.count - each.lag + steps.clip(max=each.lag - 1)
            origins.append((each, Origin(self._whole, each.series, last)))
        if each.lag < new.count:
            origins.append((own, Origin(new, each.series, (steps - each.lag).clip(min=0))))
        return origins

    def _refuse_other_meanings(self, new: Observations, used: Iterable[Lag]) -> None:
        """New rows that are unlikely to be meant as those after the table's last."""
        past = {each.series: each for each in used if each.is_earlier}
        table, fitted = self._table, self._whole.measurements
        for name, each in past.items():
            remedy = f"To forecast from other earlier values, call the column {quote(each.name)}."
            if name in new.measurements:
                cells = new.measurements[name].columns[0].nearest
                own = fitted[name].columns[0]
                if own.count == new.count and np.array_equal(own.nearest, cells, equal_nan=True):
                    raise InputError(
                        f"New rows follow the table's last, but these repeat the table. {remedy}"
                    )
            elif new.count == 1 and name in table.names and not table.categories(name).missing[0]:
                raise InputError(
                    f"The next step takes {quote(each.name)} from the table, and would ignore the "
                    f"new row's {quote(name)}. Leave that out. {remedy}"
                )
            for time in new.clocks.keys() & fitted.keys():
                times = fitted[time].columns[0].nearest
                if times[0] < times[-1] >= new.measurements[time].columns[0].nearest[0]:
                    raise InputError(
                        f"New rows follow the table's last, but {quote(time)} at {table.place(0)} "
                        f"is no later than there. {remedy}"
                    )


def folded(data: Observations, row: Mapping[str, Array]) -> dict[str, Array]:
    """One new row's values of the variables of `data`, under the names that the fit has."""
    found = {}
    for name, each in data.lags.items():
        rival = each._replace(is_new=not each.is_new)
        if not each.lag or rival.name not in data.lags or each.is_new == is_past(data, each):
            found[each.fitted.name] = row[name]
    return found


def is_past(data: Observations, each: Lag) -> bool:
    """Whether this lag of the first of these new rows is itself past the table's end."""
    return bool(data.categories[_stage(each.lag)].codes[0])


def _refuse_untied_groups(stated: Mapping[Lag, Origin]) -> None:
    """Errors stated for new rows are in no set, so nothing would tie two readings of one level."""
    grouped = [e.series for e, o in stated.items() if o.data.measurements[o.column].rule.groups]
    for series in (each for each in grouped if grouped.count(each) > 1):
        raise InputError(
            f"A forecast uses several new readings of {quote(series)}, so their own error cannot "
            "go by group. In `--predict-error` / `errors=`, leave out the @ if they are all in "
            "one group, or else give a plain error of that size."
        )


def _require(origin: Origin, columns: Iterable[NumberColumn | TextColumn]) -> None:
    gaps = {c.name: np.intersect1d(c.missing_positions, origin.rows) for c in columns}
    if gaps := {name: rows for name, rows in gaps.items() if len(rows)}:
        remedy = "end the rows before them, since a forecast cannot do without its readings"
        raise missing_values(origin.data.table, gaps, remedy)


def _stage(lag: int) -> str:
    """The name of a category that tells in which rows this lag reaches into the table."""
    return f"lag(`, {lag})"  # No formula can name a column like this.


def _stages(lag: int, count: int) -> TextColumn:
    state = {"name": _stage(lag), "labels": _STAGES, "codes": np.arange(count) >= lag}
    return labels_from(state, count)


def _from_either(
    column: DesignColumn, fitted: Mapping[str, Lag], present: Collection[str]
) -> DesignColumn:
    """A variable with two origins is their sum, each times an indicator of its rows."""

    def chosen(leaf: Expression) -> Expression:
        if not isinstance(leaf, Variable | Indicator) or not (each := fitted[leaf.name]).lag:
            return leaf
        own = replace(leaf, name=each._replace(is_new=True).name)
        if own.name not in present or leaf.name not in present:
            return own if own.name in present else leaf
        early, late = (Indicator(_stage(each.lag), label) for label in _STAGES)
        return Operation("+", times(early, leaf), times(late, own))

    return DesignColumn(column.name, substituted(column.expression, chosen))
