"""The product of two interval matrices. The error terms are derived in docs/arithmetic.md."""

from __future__ import annotations

import numpy as np
from mpmath import libmp

from hullfit.arithmetic.intervals import operations
from hullfit.arithmetic.intervals.conversion import midpoints
from hullfit.arithmetic.rounding.directed import DOWN, UP, Directed, Ends, each_end
from hullfit.arithmetic.rounding.directed_mp import raw
from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats

_WIDEST_SHIFT = 8192
_LEAST_FLOAT = 2.0**-1074


def product(arithmetic: Directed, a: Ends, b: Ends) -> Ends:
    """An enclosure of every AB, for two-dimensional ends."""
    if len(b[0]) == 0:
        return _by_ends(arithmetic, a, b)
    if a[0].dtype != np.float64:
        return _in_integers(arithmetic, a, b) or _by_ends(arithmetic, a, b)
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


def _on_blas(a: Ends, b: Ends) -> tuple[Floats, Floats]:
    """A centre and a radius that hold for any order of summation, with or without FMA."""
    terms = len(b[0])
    a_mid, b_mid = midpoints(*a), midpoints(*b)
    a_size = np.abs(a_mid)
    radius = FLOAT64.gamma(terms) * (a_size @ np.abs(b_mid))
    if b[0] is not b[1]:
        radius += a_size @ np.maximum(b[1] - b_mid, b_mid - b[0])
    if a[0] is not a[1]:
        radius += np.maximum(a[1] - a_mid, a_mid - a[0]) @ operations.magnitude(b)
    underflow = (2 * terms + 2) * _LEAST_FLOAT
    return a_mid @ b_mid, radius * (1 + FLOAT64.gamma(terms + 6)) + underflow


def _in_integers(arithmetic: Directed, a: Ends, b: Ends) -> Ends | None:
    """The exact range of each entry, rounded once. None if the ends make no handy integers."""
    left, right = _as_integers(a), _as_integers(b)
    if left is None or right is None:
        return None
    (a, a_exponent), (b, b_exponent) = left, right
    lo, hi = (np.empty((len(a[0]), b[0].shape[1]), dtype=object) for _ in range(2))
    for row, factors in enumerate(zip(*a, strict=True)):
        corners = np.array([factor[:, None] * end for factor in factors for end in b])
        lo[row], hi[row] = corners.min(axis=0).sum(axis=0), corners.max(axis=0).sum(axis=0)
    exponent = a_exponent + b_exponent
    return arithmetic.scale(lo, exponent, DOWN), arithmetic.scale(hi, exponent, UP)


def _as_integers(a: Ends) -> tuple[Ends, int] | None:
    """mpmath ends as integers times 2^exponent, and that exponent."""
    parts = [raw(end) for array in a for end in array.flat]
    shifts = [shift for _, mantissa, shift, _ in parts if mantissa]
    least = min(shifts, default=0)
    if (
        max(shifts, default=0) - least > _WIDEST_SHIFT
        or libmp.finf in parts
        or libmp.fninf in parts
    ):
        return None
    integers = [
        (-mantissa if negative else mantissa) << shift - least if mantissa else 0
        for negative, mantissa, shift, _ in parts
    ]
    lo, hi = np.array(integers, dtype=object).reshape(2, *a[0].shape)
    return (lo, hi), least


def _by_ends(arithmetic: Directed, a: Ends, b: Ends) -> Ends:
    """Elementwise products and sums, one row or column of the result at a time."""
    rows, columns = len(a[0]), b[0].shape[1]
    if rows > columns:
        lo, hi = _by_ends(arithmetic, each_end(b, np.transpose), each_end(a, np.transpose))
        return lo.T, hi.T
    lo, hi = (np.empty((rows, columns), dtype=a[0].dtype) for _ in range(2))
    for row in range(rows):
        least = a[0][row, :, None]
        factor = (least, least if a[0] is a[1] else a[1][row, :, None])
        lo[row], hi[row] = operations.total(arithmetic, operations.multiply(arithmetic, factor, b))
    return lo, hi
