"""A function of one number, enclosed over an interval that is cut into pieces as needed.

The proof is in docs/methods/expressions.md.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.directed import Ends
from hullfit.arithmetic.rounding.numbers import Array, floats
from hullfit.language.formulas.expressions import (
    ZERO,
    Expression,
)
from hullfit.language.quantities import ARGUMENT
from hullfit.regression.rows.derivatives import derivative
from hullfit.regression.rows.evaluation import DomainError, NaturalExtension

Mask: TypeAlias = NDArray[np.bool_]

_PARTS, _MOST_ROUNDS, _MOST_CUT_AT_ONCE = 16, 16, 16
_RESOLUTION = 1e-9
"""A range is close enough within this share of its width."""


class PieceRanges(NamedTuple):
    """For each piece, bounds on the function. They are infinite unless it `is_defined` there."""

    lo: Array
    hi: Array
    is_defined: Mask


class Extent(NamedTuple):
    """`interval` holds every value, and has shape (1,). By sign, `places` are near the extremes."""

    interval: IntervalMatrix
    places: dict[int, float]


class Graph:
    """Of an expression in `ARGUMENT`. Every interval that it takes has shape (1,)."""

    def __init__(self, expression: Expression, prec: int | None) -> None:
        self._expression, self._prec = expression, prec
        self._derivative = derivative(expression, ARGUMENT.name) or ZERO

    @quiet
    def at(self, x: float) -> tuple[float, float]:
        """Roughly the value and the derivative, or NaN where there is none."""
        if not np.isfinite(x):
            return np.nan, np.nan
        point = (np.array([x]),) * 2
        found = (self._natural(each, point) for each in (self._expression, self._derivative))
        value, slope = (float(each.lo[0] / 2 + each.hi[0] / 2) for each in found)
        return value, slope

    @quiet
    def extent(self, x: IntervalMatrix) -> Extent:
        cuts = np.concatenate(ends(x))
        for remaining in reversed(range(_MOST_ROUNDS)):
            pieces, points = self._enclosed(cuts)
            least, most = floats(points.hi).min(), floats(points.lo).max()
            excess = np.maximum(least - floats(pieces.lo), floats(pieces.hi) - most)
            noise = 4 * floats(points.hi - points.lo).max(where=points.is_defined, initial=0)
            is_open = excess > _RESOLUTION * max(most - least, 0) + noise
            worst = np.argsort(-excess)[: min(is_open.sum(), _MOST_CUT_AT_ONCE)]
            if not remaining or len(finer := self._cut(cuts, worst)) == len(cuts):
                break
            cuts = finer
        places = {-1: float(cuts[points.hi.argmin()]), 1: float(cuts[points.lo.argmax()])}
        return Extent(from_ends([pieces.lo.min()], [pieces.hi.max()], self._prec), places)

    @quiet
    def edge(self, start: Any, stop: Any, holds: Callable[[PieceRanges], Mask]) -> Any:
        """How far from `start` toward `stop` it is proved to hold. None if not even there."""
        sign = 1 if start <= stop else -1
        cuts = np.concatenate(ends(from_ends([min(start, stop)], [max(start, stop)], self._prec)))
        reached = None
        for _ in range(_MOST_ROUNDS * 2):
            pieces, points = self._enclosed(cuts)
            failing, order = np.flatnonzero(~holds(pieces)[::sign]), cuts[::sign]
            if not holds(points)[::sign][0] and reached is None:
                return None
            if not len(failing):
                return order[-1]
            reached, left = order[failing[0]], order[failing[0] :][::sign]
            cuts = self._cut(left, np.array([0 if sign > 0 else len(left) - 2]))
            if len(cuts) == len(left):
                break
        return reached

    def problem(self, x: IntervalMatrix) -> str:
        """What may leave it undefined, such as "divides by 0"."""
        try:
            NaturalExtension(lambda _: x, self._prec)(self._expression)
        except DomainError as fault:
            return fault.problem
        return ""

    def _cut(self, cuts: Array, pieces: NDArray[np.intp]) -> Array:
        """With more cuts in some pieces. They are floats, and 0 is one if it can be."""
        lo, hi = floats(cuts[pieces]), floats(cuts[pieces + 1])
        shares = np.arange(1, _PARTS)[:, None] / _PARTS
        new = np.append(lo * (1 - shares) + hi * shares, [0.0] * int(((lo < 0) & (hi > 0)).any()))
        new = new[np.isfinite(new)]
        new = ends(from_ends(new, new, self._prec))[0]
        new = new[(cuts[0] < new) & (new < cuts[-1])]
        return np.unique(np.concatenate([cuts, new])) if len(new) else cuts

    def _enclosed(self, cuts: Array) -> tuple[PieceRanges, PieceRanges]:
        """On each piece between the cuts, and at each cut."""
        pieces, is_finite = (cuts[:-1], cuts[1:]), abs(cuts) < np.inf
        lo, hi, is_defined = self._natural(self._expression, pieces)
        points = self._natural(self._expression, (np.where(is_finite, cuts, 0.0),) * 2, is_finite)
        slopes = self._natural(
            self._derivative, pieces, is_defined & is_finite[1:] & is_finite[:-1]
        )
        if (known := np.flatnonzero(slopes.is_defined)).size:
            # By the mean value theorem, from either end. Where it is monotonic, that is tight.
            slope, x = self._taken(slopes[:2], known), self._taken(pieces, known)
            for end in (known, known + 1):
                step = x - self._taken((cuts, cuts), end)
                low, high = ends(self._taken(points[:2], end) + slope * step)
                lo[known], hi[known] = np.maximum(lo[known], low), np.minimum(hi[known], high)
        return PieceRanges(lo, hi, is_defined), points

    def _natural(self, expression: Expression, x: Ends, tried: Mask | None = None) -> PieceRanges:
        is_defined = np.ones(len(x[0]), bool) if tried is None else tried.copy()
        far = np.full(len(x[0]), np.inf)
        lo, hi = (np.array(end) for end in ends(from_ends(-far, far, self._prec)))
        while (kept := np.flatnonzero(is_defined)).size:
            try:
                argument = self._taken(x, kept)
                natural = NaturalExtension(lambda _: argument, self._prec)  # noqa: B023
                lo[kept], hi[kept] = ends(natural(expression))
                break
            except DomainError as fault:
                is_defined[kept] &= ~np.asarray(fault.is_outside, bool)
        return PieceRanges(lo, hi, is_defined)

    def _taken(self, pair: tuple[Any, ...], positions: NDArray[np.intp]) -> IntervalMatrix:
        return from_ends(pair[0][positions], pair[1][positions], self._prec)
