"""The stated interval of a measured variable in each row: a midpoint and a radius, both exact."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.measured import ball_around, between_neighbours
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.numbers import Array, NumberSystem
from hullfit.language.specs import Between, Figures, RadiusColumn, Tolerance, is_exact
from hullfit.tables import NumberColumn

Rule = Tolerance | Figures | RadiusColumn | Between
"""A spec in which ``digits`` has become a number."""


@dataclass(frozen=True)
class Measurement:
    """`columns` has the two ends under `Between`; otherwise the values, then any radii."""

    rule: Rule
    columns: tuple[NumberColumn, ...]
    scale: Fraction = Fraction(1)

    @property
    def is_exact(self) -> bool:
        return is_exact(self.rule) and not len(self.columns[0].intervals.positions)

    def of_rows(self, pick: Callable[[NumberColumn], NumberColumn]) -> Measurement:
        return replace(self, columns=tuple(map(pick, self.columns)))

    def exact(self, positions: Any = None) -> tuple[Array, Array]:
        """The midpoints and the radii as fractions, at `positions` or in every row."""
        if positions is not None:
            return self.of_rows(lambda column: column.take(positions)).exact()
        mid, radius = self._stated(NumberColumn.exact, lambda values: values)
        radius = np.array(np.broadcast_to(radius, mid.shape))
        own = self.columns[0].intervals
        radius[own.positions] = (own.hi - own.lo) / 2
        return mid, radius if self.scale == 1 else radius * self.scale

    @quiet
    def enclosed(self, prec: int | None) -> tuple[IntervalMatrix, IntervalMatrix]:
        """Encloses the midpoints and the radii. One radius may stand for all the rows."""
        if prec is not None or len(self.columns[0].intervals.positions):
            mid, radius = self.exact()
            return IntervalMatrix(mid, prec=prec), IntervalMatrix(radius, prec=prec)
        centre, reach = self._stated(_interval, IntervalMatrix)
        return centre, reach if self.scale == 1 else reach * IntervalMatrix(self.scale)

    @quiet
    def balls(self, numbers: NumberSystem) -> tuple[Ball, Ball]:
        """Like `enclosed`: several times quicker, but no entry stays a point."""
        if numbers.prec is not None or len(self.columns[0].intervals.positions):
            mid, radius = self.enclosed(numbers.prec)
            return Ball.of(mid, numbers), Ball.of(radius, numbers)
        centre, reach = self._stated(_ball, _numbers_ball)
        return centre, reach if self.scale == 1 else reach * _numbers_ball(self.scale)

    def hull(self, mid: IntervalMatrix, radius: IntervalMatrix) -> IntervalMatrix:
        """Encloses the stated intervals, given `enclosed`. Rounding never takes one across 0."""
        bottom, top = ends(mid - radius), ends(mid + radius)
        lo, hi = np.array(bottom[0]), np.array(top[1])
        doubtful = np.flatnonzero(((lo < 0) & (bottom[1] >= 0)) | ((hi > 0) & (top[0] <= 0)))
        if len(doubtful):
            stated = IntervalMatrix.from_midrad(*self.exact(doubtful), prec=mid.prec)
            lo[doubtful], hi[doubtful] = ends(stated)
        return from_ends(lo, hi, mid.prec)

    def _stated(
        self, read: Callable[[NumberColumn], Any], number: Callable[[Any], Any]
    ) -> tuple[Any, Any]:
        """The rule's meaning, in whichever arithmetic `read` and `number` convert to."""
        values, *others = map(read, self.columns)
        match self.rule:
            case Between():
                half = number(Fraction(1, 2))
                return values * half + others[0] * half, others[0] * half - values * half
            case RadiusColumn():
                return values, others[0]
            case Figures(_, count):
                column = self.columns[0]
                decades, which = np.unique(column.leading_exponents(), return_inverse=True)
                halves = [Fraction(10) ** (int(decade) - count + 1) / 2 for decade in decades]
                # Only 0 itself rounds to 0.
                which[(column.nearest == 0) & column.is_float] = len(halves)
                return values, number(np.array([*halves, Fraction(0)], dtype=object))[which]
            case Tolerance(_, absolute, relative):
                if not relative:
                    return values, number(absolute)
                return values, abs(values) * number(relative) + number(absolute)


_constant_ball = lru_cache(maxsize=1024)(Ball.of)


def _numbers_ball(values: Fraction | Array) -> Ball:
    """Every block asks for the same few constants."""
    return _constant_ball(values) if isinstance(values, Fraction) else Ball.of(values)


def _ball(column: NumberColumn) -> Ball:
    return ball_around(column.nearest)


def _interval(column: NumberColumn) -> IntervalMatrix:
    return between_neighbours(column.nearest, column.is_float)
