"""What is known so far of one maximum."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.fast.norm_bound import NormBound
from hullfit.methods.inner.ascent import Solution, ascend
from hullfit.methods.sharp import work
from hullfit.methods.sharp.sub_box import SubBox

_UNDERFLOW_NOISE = 2.0**-200


class Bracket:
    """A proved upper bound, and the best data found.

    `best` and `floor` steer the search, and a wrong value of either costs sharpness alone.

    Attributes:
        region_upper: like `upper`, but for all the points of the box. One with ties may allow
            more than the errors do, and so exceed a bound that was proved before it was made.
        noise: about how large a gap rounding alone may leave.
        floor: an upper bound this low would do. The schedule sets it.
        checkpoint: raises `Stopped` if the work must end. Long steps call it as they go.
    """

    def __init__(
        self,
        box: SubBox | None,
        upper: float,
        rounding: float,
        checkpoint: Callable[[], None] = lambda: None,
    ) -> None:
        self.upper, self.noise = upper, 4 * rounding + _UNDERFLOW_NOISE
        self.region_upper = upper if box is None or box.region.keys is None else np.inf
        self.best = self.floor = -np.inf
        self.places = np.zeros((0, 0)) if box is None else box.placement.middle
        self.checkpoint = checkpoint

    @classmethod
    def opening(
        cls,
        forms: Forms,
        bound: NormBound,
        end: End,
        box: SubBox | None = None,
        checkpoint: Callable[[], None] = lambda: None,
    ) -> Bracket:
        """What the fast method knows of an end's objective."""
        objective = (bound.value[end.form] - forms.center[end.form, -1]).in_float64()
        upper = (objective if end.sign > 0 else -objective).upper()
        return cls(box, float(upper), float(bound.rounding[end.form]), checkpoint)

    def tighten(self, bound: Ball) -> None:
        top = float(bound.upper())
        self.upper, self.region_upper = min(self.upper, top), min(self.region_upper, top)

    def offer(self, box: SubBox, solution: Solution) -> None:
        if solution.value > self.best:
            self.best, self.places = solution.value, box.placement.places(solution.eps)

    def climb(self, box: SubBox, start: Solution) -> int:
        """Ascends from `start`, keeps the result if it is the best yet, and returns the work."""
        top, solves = ascend(box.region.sketch, start, self.checkpoint)
        self.offer(box, top)
        return (1 + solves) * work.ascent_step(box.region)
