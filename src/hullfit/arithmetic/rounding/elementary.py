"""Directed float64 exp and logarithms from + − × ÷ alone: libm's accuracy is never assumed.

`toward` is −1 or 1. The callers silence numpy's warnings. The margins are derived in
docs/methods/intervals.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import factorial
from typing import Any

import numpy as np

from hullfit import compiling
from hullfit.arithmetic.rounding import error_free
from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats

# The head has 32 bits, so its product with an exponent is exact. The two miss ln 2 by < 2^−85.
LN2_HEAD = float.fromhex("0x1.62e42feep-1")
LN2_TAIL = float.fromhex("0x1.a39ef35793c76p-33")
LOG10_E_BELOW = float.fromhex("0x1.bcb7b1526e50ep-2")
LOG10_E_ABOVE = float.fromhex("0x1.bcb7b1526e50fp-2")

_REDUCTION_ERROR = 2.0**-80
_EXP_SERIES = [1 / factorial(k) for k in range(2, 15)]
_LOG_SERIES = [2 / (2 * k + 1) for k in range(1, 11)]
_LOG_SPLIT, _LOG_MARGIN = 0.7071, 1.5 * FLOAT64.unit
_KERNELS = "hullfit.arithmetic.rounding.compiled_elementary"
_EXP_SATURATES = 750.0
_POWERS_OF_TEN = np.array([float(10**k) for k in range(23)])


def exp(x: Floats, toward: int) -> Floats:
    k, growth, margin = exp_parts(np.clip(x, -_EXP_SATURATES, _EXP_SATURATES))
    reduced = error_free.add(np.ones_like(x), growth + toward * margin, toward)
    return error_free.scale(reduced, k, toward)


def exp_parts(x: Floats) -> tuple[Floats, Floats, Floats]:
    """exp x = 2^k (1 + growth ± margin), by Taylor's series in r = x − k ln 2."""
    k = np.rint(x / LN2_HEAD)
    r = (x - k * LN2_HEAD) - k * LN2_TAIL
    growth = r + r * r * polynomial(_EXP_SERIES, r)
    return k, growth, 6 * FLOAT64.unit * np.abs(r) + _REDUCTION_ERROR * np.abs(k)


def log_kernel(load: bool = False) -> Any:
    """The compiled `log`, or None. It gives the same bits, so once loaded it serves."""
    loops = compiling.same_bit_kernels(_KERNELS, load)
    return loops and loops.log


def log(x: Floats, toward: int) -> Floats:
    if x.ndim == 1 and (kernel := log_kernel()):
        constants = np.array([_LOG_SPLIT, LN2_HEAD, LN2_TAIL, _LOG_MARGIN, _REDUCTION_ERROR])
        result = np.empty(len(x))
        kernel(np.require(x, float, ["C", "A"]), toward, np.array(_LOG_SERIES), constants, result)
        return result
    k, f, correction, margin = log_parts(x)
    reduced = error_free.add(f, correction + toward * margin, toward)
    return np.where(x == np.inf, x, error_free.add(k * LN2_HEAD, reduced, toward))


def log_parts(x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """log x = k·LN2_HEAD + f + correction ± margin, where x = 2^k (1 + f).

    With s = f / (2 + f), log(1 + f) = f − s (f − 2s²/3 − 2s⁴/5 − …).
    """
    mantissa, exponent = np.frexp(x)
    small = mantissa < _LOG_SPLIT
    k = (exponent - small).astype(np.float64)
    f = mantissa * (1.0 + small) - 1
    s = f / (2 + f)
    z = s * s
    correction = k * LN2_TAIL - s * (f - z * polynomial(_LOG_SERIES, z))
    return k, f, correction, _LOG_MARGIN * np.abs(f) + _REDUCTION_ERROR * np.abs(k)


def log10(x: Floats, toward: int) -> Floats:
    natural = log(x, toward)
    factor = np.where(natural * toward > 0, LOG10_E_ABOVE, LOG10_E_BELOW)
    bound = error_free.multiply(natural, factor, toward)
    whole = np.clip(np.rint(bound), 0, len(_POWERS_OF_TEN) - 1).astype(np.intp)
    return np.where(x == _POWERS_OF_TEN[whole], whole, bound)


def polynomial(coefficients: Sequence[float], x: Floats) -> Floats:
    """Horner's rule, in place. The constant term comes first."""
    total = np.full_like(x, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total *= x
        total += coefficient
    return total
