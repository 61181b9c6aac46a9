"""The projection M that removes the weighted dummies of some factors from a column."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats
from hullfit.caching import cached_property
from hullfit.errors import InputError
from hullfit.sources.absorbed.basis import LevelCodes, dual_lengths
from hullfit.sources.absorbed.effects import EffectSolver

_ROWS_AT_ONCE = 1 << 14
_SINGLETON_ROUNDS = 10


class Demeaned(NamedTuple):
    """M changes no member of a column of `columns` by more than its `leak`, in length."""

    columns: Ball  # (width, rows)
    leak: Ball

    def gram(self) -> Ball:
        """That of the columns after M."""
        starts = range(0, self.columns.shape[1], _ROWS_AT_ONCE)
        parts = [self.columns[:, k : k + _ROWS_AT_ONCE].gram()[None] for k in starts]
        return Ball.join(parts).sum(0).widened(self.leak[:, None] * self.leak)


class Absorbed:
    """`codes` has, for each category, any whole number for the level of each row.

    `roots` holds the square root of each row's weight. M leaves the rows of weight 0 alone.
    """

    @quiet
    def __init__(self, codes: Sequence[NDArray[np.integer]], roots: Ball | None = None) -> None:
        self.codes, self._roots = codes, roots
        self._rows: NDArray[np.intp] | slice = slice(None)
        weights = Ball(np.ones(len(codes[0])))
        if roots is not None:
            if not (is_used := (roots.mid != 0) | (roots.radius() != 0)).all():
                self._rows = np.flatnonzero(is_used)
            # A common factor of the weights changes nothing, and this one avoids overflow.
            self._scaled = roots[self._rows].scaled(-np.frexp(roots.mid.max())[1])
            weights = self._scaled * self._scaled
            if not (len(weights) and np.all(weights.lower() > 0)):
                raise InputError(
                    "Absorbed categories need weights that are either 0 or clearly positive, and "
                    "not all 0. Give them as a column, and set the tiniest to 0."
                )
        numbered = [numbered_levels(each[self._rows]) for each in codes]
        kept: list[int] = []
        for k in sorted(range(len(codes)), key=lambda k: -numbered[k].max()):
            if not any(_determines(numbered[finer], numbered[k]) for finer in kept):
                kept.append(k)
        self._kept, self._factors = kept, [numbered[k] for k in kept]
        self._weights, self._lengths = weights.mid, dual_lengths(self._factors, weights)
        self._starts = np.cumsum([0, *(factor.max() + 1 for factor in self._factors)])

    @property
    def rank(self) -> int:
        """How many coefficients the categories stand for, the intercept included."""
        return int(np.count_nonzero(self._lengths))

    @cached_property
    def is_fitted(self) -> NDArray[np.bool_]:
        """Rows that the dummies fit whatever they hold: singletons, and those then left alone."""
        is_left = np.ones(len(self._factors[0]), bool)
        for _ in range(_SINGLETON_ROUNDS):
            count = np.count_nonzero(is_left)
            for factor in self._factors:
                is_left &= (np.bincount(factor, is_left) > 1)[factor]
            if np.count_nonzero(is_left) == count or len(self._factors) == 1:
                break
        is_fitted = np.zeros(len(self.codes[0]), bool)
        is_fitted[self._rows] = ~is_left
        return is_fitted

    def basis(self) -> list[tuple[int, int]]:
        """For each dummy of a basis, the position of its category and of a row that has it.

        The category that comes first is there with all its levels.
        """
        rows, found = np.arange(len(self.codes[0]))[self._rows], []
        for k, factor, start in zip(self._kept, self._factors, self._starts, strict=False):
            firsts = rows[np.unique(factor, return_index=True)[1]]
            found += [(k, row) for row in firsts[self._lengths[start:][: len(firsts)] > 0].tolist()]
        return found

    def within(self, groups: NDArray[np.integer]) -> Absorbed | None:
        """Those of the categories whose levels each lie in one of these groups."""
        own = zip(self._kept, self._factors, strict=True)
        codes = [self.codes[k] for k, factor in own if _determines(factor, groups[self._rows])]
        if len(codes) == len(self._kept):
            return self
        return Absorbed(codes, self._roots) if codes else None

    def spans(self, codes: Sequence[NDArray[np.integer]], count: int) -> bool:
        """Whether its rows settle the sum of the effects in the first `count` rows of these codes.

        The codes begin with its own rows.
        """
        own = np.arange(len(self.codes[0]))
        rows = np.append(own[self._rows], np.arange(len(own), count))
        return Absorbed([each[rows] for each in codes]).rank == self.rank

    @quiet
    def less_effects(self, columns: Ball, checkpoint: Callable[[], None] = lambda: None) -> Ball:
        """Each column less some combination of the weighted dummies, which nearly demeans it."""
        mid, radius = np.array(columns.mid), np.array(columns.radius())
        for j in range(len(columns)):
            checkpoint()
            column = columns[j][self._rows]
            terms = column.mid if self._roots is None else column.mid * self._scaled.mid
            effects = self._solver.effects(
                self._sums(terms), float(abs(terms).max()) or 1.0, checkpoint
            )
            own = zip(self._factors, self._starts, strict=False)
            first, *others = (effects[start:][factor] for factor, start in own)
            fitted = sum(others, Ball(first))
            left = column - (fitted if self._roots is None else fitted * self._scaled)
            mid[j, self._rows], radius[j, self._rows] = left.mid, left.radius()
        return Ball(mid, radius)

    @quiet
    def demeaned(self, columns: Ball, checkpoint: Callable[[], None] = lambda: None) -> Demeaned:
        """M takes them to what it takes the given columns to."""
        left = self.less_effects(columns, checkpoint)
        leaks = [(abs(self._products(column)) @ self._lengths)[None] for column in left.mid]
        radii = Ball(left.radius().max(axis=1)) * (math.isqrt(left.shape[1]) + 1)
        return Demeaned(left, (Ball.join(leaks) + radii).ceiling())

    @cached_property
    def _solver(self) -> EffectSolver:
        return EffectSolver(self._factors, self._weights, self._lengths > 0)

    def _sums(self, terms: Floats) -> Floats:
        return np.concatenate([np.bincount(factor, terms) for factor in self._factors])

    def _products(self, column: Floats) -> Ball:
        """With each weighted dummy. Whole multiples of a unit are added without rounding."""
        terms = Ball(column[self._rows])
        if self._roots is not None:
            terms = terms * self._scaled
        count, sizes = len(terms), FLOAT64.up(abs(terms.mid).sum(), len(terms))
        if not sizes < np.inf:
            return Ball(np.zeros(len(self._lengths)), np.inf)
        unit = np.ldexp(1.0, np.frexp(sizes)[1] - 52)
        whole = np.trunc(terms.mid / unit) * unit
        rest = terms.mid - whole
        error = self._sums(abs(rest) * FLOAT64.gamma(count) + terms.radius())
        return Ball(self._sums(rest), FLOAT64.up(error, count + 2)) + self._sums(whole)


def numbered_levels(codes: NDArray[np.integer]) -> LevelCodes:
    """In the same order, from 0 and without gaps."""
    if codes.max() > 4 * len(codes):
        return np.unique(codes, return_inverse=True)[1]
    return np.asarray((np.cumsum(np.bincount(codes) > 0) - 1)[codes])


def _determines(factor: LevelCodes, other: NDArray[np.integer]) -> bool:
    """Whether the rows of each level have one value of the other."""
    values = np.zeros(factor.max() + 1, other.dtype)
    values[factor] = other
    return np.array_equal(values[factor], other)
