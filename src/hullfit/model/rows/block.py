"""Consecutive rows of a formula's columns, as a `Block`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from hullfit.enclosure.rows import Generator, Rows
from hullfit.errors import InputError
from hullfit.intervals.ball import Ball, quiet
from hullfit.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.intervals.numbers import Array, Floats, Numbers, exact, floats
from hullfit.model.formulas.expressions import Indicator, is_rational
from hullfit.model.observations import Observations
from hullfit.model.rows.evaluation import DomainError, Leaf, NaturalExtension, rational_value
from hullfit.model.rows.layout import Layout
from hullfit.model.rows.taylor import Expansion, Monomial, Taylor, either
from hullfit.model.syntax import quote

T = TypeVar("T")

_STEPS = 2.0**16
"""Chosen ε are multiples of 1/this, so that witnesses are short finite decimals."""


def _remembered(method: Callable[..., T]) -> Callable[..., T]:
    """Caches on the instance. `cached_property` would make threads queue in Python 3.11."""

    @wraps(method)
    def cached(self: FormulaBlock, *arguments: Any) -> T:
        key = (method.__name__, *arguments)
        if key not in self._memory:
            self._memory[key] = method(self, *arguments)
        result: T = self._memory[key]
        return result

    return cached


class FormulaBlock:
    """A variable takes the values midpoint + ε·radius, and a choice settles each ε."""

    def __init__(self, layout: Layout, data: Observations, numbers: Numbers, start: int) -> None:
        self._layout, self._data, self._numbers = layout, data, numbers
        self.start = start
        self._memory: dict[tuple[Any, ...], Any] = {}

    def select(self, positions: NDArray[np.intp]) -> FormulaBlock:
        return FormulaBlock(self._layout, self._data.take(positions), self._numbers, self.start)

    @_remembered
    @quiet
    def rows(self) -> Rows:
        layout, numbers = self._layout, self._numbers
        center, radius = (self._zeros(len(layout.columns)) for _ in range(2))
        natural = self._natural(lambda name: self._stated(name)[2])
        expansion = Expansion(self._linear_models(), natural, numbers)
        moved: dict[Monomial, dict[int, Array]] = {}
        for j, column in enumerate(layout.columns):
            if j in layout.plain:
                mid, reach = self._data.measurements[layout.plain[j]].balls(numbers)
                box = mid.widened(reach)
                center[j], radius[j] = box.mid, box.radius()
                continue
            values = self._evaluated(natural, j)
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
        center, radius = whole.center.copy(), self._slack().copy()
        plain = list(layout.plain)
        center[plain] += whole.radius[plain] * _rounded(choice[plain])
        for j, entry in self._computed_at(choice) if choice.any() else self._at_midpoints():
            center[j], radius[j] = entry.mid, entry.radius()
        return Rows(center, radius)

    def without_errors(self) -> FormulaBlock:
        """The block of the midpoint data, built from what this block knows already."""
        exact_data = self._data.scaled(Fraction(0))
        block = FormulaBlock(self._layout, exact_data, self._numbers, self.start)
        whole = self.rows()
        middle = np.zeros((whole.width + len(whole.generators), whole.count))
        block._memory["rows",] = self.rows_at(middle)
        return block

    def exact_at(self, choice: Floats) -> tuple[Array, Array]:
        self.rows()  # refuses a division by zero before fractions meet it
        values = dict(zip(self._data.measurements, self.values_at(choice), strict=True))
        natural = self._natural(lambda name: IntervalMatrix(values[name], prec=self._numbers.prec))

        def leaf(part: Leaf) -> Array:
            if isinstance(part, Indicator):
                return exact(self._data.indicator(part))
            return np.asarray(values[part.name])

        lo, hi = np.empty((2, len(self._layout.columns), self._data.count), dtype=object)
        for j, (_, expression) in enumerate(self._layout.columns):
            if is_rational(expression):
                lo[j] = hi[j] = rational_value(expression, leaf)
            else:
                lo[j], hi[j] = (exact(end) for end in ends(self._evaluated(natural, j)))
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

    @quiet
    def swing(self, column: int, name: str) -> Floats:
        """Roughly how much a column rises as one variable alone goes from bottom to top."""
        bottom, top = self._at_ends(column, name)
        return floats(top.mid - bottom.mid)

    @_remembered
    def _at_ends(self, column: int, name: str) -> list[Ball]:
        """A column with one variable at its bottom, then its top, and the others at midpoints."""
        naturals = (self._natural_at({name: np.array([end])}) for end in (-1.0, 1.0))
        return [Ball.of(self._evaluated(natural, column), self._numbers) for natural in naturals]

    def _computed_epsilons(self, choice: Floats) -> dict[str, Floats]:
        """ε for the variables of every column that is more than a plain variable with a box."""
        layout = self._layout
        first = len(layout.columns)
        epsilons = {name: _rounded(choice[first + k]) for k, name in enumerate(layout.generators)}
        for j in layout.boxed:
            place = _rounded(choice[j])
            for name in layout.variables[j]:
                epsilons[name] = np.where(self.swing(j, name) < 0, -place, place)
        return epsilons

    @_remembered
    def _stated(self, name: str) -> tuple[IntervalMatrix, IntervalMatrix, IntervalMatrix]:
        """Enclosures of a variable's midpoint, of its radius and of its whole interval."""
        measurement = self._data.measurements[name]
        mid, radius = measurement.enclosed(self._numbers.prec)
        return mid, radius, mid if measurement.is_exact else measurement.hull(mid, radius)

    @_remembered
    def _slack(self) -> Array:
        """The radii of `rows`, but in plain columns how far center + ε·radius can be off."""
        numbers, whole = self._numbers, self.rows()
        slack = whole.radius.copy()
        for j, name in self._layout.plain.items():
            unused = whole.radius[j] - self._data.measurements[name].balls(numbers)[1]
            size = Ball(whole.center[j], whole.radius[j], numbers).magnitude()
            slack[j] = (unused * 2).widened(size * numbers.gamma(2)).magnitude().mid
        return slack

    def _computed_at(self, choice: Floats) -> Iterator[tuple[int, Ball]]:
        layout, epsilons = self._layout, self._computed_epsilons(choice)
        natural = self._natural_at(epsilons)
        for j in layout.boxed + layout.shared:
            name, *others = layout.variables[j]
            if not others and np.all(abs(epsilons[name]) == 1):
                bottom, top = self._at_ends(j, name)
                yield j, either(epsilons[name] > 0, top, bottom)
            else:
                yield j, Ball.of(self._evaluated(natural, j), self._numbers)

    @_remembered
    def _at_midpoints(self) -> list[tuple[int, Ball]]:
        natural, columns = self._natural_at({}), self._layout.boxed + self._layout.shared
        return [(j, Ball.of(self._evaluated(natural, j), self._numbers)) for j in columns]

    def _linear_models(self) -> dict[str, Taylor]:
        """midpoint + εₖ·radius for each variable that is expanded, those with generators first."""
        layout, models = self._layout, {}
        repeated = (j for j in layout.boxed if layout.repeats_a_variable(j))
        names = [*layout.generators, *(name for j in repeated for name in layout.variables[j])]
        for k, name in enumerate(names):
            mid, radius = (Ball.of(part, self._numbers) for part in self._stated(name)[:2])
            models[name] = Taylor(mid, {(k,): radius})
        return models

    def _natural(self, variable: Callable[[str], IntervalMatrix]) -> NaturalExtension:
        def leaf(part: Leaf) -> IntervalMatrix:
            if not isinstance(part, Indicator):
                return variable(part.name)
            ones = self._data.indicator(part)
            return from_ends(ones, ones, self._numbers.prec)

        return NaturalExtension(leaf, self._numbers.prec)

    def _natural_at(self, epsilons: Mapping[str, Floats]) -> NaturalExtension:
        def variable(name: str) -> IntervalMatrix:
            mid, radius, hull = self._stated(name)
            if name not in epsilons:
                return mid
            epsilon = from_ends(epsilons[name], epsilons[name], mid.prec)
            return (mid + radius * epsilon).intersection(hull)

        return self._natural(variable)

    def _evaluated(self, natural: NaturalExtension, column: int) -> IntervalMatrix:
        name, expression = self._layout.columns[column]
        try:
            return natural(expression)
        except DomainError as fault:
            raise InputError(
                f"The term {quote(name)} {fault.problem} at {self._data.place(fault.position)}, "
                f"where the errors let its argument be anywhere in {fault.argument:.4g}. State a "
                "smaller or a relative error, shift the variable, or leave that row out."
            ) from None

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
    return np.asarray(np.rint(np.clip(epsilon, -1.0, 1.0) * _STEPS) / _STEPS)
