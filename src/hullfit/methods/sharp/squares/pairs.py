"""The antisymmetric matrix Λ of each row.

Only the entries below its diagonal are kept, in the order of `numpy.tril_indices`, as an array of
(pairs, rows). They lie within ± 1.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit import compiling
from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats
from hullfit.methods.fast.region import BallOrMid, Region

Pairs = NDArray[np.floating]


def no_pairs(directions: int, rows: int) -> Pairs:
    return np.zeros((directions * (directions - 1) // 2, rows), np.float32)


def row_loops(region: Region) -> Any:
    return compiling.kernels("hullfit.methods.sharp.squares.compiled_rows", region.repays())


def pair_sums(region: Region, pairs: Pairs, values: BallOrMid) -> BallOrMid:
    """Λ·values in each row."""
    if isinstance(values, Ball):
        # No entry of Λ exceeds 1, so one bound on the error serves all the sums of a row.
        errors = values.radius() + abs(values.mid) * FLOAT64.gamma(len(values))
        error = FLOAT64.up(errors.sum(0), len(values) + 2)
        return Ball(pair_sums(region, pairs, values.mid), error)
    sums = np.zeros(values.shape, values.dtype)
    if pairs.dtype == np.float32 and (loops := row_loops(region)) is not None:
        loops.pair_sums(pairs, np.ascontiguousarray(values), sums)
        return sums
    for k in range(1, len(values)):
        below = pairs[k * (k - 1) // 2 :][:k]
        sums[k] += (below * values[:k]).sum(0)
        sums[:k] -= below * values[k]
    return sums


def leaned(region: Region, pairs: Pairs, z: Floats, answers: Floats) -> Pairs:
    """Each Λₖₗ plus (zₗ − zₖ)/(answersₗ + answersₖ), as far as its range allows."""
    z, answers = np.array([z, answers], np.float32)
    if (loops := row_loops(region)) is not None:
        loops.leaned(pairs, z, answers, moved := np.empty_like(pairs))
        return moved
    k, j = np.tril_indices(len(z), -1)
    return np.asarray(np.clip(pairs + (z[j] - z[k]) / (answers[j] + answers[k]), -1, 1))
