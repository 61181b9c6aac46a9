"""Climbs to one extreme of a statistic, and makes the cuts that bound it.

Nothing here is proved: it only decides which cuts to make, and how long to work on each.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.region import Region
from hullfit.methods.inner.ascent import ascend, solve_at
from hullfit.methods.sharp import work
from hullfit.methods.sharp.refinement import first_vertex
from hullfit.methods.statistics.cuts import Cut, Reduced, Slant

_MOST_CLIMBS, _MOST_CUTS = 10, 16
_MOST_CLIMBED_ENTRIES, _MOST_RESTARTED_ENTRIES, _RESTARTS = 1 << 17, 300, 8
_CONCLUDING, _SHORTEST_TURN = 4000, 20_000


class Maximum(Protocol):
    """One end of a statistic, as a function of the S of a reduced region."""

    first_upper: float

    def reduced(self, region: Region) -> Reduced: ...

    def value(self, S: Floats) -> float: ...

    def tangent(self, S: Floats, beside: Slant | None = None) -> Slant:
        """The cut through this table that follows the statistic, or that runs `beside` another."""

    def upper(self, cuts: Sequence[Cut], best: float, known: float) -> float:
        """A proved bound, no worse than the `known` one."""

    def next_cut(self, cuts: Sequence[Cut], level: float, S: Floats) -> Cut | Slant | None:
        """The cut to work on or to make, to prove `level`. The best table has this S."""


class CutSearch:
    """`upper` is proved. The table `eps` has about the value `best`."""

    def __init__(self, maximum: Maximum, region: Region, allowance: Allowance) -> None:
        self._maximum, self._allowance = maximum, allowance
        self._reduced = maximum.reduced(region)
        self.upper, self.best, self.spent = maximum.first_upper, -np.inf, 1
        self.eps = np.zeros(self._reduced.region.sizes.shape)
        self._S = self._reduced.remainder(self.eps)
        self._offer(self.eps)
        self._depths: dict[Cut, float] = {}
        self._cut_at = -np.inf

    @property
    def has_cuts(self) -> bool:
        return bool(self._depths)

    def _spend(self, amount: int) -> None:
        self.spent += amount
        self._allowance.spent += amount

    def _offer(self, eps: Floats) -> None:
        S = self._reduced.remainder(eps)
        if (value := self._maximum.value(S)) > self.best:
            self.best, self.eps, self._S = value, eps, S

    def _climbed(
        self, slant: Slant, eps: Floats, is_thorough: bool = False, is_restart: bool = False
    ) -> Floats:
        reduced = replace(self._reduced, fitted=len(self._reduced.region.center) - len(slant.a))
        cut = Cut(reduced, slant, self._allowance)
        region = cut.box.region
        # An ascent heads for what the fit can absorb, and only the slopes lead away from that.
        for _ in range(2 * (is_restart and region.ties is None)):
            at = solve_at(region.sketch, eps)
            self._offer(eps := np.sign(region.sketch.point(at.z, at.t, at.w).slopes))
        if is_thorough or region.sizes.size <= _MOST_CLIMBED_ENTRIES:
            top, steps = ascend(region.sketch, solve_at(region.sketch, eps), cut.bracket.checkpoint)
        else:
            top, steps = first_vertex(cut.box), 1
        self._spend(work.sign_round(region) // 2 + steps * work.ascent_step(region))
        self._offer(top.eps)
        return top.eps

    def climb(self, is_thorough: bool = False) -> None:
        """It starts a little off the centre, where an exact fit would leave no slope.

        Errors as large as the residuals make many local extremes, so then it tries more starts.
        """
        ties, first, random = self._reduced.region.ties, self.best, np.random.default_rng(0)
        is_rugged = self.eps.size <= _MOST_RESTARTED_ENTRIES and self._reduced.is_blurred(self._S)
        for k, size in enumerate([0.01, *[1.0] * (_RESTARTS * is_rugged)]):
            eps = random.uniform(-size, size, self.eps.shape)
            if ties is not None:
                values = ties.of_unknowns(eps)
                eps = ties.at_entries(ties.errors.feasible(ties.keys, values, abs(values)), eps)
            slant = self._maximum.tangent(self._reduced.remainder(eps))
            if k % 2:  # By the residual alone, which a round cut would trade for a far b.
                slant = Slant(slant.a[-1:], slant.b[-1:], 1.0)
            self._climbed(slant, eps, is_thorough, is_restart=k > 0)
        for _ in range(_MOST_CLIMBS * (self.eps.size <= _MOST_CLIMBED_ENTRIES)):
            before = self.best
            self._climbed(self._maximum.tangent(self._S), self.eps)
            if not self.best - before > 1e-5 * (self.best - first):
                return

    def open(self, slant: Slant | None = None) -> bool:
        """A cut through the best table, or else beside `slant` and through the best for that.

        False if it could not rule out what it aims at.
        """
        eps = self.eps
        if slant is not None:
            starts = [eps, *(cut.bracket.places for cut in self._depths)]
            rises = [_rise(slant, self._reduced.remainder(each)) for each in starts]
            eps = self._climbed(slant, starts[int(np.argmax(rises))])
        tangent = self._maximum.tangent(self._reduced.remainder(eps), slant)
        cut = Cut(self._reduced, tangent, self._allowance)
        cut.bracket.offer(cut.box, solve_at(cut.box.region.sketch, eps))
        depth = 0.0
        if slant is None:
            self._cut_at = self.best
        elif (
            slant.aim is not None and not (depth := _rise(tangent, slant.aim) * slant.aim[0, 0]) > 0
        ):
            return False
        self._depths[cut] = depth / tangent.unit
        self._spend(cut.open())
        self._conclude()
        return True

    def advance(self, gap: float, may_go_on: Callable[[], bool]) -> bool:
        """One turn toward a bound within `gap` of the best value. False if nothing is left."""
        for each, depth in self._depths.items():
            room = max(gap / 2, depth / 10) * each.slant.unit
            each.bracket.floor = each.bracket.best + max(room, each.bracket.noise)
        cuts, left = list(self._depths), min(self.upper - self.best, abs(self.best) / 2)
        cut = self._maximum.next_cut(cuts, self.best + max(gap, left / 2), self._S)
        if isinstance(cut, Cut):
            until = self.spent + max(_SHORTEST_TURN, self.spent // 8)
            try:
                self._spend(cut.step())
                while cut.is_live and self.spent < until and may_go_on():
                    cut.bracket.floor = max(cut.bracket.floor, cut.bracket.best + cut.bracket.noise)
                    self._spend(cut.step())
            finally:
                self._offer(cut.bracket.places)
                self._conclude()
            return True
        if len(cuts) >= _MOST_CUTS:
            return False
        return bool(cut and self.open(cut)) or (self.best - self._cut_at > gap / 2 and self.open())

    def _conclude(self) -> None:
        if cuts := [cut for cut in self._depths if np.isfinite(cut.bracket.upper)]:
            self.upper = self._maximum.upper(cuts, self.best, self.upper)
        self._spend(_CONCLUDING)


def _rise(slant: Slant, S: Floats) -> float:
    return float(slant.a @ S @ slant.b / S[0, 0])
