"""What the tied entries can add to Σᵢ (xᵢ·w)(zᵢ·β) at the corners of a cell.

One unknown adds at most σ|ε| + qε², and for any D > 0 that is at most σ²/4D + max(0, q + D). The
support of those gains bounds them all. See docs/methods/error-sets.md.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.region import BallOrMid
from hullfit.methods.fast.ties import Ties

_FLOOR = 1e-100


class _Parabolas(NamedTuple):
    """(corners, unknowns): `slope` is signed, and `size` is σ."""

    slope: BallOrMid
    size: BallOrMid
    bend: BallOrMid


class TiedGains:
    """The other arguments are those of `peak_sums`, which bounds what the free entries add."""

    def __init__(self, ties: Ties, u: Ball, r: Ball, a: Ball, c: Ball, sizes: Floats) -> None:
        self._ties, self._balls, self._sizes = ties, (u, r, a, c), sizes
        self._near = _, size, bend = self._parabolas(u.mid, r.mid, a.mid, c.mid)
        self._D = np.maximum(size / 2, -bend) + _FLOOR
        self._gains = size * size / (4 * self._D) + np.maximum(bend + self._D, 0)
        self.estimate = ties.errors.computed_support(ties.keys, self._gains)

    def bound(self) -> Ball:
        """At least the most that the tied entries add, at each corner."""
        _, size, bend = self._parabolas(*self._balls)
        gains = size * size / (4 * self._D) + np.maximum((bend + self._D).upper(), 0)
        return self._ties.errors.support(self._ties.keys, gains)

    def highest_points(self, corners: BallOrMid) -> Floats:
        """Nearly the unknowns that add most: (corners, unknowns). It proves nothing."""
        ties, (slope, size, _) = self._ties, self._near
        places = np.copysign(size / (2 * self._D), slope)
        return np.array(
            [ties.errors.feasible(ties.keys, places[k], self._gains[k]) for k in corners]
        )

    def _parabolas(self, u: BallOrMid, r: BallOrMid, a: BallOrMid, c: BallOrMid) -> _Parabolas:
        ties, sizes = self._ties, self._sizes
        directions, rows = ties.indices
        each = np.arange(len(rows))
        A, C = (change[..., rows % change.shape[-1]] * sizes[:, rows] for change in (a, c))
        own_a, own_c = A[directions, each], C[:, directions, each]
        # A product with another tied entry of the row is shared between the two.
        shares = np.where(ties.is_free[:, rows], 1.0, 0.5)
        shares[directions, each] = 0
        products = (abs(C * own_a + A * own_c[:, None]) * shares).sum(1)
        slope = ties.added(r[:, rows] * own_a + own_c * u[rows])
        return _Parabolas(slope, abs(slope) + ties.added(products), ties.added(own_c * own_a))
