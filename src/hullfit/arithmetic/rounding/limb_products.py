"""The exact range of a matrix product, from products of floats that BLAS makes without rounding.

Each integer is cut into *limbs*: its digits in base 2^width, of either sign. Arrays of them have
the place as their first axis. The proof is in docs/methods/intervals.md.
"""

from __future__ import annotations

import numpy as np

from hullfit.arithmetic.rounding.dyadic import FAR, DyadicFactor, Int64s, Scaled
from hullfit.arithmetic.rounding.numbers import Array, Floats
from hullfit.caching import remembered


def limb_ranges(a: DyadicFactor, b: DyadicFactor, a_lean: Int64s, b_lean: Int64s) -> list[Scaled]:
    """The least and the greatest value of each entry. For points, just the value."""
    width = _width(a_lean.shape[1], min(a.bits, b.bits))
    x, y = _limbs(a, width), _limbs(b, width)
    exponents = a.window[0][:, None] + b.window[0] - 2
    if a.is_point and b.is_point:
        return [(_joined(_convolved((x[0], y[0])), width), exponents)]

    (x_large, x_small), (y_large, y_small) = _sorted(x, a_lean), _sorted(y, b_lean)
    centre = _convolved((x[0], y[0]), (x_small, y_small))
    radius = _convolved((x[1], y_large), (x_large, y[1]))
    ends = [centre - radius, centre + radius]
    if (abs(a_lean) < FAR).any() and (abs(b_lean) < FAR).any():
        for end, spare in zip(ends, _lesser_corners(x, y, a_lean, b_lean), strict=True):
            end -= spare
    return [(_joined(end, width), exponents) for end in ends]


def _width(terms: int, bits: int) -> int:
    """The widest limbs for which no digit of a product passes 2⁵³, if one factor has `bits`."""
    return next(w for w in range(26, 1, -1) if terms * _places(bits, w) * 4**w <= 2**53)


def _places(bits: int, width: int) -> int:
    """Enough for the sum of two ends, with room for the last carry."""
    return (bits + 2) // width + 1


@remembered
def _limbs(factor: DyadicFactor, width: int) -> Floats:
    """Twice the midpoints and twice the radii, in limbs of at most 2^(width − 1)."""
    count, signs = _places(factor.bits, width), factor.signs
    length = 8 * (count * width // 64 + 1)
    pairs = zip(factor.sizes.ravel().tolist(), factor.shifts.ravel().tolist(), strict=True)
    packed = b"".join([(size << shift).to_bytes(length, "little") for size, shift in pairs])
    words = np.frombuffer(packed, "<u8").reshape(*signs.shape, -1)
    limbs = np.empty((2, count, *signs.shape[1:]))
    carry = np.zeros((2, *signs.shape[1:]), np.int64)
    for place in range(count):
        word, bit = divmod(place * width, 64)
        field = words[..., word] >> bit
        if bit + width > 64:
            field |= words[..., word + 1] << (64 - bit)
        ends = (field & (2**width - 1)).view(np.int64) * signs
        total = carry + np.array([ends[-1] + ends[0], ends[-1] - ends[0]])
        carry = (total + 2 ** (width - 1)) >> width
        limbs[:, place] = total - (carry << width)
    return limbs


def _sorted(limbs: Floats, lean: Int64s) -> tuple[Floats, Floats]:
    """max(|m|, r) and sign(m)·min(|m|, r), for the intervals m ± r."""
    holds = abs(lean) < FAR
    large, small = limbs * np.sign(lean).astype(np.float64)
    if holds.any():
        np.copyto(large, limbs[1], where=holds)
        np.copyto(small, limbs[0], where=holds)
    return large, small


def _convolved(*pairs: tuple[Floats, Floats]) -> Int64s:
    """The digits of the sum of the pairs' products, without carries."""
    (places, rows, _), (depth, columns, _) = (limbs.shape for limbs in pairs[0])
    digits = np.zeros((places + depth - 1, rows, columns))
    for left, right in pairs:
        # Short midpoints and small radii leave many places empty.
        used = [(q, np.ascontiguousarray(limb.T)) for q, limb in enumerate(right) if limb.any()]
        for p in np.flatnonzero(left.any(axis=(1, 2))).tolist():
            for q, limb in used:
                digits[p + q] += left[p] @ limb
    return digits.astype(np.int64)


def _lesser_corners(x: Floats, y: Floats, x_lean: Int64s, y_lean: Int64s) -> Int64s:
    """For the least and the greatest value, the digits of the corners that are one too many.

    They come from the terms in which both intervals hold 0.
    """
    x_holds, y_holds = abs(x_lean) < FAR, abs(y_lean) < FAR
    (_, places, rows, _), (_, depth, columns, _) = x.shape, y.shape
    digits = np.zeros((rows, 2, places + depth - 1, columns))
    x_ends = np.array([x[0] - x[1], x[0] + x[1]]).transpose(2, 3, 0, 1)
    lower, upper = (((y[0] + sign * y[1]) * y_holds).transpose(2, 0, 1) for sign in (-1, 1))
    # The axes are the value, the term, the end of x, the place and the column.
    partners = np.array([np.stack([upper, lower], axis=1), np.stack([lower, upper], axis=1)])
    rivals = np.array([y_lean.T, -y_lean.T])
    for row in np.flatnonzero(x_holds.any(axis=1)):
        k = np.flatnonzero(x_holds[row])
        is_lower = x_lean[row, k, None] > rivals[:, k]
        right = partners.take(k, axis=1)
        right *= np.stack([is_lower, ~is_lower], axis=2).astype(np.float64)[:, :, :, None]
        sums = x_ends[row, k].reshape(-1, places).T @ right.reshape(2, 2 * len(k), -1)
        for p in range(places):
            digits[row, :, p : p + depth] += sums[:, p].reshape(2, depth, columns)
    return digits.astype(np.int64).transpose(1, 2, 0, 3)


def _joined(digits: Int64s, width: int) -> Array:
    """The Python integers with these digits, through their bytes in two's complement."""
    count, *shape = digits.shape
    words = np.zeros((count * width // 64 + 2, *shape), np.int64)
    carry = np.zeros(shape, np.int64)
    for place in range(count + 1):
        digit = carry  # The last carry stands whole, with the sign.
        if place < count:
            total = digits[place] + carry
            digit, carry = total & (2**width - 1), total >> width
        word, bit = divmod(place * width, 64)
        words[word] |= digit << bit
        words[word + 1] = digit >> 1 >> (63 - bit)
    packed = np.ascontiguousarray(words.reshape(len(words), -1).T, "<i8").view(f"V{8 * len(words)}")
    read = int.from_bytes
    integers = [read(each, "little", signed=True) for each in packed.ravel().tolist()]
    return np.fromiter(integers, object).reshape(shape)
