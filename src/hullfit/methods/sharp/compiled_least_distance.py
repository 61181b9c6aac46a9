"""The loop of `least_distance`. It only chooses."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hullfit.compiling.jit import Matrix, MatrixOut, VectorOut, inner, kernel


@inner
def _fit(columns: Matrix, used: NDArray[np.int64], count: int, Q: MatrixOut, R: MatrixOut) -> None:
    """Leaves in R[-1] the weights of the used columns that come nearest, by Gram and Schmidt."""
    width = columns.shape[1]
    for k in range(count):
        for i in range(width):
            Q[k, i] = columns[used[k], i]
        for j in range(k + 1):
            product = 0.0
            for i in range(width):
                product += Q[j, i] * Q[k, i]
            R[j, k] = product if j == k else product / R[j, j]
            for i in range(width if j < k else 0):
                Q[k, i] -= R[j, k] * Q[j, i]
    for k in range(count - 1, -1, -1):
        R[-1, k] = Q[k, -1] / R[k, k]
        for j in range(k + 1, count):
            R[-1, k] -= R[k, j] * R[-1, j]


@inner
def _steepest(columns: Matrix, shares: VectorOut, least_gain: float, miss: VectorOut) -> int:
    """The unused column that gains most, or −1."""
    for i in range(len(miss)):
        miss[i] = i == len(miss) - 1
        for k in range(len(shares)):
            miss[i] -= shares[k] * columns[k, i]
    new = -1
    for k in range(len(shares)):
        gain = 0.0
        for i in range(len(miss)):
            gain += columns[k, i] * miss[i]
        if shares[k] == 0 and gain > least_gain:
            new, least_gain = k, gain
    return new


@kernel
def nearest_in_cone(columns: Matrix, least_gain: float, shares: VectorOut) -> None:
    width = columns.shape[1]
    Q, R, miss = np.empty((width, width)), np.empty((width + 1, width)), np.empty(width)
    used, count = np.arange(width), 0
    for _ in range(3 * len(shares)):
        new = _steepest(columns, shares, least_gain, miss)
        if new < 0 or count == width:
            return
        used[count], count, first = new, count + 1, 0
        while first >= 0:
            _fit(columns, used, count, Q, R)
            way, first = 1.0, -1
            for k in range(count):
                now, goal = shares[used[k]], R[-1, k]
                if not goal > 0 and not now / (now - goal) > way:
                    way, first = now / (now - goal), k
            if not way > 0:
                return
            kept = 0
            for k in range(count):
                share = shares[used[k]] + way * (R[-1, k] - shares[used[k]])
                shares[used[k]] = share if share > 0 and k != first else 0.0
                if shares[used[k]] > 0:
                    used[kept], kept = used[k], kept + 1
            count = kept
