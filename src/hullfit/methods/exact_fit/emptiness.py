"""A depth-first search for the parts of a piece that cannot be proved to hold no exact fit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.exact_fit.pieces import Piece
from hullfit.methods.exact_fit.programme import Optimum
from hullfit.methods.exact_fit.relaxation import SIDES
from hullfit.methods.exact_fit.tree import TreeSearch

_LEAST_WIDTH = 1e-12


class Emptying:
    """Keeps what the proofs of emptiness had to say.

    Attributes:
        weights: for each row of the table that a proof used, its share in them all.
        depth: the greatest of the pieces that were found empty, as a share of the rows' widths.
    """

    def __init__(self, search: TreeSearch) -> None:
        self._search, self.depth = search, -np.inf
        self.weights: Counter[int] = Counter()

    def remaining(self, root: Piece) -> Iterator[tuple[Piece, Optimum | None]]:
        """Pieces that hold every exact fit of the root, each with a point that seems to fit."""
        search, waiting = self._search, self._surviving([root], None)
        while waiting:
            search.allowance.allows(np.inf, 0, 1)
            piece, best = waiting.pop()
            if best is None:
                yield piece, None
            elif halves := search.split(piece, best.point):
                waiting += self._surviving(halves, best.point)
            elif any(
                search.pool.grow([search.pool.guide(best.point, piece.exempt)], search.allowance)
            ):
                waiting += self._surviving([piece], best.point)
            else:
                yield piece, best

    def _surviving(
        self, pieces: list[Piece], start: Floats | None
    ) -> list[tuple[Piece, Optimum | None]]:
        """The most promising last."""
        found, pool = [], self._search.pool
        for piece in pieces:
            relaxed, programme = self._search.programme(piece)
            near = programme.box.mid if start is None else start
            own = sum(relaxed.upper[side].mid @ near for side in SIDES)
            widths, rows = np.zeros(len(programme.norms)), slice(2 * len(pool))
            widths[rows] = np.fmax(np.tile(own, 2), _LEAST_WIDTH * programme.norms[rows])
            best = proof = programme.deepest(widths, near)
            if best is None or (best.depth < 0 and not programme.is_empty(best)):
                proof = programme.deepest(None, near)
            if proof is None or not programme.is_empty(proof):
                found.append((piece, best or proof))
                continue
            self.depth = max(self.depth, -np.inf if best is None else best.depth)
            is_row = proof.active < 2 * len(pool)
            shares = (proof.multipliers * programme.norms[proof.active])[is_row]
            for k, share in zip(proof.active[is_row], shares / shares.sum(), strict=True):
                self.weights[int(pool.positions[k % len(pool)])] += share
        return sorted(found, key=lambda each: -np.inf if each[1] is None else each[1].depth)
