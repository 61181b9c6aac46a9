"""Branch and bound over slabs of solutions, and over single entries where that gains more."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, pairwise

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.methods.fast.region import Region
from hullfit.methods.inner.ascent import best_response, solve_at
from hullfit.methods.sharp import work
from hullfit.methods.sharp.bracket import Bracket
from hullfit.methods.sharp.relaxation import stiffened
from hullfit.methods.sharp.signs import SolutionBalls
from hullfit.methods.sharp.squares.bound import Slabs, prove
from hullfit.methods.sharp.squares.moments import Advance, Iterate, SolutionMoments, step
from hullfit.methods.sharp.sub_box import SubBox

_MOST_PAIRS, _MOST_KEPT = 1 << 23, 1 << 20
"""Numbers in the Λ of one certificate, and in all the waiting pieces of one end."""
_FEWEST_STEPS, _STEPS_A_PROOF, _MOST_STEPS = 3, 8, 12
"""For a piece. The first one may take three times as many."""
_SETTLED, _DRIFT = 0.25, 6
"""A piece is split once so many steps at their pace could close only this share of its gap."""
_OUTER_CUT = 1.3
"""In standard deviations from the mean."""
_ENTRY_WEIGHT = 10


@dataclass(frozen=True)
class _Piece:
    """The data in a box whose solutions lie in the `slabs`. None has a value above `bound`.

    The box is what `halvings` leave of the whole region: each names an entry and one of its halves.
    `box` and `state` only save work, and are dropped when memory is short.
    """

    halvings: tuple[tuple[tuple[int, int], int], ...]
    slabs: Slabs
    bound: float
    moments: SolutionMoments
    steps: int = 0
    mean: float = np.inf  # that of the last step
    box: SubBox | None = None
    state: Iterate | None = None


def is_suited(region: Region) -> bool:
    return region.ties is None and region.sizes.size * len(region.sizes) <= _MOST_PAIRS


def refine_by_squares(box: SubBox, balls: SolutionBalls, bracket: Bracket) -> Iterator[int]:
    """Yields the work of each visit to a piece. The bracket's upper bound holds after every one."""
    search = _Search(box, balls, bracket)
    while search.highest > bracket.floor:
        spent = search.advance()
        bracket.tighten(Ball(search.highest))
        yield spent


class _Search:
    """All data of the region lie in a waiting piece."""

    def __init__(self, box: SubBox, balls: SolutionBalls, bracket: Bracket) -> None:
        self._box, self._balls, self._bracket = box, balls, bracket
        self._random, self._visits = np.random.default_rng(0), 0
        sketch, none = box.region.sketch, np.zeros(0)
        start = solve_at(sketch, best_response(sketch, balls.t, balls.w))
        t_reach, w_reach = (float(each.mid) + 1e-100 for each in (balls.t_reach, balls.w_reach))
        residual = np.linalg.norm(np.append(-start.t, 1) @ start.z) + 1e-100
        F = np.eye(sketch.unknowns) * 0.4 * min(residual, 2 * t_reach) / np.sqrt(sketch.unknowns)
        self._first = SolutionMoments(start.t, F, start.w, w_reach / t_reach, none)
        slabs = Slabs(np.zeros((0, len(F))), none, none)
        self.root, self._order = _Piece((), slabs, bracket.region_upper, self._first), count()
        self._waiting = [(-self.root.bound, next(self._order), self.root)]
        (directions, rows), width = sketch.sizes.shape, len(F) + 1
        self._most_kept = _MOST_KEPT // (rows * (directions * (directions + 16) // 4 + 4 * width))

    @property
    def highest(self) -> float:
        return -self._waiting[0][0] if self._waiting else -np.inf

    def advance(self) -> int:
        """Visits the highest piece, and returns the work."""
        spent, pieces = self.visit(heapq.heappop(self._waiting)[2], self.highest)
        for piece in pieces:
            if len(self._waiting) >= self._most_kept or piece.bound <= self._bracket.floor:
                piece = replace(piece, box=None, state=None)
            heapq.heappush(self._waiting, (-piece.bound, next(self._order), piece))
        return spent

    def box_of(self, piece: _Piece) -> SubBox:
        box = self._box
        for entry, side in piece.halvings if piece.box is None else ():
            box = box.halves(entry)[side]
        return piece.box or box

    def visit(self, piece: _Piece, rival: float) -> tuple[int, list[_Piece]]:
        """Improves a piece's bound, or splits it. The pieces that are returned cover it."""
        box, bracket = self.box_of(piece), self._bracket
        region, patience = box.region, 1 if piece.halvings or len(piece.slabs.lo) else 3
        state = piece.state or Iterate.first(region.sketch, piece.moments)
        state = state._replace(moments=piece.moments)
        lowest, kept, last, is_settled, steps = piece.bound, None, None, False, piece.steps
        # Then another piece is the highest, or another end may need the work more.
        enough = max(rival + bracket.best, (piece.bound + 15 * bracket.best) / 8) / 2
        enough, mean = max(enough, bracket.floor), piece.mean
        while steps < piece.steps + _STEPS_A_PROOF and not is_settled:
            bracket.checkpoint()
            steps += 1
            try:
                last = step(region.sketch, piece.slabs, state, self._gap(lowest, state.moments))
            except np.linalg.LinAlgError:
                moments = self._first._replace(prices=np.zeros(len(piece.slabs.lo)))
                state, last = Iterate.first(region.sketch, moments), None
                is_settled = steps >= patience * _MOST_STEPS
                continue
            if last.estimate < lowest:
                lowest, kept = last.estimate, last.certificate
            state, room = last.state, _SETTLED * (lowest - bracket.best)
            is_close = max(last.estimate - last.mean, _DRIFT * abs(mean - last.mean)) < room
            mean = last.mean
            is_settled = steps >= patience * (_FEWEST_STEPS if is_close else _MOST_STEPS)
            # A proof costs more than a step, so a few steps share each.
            if lowest <= (enough if steps >= piece.steps + _FEWEST_STEPS else bracket.floor):
                break
        spent = (steps - piece.steps) * work.squares_step(region)
        spent += (piece.box is None) * len(piece.halvings) * work.ascent_step(region)
        piece = replace(piece, moments=state.moments, steps=steps, mean=mean, box=box, state=state)
        if kept is not None:
            kept = kept._replace(form_stiffness=stiffened(kept.form_stiffness, region.form))
            proved = float(prove(region, piece.slabs, kept).upper())
            piece = replace(piece, bound=min(piece.bound, proved))
            spent += work.squares_proof(region)
        if piece.bound > bracket.floor:
            spent += self._restart(state.moments)
        is_split = is_settled and piece.bound > max((7 * rival + bracket.best) / 8, bracket.floor)
        return spent, self._split(piece, last) if is_split else [piece]

    def _gap(self, bound: float, moments: SolutionMoments) -> float:
        """A first bound may be far too high, and would blur the moments."""
        spread = moments.kappa * float(np.sum(moments.F**2))
        return max(min(bound - self._bracket.best, 3 * spread), self._bracket.noise)

    def _restart(self, moments: SolutionMoments) -> int:
        """A draw from the moments is a new start for the inner search. Most are only solved."""
        self._visits += 1
        sketch, shift = (
            self._box.region.sketch,
            moments.F @ self._random.normal(size=len(moments.F)),
        )
        eps = best_response(sketch, moments.t + shift, moments.w + moments.kappa * shift)
        start = solve_at(sketch, eps)
        if start.value > self._bracket.best or self._visits.bit_count() == 1:
            return self._bracket.climb(self._box, start)
        return work.ascent_step(sketch)

    def _split(self, piece: _Piece, last: Advance | None) -> list[_Piece]:
        """Across the widest direction of the covariance, unless one entry is in more doubt."""
        (normals, lo, hi), moments, box = piece.slabs, piece.moments, self.box_of(piece)
        piece, F = replace(piece, steps=0, mean=np.inf), np.nan_to_num(moments.F)
        # Normals at right angles keep the slabs from excluding each other.
        other = np.linalg.svd(F - normals.T @ (normals @ F))[0][:, 0]
        candidates = normals if len(normals) == len(F) else np.vstack([normals, other])
        strays = np.linalg.norm(candidates @ F, axis=1)
        if last is not None:
            doubts = last.doubts * box.placement.may_halve
            if _ENTRY_WEIGHT * doubts.max() > strays.max() ** 2:
                k, i = map(int, np.unravel_index(doubts.argmax(), doubts.shape))
                return [
                    replace(piece, halvings=(*piece.halvings, ((k, i), side)), box=half)
                    for side, half in enumerate(box.halves((k, i)))
                ]

        k = int(strays.argmax())
        if k == len(normals):
            ends = (Ball(other) @ self._balls.t).widened(Ball(other).norm() * self._balls.t_reach)
            normals, lo, hi = candidates, np.append(lo, ends.lower()), np.append(hi, ends.upper())
            moments = moments._replace(prices=np.append(moments.prices, 0))
        stray = min(strays[k], hi[k] - lo[k])
        middle = np.clip(normals[k] @ moments.t, lo[k] + stray / 5, hi[k] - stray / 5)
        outer = middle + _OUTER_CUT * stray * np.array([-1, 1])
        is_inside = (lo[k] < 2 * outer - middle) & (2 * outer - middle < hi[k])
        cuts = np.sort(np.append(outer[is_inside], middle))
        cuts = cuts[(lo[k] < cuts) & (cuts < hi[k])]
        is_it, piece = np.arange(len(lo)) == k, replace(piece, moments=moments)
        return [
            replace(piece, slabs=Slabs(normals, np.where(is_it, a, lo), np.where(is_it, b, hi)))
            for a, b in pairwise([lo[k], *cuts, hi[k]])
        ]
