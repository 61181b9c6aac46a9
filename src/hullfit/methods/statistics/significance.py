"""The two-sided p value, which falls as |t| rises."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.methods.bounds import Bounds, attained_of
from hullfit.methods.fast.forms import End
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.witness import PointProblem, Witness, solve_at_witnesses
from hullfit.methods.quantity import Request
from hullfit.methods.statistics.extremes import GapGoal
from hullfit.methods.statistics.quantities import TStatistic
from hullfit.methods.statistics.statistic import for_statistics, one_range, tolerated
from hullfit.methods.statistics.student import near_critical_value, near_two_sided, two_sided
from hullfit.sources.blas import one_blas_thread


@dataclass(frozen=True)
class PValue:
    """For the hypothesis that the combination of `t`, with its constant, is 0."""

    t: TStatistic

    def value(self, problem: FramedProblem, at: PointProblem) -> IntervalMatrix:
        """The whole line, like t, where that may be 0/0."""
        t = self.t.value(problem, at)
        return t if t.lo == -np.inf and t.hi == np.inf else self._of(t)

    def slope(self, problem: FramedProblem, gram: Floats) -> tuple[float, Floats]:
        from scipy.special import betaln

        (t, slope), freedom = self.t.slope(problem, gram), self.t.freedom
        decay = -(freedom + 1) / 2 * np.log1p(t * t / freedom) - betaln(freedom / 2, 0.5)
        return near_two_sided(t, freedom), slope * (-2 * np.sign(t) * np.exp(decay) / freedom**0.5)

    @quiet
    @one_blas_thread()
    def bounds(self, request: Request) -> Bounds:
        """With random errors, those of the worst case."""
        request = for_statistics(request)
        t, problem = self.t.narrowed(request, self._goal(request)), request.problem
        low, high = (attained_of(t).witness(End(0, sign)) for sign in (-1, 1))
        far, near = (high, low) if t.inner_hi[0] > -t.inner_lo[0] else (low, high)
        if t.inner_lo[0] < 0 < t.inner_hi[0]:
            near = self._crossing(problem, low if t.estimate[0] > 0 else high)
        solved = solve_at_witnesses(problem, [far, near])
        values = [self._of(self.t.value(problem, at)) for at in solved]
        estimate = near_two_sided(t.estimate[0], self.t.freedom)
        return one_range(request, self._of(t.interval), [far, near], values, estimate)

    def require_value(self, request: Request, known: Bounds | None) -> None:
        if known is None or not (known.lo[0] > 0 or known.hi[0] < 1):
            self.t.require_value(request, None)

    def _of(self, t: IntervalMatrix) -> IntervalMatrix:
        p = two_sided(t, self.t.freedom)
        return IntervalMatrix(p.lo, p.hi, prec=t.prec)

    def _goal(self, request: Request) -> GapGoal:
        if request.claim is None:
            return partial(self._gap_for_tolerance, request)
        level = near_critical_value(
            float(min(max(request.claim.level, Fraction(0)), Fraction(1))), self.t.freedom
        )
        if request.claim.side == "lo":
            return self.t.goal_of_levels(request, {-1: level, 1: level})
        # Every t must be beyond the critical value, on the side where they mostly are.
        by_sign = {sign: self.t.goal_of_levels(request, {sign: -level}) for sign in (-1, 1)}
        return lambda sign, bests: by_sign[-1 if bests[1] > bests[-1] else 1](sign, bests)

    def _gap_for_tolerance(self, request: Request, sign: int, bests: Mapping[int, float]) -> float:
        """That for t, or less where p changes quickly."""
        freedom, root = self.t.freedom, self.t.freedom**0.5
        tails = {each: near_two_sided(best * root, freedom) for each, best in bests.items()}
        top = 1.0 if min(bests.values()) > 0 else max(tails.values())
        move = tolerated(request, top - min(tails.values()), 0.0)
        allowed = near_critical_value(tails[sign] - np.sign(bests[sign]) * move, freedom) / root
        gap = abs(allowed - abs(bests[sign]))
        own = self.t.gap_for_tolerance(request, sign, bests)
        return min(gap, own) if gap > 1e-13 * abs(bests[sign]) else own

    def _crossing(self, problem: FramedProblem, beyond: Witness) -> Witness:
        """A table with t near 0, on the way from the midpoints to one with the other sign."""
        from scipy.optimize import brentq

        tried: dict[float, float] = {}

        def value_at(share: float) -> float:
            [at] = solve_at_witnesses(problem, [_shrunk(beyond, share)])
            return tried.setdefault(share, self.t.form.slope(problem, floats(at.gram.mid))[0])

        with suppress(ValueError):  # The midpoints have t = 0, to within rounding.
            brentq(value_at, 0, 1, xtol=1e-5, maxiter=8, disp=False)
        return _shrunk(beyond, min(tried, key=lambda share: abs(tried[share])))


def _shrunk(witness: Witness, share: float) -> Witness:
    """Every error times a share between 0 and 1, which keeps any ties and counts."""
    scaled = {name: getattr(witness, name) * share for name in ("sign", "places", "values")}
    return replace(witness, **scaled)
