"""A stated box as the methods see it: centres and radii, and exact points inside it.

A place in [−1, 1] names a point of each interval, from its bottom to its top.
"""

from __future__ import annotations

import numpy as np

from hullfit import compiling
from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.float_sums import COMPILED
from hullfit.arithmetic.intervals.exact_box import ExactBox, compact
from hullfit.arithmetic.rounding.directed import DOWN, UP, directed
from hullfit.arithmetic.rounding.numbers import Array, Floats, NumberSystem, exact


def _is_float(stated: ExactBox) -> bool:
    return stated.low.dtype == stated.high.dtype == np.float64


def has_float_ends(stated: ExactBox) -> bool:
    """If so, `enclosing` in float64 is `Ball.between` of its outward ends."""
    return _is_float(stated) and stated.high is not stated.low


def enclosing(stated: ExactBox, numbers: NumberSystem) -> tuple[Array, Array]:
    """Centres, and radii that broadcast to them, which together cover the box."""
    if _is_float(stated) and stated.high is stated.low:
        radius = np.zeros((1, 1)) if stated.radius is None else compact(stated.radius)
        return numbers.array(stated.low), numbers.array(directed(numbers.prec).round(radius, UP))
    ball = Ball.between(*stated.outward(numbers.prec), numbers)
    return ball.mid, ball.radius()


def varies_by_row(stated: ExactBox) -> bool:
    """Whether `enclosing` may give a radius for each row."""
    if _is_float(stated) and stated.high is stated.low:
        return stated.radius is not None and len(compact(stated.radius)) > 1
    return True


def enclosed_columns(stated: ExactBox, numbers: NumberSystem, center: Array, radius: Array) -> None:
    """Writes `enclosing` transposed. The kernels give the same bits, so they serve if loaded."""
    loops = numbers.prec is None and compiling.same_bit_kernels(COMPILED)
    are_ends = loops and has_float_ends(stated)
    parts = stated.outward(None) if are_ends else enclosing(stated, numbers)
    for values, out in zip(parts, (center, radius), strict=True):
        is_turned = values.T.shape == out.shape and values.strides[0] > values.itemsize
        if loops and is_turned and values.flags.aligned:
            loops.transpose(values, out)
        else:
            out[:] = values.T
    if loops and are_ends:
        loops.between(center, radius)


def point_at(stated: ExactBox, places: Floats, numbers: NumberSystem) -> Array:
    """Exact values inside the box: floats if all are floats, and fractions otherwise.

    In float64 each is the float of the box nearest to centre + place·radius, if the box has one
    and that sum does not overflow.
    """
    if numbers.prec is not None:
        return plainest(_exactly_at(stated, places))
    center, radius = enclosing(stated, numbers)
    bottom, top = _inner_ends(stated)
    near = center + places * radius
    values = np.clip(near, bottom, top)
    if (has_no_float := (bottom > top) | np.isinf(near)).any():
        values = exact(np.where(has_no_float, 0, values))
        others = stated.rearranged(lambda ends: ends[has_no_float])
        values[has_no_float] = _exactly_at(others, places[has_no_float])
    return np.asarray(values)


def _exactly_at(stated: ExactBox, places: Floats) -> Array:
    low, high = stated.exact_ends()
    return np.asarray((low + high + exact(places) * (high - low)) / 2)


def around(
    center: Array, radius: Array, places: Floats, numbers: NumberSystem
) -> tuple[Array, Array]:
    """Centres, and a radius for each line of them, that hold `point_at`, given `enclosing`.

    The ends of centre ± radius lie a few roundings beyond the box's own, and `point_at` clips by
    no more than that. See docs/methods/balls.md.
    """
    chosen = places * radius
    chosen += center
    return chosen, _slack(center, radius, numbers)


def _slack(center: Array, radius: Array, numbers: NumberSystem) -> Array:
    largest = np.maximum(center.max(axis=1), -center.min(axis=1))
    slack = largest * numbers.gamma(16) + radius.max(axis=1) * numbers.gamma(16)
    # These rows are not scaled yet, so a whole `tiny` could dwarf them.
    underflow = numbers.tiny * (32 * numbers.unit)
    return np.asarray(slack + underflow)[:, None]


def slip_lengths(lengths: Ball, radius_lengths: Ball, factors: Array, rows: int) -> Ball:
    """`_slack` entry by entry, in norm over the rows, for columns that were scaled by `factors`."""
    numbers = lengths.numbers
    underflow = Ball(factors, None, numbers) * (numbers.tiny * (32 * numbers.unit)) + numbers.tiny
    slips: Ball = (lengths + radius_lengths) * numbers.gamma(16) + underflow * rows
    return slips.ceiling()


def _inner_ends(stated: ExactBox) -> tuple[Floats, Floats]:
    """The least and the greatest float in each interval. They cross where there is none."""
    arithmetic = directed(None)
    if _is_float(stated) and (stated.radius is None or stated.radius.dtype == np.float64):
        radius = np.zeros(()) if stated.radius is None else stated.radius
        return arithmetic.add(stated.low, -radius, UP), arithmetic.add(stated.high, radius, DOWN)
    low, high = stated.exact_ends()
    return arithmetic.round(low, UP), arithmetic.round(high, DOWN)


def plainest(values: Array) -> Array:
    """Exact values as floats, if all of them are floats."""
    rounded = directed(None).round(values, DOWN)
    return rounded if np.all(rounded == values) else values
