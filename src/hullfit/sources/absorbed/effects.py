"""Chooses the effect of each level by weighted least squares. It proves nothing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.sources.absorbed.basis import LevelCodes, dummies
from hullfit.sources.blas import review_limit

_MOST_PRODUCTS, _MOST_HELD = 3 * 10**9, 10**7
"""In factorising. Levels that are linked more widely leave iterations little to do."""
_MOST_NEIGHBOURS = 500
_MOST_ITERATIONS = 5000
_TOLERANCE, _RIDGE = 1e-13, 1e-15


class EffectSolver:
    """The first factor is eliminated. That leaves a system for the other levels of the basis."""

    def __init__(self, factors: Sequence[LevelCodes], weights: Floats, is_used: NDArray[np.bool_]):
        self._totals = np.bincount(factors[0], weights)
        self._others = np.flatnonzero(is_used[len(self._totals) :])
        if not len(self._others):
            return
        from scipy.sparse import diags_array

        others = dummies(factors[1:], np.sqrt(weights))[:, self._others]
        # With these scales, both diagonal blocks of the normal equations have a diagonal of 1.
        self._scales = 1 / np.sqrt(np.sqrt(weights) @ others)
        others = others @ diags_array(self._scales)
        first = dummies(factors[:1], np.sqrt(weights / self._totals[factors[0]]))
        self._own, self._cross = (others.T @ others).tocsr(), (first.T @ others).tocsr()
        self._direct = _factorised(self._own, self._cross)

    def effects(self, sums: Floats, length: float, checkpoint: Callable[[], None]) -> Floats:
        """From the weighted sum at each level, of a column of about this length."""
        effects, count = np.zeros(len(sums)), len(self._totals)
        first = sums[:count] / np.sqrt(self._totals)
        if len(self._others):
            right = sums[count + self._others] * self._scales - first @ self._cross
            others = self._solved(right / length, checkpoint) * length
            effects[count + self._others] = others * self._scales
            first -= self._cross @ others
        effects[:count] = first / np.sqrt(self._totals)
        return np.nan_to_num(effects, posinf=0, neginf=0)

    def _solved(self, right: Floats, checkpoint: Callable[[], None]) -> Floats:
        from scipy.sparse.linalg import LinearOperator, cg

        review_limit()
        if self._direct is not None:
            order, factors = self._direct
            return np.asarray(factors.solve(right[order])[np.argsort(order)])
        own, cross, back = self._own, self._cross, self._cross.T
        system = LinearOperator(own.shape, lambda x: own @ x - back @ (cross @ x), dtype=float)
        limits: dict[str, Any] = {"rtol": 0, "atol": _TOLERANCE, "maxiter": _MOST_ITERATIONS}
        return np.asarray(cg(system, right, callback=lambda _: checkpoint(), **limits)[0])


def _factorised(own: Any, cross: Any) -> tuple[NDArray[np.intp], Any] | None:
    """An order of the levels and the system's factors in it, if it keeps linked levels close."""
    from scipy.sparse import eye_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee
    from scipy.sparse.linalg import splu

    review_limit()
    size, products = own.shape[0], (np.diff(cross.indptr) ** 2.0).sum()
    if 10 * products > _MOST_PRODUCTS or min(products, size**2) > _MOST_HELD:
        return None
    system = (own - cross.T @ cross + _RIDGE * eye_array(size)).tocsr()
    is_hub = np.diff(system.indptr) > _MOST_NEIGHBOURS
    order = np.flatnonzero(~is_hub)
    if len(order):
        order = order[reverse_cuthill_mckee(system[order][:, order], symmetric_mode=True)]
    order = np.append(order, np.flatnonzero(is_hub))
    system = system[order][:, order].tocsc()
    # A row of the factors is filled from its first entry on, and so are those that it waits for.
    starts = np.minimum.reduceat(system.indices, system.indptr[:-1].clip(max=system.nnz - 1))
    waiting = np.cumsum(np.bincount(starts, minlength=size)) - np.arange(size, dtype=float)
    if waiting.sum() > _MOST_HELD or waiting @ waiting > _MOST_PRODUCTS:
        return None
    try:
        return order, splu(system, "NATURAL", diag_pivot_thresh=0)
    except RuntimeError:  # Rounding has made it singular.
        return None
