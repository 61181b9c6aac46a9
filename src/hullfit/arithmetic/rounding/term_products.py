"""The range of a matrix product whose terms differ vastly in size.

Each sum takes its largest terms first, and stops once the rest cannot change how it rounds. The
proof is in docs/methods/intervals.md.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from hullfit.arithmetic.rounding.dyadic import FAR, DyadicFactor, Int64s, Scaled, bit_lengths

_GUARD_BITS = 12
_BITS_AT_ONCE = 2**25


def term_ranges(
    a: DyadicFactor, b: DyadicFactor, a_lean: Int64s, b_lean: Int64s, prec: int
) -> list[Scaled]:
    """Numbers that round to `prec` bits as the least and the greatest value of each entry do."""
    (rows, terms), columns = a_lean.shape, len(b_lean)
    left, right = _Terms(a), _Terms(b)
    sides = (1,) if a.is_point and b.is_point else (1, -1)
    integers = np.zeros((len(sides), rows * columns), object)
    exponents = np.zeros(integers.shape, np.int64)
    step = max(1, _BITS_AT_ONCE // (terms * (prec + 256)))
    for start in range(0, rows * columns, step):
        these = np.arange(start, min(start + step, rows * columns))
        i, j = np.divmod(these, columns)
        for end, side in enumerate(sides):
            x, y = i[:, None] * terms + np.arange(terms), j[:, None] * terms + np.arange(terms)
            if len(sides) > 1:
                a_is_upper, b_is_upper = _least_corner(a_lean[i], side * b_lean[j])
                x += a_is_upper * left.to_upper
                y += (b_is_upper == (side > 0)) * right.to_upper
            integers[end, these], exponents[end, these] = _sums(left, right, x, y, prec)
    shape = len(sides), rows, columns
    return list(zip(integers.reshape(shape), exponents.reshape(shape), strict=True))


class _Terms:
    """A factor's ends in one row. `to_upper` leads from a lower end to its upper one."""

    def __init__(self, factor: DyadicFactor) -> None:
        self.integers = (factor.sizes * factor.signs).ravel()
        self.exponents, self.tops = factor.exponents.ravel(), factor.tops.ravel()
        self.to_upper = factor.tops[1:].size


def _least_corner(p: Int64s, q: Int64s) -> tuple[Any, Any]:
    """Whether the least product of intervals with these leans takes the upper end of each."""
    leans_more = p > q
    return leans_more | (q == -FAR), ~leans_more & (p != FAR)


def _sums(left: _Terms, right: _Terms, x: Int64s, y: Int64s, prec: int) -> Scaled:
    """For each row of places x and y, a number that rounds as the sum of left[x]·right[y] does."""
    tops = left.tops[x] + right.tops[y]
    carries = x.shape[1].bit_length()
    total, base = np.zeros(len(x), object), np.zeros(len(x), np.int64)
    result = total.copy(), base.copy()
    lift, bits, top, sums = base.copy(), base.copy(), tops.max(axis=1), np.arange(len(x))
    is_open = top > -FAR // 2
    while is_open.any():
        sums, tops, top, total, base, bits, lift = (
            each[is_open] for each in (sums, tops, top, total, base, bits, lift)
        )
        # Far below the total only the sign of the rest matters, so it is moved up to close the gap.
        grain = base + np.minimum(bits - prec - 2, 0)
        lift += np.where(bits, np.maximum(grain - (top + lift + carries), 0), 0)

        row, term = np.nonzero(tops >= (top - prec - carries - _GUARD_BITS)[:, None])
        tops[row, term] = -FAR
        s, t = x[sums[row], term], y[sums[row], term]
        starts = np.searchsorted(row, np.arange(len(sums)))
        exponents = left.exponents[s] + right.exponents[t] + lift[row]
        least = np.minimum(np.minimum.reduceat(exponents, starts), np.where(bits, base, FAR))
        products = left.integers[s] * right.integers[t] << (exponents - least[row])
        total = (total << np.where(bits, base - least, 0)) + np.add.reduceat(products, starts)
        base, bits, top = least, bit_lengths(total), tops.max(axis=1)
        result[0][sums], result[1][sums] = total, base

        rest = 1 << np.clip(top + lift + carries - base, 0, bits).astype(object)
        spare = np.maximum(bits - prec - 2, 0)
        is_open = (top > -FAR // 2) & ((total - rest) >> spare != (total + rest) >> spare)
    return result
