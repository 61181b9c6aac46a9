"""The sharp method under absorbed categories: climb to a good table, and bound all from there.

That table is the *anchor*. `anchor_bound` has the proof; this file only chooses.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.forms import End, Forms, form_blocks
from hullfit.methods.fast.norm_bound import NormBound
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fast.region import Region
from hullfit.methods.inner.ascent import best_response
from hullfit.methods.inner.unknowns import slopes_by_unknown
from hullfit.methods.inner.vertices import gays_vertex, with_places
from hullfit.methods.inner.witness import Witness
from hullfit.methods.sharp import work
from hullfit.methods.sharp.anchor_bound import Anchor, anchor_bound
from hullfit.methods.sharp.bracket import Bracket
from hullfit.sources.absorbed import AbsorbingSource
from hullfit.sources.protocols import Block, FormSource

_MOST_ENTRIES = 1 << 24
_MOST_ROUNDS = 6
_WORTH_A_ROUND = 0.85
"""The search goes on while a round leaves no more than this share of the gap."""


def anchorings(
    problem: FramedProblem,
    forms: Forms,
    bound: NormBound,
    ends: Sequence[End],
    rows: Callable[[int], FormSource],
    allowance: Allowance,
) -> dict[End, Anchoring]:
    """The searches share one region for each block. There are none if those would be too large."""
    width = len(problem.frame.matrix)
    if (
        problem.source.count * width + problem.entries * width * bool(problem.sums.generators)
        > _MOST_ENTRIES
    ):
        return {}
    region = partial(_free_region, problem.frame, problem.sums.boxed)
    regions = list(allowance.watched(problem.source.map(region)))
    return {
        end: Anchoring(problem, regions, forms, bound, end, rows(end.form), allowance.checkpoint)
        for end in allowance.watched(ends)
    }


class Anchoring:
    """Does what a `Refinement` does, for one end. `form` is its form as the user gave it."""

    def __init__(
        self,
        problem: FramedProblem,
        regions: list[Region],
        forms: Forms,
        bound: NormBound,
        end: End,
        form: FormSource,
        checkpoint: Callable[[], None],
    ) -> None:
        self._problem, self._regions = problem, regions
        self._form, self._end, self._objective = form, end, forms.objective(end)
        self._gradient = end.sign * forms.gradients[end.form]
        self.bracket = Bracket.opening(forms, bound, end, checkpoint=checkpoint)
        self.bracket.best = self.bracket.upper - 2 * float(bound.remainder.mid[end.form])
        self._places = self._vertex = [self._gays_step(region) for region in regions]
        self.steps = self._steps()

    def witness(self) -> Witness:
        """Gay's vertex, but for the rows that the search has moved."""
        problem, sign = self._problem.undeflated, self._end.sign
        [(_, forms)] = form_blocks(self._form, problem.frame)
        witness = gays_vertex(problem, forms, End(0, sign))
        if problem.source.errors.ties_rows:
            slopes = slopes_by_unknown(problem, forms, forms.axes())
            keys, values = slopes.vertex(problem, End(0, sign))
            witness = replace(witness, keys=keys, values=values)
        places = np.hstack(self._places)
        rows = np.flatnonzero((places != np.hstack(self._vertex)).any(axis=0))
        return with_places(self._problem, witness, rows, places[:, rows].astype(float))

    def _gays_step(self, region: Region) -> Floats:
        sketch = region.sketch
        slopes = sketch.point(sketch.center, 0 * self._gradient, self._gradient).slopes
        return np.where(slopes * (sketch.sizes > 0) < 0, -1, 1).astype(np.int8)

    def _steps(self) -> Iterator[int]:
        bracket, gap = self.bracket, np.inf
        for done in range(_MOST_ROUNDS):
            self._round(climbs=done > 0)
            yield work.anchoring(self._problem.entries) * (2 if done else 1)
            if not bracket.upper - bracket.best < _WORTH_A_ROUND * gap:
                return
            gap = bracket.upper - bracket.best

    def _round(self, climbs: bool) -> None:
        anchor = self._anchor(self._places)
        if climbs:
            higher = self._anchor(list(self._responses(anchor)))
            anchor = higher if higher.value.mid > anchor.value.mid else anchor
        self._places, self.bracket.best = anchor.places, float(anchor.value.mid)
        bound = anchor_bound(anchor, self._problem.least, climbs, self.bracket.checkpoint)
        self.bracket.tighten(bound)

    def _anchor(self, places: list[Floats]) -> Anchor:
        absorbed = cast(AbsorbingSource, self._problem.source).absorbed
        return Anchor.at(absorbed, self._regions, places, self._objective, self.bracket.checkpoint)

    def _responses(self, anchor: Anchor) -> Iterator[Floats]:
        """The best place for each row, were the solution and the effects to stay as they are."""
        for region, places, rows in anchor.blocks():
            self.bracket.checkpoint()
            sketch = region.sketch
            center = rows.mid - sketch.directions.combine(places * sketch.sizes)
            best = best_response(replace(sketch, center=center), anchor.t, anchor.w)
            yield np.where(sketch.sizes > 0, np.nan_to_num(best).clip(-1, 1), 1).astype(np.float32)


def _free_region(frame: Preconditioner, boxed: NDArray[np.intp], block: Block) -> Region:
    """Its rows are those before the projection, and all its entries are free."""
    return replace(Region.of(frame.enclosed(block), replace(frame, leak=None), boxed), keys=None)
