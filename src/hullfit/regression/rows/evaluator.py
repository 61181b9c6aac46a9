"""The columns of one block of rows, evaluated over the errors or at chosen ones."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import count

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.numbers import Array, Floats, NumberSystem, exact, floats
from hullfit.caching import remembered
from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.language.formulas.expressions import Expression, Indicator, is_rational
from hullfit.regression.data.observations import Observations
from hullfit.regression.rows.amounts import Amounts
from hullfit.regression.rows.evaluation import (
    ColumnLeaf,
    DomainError,
    NaturalExtension,
    rational_value,
)
from hullfit.regression.rows.layout import Layout
from hullfit.regression.rows.taylor import Expansion, Monomial, Taylor, either
from hullfit.sources.uses import AffineValue


class ColumnEvaluator:
    def __init__(
        self, layout: Layout, data: Observations, amounts: Amounts, numbers: NumberSystem
    ) -> None:
        self._layout, self._data, self._amounts, self._numbers = layout, data, amounts, numbers

    def natural(self, variable: Callable[[str], IntervalMatrix]) -> NaturalExtension:
        """The natural extension with these intervals for the variables."""

        def leaf(part: ColumnLeaf) -> IntervalMatrix:
            if not isinstance(part, Indicator):
                return variable(part.name)
            ones = self._data.indicator(part)
            return from_ends(ones, ones, self._numbers.prec)

        return NaturalExtension(leaf, self._numbers.prec)

    def over_errors(self, *, calm: bool = False) -> tuple[NaturalExtension, Expansion]:
        """Both enclosures over the stated errors. Generator k has the error εₖ.

        If `calm`, the unknowns that are under a count stay at 0.
        """
        layout, models, spare = self._layout, {}, count(len(self._layout.generators))
        modelled = [*layout.shared, *(j for j in layout.boxed if layout.repeats_a_variable(j))]
        for name in dict.fromkeys(name for j in modelled for name in layout.variables[j]):
            mid, box, sizes = self._stated(name, calm)[0]
            terms = sizes if box is None else {next(spare): box, **sizes}
            balls: dict[Monomial, Ball] = {
                (k,): Ball.of(s, self._numbers) for k, s in terms.items()
            }
            models[name] = Taylor(Ball.of(mid, self._numbers), balls)
        natural = self.natural(lambda name: self._stated(name, calm)[1])
        return natural, Expansion(models, natural, self._numbers)

    def at(self, epsilons: Mapping[str | int, Floats]) -> NaturalExtension:
        """The natural extension at these ε, of variables' boxes and of generators. Others are 0."""

        def variable(name: str) -> IntervalMatrix:
            if not epsilons:
                return self._amounts.enclosed(name, self._numbers.prec).mid
            (value, box, sizes), hull = self._stated(name, False)
            amounts = [(size, epsilons[k]) for k, size in sizes.items() if k in epsilons]
            amounts += [(box, epsilons[name])] if box is not None and name in epsilons else []
            for size, epsilon in amounts:
                value = value + size * from_ends(epsilon, epsilon, value.prec)
            return value.intersection(hull) if amounts else value

        return self.natural(variable)

    def column(self, natural: NaturalExtension, column: int) -> IntervalMatrix:
        return self.part(natural, column, self._layout.columns[column].expression)

    def part(
        self, natural: NaturalExtension, column: int, expression: Expression
    ) -> IntervalMatrix:
        """Of an expression within a column, which is blamed for any fault."""
        name = self._layout.columns[column].name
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

    def column_at(
        self, column: int, epsilons: Mapping[str | int, Floats], natural: NaturalExtension
    ) -> Ball:
        """A computed column, given the `natural` extension at these ε."""
        layout = self._layout
        error, *others = (each for v in layout.variables[column] for each in layout.uses[v] or [v])
        if others or not np.all(abs(epsilons[error]) == 1):
            return self.ball(natural, column)
        bottom, top = self.at_ends(column, error)
        return either(epsilons[error] > 0, top, bottom)

    def exact(self, expressions: Sequence[Expression], variables: Array) -> tuple[Array, Array]:
        """Fractions below and above the columns, with these expressions, at exact variables."""
        values = dict(zip(self._data.measurements, variables, strict=True))
        natural = self.natural(lambda name: IntervalMatrix(values[name], prec=self._numbers.prec))

        def leaf(part: ColumnLeaf) -> Array:
            if isinstance(part, Indicator):
                return exact(self._data.indicator(part))
            return np.asarray(values[part.name])

        lo, hi = np.empty((2, len(self._layout.columns), self._data.count), dtype=object)
        for j, expression in enumerate(expressions):
            if is_rational(expression):
                lo[j] = hi[j] = rational_value(expression, leaf)
            else:
                lo[j], hi[j] = map(exact, ends(self.part(natural, j, expression)))
        return lo, hi

    @remembered
    def at_midpoints(self) -> list[tuple[int, Ball]]:
        natural = self.at({})
        return [(j, self.ball(natural, j)) for j in self._layout.computed]

    @remembered
    def at_ends(self, column: int, error: str | int) -> list[Ball]:
        """A column with one error at its bottom, then its top, and the others at 0."""
        return [self.ball(self.at({error: np.array([end])}), column) for end in (-1.0, 1.0)]

    @quiet
    def swing(self, column: int, name: str) -> Floats:
        """Roughly how much a column rises as one variable alone goes from bottom to top."""
        bottom, top = self.at_ends(column, name)
        return floats(top.mid - bottom.mid)

    @remembered
    @quiet
    def slope_signs(self, column: int, name: str) -> NDArray[np.int8]:
        """−1 only where the column is proved to fall, so that rounding cannot turn a level one."""
        bottom, top = self.at_ends(column, name)
        return np.where((top - bottom).signs() < 0, -1, 1).astype(np.int8)

    @remembered
    def _stated(self, name: str, calm: bool) -> tuple[AffineValue[IntervalMatrix], IntervalMatrix]:
        """Enclosures of a variable's amounts, and of its whole interval."""
        measurement, amounts = self._data.measurements[name], self._amounts
        stated = mid, box, sizes = amounts.enclosed(name, self._numbers.prec)
        if calm:
            sizes = {k: size * ~amounts.is_counted(k) for k, size in sizes.items()}
        if box is None and not sizes:
            return stated, mid
        radii = [*([] if box is None else [box]), *map(abs, sizes.values())]
        uses = self._layout.uses.get(name, {}).values()
        if all(u.fits_a_box and not u.stated for u in uses) and not self._layout.loose.get(name):
            return stated, measurement.hull(mid, radii[0])
        radius = sum(radii[1:], radii[0])
        return AffineValue(mid, box, sizes), (mid - radius).hull(mid + radius)
