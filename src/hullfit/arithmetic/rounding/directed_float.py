"""The float64 arithmetic of interval ends."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from hullfit.arithmetic.rounding import elementary, error_free
from hullfit.arithmetic.rounding.number_types import exact_number
from hullfit.arithmetic.rounding.numbers import Array

_CHUNK = 8192


def _chunked(kernel: Callable[..., Array]) -> Any:
    """A method that broadcasts its operands and runs `kernel` on pieces that fit in cache."""

    def run(*arguments: Any) -> Array:
        *operands, toward = arguments
        pieces = np.nditer(
            [*operands, None],
            flags=["external_loop", "buffered", "zerosize_ok"],
            op_dtypes=[np.float64] * len(arguments),
            buffersize=_CHUNK,
        )
        with pieces, np.errstate(all="ignore"):
            for *given, result in pieces:
                result[...] = kernel(*given, toward)
            return np.asarray(pieces.operands[-1])

    return staticmethod(run)


def nearest_float(value: Any) -> float:
    """The finite float nearest to a fraction."""
    try:
        return float(value)
    except OverflowError:
        return sys.float_info.max if value > 0 else -sys.float_info.max


def directed_float(value: Any, toward: int) -> float:
    """The nearest float on the `toward` side of a float, fraction or mpmath number."""
    if isinstance(value, float):
        return value
    value = exact_number(value)
    near = nearest_float(value)
    if isinstance(value, float):
        return near
    top, bottom = near.as_integer_ratio()
    error = value.numerator * bottom - top * value.denominator
    return math.nextafter(near, toward * math.inf) if error * toward > 0 else near


def _sine(x: Array, quarters: Array, toward: int) -> Array:
    from hullfit.arithmetic.rounding.sine import sine  # which loads mpmath, for π

    return sine(x, quarters, toward)


class DirectedFloat:
    """Directed operations on float64 arrays. The processor's rounding mode is left alone."""

    add = _chunked(error_free.add)
    multiply = _chunked(error_free.multiply)
    divide = _chunked(error_free.divide)
    scale = _chunked(error_free.scale)
    sqrt = _chunked(error_free.sqrt)
    exp = _chunked(elementary.exp)
    log = _chunked(elementary.log)
    log10 = _chunked(elementary.log10)
    sine = _chunked(_sine)

    def pi(self, toward: int) -> Array:
        from hullfit.arithmetic.rounding.sine import HALF_PI

        return np.asarray(directed_float(2 * HALF_PI, toward))  # No float lies between it and π.

    def floor(self, a: Array) -> Array:
        return np.asarray(np.floor(a))

    def round(self, values: Any, toward: int) -> Array:
        given = np.asarray(values)
        if given.dtype == np.float64:
            return given
        rounded = [directed_float(value, toward) for value in given.ravel().tolist()]
        return np.array(rounded, dtype=np.float64).reshape(given.shape)
