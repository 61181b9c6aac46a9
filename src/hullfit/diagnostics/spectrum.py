"""The SVD of a triangular factor with unit columns, and the exact dependencies it shows."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.diagnostics.arrays import EPSILON

# A larger share of a null vector is never put down to rounding.
_LARGEST_NOISE = 1e-3


def rounding_level(rows: int, columns: int) -> float:
    """The length below which a combination of unit columns cannot be told from zero.

    The customary max(n, p)·eps is a worst case, and would call a long table of merely
    ill-conditioned data singular. The errors of the blocked QR stay well below this level.
    """
    return 32 * EPSILON * max(columns, math.sqrt(rows))


def choose_pivots(vectors: Floats, intercept: int | None) -> list[int]:
    """One column for each vector, such that the dependencies can be solved for those columns.

    The last of the well-represented columns is taken, and the intercept only as a last resort,
    so that a relation reads as people write it: x5 = 2*x4.
    """
    remaining = vectors.copy()
    pivots = []
    for _ in range(vectors.shape[1]):
        weights = np.linalg.norm(remaining, axis=1)
        if intercept is not None:
            weights[intercept] /= 1000
        pivot = int(np.flatnonzero(weights >= weights.max() / 2)[-1])
        direction = remaining[pivot] / np.linalg.norm(remaining[pivot])
        remaining -= np.outer(remaining @ direction, direction)
        pivots.append(pivot)
    return sorted(pivots)


class Spectrum:
    """The decomposition R = U diag(values) Vᵀ of a square triangular R with unit or zero columns.

    Attributes:
        values: the singular values, largest first. Those at rounding level are exactly 0.
        inverse: the pseudo-inverse of R.
        dependent: the columns that are exact combinations of the others.
        relations: for each of them a null vector, 1 there and 0 at the other dependent columns.
        involved: whether a column takes part in any exact dependency.
        kappa: the collinearity indices, infinite for the columns involved.
    """

    @quiet
    def __init__(self, R: Floats, tolerance: float, intercept: int | None = None) -> None:
        U, values, Vt = np.linalg.svd(R)
        self.U: Floats = U
        self.V: Floats = Vt.T
        self.rank = rank = int(np.count_nonzero(values > tolerance))
        self.values: Floats = np.where(values > tolerance, values, 0.0)
        # Back substitution keeps a digit or two more than the SVD on ill-conditioned data.
        self.inverse: Floats = np.asarray(
            np.linalg.inv(R) if rank == len(R) else Vt[:rank].T / values[:rank] @ U[:, :rank].T
        )
        row_lengths = np.linalg.norm(self.inverse, axis=1)
        self._intercept = intercept
        # Changing R by E moves entry j of a unit null vector by at most ‖row j of R⁺‖·‖E‖.
        self._noise = np.minimum(tolerance * row_lengths, _LARGEST_NOISE)
        self.dependent = choose_pivots(self.V[:, rank:], intercept)
        self.relations = self._exact_relations(R, tolerance)
        self.involved: NDArray[np.bool_] = np.asarray(self.relations.any(axis=1))
        self.kappa: Floats = np.where(self.involved, np.inf, np.maximum(row_lengths, 1.0))

    def weak_columns(self, count: int) -> list[int]:
        """A column to stand for each of the `count` smallest singular values, smallest first."""
        pivots = list(self.dependent)
        weak = self.V[:, len(self.V) - count : self.rank][:, ::-1]
        weak = weak - self.relations @ weak[pivots]
        while weak.size:
            first, weak = weak[:, :1], weak[:, 1:]
            [pivot] = choose_pivots(first, self._intercept)
            weak = weak - first * (weak[pivot] / first[pivot])
            pivots.append(pivot)
        return pivots

    def reduce(self, pivots: list[int]) -> Floats:
        """The basis of the last len(pivots) singular vectors that is the identity at `pivots`.

        Entries that rounding could account for are 0.
        """
        reduced = self._solved_for(pivots)
        noise = np.abs(reduced) <= np.outer(self._noise, np.linalg.norm(reduced, axis=0))
        noise[pivots] = False
        return np.where(noise, 0.0, reduced)

    def _solved_for(self, pivots: list[int]) -> Floats:
        weak = self.V[:, len(self.V) - len(pivots) :]
        solved = np.linalg.solve(weak[pivots].T, weak.T).T.astype(np.float64)
        solved[pivots] = np.eye(len(pivots))
        return solved

    def _exact_relations(self, R: Floats, tolerance: float) -> Floats:
        """Null vectors with as few terms as will still hold to within rounding."""
        relations, full = self.reduce(self.dependent), self._solved_for(self.dependent)

        def holds(vector: Floats) -> bool:
            return bool(np.linalg.norm(R @ vector) <= tolerance * np.linalg.norm(vector))

        for column, relation, unpruned in zip(self.dependent, relations.T, full.T, strict=True):
            if not holds(relation):
                terms = [j for j in np.flatnonzero(relation) if j != column]
                relation[terms] = np.linalg.lstsq(R[:, terms], -R[:, column])[0]
                if not holds(relation):
                    relation[:] = unpruned
        return relations
