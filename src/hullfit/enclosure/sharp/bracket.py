"""What is known so far of one maximum."""

from __future__ import annotations

import numpy as np

from hullfit.enclosure.ascent import Solution, ascend
from hullfit.enclosure.region import Part
from hullfit.enclosure.sharp import work
from hullfit.intervals.ball import Ball


class Bracket:
    """A proved upper bound, and the best data found.

    Only `upper` is a conclusion. `best` and `floor` steer the search, and a wrong value of either
    costs sharpness alone.

    Attributes:
        floor: an upper bound this low would do. The schedule sets it.
    """

    def __init__(self, part: Part, upper: float) -> None:
        self.upper = upper
        self.best = self.floor = -np.inf
        self.places = part.trail.middle

    def tighten(self, bound: Ball) -> None:
        self.upper = min(self.upper, float(bound.upper()))

    def climb(self, part: Part, start: Solution) -> int:
        """Ascends from `start`, keeps the result if it is the best yet, and returns the work."""
        top, solves = ascend(part.region.sketch, start)
        if top.value > self.best:
            self.best, self.places = top.value, part.trail.places(top.eps)
        return (1 + solves) * work.ascent_step(part.region)
