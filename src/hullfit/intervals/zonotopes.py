"""Rows of data as zonotopes: a centre, a box and a few generators.

Arrays hold one data row in each *column*, so that elementwise work runs along long vectors.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hullfit.intervals.ball import Ball
from hullfit.intervals.numbers import Array, Numbers


@dataclass(frozen=True)
class Generator:
    """One error that moves several entries of a row together, by ε·values with |ε| ≤ 1.

    `factors` marks a second-order term. With factors (j, k), the positions of two plain
    generators, ε is εⱼεₖ if j ≠ k and 2εⱼ² − 1 if j = k.
    """

    columns: tuple[int, ...]
    values: Array  # (len(columns), rows)
    factors: tuple[int, ...] = ()


@dataclass(frozen=True)
class Rows:
    """Every possible row is center + δ + Σₖ εₖ·generatorₖ, with |δ| ≤ radius.

    The numbers are exact: all rounding so far has gone into `radius`.
    """

    center: Array  # (width, rows)
    radius: Array  # (width, rows), or (width, 1) for one radius a column
    generators: tuple[Generator, ...] = ()

    @property
    def count(self) -> int:
        return int(self.center.shape[1])

    @property
    def width(self) -> int:
        return int(self.center.shape[0])

    def peaks(self) -> Array:
        """The largest number that describes each column."""
        sizes = [self.center.max(axis=1), -self.center.min(axis=1), self.radius.max(axis=1)]
        peaks = np.max(sizes, axis=0)
        for generator in self.generators:
            columns = list(generator.columns)
            peaks[columns] = np.maximum(peaks[columns], abs(generator.values).max(axis=1))
        return np.asarray(peaks)

    def times(self, factors: Array) -> Rows:
        """Each column times a power of two. Underflow moves an entry by less than `tiny`."""
        return Rows(
            self.center * factors[:, None],
            self.radius * factors[:, None],
            tuple(
                replace(each, values=each.values * factors[list(each.columns), None])
                for each in self.generators
            ),
        )


def column_exponents(peaks: Array, numbers: Numbers) -> NDArray[np.int64]:
    """Exponents e that bring each peak · 2^−e near 1, with 2^−e a normal number."""
    exponents = numbers.exponents(peaks)
    return np.clip(exponents, -1022, 1022) if numbers.prec is None else exponents


def in_frame(generator: Generator, frame: Array, numbers: Numbers) -> Ball:
    """The generator of the rows z·frame: (width, rows)."""
    return frame[list(generator.columns)].T @ Ball(generator.values, None, numbers)
