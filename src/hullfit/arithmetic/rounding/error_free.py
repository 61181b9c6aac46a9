"""Tightest directed float64 operations, from round-to-nearest and the sign of its error.

`toward` is −1 or 1. The callers silence numpy's warnings. Proofs: docs/methods/intervals.md.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats

_SPLITTER = 2.0**27 + 1


def add(a: Floats, b: Floats, toward: int) -> Floats:
    near = a + b
    # Taking the larger term back off is exact, and the other test never fires wrongly.
    falls_short = np.less if toward > 0 else np.greater
    return _step(near, falls_short(near - a, b) | falls_short(near - b, a), toward)


def multiply(a: Floats, b: Floats, toward: int) -> Floats:
    near = a * b
    near[np.isnan(near)] = 0.0
    # The error is found among the mantissas, where nothing overflows or underflows.
    (a_mantissa, a_exponent), (b_mantissa, b_exponent) = np.frexp(a), np.frexp(b)
    head, tail = _two_product(a_mantissa, b_mantissa)
    error = (head - np.ldexp(near, -a_exponent - b_exponent)) + tail
    return _step(near, error * toward > 0, toward)


def divide(a: Floats, b: Floats, toward: int) -> Floats:
    near = a / b
    (a_mantissa, a_exponent), (b_mantissa, b_exponent) = np.frexp(a), np.frexp(b)
    # Mantissas have a quotient below 2, so 4 stands in for one that overflowed.
    quotient = np.clip(np.ldexp(near, b_exponent - a_exponent), -4.0, 4.0)
    head, tail = _two_product(quotient, b_mantissa)
    error = ((a_mantissa - head) - tail) * b_mantissa
    return _step(near, error * toward > 0, toward)


def sqrt(a: Floats, toward: int) -> Floats:
    near = np.sqrt(a)
    mantissa, exponent = np.frexp(near)
    head, tail = _two_product(mantissa, mantissa)
    error = (np.ldexp(a, -2 * exponent) - head) - tail
    return _step(near, error * toward > 0, toward)


def scale(a: Floats, exponents: Any, toward: int) -> Floats:
    """a · 2^exponents."""
    shift = np.clip(exponents, -4096, 4096).astype(np.int32)
    near = np.ldexp(a, shift)
    error = a - np.ldexp(near, -shift)
    return _step(near, error * toward > 0, toward)


def _step(near: Floats, short: Any, toward: int) -> Floats:
    """`near`, moved to the next float where it is `short` of the exact result."""
    rising = near * toward + 0.0  # Adding zero turns −0 into +0.
    bits = rising.view(np.int64)
    bits += (short & (rising < np.inf)) * ((bits >> 63) | 1)
    return rising * toward + 0.0


def _two_product(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Dekker's product: a · b = head + tail exactly, for operands of moderate size."""
    head = a * b
    (a_high, a_low), (b_high, b_low) = _split(a), _split(b)
    return head, ((a_high * b_high - head) + a_high * b_low + a_low * b_high) + a_low * b_low


def _split(a: Floats) -> tuple[Floats, Floats]:
    spread = _SPLITTER * a
    high = spread - (spread - a)
    return high, a - high
