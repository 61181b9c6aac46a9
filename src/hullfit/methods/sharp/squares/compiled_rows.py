"""The loops of `rows` and `pairs`. Only `pair_sums` takes part in a proof."""

from __future__ import annotations

from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.compiling.jit import (
    Matrix,
    MatrixOut,
    Stack,
    StackOut,
    Vector,
    array,
    kernel,
    plus_product,
)

Singles: TypeAlias = Annotated[NDArray[np.float32], array(np.float32, 2)]
SinglesOut: TypeAlias = Annotated[NDArray[np.float32], array(np.float32, 2, writes=True)]


@kernel
def pair_sums(pairs: Singles, values: Matrix, sums: MatrixOut) -> None:
    pair = 0
    for k in range(len(values)):
        for j in range(k):
            for i in range(values.shape[1]):
                sums[k, i] = plus_product(sums[k, i], np.float64(pairs[pair, i]), values[j, i])
                sums[j, i] = plus_product(sums[j, i], np.float64(-pairs[pair, i]), values[k, i])
            pair += 1


@kernel
def leaned(pairs: Singles, z: Singles, answers: Singles, moved: SinglesOut) -> None:
    pair, one = 0, np.float32(1)
    for k in range(len(z)):
        for j in range(k):
            for i in range(z.shape[1]):
                step = (z[j, i] - z[k, i]) / (answers[j, i] + answers[k, i])
                moved[pair, i] = min(max(pairs[pair, i] + step, -one), one)
            pair += 1


@kernel
def flips(
    given: Stack, T: Vector, zeta2: Vector, floor: float, most_share: float, found: StackOut
) -> None:
    """Each loop writes to few arrays, or the compiler would not run the rows side by side."""
    for k in range(given.shape[1]):
        Gamma, b, eta2, both, kept = given[0, k], given[1, k], given[2, k], given[3, k], given[4, k]
        signs, mu, shifts, shares = found[0, k], found[1, k], found[2, k], found[3, k]
        keeps, eps, eps_T, size = found[4, k], found[5, k], found[6, k], found[7, k]
        for i in range(len(T)):
            signs[i] = np.copysign(1.0, Gamma[i])
            mu[i] = np.sqrt((zeta2[i] + kept[i] * T[i] ** 2) / (eta2[i] + kept[i] * b[i] ** 2))
        for i in range(len(T)):
            level, mean = abs(Gamma[i]), mu[i] * b[i] + T[i] * signs[i]
            quarter = 0.25 / mu[i]
            square = mean * mean * quarter
            variance = (mu[i] * eta2[i] + 2 * both[i] * signs[i]) / 4 + zeta2[i] * quarter
            variance = max(variance, floor)
            middle = (square + variance - level) / 2
            far = abs(middle) + np.sqrt(middle * middle + variance * level)
            cover = size[i] = far if middle > 0 else variance * level / far
            keeps[i] = keep = cover / (cover + level)
            shares[i] = min(max((1 - keep) * square / (cover + level), floor), most_share)
        for i in range(len(T)):
            mean = mu[i] * b[i] + T[i] * signs[i]
            left = keeps[i] * mean
            turned = signs[i] * left / (2 * mu[i] * (1 - shares[i]) * size[i])
            shifts[i], eps[i] = mean - left, signs[i] - turned * left
            eps_T[i] = eps[i] * T[i] - turned * (mu[i] * both[i] + signs[i] * zeta2[i])
        for i in range(len(T)):
            plain = 2 * size[i] + abs(Gamma[i]) - signs[i] * (T[i] * b[i] + both[i])
            size[i] = max(plain, size[i]) + floor
