"""The R of QR for a tall matrix, a block of rows at a time. It chooses, and proves nothing.

Stacking the factors of two blocks gives a short matrix with the same R as the two blocks together.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from hullfit.arithmetic.intervals.approximate import triangular_factor
from hullfit.arithmetic.rounding.numbers import FLOAT64, Array, NumberSystem

_MERGED = 16


def block_factor(block: Array, numbers: NumberSystem = FLOAT64, *, ridge: bool = False) -> Array:
    """The square R of one block, of any height.

    `ridge` adds rows that are negligible beside entries near 1, and keep R invertible. Only float64
    can do without.
    """
    height, width = block.shape
    if ridge or height < width:
        below = numbers.array(np.eye(width)) * (numbers.unit / 1024 if ridge else 0)
        block = np.vstack([block, below])
    return triangular_factor(block, numbers.prec)


def merged_factor(factors: Iterable[Array], numbers: NumberSystem = FLOAT64) -> Array:
    """The R of all the blocks. Merging them as a tree keeps both rounding and memory small."""
    waiting: list[Array] = []
    for count, factor in enumerate(factors, 1):
        waiting.append(factor)
        span = _MERGED
        while count % span == 0:
            waiting[-_MERGED:] = [block_factor(np.vstack(waiting[-_MERGED:]), numbers)]
            span *= _MERGED
    return waiting[0] if len(waiting) == 1 else block_factor(np.vstack(waiting), numbers)
