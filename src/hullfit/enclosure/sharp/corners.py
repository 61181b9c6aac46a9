"""The bound on one cell of solutions t.

For any w, a solution has Σᵢ (xᵢ·w)(zᵢ·β) = 0, so its value is at most

    φ(t, w) = value(t) + Σᵢ max over row i of (xᵢ·w)(zᵢ·β).

φ is convex in t, so over a box it peaks at a corner. It is convex in w too, and cutting planes
choose w.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.enclosure.region import Region
from hullfit.enclosure.sharp import work
from hullfit.intervals.ball import Ball
from hullfit.intervals.numbers import Floats
from hullfit.intervals.polygons import PeakSums

_MOST_STEPS = 8
_STRETCHES = (1, 8, 64)
_WORTH_A_STEP = 0.1
"""Another step must promise this share of the way down to the floor."""


@cache
def corner_sides(dimensions: int) -> NDArray[np.bool_]:
    """(corners, dimensions): whether each corner is at the top of each axis."""
    return (np.arange(1 << dimensions)[:, None] >> np.arange(dimensions) & 1).astype(bool)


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


class Corners:
    """Everything about a box's corners that does not depend on w."""

    def __init__(self, region: Region, lo: Floats, hi: Floats) -> None:
        self.region = region
        self.t = np.where(corner_sides(len(lo)), hi, lo)
        self._beta = beta = np.column_stack([-self.t, np.ones(len(self.t))])
        self._r, self._c = beta @ region.center, region.directions.dot(beta)
        self._settled = beta @ region.settled[:, :-1]
        self.highest, self.lowest = form_values(region, beta)

    def trial(self, w: Floats) -> Trial:
        region = self.region
        u, a = w @ region.center[:-1], region.directions.of_x.dot(w)
        peaks = PeakSums(u, self._r, a, self._c, region.sizes)
        return Trial(w, peaks, self.highest.mid + self._settled.mid @ w + peaks.estimate)

    def bounds(self, trial: Trial) -> Ball:
        """At least φ at each corner."""
        return self.highest + self._settled @ trial.w + trial.peaks.bound()

    def cuts(self, trial: Trial) -> Cuts:
        """From the highest corners."""
        sketch, w = self.region.sketch, trial.w
        top = np.argsort(-trial.estimates)[: len(w) + 3]
        eps = trial.peaks.polygons.highest_points(top)
        z = sketch.rows_at(eps)
        by_w = (z[:, :-1] @ (self._beta[top, None] @ z).mT)[..., 0] + self._settled.mid[top]
        return Cuts(self.t[top], self.highest.mid[top], by_w, eps)


def form_values(region: Region, beta: Floats) -> tuple[Ball, Ball]:
    """The greatest and the least value of the form, over its own errors, at each β."""
    values = beta @ region.form.T
    if len(region.form) == 1:
        return values[:, 0], values[:, 0]
    own = abs(values[:, 1:]).sum()
    return values[:, 0] + own, values[:, 0] - own


class Choice(NamedTuple):
    """The best w found, and the mixture of cuts that shows why no w does much better."""

    trial: Trial
    stride: float
    cuts: Cuts | None
    shares: Floats
    work: int


def choose_multiplier(
    corners: Corners, w: Floats, metric: Floats, stride: float, floor: float
) -> Choice:
    """A proximal bundle method. Steps are metric·d, and cost ‖d‖²/2 over the stride."""
    region = corners.region
    best = trial = corners.trial(w)
    spent = work.corner_sums(region, len(corners.t))
    cuts, shares = None, np.ones(0)
    for step in range(_MOST_STEPS + 1):
        height = best.estimates.max()
        if not floor < height < np.inf or not np.isfinite(trial.estimates).all():
            break
        fresh = corners.cuts(trial)
        spent += work.corner_sums(region, 3 * len(fresh.t))
        cuts = fresh if cuts is None else Cuts(*map(np.concatenate, zip(cuts, fresh, strict=True)))
        worth = _WORTH_A_STEP * (height - floor)
        levels = cuts.value + cuts.by_w @ best.w - height
        # A step that promises little may only be too short.
        for stretch in _STRETCHES:
            scaled = metric * np.sqrt(stretch * stride * np.linalg.norm(best.w))
            move, shares = _proximal_step(levels, cuts.by_w @ scaled)
            w = best.w + scaled @ move
            promise = height - (cuts.value + cuts.by_w @ w).max()
            if promise > worth:
                stride *= stretch
                break
        if step == _MOST_STEPS or not promise > worth:
            break
        trial = corners.trial(w)
        spent += work.corner_sums(region, len(corners.t))
        gain = height - trial.estimates.max()
        if gain > 0:
            best = trial
        stride *= 3 if gain > 0.7 * promise else 1 if gain > 0 else 0.5
    return Choice(best, stride, cuts, shares, spent)


def _proximal_step(levels: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """Nearly the d that minimises max(levels + slopes·d) + ‖d‖²/2, and the active cuts' shares.

    A heavy row holds the dual's shares to a sum near 1, which makes it non-negative least squares.
    """
    from scipy.optimize import nnls

    size = np.linalg.norm(slopes, axis=1).max()
    heavy = 10.0
    system = np.vstack([slopes.T / size, heavy - levels / (heavy * size**2)])
    target = np.append(np.zeros(slopes.shape[1]), heavy)
    try:
        shares = nnls(system, target, maxiter=30 * len(levels))[0]
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        shares = (levels == levels.max()) * 1.0
    shares = shares / shares.sum()
    return -(shares @ slopes), shares
