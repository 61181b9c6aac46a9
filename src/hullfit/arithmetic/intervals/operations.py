"""Interval operations on pairs of ends, written once for both arithmetics."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hullfit.arithmetic.intervals.sweeps import swept
from hullfit.arithmetic.rounding.directed import DOWN, UP, Directed, Ends
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.arithmetic.rounding.reading import refuse_where


def negate(a: Ends) -> Ends:
    lo = _array(-a[1], like=a[1])
    return (lo, lo) if a[0] is a[1] else (lo, _array(-a[0], like=a[0]))


def magnitude(a: Ends) -> Array:
    """The greatest absolute value."""
    return _greater(np.abs(a[0]), np.abs(a[1]), like=a[0])


def absolute(arithmetic: Directed, a: Ends) -> Ends:
    gap = _greater(a[0], -a[1], like=a[0])
    return np.where(gap > 0, gap, arithmetic.round(0.0, DOWN)), magnitude(a)


@swept
def add(arithmetic: Directed, a: Ends, b: Ends) -> Ends:
    return arithmetic.add(a[0], b[0], DOWN), arithmetic.add(a[1], b[1], UP)


@swept
def subtract(arithmetic: Directed, a: Ends, b: Ends) -> Ends:
    return arithmetic.add(a[0], -b[1], DOWN), arithmetic.add(a[1], -b[0], UP)


@swept
def widen(arithmetic: Directed, a: Ends, by: Ends) -> Ends:
    """Each end of `a`, moved outward by its own amount."""
    return arithmetic.add(a[0], -by[0], DOWN), arithmetic.add(a[1], by[1], UP)


@swept
def multiply(arithmetic: Directed, a: Ends, b: Ends) -> Ends:
    if b[0] is b[1]:
        a, b = b, a

    def times_b(factor: Array) -> Ends:
        least, greatest = b if b[0] is b[1] else _swapped_where(factor < 0, b)
        return arithmetic.multiply(factor, least, DOWN), arithmetic.multiply(factor, greatest, UP)

    return times_b(a[0]) if a[0] is a[1] else hull(arithmetic, times_b(a[0]), times_b(a[1]))


def divide(arithmetic: Directed, a: Ends, b: Ends) -> Ends:
    refuse_where(
        lambda lo, hi: (lo <= 0) & (hi >= 0),
        list(b),
        "the divisor{place} holds zero; narrow it, or treat its two signs separately",
    )
    return quotient(arithmetic, a, b)


@swept
def quotient(arithmetic: Directed, a: Ends, b: Ends) -> Ends:
    """For a divisor that does not hold zero."""
    least, greatest = _swapped_where(b[1] < 0, a)
    return (
        arithmetic.divide(least, np.where(least >= 0, b[1], b[0]), DOWN),
        arithmetic.divide(greatest, np.where(greatest >= 0, b[0], b[1]), UP),
    )


@swept
def square(arithmetic: Directed, a: Ends) -> Ends:
    least, most = absolute(arithmetic, a)
    return arithmetic.multiply(least, least, DOWN), arithmetic.multiply(most, most, UP)


@swept
def root(arithmetic: Directed, a: Ends) -> Ends:
    """For ends of 0 or more."""
    return increasing(arithmetic.sqrt, a)


def power(arithmetic: Directed, a: Ends, exponent: int) -> Ends:
    one = arithmetic.round(1.0, UP)
    if exponent < 0:
        return power(arithmetic, divide(arithmetic, (one, one), a), -exponent)
    if exponent == 0:
        ones = np.broadcast_to(one, a[0].shape)
        return ones, ones
    if exponent == 2:
        return square(arithmetic, a)

    def raised(base: Array, toward: int) -> Array:
        """For a base of 0 or more, where every step is increasing."""
        result = base
        for bit in f"{exponent:b}"[1:]:
            result = arithmetic.multiply(result, result, toward)
            if bit == "1":
                result = arithmetic.multiply(result, base, toward)
        return result

    def odd(end: Array, toward: int) -> Array:
        size, negative = _array(np.abs(end), like=end), np.asarray(end < 0)
        result = np.empty_like(size)
        result[negative] = -raised(size[negative], -toward)
        result[~negative] = raised(size[~negative], toward)
        return result

    return increasing(odd, a) if exponent % 2 else increasing(raised, absolute(arithmetic, a))


def increasing(function: Callable[[Array, int], Array], a: Ends) -> Ends:
    """The range of an increasing function, from its directed version."""
    return function(a[0], DOWN), function(a[1], UP)


def total(arithmetic: Directed, a: Ends) -> Ends:
    """The sum along the first axis. Adding in pairs makes the roundings grow like log n."""

    def summed(terms: Array, toward: int) -> Array:
        if len(terms) == 0:
            return arithmetic.round(np.zeros(terms.shape[1:]), toward)
        while len(terms) > 1:
            half, odd = divmod(len(terms), 2)
            sums = arithmetic.add(terms[:half], terms[half : 2 * half], toward)
            terms = np.concatenate([sums, terms[-1:]]) if odd else sums
        return terms[0, ...]

    return increasing(summed, a)


def hull(_: Directed, a: Ends, b: Ends) -> Ends:
    return _lesser(a[0], b[0], like=a[0]), _greater(a[1], b[1], like=a[0])


def intersection(_: Directed, a: Ends, b: Ends) -> Ends:
    lo, hi = _greater(a[0], b[0], like=a[0]), _lesser(a[1], b[1], like=a[0])
    message = "the intervals{place} do not meet, and none may be empty; test overlaps() first"
    refuse_where(np.greater, [lo, hi], message)
    return lo, hi


def _swapped_where(swap: Any, a: Ends) -> Ends:
    return np.where(swap, a[1], a[0]), np.where(swap, a[0], a[1])


def _array(value: Any, like: Array) -> Array:
    """numpy hands back a bare number where its operands have no dimensions."""
    return np.asarray(value, dtype=like.dtype)


def _lesser(a: Any, b: Any, like: Array) -> Array:
    return _array(np.minimum(a, b), like)


def _greater(a: Any, b: Any, like: Array) -> Array:
    return _array(np.maximum(a, b), like)
