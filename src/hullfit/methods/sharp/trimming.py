"""Shrinking a box of solutions, by convex functions that are known at its corners."""

from __future__ import annotations

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.region import corner_sides


def trimmed(lo: Floats, hi: Floats, tests: list[tuple[Ball, float]]) -> tuple[Floats, Floats]:
    """Cuts off slabs in which a convex function is below a level, given its corner values.

    Along an axis the function is at most the line between its maxima on the two faces. If it is
    below the level on both, nothing is left, and the returned ends cross.
    """
    sides = corner_sides(len(lo))
    values = np.array([function.upper() for function, _ in tests])[:, :, None]
    levels = np.array([level for _, level in tests])[:, None]
    # The upper face is mirrored, so that one formula moves both faces inward.
    near = np.array([np.where(face, values, -np.inf).max(axis=1) for face in (~sides, sides)])
    far, start = near[::-1], np.array([lo, -hi])[:, None]
    cut = (start + (Ball(hi) - lo) * ((Ball(levels) - near) / (Ball(far) - near))).lower()
    cut = np.where(near < levels, np.where(far < levels, np.inf, cut), start)
    ends = np.maximum(cut, start).max(axis=1)
    return ends[0], -ends[1]


def side_faces(lo: Floats, hi: Floats) -> Floats:
    """From the box's centre to the centre of each face, but for those across the first axis."""
    steps = np.diag(hi / 2 - lo / 2)[1:]
    return np.vstack([-steps, steps])
