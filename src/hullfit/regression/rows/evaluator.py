"""The columns of one block of rows, evaluated over the errors or at chosen ones."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, from_ends
from hullfit.arithmetic.rounding.numbers import Floats, NumberSystem, floats
from hullfit.caching import remembered
from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.language.formulas.expressions import Indicator
from hullfit.regression.data.observations import Observations
from hullfit.regression.rows.evaluation import DomainError, Leaf, NaturalExtension
from hullfit.regression.rows.layout import Layout
from hullfit.regression.rows.taylor import Expansion, Taylor


class ColumnEvaluator:
    def __init__(self, layout: Layout, data: Observations, numbers: NumberSystem) -> None:
        self._layout, self._data, self._numbers = layout, data, numbers

    def natural(self, variable: Callable[[str], IntervalMatrix]) -> NaturalExtension:
        """The natural extension with these intervals for the variables."""

        def leaf(part: Leaf) -> IntervalMatrix:
            if not isinstance(part, Indicator):
                return variable(part.name)
            ones = self._data.indicator(part)
            return from_ends(ones, ones, self._numbers.prec)

        return NaturalExtension(leaf, self._numbers.prec)

    def over_errors(self) -> tuple[NaturalExtension, Expansion]:
        """Both enclosures over the whole stated intervals. Generator k has the error εₖ."""
        layout, models = self._layout, {}
        repeated = (j for j in layout.boxed if layout.repeats_a_variable(j))
        names = [*layout.generators, *(name for j in repeated for name in layout.variables[j])]
        for k, name in enumerate(names):
            mid, radius = (Ball.of(part, self._numbers) for part in self._stated(name)[:2])
            models[name] = Taylor(mid, {(k,): radius})
        natural = self.natural(lambda name: self._stated(name)[2])
        return natural, Expansion(models, natural, self._numbers)

    def at(self, epsilons: Mapping[str, Floats]) -> NaturalExtension:
        """The natural extension at these errors. Other variables are at their midpoints."""

        def variable(name: str) -> IntervalMatrix:
            mid, radius, hull = self._stated(name)
            if name not in epsilons:
                return mid
            epsilon = from_ends(epsilons[name], epsilons[name], mid.prec)
            return (mid + radius * epsilon).intersection(hull)

        return self.natural(variable)

    def column(self, natural: NaturalExtension, column: int) -> IntervalMatrix:
        name, expression = self._layout.columns[column]
        try:
            return natural(expression)
        except DomainError as fault:
            raise InputError(
                f"The term {quote(name)} {fault.problem} at {self._data.place(fault.position)}, "
                f"where the errors let its argument be anywhere in {fault.argument:.4g}. State a "
                "smaller or a relative error, shift the variable, or leave that row out."
            ) from None

    def ball(self, natural: NaturalExtension, column: int) -> Ball:
        return Ball.of(self.column(natural, column), self._numbers)

    @remembered
    def at_midpoints(self) -> list[tuple[int, Ball]]:
        natural = self.at({})
        return [(j, self.ball(natural, j)) for j in self._layout.computed]

    @remembered
    def at_ends(self, column: int, name: str) -> list[Ball]:
        """A column with one variable at its bottom, then its top, and the others at midpoints."""
        return [self.ball(self.at({name: np.array([end])}), column) for end in (-1.0, 1.0)]

    @quiet
    def swing(self, column: int, name: str) -> Floats:
        """Roughly how much a column rises as one variable alone goes from bottom to top."""
        bottom, top = self.at_ends(column, name)
        return floats(top.mid - bottom.mid)

    @remembered
    def slope_signs(self, column: int, name: str) -> NDArray[np.int8]:
        return np.where(self.swing(column, name) < 0, -1, 1).astype(np.int8)

    @remembered
    def _stated(self, name: str) -> tuple[IntervalMatrix, IntervalMatrix, IntervalMatrix]:
        """Enclosures of a variable's midpoint, of its radius and of its whole interval."""
        measurement = self._data.measurements[name]
        mid, radius = measurement.enclosed(self._numbers.prec)
        return mid, radius, mid if measurement.is_exact else measurement.hull(mid, radius)
