"""Directed rounding: what interval logic needs from an arithmetic."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, Final, Protocol, TypeAlias

from hullfit.arithmetic.rounding.directed_float import DirectedFloat
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.arithmetic.rounding.selfcheck import check_rounding

DOWN: Final = -1
UP: Final = 1

Ends: TypeAlias = tuple[Array, Array]
"""The lower and the upper ends of an array of intervals. One array twice means points."""


def each_end(ends: Ends, move: Callable[[Array], Array]) -> Ends:
    """`move` applied to both ends. Points stay one array."""
    lo = move(ends[0])
    return lo, lo if ends[1] is ends[0] else move(ends[1])


class Directed(Protocol):
    """Elementwise operations whose result is on the `toward` side of the exact one.

    Ends may be infinite, and 0 · ∞ = 0. Negating and comparing ends is exact.
    """

    def round(self, values: Any, toward: int) -> Array:
        """Floats, fractions or mpmath numbers as ends."""

    def add(self, a: Array, b: Array, toward: int) -> Array: ...

    def multiply(self, a: Array, b: Array, toward: int) -> Array: ...

    def divide(self, a: Array, b: Array, toward: int) -> Array: ...

    def scale(self, a: Array, exponents: Any, toward: int) -> Array:
        """a · 2^exponents."""

    def sqrt(self, a: Array, toward: int) -> Array: ...

    def exp(self, a: Array, toward: int) -> Array: ...

    def log(self, a: Array, toward: int) -> Array: ...

    def log10(self, a: Array, toward: int) -> Array: ...

    def sine(self, a: Array, quarters: Array, toward: int) -> Array:
        """sin(a + quarters·π/2), for a finite a and whole quarters."""

    def pi(self, toward: int) -> Array: ...

    def floor(self, a: Array) -> Array:
        """The greatest whole number that is at most a. This is exact."""


@cache
def directed(prec: int | None) -> Directed:
    """The arithmetic of `prec` bits, or float64."""
    if prec is not None:
        from hullfit.arithmetic.rounding.directed_mp import DirectedMp

        return DirectedMp(prec)
    check_rounding()
    return DirectedFloat()
