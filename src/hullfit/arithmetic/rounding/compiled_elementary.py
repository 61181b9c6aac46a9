"""The kernel of `elementary.log`: the same operations in the same order, and so the same bits."""

from __future__ import annotations

import numpy as np

from hullfit.compiling.jit import Vector, VectorOut, inner, kernel

_MANTISSA_BITS, _BITS_OF_HALF = (1 << 52) - 1, 1022 << 52


@inner
def _add(a: float, b: float, toward: float) -> float:
    """`error_free.add`, for a finite sum."""
    a, b = a * toward, b * toward
    near = a + b
    bits = int(np.float64(near).view(np.int64))
    is_short = (near - a < b) | (near - b < a)
    return float(np.int64(bits + is_short * ((bits >> 63) | 1)).view(np.float64)) * toward + 0.0


@kernel
def log(x: Vector, toward: float, series: Vector, constants: Vector, result: VectorOut) -> None:
    """For x > 0. The `series` has ten terms."""
    split, head, tail, margin_of_f, margin_of_k = constants
    for row in range(len(x)):
        lift = 64 if x[row] < 2.0**-1022 else 0
        bits = int(np.float64(x[row] * (2.0**64 if lift else 1.0)).view(np.int64))
        mantissa = np.int64(bits & _MANTISSA_BITS | _BITS_OF_HALF).view(np.float64)
        is_small = int(mantissa < split)
        k = float((bits >> 52) - 1022 - lift - is_small)
        f = mantissa * (1.0 + is_small) - 1
        s = f / (2 + f)
        z, total = s * s, series[9]
        for term in range(8, -1, -1):
            total = total * z + series[term]
        correction = k * tail - s * (f - z * total)
        margin = margin_of_f * abs(f) + margin_of_k * abs(k)
        bound = _add(k * head, _add(f, correction + toward * margin, toward), toward)
        result[row] = x[row] if x[row] == np.inf else bound
