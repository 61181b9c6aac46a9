"""Branch and bound over boxes of solutions, and over single entries where that gains more."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.spectral import row_sum_norm
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.sharp import work
from hullfit.methods.sharp.bracket import Bracket
from hullfit.methods.sharp.corners import Corners, choose_multiplier
from hullfit.methods.sharp.signs import SolutionBalls
from hullfit.methods.sharp.splitting import Axis, Entry, axes_and_metric, choose_split
from hullfit.methods.sharp.sub_box import SubBox
from hullfit.methods.sharp.trimming import side_faces, trimmed

_ROOT_SQUEEZES, _CELL_SQUEEZES = 0.6, 0.5
"""A box is trimmed again, and not split, while that leaves less than this share of its volume."""

_LEAN = 1.5
"""How far the multiplier leans toward a face, against the ratio of their reaches."""


@dataclass(frozen=True)
class _Cell:
    """The data in `box` whose solutions lie in [lo, hi]. None has a value above `bound`."""

    box: SubBox
    lo: Floats
    hi: Floats
    bound: float
    w: Floats
    split: Axis | Entry | None = None

    def pieces(self) -> list[_Cell]:
        if self.split is None:
            return [self]
        if isinstance(self.split, Axis):
            middle = np.clip(self.lo / 2 + self.hi / 2, self.lo, self.hi)
            is_axis = np.arange(len(middle)) == self.split.position
            lower, upper = np.where(is_axis, middle, self.hi), np.where(is_axis, middle, self.lo)
            return [replace(self, hi=lower), replace(self, lo=upper)]
        return [replace(self, box=box) for box in self.box.halves(self.split)]


def refine_by_cells(box: SubBox, balls: SolutionBalls, bracket: Bracket) -> Iterator[int]:
    """Yields the work of each step. The bracket's upper bound holds after every one."""
    try:
        search = _Search(box, balls, bracket)
    except np.linalg.LinAlgError:
        return
    yield from search.squeeze_root()
    waiting = [search.root] if np.all(search.root.lo <= search.root.hi) else []
    while True:
        spent = sum(search.examine(cell) for cell in waiting)
        highest = -search.open[0][0] if search.open else -np.inf
        bracket.tighten(Ball(max(highest, search.closed)))
        yield spent
        if not highest > search.closed:
            return
        waiting = heapq.heappop(search.open)[2].pieces()


class _Search:
    """All data of the region lie in an open cell, or have a value of at most `closed`."""

    def __init__(self, box: SubBox, balls: SolutionBalls, bracket: Bracket) -> None:
        self._bracket, self._order, self._examined = bracket, count(), 0
        self.open: list[tuple[float, int, _Cell]] = []
        self.closed = bracket.floor

        axes, metric = axes_and_metric(box.region.sketch, balls)
        change = np.eye(len(axes) + 1)
        change[:-1, :-1], change[:-1, -1] = axes, -balls.t
        defect = row_sum_norm(Ball(axes.T) @ axes - np.eye(len(axes)))
        reach = (balls.t_reach / (1 - defect).root_below()).upper()
        if not (reach < np.inf and np.isfinite(self.closed)):
            raise np.linalg.LinAlgError("the solutions were not located")
        self._metric, self._w_length = axes.T @ metric, float(np.linalg.norm(balls.w))
        self._lean = _LEAN * balls.w_reach.mid / balls.t_reach.mid
        box, hi = SubBox(box.region.times(change), box.placement), np.full(len(axes), reach)
        self.root = _Cell(box, -hi, hi, bracket.region_upper, axes.T @ balls.w)

    def squeeze_root(self) -> Iterator[int]:
        """Moves each face of the first box inward, by the normal equation that points at it."""
        region, is_first = self.root.box.region, True
        while True:
            root = self.root
            corners = Corners(region, root.lo, root.hi)
            faces = (
                root.lo / 2 + root.hi / 2 + side_faces(root.lo, root.hi)[: 0 if is_first else None]
            )
            sums = corners.normal_sums(corners.trial(faces)).upper()
            lo, hi = _trimmed(root, corners, sums, 0.0, self.closed)
            self.root = replace(root, lo=lo, hi=hi)
            spent = work.cell(region, len(corners.t)) * (4 if is_first else 1)
            yield spent + work.proved_trials(region, len(corners.t), len(faces))
            kept = ((hi - lo) / (root.hi - root.lo)).prod()
            if (lo > hi).any() or not (is_first or kept < _ROOT_SQUEEZES):
                return
            is_first = False

    def examine(self, cell: _Cell) -> int:
        """Bounds a cell, and keeps what part of it may still beat the floor."""
        region, floor = cell.box.region, self._bracket.floor
        corners = Corners(region, cell.lo, cell.hi)
        choice = choose_multiplier(corners, cell.w, self._metric, self._w_length, floor)
        [w], values = choice.trial.w, corners.bounds(choice.trial).upper()
        bound = min(cell.bound, float(values.max()))
        spent = choice.work + work.cell(region, len(corners.t))
        # Past this test only rounding would be left to refine.
        if choice.cuts is None or not min(bound, choice.trial.estimates.max()) > floor:
            self.closed = max(self.closed, bound)
            return spent

        self.closed = max(self.closed, floor)
        leaning = w + self._lean * side_faces(cell.lo, cell.hi)
        values = np.concatenate([values, corners.bounds(corners.trial(leaning)).upper()])
        lo, hi = _trimmed(replace(cell, bound=bound), corners, values, floor, floor)
        spent += work.proved_trials(region, len(corners.t), len(leaning))
        if (lo > hi).any():
            return spent
        spent += work.split(region)
        widths = cell.hi - cell.lo
        kept = (hi - lo) / widths
        split, mean = choose_split(cell.box, choice.cuts, choice.shares, widths, kept, floor)
        is_shrinking = kept[1:].prod() < _CELL_SQUEEZES
        left = _Cell(cell.box, lo, hi, bound, w, None if is_shrinking else split)
        heapq.heappush(self.open, (-bound, next(self._order), left))

        self._examined += 1
        is_restart_due = self._examined.bit_count() == 1
        if mean.value > self._bracket.best or is_restart_due:
            spent += self._bracket.climb(cell.box, mean)
        return spent


def _trimmed(
    cell: _Cell, corners: Corners, values: Floats, level: float, floor: float
) -> tuple[Floats, Floats]:
    """Drops where a row of `values` is below the level, or the form below the floor or too high."""
    values = np.concatenate([values, [corners.highest.upper(), -corners.lowest.lower()]])
    levels = np.full(len(values), level)
    levels[-2:] = floor, -cell.bound
    return trimmed(cell.lo, cell.hi, values, levels)
