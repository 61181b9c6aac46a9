"""mpmath numbers as integers times powers of two, and back."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.rounding.numbers import Array
from hullfit.caching import cached_property

Int64s: TypeAlias = NDArray[np.int64]

Scaled: TypeAlias = tuple[Array, Int64s]
"""Python integers, and the exponent of the power of two that multiplies each."""

FAR = 2**60
"""Stands for an infinite exponent or rank. A sum of a few does not wrap."""

_MOST_EXPONENT = 2**50


@dataclass(frozen=True, eq=False)
class DyadicFactor:
    """The ends sign · size · 2^exponent of a matrix, each below 2^top in magnitude.

    The axes are the end (one only, for points), the *line*, and the term of the sum. Lines are the
    rows of a left factor, and the columns of a right one. Zero has exponent FAR and top −FAR.
    """

    signs: Int64s
    sizes: Array
    exponents: Int64s
    tops: Int64s

    @classmethod
    def of(cls, ends: Sequence[Array], context: Any) -> DyadicFactor | None:
        """From one array of ends or two. None if an entry is not finite, or its exponent vast."""
        from mpmath.libmp import MPZ

        fields = _fields(ends[0], context)
        if ends[-1] is not ends[0] and (upper := _fields(ends[-1], context)) != fields:
            fields += upper
        shape, count = (-1, *ends[0].shape), len(fields) // 4
        try:  # struct converts integers twice as fast as numpy does.
            packed = b"".join(struct.pack(f"{count}q", *fields[k::4]) for k in (0, 2, 3))
        except struct.error:
            return None
        negative, exponents, bits = np.frombuffer(packed, np.int64).reshape(3, *shape)
        if bits.min() < 0 or max(int(exponents.max()), -int(exponents.min())) > _MOST_EXPONENT:
            return None  # mpmath marks infinities and NaN by a negative count of bits.
        sizes = fields[1::4] if MPZ is int else map(int, fields[1::4])
        return cls(
            np.where(bits, 1 - 2 * negative, 0),
            np.fromiter(sizes, object, count).reshape(shape),
            np.where(bits, exponents, FAR),
            np.where(bits, exponents + bits, -FAR),
        )

    @property
    def is_point(self) -> bool:
        return len(self.signs) == 1

    @cached_property
    def window(self) -> tuple[Int64s, Int64s]:
        """For each line, a power of two that divides its ends, and how many bits they then have."""
        least, top = self.exponents.min(axis=(0, 2)), self.tops.max(axis=(0, 2))
        return np.where(least < FAR, least, 0), np.maximum(top - least, 0)

    @property
    def bits(self) -> int:
        """Of the widest window."""
        return int(self.window[1].max())

    @property
    def shifts(self) -> Int64s:
        """How far each size stands above the lowest place of its line's window."""
        return np.where(self.signs, self.exponents - self.window[0][:, None], 0)

    def lines(self, chosen: Any) -> DyadicFactor:
        fields = self.signs, self.sizes, self.exponents, self.tops
        return self if chosen.all() else DyadicFactor(*(field[:, chosen] for field in fields))

    def shifted(self, by: Int64s) -> DyadicFactor:
        """Each term times 2^by."""
        shifts = by * abs(self.signs)
        return DyadicFactor(self.signs, self.sizes, self.exponents + shifts, self.tops + shifts)


def _fields(entries: Array, context: Any) -> list[int]:
    """The sign bit, mantissa, exponent and count of bits of one entry after another."""
    fields: list[int] = []
    for entry in entries.flat:
        try:
            fields += entry._mpf_
        except AttributeError:
            fields += context.convert(entry)._mpf_
    return fields


def bit_lengths(integers: Array) -> Int64s:
    lengths = map(int.bit_length, integers.ravel().tolist())
    return np.fromiter(lengths, np.int64).reshape(integers.shape)


def rounded(values: Scaled, context: Any, toward: int) -> Array:
    """As numbers of the context: rounded down (−1), up (1) or to nearest (0), with ties up.

    libmp's own rounding would take longer than the rest of a matrix product.
    """
    from mpmath.libmp import MPZ, fzero

    prec, kind, new = context.prec, context.mpf, object.__new__

    def number(integer: int, exponent: int) -> Any:
        spare = integer.bit_length() - prec
        if spare > 0:
            exponent += spare
            if toward < 0:
                integer >>= spare
            elif toward > 0:
                integer = -(-integer >> spare)
            else:
                integer = ((integer >> (spare - 1)) + 1) >> 1
        result = new(kind)
        if not integer & 1:  # mpmath's mantissas are odd.
            if not integer:
                result._mpf_ = fzero
                return result
            zeros = (integer & -integer).bit_length() - 1
            integer, exponent = integer >> zeros, exponent + zeros
        size = abs(integer) if MPZ is int else MPZ(abs(integer))
        result._mpf_ = 1 if integer < 0 else 0, size, exponent, integer.bit_length()
        return result

    integers, exponents = (part.ravel().tolist() for part in values)
    return np.fromiter(map(number, integers, exponents), object).reshape(values[0].shape)
