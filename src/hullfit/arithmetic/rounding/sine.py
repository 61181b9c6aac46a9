"""Directed float64 sine and cosine from + − × ÷ alone. Proof: docs/methods/intervals.md.

Each is sin(x + quarters·π/2). `toward` is −1 or 1, and the callers silence numpy's warnings.
"""

from __future__ import annotations

from fractions import Fraction
from math import factorial

import numpy as np
from mpmath import libmp

from hullfit.arithmetic.rounding import error_free
from hullfit.arithmetic.rounding.directed_mp import CONSTANTS_LOCK
from hullfit.arithmetic.rounding.elementary import polynomial
from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats

# A tested constant, within 2^−1199 of π/2. That is enough to reduce the largest float.
with CONSTANTS_LOCK:
    HALF_PI = Fraction(int(libmp.pi_fixed(1200)), 2**1201)
# Both have so few bits that their products with the k of a moderate argument are exact.
_HEAD = Fraction(round(HALF_PI * 2**26), 2**26)
_MIDDLE = Fraction(round((HALF_PI - _HEAD) * 2**53), 2**53)
HALF_PI_PARTS = float(_HEAD), float(_MIDDLE), float(HALF_PI - _HEAD - _MIDDLE)
MODERATE = 2.0**25

_REDUCTION_ERROR = 2.0**-100
_UNDERFLOW = 2.0**-1072
_SINE_SERIES = [(-1) ** k / factorial(2 * k + 1) for k in range(1, 9)]
_COSINE_SERIES = [(-1) ** k / factorial(2 * k) for k in range(1, 10)]


def sine(x: Floats, quarters: Floats, toward: int) -> Floats:
    head, correction, margin = sine_parts(x, quarters)
    return np.clip(error_free.add(head, correction + toward * margin, toward), -1.0, 1.0)


def sine_parts(x: Floats, quarters: Floats) -> tuple[Floats, Floats, Floats]:
    """sin(x + quarters·π/2) = head + correction ± margin, by Taylor's series in r = x − kπ/2."""
    k, r = _reduced(x)
    quadrant, z, size = (k + quarters).astype(np.int64), r * r, np.abs(r)
    is_cosine, sign = quadrant & 1 == 1, 1.0 - (quadrant & 2)
    head = sign * np.where(is_cosine, 1.0, r)
    series = np.where(is_cosine, polynomial(_COSINE_SERIES, z), polynomial(_SINE_SERIES, z))
    margin = 4 * FLOAT64.unit * size + _REDUCTION_ERROR * np.abs(k) + np.minimum(size, _UNDERFLOW)
    return head, head * z * series, margin


def _reduced(x: Floats) -> tuple[Floats, Floats]:
    """k and r. For a huge x, k is a number from 4 to 7 that is right modulo 4."""
    head, middle, tail = HALF_PI_PARTS
    k = np.rint(x / (head + middle))
    r = ((x - k * head) - k * middle) - k * tail
    top, bottom = HALF_PI.as_integer_ratio()
    for position in np.flatnonzero(np.abs(x) > MODERATE):
        numerator, denominator = float(x[position]).as_integer_ratio()
        turns, rest = divmod(numerator * (bottom // denominator) + top // 2, top)
        k[position], r[position] = 4 + turns % 4, (rest - top // 2) / bottom
    return k, r
