"""Shrinking a box of solutions, by convex functions that are known at its corners."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats
from hullfit.methods.fast.region import corner_sides


def trimmed(lo: Floats, hi: Floats, values: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """Cuts off slabs in which a convex function is below its level.

    Function j is at most values[j] at the corners. Along an axis it is at most the line between its
    maxima on the two faces. If it is below the level on both, nothing is left, and the returned
    ends cross.
    """
    near = np.ascontiguousarray(values.T)[_faces(len(lo))].max(axis=0)
    far = near[::-1]
    if (np.maximum(near[0, 0], far[0, 0]) < levels).any():
        return np.full(len(lo), np.inf), np.full(len(lo), -np.inf)
    shares = np.where(near < levels, (levels - near) / (far - near), 0).max(axis=-1)
    # A move has six roundings. One that is not finite, after an overflow, is not made.
    moves = (shares - FLOAT64.tiny) * (hi - lo) * (1 - FLOAT64.gamma(8)) - FLOAT64.tiny
    # The upper face is mirrored, so that one formula moves both faces inward.
    start = np.array([lo, -hi])
    ends = np.where((moves > 0) & (moves < np.inf), np.nextafter(start + moves, -np.inf), start)
    ends = np.maximum(ends, start)
    return ends[0], -ends[1]


@cache
def _faces(dimensions: int) -> NDArray[np.intp]:
    """(corners of a face, 2, axes): those of the lower and of the upper face across each axis."""
    order = np.argsort(corner_sides(dimensions), axis=0, kind="stable")
    return np.stack(np.split(order, 2), axis=1)


def side_faces(lo: Floats, hi: Floats) -> Floats:
    """From the box's centre to the centre of each face, but for those across the first axis."""
    return _sideways(len(lo)) * (hi / 2 - lo / 2)


@cache
def _sideways(dimensions: int) -> Floats:
    steps = np.eye(dimensions)[1:]
    return np.vstack([-steps, steps])
