"""Consecutive rows of a formula's columns, as a `Block`."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.measured import step_error
from hullfit.arithmetic.balls.zonotopes import Generator, Rows
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends
from hullfit.arithmetic.rounding.numbers import Array, Floats, NumberSystem, exact
from hullfit.caching import remembered
from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.language.formulas.expressions import Indicator, is_rational
from hullfit.regression.data.observations import Observations
from hullfit.regression.rows.evaluation import Leaf, rational_value
from hullfit.regression.rows.evaluator import ColumnEvaluator
from hullfit.regression.rows.layout import Layout
from hullfit.regression.rows.taylor import Monomial, either

_STEPS = 2.0**16
"""Chosen ε are multiples of 1/this, so that witnesses are short finite decimals."""


class FormulaBlock:
    """A variable takes the values midpoint + ε·radius, and a choice settles each ε."""

    def __init__(
        self, layout: Layout, data: Observations, numbers: NumberSystem, start: int
    ) -> None:
        self._layout, self._data, self._numbers = layout, data, numbers
        self.start = start
        self.values = ColumnEvaluator(layout, data, numbers)
        self._rows: Rows | None = None

    def select(self, positions: NDArray[np.intp]) -> FormulaBlock:
        return FormulaBlock(self._layout, self._data.take(positions), self._numbers, self.start)

    def rows(self) -> Rows:
        if self._rows is None:
            self._rows = self._enclosed()
        return self._rows

    @quiet
    def _enclosed(self) -> Rows:
        layout, numbers = self._layout, self._numbers
        center, radius = (self._zeros(len(layout.columns)) for _ in range(2))
        natural, expansion = self.values.over_errors()
        moved: dict[Monomial, dict[int, Array]] = {}
        for j, column in enumerate(layout.columns):
            if j in layout.plain:
                mid, reach = self._data.measurements[layout.plain[j]].balls(numbers)
                box = mid.widened(reach)
                center[j], radius[j] = box.mid, box.radius()
                continue
            values = self.values.column(natural, j)
            if j in layout.boxed and layout.repeats_a_variable(j):
                values = values.intersection(expansion(column.expression).range().intervals())
            entry = Ball.of(values, numbers)
            if j in layout.shared:
                model = expansion(column.expression).with_exact_terms().or_plain(entry)
                entry = model.constant
                for monomial, coefficient in model.terms.items():
                    moved.setdefault(monomial, {})[j] = coefficient.mid
            center[j], radius[j] = entry.mid, entry.radius()
        self._check_finite(center, radius)
        order = sorted(moved, key=lambda monomial: (len(monomial), monomial))
        return Rows(center, radius, tuple(self._generator(m, moved[m]) for m in order))

    @quiet
    def rows_at(self, choice: Floats) -> Rows:
        layout, whole = self._layout, self.rows()
        epsilons = _rounded(choice[: whole.width])
        epsilons[layout.fixed] = 0
        center, radius = whole.radius * epsilons, self._slack().copy()
        center += whole.center
        computed = self._computed_at(choice) if choice.any() else self.values.at_midpoints()
        for j, entry in computed:
            center[j], radius[j] = entry.mid, entry.radius()
        return Rows(center, radius)

    def without_errors(self) -> FormulaBlock:
        """The block of the midpoint data, built from what this block knows already."""
        whole, data = self.rows(), self._data.scaled(Fraction(0))
        block = FormulaBlock(self._layout, data, self._numbers, self.start)
        block._rows = self.rows_at(np.zeros((whole.width + len(whole.generators), whole.count)))
        return block

    def exact_at(self, choice: Floats) -> tuple[Array, Array]:
        self.rows()  # refuses a division by zero before fractions meet it
        values = dict(zip(self._data.measurements, self.values_at(choice), strict=True))
        natural = self.values.natural(
            lambda name: IntervalMatrix(values[name], prec=self._numbers.prec)
        )

        def leaf(part: Leaf) -> Array:
            if isinstance(part, Indicator):
                return exact(self._data.indicator(part))
            return np.asarray(values[part.name])

        lo, hi = np.empty((2, len(self._layout.columns), self._data.count), dtype=object)
        for j, (_, expression) in enumerate(self._layout.columns):
            if is_rational(expression):
                lo[j] = hi[j] = rational_value(expression, leaf)
            else:
                lo[j], hi[j] = (exact(end) for end in ends(self.values.column(natural, j)))
        return lo, hi

    def values_at(self, choice: Floats) -> Array:
        epsilons = self._computed_epsilons(choice)
        epsilons |= {name: _rounded(choice[j]) for j, name in self._layout.plain.items()}
        values = np.empty((len(self._data.measurements), self._data.count), dtype=object)
        for k, (name, measurement) in enumerate(self._data.measurements.items()):
            values[k], radius = measurement.exact()
            if name in epsilons:
                values[k] += radius * exact(epsilons[name])
        return values

    def _computed_epsilons(self, choice: Floats) -> dict[str, Floats]:
        """ε for the variables of every column that is more than a plain variable with a box."""
        layout = self._layout
        first = len(layout.columns)
        epsilons = {name: _rounded(choice[first + k]) for k, name in enumerate(layout.generators)}
        for j in layout.boxed:
            place = _rounded(choice[j])
            for name in layout.variables[j]:
                epsilons[name] = place * self.values.slope_signs(j, name)
        return epsilons

    @remembered
    def _slack(self) -> Array:
        """The radii of `rows`, but in plain columns how far center + ε·radius can be off."""
        numbers, whole = self._numbers, self.rows()
        slack = whole.radius.copy()
        for j, name in self._layout.plain.items():
            box = Ball(whole.center[j], whole.radius[j], numbers)
            slack[j] = step_error(box, self._data.measurements[name].balls(numbers)[1])
        return slack

    def _computed_at(self, choice: Floats) -> Iterator[tuple[int, Ball]]:
        layout, epsilons = self._layout, self._computed_epsilons(choice)
        natural = self.values.at(epsilons)
        for j in layout.computed:
            name, *others = layout.variables[j]
            if not others and np.all(abs(epsilons[name]) == 1):
                bottom, top = self.values.at_ends(j, name)
                yield j, either(epsilons[name] > 0, top, bottom)
            else:
                yield j, self.values.ball(natural, j)

    def _check_finite(self, center: Array, radius: Array) -> None:
        is_finite = abs(center) + radius <= np.finfo(np.float64).max
        if not is_finite.all():
            column, position = np.argwhere(~is_finite)[0]
            raise InputError(
                f"The term {quote(self._layout.columns[column].name)} overflows at "
                f"{self._data.place(position)}. Rescale its variables."
            )

    def _zeros(self, count: int) -> Array:
        return self._numbers.array(np.zeros((count, self._data.count)))

    def _generator(self, monomial: Monomial, moved: dict[int, Array]) -> Generator:
        values = self._zeros(len(moved))
        for row, coefficient in zip(values, moved.values(), strict=True):
            row[...] = coefficient
        return Generator(tuple(moved), values, monomial if len(monomial) == 2 else ())


def _rounded(epsilon: Floats) -> Floats:
    steps = epsilon * _STEPS
    np.rint(steps, out=steps).clip(-_STEPS, _STEPS, out=steps)
    steps *= 1 / _STEPS
    return steps
