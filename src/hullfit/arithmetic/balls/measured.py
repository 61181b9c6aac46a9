"""A table's values, enclosed from their floats. Proofs: docs/methods/computed-columns.md."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, from_ends
from hullfit.arithmetic.rounding.directed_float import directed_float
from hullfit.arithmetic.rounding.numbers import FLOAT64, Array, Floats


def ball_around(nearest: Floats) -> Ball:
    """Encloses values that were rounded once, to nearest."""
    return Ball(nearest, FLOAT64.up(abs(nearest) * FLOAT64.unit))


@quiet
def between_neighbours(nearest: Floats, is_float: NDArray[np.bool_]) -> IntervalMatrix:
    """The same, with a point wherever the rounding changed nothing.

    A value that was rounded to zero must have kept its sign.
    """
    if is_float.all():
        return from_ends(nearest, nearest, None)
    # Among floats of one sign, neighbours have consecutive bit patterns.
    size = abs(nearest).view(np.int64)
    inner = np.copysign(np.maximum(size - ~is_float, 0).view(np.float64), nearest)
    outer = np.copysign((size + ~is_float).view(np.float64), nearest)
    return from_ends(np.minimum(inner, outer), np.maximum(inner, outer), None)


def step_error(box: Ball, stated_radius: Ball) -> Array:
    """How far the computed box.mid + ε·box.rad can be from m + ε·r, for any |ε| ≤ 1.

    The box must hold m ± r, and `stated_radius` must hold r.
    """
    unused = Ball(box.radius(), None, box.numbers) - stated_radius
    return (unused * 2).widened(box.magnitude() * box.numbers.gamma(2)).magnitude().mid


class AffineRadius(NamedTuple):
    """For values v with the nearest floats c, and the stated radii a + b|v|.

    The sizes that its methods take are |c|. If b is 0, they may be any larger floats.
    """

    fixed: Any
    factor: float
    slip_fixed: float
    slip_factor: float

    def radius(self, sizes: Any) -> Any:
        """ρ, such that c ± ρ holds the stated interval."""
        return self.factor * sizes + self.fixed

    def slip(self, sizes: Any) -> Any:
        """How far the computed c + ε·ρ can be from v + ε·r, if |ε| ≤ 1. It grows with the size."""
        return FLOAT64.up(self.slip_factor * sizes + self.slip_fixed, 2)


@lru_cache(maxsize=8192)
def affine_radius(a: Fraction, b: Fraction) -> AffineRadius:
    """For a, b ≥ 0, both far from overflow."""
    u, tiny = Fraction(FLOAT64.unit), Fraction(FLOAT64.tiny)
    # Each pair is a constant and a multiple of s. Rounding v moves the stated ends by so much:
    moved = np.array([tiny, u]) * (1 + b)
    stated, underflow = np.array([a, b]), np.array([tiny, 0])
    radius = [directed_float(x, 1) for x in (stated + moved) / (1 - u) ** 2 + underflow]
    most = (np.array(list(map(Fraction, radius))) + underflow) * (1 + u) ** 2
    stepping = (most + np.array([0, 1])) * Fraction(FLOAT64.gamma(2)) + underflow
    slip = most - stated + moved + stepping
    return AffineRadius(*radius, *(directed_float(x, 1) for x in slip))


def rising_image(
    function: Callable[[Floats, int], Floats], nearest: Floats, rule: AffineRadius
) -> tuple[Ball, Floats] | None:
    """Encloses a directed, rising function of the stated intervals. None unless all are above 0.

    Also returns how far the values at their ends can be from the ball's own.
    """
    radius, slip = rule.radius(nearest), rule.slip(nearest) * 2
    bottom, top = nearest - radius, nearest + radius
    lowest, highest = bottom - slip, top + slip
    if not (nearest.min() > 0 and lowest.min() > 0 and highest.max() < np.inf):
        return None
    image = Ball.between(function(lowest, -1), function(highest, 1))
    # The two distances add up to the ball's width less the true one.
    reached = Ball(function(np.maximum(top - slip, lowest), -1)) - function(bottom + slip, 1)
    return image, (image.radius() * 2 - reached).upper()
