"""The float64 nearest to mantissa·10^exponent, for arrays. Proofs: docs/methods/reading.md."""

from __future__ import annotations

from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit import compiling

Mantissas = NDArray[np.uint64]
Exponents = NDArray[np.int16]

_KERNELS = "hullfit.arithmetic.rounding.compiled_nearest"
_EXACT_POWERS = np.array([float(10**k) for k in range(23)])
_NORMAL_EXPONENTS = range(-307, 289)  # Here every nonzero 64-bit mantissa gives a normal float.
_FIVES = [5**k for k in range(28)]  # 5^28 exceeds every mantissa.
_FIVE_INVERSES = np.array([pow(five, -1, 2**64) for five in _FIVES], np.uint64)
_LARGEST_QUOTIENTS = np.array([(2**64 - 1) // five for five in _FIVES] + [0], np.uint64)
_LARGEST_ODD_PARTS = np.array([(2**53 - 1) // five for five in _FIVES], np.uint64)


def rounding_kernels(load: bool = False) -> Any:
    """The compiled loops, or None. They change no result, so once loaded they serve."""
    return compiling.same_bit_kernels(_KERNELS, load)


def rounded_decimals(
    negative: NDArray[np.bool_], mantissa: Mantissas, exponent: Exponents
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """`nearest_floats` with their signs, and `are_floats`. A true zero has no sign."""
    if (loops := rounding_kernels()) is None:
        signs = 1 - 2 * (negative & (mantissa != 0)).view(np.int8)
        return nearest_floats(mantissa, exponent) * signs, are_floats(mantissa, exponent)
    given = [np.ascontiguousarray(part) for part in (negative, mantissa, exponent)]
    nearest, is_float = np.empty(len(mantissa)), np.empty(len(mantissa), np.bool_)
    loops.round_to_nearest(*given, _EXACT_POWERS, _NORMAL_EXPONENTS.start, *_powers(), nearest)
    loops.find_floats(*given[1:], _FIVE_INVERSES, _LARGEST_QUOTIENTS, _LARGEST_ODD_PARTS, is_float)
    if len(rows := np.flatnonzero(np.isnan(nearest))):
        sizes = _by_python(mantissa[rows], exponent[rows])
        nearest[rows] = np.where(negative[rows], -sizes, sizes)
    return nearest, is_float


def nearest_floats(mantissa: Mantissas, exponent: Exponents) -> NDArray[np.float64]:
    """Each value rounded to nearest, ties to even; infinite where it is too large."""
    if mantissa.max(initial=0) <= 2**53 and np.abs(exponent).max(initial=0) < len(_EXACT_POWERS):
        scale, floats = _EXACT_POWERS.take(np.abs(exponent)), mantissa.astype(np.float64)
        nearest: NDArray[np.float64] = np.where(exponent < 0, floats / scale, floats * scale)
        return nearest
    nearest, decided = _by_leading_bits(mantissa, exponent)
    rows = np.flatnonzero(~decided)
    nearest[rows] = _by_python(mantissa[rows], exponent[rows])
    return nearest


def _by_python(mantissa: Mantissas, exponent: Exponents) -> NDArray[np.float64]:
    pairs = zip(mantissa.tolist(), exponent.tolist(), strict=True)
    return np.array([float(f"{digits}e{power}") for digits, power in pairs])


def are_floats(mantissa: Mantissas, exponent: Exponents) -> NDArray[np.bool_]:
    """Exactly where the value is a float64: an odd number below 2^53 times a power of two."""
    fives = np.maximum(-exponent, 0).astype(np.intp)
    quotient = mantissa * _FIVE_INVERSES.take(fives, mode="clip")
    result = quotient <= _LARGEST_QUOTIENTS.take(fives, mode="clip")
    rows = np.flatnonzero(result & ((quotient >= 2**53) | (exponent > 0)) & (quotient != 0))
    odd_part = quotient[rows] // (quotient[rows] & -quotient[rows])
    result[rows] = odd_part <= _LARGEST_ODD_PARTS.take(exponent[rows], mode="clip")
    return result


def _by_leading_bits(
    mantissa: Mantissas, exponent: Exponents
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Bracket the value by 63-bit integers. It is decided where both round to the same float."""
    index = exponent.astype(np.intp) - _NORMAL_EXPONENTS.start
    power_high, power_low, power_shift = (part.take(index, mode="clip") for part in _powers())
    shift = np.maximum(64 - np.frexp(mantissa.astype(np.float64))[1], 0)
    shifted = mantissa << shift.astype(np.uint64)
    high, low = shifted >> 32, shifted & 0xFFFFFFFF
    product = high * power_high + (high * power_low >> 32) + (low * power_high >> 32)
    below = (product >> 1).view(np.int64)
    rounded = below.astype(np.float64)
    in_range = (index >= 0) & (index < len(_NORMAL_EXPONENTS))
    decided = (in_range & (rounded == (below + 3).astype(np.float64))) | (mantissa == 0)
    return np.ldexp(rounded, power_shift + 65 - shift), decided


@cache
def _powers() -> tuple[Mantissas, Mantissas, NDArray[np.int32]]:
    """For each exponent e, the halves of T and the s with T ≤ 10^e / 2^s < T + 1 ≤ 2^64."""
    leading, shifts = [], []
    for exponent in _NORMAL_EXPONENTS:
        bits = (10 ** abs(exponent)).bit_length()
        shifts.append(bits - 64 if exponent >= 0 else -bits - 63)
        leading.append(int(Fraction(10) ** exponent / Fraction(2) ** shifts[-1]))
    high, low = np.array([divmod(bits, 2**32) for bits in leading], np.uint64).T.copy()
    return high, low, np.array(shifts, np.int32)
