"""The inner bounds of a list of forms, with the data that attain them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, hstack
from hullfit.arithmetic.rounding.directed import Ends
from hullfit.arithmetic.rounding.numbers import Array, Floats
from hullfit.caching import cached_property
from hullfit.methods.fast.forms import End, Forms, form_blocks
from hullfit.methods.fast.norm_bound import NormBound
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.proving import Effort, Prover
from hullfit.methods.inner.values import InnerBounds, Sides
from hullfit.methods.inner.witness import Witness, data_at, portable, solve_at_midpoints
from hullfit.sources.blas import one_blas_thread
from hullfit.sources.departures import Departure, NamesDepartures
from hullfit.sources.protocols import Block, FormSource
from hullfit.stages import stage


class InnerSearch:
    """`found` has the data that a refinement reached, for some ends of the whole list.

    `blocks` and their fast `bounds` are given if they are at hand, in the frame of the witnesses.

    Attributes:
        interrupted: whether a time limit or an interrupt left some of the `sides` unfinished.
        is_lent: whether values that are stored elsewhere rest on these witnesses.
    """

    def __init__(
        self,
        problem: FramedProblem,
        source: FormSource,
        found: Mapping[End, Witness],
        blocks: list[tuple[Block, Forms]] | None = None,
        bounds: Sequence[NormBound] = (),
        effort: Effort | None = None,
    ) -> None:
        self.problem, self.source, self.found = problem, source, found
        self._bounds, self._effort = bounds, effort or Effort()
        self._solved, self.interrupted = set[int](), False
        self.is_lent = source.count == 1  # A single form may have refuted a claim.
        if blocks is not None:
            self.blocks = blocks

    @cached_property
    @quiet
    def blocks(self) -> list[tuple[Block, Forms]]:
        return form_blocks(self.source, self.problem.undeflated.frame)

    @cached_property
    @quiet
    @one_blas_thread()
    @stage("proving inner bounds")
    def sides(self) -> list[Sides]:
        """For each block."""
        prover = Prover(self.problem.undeflated, self.source.count, self.found, self._effort)
        bounds = iter(self._bounds)
        sides = [prover.sides(block, forms, next(bounds, None)) for block, forms in self.blocks]
        self._solved, self.interrupted = prover.solved, prover.interrupted
        return sides

    def inner_ends(self) -> Ends:
        """At full precision, values that the witnesses are proved to reach: lows, then highs."""
        none = IntervalMatrix([], prec=self.problem.numbers.prec)
        low, high = (
            hstack([none, *(side[sign].values for side in self.sides)]) for sign in (-1, 1)
        )
        return ends(low)[1], ends(high)[0]

    def witness(self, end: End) -> Witness:
        _, side, position = self._located(end)
        return side.witnesses[position]

    def skimped(self) -> NDArray[np.bool_]:
        """The forms with errors whose inner bounds had no Gram matrices, for want of budget."""
        has_errors = self.problem.entries or any(len(forms.slots) for _, forms in self.blocks)
        is_skimped = np.full(self.source.count, bool(self.sides and has_errors))
        is_skimped[list(self._solved)] = False
        return is_skimped

    @quiet
    def known(self) -> dict[End, Witness]:
        """The witnesses so far, for a pickle. Gay's vertices are soon found again, or nearly.

        Those that are lent stay the very same tables.
        """
        if "sides" not in vars(self):
            return dict(self.found)
        return dict(self.found) | {
            End(k, sign): portable(self.problem, witness) if self.is_lent else witness
            for (block, _), sides in zip(self.blocks, self.sides, strict=True)
            for sign, side in sides.items()
            for k, witness in enumerate(side.witnesses, block.start)
            if k in self._solved or (self.is_lent and witness.sign)
        }

    @quiet
    def estimates(self) -> Floats:
        """The values at the midpoint data, in plain floating point."""
        problem, parts = self.problem.undeflated, [np.zeros(0)]
        # The centre of log [1, 3] is not log 2.
        beta = problem.beta if problem.source.is_linear else solve_at_midpoints(problem).beta
        for block, forms in self.blocks:
            if len(forms.slots):
                midpoints = block.rows_at(np.zeros((forms.choices, len(forms))))
                forms = Forms.of(midpoints, problem.frame)
            parts.append(forms.approximate(forms.center.mid @ beta))
        return np.concatenate(parts)

    @quiet
    def data(self, end: End) -> Any:
        """The witness as the user's own data."""
        return data_at(self.problem, self.witness(end), lambda: self._row(end))

    @quiet
    def departures(self, end: End) -> list[Departure]:
        """Its offsets, gains and outliers."""
        source = self.problem.source
        if not isinstance(source, NamesDepartures):
            return []
        return source.departures(self.witness(end).at)

    @quiet
    def form(self, end: End) -> Any:
        """The form that goes with it, likewise."""
        row, values = self._row(end)
        return row.witness(values)

    def _row(self, end: End) -> tuple[FormSource, Array]:
        block, side, position = self._located(end)
        values = block.select(np.array([position])).values_at(side.choice[:, [position]])
        return self.source.row(end.form), values

    def _located(self, end: End) -> tuple[Block, InnerBounds, int]:
        k = max(k for k, (block, _) in enumerate(self.blocks) if block.start <= end.form)
        block = self.blocks[k][0]
        return block, self.sides[k][end.sign], end.form - block.start
