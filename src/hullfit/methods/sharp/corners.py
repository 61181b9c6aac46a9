"""The bound on one cell of solutions t.

For any w, a solution has Σᵢ (xᵢ·w)(zᵢ·β) = 0, so its value is at most

    φ(t, w) = value(t) + Σᵢ max over row i of (xᵢ·w)(zᵢ·β).

φ is convex in t, so over a box it peaks at a corner. It is convex in w too, and cutting planes
choose w.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.polygons import PeakSums
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.region import Region, corner_sides
from hullfit.methods.sharp import work
from hullfit.methods.sharp.tied_gains import TiedGains

_MOST_STEPS = 10
_AMBITION = 0.8
"""A step aims at this share of the descent that the cuts allow."""
_OVERSHOOT = 2.0
"""It aims no further than this many times the way down to the floor."""
_WORTH_A_STEP = 0.2
"""It is not taken unless it may go this share of that way."""
_LONGEST_STEP = 2.0
_NO_DISTANCE = 1e-5


class Cuts(NamedTuple):
    """Data that attain φ at some corners. Each gives φ(t, w) ≥ value + by_w·w for all w."""

    t: Floats
    value: Floats
    by_w: Floats
    eps: Floats


@dataclass(frozen=True)
class Trial:
    w: Floats
    peaks: PeakSums
    estimates: Floats
    gains: TiedGains | None = None


class Corners:
    """Everything about a box's corners that does not depend on w."""

    def __init__(self, region: Region, lo: Floats, hi: Floats) -> None:
        self.region = region
        self.t = np.where(corner_sides(len(lo)), hi, lo)
        self._beta = beta = np.column_stack([-self.t, np.ones(len(self.t))])
        self._r, self._c = beta @ region.center, region.directions.dot(beta)
        self._settled: Ball = beta @ region.settled[:, :-1]
        self.highest, self.lowest = _form_values(region, beta)

    def trial(self, w: Floats) -> Trial:
        region = self.region
        u, a = w @ region.center[:-1], region.directions.of_x.dot(w)
        ties, known = region.ties, self.highest.mid + self._settled.mid @ w
        sizes = region.sizes if ties is None else region.sizes * ties.is_free
        peaks = PeakSums(u, self._r, a, self._c, sizes)
        if ties is None:
            return Trial(w, peaks, known + peaks.estimate)
        gains = TiedGains(ties, u, self._r, a, self._c, region.sizes)
        return Trial(w, peaks, known + peaks.estimate + gains.estimate, gains)

    def bounds(self, trial: Trial) -> Ball:
        """At least φ at each corner."""
        return self.highest + self.normal_sums(trial)

    def normal_sums(self, trial: Trial) -> Ball:
        """At least φ less the value. No t at which that is negative is a solution."""
        sums = trial.peaks.bound() + self._settled @ trial.w
        return sums if trial.gains is None else sums + trial.gains.bound()

    def cuts(self, trial: Trial) -> Cuts:
        """From the highest corners."""
        sketch, w = self.region.sketch, trial.w
        top = np.argsort(-trial.estimates)[: len(w) + 3]
        eps = trial.peaks.polygons.highest_points(top)
        if (ties := self.region.ties) is not None and trial.gains is not None:
            eps = ties.at_entries(trial.gains.highest_points(top), eps)
        z = sketch.rows_at(eps)
        by_w = (z[:, :-1] @ (self._beta[top, None] @ z).mT)[..., 0] + self._settled.mid[top]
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
    best = trial = corners.trial(w)
    spent = work.corner_sums(region, len(corners.t))
    cuts, shares = None, np.ones(0)
    room = np.inf
    for step in range(_MOST_STEPS + 1):
        height = best.estimates.max()
        if not floor < height < np.inf or not np.isfinite(trial.estimates).all():
            break
        fresh = corners.cuts(trial)
        spent += work.corner_sums(region, 3 * len(fresh.t))
        cuts = fresh if cuts is None else Cuts(*map(np.concatenate, zip(cuts, fresh, strict=True)))
        levels, slopes = cuts.value + cuts.by_w @ best.w - height, cuts.by_w @ metric
        room, move = min(room, _OVERSHOOT * (height - floor)), None
        while move is None and room > _WORTH_A_STEP * (height - floor):
            move, shares = _shortest_step(levels + _AMBITION * room, slopes)
            if move is None:
                room = min(-(shares @ levels), _AMBITION * room)
        if move is None or step == _MOST_STEPS:
            break
        move = metric @ move
        longest = _LONGEST_STEP * max(float(np.linalg.norm(best.w)), usual_length)
        trial = corners.trial(best.w + move * min(1.0, longest / np.linalg.norm(move)))
        spent += work.corner_sums(region, len(corners.t))
        if trial.estimates.max() < height:
            best = trial
    shares = np.append(shares, np.zeros(0 if cuts is None else len(cuts.t) - len(shares)))
    return BestMultiplier(best, cuts, shares, spent)


def _shortest_step(levels: Floats, slopes: Floats) -> tuple[Floats | None, Floats]:
    """The shortest d with levels + slopes·d ≤ 0, and the shares of the cuts that bind.

    If there is no such d, the shares mix the slopes to zero. This is Lawson and Hanson's reduction
    of a least-distance problem to non-negative least squares.
    """
    from scipy.optimize import nnls

    slope_size, level_size = np.linalg.norm(slopes, axis=1).max(), levels.max()
    system = np.vstack([slopes.T / slope_size, levels / level_size])
    target = np.eye(len(system))[-1]
    try:
        shares, distance = nnls(system, target, maxiter=30 * len(levels))
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return None, np.eye(len(levels))[levels.argmax()]
    if not distance > _NO_DISTANCE:
        return None, shares / shares.sum()
    return -(system[:-1] @ shares) / distance**2 * (level_size / slope_size), shares / shares.sum()
