"""The greatest product U·R over a plane zonotope, for many zonotopes at once, in float64.

Row i of problem k ranges over (u[i], r[k, i]) + Σⱼ εⱼ·sizes[j, i]·(a[j, i], c[k, j, i]), |εⱼ| ≤ 1.
The last axis of `a` and `c` has length 1 where all rows share their directions. A product has no
interior maximum, so the edges are searched. The proof is in docs/methods/balls.md.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hullfit.intervals.ball import Ball
from hullfit.intervals.numbers import FLOAT64, Floats

_LEAST_RUN = 2.0**-400
"""Vertical directions are tilted by this much, so that every direction has a slope."""

_EDGES_AT_ONCE = 12_000


class _Edges(NamedTuple):
    """One of two opposite chains of edges, as (problems, edges, rows) arrays."""

    peak: Floats
    slope: Floats
    step: Floats


def _chains(
    u: Floats, r: Floats, a: Floats, c: Floats, sizes: Floats
) -> tuple[Floats, Floats, Iterator[_Edges]]:
    """Turns each direction to the right. Edge e then has εₗ = ±sides[e, l] for the others."""
    turn = np.where(a < 0, -1.0, 1.0)
    a, c = np.maximum(abs(a), _LEAST_RUN), c * turn
    keys = c / a
    count = len(a)
    later = np.tri(count, dtype=bool).T[:, :, None]
    own, other = keys[:, :, None], keys[:, None]
    sides = np.where((other > own) | (later & (other == own)), 1.0, -1.0)
    sides[:, np.arange(count), np.arange(count)] = 0
    run, rise = a * sizes, c * sizes
    if keys.shape[-1] == 1:
        across, up = (sides[..., 0] * a[:, 0]) @ sizes, (sides[..., 0] * c.mT) @ sizes
    else:
        across, up = np.einsum("keln,ln->ken", sides, run), np.einsum("keln,kln->ken", sides, rise)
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

    return (
        turn,
        sides,
        (chain(move(u, across), move(r[:, None], up)) for move in (np.add, np.subtract)),
    )


def highest_points(u: Floats, r: Floats, a: Floats, c: Floats, sizes: Floats) -> Floats:
    """Nearly the ε of each row's maximum: (problems, directions, rows). It proves nothing."""
    turn, sides, chains = _chains(u, r, a, c, sizes)
    peak, slope, step = (np.concatenate(parts, axis=1) for parts in zip(*chains, strict=True))
    count = len(a)
    best = peak.argmax(axis=1)
    edge = best % count
    problems, rows = np.arange(len(r))[:, None], np.arange(len(u))
    places = sides[problems, edge, :, rows % sides.shape[-1]]
    places[best >= count] *= -1
    places[problems, rows, edge] = np.copysign(
        step[problems, best, rows], slope[problems, best, rows]
    )
    return np.asarray(np.nan_to_num(places.mT) * turn)


class PeakSums:
    """For each problem, the sum over the rows of their maxima.

    `estimate` holds the computed sums, and `bound()` what they prove.
    """

    def __init__(self, u: Ball, r: Ball, a: Ball, c: Ball, sizes: Floats) -> None:
        self._data = u, r, a, c, sizes
        self.estimate = np.zeros(len(r))
        if not sizes.size:
            return
        step = max(1, _EDGES_AT_ONCE // sizes.size)
        for start in range(0, len(r), step):
            these = slice(start, start + step)
            first, second = _chains(u.mid, r.mid[these], a.mid, c.mid[these], sizes)[2]
            self.estimate[these] = np.maximum(first.peak, second.peak).max(axis=1).sum(axis=1)

    def bound(self) -> Ball:
        """Holds an upper bound on the sum, for all members of the balls."""
        u, r, a, c, sizes = self._data
        count, rows = sizes.shape
        lengths = Ball(sizes).norm()

        def widest(values: Floats) -> Ball:
            return Ball(values.max(axis=-1, initial=0.0))

        runs = widest(abs(a.mid)) + _LEAST_RUN
        rises = widest(abs(c.mid))
        underflow = rows * FLOAT64.tiny
        U = Ball(u.mid).norm() + runs @ lengths + underflow
        R = Ball(r.mid).norm() + rises @ lengths + underflow
        # Sorting by the rounded slope is exact for a direction that is off by that rounding.
        tilt = rises * FLOAT64.gamma(2) + runs * FLOAT64.tiny
        U_error = Ball(u.radius()).norm() + (widest(a.radius()) + _LEAST_RUN) @ lengths + underflow
        R_error = Ball(r.radius()).norm() + (widest(c.radius()) + tilt * 2) @ lengths + underflow
        rounding = U * R * FLOAT64.gamma(2 * count + rows + 16) + underflow
        error = U_error * (R + R_error) + U * R_error + rounding
        # A slope that overflowed would spoil the sorting.
        is_sorted = (rises / _LEAST_RUN).sum().upper() < np.inf
        return Ball(np.where(is_sorted, self.estimate, np.inf)).widened(error)
