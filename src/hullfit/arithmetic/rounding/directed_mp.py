"""The mpmath arithmetic of interval ends, on the kernels that mpmath.iv itself calls.

Each call names its precision and direction, so no context of the user's is read or changed.
"""

from __future__ import annotations

import operator
import threading
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from mpmath import libmp

from hullfit.arithmetic.rounding import dyadic
from hullfit.arithmetic.rounding.limits import MOST_BINARY_EXPONENT
from hullfit.arithmetic.rounding.numbers import Array, numbers_of

Raw: TypeAlias = tuple[int, int, int, int]
"""libmp's sign, mantissa, exponent and bit count."""

_GUARD_BITS = 64
_TRUSTED_GUARD_BITS = 32
_EXP_SATURATES = libmp.from_int(MOST_BINARY_EXPONENT)
# mpmath updates its caches of ln 2 and π in two steps, between which another thread could read.
CONSTANTS_LOCK = threading.Lock()


def raw(value: Any) -> Raw:
    """A float, integer or mpmath number in libmp's form, without rounding."""
    found: Raw
    if hasattr(value, "_mpf_"):
        found = value._mpf_
    elif isinstance(value, float):
        found = libmp.from_float(value)
    else:
        found = libmp.from_int(operator.index(value))
    return found


class DirectedMp:
    """Directed operations on object arrays of mpmath numbers with at most `prec` bits."""

    def __init__(self, prec: int) -> None:
        self._prec = prec
        self.context = numbers_of(prec).context

    def round(self, values: Any, toward: int) -> Array:
        def rounded(value: Any, prec: int, mode: str) -> Any:
            if isinstance(value, Fraction):
                return libmp.from_rational(value.numerator, value.denominator, prec, mode)
            return libmp.mpf_pos(raw(value), prec, mode)

        return self._map(rounded, toward, values, unwrap=lambda value: value)

    def outward(self, least: dyadic.Scaled, most: dyadic.Scaled) -> tuple[Array, Array]:
        """Exact values as a lower and an upper end. Points that need no rounding stay one array."""

        def end(values: dyadic.Scaled, toward: int) -> tuple[Array, bool]:
            bits, exponents = dyadic.bit_lengths(values[0]), values[1]
            ends = dyadic.rounded(values, self.context, toward)
            if abs(exponents + bits).max() >= MOST_BINARY_EXPONENT:
                return self.round(ends, toward), False
            return ends, bits.max() <= self._prec

        lo, is_exact = end(least, -1)
        return lo, lo if is_exact and most is least else end(most, 1)[0]

    def add(self, a: Array, b: Array, toward: int) -> Array:
        return self._map(libmp.mpf_add, toward, a, b)

    def multiply(self, a: Array, b: Array, toward: int) -> Array:
        return self._map(_multiply, toward, a, b)

    def divide(self, a: Array, b: Array, toward: int) -> Array:
        return self._map(libmp.mpf_div, toward, a, b)

    def scale(self, a: Array, exponents: Any, toward: int) -> Array:
        return self._map(_scale, toward, a, exponents)

    def sqrt(self, a: Array, toward: int) -> Array:
        return self._map(libmp.mpf_sqrt, toward, a)

    def exp(self, a: Array, toward: int) -> Array:
        return self._map(_exp, toward, a)

    def log(self, a: Array, toward: int) -> Array:
        return self._map(_log, toward, a)

    def log10(self, a: Array, toward: int) -> Array:
        return self._map(_log10, toward, a)

    def sine(self, a: Array, quarters: Array, toward: int) -> Array:
        return self._map(_sine, toward, a, quarters)

    def pi(self, toward: int) -> Array:
        with CONSTANTS_LOCK:
            near = libmp.mpf_pi(self._prec + _GUARD_BITS, libmp.round_nearest)
        return self._map(_widened, toward, 0, unwrap=lambda _: near)

    def floor(self, a: Array) -> Array:
        return self._map(libmp.mpf_floor, -1, a)

    def _map(
        self,
        kernel: Callable[..., Any],
        toward: int,
        *operands: Any,
        unwrap: Callable[[Any], Any] = raw,
    ) -> Array:
        prec, make = self._prec, self.context.make_mpf
        mode = libmp.round_ceiling if toward > 0 else libmp.round_floor

        def one(*values: Any) -> Any:
            return make(_in_range(kernel(*map(unwrap, values), prec, mode), toward))

        with np.errstate(all="ignore"):
            return np.asarray(np.frompyfunc(one, len(operands), 1)(*operands), dtype=object)


def _in_range(value: Raw, toward: int) -> Any:
    """Overflow and underflow, so that every end can still be printed and compared exactly."""
    negative, mantissa, exponent, bits = value
    size = exponent + bits
    if not mantissa or -MOST_BINARY_EXPONENT < size <= MOST_BINARY_EXPONENT:
        return value
    away_from_zero = (toward < 0) == bool(negative)
    if size > 0:
        end = libmp.finf if away_from_zero else libmp.from_man_exp(1, MOST_BINARY_EXPONENT - 1)
    else:
        end = libmp.from_man_exp(1, -MOST_BINARY_EXPONENT) if away_from_zero else libmp.fzero
    return libmp.mpf_neg(end) if negative else end


def _multiply(a: Raw, b: Raw, prec: int, mode: str) -> Any:
    return libmp.fzero if libmp.fzero in (a, b) else libmp.mpf_mul(a, b, prec, mode)


def _scale(a: Raw, exponent: Raw, prec: int, mode: str) -> Any:
    return libmp.mpf_pos(libmp.mpf_shift(a, int(libmp.to_int(exponent))), prec, mode)


def _exp(x: Raw, prec: int, mode: str) -> Any:
    if x == libmp.fzero:
        return libmp.fone
    if libmp.mpf_gt(libmp.mpf_abs(x), _EXP_SATURATES):
        x = libmp.mpf_neg(_EXP_SATURATES) if x[0] else _EXP_SATURATES
    return _widened(_guarded(libmp.mpf_exp, x, prec), prec, mode)


def _log(x: Raw, prec: int, mode: str) -> Any:
    return _widened(_guarded(libmp.mpf_log, x, prec), prec, mode)


def _log10(x: Raw, prec: int, mode: str) -> Any:
    _, mantissa, exponent, bits = x
    if 0 <= exponent <= bits and mantissa == 5**exponent:
        return libmp.from_int(exponent, prec, mode)
    natural, ten = (_guarded(libmp.mpf_log, value, prec) for value in (x, raw(10)))
    return _widened(libmp.mpf_div(natural, ten, prec + _GUARD_BITS, "n"), prec, mode)


def _sine(x: Raw, quarters: Raw, prec: int, mode: str) -> Any:
    quadrant = libmp.to_int(quarters) % 4
    near = _guarded(libmp.mpf_cos if quadrant % 2 else libmp.mpf_sin, x, prec)
    near = libmp.mpf_neg(near) if quadrant >= 2 else near
    bound = near if x == libmp.fzero else _widened(near, prec, mode)
    is_beyond_one = libmp.mpf_gt(libmp.mpf_abs(bound), libmp.fone)
    return libmp.from_int(libmp.mpf_sign(bound)) if is_beyond_one else bound


def _guarded(function: Callable[..., Any], x: Raw, prec: int) -> Any:
    with CONSTANTS_LOCK:
        return function(x, prec + _GUARD_BITS, libmp.round_nearest)


def _widened(near: Raw, prec: int, mode: str) -> Any:
    """A bound on a value that `near` matches to all its bits but the untrusted guard bits."""
    if near == libmp.finf:
        return near
    margin = libmp.mpf_shift(libmp.mpf_abs(near), -prec - _TRUSTED_GUARD_BITS)
    move = libmp.mpf_add if mode == libmp.round_ceiling else libmp.mpf_sub
    return libmp.mpf_pos(move(near, margin), prec, mode)
