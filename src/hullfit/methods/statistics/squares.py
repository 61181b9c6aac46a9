"""One end of the residual sum of squares, or of its share in the total sum of squares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fast.region import Region
from hullfit.methods.quantity import Request
from hullfit.methods.statistics.cuts import Cut, Reduced, Slant, image, stacked
from hullfit.methods.statistics.extremes import Regions, extremes
from hullfit.methods.statistics.moments import least_of, quotient


class ResidualMaximum:
    """The greatest sign·√RSS. `residual` holds every RSS."""

    def __init__(self, residual: IntervalMatrix, problem: FramedProblem, sign: int) -> None:
        self._sign, self._least, self._floor = sign, least_of(problem), 1e-18 * float(residual.hi)
        self.first_upper = float((residual.sqrt() * sign).hi)

    def reduced(self, region: Region) -> Reduced:
        return Reduced(region, region.unknowns, self._least)

    def value(self, S: Floats) -> float:
        return self._sign * float(np.sqrt(max(S[0, 0], self._floor)))

    def tangent(self, S: Floats, beside: Slant | None = None) -> Slant:
        return Slant(np.ones(1), np.full(1, float(self._sign)), 2 * abs(self.value(S)))

    def upper(self, cuts: Sequence[Cut], best: float, known: float) -> float:
        for a, b, u in (cut.inequality(cut.bracket.upper) for cut in cuts):
            if (weight := b[0] * a[0]).signs() == self._sign:
                limit = u / weight
                root = limit.root_above() if self._sign > 0 else -limit.root_below()
                known = min(known, float(root.upper()))
        return known

    def next_cut(self, cuts: Sequence[Cut], level: float, S: Floats) -> Cut | None:
        return cuts[-1] if cuts[-1].is_live else None


class ShareMaximum:
    """The greatest sign·R², where R² = 1 − RSS/TSS and TSS is the RSS of the `baseline` columns.

    Each table is fitted in both ways at once, so that S is diag(RSS, TSS).
    """

    def __init__(
        self,
        residual: IntervalMatrix,
        total: IntervalMatrix,
        baseline: Ball,
        problem: FramedProblem,
        sign: int,
    ) -> None:
        self._sign, self._baseline, self._total = sign, baseline, total
        self._least = least_of(problem)
        self.first_upper = float((explained(residual, total) * sign).hi)

    def reduced(self, region: Region) -> Reduced:
        p, constants = region.unknowns, self._baseline.shape[1] - 1
        place = np.eye(p + constants + 2)
        full = region.times(place[[*range(p), -2]])
        plain = image(region, self._baseline @ place[[*range(p, p + constants), -1]])
        shortest = (self._baseline.T * self._baseline.T).sum().root_below().mid[:constants]
        return Reduced(stacked(full, plain), p + constants, self._least * shortest.min(initial=1))

    def value(self, S: Floats) -> float:
        return self._sign * float(1 - S[0, 0] / S[1, 1])

    def tangent(self, S: Floats, beside: Slant | None = None) -> Slant:
        root = np.sqrt(np.fmax(S[0, 0] / S[1, 1], 1e-18))
        a = np.array([1, root])
        return Slant(a, a * [-self._sign, self._sign], float(S[1, 1]))

    def upper(self, cuts: Sequence[Cut], best: float, known: float) -> float:
        """A cut says that α·RSS + β·TSS ≤ u, where α has the sign opposite to ours."""
        for a, b, u in (cut.inequality(cut.bracket.upper) for cut in cuts):
            alpha, beta = b[0] * a[0], b[1] * a[1]
            if alpha.signs() == -self._sign:
                most = float(quotient(IntervalMatrix(u), self._total).hi)
                known = min(known, float(((most - beta) / abs(alpha) + self._sign).upper()))
        return known

    def next_cut(self, cuts: Sequence[Cut], level: float, S: Floats) -> Cut | None:
        return cuts[-1] if cuts[-1].is_live else None


def narrowed_residual(
    residual: IntervalMatrix, sign: int, share: float, regions: Regions, request: Request
) -> IntervalMatrix:
    """With one end nearer the truth: the aim is for its root to be within this share of it."""
    least = 0.1 * float(residual.hi) ** 0.5

    def goal(sign: int, bests: Mapping[int, float]) -> float:
        return share * max(abs(bests[sign]), least)

    found = extremes(regions, partial(ResidualMaximum, residual), goal, request.allowance, [sign])
    roots = (IntervalMatrix(-np.inf, found[sign].upper) * sign).intersection(
        IntervalMatrix(0, np.inf)
    )
    return residual.intersection(roots**2)


def explained(residual: IntervalMatrix, total: IntervalMatrix) -> IntervalMatrix:
    """R². It is all of [0, 1] if both may be 0."""
    return (1 - quotient(residual, total)).intersection(IntervalMatrix(0, 1))
