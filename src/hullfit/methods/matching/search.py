"""Gauss-Newton steps toward a table whose quantities all lie in their windows, and its proof."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fit import settings_of
from hullfit.methods.inner.witness import PointProblem, Witness, midpoint, solve_at_witnesses
from hullfit.methods.matching.moves import Moves
from hullfit.methods.matching.steps import Aim, NewtonStep
from hullfit.methods.matching.window import Window
from hullfit.methods.quantity import Request
from hullfit.methods.sharp import work
from hullfit.sources.blas import one_blas_thread
from hullfit.sources.grid import STEP, in_steps
from hullfit.stages import stage

MOST_HELD = 40_000_000
"""The search holds a number for each uncertain entry and window. Beyond this it is not made."""
_UNREFINED_WORK = 3_000_000
_MOST_STEPS, _MOST_HALVINGS, _MOST_CHOICES_OF_OUTLIERS = 25, 4, 6
_FAR = 1e30
_MARGINS = (0.3, 0.02, 1e-4)
"""The shares of each window that the search keeps clear of its ends, one after another."""


@dataclass(frozen=True)
class Match:
    """The best table found.

    Attributes:
        values: for each window, an interval that holds its quantity there.
        is_proved: whether they are all within their windows.
        pull: if not, a combination of the quantities that the errors could not raise far enough.
        units: roughly how far the errors move each quantity.
    """

    witness: Witness
    solved: PointProblem
    values: list[IntervalMatrix]
    is_proved: bool
    pull: Floats
    units: Floats | float = 1.0


@quiet
@one_blas_thread()
@stage("searching for a table")
def match(request: Request, windows: Sequence[Window], start: Match | None = None) -> Match:
    """From the midpoint table, which `start` may hold already. No error may be random."""
    problem = request.problem
    start = start or match_at_midpoints(problem, windows)
    if start.is_proved or not is_searchable(problem, len(windows)):
        return start
    settings = settings_of(request.fit)
    most = _UNREFINED_WORK if settings.budget is None else int(settings.budget)
    allowance = request.allowance or Allowance({0.0: most}, settings.time_limit, settings.stop)
    return _Search(problem, windows, allowance).best(start)


@quiet
@one_blas_thread()
def match_at_midpoints(problem: FramedProblem, windows: Sequence[Window]) -> Match:
    return _proved(problem, windows, midpoint(problem), np.zeros(len(windows)))


def is_searchable(problem: FramedProblem, windows: int) -> bool:
    return 0 < problem.entries * (windows + 3) <= MOST_HELD


def _proved(
    problem: FramedProblem, windows: Sequence[Window], witness: Witness, pull: Floats
) -> Match:
    [solved] = solve_at_witnesses(problem, [witness])
    values = [window.quantity.value(problem, solved) for window in windows]
    is_proved = all(
        window.holds(value) or window.holds_exactly(value, problem, witness)
        for window, value in zip(windows, values, strict=True)
    )
    return Match(witness, solved, values, is_proved, pull)


class _Search:
    """Each quantity is measured by how far errors of length 1 can move it at the start."""

    def __init__(
        self, problem: FramedProblem, windows: Sequence[Window], allowance: Allowance
    ) -> None:
        self._problem, self._windows, self._allowance = problem, windows, allowance
        self._moves = Moves(problem)
        self._lo, self._hi = (
            np.array([_near(getattr(each, end)) for each in windows]) for end in ("lo", "hi")
        )
        self._units = np.ones(len(windows))

    def best(self, start: Match) -> Match:
        jacobian = self._jacobian(start)
        peaks = np.where(jacobian.any(axis=1), abs(jacobian).max(axis=1), 1)
        lengths = peaks * np.linalg.norm(jacobian / peaks[:, None], axis=1)
        self._units = np.where(lengths > 0, lengths, np.minimum(self._hi - self._lo, 1) + 1e-300)
        best, tried = start, list[Floats]()
        preferred = self._aim(start, jacobian, np.zeros(len(self._moves)), 0).shortest().move
        for _ in range(_MOST_CHOICES_OF_OUTLIERS):
            may_move = self._may_move(preferred)
            if any(np.array_equal(may_move, earlier) for earlier in tried):
                break
            tried.append(may_move)
            found = self._descent(start, may_move)
            best = min(found, best, key=lambda each: (not each.is_proved, self._miss(each, 0)))
            best = best if best.pull.any() else replace(best, pull=found.pull)
            if best.is_proved:
                break
            wanted = abs(found.pull @ jacobian)
            preferred = preferred / (abs(preferred).max() or 1) / 2 * may_move
            preferred = abs(preferred) + wanted / (wanted.max() or 1)
        return replace(best, units=self._units)

    def _may_move(self, preferred: Floats) -> Floats:
        """1 for each error, but for the outliers that their counts leave no room for."""
        free, keys = self._moves.free, self._moves.keys
        allowed = self._problem.source.errors.feasible(
            keys, np.ones(len(keys)), abs(preferred[free:])
        )
        return np.append(np.ones(free), allowed)

    def _descent(self, current: Match, may_move: Floats) -> Match:
        vector, margins = np.zeros(len(may_move)), list(_MARGINS)
        cost = work.trial_witness(self._problem.entries) + 400 * len(self._windows)
        for _ in range(_MOST_STEPS):
            if not (margins and self._allowance.spend(2 * cost)):
                break
            aim = self._aim(current, self._jacobian(current), vector, margins[0], may_move)
            step, miss = self._step(aim), self._miss(current, margins[0])
            pull = step.pull / self._units
            current = replace(current, pull=pull)
            for size in 0.5 ** np.arange(_MOST_HALVINGS):
                moved = in_steps(vector + size * step.move) * may_move
                if np.array_equal(moved, vector) or not self._allowance.spend(cost):
                    break
                trial = _proved(self._problem, self._windows, self._moves.witness(moved), pull)
                if trial.is_proved:
                    return trial
                if self._miss(trial, margins[0]) < miss:
                    current, vector = trial, moved
                    break
            if not self._miss(current, margins[0]) < 0.98 * miss:
                margins.pop(0)
        return current

    def _step(self, aim: Aim) -> NewtonStep:
        """The grid matters once a miss is no larger than rounding to it would make."""
        miss = np.maximum(aim.low, -aim.high).max()
        is_close = miss < 100 * STEP and (aim.high - aim.low).min() < 10 * STEP
        return aim.on_grid() if is_close else aim.shortest()

    def _aim(
        self, at: Match, jacobian: Floats, vector: Floats, margin: float, may_move: Floats | int = 1
    ) -> Aim:
        low, high = self._room(at, margin)
        scaled = jacobian / self._units[:, None]
        return Aim(scaled, low, high, -may_move - vector, may_move - vector, self._allowance)

    def _room(self, at: Match, margin: float) -> tuple[Floats, Floats]:
        """How much each quantity must change at least, and may at most."""
        values = np.array([value.mid if value.width < np.inf else np.nan for value in at.values])
        clear = margin * np.minimum((self._hi - self._lo) / self._units, 1)
        low, high = ((end - values) / self._units for end in (self._lo, self._hi))
        low, high = np.nan_to_num(low + clear, nan=-_FAR), np.nan_to_num(high - clear, nan=_FAR)
        return low.clip(-_FAR, _FAR), high.clip(-_FAR, _FAR)

    def _miss(self, at: Match, margin: float) -> float:
        if not all(value.width < np.inf for value in at.values):
            return math.inf
        low, high = self._room(at, margin)
        return float(np.linalg.norm(np.maximum(np.maximum(low, -high), 0)))

    def _jacobian(self, at: Match) -> Floats:
        gram = floats(at.solved.gram.mid)
        slopes = [window.quantity.slope(self._problem, gram)[1] for window in self._windows]
        return np.nan_to_num(self._moves.jacobian(at.witness, slopes), posinf=0, neginf=0)


def _near(end: Fraction | float) -> float:
    return float(min(max(end, -1e308), 1e308))
