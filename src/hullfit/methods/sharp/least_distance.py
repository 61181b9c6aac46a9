"""The shortest step that meets some linear inequalities. It only chooses."""

from __future__ import annotations

from typing import Any

import numpy as np

from hullfit import compiling
from hullfit.arithmetic.rounding.numbers import Floats

_NO_DISTANCE = 1e-5
_NO_GAIN = 1e-13


def step_loops(repays: bool) -> Any:
    return compiling.kernels("hullfit.methods.sharp.compiled_least_distance", repays)


def shortest_step(levels: Floats, slopes: Floats, repays: bool) -> tuple[Floats | None, Floats]:
    """The shortest d with levels + slopes·d ≤ 0, and the shares of the inequalities that bind.

    If there is no such d, the shares mix the slopes to zero. This is Lawson and Hanson's reduction
    of a least-distance problem to non-negative least squares.
    """
    slope_size, level_size = np.vecdot(slopes, slopes).max() ** 0.5, levels.max()
    columns = np.concatenate([slopes / slope_size, levels[:, None] / level_size], axis=1)
    shares = np.zeros(len(levels))
    if (loops := step_loops(repays)) is None:
        _nearest_in_cone(columns, _NO_GAIN, shares)
    else:
        loops.nearest_in_cone(columns, _NO_GAIN, shares)
    if not 0 < (total := shares.sum()) < np.inf:
        return None, np.eye(len(levels))[levels.argmax()]
    miss = shares @ columns
    miss[-1] -= 1
    if not (square := miss @ miss) > _NO_DISTANCE**2:
        return None, shares / total
    return miss[:-1] * (-level_size / slope_size / square), shares / total


def _nearest_in_cone(columns: Floats, least_gain: float, shares: Floats) -> None:
    """Raises `shares` from 0 until shares @ columns is as near to (0, ..., 0, 1) as it can be."""
    gram, pulls = columns @ columns.T, columns[:, -1]
    for _ in range(3 * len(shares)):
        gains = np.where(shares > 0, 0, pulls - gram @ shares)
        if not gains[new := gains.argmax()] > least_gain:
            return
        used = np.append(np.flatnonzero(shares), new)
        while len(used):
            try:
                now, goal = shares[used], np.linalg.solve(gram[used[:, None], used], pulls[used])
            except np.linalg.LinAlgError:
                return
            if goal.min() > 0:
                shares[used] = goal
                break
            # Go toward the goal until a share reaches 0, and drop that one.
            ways = np.where(goal > 0, np.inf, now / (now - goal))
            if not ways[first := ways.argmin()] > 0:
                return
            shares[used] = np.maximum(now + ways[first] * (goal - now), 0)
            shares[used[first]] = 0
            used = np.flatnonzero(shares)
