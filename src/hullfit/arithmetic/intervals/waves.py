"""The range of a sine or a cosine over intervals, in both arithmetics."""

from __future__ import annotations

import numpy as np

from hullfit.arithmetic.intervals import operations
from hullfit.arithmetic.rounding.directed import DOWN, UP, Directed, Ends
from hullfit.arithmetic.rounding.numbers import Array


def pi(arithmetic: Directed) -> Ends:
    return arithmetic.pi(DOWN), arithmetic.pi(UP)


def sine(arithmetic: Directed, a: Ends, quarters: int) -> Ends:
    """The range of sin(x + quarters·π/2): the values at the ends, and any extremum between."""
    is_finite = np.asarray(operations.magnitude(a) < np.inf)
    lo, hi = (np.where(is_finite, end, arithmetic.round(0.0, UP)) for end in a)
    is_wide = np.asarray(lo < hi)
    points = (lo, hi) if is_wide.any() else (lo,)
    # In units of π, peaks lie at (1 − quarters)/2 and troughs at (−1 − quarters)/2, modulo 2.
    turns = operations.divide(arithmetic, (lo, hi), pi(arithmetic)) if is_wide.any() else None

    def end(toward: int) -> Array:
        values = [arithmetic.sine(x, np.asarray(float(quarters)), toward) for x in points]
        outer = (np.maximum if toward == UP else np.minimum)(values[0], values[-1])
        reaches = ~is_finite
        if turns is not None:
            reaches = reaches | (is_wide & _may_hold(arithmetic, turns, (toward - quarters) / 2))
        return np.where(reaches, arithmetic.round(float(toward), toward), outer)

    return end(DOWN), end(UP)


def _may_hold(arithmetic: Directed, a: Ends, offset: float) -> Array:
    """False only where the interval holds no number offset + 2m, for a whole m."""
    shifted = operations.add(arithmetic, a, (np.asarray(-offset), np.asarray(-offset)))
    lo, hi = operations.increasing(lambda end, toward: arithmetic.scale(end, -1, toward), shifted)
    return np.asarray(arithmetic.floor(hi) >= lo)
