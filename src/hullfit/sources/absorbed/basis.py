"""A basis among the dummies, found exactly, and a bound on the vectors that are dual to it.

A *factor* gives each row the number of its level, from 0 and without gaps.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.spectral import least_eigenvalue
from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats
from hullfit.errors import InputError
from hullfit.sources.blas import review_limit

LevelCodes: TypeAlias = NDArray[np.intp]

MOST_FURTHER_LEVELS = 2000
"""Of all the factors but the two largest."""
_ROWS_AT_ONCE = 1 << 17
_EXACT_FLOATS = 2**52
_LARGEST_DENOMINATOR = 10**6


class _Forest(NamedTuple):
    """Levels are joined by the rows that they share. A root is its own parent, and has no row."""

    parents: NDArray[np.intp]
    rows: NDArray[np.intp]

    def along_paths(self, own: Any, sign: int = 1) -> Any:
        """The solution of x = own + sign·x[parent], where `own` is 0 at the roots."""
        above = self.parents
        while not np.array_equal(self.parents[above], above):
            own, above, sign = own + sign * own[above], above[above], 1
        return own


def dual_lengths(factors: Sequence[LevelCodes], weights: Ball) -> Floats:
    """For the levels of all factors in turn: 0 outside the basis, and otherwise a positive number.

    It is at least the length of some vector whose product with that level's weighted dummy is 1,
    and with the others of the basis 0. The largest factor is first, and the weights are positive.
    """
    if len(factors) == 1:
        totals = Ball(np.bincount(factors[0], np.maximum(weights.lower(), 0)))
        rounding = FLOAT64.gamma(len(weights))
        return (1 / totals.widened(totals * rounding)).root_above().mid
    first, second = factors[0], factors[1] + (factors[0].max() + 1)
    resistances = (1 / weights).ceiling()
    forest = _spanning_forest(first, second, resistances.mid)
    is_edge = forest.rows >= 0
    paths = forest.along_paths(resistances[forest.rows] * is_edge)
    lengths = Ball(np.where(is_edge, paths.root_above().mid, 0))
    if len(factors) == 2:
        return lengths.mid

    further = dummies(factors[2:], np.ones(len(first), np.int64))
    if further.shape[1] > MOST_FURTHER_LEVELS:
        raise InputError(
            f"Beside the two largest, the absorbed categories have {further.shape[1]:,} levels, "
            f"more than {MOST_FURTHER_LEVELS:,}. Absorb fewer, or merge their levels."
        )
    potentials = forest.along_paths(further[forest.rows].multiply(is_edge[:, None]).tocsr(), -1)
    gram = _gram_off_forest(further, potentials, first, second)
    chosen, least = _independent(gram)
    detours = (lengths[first] + lengths[second]).norm() + (1 / weights).root_above().mid.max()
    extra = detours * (1 / least).root_above()
    lengths = lengths + extra * abs(potentials[:, chosen]).sum(axis=1)
    of_further = np.zeros(len(gram))
    of_further[chosen] = extra.upper()
    return np.concatenate([np.where(is_edge, lengths.upper(), 0), of_further])


def dummies(factors: Sequence[LevelCodes], values: NDArray[Any]) -> Any:
    """A sparse matrix with a column for each level of each factor, and a value for each row."""
    from scipy.sparse import csr_array

    starts = np.cumsum([0, *(factor.max() + 1 for factor in factors)])
    columns = (np.column_stack(factors) + starts[:-1]).ravel()
    ends = np.arange(0, len(columns) + 1, len(factors))
    return csr_array((values.repeat(len(factors)), columns, ends), (len(ends) - 1, starts[-1]))


def _spanning_forest(first: LevelCodes, second: LevelCodes, resistances: Floats) -> _Forest:
    """Of short paths. Each tree's root is its level of the second factor with the most weight."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components, dijkstra

    size = int(second.max()) + 1
    order = np.argsort(resistances, kind="stable")
    pairs, best = np.unique((first * size + second)[order], return_index=True)
    best = order[best]
    ends = first[best].astype(np.int32), second[best].astype(np.int32)
    graph = csr_array((resistances[best].clip(1e-100, 1e100), ends), (size, size))
    trees = connected_components(graph, directed=False)[1]
    heaviest = np.argsort(-np.bincount(second, 1 / resistances.clip(max=1e300)), kind="stable")
    roots = heaviest[np.unique(trees[heaviest], return_index=True)[1]]
    before = dijkstra(graph, False, roots, return_predecessors=True, min_only=True)[1]
    parents, levels = before.astype(np.intp), np.arange(size)
    parents[roots] = roots
    edges = np.minimum(levels, parents) * size + np.maximum(levels, parents)
    found = np.searchsorted(pairs, edges).clip(max=len(pairs) - 1)
    is_root = parents == levels
    assert np.array_equal(trees[first], trees[second])
    assert np.array_equal(pairs[found] == edges, ~is_root)
    return _Forest(parents, np.where(is_root, -1, best[found]))


def _gram_off_forest(
    further: Any, potentials: Any, first: LevelCodes, second: LevelCodes
) -> Floats:
    """EᵀE exactly, where E is the further dummies less their potentials, and is 0 on the forest."""
    gram = np.zeros((further.shape[1],) * 2)
    for start in range(0, len(first), _ROWS_AT_ONCE):
        these = slice(start, start + _ROWS_AT_ONCE)
        left = (further[these] - potentials[first[these]] - potentials[second[these]]).astype(float)
        gram += (left.T @ left).toarray()
    # No partial sum is larger than the diagonal, so none was rounded.
    if not gram.max() < _EXACT_FLOATS:
        raise _tangled()
    return gram


def _independent(gram: Floats) -> tuple[NDArray[np.intp], Ball]:
    """Columns that are proved to span the others, and their least eigenvalue, which is positive."""
    from scipy.linalg.lapack import dpstrf

    review_limit()
    if not gram.any():
        return np.zeros(0, np.intp), Ball(1.0)
    _, order, rank, _ = dpstrf(gram, tol=1e-11 * gram.max())
    chosen, others = np.sort(order[:rank] - 1), order[rank:] - 1
    own = gram[np.ix_(chosen, chosen)]
    least = least_eigenvalue(Ball(own))
    if not least.mid > 0:
        raise _tangled()
    spanning = gram[:, chosen].astype(np.int64)
    for other, near in zip(
        others, np.linalg.solve(own, gram[np.ix_(chosen, others)]).T, strict=True
    ):
        used = np.flatnonzero(abs(near) > 0.5 / _LARGEST_DENOMINATOR)
        shares = [Fraction(x).limit_denominator(_LARGEST_DENOMINATOR) for x in near[used].tolist()]
        unit = math.lcm(*(share.denominator for share in shares))
        whole = np.array([*(int(share * unit) for share in shares), -unit], object)
        columns = np.column_stack([spanning[:, used], gram[:, other].astype(np.int64)])
        is_short = abs(whole).sum() * int(gram.max()) < 2**63
        if np.any(columns @ (whole.astype(np.int64) if is_short else whole)):
            raise _tangled()
    return chosen, least


def _tangled() -> InputError:
    return InputError(
        "The absorbed categories are so nearly dependent that their rank could not be proved. "
        "Absorb fewer, or leave out levels that have very few rows."
    )
