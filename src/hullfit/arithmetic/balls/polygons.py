"""The greatest product U·R over a plane zonotope, for many zonotopes at once, in float64.

A row ranges over (u, r) + Σₑ εₑ·sizeₑ·(aₑ, cₑ), with |εₑ| ≤ 1. The last axis of each array runs
over the rows, and that of `a` and `c` has length 1 where all rows share their directions. A product
has no interior maximum, so the edges are searched. The proof is in docs/methods/balls.md.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hullfit import compiling
from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats

_LEAST_RUN = 2.0**-600
"""Vertical directions are tilted by this much, so that every direction has a slope."""
_LARGEST, _LONGEST_DIRECTION = 2.0**100, 2.0**300
"""Within these nothing overflows, and `_UNDERFLOW` covers that tilt and all underflow."""
_UNDERFLOW = 2.0**-250

_EDGES_AT_ONCE = 12_000


def polygon_loops(repays: bool) -> Any:
    return compiling.kernels("hullfit.arithmetic.balls.compiled_polygons", repays)


def peak_sums(u: Floats, r: Floats, a: Floats, c: Floats, sizes: Floats, repays: bool) -> Floats:
    """The computed sum of the rows' maxima, for each u[j], a[j] with each r[k], c[k]."""
    if not sizes.size:
        return u @ r.T
    sums = np.zeros((len(u), len(r)))
    if (loops := polygon_loops(repays)) is not None:
        u, r, a, c, sizes = map(np.ascontiguousarray, (u, r, a, c, sizes))
        if a.shape[-1] == 1:
            loops.shared_sums(u, r, a[..., 0], c[..., 0], sizes, _LEAST_RUN, sums)
        else:
            loops.own_sums(u, r, a, c, sizes, _LEAST_RUN, sums)
        return sums
    step = max(1, _EDGES_AT_ONCE // sizes.size)
    for start in range(0, sums.size, step):
        j, k = np.divmod(np.arange(start, min(start + step, sums.size)), len(r))
        _, first, second = _chains(u[j, None], r[k, None], a[j], c[k], sizes)
        sums[j, k] = np.maximum(first.peak, second.peak).max(axis=1).sum(axis=1)
    return sums


def peak_slack(center: Ball, sizes: Floats, directions: Ball) -> Ball:
    """E, such that rounding and the balls' radii move a sum of peaks by at most |w|ᵀE|β|.

    The rows are z = center + Σₑ εₑ·sizeₑ·directionₑ, and the product is (z·w)(z·β), with u, r, a
    and c computed on the midpoints. `directions` is (count, width, rows or 1). `covered` adds the
    underflow.
    """
    (count, rows), width = sizes.shape, len(center)
    longest = abs(directions.mid).max(axis=-1, initial=0.0)
    widest = directions.radius().max(axis=-1, initial=0.0)
    # For each column, in norm over the rows: the size of the midpoints, and that of the radii.
    parts = np.array([longest.T, widest.T]) @ sizes + np.array([abs(center.mid), center.radius()])
    lengths, blurs = Ball(FLOAT64.up(parts, count + 1)).norm().mid
    is_in_range = (
        lengths.max() <= _LARGEST
        and sizes.max(initial=0.0) <= _LARGEST
        and longest.max(initial=0.0) <= _LONGEST_DIRECTION
    )
    rounding = lengths * FLOAT64.gamma(2 * width + 6 * count + rows + 24)
    left, right = np.array([rounding, lengths, blurs, blurs]), np.array([lengths, blurs] * 2)
    return Ball(FLOAT64.up(left.T @ right, 5) if is_in_range else np.full((width, width), np.inf))


def covered(sums: Floats, w: Floats, beta: Floats) -> Ball:
    """The sums for these rows of w and of β, widened by what `peak_slack` leaves out."""
    is_in_range = abs(w).max(initial=0.0) <= _LARGEST and abs(beta).max() <= _LARGEST
    return Ball(sums, np.full(sums.shape, _UNDERFLOW if is_in_range else np.inf))


def highest_points(
    u: Floats, r: Floats, a: Floats, c: Floats, sizes: Floats, repays: bool
) -> Floats:
    """Nearly the ε of each row's maximum, for one u, a with each r[k], c[k]. It proves nothing."""
    if not sizes.size:
        return np.zeros((len(r), *sizes.shape))
    if (loops := polygon_loops(repays)) is not None:
        eps = np.empty((len(r), *sizes.shape))
        loops.highest_points(*map(np.ascontiguousarray, (u, r, a, c, sizes)), _LEAST_RUN, eps)
        return eps
    sides, first, second = _chains(u, r[:, None], a[None], c, sizes)
    edge = np.maximum(first.peak, second.peak).argmax(axis=1)
    problems, rows = np.arange(len(edge))[:, None], np.arange(len(u))
    flat = (problems * len(a) + edge) * len(rows) + rows
    one, other = (_Edges(*(part.take(flat) for part in chain)) for chain in (first, second))
    is_other = other.peak > one.peak
    places = sides[problems, edge, :, rows % sides.shape[-1]].mT * (1.0 - 2 * is_other[:, None])
    places[problems, edge, rows] = np.where(
        is_other, np.copysign(other.step, other.slope), np.copysign(one.step, one.slope)
    )
    return np.asarray(places * np.where(a < 0, -1.0, 1.0))


class _Edges(NamedTuple):
    """One of two opposite chains of edges, as (problems, edges, rows) arrays."""

    peak: Floats
    slope: Floats
    step: Floats


@quiet
def _chains(
    u: Floats, r: Floats, a: Floats, c: Floats, sizes: Floats
) -> tuple[Floats, _Edges, _Edges]:
    """Edge e of one chain has εₗ = sides[e, l] for l ≠ e, and the other chain the opposite.

    Each direction is first turned to the right.
    """
    a, c = np.maximum(abs(a), _LEAST_RUN), np.where(a < 0, -c, c)
    keys, order = c / a, np.arange(len(sizes))
    own, other = keys[:, :, None], keys[:, None]
    tie_break = np.sign(order - order[:, None])[:, :, None]
    sides = np.where(other == own, tie_break, np.where(other > own, 1.0, -1.0))
    run, rise = a * sizes, c * sizes
    if c.shape[-1] == 1:
        across, up = (sides[..., 0] * a.mT) @ sizes, (sides[..., 0] * c.mT) @ sizes
    else:
        across, up = (np.einsum("...eln,...ln->...en", sides, each) for each in (run, rise))
    curve = run * rise
    bend = abs(curve) - curve

    def chain(U: Floats, R: Floats) -> _Edges:
        slope = U * rise
        slope += R * run
        climb = abs(slope)
        step = np.fmin(climb / bend, 1.0)  # fmin takes 0/0 to 1
        climb += step * curve
        climb *= step
        U *= R
        U += climb
        return _Edges(U, slope, step)

    return sides, chain(u + across, r + up), chain(u - across, r - up)
