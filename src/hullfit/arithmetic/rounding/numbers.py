"""The floating-point number systems that balls are built on, and their error model.

Each rounds + − × ÷ and square root to nearest, so a result is off by at most `unit` times its
size. A product or quotient that underflows is off by far less than `tiny` instead.
"""

from __future__ import annotations

import copyreg
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.rounding.selfcheck import check_rounding
from hullfit.errors import InputError

Array: TypeAlias = NDArray[Any]
"""An array of float64, or an object array of one system's mpmath numbers."""

Floats: TypeAlias = NDArray[np.float64]

_LEAST_WORKING_PRECISION = 64


class NumberSystem:
    """float64 if `prec` is None, else mpmath numbers of `prec` bits in a private context."""

    def __init__(self, prec: int | None) -> None:
        self.prec = prec
        self.unit: Any
        self.tiny: Any
        if prec is None:
            # A normal number, because processors handle subnormal operands slowly.
            self.unit, self.tiny = 2.0**-53, 2.0**-1022
        else:
            from mpmath import ctx_mp

            self.context = ctx_mp.MPContext()
            self.context.prec = prec
            # mpmath would unpickle these numbers into its global context, at another precision.
            copyreg.pickle(self.context.mpf, lambda value: (_number, (prec, value._mpf_)))
            self.unit, self.tiny = self.context.ldexp(1, -prec), self.context.zero
        self._steps_up = lru_cache(maxsize=256)(self._step_up)
        self._most_roundings = 2 ** ((prec or 53) - 4)

    def __reduce__(self) -> tuple[Any, ...]:
        return numbers_of, (self.prec,)

    def array(self, values: Any) -> Array:
        """Floats, small integers or mpmath numbers as this system's numbers, without rounding."""
        if self.prec is None:
            return np.asarray(values, dtype=np.float64)
        given = np.asarray(values)
        if given.dtype == object and set(map(type, given.flat)) == {self.context.mpf}:
            return given.copy()
        return np.asarray(np.frompyfunc(self.context.convert, 1, 1)(given), dtype=object)

    def nearest(self, values: Array) -> Array:
        """Fractions rounded to the nearest number of this system. They must be in its range."""
        if self.prec is None:
            return values.astype(np.float64)
        from mpmath import libmp

        def rounded(value: Fraction) -> Any:
            raw = libmp.from_rational(value.numerator, value.denominator, self.prec, "n")
            return self.context.make_mpf(raw)

        return np.asarray(np.frompyfunc(rounded, 1, 1)(values), dtype=object)

    def gamma(self, roundings: int) -> Any:
        """A number at least (1 − unit)^−roundings − 1: the relative error of so many roundings."""
        if roundings > self._most_roundings:
            raise InputError(f"{self.prec} bits are too few for a sum this long; raise prec")
        return (roundings + roundings // 8 + 1) * self.unit

    def up(self, size: Any, roundings: int = 1) -> Any:
        """An upper bound on a non-negative expression, given its computed value `size`.

        The expression is a sum of products of two exact non-negative numbers. It has at most
        `roundings` products, and each term was rounded at most that often.
        """
        factor, underflow = self._steps_up(roundings)
        bound = size * factor
        if underflow:
            bound += underflow
        return bound

    def _step_up(self, roundings: int) -> tuple[Any, Any]:
        return 1 + self.gamma(roundings + 4), roundings * self.tiny

    def scale(self, values: Array, exponents: Any) -> Array:
        """values · 2^exponents: exact, unless float64 overflows or underflows."""
        if self.prec is None:
            return np.asarray(np.ldexp(values, exponents))
        shift = np.frompyfunc(lambda value, by: self.context.ldexp(value, int(by)), 2, 1)
        return np.asarray(shift(values, exponents), dtype=object)

    def exponents(self, values: Array) -> NDArray[np.int64]:
        """The least e with |value| < 2^e, and 0 for zero."""
        if self.prec is None:
            return np.asarray(np.frexp(values)[1], dtype=np.int64)
        exponent = np.frompyfunc(lambda value: self.context.frexp(value)[1], 1, 1)
        return np.asarray(exponent(self.array(values)), dtype=np.int64)


_SYSTEMS: dict[int | None, NumberSystem] = {}


def numbers_of(prec: int | None) -> NumberSystem:
    """The number system of exactly `prec` bits. Threads that race here get the same one."""
    return _SYSTEMS.get(prec) or _SYSTEMS.setdefault(prec, NumberSystem(prec))


def _number(prec: int, raw: Any) -> Any:
    return numbers_of(prec).context.make_mpf(raw)


def working_numbers(prec: int | None) -> NumberSystem:
    """The system for data of `prec` bits. It holds every float64, so floats may choose."""
    check_rounding()
    return numbers_of(None if prec is None else max(prec, _LEAST_WORKING_PRECISION))


FLOAT64 = numbers_of(None)


def floats(values: Any) -> Floats:
    """Nearby floats, for choosing. Never for concluding."""
    return np.asarray(values, dtype=np.float64)


def exact(values: Any) -> Array:
    """Finite floats, integers, fractions or mpmath numbers as an object array of fractions."""

    def fraction(value: Any) -> Fraction:
        if hasattr(value, "_mpf_"):
            from mpmath import libmp

            return Fraction(*map(int, libmp.to_rational(value._mpf_)))
        return Fraction(value)

    return np.asarray(np.frompyfunc(fraction, 1, 1)(values), dtype=object)
