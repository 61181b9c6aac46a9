"""The stated interval of a measured variable in each row: a midpoint and a radius, both exact."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache, reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.measured import ball_around, between_neighbours
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.numbers import Array, NumberSystem
from hullfit.language.parts import (
    Amount,
    Between,
    Brackets,
    Digits,
    Figures,
    Part,
    RadiusColumn,
    Signed,
    Spec,
    Structured,
)
from hullfit.sources.sizes import PartSizes
from hullfit.tables import NumberColumn
from hullfit.tables.columns.brackets import BracketCell, BracketColumn
from hullfit.tables.columns.selection import Positions

_LARGEST_AFFINE = 10**300
_FEW_DECADES = 32


class StatedRadii(NamedTuple):
    """The value v in row i has the radius amounts[which[i]] + share·|v|. None stands for zeros."""

    amounts: list[Fraction]
    which: Positions | None
    share: Fraction


@dataclass(frozen=True)
class Measurement:
    """A variable in some rows.

    `exact`, `enclosed` and `balls` give the midpoints, and the radii that the free parts allow.
    Given one of `rule.structured` as their `part`, they give its size in place of the radii. That
    of a gain has the sign of the table's value. `scale` multiplies radii and sizes alike.

    Attributes:
        rule: the spec, with its printed digits settled.
        columns: the values or the two ends, then any columns of radii.
        keeps_fractions: whether these rows were chosen from some that are read `in_fractions`.
    """

    rule: Spec
    columns: tuple[NumberColumn, ...]
    scale: Fraction = Fraction(1)
    keeps_fractions: bool = False

    @property
    def is_exact(self) -> bool:
        return not self.rule.parts and not self._has_own_intervals

    @property
    def has_free_part(self) -> bool:
        return bool(self.rule.free) or self._has_own_intervals

    @property
    def in_fractions(self) -> bool:
        """Whether even float64 enclosures are rounded from the exact values."""
        return self.keeps_fractions or self._has_own_intervals

    @property
    def _has_own_intervals(self) -> bool:
        return bool(len(self.columns[0].intervals.positions))

    def of_rows(self, pick: Callable[[NumberColumn], NumberColumn]) -> Measurement:
        return replace(self, columns=tuple(map(pick, self.columns)))

    def exact(self, positions: Any = None, part: Structured | None = None) -> tuple[Array, Array]:
        """The midpoints and the radii as fractions, at `positions` or in every row."""
        if positions is not None:
            return self.of_rows(lambda column: column.take(positions)).exact(part=part)
        mid, radius = self._stated(NumberColumn.exact, lambda values: values, part)
        radius = np.array(np.broadcast_to(radius, mid.shape))
        own = self.columns[0].intervals  # These take the place of the free parts.
        mid[own.positions] = (own.lo + own.hi) / 2
        if part is None:
            radius[own.positions] = (own.hi - own.lo) / 2
        return mid, radius if self.scale == 1 else radius * self.scale

    @quiet
    def enclosed(
        self, prec: int | None, part: Structured | None = None
    ) -> tuple[IntervalMatrix, IntervalMatrix]:
        """Encloses the midpoints and the radii. One radius may stand for all the rows."""
        if prec is not None or self.in_fractions:
            mid, radius = self.exact(part=part)
            if len(radius) and (radius == radius[0]).all():
                radius = radius[0]
            return IntervalMatrix(mid, prec=prec), IntervalMatrix(radius, prec=prec)
        centre, reach = self._stated(_interval, IntervalMatrix, part)
        return centre, reach if self.scale == 1 else reach * IntervalMatrix(self.scale)

    @quiet
    def balls(self, numbers: NumberSystem, part: Structured | None = None) -> tuple[Ball, Ball]:
        """Like `enclosed`: several times quicker, but no entry stays a point."""
        return self.ball_reader(numbers)(part)

    def ball_reader(
        self, numbers: NumberSystem
    ) -> Callable[[Structured | None], tuple[Ball, Ball]]:
        """`balls` for any number of parts, which reads each column only once."""
        known: dict[int, Ball] = {}

        def column_ball(column: NumberColumn) -> Ball:
            if id(column) not in known:
                known[id(column)] = ball_around(column.nearest)
            return known[id(column)]

        def read(part: Structured | None) -> tuple[Ball, Ball]:
            if numbers.prec is not None or self.in_fractions:
                mid, radius = self.enclosed(numbers.prec, part)
                return Ball.of(mid, numbers), Ball.of(radius, numbers)
            centre, reach = self._stated(column_ball, _numbers_ball, part)
            return centre, reach if self.scale == 1 else reach * _numbers_ball(self.scale)

        return quiet(read)

    def affine(self) -> StatedRadii | None:
        """The radii, if they have that form, and the midpoints are the table's values."""
        amounts, which, share = [Fraction(0)], None, Fraction(0)
        for part in self.rule.free:
            if isinstance(part, Amount) and part.is_relative:
                share += part.value
            elif isinstance(part, Amount):
                amounts = [amount + part.value for amount in amounts]
            elif isinstance(part, Digits | Figures) and which is None:
                halves, which = _printed_halves(part, self.columns[0].unkept())
                amounts = [amounts[0] + half for half in halves]
            else:
                return None
        if self.scale != 1:
            amounts, share = [amount * self.scale for amount in amounts], share * self.scale
        if self.in_fractions or max(*amounts, share) > _LARGEST_AFFINE:
            return None
        return StatedRadii(amounts, which, share)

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
        self, read: Callable[[NumberColumn], Any], number: Callable[[Any], Any], part: Part | None
    ) -> tuple[Any, Any]:
        """The rule's meaning, in whichever arithmetic `read` and `number` convert to."""
        rows = _CellSizes(self.rule, self.columns, read, number)
        shifts = [rows.signed(free)[0] for free in self.rule.free if isinstance(free, Signed)]
        radii = [rows.size(each) for each in ([part] if part else self.rule.free)]
        return reduce(add, shifts, rows.values), reduce(add, radii or [number(Fraction(0))])


class _CellSizes(PartSizes):
    """The size of each part in these rows. `values` are the table's, or the middles of ranges."""

    def __init__(
        self,
        rule: Spec,
        columns: tuple[NumberColumn, ...],
        read: Callable[[NumberColumn], Any],
        number: Callable[[Any], Any],
    ) -> None:
        super().__init__(read(columns[0]), None, number)
        self._columns, self._read = columns, read
        if isinstance(rule.ranges, Between):
            low, high = (end * number(_HALF) for end in (self.values, read(columns[1])))
            self.values, self.half_range = low + high, high - low
        elif isinstance(rule.ranges, Brackets):
            assert isinstance(columns[0], BracketColumn)
            brackets, which = columns[0].distinct()
            rows = [_middle_and_half(bracket, rule.ranges) for bracket in brackets]
            middle, self.half_range, self._is_plain = (
                number(each)[which] for each in np.array(rows, object).reshape(-1, 3).T
            )
            self.values = self.values + middle

    def size(self, part: Part) -> Any:
        match part:
            case Digits() | Figures():
                return self._half_of_last_digit(part)
            case RadiusColumn(_, name):
                return self._read(next(column for column in self._columns if column.name == name))
            case Brackets(digits=digits) if digits.exponent is not None or digits.own:
                return self.half_range + self._is_plain * self.size(digits)
            case Between() | Brackets():
                return self.half_range
        return super().size(part)

    def _half_of_last_digit(self, part: Digits | Figures) -> Any:
        halves, which = _printed_halves(part, self._columns[0])
        if which is None:
            return self.number(halves[0])
        return self.number(np.array(halves, dtype=object))[which]


def _printed_halves(
    part: Digits | Figures, column: NumberColumn
) -> tuple[list[Fraction], Positions | None]:
    """Half of each last digit or figure, and which each row has, unless all have the one."""
    if isinstance(part, Digits) and len(part.exponents) == 1:
        return [_half_of(min(part.exponents))], None
    if isinstance(part, Digits):
        exponents: NDArray[np.integer[Any]] = column.digit_exponents(part.exponent or 0)
    else:
        exponents = column.leading_exponents() - (part.count - 1)
    least, most = (int(exponents.min()), int(exponents.max())) if len(exponents) else (0, 0)
    which, steps = np.subtract(exponents, least, dtype=np.intp), range(most - least + 1)
    if len(steps) > _FEW_DECADES:
        used, which = np.unique(which, return_inverse=True)
        steps = used.tolist()
    halves = [_half_of(least + step) for step in steps]
    if isinstance(part, Figures):  # Only 0 itself rounds to 0.
        which[(column.nearest == 0) & column.is_float] = len(halves)
        halves.append(Fraction(0))
    return halves, which


@lru_cache(maxsize=1024)
def _half_of(exponent: int) -> Fraction:
    return Fraction(10) ** exponent / 2


def _middle_and_half(bracket: BracketCell | None, limits: Brackets) -> tuple[Fraction, ...]:
    """What a bracket adds to the value and to the radius, and then 1 for a plain number."""
    if bracket is None:
        return Fraction(0), Fraction(0), Fraction(1)
    low, high = (
        limit.value if end is None and limit else end
        for end, limit in ((bracket.low, limits.low), (bracket.high, limits.high))
    )
    assert low is not None  # `checks` has refused an open end without its limit.
    assert high is not None
    return (low + high) / 2, (high - low) / 2, Fraction(0)


_HALF = Fraction(1, 2)
_constant_ball = lru_cache(maxsize=1024)(Ball.of)


def _numbers_ball(values: Fraction | Array) -> Ball:
    """Every block asks for the same few constants."""
    return _constant_ball(values) if isinstance(values, Fraction) else Ball.of(values)


def _interval(column: NumberColumn) -> IntervalMatrix:
    return between_neighbours(column.nearest, column.is_float)
