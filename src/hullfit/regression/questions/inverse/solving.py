"""The values of a predictor that can give each reading.

On a monotonic stretch, an end of that range is where an end of the miss's range crosses 0. Floating
point looks for the crossing, and each trial concludes by one step of the interval Newton method.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.directed import Ends
from hullfit.arithmetic.rounding.numbers import Array, Floats, floats
from hullfit.methods.bounds import Bounds, inner_ends
from hullfit.methods.fit import Fit
from hullfit.methods.joining import Borrowed
from hullfit.methods.quantity import Request
from hullfit.regression.questions.inverse import wording
from hullfit.regression.questions.inverse.bounds import InverseBounds
from hullfit.regression.questions.inverse.branch import Branch, turned
from hullfit.regression.questions.inverse.readings import Readings
from hullfit.stages import stage
from hullfit.tables.columns.selection import Positions

Steepness: TypeAlias = tuple[Floats, Floats]
Probe: TypeAlias = Callable[[Positions, Floats, Steepness], tuple[Floats, NDArray[np.bool_]]]
"""For some searches at their x: values that rise with x, and whether each search may end."""

_ROUGH_TRIALS, _SHARP_TRIALS = 60, 10
_SLIVER = 2.0**-60
"""This share of the fitted range may be left out at an end, as √x and x² need at 0."""


@quiet
@stage("inverting the readings")
def invert(fit: Fit, readings: Readings) -> InverseBounds:
    """Random errors are taken at their worst, since the trials depend on the data."""
    request = Request.of(fit, 4 * readings.count).worst_case
    branch, (first, last) = Branch(request, readings), readings.fitted
    branch.cover()
    is_faulty = branch.signs == 0
    if not readings.is_chosen:
        for side, end in ((-1, first), (1, last)):
            sliver = _SLIVER * (last - first) + 16 * np.spacing(abs(end))
            is_faulty |= side * (end - branch.edges[side]) > sliver
    if is_faulty.any():
        raise wording.refusal(request, readings, branch, int(is_faulty.argmax()))

    found = _Ends(request, readings, branch)
    if (forms := readings.table_slopes) is not None:
        # A miss that runs against the table's meets the curve only after a turn or a pole.
        lo, hi = map(floats, ends(found.interval()))
        is_unsure = readings.is_chosen | (lo < first) | (hi > last)
        found.give_up(is_unsure & (branch.signs[readings.curves] != _common_sign(request, forms)))
    attained = found.attained()
    given = found.interval(), request.interrupted, attained, request.tol
    scope = wording.scope(readings, branch, fit)
    return InverseBounds(*given, _variable=readings.variable, _fitted=(first, last), _scope=scope)


def _common_sign(request: Request, forms: Floats) -> int:
    """That of all these forms at the midpoint table, or else 0. It is not proved."""
    coefficients = request.rough.linear(np.eye(len(forms) - 1)).estimate
    signs = np.unique(np.sign(np.nan_to_num(coefficients @ forms[:-1] - forms[-1])))
    return int(signs[0]) if len(signs) == 1 else 0


class _Trial(NamedTuple):
    """The misses of some ends, each at its x, and the least slope there."""

    these: Positions
    x: Floats
    misses: Bounds
    least: Floats


class _Ends:
    """The searches for all the low ends, then all the high ends.

    Each is treated as a high end: its x and its bounds are multiplied by its side.
    """

    def __init__(self, request: Request, readings: Readings, branch: Branch) -> None:
        self._request, self._readings, self._branch = request, readings, branch
        count, self._prec = readings.count, readings.rows.source.numbers.prec
        self._rows, self._sides = np.tile(np.arange(count), 2), np.repeat([-1, 1], count)
        self._curves = readings.curves[self._rows]
        self._signs = branch.signs[self._curves]
        self._turns = self._sides * self._signs  # Each miss times this rises.
        self._outer = np.full(2 * count, np.inf, float if self._prec is None else object)
        self._nearness = np.full(2 * count, np.inf)  # Of each miss to 0, at the last sharp trial.
        self._trials: list[_Trial] = []
        self._best = np.zeros(2 * count, int)  # The trial that gives each end its witness.

        self._has_estimate = np.zeros(count, bool)
        middle = self._search(np.full(count, readings.start), self._estimate, refines=False)
        self._estimates = np.where(self._has_estimate, middle, np.nan)
        middle = middle[self._rows]
        rough = self._search(middle, partial(self._try, False), refines=False)
        starts = np.where(self._outer < np.inf, rough, middle)
        self._search(starts, partial(self._try, True), refines=True)

    def interval(self) -> IntervalMatrix:
        low, high = np.split(self._outer, 2)
        return from_ends(-low, high, self._prec)

    def give_up(self, readings: NDArray[np.bool_]) -> None:
        """Leaves these unbounded, with no estimate and no witness."""
        self._outer[readings[self._rows]], self._estimates[readings] = np.inf, np.nan

    def attained(self) -> Borrowed:
        inner, lenders = np.full_like(self._outer, -np.inf), {}
        for number, (these, x, misses, least) in enumerate(self._trials):
            # A witness has a root at all only if an outer bound lies beyond it.
            wanted = np.flatnonzero((self._best[these] == number) & (self._outer[these] < np.inf))
            if not len(wanted):
                continue
            turns = self._turns[these]
            lowest = turned(turns, ends(misses.interval))[0][wanted]
            reached = turned(turns, inner_ends(misses))[0][wanted]
            length = abs(floats(reached)) / least[wanted]
            points, _ = self._step(these[wanted], x[wanted], (lowest, reached), length, True)
            inner[these[wanted]] = points[1]
            for k, end in zip(wanted.tolist(), these[wanted], strict=True):
                lenders[int(self._rows[end]), int(self._sides[end])] = misses, (k, -int(turns[k]))
        (low, high), (lo, hi) = np.split(inner, 2), ends(self.interval())
        lows, highs = from_ends(lo, -low, self._prec), from_ends(high, hi, self._prec)
        return Borrowed(lenders, lows, highs, self._estimates)

    def _search(self, start: Floats, measure: Probe, refines: bool) -> Floats:
        """Secant steps toward the x where each value is 0, or bisection. It proves nothing."""
        x, these = start.copy(), np.arange(len(start))
        below, above = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        last_x, last_value = np.full((2, len(x)), np.nan)
        for _ in range(_SHARP_TRIALS if refines else _ROUGH_TRIALS):
            at, curves = x[these], self._curves[these]
            steepness = least, most = self._branch.steepness(curves, at, at, refines)
            value, is_done = measure(these, at, steepness)
            below[these[value < 0]], above[these[value > 0]] = at[value < 0], at[value > 0]
            slope = (value - last_value[these]) / (at - last_x[these])
            slope = np.where(slope > 0, np.clip(slope, least, most), least / 2 + most / 2)
            guess, middle = at - value / slope, below[these] / 2 + above[these] / 2
            is_wild = ~((below[these] <= guess) & (guess <= above[these]))
            is_slow = 2 * abs(guess - at) > abs(at - last_x[these])
            guess = np.where((is_wild | is_slow) & np.isfinite(middle), middle, guess)
            last_x[these], last_value[these] = at, value
            x[these] = self._branch.reach(curves, np.where(np.isfinite(guess), guess, at))
            these = these[~is_done & (x[these] != at)]
            if not len(these) or (refines and self._request.interrupted):
                break
        return x

    def _estimate(self, rows: Positions, x: Floats, steepness: Steepness) -> tuple[Floats, Array]:
        misses = self._request.rough.linear(self._readings.misses(rows, x))
        step = (abs(misses.estimate) - misses.interval.width * 1e-6) / steepness[0]
        self._has_estimate[rows] = step <= 1e-9 * (abs(x) + np.ptp(self._readings.fitted))
        return self._signs[rows] * misses.estimate, step <= 4 * np.spacing(abs(x))

    def _try(
        self, refines: bool, these: Positions, x: Floats, steepness: Steepness
    ) -> tuple[Floats, Array]:
        """Narrows the outer bounds of these ends by a trial at x."""
        # A gap in the miss counts for more where the curve is flat.
        tol = self._request.tol * 0.7 * float(np.clip(np.median(np.divide(*steepness)), 0.1, 1))
        forms = self._readings.misses(self._rows[these], x)
        with (self._request if refines else self._request.rough).portion(2) as request:
            misses = replace(request, tol=tol).linear(forms)
        values = turned(self._turns[these], ends(misses.interval))
        lowest = floats(values[0])
        length = abs(lowest) / steepness[0]
        (outer, _), (least, most) = self._step(these, x, values, length, refines)
        gain = floats(self._outer[these] - outer)
        self._outer[these] = np.minimum(self._outer[these], outer)

        # Another trial can only win back what is lost by being off the crossing.
        enough = misses.interval.width / most * max(tol, 1e-6) / 8
        is_done = abs(lowest) * (1 / least - 1 / most) <= enough
        if refines:
            self._best[these[gain > 0]] = len(self._trials)
            self._trials.append(_Trial(these, x, misses, steepness[0]))
            # With little work left the bounds are too coarse to get any nearer.
            is_done |= (gain <= enough) & (2 * abs(lowest) > self._nearness[these])
            self._nearness[these] = abs(lowest)
        return self._sides[these] * lowest, is_done & (outer < np.inf)

    def _step(
        self, these: Positions, x: Floats, values: Ends, length: Floats, refines: bool
    ) -> tuple[Ends, Steepness]:
        """`newton_step` in a window of the stretch that has room for about this length."""
        sides, curves = self._sides[these], self._curves[these]
        radius = 2 * length + 4 * np.spacing(abs(x))
        lo, hi = (self._branch.reach(curves, x + side * radius) for side in (-1, 1))
        lo, hi = np.nan_to_num(np.fmin(lo, x)), np.nan_to_num(np.fmax(hi, x))
        steepness = self._branch.steepness(curves, lo, hi, refines)
        window = sides * x, *turned(sides, (lo, hi))
        return newton_step(window, values, steepness, self._prec), steepness


def newton_step(
    window: Sequence[Floats], values: Ends, steepness: Steepness, prec: int | None
) -> Ends:
    """For rising curves, a point where all are at least 0, and one where all are at most 0.

    The `window` is (t, p, q), with p ≤ t ≤ q. The curves are within the `values` at t, and their
    slopes within the `steepness` from p to q. A point that is not found there is infinite.
    """
    t, p, q = window
    step = from_ends(*values, prec) / from_ends(*steepness, prec)
    below, above = ends(from_ends(t, t, prec) - step)
    return (
        np.where(above <= q, np.maximum(above, p), np.inf),
        np.where(below >= p, np.minimum(below, q), -np.inf),
    )
