"""Consecutive rows of a formula's columns, as a `Block`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.measured import step_error
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.rounding.numbers import Array, Floats, NumberSystem, exact, floats
from hullfit.caching import remembered
from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.language.formulas.expressions import is_rational, rationalised
from hullfit.pickling import State
from hullfit.regression.data.observations import Observations
from hullfit.regression.rows.amounts import Amounts
from hullfit.regression.rows.evaluation import NaturalExtension
from hullfit.regression.rows.evaluator import ColumnEvaluator
from hullfit.regression.rows.generators import Generators
from hullfit.regression.rows.layout import Layout
from hullfit.regression.rows.radii import by_row, enclose_measured, fewest_slips, with_column
from hullfit.regression.rows.taylor import Expansion, Taylor
from hullfit.sources.error_set import ErrorSet
from hullfit.sources.grid import in_steps
from hullfit.sources.scatter import Scatter

_SAFE = 1e300
_FEWEST_LONG = 512
"""From so many rows on, a block bounds some roundings by those of its worst row."""


class FormulaBlock:
    """A variable is its midpoint plus amounts ε·size, and a choice settles each ε.

    `rows` has the position of each row in the whole problem. Forms are never summed, so those
    that are `apart` need not keep outliers from the rows that have none.
    """

    def __init__(
        self,
        layout: Layout,
        errors: ErrorSet,
        numbers: NumberSystem,
        apart: bool,
        data: Observations,
        rows: NDArray[np.intp] | range,
    ) -> None:
        self._layout, self._errors, self._numbers, self._data = layout, errors, numbers, data
        self._apart, self.start = apart, int(rows[0]) if len(rows) else 0
        self.amounts = Amounts(layout, errors, data, rows)
        self.values = ColumnEvaluator(layout, data, self.amounts, numbers)
        self._rows: Rows | None = None
        self._is_long = numbers.prec is None and data.count >= _FEWEST_LONG
        self._slips: dict[int, Floats] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker may send a few rows back, but not the table that they were read from."""
        from hullfit.regression.data.stored import observations_state

        given = self._layout, self._errors, self._numbers, self._apart
        state = observations_state(self._data)
        return _received, (given, state, self.amounts.rows, self._in_fractions())

    def select(self, positions: NDArray[np.intp]) -> FormulaBlock:
        """They round as this block does, or a choice could name another table in them."""
        data = _keeping_fractions(self._data.take(positions), self._in_fractions())
        rows = self.amounts.numbered()[positions]
        return FormulaBlock(self._layout, self._errors, self._numbers, self._apart, data, rows)

    def _in_fractions(self) -> list[str]:
        return [name for name, each in self._data.measurements.items() if each.in_fractions]

    def rows(self) -> Rows:
        if self._rows is None:
            self._rows = self._enclosed()
        return self._rows

    @quiet
    def _enclosed(self) -> Rows:
        layout, numbers = self._layout, self._numbers
        center = self._zeros(self._data.count)
        if self._is_long:
            radius, self._slips = enclose_measured(layout, self._data, center)
        else:
            radius = self._zeros(self._data.count)
        natural, expansion = self.values.over_errors()
        generators = Generators(layout, self.amounts, len(self._errors.parts), numbers)
        calm = None
        for j in layout.one_by_one:
            column = layout.columns[j]
            if j in self._slips:
                continue
            if j in layout.plain:
                entry, box, sizes = self.amounts.balls(layout.plain[j], numbers)
                entry = entry if box is None else entry.widened(box)
                if sizes:
                    model = Taylor(entry, {(k,): size for k, size in sizes.items()})
                    entry = model.with_exact_terms().constant
                    generators.add(j, model.terms)
            elif j in layout.steady:
                entry = self.amounts.balls(layout.steady[j], numbers).mid
            elif j in layout.shared:
                model = self._model(j, natural, expansion)
                if generators.counted(j) and not self._apart:
                    calm = calm or self.values.over_errors(calm=True)
                    model = generators.add_surplus(j, self._model(j, *calm), model)
                entry = model.constant
                generators.add(j, model.terms)
            else:
                values = self.values.column(natural, j)
                if j in layout.boxed and layout.repeats_a_variable(j):
                    values = values.intersection(expansion(column.expression).range().intervals())
                entry = Ball.of(values, numbers)
            center[j], radius = entry.mid, with_column(radius, j, entry.radius())
        for (category, factor), by_label in layout.dummies.items():
            entry = Ball.of(self.values.part(natural, min(by_label.values()), factor), numbers)
            columns = self._data.by_level(category, by_label)
            own = np.flatnonzero(columns >= 0)
            center[columns[own], own] = np.broadcast_to(entry.mid, columns.shape)[own]
            if entry.radius().any():
                radius = by_row(radius, len(columns))
                radius[columns[own], own] = np.broadcast_to(entry.radius(), columns.shape)[own]
        rows = Rows(center, radius, generators.finished())
        self._check_finite(
            center, rows.reach(np.arange(rows.width)) if self._errors.parts else radius
        )
        return rows

    def _model(self, column: int, natural: NaturalExtension, expansion: Expansion) -> Taylor:
        plain = self.values.ball(natural, column)
        return expansion(self._layout.columns[column].expression).with_exact_terms().or_plain(plain)

    @quiet
    def rows_at(self, choice: Floats) -> Rows:
        layout, whole = self._layout, self.rows()
        if not choice.any():
            radius = self._slack().copy()
            for j, entry in self.values.at_midpoints():
                radius[j] = entry.radius().max() if radius.shape[1] == 1 else entry.radius()
            return Rows(self.midpoints(), radius)
        radius = by_row(self._slack(), whole.count).copy()
        epsilons = in_steps(choice[: whole.width])
        epsilons[layout.fixed] = 0
        center = whole.center + whole.radius * epsilons
        for j, name in layout.plain.items():
            for k in layout.uses[name]:
                # The slack has room for the difference between the generator and the exact size.
                generator = whole.generators[k]
                size = Ball(generator.values[generator.columns.index(j)], None, self._numbers)
                amount = size * in_steps(choice[whole.width + k])
                entry = Ball(center[j], radius[j], self._numbers) + amount
                center[j], radius[j] = entry.mid, entry.radius()
        chosen = self._computed_epsilons(choice) if layout.computed else {}
        natural = self.values.at(chosen)
        for j in layout.computed:
            entry = self.values.column_at(j, chosen, natural)
            center[j], radius[j] = entry.mid, entry.radius()
        return Rows(center, radius)

    def level_positions(self, category: str) -> NDArray[np.intp]:
        return self._data.level_positions(category)

    def scatter(self) -> Scatter:
        from hullfit.regression.rows.scatter import scatter_of

        return scatter_of(self._layout, self._data, self.values, self._numbers)

    def midpoints(self) -> Array:
        """The centres of `rows_at` no error. The caller must not write to them."""
        center = self.rows().center
        if self._layout.computed:
            center = center.copy()
            for j, entry in self.values.at_midpoints():
                center[j] = entry.mid
        return center

    def exact_at(self, choice: Floats) -> tuple[Array, Array]:
        self.rows()  # refuses a division by zero before fractions meet it
        return self.values.exact(
            [each.expression for each in self._layout.columns], self.values_at(choice)
        )

    def multiples_at(self, values: Array) -> tuple[Array, Array]:
        expressions = rationalised([each.expression for each in self._layout.columns])
        lo, hi = self.values.exact(expressions, values)
        return (lo, lo) if all(map(is_rational, expressions)) else (lo, hi)

    def place(self, position: int) -> str:
        return self._data.place(position)

    def values_at(self, choice: Floats) -> Array:
        epsilons = self._computed_epsilons(choice)
        epsilons |= {name: in_steps(choice[j]) for j, name in self._layout.plain.items()}
        values = np.empty((len(self._data.measurements), self._data.count), dtype=object)
        for row, name in zip(values, self._data.measurements, strict=True):
            row[:], box, sizes = self.amounts.exact(name)
            for error, size in [(name, box), *sizes.items()]:
                if size is not None and error in epsilons:
                    row += size * exact(epsilons[error])
        return values

    def is_exact(self) -> bool:
        return all(self.amounts.exact(name).is_exact() for name in self._layout.uses)

    def _computed_epsilons(self, choice: Floats) -> dict[str | int, Floats]:
        """ε for each generator, and for the variables of the boxed columns."""
        layout, first = self._layout, len(self._layout.columns)
        epsilons: dict[str | int, Floats] = {
            k: in_steps(choice[first + k]) for k in range(len(layout.generators))
        }
        for j in layout.boxed:
            place = in_steps(choice[j])
            for name in layout.variables[j]:
                epsilons[name] = place * self.values.slope_signs(j, name)
        return epsilons

    @quiet
    def slips(self) -> Array:
        layout, whole, slips = self._layout, self.rows(), self._slack().copy()
        for j in [*layout.fixed, *layout.shared]:  # Any entry is within the radius of the centre.
            slips = with_column(slips, j, whole.radius[j] * 2)
        for j in layout.boxed:
            own = self._slips[j] if j in self._slips else self._measured_slips(j)
            slips = with_column(slips, j, own)
        return slips

    def _measured_slips(self, column: int) -> Array:
        """Of a boxed column. Its misses at the two ends add up to its width less their distance."""
        signs = {v: self.values.slope_signs(column, v) for v in self._layout.variables[column]}
        ends: list[dict[str | int, Floats]] = [
            {v: floats(end * sign) for v, sign in signs.items()} for end in (-1, 1)
        ]
        low, high = (self.values.column_at(column, each, self.values.at(each)) for each in ends)
        radius = self.rows().radius[column]
        return fewest_slips((radius * 2 - (high - low)).upper(), radius)

    @remembered
    def _slack(self) -> Array:
        """In plain columns how far center + ε·radius can be off, and in fixed ones the radii."""
        numbers, whole = self._numbers, self.rows()
        slack = self._zeros(1 if self._is_long else whole.count)
        for j in self._layout.fixed:
            slack = with_column(slack, j, whole.radius[j])
        for j, name in self._layout.plain.items():
            if j in self._slips:
                slack[j] = self._slips[j]
                continue
            box = Ball(whole.center[j], whole.radius[j], numbers)
            stated = self.amounts.balls(name, numbers).box
            error = step_error(box, Ball(0.0, None, numbers) if stated is None else stated)
            slack = with_column(slack, j, error)
        return slack

    def _check_finite(self, center: Array, radius: Array) -> None:
        if all(
            -_SAFE < each.min(initial=0) <= each.max(initial=0) < _SAFE for each in (center, radius)
        ):
            return
        is_finite = abs(center) + radius <= np.finfo(np.float64).max
        if not is_finite.all():
            column, position = np.argwhere(~is_finite)[0]
            raise InputError(
                f"The term {quote(self._layout.columns[column].name)} overflows at "
                f"{self._data.place(position)}. Rescale its variables."
            )

    def _zeros(self, rows: int) -> Array:
        return self._numbers.array(np.zeros((len(self._layout.columns), rows)))


def _received(
    given: tuple[Layout, ErrorSet, NumberSystem, bool], state: State, rows: Any, names: list[str]
) -> FormulaBlock:
    from hullfit.regression.data.stored import observations_from

    data = observations_from(state).in_memory("A block")
    return FormulaBlock(*given, _keeping_fractions(data, names), rows)


def _keeping_fractions(data: Observations, names: list[str]) -> Observations:
    kept = {name: replace(data.measurements[name], keeps_fractions=True) for name in names}
    return replace(data, measurements={**data.measurements, **kept})
