"""Readings of the response, and the linear forms that set the curve against them."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats, floats
from hullfit.display.wording import listing, quote, suggest
from hullfit.errors import InputError
from hullfit.language.formulas.design import DesignColumn
from hullfit.language.formulas.expressions import (
    ONE,
    ZERO,
    Indicator,
    Variable,
    mentions,
    nodes,
)
from hullfit.language.parts import Between, Spec
from hullfit.language.specs import EXACT
from hullfit.regression.data.assumptions import Errors
from hullfit.regression.data.checks import number_column
from hullfit.regression.data.measurements import Measurement
from hullfit.regression.data.observations import Lag
from hullfit.regression.questions.curves import axis_of, predictors
from hullfit.regression.questions.statistics import rows_of, weight_of
from hullfit.regression.regression import Regression
from hullfit.regression.rows.block import FormulaBlock
from hullfit.regression.rows.derivatives import derivative
from hullfit.regression.rows.evaluation import DomainError
from hullfit.regression.rows.source import FormulaSource
from hullfit.tables import read_table
from hullfit.tables.columns.selection import Positions

_STRETCH = Spec("between", (Between("between", "lo", "hi"),))
_LARGEST_TERM = 1e300


class Readings:
    """New rows that have the response, and every predictor but the `variable`. All is checked.

    A reading's *miss* at x is the curve's value there, less the reading. Here x is a true value: it
    has no error of its own, and shares no offset or gain.

    Attributes:
        fitted: the least and the greatest value of the variable in the rows that have weight.
        start: the value through which the curve is followed.
        is_chosen: whether the user gave that value.
        is_straight: whether the slope is the same at every x.
        curves: for each reading, a number that it shares with those whose slopes are the same.
        examples: for each such number, its first reading.
        table_slopes: if the slope depends on the reading, its forms at the rows of the table that
            show the branch meant, as columns. None otherwise.
    """

    def __init__(
        self,
        regression: Regression,
        new: object,
        variable: str,
        errors: Errors,
        near: Any = None,
        *,
        with_forecasts: bool = False,
    ) -> None:
        """The `errors` may name the variable only if they are shared `with_forecasts`."""
        regression.require_response()
        _check_variable(regression, variable, None if with_forecasts else errors)
        self.variable, self.axis = variable, axis_of(regression, variable)
        self.rows = regression.new_rows(new, errors, unknown=variable)
        self._data = self.rows.source.data.in_memory("An inverse forecast")
        self._misses = self.rows.source.layout.columns
        self._slopes = _derivatives(self._misses, variable)
        self.count, self.fitted = self._data.count, _fitted_range(regression, variable)
        self.is_chosen = near is not None
        self.start = _number(near) if self.is_chosen else self.fitted[0] / 2 + self.fitted[1] / 2
        in_slope = {name for column in self._slopes for name in mentions(column.expression)}
        self.is_straight, self.table_slopes = variable not in in_slope, None
        on_left = {name for name in mentions(self._misses[-1].expression) if name != variable}
        if on_left & in_slope:
            chosen = self.start if self.is_chosen else None
            self.table_slopes = _table_slopes(regression, variable, chosen)
        numbered: dict[Hashable, int] = {}
        self.curves = np.array([numbered.setdefault(k, len(numbered)) for k in self._keys()])
        self.examples = np.unique(self.curves, return_index=True)[1]
        self._check_terms()

    @property
    def noun(self) -> str:
        """What must be monotonic, in words."""
        is_on_left = self.variable in mentions(self._misses[-1].expression)
        return "curve less the left side" if is_on_left else "curve"

    def misses(self, rows: Positions, x: Floats) -> FormulaSource:
        """The forms of the misses of these readings, each at its own x."""
        return self._forms(self._misses, rows, x, x)

    def slopes(self, curves: Positions, lo: Floats, hi: Floats) -> FormulaSource:
        """The forms of the slopes of these curves, each anywhere from its `lo` to its `hi`."""
        return self._forms(self._slopes, self.examples[curves], lo, hi)

    def is_smooth(self, curves: Positions, lo: Floats, hi: Floats) -> NDArray[np.bool_]:
        """Whether every term, and its derivative, is proved to be finite from `lo` to `hi`."""
        columns = [*self._misses, *self._slopes]
        source = self._forms(columns, self.examples[curves], lo, hi)
        return np.concatenate(list(source.map(lambda block: _is_finite(columns, block))))

    def _forms(
        self, columns: Sequence[DesignColumn], rows: Positions, lo: Floats, hi: Floats
    ) -> FormulaSource:
        name, stated, data = self.variable, self.rows.source, self._data.take(rows)
        table = read_table({"lo": lo, "hi": hi})
        low, high = (number_column(table, end) for end in ("lo", "hi"))
        x = Measurement(EXACT, (low,)) if (lo == hi).all() else Measurement(_STRETCH, (low, high))
        lags = data.lags and {**data.lags, name: Lag(name, 0)}
        data = replace(data, measurements={**data.measurements, name: x}, lags=lags)
        return FormulaSource(columns, data, stated.numbers, stated.errors, stated.sharing)

    def _keys(self) -> Iterator[tuple[Any, ...]]:
        """For each reading, all that its slope depends on, exactly."""
        data, leaves = self._data, {n for c in self._slopes for n in nodes(c.expression)}
        categories = {leaf.name for leaf in leaves if isinstance(leaf, Indicator)}
        facts: list[Any] = [np.zeros(self.count)]
        for name, measurement in data.measurements.items():
            if Variable(name) in leaves:
                if data.readings is not None:  # With lags, each row has readings of its own.
                    return zip(data.readings)
                categories |= set(measurement.rule.groups)
                for part in (None, *measurement.rule.structured):
                    facts += measurement.exact(part=part)
        return zip(*facts, *(data.categories[name].codes for name in categories), strict=True)

    def _check_terms(self) -> None:
        """Refuses a row that no x could help, such as a reading of 0 for log(y)."""
        known = [c for c in self._misses if self.variable not in mentions(c.expression)]
        if known:
            x = np.full(self.count, self.start)
            list(self._forms(known, np.arange(self.count), x, x).map(FormulaBlock.rows))


def _check_variable(regression: Regression, variable: object, errors: Errors) -> None:
    lags = regression.source.data.lags
    known = [name for name in predictors(regression) if name not in lags or not lags[name].lag]
    if not isinstance(variable, str) or variable not in known:
        raise InputError(
            f"The curve cannot be solved for {quote(variable)}. That needs the name of a numeric "
            f"predictor, without a lag: this formula has {listing(map(quote, known)) or 'none'}."
            + suggest(str(variable), known)
        )
    if variable in regression.levels:
        raise InputError(
            f"The curve cannot be solved for {quote(variable)}, which is also a category in this "
            "formula, and so has no values between its levels."
        )
    if isinstance(errors, Mapping) and variable in errors:
        raise InputError(
            f"An error is given for {quote(variable)} in the readings, but its true value is what "
            "is solved for. Leave that error out."
        )


def _number(near: Any) -> float:
    try:
        value = float(near) if isinstance(near, Real | str) else math.nan
    except (ValueError, OverflowError):
        value = math.nan
    if isinstance(near, bool) or not math.isfinite(value):
        raise InputError(
            f"near is {quote(near)}; give one finite number, a value of the predictor."
        )
    return value


def _derivatives(columns: Iterable[DesignColumn], variable: str) -> list[DesignColumn]:
    return [
        DesignColumn(f"slope of {name}", derivative(each, variable) or ZERO)
        for name, each in columns
    ]


def _values(regression: Regression, variable: str) -> FormulaSource:
    return rows_of(regression.source, [Variable(variable), weight_of(regression) or ONE])


def _counted(block: FormulaBlock) -> Floats:
    """The `_values` of the variable, with NaN in the rows of weight 0."""
    values, weights = block.rows().center
    return np.where(weights > 0, values, np.nan)


def _fitted_range(regression: Regression, variable: str) -> tuple[float, float]:
    extremes = list(_values(regression, variable).map(_extremes))
    return float(np.nanmin(extremes)), float(np.nanmax(extremes))


def _extremes(block: FormulaBlock) -> tuple[float, float]:
    values = _counted(block)
    return np.fmin.reduce(values), np.fmax.reduce(values)


def _table_slopes(regression: Regression, variable: str, near: float | None) -> Floats:
    """The forms of the miss's slope at the recorded rows on either side of `near`, or at all."""
    data = regression.source.data.in_memory("A curve whose slope depends on the reading")
    x = np.concatenate(list(_values(regression, variable).map(_counted)))
    low, high = np.nanmin(x), np.nanmax(x)
    if near is not None:
        if not low <= near <= high:
            raise InputError(
                "In this formula the slope depends on the reading, so only the table can show a "
                f"branch. Give `--near` / `near=` a value from {low:.10g} to {high:.10g}."
            )
        low, high = x[x <= near].max(), x[x >= near].min()
    rows = data.take(np.flatnonzero((low <= x) & (x <= high))).scaled(Fraction(0))
    terms = [*regression.design, *filter(None, [regression.response_column])]
    columns = _derivatives(terms, variable)

    def where_smooth(block: FormulaBlock) -> Floats:
        kept = np.flatnonzero(_is_finite(columns, block))
        # With no such row, the refusal that follows names the term at fault.
        return floats((block.select(kept) if len(kept) else block).rows().center)

    return np.hstack(list(FormulaSource(columns, rows, FLOAT64).map(where_smooth)))


@quiet
def _is_finite(columns: Sequence[DesignColumn], block: FormulaBlock) -> NDArray[np.bool_]:
    is_finite = np.ones(len(block.amounts.rows), bool)
    while len(rows := np.flatnonzero(is_finite)):
        natural = block.select(rows).values.over_errors()[0]
        try:
            for column in columns:
                is_finite[rows] &= natural(column.expression).mag < _LARGEST_TERM
            break
        except DomainError as fault:
            is_finite[rows] &= ~np.asarray(fault.is_outside, bool)
    return is_finite
