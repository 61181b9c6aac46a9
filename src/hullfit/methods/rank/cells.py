"""A lower bound on ‖XZt‖ / ‖t‖ by subdividing the directions t.

For any λ, ‖XZt‖·‖λ‖ ≥ ψ(t) = Σᵢ λᵢ(x°ᵢ·t) − |λᵢ|·spreadᵢ(t). ψ is concave, so over a cell the ratio
ψ(t)/‖t‖ is least at a corner. The cells cover the faces tⱼ = 1 of a cube, and each has its own λ.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.spectral import largest_eigenvalue
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.region import BallOrMid, corner_sides
from hullfit.methods.rank.design import Design

GOOD_SHARE = 0.5
"""Subdividing ends when σ is this share of the least value seen."""

_MOST_UNKNOWNS = 12
_BATCH_ENTRIES, _MOST_AT_ONCE = 1 << 19, 64
_STEPS = 5
_SINGULAR = 1e-7


class Subdivision(NamedTuple):
    """A proved σ ≥ 0, and the t with the least value seen."""

    least: float
    weakest: Floats


class _Cells(NamedTuple):
    """Each field has a row for each cell. λ is the residuals at `anchor`."""

    lo: Floats
    hi: Floats
    anchor: Floats
    bound: Floats
    axis: Floats

    def take(self, which: BallOrMid) -> _Cells:
        return _Cells(*(field[which] for field in self))


def least_by_cells(design: Design, lowest: float, allowance: Allowance) -> Subdivision | None:
    """`lowest` is the least value known of ‖XZt‖/‖t‖. None if the problem is too large."""
    p = design.unknowns
    if p > _MOST_UNKNOWNS:
        return None
    entries = design.cost + (np.prod(design.directions.values.shape) + p * p) * 2.0**p
    cell_work = design.cost / 30 + entries / 60
    if not allowance.spend(p * cell_work):
        return None
    axes = design.sketch.weak_axes()
    turned, batch = design.times(axes), int(np.clip(_BATCH_ENTRIES // entries, 1, _MOST_AT_ONCE))
    sketch, faces = turned.sketch, np.eye(p)

    cells = fresh = _examine(sketch, 2 * faces - 1, np.ones((p, p)), faces)
    weakest = faces[0]
    while True:
        values = _values(sketch, fresh.anchor)
        if values.min() < lowest:
            lowest, weakest = float(values.min()), fresh.anchor[values.argmin()]
        worst = np.argsort(cells.bound)[:batch]
        worst = worst[cells.bound[worst] < GOOD_SHARE * lowest]
        work = 2000 + 2 * len(worst) * cell_work + len(cells.lo) / 10
        if not (len(worst) and lowest > _SINGULAR and allowance.spend(work)):
            break
        fresh = _examine(sketch, *_halves(cells.take(worst)))
        kept = cells.take(np.setdiff1d(np.arange(len(cells.lo)), worst, assume_unique=True))
        cells = _Cells(*map(np.concatenate, zip(kept, fresh, strict=True)))

    if not cells.bound.min() > 0:
        return Subdivision(0.0, axes @ weakest)
    batches = (cells.take(slice(k, k + batch)) for k in range(0, len(cells.lo), batch))
    least = Ball(min(_proved(turned, some) for some in batches))
    stretch = largest_eigenvalue(Ball(axes).gram()).root_above()
    return Subdivision(max(float((least / stretch).lower()), 0.0), axes @ weakest)


def _halves(cells: _Cells) -> tuple[Floats, Floats, Floats]:
    is_axis = np.arange(cells.lo.shape[1]) == cells.axis[:, None]
    middle = np.clip(cells.lo / 2 + cells.hi / 2, cells.lo, cells.hi)
    lo = np.vstack([cells.lo, np.where(is_axis, middle, cells.lo)])
    hi = np.vstack([np.where(is_axis, middle, cells.hi), cells.hi])
    return lo, hi, np.clip(np.vstack([cells.anchor] * 2), lo, hi)


def _values(sketch: Design, t: Floats) -> Floats:
    return np.asarray(np.linalg.norm(sketch.residuals(t), axis=1) / np.linalg.norm(t, axis=1))


def _corners(lo: Floats, hi: Floats) -> Floats:
    return np.where(corner_sides(lo.shape[1]), hi[:, None], lo[:, None])


def _psi(
    design: Design, lam: Floats, corners: Floats, exact: Callable[..., BallOrMid]
) -> BallOrMid:
    """(cells, corners). `exact` makes the numbers that it is computed in."""
    pull = (corners @ (lam @ design.center.T)[..., None])[..., 0]
    moves, weights = abs(design.directions.dot(corners)), exact(abs(lam))
    if design.directions.is_shared:
        return pull - (moves[..., 0] @ (weights @ design.sizes.T)[..., None])[..., 0]
    return pull - (moves * (weights[:, None] * design.sizes)[:, None]).sum(-1).sum(-1)


def _proved(design: Design, cells: _Cells) -> float:
    lam, corners = design.sketch.residuals(cells.anchor), _corners(cells.lo, cells.hi)
    lengths = Ball(lam).norm()[:, None] * Ball(corners).norm()
    return float((_psi(design, lam, corners, Ball) / lengths).lower().min())


def _examine(sketch: Design, lo: Floats, hi: Floats, t: Floats) -> _Cells:
    """Moves each anchor towards the cell's worst corner while that raises the bound."""
    corners, each = _corners(lo, hi), np.arange(len(lo))
    lengths = np.linalg.norm(corners, axis=2)

    def bounds(anchor: Floats) -> tuple[Floats, Floats, Floats]:
        lam = sketch.residuals(anchor)
        lam /= np.maximum(np.linalg.norm(lam, axis=1, keepdims=True), 1e-300)
        ratios = _psi(sketch, lam, corners, np.asarray) / lengths
        return ratios.min(axis=1), corners[each, ratios.argmin(axis=1)], lam

    bound, corner, lam = bounds(t)
    stride = np.full((len(lo), 1), 0.25)
    for step in range(_STEPS):
        trial = t + stride * (corner - t) if step else (lo + hi) / 2
        new_bound, new_corner, new_lam = bounds(trial)
        gains = (new_bound > bound)[:, None]
        t, corner = np.where(gains, trial, t), np.where(gains, new_corner, corner)
        bound, lam = np.maximum(new_bound, bound), np.where(gains, new_lam, lam)
        stride *= np.where(gains | (step == 0), 1, 0.3)
    # Each axis's part in the fall of ψ/‖t‖ from the anchor to the worst corner.
    falls = abs(sketch.slope(corner, lam)) + GOOD_SHARE * _values(sketch, t)[:, None]
    return _Cells(lo, hi, t, bound, (falls * (hi - lo)).argmax(axis=1))
