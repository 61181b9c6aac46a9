"""The kernels of `operations` in float64, with the same bits. Proofs: docs/methods/intervals.md.

Each writes the ends `lo` and `hi` of its result, which are as long as the ends of its operands.
Only rounding down is written out: an upper end is minus the lower end of the negated result.
"""

from __future__ import annotations

import math

import numpy as np

from hullfit.compiling.jit import Vector, VectorOut, fused, inner, kernel


@inner
def _lowered(near: float, is_above: bool) -> float:
    """`near`, or the float before it if it is above the exact result. +0 never is."""
    bits = np.float64(near).view(np.int64)
    before = np.int64(bits - ((bits >> 63) | 1)).view(np.float64)
    return before if is_above else near


@inner
def _is_negative(error: float) -> bool:
    """An error that underflowed is a zero with its sign. NaN comes from an infinite operand."""
    return (math.copysign(1.0, error) < 0) & (not math.isnan(error))


@inner
def _sum_down(a: float, b: float) -> float:
    near = a + b
    return _lowered(near, (near - a > b) | (near - b > a))


@inner
def _product_down(a: float, b: float) -> float:
    near = a * b
    return 0.0 if math.isnan(near) else _lowered(near, _is_negative(fused(-near, a, b)))


@inner
def _least_product(a_lo: float, a_hi: float, b_lo: float, b_hi: float) -> float:
    return min(
        _product_down(a_lo, b_hi if a_lo < 0 else b_lo),
        _product_down(a_hi, b_hi if a_hi < 0 else b_lo),
    )


@inner
def _least_quotient(a: float, b_lo: float, b_hi: float) -> float:
    """For a positive divisor."""
    b = b_hi if a >= 0 else b_lo
    near = a / b
    return _lowered(near, _is_negative(fused(a, -near, b)))


@inner
def _store(lo: VectorOut, hi: VectorOut, k: int, least: float, least_negated: float) -> None:
    """Both operations turn −0 into +0."""
    lo[k], hi[k] = least + 0.0, 0.0 - least_negated


@kernel
def add(
    a_lo: Vector, a_hi: Vector, b_lo: Vector, b_hi: Vector, lo: VectorOut, hi: VectorOut
) -> None:
    for k in range(len(lo)):
        _store(lo, hi, k, _sum_down(a_lo[k], b_lo[k]), _sum_down(-a_hi[k], -b_hi[k]))


@kernel
def subtract(
    a_lo: Vector, a_hi: Vector, b_lo: Vector, b_hi: Vector, lo: VectorOut, hi: VectorOut
) -> None:
    for k in range(len(lo)):
        _store(lo, hi, k, _sum_down(a_lo[k], -b_hi[k]), _sum_down(-a_hi[k], b_lo[k]))


@kernel
def widen(
    a_lo: Vector, a_hi: Vector, below: Vector, above: Vector, lo: VectorOut, hi: VectorOut
) -> None:
    for k in range(len(lo)):
        _store(lo, hi, k, _sum_down(a_lo[k], -below[k]), _sum_down(-a_hi[k], -above[k]))


@kernel
def multiply(
    a_lo: Vector, a_hi: Vector, b_lo: Vector, b_hi: Vector, lo: VectorOut, hi: VectorOut
) -> None:
    for k in range(len(lo)):
        least = _least_product(a_lo[k], a_hi[k], b_lo[k], b_hi[k])
        _store(lo, hi, k, least, _least_product(a_lo[k], a_hi[k], -b_hi[k], -b_lo[k]))


@kernel
def quotient(
    a_lo: Vector, a_hi: Vector, b_lo: Vector, b_hi: Vector, lo: VectorOut, hi: VectorOut
) -> None:
    for k in range(len(lo)):
        p, q, r, s = a_lo[k], a_hi[k], b_lo[k], b_hi[k]
        if s < 0:
            p, q, r, s = -q, -p, -s, -r
        _store(lo, hi, k, _least_quotient(p, r, s), _least_quotient(-q, r, s))


@kernel
def square(a_lo: Vector, a_hi: Vector, lo: VectorOut, hi: VectorOut) -> None:
    for k in range(len(lo)):
        least, most = max(a_lo[k], -a_hi[k], 0.0), max(-a_lo[k], a_hi[k])
        _store(lo, hi, k, _product_down(least, least), _product_down(-most, most))


@kernel
def root(a_lo: Vector, a_hi: Vector, lo: VectorOut, hi: VectorOut) -> None:
    for k in range(len(lo)):
        least, most = a_lo[k] + 0.0, a_hi[k]
        below, above = math.sqrt(least), math.sqrt(most)
        below = _lowered(below, _is_negative(fused(least, -below, below)))
        _store(lo, hi, k, below, _lowered(-above, _is_negative(fused(-most, above, above))))


def _check_fused() -> None:
    """Without the instruction, `fused` is the C library's fma, and some of those are faulty."""
    tiny, normal, ulp, most = 2.0**-1074, 2.0**-1022, 2.0**-52, np.finfo(float).max
    cases = [  # Two factors, and the ends of their product.
        (3.0, 5.0, 15.0, 15.0),
        (1 + ulp, 1 + ulp, 1 + 2 * ulp, 1 + 3 * ulp),
        (1 + ulp, normal + tiny, normal + 2 * tiny, normal + 3 * tiny),
        (0.75, tiny, 0.0, tiny),
        (tiny, tiny, 0.0, tiny),
        (2.0, most, most, math.inf),
    ]
    a, b, *expected = np.array(cases).T.copy()
    lo, hi = found = np.empty((2, len(a)))
    with np.errstate(all="ignore"):
        multiply(a, a, b, b, lo, hi)
    if not np.array_equal(found, expected):
        raise FloatingPointError("this system's fused multiply-add does not follow IEEE 754")


_check_fused()
