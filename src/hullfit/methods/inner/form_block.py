"""The inner bounds of a block of forms, with the data that attain them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.inner.vertices import VertexSearch
from hullfit.methods.inner.witness import Witness, data_at, solve_at_witnesses
from hullfit.sources.blas import one_blas_thread
from hullfit.sources.protocols import Block, FormSource


@dataclass(frozen=True)
class InnerBounds:
    """For one side of each form: a witness, the form's own errors there, and its proved value."""

    witnesses: list[Witness]
    choice: Floats
    values: IntervalMatrix


@dataclass(frozen=True)
class FormBlock:
    """A block of forms, and whatever data a refinement has found for their ends."""

    search: VertexSearch
    source: FormSource
    block: Block
    forms: Forms
    found: Mapping[End, Witness]

    @quiet
    @one_blas_thread()
    def attained(self, prec: int | None) -> dict[int, InnerBounds]:
        problem, forms, count = self.search.problem, self.forms, len(self.forms)
        ends = [End(k, sign) for k in range(count) for sign in (-1, 1)]
        witnesses = [self.found.get(end) or self.search.witness(forms, end) for end in ends]
        solutions = solve_at_witnesses(problem, witnesses)
        sides = {}
        for sign, these in ((-1, slice(0, None, 2)), (1, slice(1, None, 2))):
            betas = np.array([solved.beta for solved in solutions[these]])
            choice = np.zeros((forms.choices, count))
            slopes = floats(forms.errors.mid @ betas[..., None])[..., 0]
            choice[forms.slots] = sign * np.sign(np.nan_to_num(slopes.T))
            chosen = (
                Forms.of(self.block.rows_at(choice), problem.frame) if len(forms.slots) else forms
            )
            exact = chosen.center.widened(abs(chosen.errors).sum(axis=1))
            values = Ball.join(
                [solved.value(exact[k])[None] for k, solved in enumerate(solutions[these])]
            )
            intervals = chosen.unscaled(values.lower(), values.upper(), prec)
            sides[sign] = InnerBounds(witnesses[these], choice, intervals)
        return sides

    @quiet
    def data(self, attained: InnerBounds, k: int) -> Any:
        return data_at(self.search.problem, attained.witnesses[k])

    @quiet
    def form(self, attained: InnerBounds, k: int) -> Any:
        one = self.block.select(np.array([k]))
        values = one.values_at(attained.choice[:, [k]])
        return self.source.row(self.block.start + k).witness(values)
