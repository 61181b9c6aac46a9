"""The digits that floats print in their shortest form, without printing every one."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray


def last_digit(value: float | np.floating[Any]) -> int:
    """The exponent of the last digit of the shortest decimal that reads back as `value`.

    It is 0 for a whole number.
    """
    shortest = Decimal(np.format_float_scientific(value, unique=True, trim="-"))
    return min(int(shortest.as_tuple().exponent), 0)


def finest_digit(values: NDArray[np.floating[Any]], known: int = 0) -> int:
    """The least of `known` and every `last_digit`. NaN is passed over.

    The smallest values are printed first, since they tend to have the finest digits. That
    usually rules out all the others.
    """
    sizes = np.abs(values)
    sizes = sizes[sizes > 0]
    batch = 32
    while len(sizes := sizes[_may_be_finer(sizes, known)]):
        if len(sizes) > batch:
            sizes = np.partition(sizes, batch)
        printed, sizes = np.unique(sizes[:batch]), sizes[batch:]
        known = min(known, *map(last_digit, printed))
        batch *= 2
    return known


def _may_be_finer(sizes: NDArray[np.floating[Any]], exponent: int) -> NDArray[np.bool_]:
    """False only where some multiple of 10^exponent reads back as the value."""
    with np.errstate(all="ignore"):
        gap_below = (sizes - np.nextafter(sizes, sizes.dtype.type(0))).astype(np.float64)
        finer: NDArray[np.bool_] = gap_below <= float(f"1e{exponent}")
        if exponent >= -22:  # The scale is then exact, so the division rounds as reading would.
            scale = float(10**-exponent)
            finer &= (np.rint(sizes.astype(np.float64) * scale) / scale).astype(
                sizes.dtype
            ) != sizes
    return finer
