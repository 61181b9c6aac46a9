"""se, t, p, sigma and R² as quantities: their ranges over all the tables, and their value at one.

`freedom` is the number of residual degrees of freedom, which is at least 1.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.error_parts import FREE
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, scaled
from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.methods.bounds import Bounds
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fit import problem_of
from hullfit.methods.linear import Linear
from hullfit.methods.quantity import Request
from hullfit.methods.statistics import moments, totals
from hullfit.methods.statistics.extremes import Extreme, GapGoal, Regions, extremes
from hullfit.methods.statistics.plane import Measure, PlaneMaximum
from hullfit.methods.statistics.squares import (
    ResidualMaximum,
    ShareMaximum,
    explained,
    narrowed_residual,
)
from hullfit.methods.statistics.statistic import FramedStatistic, for_statistics, require_narrower

STANDARD_ERROR = Measure(0, IntervalMatrix(1))
T_RATIO = Measure(1, IntervalMatrix(0), is_ratio=True)

_CRUDE = 0.02
_BASELINES: WeakKeyDictionary[FramedProblem, dict[tuple[int, ...], Ball]] = WeakKeyDictionary()
"""A search asks for the same columns at every step."""


@dataclass(frozen=True)
class StandardError(FramedStatistic):
    """Of a linear combination of the coefficients."""

    form: Linear
    freedom: int

    _measure = STANDARD_ERROR

    def _forms(self, problem: FramedProblem) -> Forms:
        """With the constant as part of the value at the frame's origin."""
        forms, numbers = self.form.framed(problem), problem.numbers
        constant = Ball.of(self.form.constant, numbers).scaled(-forms.exponents[0])
        last = np.eye(len(problem.frame.matrix))[-1]
        return (
            replace(forms, center=forms.center + constant * last) if self.form.constant else forms
        )

    def _unit(self, problem: FramedProblem) -> IntervalMatrix:
        return _per_freedom(problem, self.freedom, self.form.framed(problem).exponents[0])

    def _at(self, problem: FramedProblem, gram: Ball) -> IntervalMatrix:
        return self._measure.range(moments.at_table(gram, self._forms(problem).whole).take(0))

    def _near(self, problem: FramedProblem, gram: Floats) -> tuple[float, Floats]:
        return self._measure.slope(gram, self._forms(problem).center.in_float64().mid[0])

    def _extremes(self, request: Request, goal: GapGoal) -> dict[int, Extreme]:
        problem = problem_of(request.fit)
        first = moments.over_errors(problem, self._forms(problem)).take(0)
        regions = Regions(problem)
        # Near s = 0 the circles of cuts are small, so a line that goes there would need many.
        if request.allowance and first.residual.lo < _CRUDE * first.residual.hi:
            with request.portion(3) as part:
                first = first._replace(
                    residual=narrowed_residual(first.residual, -1, 0.2, regions, part)
                )

        def maximum(own: FramedProblem, sign: int) -> PlaneMaximum:
            measure = self._measure if sign > 0 else self._measure.negated()
            return PlaneMaximum(own, self._forms(own), first, measure)

        return extremes(regions, maximum, goal, request.allowance)


@dataclass(frozen=True)
class TStatistic(StandardError):
    """The combination, with its constant, over its standard error."""

    _measure = T_RATIO

    def require_value(self, request: Request, known: Bounds | None) -> None:
        fault = "t() and p() are 0/0 if there is no residual and the value tested is 0"
        require_narrower(self, request, known, (-np.inf, np.inf), fault)

    def _forms(self, problem: FramedProblem) -> Forms:
        """An error that only rescales the form, as a gain does, leaves t as it is."""
        forms = super()._forms(problem)
        center, errors = forms.center[0], forms.errors[0]
        along = floats(errors.mid[:, :-1] @ center.mid[:-1] / (center.mid[:-1] @ center.mid[:-1]))
        least = 1 - abs(Ball(along, None, problem.numbers)).sum()
        if not least.lower() > 0:
            return forms
        across = (errors - center * along[:, None]) / least
        return replace(forms, errors=across[None], keys=np.full(forms.keys.shape, FREE))

    def _unit(self, problem: FramedProblem) -> IntervalMatrix:
        return IntervalMatrix(self.freedom, prec=problem.numbers.prec).sqrt()

    def _width(self, sign: int, bests: Mapping[int, float]) -> float:
        """One end may run off to infinity, and the other should be sharp all the same."""
        return min(sum(bests.values()), 10 * (abs(bests[sign]) + self.freedom**-0.5))


@dataclass(frozen=True)
class Sigma(FramedStatistic):
    """The residual standard deviation."""

    freedom: int

    def _unit(self, problem: FramedProblem) -> IntervalMatrix:
        return _per_freedom(problem, self.freedom, problem.frame.exponents[-1])

    def _at(self, problem: FramedProblem, gram: Ball) -> IntervalMatrix:
        return _residual_at(gram).sqrt()

    def _near(self, problem: FramedProblem, gram: Floats) -> tuple[float, Floats]:
        residual, slope = _near_residual(gram, np.eye(len(gram)))
        return np.sqrt(residual), slope / (2 * np.sqrt(residual))

    def _extremes(self, request: Request, goal: GapGoal) -> dict[int, Extreme]:
        problem = problem_of(request.fit)
        return extremes(
            Regions(problem), partial(ResidualMaximum, _residual(problem)), goal, request.allowance
        )


@dataclass(frozen=True)
class RSquared(FramedStatistic):
    """`constant` has the exact columns that add up to a constant. Without any, R² is uncentred."""

    constant: tuple[int, ...]

    def bounds(self, request: Request) -> Bounds:
        """The total sum of squares needs the rows as they were before any demeaning."""
        return super().bounds(for_statistics(request).in_full("r2()"))

    @quiet
    def require_value(self, request: Request, known: Bounds | None) -> None:
        request = for_statistics(request).in_full("r2()")
        if not self._total(problem_of(request.fit))[1].lo > 0:
            require_narrower(self, request, known, (0, 1), "r2() is 0/0 for a constant response")

    def _unit(self, problem: FramedProblem) -> IntervalMatrix:
        return IntervalMatrix(1, prec=problem.numbers.prec)

    def _baseline(self, problem: FramedProblem) -> Ball:
        known = _BASELINES.setdefault(problem.undeflated, {})
        if self.constant not in known:
            known[self.constant] = totals.baseline(problem, self.constant)
        return known[self.constant]

    def _total(self, problem: FramedProblem) -> tuple[Regions, IntervalMatrix]:
        """The tables in a frame that keeps the total sum of squares, and the first bounds on it."""
        kept = totals.keeping_total(problem, self.constant)
        return Regions(kept), totals.total_over_errors(kept, self._baseline(problem))

    def _at(self, problem: FramedProblem, gram: Ball) -> IntervalMatrix:
        """The whole line where it may be 0/0."""
        total = totals.total_at(gram, self._baseline(problem))
        if not total.lo > 0:
            return IntervalMatrix(-np.inf, np.inf)
        return explained(_residual_at(gram), total)

    def _near(self, problem: FramedProblem, gram: Floats) -> tuple[float, Floats]:
        residual, of_residual = _near_residual(gram, np.eye(len(gram)))
        total, of_total = _near_residual(gram, self._baseline(problem).mid)
        return 1 - residual / total, (of_total * (residual / total) - of_residual) / total

    def _extremes(self, request: Request, goal: GapGoal) -> dict[int, Extreme]:
        problem = problem_of(request.fit)
        residual, baseline = _residual(problem), self._baseline(problem)
        regions, total = self._total(problem)
        if len(self.constant) == 1 == len(problem.frame.triangle) and total.lo > 0:
            return dict.fromkeys((-1, 1), Extreme(0.0, None))
        found = extremes(
            regions, partial(ShareMaximum, residual, total, baseline), goal, request.allowance
        )
        if request.allowance is None or not all(np.isfinite(each.best) for each in found.values()):
            return found

        # The copies of y's errors keep cells away. RSS alone has none, and may do better.
        bests = {sign: each.best for sign, each in found.items()}
        for sign, (upper, witness, best) in list(found.items()):
            unexplained, gap = np.float64(abs(best - sign)), goal(sign, bests)
            loss = float(unexplained * (total.hi - total.lo) / total.hi / 2)
            if gap > 0 and upper - best > max(gap, 2 * loss):
                share = max(gap, loss) / unexplained / 4
                better = narrowed_residual(residual, -sign, share, regions, request)
                bound = float((explained(better, total) * sign).hi)
                found[sign] = Extreme(min(upper, bound), witness, best)
        return found


def _per_freedom(problem: FramedProblem, freedom: int, exponent: int) -> IntervalMatrix:
    """2^exponent/√freedom: from the root of a sum of squares in the frame to the user's units."""
    return scaled(1 / IntervalMatrix(freedom, prec=problem.numbers.prec).sqrt(), exponent)


def _residual(problem: FramedProblem) -> IntervalMatrix:
    nothing = Linear((Fraction(0),) * len(problem.frame.triangle))
    return moments.over_errors(problem, nothing.framed(problem)).residual


def _residual_at(gram: Ball) -> IntervalMatrix:
    return moments.at_table(gram, Ball(np.zeros((1, len(gram))))).residual


def _near_residual(gram: Floats, columns: Floats) -> tuple[float, Floats]:
    """The RSS of the last of some columns on the others, and its slope."""
    small = columns.T @ gram @ columns
    beta = columns @ moments.near_solutions(small, small[:0])[1]
    return np.float64(abs(beta @ gram @ beta)), np.outer(beta, beta)
