"""Intervals as floats and as mpmath.iv objects."""

from __future__ import annotations

from typing import Any

import numpy as np

from hullfit.arithmetic.intervals import operations
from hullfit.arithmetic.intervals.exact_box import fractions, round_outward
from hullfit.arithmetic.rounding.directed import UP, Ends, directed
from hullfit.arithmetic.rounding.directed_float import nearest_float
from hullfit.arithmetic.rounding.numbers import Array, Floats

_FLOAT_BITS = 53


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def as_floats(end: Array, toward: int) -> Floats:
    return read_only(directed(None).round(end, toward))


def midpoints(low: Array, high: Array) -> Floats:
    """Finite floats near the middles of intervals of floats or fractions.

    As in IEEE 1788, the whole line gives 0 and a half-line the largest float on its side.
    """
    if low is high and low.dtype == np.float64:
        return low
    with np.errstate(all="ignore"):
        if low.dtype == high.dtype == np.float64:
            middle = np.clip(0.5 * low + 0.5 * high, low, high)
        else:
            middle = np.frompyfunc(_middle, 2, 1)(fractions(low), fractions(high))
    return np.asarray(np.nan_to_num(np.asarray(middle, dtype=np.float64)))


def radii(ends: Ends, centres: Floats, prec: int | None) -> Floats:
    """Radii with which the centres cover the intervals."""
    wide = prec and max(prec, _FLOAT_BITS)
    middle = directed(wide).round(centres, UP)
    offsets = operations.subtract(directed(wide), round_outward(ends, wide), (middle, middle))
    return as_floats(operations.magnitude(offsets), UP)


def to_mpmath(ends: Ends) -> Any:
    """An mpmath.iv interval, column or matrix. Its ends are set directly, and so not rounded."""
    import mpmath

    from hullfit.arithmetic.rounding.directed_mp import raw

    lo, hi = ends
    if lo.ndim == 0:
        return mpmath.iv.make_mpf((raw(lo[()]), raw(hi[()])))
    lo, hi = (end if end.ndim == 2 else end[:, None] for end in ends)
    matrix = mpmath.iv.matrix(*lo.shape)
    for index in np.ndindex(lo.shape):
        matrix[index] = mpmath.iv.make_mpf((raw(lo[index]), raw(hi[index])))
    return matrix


def _middle(low: Any, high: Any) -> float:
    infinite = [end for end in (low, high) if isinstance(end, float)]
    return sum(infinite) if infinite else nearest_float((low + high) / 2)
