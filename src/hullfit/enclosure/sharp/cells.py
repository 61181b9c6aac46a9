"""Branch and bound over boxes of solutions, and over single entries where that gains more."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from hullfit.enclosure.ascent import Solution, solve_at
from hullfit.enclosure.region import Part, Region
from hullfit.enclosure.sharp import work
from hullfit.enclosure.sharp.bracket import Bracket
from hullfit.enclosure.sharp.corners import (
    Choice,
    Corners,
    choose_multiplier,
    corner_sides,
    form_values,
)
from hullfit.enclosure.sharp.quadratic import cross_gram
from hullfit.enclosure.sharp.signs import Whereabouts
from hullfit.intervals.ball import Ball
from hullfit.intervals.numbers import Floats
from hullfit.intervals.spectral import least_eigenvalue

_LEAST_HALF = 2.0**-40


@dataclass(frozen=True)
class _Cell:
    """The data in `part` whose solutions lie in [lo, hi]. None has a value above `bound`."""

    part: Part
    lo: Floats
    hi: Floats
    bound: float
    w: Floats
    stride: float = 1.0
    axis: int = 0
    entry: tuple[int, int] | None = None

    def halves(self) -> list[_Cell]:
        if self.entry is None:
            middle = np.clip(self.lo / 2 + self.hi / 2, self.lo, self.hi)
            is_axis = np.arange(len(middle)) == self.axis
            lower, upper = np.where(is_axis, middle, self.hi), np.where(is_axis, middle, self.lo)
            return [replace(self, hi=lower), replace(self, lo=upper)]
        shift = np.zeros(self.part.region.sizes.shape)
        shift[self.entry] = 0.5
        return [replace(self, part=self.part.narrowed(side * shift, 1 - shift)) for side in (-1, 1)]


def refine_by_cells(part: Part, where: Whereabouts, bracket: Bracket) -> Iterator[int]:
    """Yields the work of each split. The bracket's upper bound holds after every one."""
    try:
        search = _Search(part, where, bracket)
    except np.linalg.LinAlgError:
        return
    waiting = [search.root]
    while waiting:
        spent = sum(search.examine(cell) for cell in waiting)
        highest = -search.open[0][0] if search.open else -np.inf
        bracket.tighten(Ball(max(highest, search.closed)))
        yield spent
        waiting = heapq.heappop(search.open)[2].halves() if highest > search.closed else []


class _Search:
    """All data of the region lie in an open cell, or have a value of at most `closed`."""

    def __init__(self, part: Part, where: Whereabouts, bracket: Bracket) -> None:
        self._bracket, self._order, self._examined = bracket, count(), 0
        self.open: list[tuple[float, int, _Cell]] = []
        self.closed = bracket.floor

        axes, metric = _shape(part.region.sketch, where)
        p = len(axes)
        change = np.eye(p + 1)
        change[:-1, :-1], change[:-1, -1] = axes, -where.t
        reach = (where.t_reach / least_eigenvalue(Ball(axes.T).gram()).root_below()).upper()
        if not reach < np.inf:
            raise np.linalg.LinAlgError("the solutions were not located")
        part = Part(part.region.transformed(change), part.trail)
        self._metric = axes.T @ metric

        lo, hi = np.full(p, -reach), np.full(p, reach)
        beta = np.column_stack([-np.where(corner_sides(p), hi, lo), np.ones(1 << p)])
        highest, lowest = form_values(part.region, beta)
        lo, hi = _trimmed(lo, hi, [(highest, self.closed), (-lowest, -bracket.upper)])
        self.root = _Cell(part, lo, np.maximum(lo, hi), bracket.upper, axes.T @ where.w)

    def examine(self, cell: _Cell) -> int:
        """Bounds a cell, and keeps what part of it may still beat the floor."""
        region, floor = cell.part.region, self._bracket.floor
        corners = Corners(region, cell.lo, cell.hi)
        choice = choose_multiplier(corners, cell.w, self._metric, cell.stride, floor)
        values = corners.bounds(choice.trial)
        bound = min(cell.bound, float(values.upper().max()))
        spent = choice.work + work.cell_proof(region, len(corners.t))
        # Past this test only rounding would be left to refine.
        if choice.cuts is None or not min(bound, choice.trial.estimates.max()) > floor:
            self.closed = max(self.closed, bound)
            return spent

        self.closed = max(self.closed, floor)
        tests = [(values, floor), (corners.highest, floor), (-corners.lowest, -bound)]
        lo, hi = _trimmed(cell.lo, cell.hi, tests)
        if np.any(lo > hi):
            return spent
        stride = max(choice.stride, 1.0)
        kept = _Cell(cell.part, lo, hi, bound, choice.trial.w, stride)
        kept, start = _with_next_split(kept, choice, (hi - lo) / (cell.hi - cell.lo))
        heapq.heappush(self.open, (-bound, next(self._order), kept))

        self._examined += 1
        is_restart_due = self._examined & (self._examined - 1) == 0
        if start.value > self._bracket.best or is_restart_due:
            spent += self._bracket.climb(cell.part, start)
        return spent


def _shape(sketch: Region, where: Whereabouts) -> tuple[Floats, Floats]:
    """Axes for the boxes: the form, then φ's directions of curvature. And a metric for w."""
    point = sketch.point(sketch.center, where.t, where.w)
    directions, x, p = sketch.directions.of_x, sketch.center[:-1], sketch.unknowns
    lengths, x_lengths = (directions.each_row() ** 2).sum(1), (x**2).sum(0)

    def curvature(v: tuple[Floats, Floats]) -> Floats:
        size = np.sqrt(v[0] ** 2 * lengths + v[1] ** 2 * x_lengths)
        gram = cross_gram(directions, x, np.where(size > 0, sketch.sizes / size, 0), v, v)
        return np.asarray(gram + np.eye(p) * (1e-3 * np.trace(gram) / p + 1e-100))

    basis = np.linalg.qr(sketch.form[:1, :-1].T, mode="complete")[0]
    rest = basis[:, 1:]
    basis[:, 1:] = rest @ np.linalg.eigh(rest.T @ curvature((point.u, point.a)) @ rest)[1]
    values, vectors = np.linalg.eigh(curvature((point.r, point.c)) * np.sqrt(p))
    return basis, vectors / np.sqrt(values)


def _trimmed(lo: Floats, hi: Floats, tests: list[tuple[Ball, float]]) -> tuple[Floats, Floats]:
    """Cuts off slabs in which a convex function is below a level, given its corner values.

    Along an axis the function is at most the line between its maxima on the two faces. If it is
    below the level on both, nothing is left, and the returned ends cross.
    """
    sides = corner_sides(len(lo))
    values = np.array([function.upper() for function, _ in tests])[:, :, None]
    levels = np.array([level for _, level in tests])[:, None]
    # The upper face is mirrored, so that one formula moves both faces inward.
    near = np.array([np.where(face, values, -np.inf).max(axis=1) for face in (~sides, sides)])
    far, start = near[::-1], np.array([lo, -hi])[:, None]
    cut = (start + (Ball(hi) - lo) * ((Ball(levels) - near) / (Ball(far) - near))).lower()
    cut = np.where(near < levels, np.where(far < levels, np.inf, cut), start)
    ends = np.maximum(cut, start).max(axis=1)
    return ends[0], -ends[1]


def _with_next_split(cell: _Cell, choice: Choice, kept: Floats) -> tuple[_Cell, Solution]:
    """Picks the split, and solves at the mean of the mixture of data that attains the bound.

    The mixture beats its own mean by covariances: of t with φ's slope, along each axis, and of
    x·w with the residual, in each row. The largest of them is split.
    """
    assert choice.cuts is not None
    sketch, w, used = cell.part.region.sketch, cell.w, choice.shares > 0
    shares, t, eps = choice.shares[used], choice.cuts.t[used], choice.cuts.eps[used]
    mean_t, mean_eps = shares @ t, np.tensordot(shares, eps, 1)
    mean = solve_at(sketch, np.clip(mean_eps, -1, 1))
    x = sketch.rows_at(eps)[:, :-1]
    beta = np.column_stack([-t, np.ones(len(t))])
    errors = sketch.form[1:]
    by_t = -(x @ (mean.w @ x)[..., None])[..., 0] - np.sign(beta @ errors.T) @ errors[:, :-1]
    by_axis = np.nan_to_num(shares @ ((by_t - shares @ by_t) * (t - mean_t)) * kept**2)

    point = sketch.point(sketch.center, mean_t, mean.w)
    strays = (eps - mean_eps) * sketch.sizes
    u_moves, r_moves = strays * point.a, strays * point.c
    both = u_moves * r_moves.sum(1, keepdims=True) + r_moves * u_moves.sum(1, keepdims=True)
    by_entry = np.nan_to_num(np.tensordot(shares, both, 1) / 2)
    by_entry[cell.part.trail.half <= _LEAST_HALF] = 0
    direction, row = np.unravel_index(by_entry.argmax(), by_entry.shape)
    if by_entry[direction, row] > max(by_axis.max(), 0):
        return replace(cell, entry=(int(direction), int(row))), mean
    axis = by_axis.argmax() if by_axis.max() > 0 else (cell.hi - cell.lo).argmax()
    return replace(cell, axis=int(axis)), mean
