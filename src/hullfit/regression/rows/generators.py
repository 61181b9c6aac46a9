"""The generators of a block, each with the part of the errors that its ε belongs to."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import ErrorPart
from hullfit.arithmetic.balls.zonotopes import Generator
from hullfit.arithmetic.rounding.numbers import Array, NumberSystem
from hullfit.regression.rows.amounts import Amounts
from hullfit.regression.rows.layout import Layout
from hullfit.regression.rows.taylor import Monomial, Taylor, either

_ROUNDING_ONLY = 1024


class Generators:
    """Collects the terms of the columns. `stated` parts are in the set of errors.

    Two more kinds of part follow from those, and are numbered after them. Taking their unknowns as
    independent of all others only allows more rows.
    """

    def __init__(
        self, layout: Layout, amounts: Amounts, stated: int, numbers: NumberSystem
    ) -> None:
        self._layout, self._amounts, self._stated, self._numbers = layout, amounts, stated, numbers
        self._moved: dict[Monomial, dict[int, Array]] = {}
        self._surpluses: list[Generator] = []

    def add(self, column: int, terms: Mapping[Monomial, Ball]) -> None:
        for monomial, coefficient in terms.items():
            self._moved.setdefault(monomial, {})[column] = coefficient.mid

    def counted(self, column: int) -> list[int]:
        """The generators of a column that are under a count."""
        uses = (k for name in self._layout.variables[column] for k in self._layout.uses[name])
        return [k for k in uses if (part := self._amounts.part(k)) and part.most is not None]

    def add_surplus(self, column: int, calm: Taylor, whole: Taylor) -> Taylor:
        """The model of a column with outliers, given one for rows without any and one for all.

        It is the calm model with the outliers' linear terms. Whatever else a wrong row does is a
        *surplus*: a generator of its own, which no more rows can use than can be wrong.
        """
        amounts, counted = self._amounts, self.counted(column)
        terms = dict(calm.terms)
        for k in counted:  # An exempt unknown moves in calm rows too, so it keeps its calm term.
            terms[k,] = either(amounts.is_counted(k), whole.terms[k,], terms[k,])
        surplus = whole.constant - calm.constant.mid
        for monomial, coefficient in whole.terms.items():
            surplus = surplus.widened(coefficient - terms[monomial])
        may_be_wrong = np.any([amounts.is_counted(k) for k in counted], axis=0)
        size = self._numbers.array(np.where(may_be_wrong, surplus.magnitude().mid, 0))
        is_small = size <= abs(whole.range().mid) * (_ROUNDING_ONLY * self._numbers.unit)
        nothing, size_ball = Ball(0.0, None, self._numbers), Ball(size, None, self._numbers)

        most = sum(getattr(amounts.part(k), "most", 0) for k in counted)
        part = ErrorPart(self._stated * (1 + self._stated) + column, "", len(size), 0, most)
        values = either(is_small, nothing, size_ball).mid[None]
        self._surpluses.append(
            Generator((column,), values, (), part, part.keys(amounts.numbered()))
        )
        return Taylor(calm.constant.widened(either(is_small, size_ball, nothing)), terms)

    def finished(self) -> tuple[Generator, ...]:
        """The linear ones in the order of the layout, then those of second order."""
        order = sorted(self._moved, key=lambda monomial: (len(monomial), monomial))
        return (*map(self._generator, order), *self._surpluses)

    def _generator(self, monomial: Monomial) -> Generator:
        moved, amounts, first = self._moved[monomial], self._amounts, monomial[0]
        values = self._numbers.array(np.zeros((len(moved), len(amounts.rows))))
        for row, coefficient in zip(values, moved.values(), strict=True):
            row[...] = coefficient
        if len(monomial) == 1:
            if (part := amounts.part(first)) is None:
                return Generator(tuple(moved), values)
            return Generator(tuple(moved), values, (), part, amounts.keys(first))

        # A product of shared errors is shared by the same rows, unless they group differently.
        uses = [self._layout.generators[k] for k in monomial]
        parts = [part for k in monomial if (part := amounts.part(k)) and part.span is None]
        if len(parts) < 2 or len({(use.group, use.lag) for use in uses if use.group}) > 1:
            return Generator(tuple(moved), values, monomial)
        low, high = sorted(part.number for part in parts)
        part = ErrorPart(self._stated * (1 + low) + high, "", max(each.size for each in parts))
        positions = amounts.positions(first if uses[0].group else monomial[1])
        return Generator(tuple(moved), values, monomial, part, part.keys(positions))
