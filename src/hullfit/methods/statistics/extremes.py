"""Runs the searches for the ends of a statistic, and shares the work between them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.caching import cached_property
from hullfit.methods.allowance import Allowance, Stopped
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fast.region import Region
from hullfit.methods.inner.unknowns import obeying
from hullfit.methods.inner.vertices import with_places
from hullfit.methods.inner.witness import Witness, midpoint
from hullfit.methods.statistics.cuts import whole_region
from hullfit.methods.statistics.search import CutSearch, Maximum

GapGoal: TypeAlias = Callable[[int, Mapping[int, float]], float]
"""For a sign and the best values of both ends, the gap that would do for that end."""


class Extreme(NamedTuple):
    """A proved bound on a maximum. After a search, the best table and nearly its value too."""

    upper: float
    witness: Witness | None
    best: float = -np.inf


class Regions:
    """A problem's tables in memory. Cuts work in its own frame, and witnesses undeflated."""

    def __init__(self, problem: FramedProblem) -> None:
        self.problem = problem

    @cached_property
    def outer(self) -> Region | None:
        return whole_region(self.problem)

    @cached_property
    def inner(self) -> Region | None:
        plain = self.problem.undeflated
        return self.outer if plain is self.problem else whole_region(plain)

    def witness(self, eps: Floats) -> Witness:
        """A stacked region has further directions and rows, which only repeat the first."""
        assert self.inner is not None
        problem, (count, rows) = self.problem.undeflated, self.inner.sizes.shape
        found = with_places(problem, midpoint(problem), np.arange(rows), eps[:count, :rows])
        return obeying(problem, found) if problem.source.errors.ties_rows else found


def extremes(
    regions: Regions,
    maximum: Callable[[FramedProblem, int], Maximum],
    goal: GapGoal,
    allowance: Allowance | None,
    signs: Sequence[int] = (-1, 1),
) -> dict[int, Extreme]:
    """By sign. Without an allowance, each end gets one climb and the first bound of one cut."""
    problem, spending = regions.problem, allowance or Allowance({0.0: 0})
    maxima = {sign: maximum(problem, sign) for sign in signs}
    outer: dict[int, CutSearch] = {}
    inner: dict[int, CutSearch] = {}
    with suppress(Stopped):
        for sign in signs:
            spending.checkpoint()
            with suppress(np.linalg.LinAlgError):
                if regions.inner is not None and regions.inner is not regions.outer:
                    own = maximum(problem.undeflated, sign)
                    inner[sign] = CutSearch(own, regions.inner, spending)
                    inner[sign].climb(is_thorough=allowance is not None)
            with suppress(np.linalg.LinAlgError):
                if regions.outer is not None:
                    search = CutSearch(maxima[sign], regions.outer, spending)
                    if regions.inner is regions.outer:
                        inner[sign] = search
                    search.climb()
                    outer[sign] = search
                    search.open()
        if allowance is not None and len(outer) == len(signs):
            _take_turns(outer, goal, allowance)
    return {
        sign: Extreme(
            outer[sign].upper if sign in outer else maxima[sign].first_upper,
            regions.witness(inner[sign].eps) if sign in inner else None,
            outer[sign].best if sign in outer else -np.inf,
        )
        for sign in signs
    }


def _take_turns(searches: dict[int, CutSearch], goal: GapGoal, allowance: Allowance) -> None:
    """The end with the widest gap for the work that it has had goes next."""
    waiting = {sign for sign, search in searches.items() if search.has_cuts}
    while True:
        bests = {sign: search.best for sign, search in searches.items()}
        # A search forgets a form's ties to the table, so its best may be above the first bound.
        gaps = {sign: max(searches[sign].upper - bests[sign], 0) for sign in waiting}
        wanted = {sign: goal(sign, bests) for sign in waiting}
        urgency = {sign: gap / wanted[sign] for sign, gap in gaps.items() if gap > wanted[sign] > 0}
        if not urgency:
            return
        width = sum(bests.values())
        excess = sum(gaps.values()) / width if len(bests) == 2 and width > 0 else np.inf

        def may_go_on(excess: float = excess) -> bool:
            return allowance.allows(excess, 0, 1.0)

        if not may_go_on():
            return
        sign = max(urgency, key=lambda sign: min(urgency[sign], 1e3) / searches[sign].spent ** 0.5)
        try:
            has_advanced = searches[sign].advance(wanted[sign], may_go_on)
        except np.linalg.LinAlgError:
            has_advanced = False
        if not has_advanced:
            waiting.remove(sign)
