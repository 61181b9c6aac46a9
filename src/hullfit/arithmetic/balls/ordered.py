"""Sums that give the same bits on every machine: single IEEE 754 operations, in a fixed order.

BLAS and numpy's own sums promise no order. They will not do for what two passes must agree on.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce

import numpy as np

from hullfit.arithmetic.rounding.numbers import Array


def in_order(terms: Iterable[Array]) -> Array:
    """The sum of the lines, from the first to the last."""
    return np.asarray(reduce(np.add, terms))


def product_in_order(weights: Array, lines: Array) -> Array:
    """weights @ lines, likewise. Weights of 0 are skipped."""
    pairs = zip(weights.T, lines, strict=True)
    if weights.all():
        return in_order(own[:, None] * line for own, line in pairs)
    sums = np.zeros((len(weights), lines.shape[1]), lines.dtype)
    for own, line in pairs:
        used = np.flatnonzero(own)
        sums[used] += own[used, None] * line
    return sums
