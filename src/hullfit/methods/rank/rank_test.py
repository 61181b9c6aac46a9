"""Decides, within a budget, whether a box that fails the norm test holds a singular matrix."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hullfit.arithmetic.rounding.numbers import Array, Floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.rank.cells import GOOD_SHARE, least_by_cells
from hullfit.methods.rank.design import Design, RowSample, sample_rows
from hullfit.methods.rank.guesses import box_guesses, midpoint_guesses
from hullfit.methods.rank.members import proved_dependency
from hullfit.methods.rank.quadratic import least_by_quadratic
from hullfit.methods.rank.search import descend, singular_directions
from hullfit.methods.rank.shrink import midpoints
from hullfit.methods.settings import Settings

_STAGE_WORK, _SHARP_WORK = 400_000, 4_000_000
_WORK_A_SECOND = 500_000
"""For each of the two proofs."""
_SUSPECT_SHARE = 0.25


class RankTest:
    """Each property does its work on first use."""

    def __init__(self, problem: FramedProblem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._starts: list[Floats] = []

    @cached_property
    def midpoint(self) -> FramedProblem:
        """The problem without its errors."""
        return FramedProblem(midpoints(self._problem.source))

    @cached_property
    def rough_dependencies(self) -> list[Array]:
        """What the midpoint data satisfy up to rounding, if they are singular up to rounding."""
        return [] if self.midpoint.has_full_rank else midpoint_guesses(self.midpoint.frame)

    @cached_property
    def midpoint_dependency(self) -> Array | None:
        """An exact v with Xv = 0 at the midpoint data."""
        guesses = self.rough_dependencies
        found = (proved_dependency(self._problem, guess, at_midpoints=True) for guess in guesses)
        return next((v for v in found if v is not None), None)

    @cached_property
    def dependency(self) -> Array | None:
        """An exact v with Xv = 0 for some X in the box."""
        if self.midpoint_dependency is not None:
            return self.midpoint_dependency
        found = (proved_dependency(self._problem, guess) for guess in self._guesses())
        return next((v for v in found if v is not None), None)

    @cached_property
    def suspects(self) -> list[int]:
        """The columns whose errors make most of the index."""
        strengths = np.nan_to_num(self._held.strengths(), nan=np.inf)
        least = min(_SUSPECT_SHARE * strengths.max(initial=0), 1)
        strong = np.flatnonzero(strengths > least)
        return sorted({column for k in strong for column in self._held.columns[k]})

    @cached_property
    def least(self) -> float:
        """A proved σ ≥ 0 with ‖XZt‖ ≥ σ‖t‖ over the whole box."""
        if not (
            self._problem.least_at_center.mid > 0 and self._has_errors and self._held.step == 1
        ):
            return 0.0
        design, lowest = self._held.design, self._minima[0][0]
        if not lowest > 0:
            return 0.0
        least = least_by_quadratic(design, self._proof_allowance())
        if least >= GOOD_SHARE * lowest or (least == 0 and self._reaches_zero):
            return least
        cells = least_by_cells(design, lowest, self._proof_allowance())
        if cells is None:
            return least
        self._starts = [cells.weakest]
        return max(least, cells.least)

    @cached_property
    def _held(self) -> RowSample:
        return sample_rows(self._problem)

    @property
    def _has_errors(self) -> bool:
        return bool(self._held.columns) and self._held.is_finite

    @cached_property
    def _minima(self) -> list[tuple[float, Floats]]:
        return descend(self._held.design.sketch, self._allowance())

    @property
    def _reaches_zero(self) -> bool:
        """Whether the rows, as they are enclosed, seem to hold a singular matrix."""
        return next(self._singular_directions(self._held.design.sketch), None) is not None

    def _singular_directions(self, sketch: Design) -> Iterator[Floats]:
        starts = [*self._starts, *(t for _, t in self._minima)]
        return singular_directions(sketch, starts, self._allowance())

    def _guesses(self) -> Iterator[Array]:
        yield from self.rough_dependencies
        if not self._has_errors:
            return
        whole, allowance = self._held.design.sketch, self._allowance()
        # Products of two errors are not free, so no member is sought through them.
        sketch = Design(whole.center, whole.sizes * self._held.is_plain[:, None], whole.directions)
        for t in self._singular_directions(sketch):
            yield from box_guesses(self._problem.frame, sketch, t, self.suspects, allowance)

    def _allowance(self) -> Allowance:
        """Each stage has its own, so that a costly one cannot starve the next."""
        return Allowance({0.0: _STAGE_WORK}, stop=self._settings.stop)

    def _proof_allowance(self) -> Allowance:
        settings = self._settings
        is_unhurried = settings.method == "sharp" and settings.time_limit is None
        wanted: float = _SHARP_WORK if is_unhurried else 0
        if settings.budget is not None:
            seconds = math.inf if settings.time_limit is None else settings.time_limit
            wanted = min(settings.budget, seconds * _WORK_A_SECOND)
        return Allowance({0.0: int(max(_STAGE_WORK, wanted))}, stop=settings.stop)
