"""The full-precision ends of an IntervalMatrix as fractions, read without its own comparisons."""

import math
from fractions import Fraction

import numpy as np
from mpmath import libmp

from hullfit.arithmetic.intervals.matrix import ends


def fraction(end):
    """A float or an mpmath number, exactly. Infinities stay floats."""
    if end in (math.inf, -math.inf):
        return float(end)
    return (
        Fraction(*map(int, libmp.to_rational(end._mpf_)))
        if hasattr(end, "_mpf_")
        else Fraction(end)
    )


def exact_ends(matrix):
    with np.errstate(all="ignore"):
        return tuple(np.vectorize(fraction, otypes=[object])(end) for end in ends(matrix))


def holds(matrix, values):
    lo, hi = exact_ends(matrix)
    values = np.asarray(values, dtype=object)
    return bool(np.all(lo <= values) and np.all(values <= hi))
