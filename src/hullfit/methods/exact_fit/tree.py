"""Branch and bound. The pieces of a tree always cover every exact fit in its root."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.exact_fit.guide import Guide
from hullfit.methods.exact_fit.pieces import Piece
from hullfit.methods.exact_fit.pool import RowPool
from hullfit.methods.exact_fit.programme import Programme, charge
from hullfit.methods.exact_fit.relaxation import SIDES, Relaxation, box_of, walls
from hullfit.methods.exact_fit.splitting import are_tight, split
from hullfit.methods.exact_fit.strips import RowStrips


class TreeSearch:
    """What the trees of one request share. `fineness` is as for `split`."""

    def __init__(self, pool: RowPool, allowance: Allowance, fineness: float) -> None:
        self.pool, self.allowance, self.fineness = pool, allowance, fineness
        self.excess = np.inf  # The latest that is known, to show the progress.
        self._halves: dict[bytes, list[Piece]] = {}
        self._last: tuple[Piece, int, Relaxation, Programme] | None = None

    def relaxed(self, strips: RowStrips, piece: Piece, *, is_form: bool) -> Relaxation:
        return Relaxation(strips, piece, self.pool.variables, self.pool.chart.axes, is_form=is_form)

    def programme(self, piece: Piece) -> tuple[Relaxation, Programme]:
        """Its inequalities are the rows' lower sides, their upper sides, and the piece's walls."""
        pool = self.pool
        if self._last is None or self._last[:2] != (piece, len(pool)):
            relaxed = self.relaxed(pool.strips, piece, is_form=False)
            others = walls(piece, pool.variables, pool.chart.axes)
            functions = Ball.join([*(relaxed.upper[side] for side in SIDES), *others])
            charge(self.allowance, 1500 + functions.mid.size * (1 + len(relaxed.links)) / 25)
            programme = Programme(functions, box_of(piece, pool.variables), self.allowance)
            self._last, self._halves = (piece, len(pool), relaxed, programme), {}
        return self._last[2:]

    def split(self, piece: Piece, point: Floats) -> list[Piece]:
        relaxed, programme = self.programme(piece)
        if (key := point.tobytes()) not in self._halves:
            norms = programme.norms[: 2 * len(self.pool)]
            self._halves[key] = split(relaxed, SIDES, point, norms, self.fineness)
        return self._halves[key]


@dataclass(order=True)
class Leaf:
    """A piece with a proved bound. The rest was found when the pool had so many `rows`.

    Attributes:
        is_examined: whether the table's other rows have been tried at the `point`.
    """

    rank: tuple[float, int]
    piece: Piece = field(compare=False)
    bound: float = field(compare=False)
    point: Floats | None = field(default=None, compare=False)
    halves: Sequence[Piece] = field(default=(), compare=False)
    rows: int = field(default=0, compare=False)
    is_examined: bool = field(default=False, compare=False)

    @property
    def place(self) -> Hashable:
        """Leaves that have the same one have the same guide."""
        return None if self.point is None else (self.point.tobytes(), *self.piece.exempt)


class Tree:
    """Bounds side × the residual of one `form`, which is known to be at most `bound`.

    An `objective` is above that throughout the root, and so close that no piece needs its own.
    """

    def __init__(
        self,
        search: TreeSearch,
        root: Piece,
        form: RowStrips,
        side: int,
        bound: float,
        objective: Ball | None,
    ) -> None:
        self._objective = objective
        self._search, self.form, self.side = search, form, side
        self._order, self.ceiling = itertools.count(), bound
        self._leaves = [Leaf((-bound, 0), root, bound)]

    @property
    def top(self) -> Leaf:
        return self._leaves[0]

    @property
    def bound(self) -> float:
        """The `ceiling` is one that was proved in some other way."""
        return min(self.top.bound, self.ceiling)

    @property
    def guide(self) -> Guide:
        assert self.top.point is not None
        return self._search.pool.guide(self.top.point, self.top.piece.exempt)

    def advance(self, splits: int) -> None:
        """Brings the top leaf up to date, splitting so many. An interruption loses no piece."""
        while True:
            top = self.top
            if top.rows < len(self._search.pool):
                pieces: Sequence[Piece] = [top.piece]
            elif top.halves and splits:
                pieces, splits = top.halves, splits - 1
            else:
                return
            leaves = [leaf for piece in pieces if (leaf := self._leaf(piece, top))]
            assert leaves or len(self._leaves) > 1, "the root holds an exact fit"
            heapq.heappop(self._leaves)
            for leaf in leaves:
                heapq.heappush(self._leaves, leaf)

    def _leaf(self, piece: Piece, parent: Leaf) -> Leaf | None:
        """None if the piece is proved to be empty."""
        search, point = self._search, parent.point
        _, programme = search.programme(piece)
        form, objective, bound = None, self._objective, parent.bound
        charge(search.allowance, 1500 if objective is None else 300)
        if objective is None:
            form = search.relaxed(self.form, piece, is_form=True)
            objective = form.upper[self.side][0]
        is_same = piece is parent.piece and point is not None and programme.holds(point)
        if not is_same:
            best = programme.maximum(objective.mid, point) or programme.deepest(None, point)
            if best is not None and programme.is_empty(best):
                return None
            point = None if best is None else best.point
            bound = bound if best is None else min(bound, programme.bound(objective, best))
        halves = [] if point is None else search.split(piece, point)
        if point is not None and form is not None and not halves:
            size = abs(objective.mid[:-1] * programme.box.radius()[:-1]).max(keepdims=True)
            halves = split(form, (self.side,), point, size, search.fineness)
        is_examined = point is None or (is_same and parent.is_examined)
        rank = -bound, -next(self._order)
        return Leaf(rank, piece, bound, point, halves, len(search.pool), is_examined)


def trees_of(search: TreeSearch, root: Piece, forms: RowStrips) -> list[Tree]:
    """Two for each form, in the order of `SIDES`."""
    relaxed, box = search.relaxed(forms, root, is_form=True), box_of(root, search.pool.variables)

    def trees(side: int) -> Iterator[Tree]:
        upper, is_tight = relaxed.upper[side], are_tight(relaxed, side)
        for k, bound in enumerate((upper @ box).upper().tolist()):
            yield Tree(
                search, root, forms[k : k + 1], side, bound, upper[k] if is_tight[k] else None
            )

    return [tree for pair in zip(*map(trees, SIDES), strict=True) for tree in pair]


def narrow(search: TreeSearch, trees: Sequence[Tree], splits: int = 0) -> None:
    """Splits each tree so often, and adds the rows that its point misses. Raises `Stopped`."""
    while trees:
        for tree in trees:
            tree.advance(splits)
            search.allowance.allows(search.excess, 0, 1)
        fresh = [tree for tree in trees if not tree.top.is_examined]
        guides = {tree.top.place: tree for tree in fresh}
        missed = search.pool.grow([tree.guide for tree in guides.values()], search.allowance)
        places = set(itertools.compress(guides, missed))
        for tree in fresh:
            tree.top.is_examined = True
        trees, splits = [tree for tree in trees if tree.top.place in places], 0
