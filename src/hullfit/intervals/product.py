"""The product of two interval matrices. The error terms are derived in docs/arithmetic.md."""

from __future__ import annotations

import numpy as np

from hullfit.intervals import operations
from hullfit.intervals.directed import DOWN, UP, Directed, Ends
from hullfit.intervals.numbers import FLOAT64, Array, Floats

_LEAST_FLOAT = 2.0**-1074
_LARGEST_FLOAT = float(np.finfo(np.float64).max)


def product(arithmetic: Directed, a: Ends, b: Ends) -> Ends:
    """An enclosure of every AB, for two-dimensional ends."""
    if a[0].dtype != np.float64:
        return _by_ends(arithmetic, a, b)
    with np.errstate(all="ignore"):
        centre, radius = _on_blas(a, b)
    lo, hi = arithmetic.add(centre, -radius, DOWN), arithmetic.add(centre, radius, UP)
    # An infinite end or an overflow always shows in the entries that it touches.
    failed = ~(np.isfinite(centre) & np.isfinite(radius))
    if failed.any():
        rows, columns = failed.any(axis=1), failed.any(axis=0)
        block = np.ix_(rows, columns)
        lo[block], hi[block] = _by_ends(
            arithmetic, (a[0][rows], a[1][rows]), (b[0][:, columns], b[1][:, columns])
        )
    return lo, hi


def midpoint(lo: Floats, hi: Floats) -> Floats:
    """A finite float near the middle of each interval, and inside it."""
    if lo is hi:
        return lo
    with np.errstate(all="ignore"):
        middle = np.clip(0.5 * lo + 0.5 * hi, lo, hi)
    return np.asarray(np.nan_to_num(middle, nan=0, posinf=_LARGEST_FLOAT, neginf=-_LARGEST_FLOAT))


def radius_about(arithmetic: Directed, centre: Array, a: Ends) -> Array:
    """A radius with which `centre` covers each interval."""
    return operations.magnitude(operations.subtract(arithmetic, a, (centre, centre)))


def _on_blas(a: Ends, b: Ends) -> tuple[Floats, Floats]:
    """A centre and a radius that hold for any order of summation, with or without FMA."""
    terms = len(b[0])
    a_mid, b_mid = midpoint(*a), midpoint(*b)
    a_size = np.abs(a_mid)
    radius = FLOAT64.gamma(terms) * (a_size @ np.abs(b_mid))
    if b[0] is not b[1]:
        radius += a_size @ np.maximum(b[1] - b_mid, b_mid - b[0])
    if a[0] is not a[1]:
        radius += np.maximum(a[1] - a_mid, a_mid - a[0]) @ operations.magnitude(b)
    underflow = (2 * terms + 2) * _LEAST_FLOAT
    return a_mid @ b_mid, radius * (1 + FLOAT64.gamma(terms + 6)) + underflow


def _by_ends(arithmetic: Directed, a: Ends, b: Ends) -> Ends:
    """Elementwise products and sums, one row or column of the result at a time."""
    rows, columns = len(a[0]), b[0].shape[1]
    if rows > columns:
        lo, hi = _by_ends(arithmetic, _transposed(b), _transposed(a))
        return lo.T, hi.T
    lo, hi = (np.empty((rows, columns), dtype=a[0].dtype) for _ in range(2))
    for row in range(rows):
        least = a[0][row, :, None]
        factor = (least, least if a[0] is a[1] else a[1][row, :, None])
        lo[row], hi[row] = operations.total(arithmetic, operations.multiply(arithmetic, factor, b))
    return lo, hi


def _transposed(a: Ends) -> Ends:
    lo = a[0].T
    return lo, lo if a[0] is a[1] else a[1].T
