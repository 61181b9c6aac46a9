"""The kernel of `nearest`: the same tests, one decimal at a time. See docs/methods/reading.md."""

from __future__ import annotations

from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.compiling.jit import MaskOut, Vector, VectorOut, Words, array, inner, kernel

Exponents: TypeAlias = Annotated[NDArray[np.int16], array(np.int16, 1)]

_ONE, _HALF, _LOW_HALF = np.uint64(1), np.uint64(32), np.uint64(0xFFFFFFFF)
_LARGEST_EXACT = np.uint64(2**53)


@inner
def _by_leading_bits(digits: np.uint64, high: np.uint64, low: np.uint64, scale: int) -> float:
    """For digits > 0 and a power of ten in the table. NaN where it is not decided."""
    shift = max(1086 - int(np.float64(digits).view(np.int64) >> 52), 0)
    shifted = digits << np.uint64(shift)
    top, bottom = shifted >> _HALF, shifted & _LOW_HALF
    below = (top * high + (top * low >> _HALF) + (bottom * high >> _HALF)) >> _ONE
    rounded = np.float64(np.int64(below))
    if rounded != np.float64(below + np.uint64(3)):
        return np.nan
    # Adding to the exponent's bits scales a normal number that stays normal.
    return float(np.int64(rounded.view(np.int64) + ((scale + 65 - shift) << 52)).view(np.float64))


@kernel
def round_to_nearest(
    negative: Annotated[NDArray[np.bool_], array(np.bool_, 1)],
    mantissa: Words,
    exponent: Exponents,
    exact_powers: Vector,
    least: int,
    power_high: Words,
    power_low: Words,
    power_shift: Annotated[NDArray[np.int32], array(np.int32, 1)],
    nearest: VectorOut,
) -> None:
    """The tables of leading bits start at the exponent `least`. What is not decided gets NaN."""
    for k in range(len(nearest)):
        digits, power, size = mantissa[k], int(exponent[k]), np.nan
        if digits <= _LARGEST_EXACT and abs(power) < len(exact_powers):
            size, scale = float(np.int64(digits)), exact_powers[np.uintp(abs(power))]
            size = size / scale if power < 0 else size * scale
        elif not digits:
            size = 0.0
        elif 0 <= power - least < len(power_shift):
            row = np.uintp(power - least)
            size = _by_leading_bits(digits, power_high[row], power_low[row], int(power_shift[row]))
        nearest[k] = size * (1 - 2 * int(negative[k] & (digits != 0)))


@kernel
def find_floats(
    mantissa: Words,
    exponent: Exponents,
    inverses: Words,
    largest_quotients: Words,
    largest_odd_parts: Words,
    is_float: MaskOut,
) -> None:
    last = len(inverses) - 1
    for k in range(len(is_float)):
        power = int(exponent[k])
        fives = max(-power, 0)
        quotient = np.multiply(mantissa[k], inverses[np.uintp(min(fives, last))])  # It wraps.
        is_float[k] = divides = quotient <= largest_quotients[np.uintp(min(fives, last + 1))]
        if divides & (quotient != 0) & ((quotient >= _LARGEST_EXACT) | (power > 0)):
            odd_part = quotient // (quotient & ~(quotient - _ONE))
            is_float[k] = odd_part <= largest_odd_parts[min(max(power, 0), last)]
