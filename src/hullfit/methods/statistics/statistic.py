"""What all the statistics share: from a request to `Bounds`, with values at the witnesses."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.methods.attained import AtWitnesses
from hullfit.methods.bounds import SIGNS, Bounds
from hullfit.methods.dummies import are_worth_it
from hullfit.methods.fast.forms import End
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.findings import undefined
from hullfit.methods.fit import require_least_squares, settings_of, source_of
from hullfit.methods.inner.witness import (
    PointProblem,
    Witness,
    solve_at_midpoints,
    solve_at_witnesses,
)
from hullfit.methods.quantity import Request
from hullfit.methods.statistics.extremes import Extreme, GapGoal
from hullfit.sources.blas import one_blas_thread

_NOISE = 1e-13


class FramedStatistic(ABC):
    """A `Quantity` that is a positive unit times a number in the frame, which has the float64
    range whatever the size of the data. The private methods all mean that number."""

    @abstractmethod
    def _unit(self, problem: FramedProblem) -> IntervalMatrix: ...

    @abstractmethod
    def _at(self, problem: FramedProblem, gram: Ball) -> IntervalMatrix:
        """Holds its value for every Gram matrix in the ball."""

    @abstractmethod
    def _near(self, problem: FramedProblem, gram: Floats) -> tuple[float, Floats]:
        """Its value and slope, in plain floating point."""

    @abstractmethod
    def _extremes(self, request: Request, goal: GapGoal) -> dict[int, Extreme]:
        """Those of the number and of its negative."""

    def _width(self, sign: int, bests: Mapping[int, float]) -> float:
        """What the tolerance of one end is a share of."""
        return sum(bests.values())

    @quiet
    def value(self, problem: FramedProblem, at: PointProblem) -> IntervalMatrix:
        return self._at(problem, at.gram) * self._unit(problem)

    @quiet
    def slope(self, problem: FramedProblem, gram: Floats) -> tuple[float, Floats]:
        (value, slope), unit = self._near(problem, gram), float(self._unit(problem).hi)
        return float(value * unit), slope * unit

    def bounds(self, request: Request) -> Bounds:
        """With random errors, those of the worst case."""
        request = for_statistics(request)
        if request.claim is None:
            return self.narrowed(request, partial(self.gap_for_tolerance, request))
        sign = SIGNS[request.claim.side]
        level = sign * float(IntervalMatrix(request.claim.level).lo)
        return self.narrowed(request, self.goal_of_levels(request, {sign: level}))

    def gap_for_tolerance(self, request: Request, sign: int, bests: Mapping[int, float]) -> float:
        return tolerated(request, self._width(sign, bests), bests[sign])

    def goal_of_levels(self, request: Request, levels: Mapping[int, float]) -> GapGoal:
        """To show that sign·value stays below the level of that sign, unless some end does not."""
        unit = np.float64(self._unit(request.problem).hi)

        def goal(sign: int, bests: Mapping[int, float]) -> float:
            rooms = {each: level / unit - bests[each] for each, level in levels.items()}
            is_open = all(room > _NOISE * abs(bests[each]) for each, room in rooms.items())
            return 0.98 * rooms.get(sign, 0.0) if is_open else 0.0

        return goal

    @quiet
    @one_blas_thread()
    def narrowed(self, request: Request, goal: GapGoal) -> Bounds:
        found = self._extremes(request, goal)
        problem = request.problem
        middle = floats(solve_at_midpoints(problem).gram.mid)
        slope = self._near(problem, middle)[1]
        witnesses = [found[sign].witness or vertex(problem, sign * slope) for sign in (-1, 1)]
        outer = IntervalMatrix([0.0 - found[-1].upper], [found[1].upper]) * self._unit(problem)
        values = [self.value(problem, at) for at in solve_at_witnesses(problem, witnesses)]
        return one_range(request, outer, witnesses, values, self.slope(problem, middle)[0])


def for_statistics(request: Request, question: str = "A statistic such as t() or r2()") -> Request:
    """With random errors at their worst, and any affordable dummies. An exact fit is refused."""
    require_least_squares(request.fit, question)
    request = request.worst_case
    return (
        request.in_full(question)
        if are_worth_it(source_of(request.fit), settings_of(request.fit))
        else request
    )


def require_narrower(
    statistic: FramedStatistic,
    request: Request,
    known: Bounds | None,
    widest: tuple[float, float],
    fault: str,
) -> None:
    """Bounds within the `widest` prove that no table gives 0/0. Without any, this is a refusal."""
    attempts = map(statistic.bounds, (request.rough, replace(request, claim=None)))
    for bounds in chain([] if known is None else [known], attempts):
        if widest[0] < bounds.lo[0] or bounds.hi[0] < widest[1]:
            return
    raise undefined(
        request,
        f"The claim may have no meaning for some table within the errors: {fault}, and that is not "
        "ruled out. Claim something of the coefficients or of sigma(), or state smaller errors.",
    )


def one_range(
    request: Request,
    outer: IntervalMatrix,
    witnesses: Sequence[Witness],
    values: Sequence[IntervalMatrix],
    estimate: float,
) -> Bounds:
    """From two witnesses in any order, and their values."""
    low, high = (1, 0) if values[0].lo > values[1].hi else (0, 1)
    tables = {End(0, -1): witnesses[low], End(0, 1): witnesses[high]}
    inner = values[low].reshape((1,)), values[high].reshape((1,))
    attained = AtWitnesses(request.problem, tables, *inner, np.array([estimate]))
    return Bounds(outer, request.interrupted, attained, request.tol)


def tolerated(request: Request, width: float, best: float) -> float:
    """The gap that one end of a range of this width may have."""
    share = 0.25 if request.problem.is_relaxed else 0.45
    return max(share * request.tol * width, _NOISE * abs(best), np.finfo(float).tiny)


def vertex(problem: FramedProblem, slope: Floats) -> Witness:
    """Gay's vertex, for a slope that is a product of two vectors, as all of ours are."""
    values, vectors = np.linalg.eigh(np.nan_to_num(slope, posinf=0, neginf=0))
    rising, falling = (
        vectors[:, k] * np.sqrt(max(s * values[k], 0)) for k, s in ((-1, 1), (0, -1))
    )
    matrix = problem.frame.matrix
    return Witness(matrix @ (rising + falling), matrix @ (rising - falling), 1)
