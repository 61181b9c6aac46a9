"""The product of two interval matrices. docs/methods/intervals.md derives the error terms."""

from __future__ import annotations

import numpy as np

from hullfit.arithmetic.intervals import operations
from hullfit.arithmetic.intervals.array import IntervalArray
from hullfit.arithmetic.intervals.conversion import midpoints
from hullfit.arithmetic.rounding.directed import DOWN, UP, Directed, Ends, each_end
from hullfit.arithmetic.rounding.directed_mp import DirectedMp
from hullfit.arithmetic.rounding.dyadic import DyadicFactor
from hullfit.arithmetic.rounding.exact_products import exact_ranges
from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats, numbers_of
from hullfit.caching import remembered

_LEAST_FLOAT = 2.0**-1074


def product(left: IntervalArray, right: IntervalArray) -> Ends:
    """An enclosure of every AB, for two-dimensional matrices in one arithmetic."""
    arithmetic, a, b = left._arithmetic, left._ends, right._ends
    if not (a[0].size and b[0].size):
        return _by_ends(arithmetic, a, b)
    if isinstance(arithmetic, DirectedMp):
        if (x := _factor(left, True)) and (y := _factor(right, False)):
            ranges = exact_ranges(x, y, arithmetic.context.prec)
            return arithmetic.outward(ranges[0], ranges[-1])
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


@remembered
def _factor(matrix: IntervalArray, is_left: bool) -> DyadicFactor | None:
    """Kept with the matrix, because reading its ends is half of the cost of a product."""
    ends = matrix._ends if is_left else each_end(matrix._ends, np.transpose)
    return DyadicFactor.of(ends, numbers_of(matrix.prec).context)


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
