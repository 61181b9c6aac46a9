"""The kernel of `nearest`: the same tests on one decimal at a time. Proofs: docs/input.md."""

from __future__ import annotations

from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.compiling.jit import VectorOut, array, kernel

Whole: TypeAlias = Annotated[NDArray[np.uint64], array(np.uint64, 1)]
Exponents: TypeAlias = Annotated[NDArray[np.int16], array(np.int16, 1)]

_HALF, _LOW_HALF, _ONE = np.uint64(32), np.uint64(0xFFFFFFFF), np.uint64(1)


@kernel
def by_leading_bits(
    mantissa: Whole,
    exponent: Exponents,
    least: int,
    power_high: Whole,
    power_low: Whole,
    power_shift: Annotated[NDArray[np.int32], array(np.int32, 1)],
    nearest: VectorOut,
) -> None:
    """The tables start at the exponent `least`. A value that is not decided gets NaN."""
    for k in range(len(nearest)):
        index = int(exponent[k]) - least
        if not (mantissa[k] and 0 <= index < len(power_shift)):
            nearest[k] = np.nan if mantissa[k] else 0.0
            continue
        shift = max(1086 - int(np.float64(mantissa[k]).view(np.int64) >> 52), 0)
        shifted = mantissa[k] << np.uint64(shift)
        high, low = shifted >> _HALF, shifted & _LOW_HALF
        product = high * power_high[index] + (high * power_low[index] >> _HALF)
        below = (product + (low * power_high[index] >> _HALF)) >> _ONE
        rounded = np.float64(below)
        # Adding to the exponent's bits scales a normal number that stays normal.
        bits = rounded.view(np.int64) + ((int(power_shift[index]) + 65 - shift) << 52)
        is_decided = rounded == np.float64(below + np.uint64(3))
        nearest[k] = np.int64(bits).view(np.float64) if is_decided else np.nan
