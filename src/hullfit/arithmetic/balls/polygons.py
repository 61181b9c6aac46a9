"""The greatest product U·R over a plane zonotope, for many zonotopes at once, in float64.

Row i of problem k ranges over (u[i], r[k, i]) + Σⱼ εⱼ·sizes[j, i]·(a[j, i], c[k, j, i]), |εⱼ| ≤ 1.
The last axis of `a` and `c` has length 1 where all rows share their directions. A product has no
interior maximum, so the edges are searched. The proof is in docs/methods/balls.md.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats

_LEAST_RUN = 2.0**-400
"""Vertical directions are tilted by this much, so that every direction has a slope."""

_EDGES_AT_ONCE = 12_000


class _Edges(NamedTuple):
    """One of two opposite chains of edges, as (problems, edges, rows) arrays."""

    peak: Floats
    slope: Floats
    step: Floats


class Polygons:
    """Zonotopes of plain floats, with each direction turned to the right and sorted by slope."""

    def __init__(self, u: Floats, r: Floats, a: Floats, c: Floats, sizes: Floats) -> None:
        self._u, self._r, self._sizes = u, r, sizes
        self._turn = np.where(a < 0, -1.0, 1.0)
        self._a, self._c = np.maximum(abs(a), _LEAST_RUN), c * self._turn
        self._run = self._a * sizes
        self._shared_sides = self._sort(self._c) if self._c.shape[-1] == 1 else None

    def _sort(self, c: Floats) -> Floats:
        """Edge e of one chain has εₗ = sides[e, l] for l ≠ e, and the other chain the opposite."""
        keys, order = c / self._a, np.arange(len(self._a))
        own, other = keys[:, :, None], keys[:, None]
        tie_break = np.sign(order - order[:, None])[:, :, None]
        return np.where(other == own, tie_break, np.where(other > own, 1.0, -1.0))

    @quiet
    def _chains(self, these: Any) -> tuple[Floats, _Edges, _Edges]:
        c, sizes, run = self._c[these], self._sizes, self._run
        rise = c * sizes
        if self._shared_sides is None:
            sides = self._sort(c)
            across = np.einsum("keln,ln->ken", sides, run)
            up = np.einsum("keln,kln->ken", sides, rise)
        else:
            sides = self._shared_sides[these]
            across, up = (sides[..., 0] * self._a.T) @ sizes, (sides[..., 0] * c.mT) @ sizes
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

        u, r = self._u, self._r[these, None]
        return sides, chain(u + across, r + up), chain(u - across, r - up)

    def peak_sums(self) -> Floats:
        """For each problem, the computed sum of the rows' maxima."""
        sums = np.zeros(len(self._r))
        step = max(1, _EDGES_AT_ONCE // max(self._sizes.size, 1))
        for start in range(0, len(sums) if self._sizes.size else 0, step):
            these = slice(start, start + step)
            _, first, second = self._chains(these)
            sums[these] = np.maximum(first.peak, second.peak).max(axis=1).sum(axis=1)
        return sums

    def highest_points(self, these: Any) -> Floats:
        """Nearly the ε of each row's maximum: (problems, directions, rows). It proves nothing."""
        sides, first, second = self._chains(these)
        edge = np.maximum(first.peak, second.peak).argmax(axis=1)
        problems, rows = np.arange(len(edge))[:, None], np.arange(len(self._u))
        flat = (problems * len(self._a) + edge) * len(rows) + rows
        one, other = (_Edges(*(part.take(flat) for part in chain)) for chain in (first, second))
        is_other = other.peak > one.peak
        places = sides[problems, edge, :, rows % sides.shape[-1]].mT * (1.0 - 2 * is_other[:, None])
        along = np.where(
            is_other, np.copysign(other.step, other.slope), np.copysign(one.step, one.slope)
        )
        places[problems, edge, rows] = along
        return np.asarray(places * self._turn)


class PeakSums:
    """For each problem, the sum over the rows of their maxima.

    `estimate` holds the computed sums, and `bound()` what they prove. It needs a direction, which
    may have size zero, unless there are no rows.
    """

    def __init__(self, u: Ball, r: Ball, a: Ball, c: Ball, sizes: Floats) -> None:
        self._data = u, r, a, c, sizes
        self.polygons = Polygons(u.mid, r.mid, a.mid, c.mid, sizes)
        self.estimate = self.polygons.peak_sums()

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
        # An overflow in a slope or in an edge's bend would leave a finite, wrong estimate.
        is_in_range = ((rises / _LEAST_RUN).sum() + U * R * 4).upper() < np.inf
        return Ball(np.where(is_in_range, self.estimate, np.inf)).widened(error)
