"""A problem in its frame: the passes over the rows that every form shares."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from hullfit import compiling
from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.float_sums import COMPILED, Sums, gram_sums, slope_sums, total
from hullfit.arithmetic.balls.row_sums import Changes, RowSums
from hullfit.arithmetic.balls.spectral import row_sum_norm
from hullfit.arithmetic.rounding.numbers import Array, floats
from hullfit.caching import cached_property
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fast.mixing import choose_deflation
from hullfit.methods.fast.norm_bound import NormBound, norm_bound
from hullfit.methods.fast.preconditioner import Preconditioner, choose_preconditioner
from hullfit.sources.passes import block_rows
from hullfit.sources.protocols import Block, RowSource
from hullfit.stages import tracked

_FEWEST_FORMS, _MOST_HELD = 16, 1 << 22
_MANY_SLOPES = 100_000_000


class FramedProblem:
    """One or two passes over a problem, made on first use, which serve any number of forms."""

    def __init__(self, source: RowSource) -> None:
        self.source, self.numbers = source, source.numbers
        self._latest: tuple[Array, Sums] | None = None

    @cached_property
    @quiet
    def frame(self) -> Preconditioner:
        frame = choose_preconditioner(self.source)
        return replace(frame, deflation=choose_deflation(self.source, frame))

    @property
    def undeflated(self) -> FramedProblem:
        """The problem in the rows as they are: for witnesses, and for all but linear forms."""
        return self if self.frame.deflation is None else self._undeflated

    @cached_property
    def _undeflated(self) -> FramedProblem:
        other = FramedProblem(self.source)
        other.frame = replace(self.frame, deflation=None)
        return other

    @cached_property
    @quiet
    def sums(self) -> RowSums:
        frame = self.frame
        if frame.raw is not None and frame.leak is None and frame.deflation is None:
            early = RowSums(frame.raw, frame.matrix, self.numbers, are_raw=True)
            if early.is_accurate:
                return early
        sums = total(frame.over(self.source, partial(_gram_sums, frame)))
        return RowSums(sums, frame.matrix, self.numbers, frame.leak)

    @cached_property
    def least_at_center(self) -> Ball:
        gram = self.sums.gram[:-1, :-1]
        return (1 - row_sum_norm(gram - np.eye(len(gram)))).root_below()

    @cached_property
    def least(self) -> Ball:
        """σ, with ‖XZt‖ ≥ σ‖t‖ for every X. If it is positive, every X has full rank."""
        return Ball((self.least_at_center - self.sums.reach).lower(), None, self.numbers)

    def with_least(self, least: float) -> FramedProblem:
        """The same problem, with a σ that was proved in another way."""
        other = copy(self)
        other.least = Ball(least, None, self.numbers)
        return other

    @property
    def warp(self) -> Ball:
        """At least ‖A⁻¹ − I‖, for the A = (XZ)ᵀXZ of every table. Needs `has_full_rank`."""
        least = self.least
        most = row_sum_norm(self.sums.gram[:-1, :-1]).root_above() + self.sums.reach
        return Ball(max((1 / least / least - 1).upper(), (1 - 1 / most / most).upper()))

    @property
    def entries(self) -> int:
        """How many numbers ε a choice of the data has."""
        return self.source.count * (len(self.sums.boxed) + self.sums.generators)

    @property
    def is_relaxed(self) -> bool:
        """Whether the enclosed rows allow more than the errors do, beyond rounding."""
        return self.sums.has_products or self.frame.deflation is not None

    @property
    def has_full_rank(self) -> bool:
        return bool(self.least.mid > 0)

    @property
    def index(self) -> float:
        """‖ΔZ‖ over the least singular value at the centre. The norm test needs it below 1."""
        return float(floats((self.sums.reach / self.least_at_center).upper()))

    @property
    def beta(self) -> Array:
        """Near the (−t, 1) of the solution at the centres."""
        return np.append(-self.sums.gram.mid[:-1, -1], 1)

    def enclose(self, forms: Forms) -> NormBound:
        """One more pass, or several for many forms. Needs `has_full_rank`."""
        axes, batches = forms.axes(), []
        for some in self.batches(forms):
            own = some.axes()
            batches.append(self.sums.slopes(self.slope_sums(own), own, some.errors, some.keys))
        changes = reduce(Changes.followed_by, batches)
        return norm_bound(self.sums.gram, changes, forms.center, forms.errors, axes, self.least)

    def batches(self, forms: Forms) -> Iterator[Forms]:
        """As many forms at a time as one pass has memory for.

        A form holds a number for each row of a block, or with ties each ε and shared unknown.
        """
        source = self.source
        held = min(source.count, block_rows(len(source.names)))
        if source.errors.ties_rows:
            held *= max(self.sums.generators, 1)
            held += sum(p.size if p.span is None else p.span for p in source.errors.parts)
        step = max(_FEWEST_FORMS, _MOST_HELD // max(held, 1))
        parts = [forms.part(slice(k, k + step)) for k in range(0, len(forms), step)]
        return tracked(parts, len(parts)) if len(parts) > 1 else iter(parts)

    def slope_sums(self, axes: Array) -> Sums:
        """The latest are kept, as a claim is first tried without refinement and then with it."""
        if (latest := self._latest) and np.array_equal(latest[0], axes):
            return latest[1]
        compiled = self.compiles(COMPILED, len(axes))
        work = partial(_slope_sums, self.frame, axes, self.sums.vectors(axes).mid, compiled)
        self._latest = latest = axes.copy(), total(self.frame.over(self.source, work))
        return latest[1]

    def compiles(self, module: str, forms: int) -> bool:
        """Whether a pass over each slope of so many forms is to use this module of kernels."""
        slopes = self.source.count * len(self.sums.boxed) * forms
        repays = self.frame.compiled or slopes >= _MANY_SLOPES
        return self.numbers.prec is None and compiling.kernels(module, repays) is not None


def _gram_sums(frame: Preconditioner, block: Block) -> Sums:
    if strips := frame.strips(block):
        return strips.gram_sums(frame.factors, frame.matrix)[0]
    return gram_sums(frame.enclosed(block), frame.matrix, frame.numbers, frame.compiled)


def _slope_sums(
    frame: Preconditioner, axes: Array, vectors: Array, compiled: bool, block: Block
) -> Sums:
    if strips := frame.strips(block):
        return strips.slope_sums(frame.factors, vectors)
    return slope_sums(frame.enclosed(block), frame.matrix, axes, vectors, frame.numbers, compiled)
