"""Which proof each inner bound gets, within a budget.

The Gram matrix of a witness gives the best bound, but costs as much as a pass of the fit itself.
So forms that a refinement has searched get that, and the others only as the budget allows. The
first-order term serves for the rest. On a long box, the second order is tried before them all.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import floats
from hullfit.caching import cached_property
from hullfit.methods.allowance import Allowance, Stopped
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.fast.interest import minor_forms
from hullfit.methods.fast.norm_bound import NormBound
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner import first_order, second_order, values
from hullfit.methods.inner.first_order import GaysVertices
from hullfit.methods.inner.pool import Pool, are_many
from hullfit.methods.inner.values import Sides
from hullfit.methods.inner.vertices import VertexSearch, gays_vertex, search_work
from hullfit.methods.inner.witness import (
    PointProblem,
    Witness,
    midpoint,
    solve_at_witnesses,
    witness_work,
    witnesses_at_once,
)
from hullfit.sources.protocols import Block
from hullfit.stages import tracked

_LEAST_WORK, _WORK_A_ROW = 3_000_000, 4
_GRACE = 400_000
"""So little work is finished even after a time limit or an interrupt."""
_POOLED_AT_ONCE = 2048
_SHARE_OF_TOL, _SHARE_OF_REMAINDER = 0.1, 0.3
"""A value that is enclosed this closely would gain little by a Gram matrix."""


@dataclass(frozen=True)
class Effort:
    """What a fit's settings say about inner bounds. `work` can only raise their budget."""

    tol: float = 1e-3
    work: int = 0
    time_limit: float | None = None
    stop: threading.Event | None = None


class Prover:
    """For all the blocks of `count` forms. The problem is not deflated.

    Attributes:
        solved: the forms that were proved through Gram matrices.
    """

    def __init__(
        self, problem: FramedProblem, count: int, found: Mapping[End, Witness], effort: Effort
    ) -> None:
        self._problem, self._count, self._found, self._tol = problem, count, found, effort.tol
        self._pool = Pool(problem) if are_many(count, len(problem.source.names) - 1) else None
        self._each = 2 * (self._pool.work if self._pool else witness_work(problem))
        most = max(_LEAST_WORK + _WORK_A_ROW * problem.source.count, effort.work, self._each)
        self._may_search = count * (self._each + 2 * search_work(problem)) <= most
        self._is_ample = count * self._each <= most and self._pool is None
        self._is_long = (
            not (self._pool or search_work(problem))
            and second_order.applies_to(problem)
            and count * second_order.work(problem) <= most
        )
        self._is_lost_in_rounding = not (problem.entries or self._pool) and (
            count * self._each > _GRACE and problem.numbers.prec is None
        )
        self._limited = Allowance({0.0: most}, effort.time_limit, effort.stop)
        self.solved: set[int] = set()

    @property
    def interrupted(self) -> bool:
        return self._limited.interrupted

    def sides(self, block: Block, forms: Forms, bound: NormBound | None) -> Sides:
        """`bound` is the fast method's, if it is at hand."""
        found = {k for k in range(len(forms)) if self._has_witness(block.start + k)}
        rough, better = None, list[tuple[list[int], Sides]]()
        with suppress(Stopped):
            if self._is_lost_in_rounding and not (len(forms.slots) or found):
                return self._at_midpoints(block, forms)
            rough, settled = self._without_grams(block, forms, bound, found)
            wanted = list(range(len(forms)))
            if rough:
                wanted = sorted(found - settled) + self._worth_solving(
                    forms, rough, found | settled
                )
            better.extend(self._solved(block, forms, wanted))
        is_whole = sum(len(some) for some, _ in better) == len(forms)
        rough = rough or (
            values.unproved(self._problem, forms) if is_whole else self._rough(block, forms, bound)
        )
        return {s: rough[s].but([(some, each[s]) for some, each in better]) for s in (-1, 1)}

    def _without_grams(
        self, block: Block, forms: Forms, bound: NormBound | None, found: set[int]
    ) -> tuple[Sides | None, set[int]]:
        """The cheaper proof and the forms that it settles. None if all will get Gram matrices."""
        if self._is_long and not found and bound and self._is_linear_enough(bound):
            return self._rough(block, forms, bound), set()
        if self._is_long and (vertices := self._plain_vertices(block, forms)):
            return self._to_second_order(block, forms, vertices, bound)
        is_needless = self._is_ample or len(found) == len(forms)
        return None if is_needless else self._rough(block, forms, bound), set()

    def _is_linear_enough(self, bound: NormBound) -> bool:
        """Whether the first order alone leaves an excess far below the tolerance."""
        allowed = _SHARE_OF_TOL * self._tol * bound.value.radius()
        return bool(np.all(2 * bound.remainder.mid <= allowed))

    def _has_witness(self, form: int) -> bool:
        return End(form, -1) in self._found or End(form, 1) in self._found

    def _allowance(self, work: float) -> Allowance:
        return Allowance({0.0: _GRACE}) if work <= _GRACE else self._limited

    @cached_property
    def _vertices(self) -> GaysVertices:
        allowance = self._allowance(first_order.work(self._problem))
        allowance.checkpoint()
        return GaysVertices(self._problem, allowance)

    def _rough(self, block: Block, forms: Forms, bound: NormBound | None) -> Sides:
        problem = self._problem
        with suppress(Stopped):
            if first_order.applies_to(problem):
                vertices = self._vertices
                return values.at_vertices(
                    problem, block, forms, bound or problem.enclose(forms), vertices
                )
        return values.unproved(problem, forms)

    def _at_midpoints(self, block: Block, forms: Forms) -> Sides:
        """One Gram matrix serves all the ends, if no error is more than rounding."""
        problem, count = self._problem, 2 * len(forms)
        solutions = solve_at_witnesses(problem, [midpoint(problem)], self._allowance(self._each))
        self.solved.update(range(block.start, block.start + len(forms)))
        witnesses = [midpoint(problem)] * count
        return values.at_witnesses(problem, block, forms, witnesses, solutions * count)

    def _plain_vertices(self, block: Block, forms: Forms) -> list[Witness]:
        """For each end, what was found if that is a vertex, or else Gay's. Empty if of no use."""
        ends = [End(k, sign) for k in range(len(forms)) for sign in (-1, 1)]
        found = [self._found.get(End(block.start + k, sign)) for k, sign in ends]
        if all(each and not each.is_vertex for each in found):
            return []
        return [
            each if each and each.is_vertex else gays_vertex(self._problem, forms, end)
            for each, end in zip(found, ends, strict=True)
        ]

    def _to_second_order(
        self, block: Block, forms: Forms, witnesses: list[Witness], bound: NormBound | None
    ) -> tuple[Sides, set[int]]:
        """The values at those, and the forms for which that will do."""
        problem = self._problem
        allowance = self._allowance(len(forms) * second_order.work(problem))
        solutions = second_order.solve_at_vertices(problem, witnesses, self._vertices, allowance)
        sides = values.at_witnesses(problem, block, forms, witnesses, solutions)
        low, high = sides[-1].values, sides[1].values
        doubts, least = low.width + high.width, _SHARE_OF_TOL * self._tol * (high.lo - low.hi)
        remainders = forms.approximate((bound or problem.enclose(forms)).remainder.mid)
        settled = set()
        for k in range(len(forms)):
            found = [self._found.get(End(block.start + k, sign)) for sign in (-1, 1)]
            allowed = max(least[k], 0 if any(found) else 2 * _SHARE_OF_REMAINDER * remainders[k])
            if doubts[k] <= allowed and all(each.is_vertex for each in found if each):
                settled.add(k)
        return sides, settled

    def _worth_solving(self, forms: Forms, rough: Sides, done: set[int]) -> list[int]:
        """All that miss the tolerance, if that is affordable. Else some that have no excess."""
        if not (self._problem.entries or len(forms.slots)):
            return []
        low, high = (floats([side.values.lo, side.values.hi]) for side in (rough[-1], rough[1]))
        inner, outer = high[0] - low[1], high[1] - low[0]
        order = np.argsort(minor_forms(self._problem, forms), kind="stable").tolist()
        others = [k for k in order if k not in done]
        allowance = self._limited
        room = (allowance.most - allowance.spent) // self._each
        wanted = [k for k in others if not outer[k] <= inner[k] * (1 + self._tol) < np.inf]
        if len(wanted) * self._count > room * len(forms):
            share = -(-room * len(forms) // self._count)
            wanted = [k for k in wanted if not inner[k] > 0][:share]
        allowance.spent += len(wanted) * self._each
        return wanted

    def _solved(
        self, block: Block, forms: Forms, wanted: list[int]
    ) -> Iterator[tuple[list[int], Sides]]:
        problem = self._problem
        search = VertexSearch(problem, forms, self._may_search)
        each = self._each + 2 * search_work(problem) * self._may_search * (not self._found)
        allowance = self._allowance(len(wanted) * each * self._count / len(forms))
        solve: Callable[[list[Witness], Allowance], list[PointProblem] | Ball]
        step, solve = max(1, witnesses_at_once(problem) // 2), partial(solve_at_witnesses, problem)
        if self._pool is not None:
            step, solve = _POOLED_AT_ONCE, self._pool.solutions
        batches = [wanted[first : first + step] for first in range(0, len(wanted), step)]
        for some in tracked(batches, len(batches)):
            allowance.checkpoint()
            witnesses = [
                self._found.get(End(block.start + k, sign)) or search.witness(End(k, sign))
                for k in allowance.watched(some)
                for sign in (-1, 1)
            ]
            these = np.array(some)
            is_all = np.array_equal(these, np.arange(len(forms)))
            part = (block, forms) if is_all else (block.select(these), forms.part(these))
            yield some, values.at_witnesses(problem, *part, witnesses, solve(witnesses, allowance))
            self.solved.update(block.start + k for k in some)
