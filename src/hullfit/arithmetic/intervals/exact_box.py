"""The exact box that the user stated, before any rounding."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from hullfit.arithmetic.intervals import operations
from hullfit.arithmetic.rounding.containers import OWN_MATRIX, is_a
from hullfit.arithmetic.rounding.directed import DOWN, UP, Ends, directed, each_end
from hullfit.arithmetic.rounding.number_types import exact_number
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.arithmetic.rounding.reading import read, refuse_where
from hullfit.errors import InputError


@dataclass(frozen=True, eq=False)
class ExactBox:
    """The set [low − radius, high + radius], entry by entry.

    The arrays are read-only, have one shape, and may be broadcast views. Each is float64 or holds
    fractions; an infinite end is a float in either. `high is low` for points and for midpoints.
    """

    low: Array
    high: Array
    radius: Array | None = None

    def __post_init__(self) -> None:
        for array in (self.low, self.high, self.radius):
            if array is not None:
                array.flags.writeable = False

    @classmethod
    def from_bounds(cls, lo: Any, hi: Any = None, name: str = "lo", start: int = 0) -> ExactBox:
        """Read and check the user's bounds. Messages count rows from `start`."""
        stated = _statement(lo, name, start)
        if hi is not None:
            low, high = stated.without_radius()[0], _statement(hi, "hi", start).without_radius()[1]
            stated = broadcast_box(low, high, None, bounds_shape(low.shape, high.shape))
        refuse_where(
            lambda low, high: (low == np.inf) | (high == -np.inf),
            [stated.low, stated.high],
            (name if hi is None else "the entry")
            + "{place} is infinite and so holds no real number; give finite bounds for it",
            start,
        )
        if hi is not None:
            message = "lo{place} is greater than hi{place}; give the lower bound first"
            refuse_where(np.greater, [stated.low, stated.high], message, start)
        return stated

    @classmethod
    def from_midrad(cls, mid: Any, rad: Any) -> ExactBox:
        """Read and check the user's midpoints and radii."""
        return cls.from_bounds(mid, name="mid").widened(rad)

    @classmethod
    def joined(cls, parts: Sequence[ExactBox], join: Callable[[list[Array]], Array]) -> ExactBox:
        """The statement of several matrices stacked by `join`."""

        def stack(arrays: list[Array]) -> Array:
            mixed = len({array.dtype for array in arrays}) > 1
            return join([fractions(array) for array in arrays] if mixed else arrays)

        low = high = stack([part.low for part in parts])
        if any(part.high is not part.low for part in parts):
            high = stack([part.high for part in parts])
        if all(part.radius is None for part in parts):
            return cls(low, high)
        radii = [np.zeros(p.low.shape) if p.radius is None else p.radius for p in parts]
        return cls(low, high, stack(radii))

    def widened(self, rad: Any, start: int = 0) -> ExactBox:
        """The statement with the user's radii around it."""
        (low, high), radius = self.without_radius(), read_radius(rad, start)
        return broadcast_box(low, high, radius, midrad_shape(low.shape, radius.shape))

    def refuse_unbounded(self, name: str, start: int = 0) -> None:
        if self.high is not self.low:
            refuse_where(
                lambda low, high: (low == -np.inf) | (high == np.inf),
                [self.low, self.high],
                name + "{place} is unbounded; give finite bounds for it",
                start,
            )

    def rearranged(self, move: Callable[[Array], Array]) -> ExactBox:
        """The statement after `move`, which picks or reorders entries."""
        low, high = each_end((self.low, self.high), move)
        return ExactBox(low, high, None if self.radius is None else move(self.radius))

    def exact_ends(self) -> Ends:
        """low − radius and high + radius, as fractions."""
        low, high = each_end((self.low, self.high), fractions)
        if self.radius is None:
            return low, high
        radius = fractions(compact(self.radius))
        move = np.frompyfunc(lambda end, by: end if isinstance(end, float) else end + by, 2, 1)
        return np.asarray(move(low, -radius), object), np.asarray(move(high, radius), object)

    def outward(self, prec: int | None) -> Ends:
        """The ends, rounded outward to `prec` bits or to float64."""
        arithmetic = directed(prec)
        if self.radius is not None and self.low.dtype == self.high.dtype == np.float64:
            radius = compact(self.radius)
            if prec is None:
                radius = arithmetic.round(radius, UP)
            if radius.dtype == np.float64:  # Either arithmetic adds floats with one rounding.
                return operations.widen(arithmetic, (self.low, self.high), (radius, radius))
        return round_outward(self.without_radius(), prec)

    def without_radius(self) -> Ends:
        return (self.low, self.high) if self.radius is None else self.exact_ends()


def read_radius(rad: Any, start: int = 0) -> Array:
    """The user's radii, checked. Those that were broadcast stay so."""
    if type(rad) is np.ndarray:
        shape, radius = rad.shape, read(compact(rad), "rad", start)[1]
    else:
        radius = _statement(rad, "rad", start).without_radius()[1]
        shape = radius.shape
    message = "rad{place} is negative or infinite; give a finite radius of 0 or more"
    refuse_where(lambda radius: (radius < 0) | (radius == np.inf), [radius], message, start)
    return radius if radius.shape == shape else np.broadcast_to(radius, shape)


def bounds_shape(lo: tuple[int, ...], hi: tuple[int, ...]) -> tuple[int, ...]:
    if lo != hi and lo and hi:
        raise InputError(f"lo has shape {lo} but hi has shape {hi}; make them the same")
    return lo or hi


def midrad_shape(mid: tuple[int, ...], rad: tuple[int, ...]) -> tuple[int, ...]:
    with suppress(ValueError):
        if not mid or np.broadcast_shapes(mid, rad) == mid:
            return mid or rad
    raise InputError(
        f"rad has shape {rad}, which does not broadcast to mid's {mid}; "
        "give one radius, one a column or one an entry"
    )


def round_outward(ends: Ends, prec: int | None) -> Ends:
    """Floats, fractions or mpmath numbers as ends of `prec` bits. Exact points stay one array."""
    lo, hi = directed(prec).round(ends[0], DOWN), directed(prec).round(ends[1], UP)
    is_point = ends[0] is ends[1] and (ends[0].dtype == lo.dtype == np.float64 or np.all(lo == hi))
    return (lo, lo) if is_point else (lo, hi)


def fractions(values: Array) -> Array:
    """Floats or mpmath numbers as an object array of fractions. Infinities stay floats."""
    with np.errstate(all="ignore"):
        return np.asarray(np.frompyfunc(exact_number, 1, 1)(values), dtype=object)


def compact(array: Array) -> Array:
    """A view without the repeats that broadcasting made. It broadcasts back to `array`."""
    return array[*(slice(None) if stride else slice(1) for stride in array.strides), ...]


def _statement(values: Any, name: str, start: int) -> ExactBox:
    return values._box if is_a(values, OWN_MATRIX) else ExactBox(*read(values, name, start))


def broadcast_box(
    low: Array, high: Array, radius: Array | None, shape: tuple[int, ...]
) -> ExactBox:
    return ExactBox(low, high, radius).rearranged(
        lambda array: array if array.shape == shape else np.broadcast_to(array, shape)
    )
