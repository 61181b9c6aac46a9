"""The errors that push each row's residual furthest down and up. This only chooses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.error_parts import Keys
from hullfit.arithmetic.balls.ordered import in_order
from hullfit.arithmetic.balls.zonotopes import Generator, Rows
from hullfit.arithmetic.rounding.numbers import Array, Floats, floats
from hullfit.sources.grid import STEP, in_steps


@dataclass(frozen=True, eq=False)
class Guide:
    """Coefficients, with one value for every tied unknown.

    Attributes:
        beta: (−b, 1).
        keys, values: rising unknowns and their values, in whole steps. Any other is 0.
        exempt: counted unknowns that may be other than 0. Where a single row has one, it is free.
    """

    beta: Array
    keys: Keys
    values: Floats
    exempt: Keys

    def at(self, keys: Keys) -> Floats:
        if not len(self.keys):
            return np.zeros(keys.shape)
        found = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
        return np.where(self.keys[found] == keys, self.values[found], 0.0)

    def is_free(self, generator: Generator) -> Any:
        """The rows in which its ε may be chosen apart from all other rows."""
        if generator.part is None or not generator.is_tied:
            return True
        return generator.part.span == 0 and np.isin(generator.keys, self.exempt)

    def choice(self, rows: Rows, side: int) -> Floats:
        """Nearly the one that makes side × residual greatest. It has the same bits in any block."""
        generators, slopes = rows.generators, self._slopes(rows, side)
        choice = np.zeros((rows.width + len(generators), rows.count))
        choice[: rows.width] = np.where(self.beta[: rows.width, None] < 0, -side, side)
        bends = {g.factors[0]: slopes[k] for k, g in enumerate(generators) if _is_square(g)}
        for k, generator in enumerate(generators):
            best = np.where(slopes[k] < 0, -1.0, 1.0)
            if k in bends:
                is_inside = abs(slopes[k]) < -4 * bends[k]
                peak = floats(slopes[k] / np.where(is_inside, -4 * bends[k], 1))
                best = np.where(is_inside, in_steps(peak), best)
            if generator.is_tied:
                best = np.where(self.is_free(generator), best, self.at(generator.keys))
            choice[rows.width + k] = best
        return choice

    def misses(self, rows: Rows) -> Floats:
        """Roughly how far each residual stays from 0, in units of its row's errors, if positive."""
        center = self.beta @ rows.center
        box = abs(self.beta) @ rows.radius + 0 * center
        low, high = center - box, center + box
        if rows.generators:
            slopes = self._slopes(rows, 1)
            low, high = (
                end + (self._epsilons(rows, side) * slopes).sum(axis=0)
                for end, side in ((low, -1), (high, 1))
            )
        miss = np.maximum(low, -high)
        width = np.where(high > low, high - low, abs(miss) * STEP)
        return np.nan_to_num(floats(miss / np.where(width == 0, 1, width)))

    def _slopes(self, rows: Rows, side: int) -> Array:
        beta = side * self.beta[:, None]
        return np.array([in_order(beta[list(g.columns)] * g.values) for g in rows.generators])

    def _epsilons(self, rows: Rows, side: int) -> Floats:
        epsilons = self.choice(rows, side)[rows.width :]
        for own, generator in zip(epsilons, rows.generators, strict=True):
            if generator.factors:
                own[:] = epsilons[list(generator.factors)].prod(axis=0)
                own[:] = 2 * own - 1 if _is_square(generator) else own
        return epsilons


def _is_square(generator: Generator) -> bool:
    return len(set(generator.factors)) == 1
