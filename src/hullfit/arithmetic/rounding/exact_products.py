"""Matrix products of mpmath numbers and intervals. Each entry is the exact one, rounded once.

A small product tries every corner. In a large one, lines whose ends are of like size go to
`limb_products`, and the others to `term_products`. The results are the same. The proof is in
docs/methods/intervals.md.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from hullfit.arithmetic.rounding.dyadic import FAR, DyadicFactor, Int64s, Scaled, rounded
from hullfit.arithmetic.rounding.limb_products import limb_ranges
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.arithmetic.rounding.term_products import term_ranges
from hullfit.caching import remembered

_FEWEST_TERMS = 128
"""Fewer products than this are quicker in mpmath's own operations."""

_BITS_FOR_CORNERS = 2**17
"""In all the terms together. Below this, any cleverness costs more than it saves."""

_SPREAD_FOR_LIMBS = 300
"""Beyond this many bits more than the precision, most terms are too small to matter."""

_BITS_FOR_LIMBS = 4
"""Times the root of the count of terms. Few terms do not repay a call for each two limbs."""

_ROOT_FOR_A_LINE = 64
"""The most of that root that counts for each line of the thinner factor, where BLAS gains least."""


def product(left: Array, right: Array) -> Array:
    """left @ right, in the arithmetic of `left`, to nearest."""
    if left.dtype == object and 0 < left.ndim <= 2 and 0 < right.ndim <= 2:
        rows, columns = np.atleast_2d(left), np.atleast_2d(right.T)
        is_worth = rows.size * len(columns) >= _FEWEST_TERMS and left.shape[-1] == len(right)
        context: Any = getattr(left.flat[0], "context", None) if is_worth else None
        if (
            context
            and (a := DyadicFactor.of([rows], context))
            and (b := DyadicFactor.of([columns], context))
        ):
            sums = rounded(exact_ranges(a, b, context.prec)[0], context, 0)
            return sums.reshape(left.shape[:-1] + right.shape[1:])[()]
    return left @ right


def exact_ranges(a: DyadicFactor, b: DyadicFactor, prec: int) -> list[Scaled]:
    """Numbers that round as the least and the greatest value of each entry of a product do.

    That holds in any direction, at `prec` bits. Points give one result.
    """
    (_, rows, terms), columns, bits = a.signs.shape, b.signs.shape[1], max(a.bits, b.bits)
    if rows * terms * columns * (bits + 256) <= _BITS_FOR_CORNERS:
        return _by_corners(a, b)
    a_lean, b_lean = _leans(a, b)
    root = min(math.isqrt(rows * terms * columns), _ROOT_FOR_A_LINE * min(rows, columns))
    widest = min(prec + _SPREAD_FOR_LIMBS, _BITS_FOR_LIMBS * root)
    if bits > widest:
        a, b = min((a, b), _balanced(a, b), key=lambda pair: pair[0].bits + pair[1].bits)
    a_fits, b_fits = a.window[1] <= widest, b.window[1] <= widest
    if a_fits.all() and b_fits.all():
        return limb_ranges(a, b, a_lean, b_lean)
    if 4 * a_fits.mean() * b_fits.mean() < 1:
        return term_ranges(a, b, a_lean, b_lean, prec)

    # A few far entries do not slow the other lines.
    shape = 1 if a.is_point and b.is_point else 2, rows, columns
    integers, exponents = np.empty(shape, object), np.empty(shape, np.int64)
    for i, j in ((a_fits, b_fits), (a_fits, ~b_fits), (~a_fits, np.ones_like(b_fits))):
        if i.any() and j.any():
            block = a.lines(i), b.lines(j), a_lean[i], b_lean[j]
            found = limb_ranges(*block) if j is b_fits else term_ranges(*block, prec)
            for end, values in enumerate(found):
                integers[end][np.ix_(i, j)], exponents[end][np.ix_(i, j)] = values
    return list(zip(integers, exponents, strict=True))


def _by_corners(a: DyadicFactor, b: DyadicFactor) -> list[Scaled]:
    x, y = (f.signs * f.sizes << f.shifts for f in (a, b))
    corners = np.array([p[:, None] * q for p in x for q in y])
    ends = corners if len(corners) == 1 else (corners.min(axis=0), corners.max(axis=0))
    return [(end.sum(axis=2), a.window[0][:, None] + b.window[0]) for end in ends]


def _balanced(a: DyadicFactor, b: DyadicFactor) -> tuple[DyadicFactor, DyadicFactor]:
    """The same product, with each term's scale shared evenly between the factors."""
    a_top, b_top = a.tops.max(axis=(0, 1)), b.tops.max(axis=(0, 1))
    by = np.where(np.minimum(a_top, b_top) > -FAR, (b_top - a_top) // 2, 0)
    return a.shifted(by), b.shifted(-by)


def _leans(a: DyadicFactor, b: DyadicFactor) -> tuple[Int64s, Int64s]:
    """For each interval: FAR if it has nothing below 0, and else −FAR if it has nothing above.

    The others get whole numbers in the order of hi/|lo|, which negate when the intervals do.
    Equal ratios come in any order, and the order matters only if both factors have some.
    """
    leans = [np.where(f.signs[0] >= 0, FAR, -FAR * (f.signs[-1] <= 0)) for f in (a, b)]
    a_holds, b_holds = leans[0] == 0, leans[1] == 0
    if a_holds.any() and b_holds.any():
        length = max(int((f.tops - f.exponents).max()) for f in (a, b))
        length = 1 << length.bit_length()  # A factor keeps its keys for each length.
        signs, keys = (p + q for p, q in zip(_ratios(a, length), _ratios(b, length), strict=True))
        ranks = np.empty(len(keys), np.int64)
        ranks[sorted(range(len(keys)), key=keys.__getitem__)] = np.arange(1, len(keys) + 1)
        leans[0][a_holds], leans[1][b_holds] = np.split(ranks * signs, [a_holds.sum()])
    return leans[0], leans[1]


@remembered
def _ratios(factor: DyadicFactor, length: int) -> tuple[list[int], list[int]]:
    """For the intervals that hold 0: the larger end's sign, and a key for its ratio to the other.

    No size has more than `length` bits.
    """
    holds = factor.signs[0] * factor.signs[-1] < 0
    tops = factor.tops[:, holds]
    below, above = factor.sizes[:, holds] << (length - tops + factor.exponents[:, holds])
    gap = tops[1] - tops[0]
    is_upward = np.where(gap, gap > 0, above > below)
    larger, smaller = np.where(is_upward, (above, below), (below, above))
    # The ratio is 2^whole times a fraction in [1, 2). Two such differ by more than 4^−length.
    is_less = larger < smaller
    whole, fraction = abs(gap) - is_less, (larger << (2 * length + is_less)) // smaller
    keys = (whole.astype(object) << (2 * length)) + fraction
    return np.where(is_upward, 1, -1).tolist(), keys.tolist()
