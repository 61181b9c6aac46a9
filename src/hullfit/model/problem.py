"""A formula, a table and error specs, joined into an interval problem with names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from functools import reduce

import numpy as np

from hullfit.errors import InputError
from hullfit.intervals.limits import checked_precision
from hullfit.intervals.numbers import working_numbers
from hullfit.model.assumptions import (
    Assumption,
    Errors,
    check_names,
    columns_read,
    measure,
    number_column,
    read_specs,
    refuse_below,
    refuse_own_intervals,
)
from hullfit.model.formulas.design import Column, design_columns
from hullfit.model.formulas.expressions import HALF, Power, Variable, mentions, times
from hullfit.model.formulas.factors import Category, Factor, Numeric
from hullfit.model.formulas.terms import parse_formula
from hullfit.model.observations import Observations
from hullfit.model.rows.source import FormulaSource
from hullfit.model.specs import EXACT, Between, Digits, Spec, columns_of, is_exact
from hullfit.model.syntax import quote, suggest
from hullfit.model.tables import Table, TextColumn

MOST_LEVELS = 1000
_PLACES_LISTED = 5


class Problem:
    """Everything that a fit needs, checked. No bound is computed yet.

    Attributes:
        source: the rows (x, y), or x alone if the formula has no response.
        names: the names of the coefficients.
        response: the name of the response as the formula writes it, such as "log(y)".
        errors: what is assumed of each variable.
        dropped: how many rows were left out for missing values.
    """

    def __init__(
        self,
        formula: str,
        table: Table,
        errors: Errors = None,
        *,
        weights: str | None = None,
        drop_missing: bool = False,
        prec: int | None = None,
    ) -> None:
        numbers = working_numbers(checked_precision(prec))
        if weights is not None and not isinstance(weights, str):
            raise InputError("weights must be the name of a column. Add the weights to the table.")
        specs = read_specs(errors)
        known = [*table.names, *(n for n, s in specs.items() if isinstance(s, Between))]
        check_names(specs, known)
        helpers = {"*", weights, *(name for spec in specs.values() for name in columns_of(spec))}
        parsed = parse_formula(formula, [name for name in known if name not in helpers])
        for name in sorted(set(_variables(parsed.removed)) - set(known)):
            raise InputError(
                f"The formula removes {quote(name)}, but there is no such column."
                + suggest(name, known)
            )
        default = specs.get("*", Digits())

        factors = [*(f for term in parsed.terms for f in term), *filter(None, [parsed.response])]
        read = [c for n in _variables(factors) for c in columns_read(n, specs.get(n, default))]
        table.load([*read, *filter(None, [weights])])
        terms = [
            tuple(dict.fromkeys(_resolved(factor, table, read) for factor in term))
            for term in parsed.terms
        ]
        factors = [*filter(None, [parsed.response]), *(f for term in terms for f in term)]
        categories = list(dict.fromkeys(f.column for f in factors if isinstance(f, Category)))
        chosen = {name: specs.get(name, default) for name in _variables(factors)}
        for name in categories:
            _require_exact(name, "is a category", chosen.get(name) or specs.get(name))
        if weights is not None:
            _require_exact(weights, "holds the weights", chosen.get(weights) or specs.get(weights))
            chosen[weights] = EXACT

        self.table = _complete(table, chosen, categories, drop_missing)
        self.dropped = table.count - self.table.count
        self._levels = {name: _levels(self.table.categories(name)) for name in categories}
        self._design = design_columns(terms, self._levels)
        data, self.errors = self._observe(self.table, chosen, specs)
        self.formula, self.weights, self.prec = formula, weights, prec
        self.names = tuple(column.name for column in self._design)
        self.response = parsed.response.name if parsed.response else None
        columns = list(self._design)
        if parsed.response:
            columns.append(Column(parsed.response.name, parsed.response.columns[0]))
        if weights is not None:
            columns = _weighted(columns, self.table, weights)
            self.errors[weights] = Assumption(EXACT.text, "exact (the weights)")
        self.source = FormulaSource(columns, data, numbers)

    def new_rows(
        self, table: Table, errors: Errors = None
    ) -> tuple[FormulaSource, dict[str, Assumption]]:
        """The forms whose values are the forecasts at these rows, and the errors assumed there."""
        specs, fitted = read_specs(errors), self.source.data.measurements
        check_names(specs, [*self.errors, *table.names])
        chosen: dict[str, Spec] = {}
        for name in (name for column in self._design for name in mentions(column.expression)):
            chosen[name] = specs.get(name, specs.get("*", fitted[name].rule))
            if absent := [c for c in columns_of(chosen[name]) if c not in table.names]:
                raise InputError(
                    f"The error of {quote(name)} is {quote(chosen[name].text)}, but the new rows "
                    f"have no column {quote(absent[0])}. Add it, or state their error with "
                    "`--predict-error` / `errors=`."
                )
        for name in self._levels:
            _require_exact(name, "is a category", specs.get(name))
        table = _complete(table, chosen, self._levels, drop_missing=None)
        data, assumed = self._observe(table, chosen, specs)
        return FormulaSource(self._design, data, self.source.numbers), assumed

    def _observe(
        self, table: Table, chosen: Mapping[str, Spec], given: Mapping[str, Spec]
    ) -> tuple[Observations, dict[str, Assumption]]:
        measurements, assumed = {}, {}
        for name, spec in chosen.items():
            measurements[name], assumed[name] = measure(table, name, spec, name in given)
        categories = {name: table.categories(name) for name in self._levels}
        codes = {name: _codes(table, c, self._levels[name]) for name, c in categories.items()}
        assumed |= dict.fromkeys(categories, Assumption(EXACT.text, "exact (a category)"))
        return Observations(table, range(table.count), measurements, categories, codes), assumed


def _variables(factors: Iterable[Factor]) -> list[str]:
    parts = (part for f in factors if isinstance(f, Numeric) for part in f.columns)
    return list(dict.fromkeys(name for part in parts for name in mentions(part)))


def _resolved(factor: Factor, table: Table, read: Sequence[str]) -> Factor:
    """A bare name that holds text is a category."""
    if isinstance(factor, Numeric) and factor.is_bare:
        [name] = mentions(factor.columns[0])
        if name in read and isinstance(table.column(name), TextColumn):
            return Category(factor.name, name)
    return factor


def _require_exact(name: str, role: str, spec: Spec | None) -> None:
    if spec is not None and not is_exact(spec):
        raise InputError(
            f"The column {quote(name)} {role}, so it cannot have the error {quote(spec.text)}. "
            "Mark it as exact, or use a copy of the column."
        )


def _complete(
    table: Table, chosen: Mapping[str, Spec], categories: Iterable[str], drop_missing: bool | None
) -> Table:
    """The rows in which no column that is used lacks a value. None: dropping is not offered."""
    names = dict.fromkeys(c for name, spec in chosen.items() for c in columns_read(name, spec))
    table.load(names)
    columns = [*(number_column(table, name) for name in names), *map(table.categories, categories)]
    if not table.count:
        raise InputError("The table has no rows. Add data below the header.")
    gaps = {c.name: c.missing_positions for c in columns if len(c.missing_positions)}
    if not gaps:
        return table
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
    table = table.drop(reduce(np.union1d, gaps.values()))
    if not table.count:
        listed = ", ".join(map(quote, gaps))
        raise InputError(f"Every row has a missing value in {listed}. Use other columns.")
    return table


def _levels(column: TextColumn) -> list[str]:
    levels = [label for label, count in zip(column.labels, column.counts(), strict=True) if count]
    if len(levels) > MOST_LEVELS:
        raise InputError(
            f"The category {quote(column.name)} has {len(levels):,} levels, more than "
            f"{MOST_LEVELS}. Merge levels, or leave it out of the formula."
        )
    return levels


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


def _weighted(columns: Sequence[Column], table: Table, name: str) -> list[Column]:
    weights = number_column(table, name)
    refuse_own_intervals(table, weights, "holds the weights")
    refuse_below(table, weights, None, "A weight cannot be negative.")
    root = Power(Variable(name), HALF)
    return [Column(column.name, times(root, column.expression)) for column in columns]
