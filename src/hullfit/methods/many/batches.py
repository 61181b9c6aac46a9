"""Runs the stacked quadratic bound on a table that is small enough, and makes its witnesses."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.caching import cached_property
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fast.region import Region
from hullfit.methods.inner.vertices import with_places
from hullfit.methods.inner.witness import Witness, midpoint
from hullfit.methods.many.relaxation import StackedFits, relax
from hullfit.methods.many.stacked import Entries, prove
from hullfit.methods.sharp.relaxation import stiffened

_MOST_ENTRIES, _MOST_PRODUCTS = 1 << 15, 1 << 21
_ENTRIES_AT_ONCE, _FEWEST_FORMS = 1 << 14, 8
_MOST_STEPS, _STEPS_A_PROOF = 16, 4
_MOST_PLACES = 1 << 25


class Batches:
    """`size` forms make a batch, and `step` is the work of one step for one end."""

    def __init__(self, problem: FramedProblem, allowance: Allowance) -> None:
        self._problem, self._allowance, self._room = problem, allowance, _MOST_PLACES
        entries, squares = problem.entries, (len(problem.frame.matrix) - 1) ** 2
        self.is_suited = 0 < entries <= min(_MOST_ENTRIES, _MOST_PRODUCTS // squares)
        self.size = max(_FEWEST_FORMS, _ENTRIES_AT_ONCE // (entries + squares))
        self.step = 4 + squares / 4 + entries * (0.13 + squares / 2500)

    @property
    def usual_work(self) -> float:
        """For both ends of a form."""
        return 4 * _STEPS_A_PROOF * self.step

    @cached_property
    def _entries(self) -> Entries:
        problem = self._problem
        parts = problem.source.map(partial(Region.of_block, problem.frame, problem.sums.boxed))
        return Entries.of(Region.join(list(parts)))

    def narrow(
        self, objectives: Ball, known: Floats, reaches: tuple[Floats, Floats], tol: float
    ) -> tuple[Floats, StackedFits]:
        """Proved upper bounds and the best data, for the low ends and then the high ends."""
        entries, allowance = self._entries, self._allowance
        found = relax(
            entries.sketch, objectives.mid, known, reaches, tol, _MOST_STEPS, allowance.checkpoint
        )
        allowance.spent += round((found.steps + _STEPS_A_PROOF * len(known)) * self.step)
        chosen = found.certificates._replace(own=stiffened(found.certificates.own, objectives))
        return prove(entries, objectives, chosen), found.best

    def witnesses(self, best: StackedFits) -> Iterator[Witness]:
        """Each lists its places while there is room for them, and is a vertex after that."""
        problem, matrix = self._problem, self._problem.frame.matrix
        self._room -= best.eps.size
        if self._room < 0:
            for w, beta in zip(best.w.T @ matrix[:, :-1].T, best.beta.T @ matrix.T, strict=True):
                yield Witness(w, beta, 1)
            return
        middle = midpoint(problem)
        every = with_places(problem, middle, np.arange(problem.source.count), best.eps)
        for places in np.moveaxis(every.places, -1, 0).astype(np.float16, order="C"):
            yield Witness(
                middle.w, middle.beta, 0, every.rows, every.slots, places, every.keys, every.values
            )
