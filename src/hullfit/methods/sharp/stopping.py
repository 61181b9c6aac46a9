"""When a refinement has done enough: at a tolerance, or once a claim is decided."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.methods.fast.forms import End
from hullfit.methods.fast.norm_bound import NormBound
from hullfit.methods.sharp.bracket import Bracket


class Goal(NamedTuple):
    floor: float
    """An upper bound this low would do. It never falls as the search goes on."""
    urgency: float
    """About the excess that this end causes, or 0 if nothing is left to do."""


class StoppingRule(Protocol):
    def ends(self, bound: NormBound, gaps: Floats) -> list[list[End]]:
        """The ends that need refining, by form, if the forms are about `gaps` too wide."""

    def goal(self, brackets: dict[End, Bracket], end: End) -> Goal: ...


@dataclass(frozen=True)
class UntilSharp:
    """`is_relaxed`: the rows allow more than the errors do, so a search overrates its best data."""

    tol: float
    is_relaxed: bool

    def ends(self, bound: NormBound, gaps: Floats) -> list[list[End]]:
        widths = 2 * floats(bound.value.radius() - 2 * bound.remainder.mid)
        is_close = (gaps < 0.98 * self.tol * widths) & (not self.is_relaxed)
        return [[End(k, -1), End(k, 1)] for k, close in enumerate(is_close) if not close]

    def goal(self, brackets: dict[End, Bracket], end: End) -> Goal:
        bracket, opposite = brackets[end], brackets[End(end.form, -end.sign)]
        gap = bracket.upper - bracket.best
        if not 0 < gap < math.inf:
            return Goal(bracket.floor, 0.0)
        width = max(bracket.best + opposite.best, 0.0)
        share = 0.25 if self.is_relaxed else 0.49
        floor = bracket.best + max(share * self.tol * width, bracket.noise)
        return Goal(floor, 2 * gap / max(width, gap / 1000) * (bracket.upper > floor))


@dataclass(frozen=True)
class UntilDecided:
    """Whether the objective of one end stays below `level`."""

    end: End
    level: float

    def ends(self, bound: NormBound, gaps: Floats) -> list[list[End]]:
        return [[self.end]]

    def goal(self, brackets: dict[End, Bracket], end: End) -> Goal:
        bracket = brackets[end]
        room = self.level - bracket.best
        is_open = bracket.noise < room < math.inf and bracket.upper > self.level - room / 1000
        return Goal(self.level - room / 100, 1.0 * is_open)
