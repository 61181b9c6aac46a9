"""The bound on one cell of solutions t.

For any w, a solution has Σᵢ (xᵢ·w)(zᵢ·β) = 0, so its value is at most

    φ(t, w) = value(t) + Σᵢ max over row i of (xᵢ·w)(zᵢ·β).

φ is convex in t, so over a box it peaks at a corner. It is convex in w too, and cutting planes
choose w.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.polygons import covered, highest_points, peak_sums
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.region import Region, beta_of, corner_sides
from hullfit.methods.sharp import work
from hullfit.methods.sharp.least_distance import shortest_step
from hullfit.methods.sharp.tied_gains import TiedGains

_MOST_STEPS = 10
_AMBITION = 0.8
"""A step aims at this share of the descent that the cuts allow."""
_OVERSHOOT = 2.0
"""It aims no further than this many times the way down to the floor."""
_WORTH_A_STEP = 0.2
"""It is not taken unless it may go this share of that way."""
_LONGEST_STEP = 2.0


class Cuts(NamedTuple):
    """Data that attain φ at some corners. Each gives φ(t, w) ≥ value + by_w·w for all w."""

    t: Floats
    value: Floats
    by_w: Floats
    eps: Floats


class Trial(NamedTuple):
    """Some multipliers, one in each row of every array, and about what they give at each corner."""

    w: Floats
    u: Floats
    a: Floats
    peaks: Floats
    estimates: Floats
    gains: list[TiedGains]


class Corners:
    """Everything about a box's corners that does not depend on w."""

    def __init__(self, region: Region, lo: Floats, hi: Floats) -> None:
        self.region, sketch, ties = region, region.sketch, region.ties
        self.t = np.where(corner_sides(len(lo)), hi, lo)
        self._beta = beta = beta_of(self.t)
        self._r, self._c = beta @ sketch.center, sketch.directions.dot(beta)
        self._sizes = region.sizes if ties is None else region.sizes * ties.is_free
        self._settled: Ball = region.settled_with_slack[:-1] @ beta.T
        self.highest, self.lowest = _form_values(region, beta)

    def trial(self, w: Floats) -> Trial:
        region, sketch = self.region, self.region.sketch
        u, a = w @ sketch.center[:-1], sketch.directions.of_x.dot(w)
        peaks = peak_sums(u, self._r, a, self._c, self._sizes, region.repays())
        estimates = self.highest.mid + w @ self._settled.mid + peaks
        if region.ties is None or not len(w):
            return Trial(w, u, a, peaks, estimates, [])
        (r, c), x, directions = self._residuals, region.center[:-1], region.directions.of_x
        gains = [TiedGains(region.ties, v @ x, r, directions.dot(v), c, region.sizes) for v in w]
        return Trial(w, u, a, peaks, estimates + [each.estimate for each in gains], gains)

    @cached_property
    def _residuals(self) -> tuple[Ball, Ball]:
        return self._beta @ self.region.center, self.region.directions.dot(self._beta)

    def bounds(self, trial: Trial) -> Ball:
        """At least φ at each corner."""
        return self.normal_sums(trial) + self.highest

    def normal_sums(self, trial: Trial) -> Ball:
        """At least φ less the value. No t at which that is negative is a solution."""
        sums: Ball = covered(trial.peaks, trial.w, self._beta) + trial.w @ self._settled
        return sums + Ball.join([g.bound()[None] for g in trial.gains]) if trial.gains else sums

    def cuts(self, trial: Trial) -> Cuts:
        """From the highest corners, for the first multiplier."""
        region, u, a = self.region, trial.u[0], trial.a[0]
        top = (-trial.estimates[0]).argsort()[: region.unknowns + 3]
        eps = highest_points(u, self._r[top], a, self._c[top], self._sizes, region.repays())
        if region.ties is not None:
            eps = region.ties.at_entries(trial.gains[0].highest_points(top), eps)
        z = region.sketch.rows_at(eps)
        by_w = (z[:, :-1] @ (self._beta[top, None] @ z).mT)[..., 0] + self._settled.mid.T[top]
        return Cuts(self.t[top], self.highest.mid[top], by_w, eps)


def _form_values(region: Region, beta: Floats) -> tuple[Ball, Ball]:
    """The greatest and the least value of the form, over its own errors, at each β."""
    values = beta @ region.form.T
    if len(region.form) == 1:
        return values[:, 0], values[:, 0]
    own = abs(values[:, 1:]).sum()
    return values[:, 0] + own, values[:, 0] - own


class BestMultiplier(NamedTuple):
    """The best w found, and the mixture of cuts that shows why no w does much better."""

    trial: Trial
    cuts: Cuts | None
    shares: Floats
    work: int


def choose_multiplier(
    corners: Corners, w: Floats, metric: Floats, usual_length: float, floor: float
) -> BestMultiplier:
    """A level bundle method. Each step is metric·d, with the shortest d that the cuts allow."""
    region = corners.region
    best = trial = corners.trial(w[None])
    spent = trial_work = work.corner_sums(region, len(corners.t))
    cuts, shares = None, np.ones(0)
    room = np.inf
    for step in range(_MOST_STEPS + 1):
        height = best.estimates.max()
        if not floor < height < np.inf or not np.isfinite(trial.estimates).all():
            break
        fresh = corners.cuts(trial)
        spent += work.cuts(region, len(fresh.t))
        cuts = fresh if cuts is None else Cuts(*map(np.concatenate, zip(cuts, fresh, strict=True)))
        levels, slopes = cuts.value + cuts.by_w @ best.w[0] - height, cuts.by_w @ metric
        room, move = min(room, _OVERSHOOT * (height - floor)), None
        while move is None and room > _WORTH_A_STEP * (height - floor):
            move, shares = shortest_step(levels + _AMBITION * room, slopes, region.repays())
            if move is None:
                room = min(-(shares @ levels), _AMBITION * room)
        if move is None or step == _MOST_STEPS:
            break
        move = metric @ move
        longest = _LONGEST_STEP * max(math.hypot(*best.w[0]), usual_length)
        trial = corners.trial(best.w + move * min(1.0, float(longest / np.sqrt(move @ move))))
        spent += trial_work
        if trial.estimates.max() < height:
            best = trial
    shares = np.append(shares, np.zeros(0 if cuts is None else len(cuts.t) - len(shares)))
    return BestMultiplier(best, cuts, shares, spent)
