"""A bound under outliers, with no splitting: of K + 1 proofs on different rows, one has none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.exact_fit.pieces import Piece
from hullfit.methods.exact_fit.programme import Programme
from hullfit.methods.exact_fit.tree import Tree, TreeSearch

_MOST_PASSES = 8


def peel(search: TreeSearch, root: Piece, trees: Sequence[Tree]) -> None:
    """Lowers the `ceiling` of each tree. Raises `Stopped` to give up."""
    pool, clean = search.pool, replace(root, errors=root.errors.with_count(0))
    # A wrong reading spoils every row that has it as a lag.
    wrong = sum((part.most or 0) * (1 + (part.span or 0)) for part in root.errors.parts)
    for tree in trees if 0 < wrong < pool.source.count else ():
        objective = search.relaxed(tree.form, clean, is_form=True).upper[tree.side][0]
        for _ in range(_MOST_PASSES):
            bound, point = _in_layers(search, clean, objective, wrong + 1)
            tree.ceiling = min(tree.ceiling, bound)
            if point is None or not any(pool.grow([pool.guide(point, [])], search.allowance)):
                break


def _in_layers(
    search: TreeSearch, clean: Piece, objective: Ball, layers: int
) -> tuple[float, Floats | None]:
    """The worst bound of the layers, and the last one's point. No two share a row."""
    (_, whole), rows = search.programme(clean), len(search.pool)
    is_left, bound, point = np.ones(len(whole.functions), bool), -np.inf, None
    for _ in range(layers):
        programme = Programme(whole.functions[is_left], whole.box, search.allowance)
        best = programme.maximum(objective.mid, point) or programme.deepest(None, point)
        if best is None:
            return np.inf, None
        if not programme.is_empty(best):
            bound = max(bound, programme.bound(objective, best))
        used, point = np.flatnonzero(is_left)[best.active], best.point
        own = used[used < 2 * rows] % rows
        is_left[own] = is_left[own + rows] = False
    return bound, point
