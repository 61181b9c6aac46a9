"""The options of a fit, checked, and the budgets that follow from them."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Literal, TypeAlias, get_args

from hullfit.arithmetic.intervals.contraction import TAU_ABS, TAU_REL, check_tolerances
from hullfit.checking import require_among, require_chance, require_flag
from hullfit.errors import InputError
from hullfit.methods.allowance import Allowance, Progress
from hullfit.methods.inner.proving import Effort
from hullfit.methods.sharp import work

Method: TypeAlias = Literal["auto", "fast", "sharp", "gay", "normal"]
METHODS: tuple[str, ...] = get_args(Method)
CLASSIC = ("gay", "normal")
PROBABILITY = 0.99

_AUTO_LIMITS = {0.0: 1_200_000, 0.007: 3_000_000, 0.05: 6_000_000}
"""The further a result is from sharp, the more work it is worth."""
_AUTO_MOST_OPENING, _AUTO_MOST_PASS = 2_000_000, 3_000_000
_AUTO_ANCHORS, _AUTO_BORROWING = 16, 25
"""Many forms need only so many ends opened, and this much more for each end if they are wide."""
_MOST_WIDE = 12_000_000
_SHARP_MOST, _SHARP_OPENINGS = 10_000_000, 30
_SHARP_COMPILES_FROM = 80_000
"""`sharp` is ready to take seconds, so it loads compiled code for less work than `auto` does."""


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    tol: float = 1e-3
    budget: int | None = None
    time_limit: float | None = None
    tau_rel: float = TAU_REL
    tau_abs: float = TAU_ABS
    progress: Progress | None = None
    stop: threading.Event | None = None
    probability: float = PROBABILITY
    only: tuple[int, ...] | None = None
    """The positions of the coefficients that `coef` has, unless it has all."""
    exact_fit: bool = False

    def __post_init__(self) -> None:
        require_among("method", self.method, METHODS)
        _require_size("tol", self.tol, "0.001 for an excess of 0.1%")
        if self.budget is not None:
            _require_size("budget", self.budget, "5000000 for a few seconds of work")
        if self.time_limit is not None:
            _require_size("time_limit", self.time_limit, "10 for ten seconds")
        if self.progress is not None and not callable(self.progress):
            raise InputError(
                f"progress is {self.progress!r}; give a function of (work done, budget, excess)"
            )
        if self.stop is not None and not hasattr(self.stop, "is_set"):
            raise InputError(f"stop is {self.stop!r}; give a threading.Event")
        require_flag("exact_fit", self.exact_fit)
        check_tolerances(self.tau_rel, self.tau_abs)
        example = "0.99. For certainty, state the errors without `random:`"
        require_chance("probability", self.probability, example)

    @property
    def risk(self) -> Fraction:
        """1 − probability, whether that is read as its binary value or as it prints."""
        chance = float(self.probability)
        return 1 - max(Fraction(chance), Fraction(repr(chance)))

    @property
    def refines(self) -> bool:
        return self.method in ("auto", "sharp")

    @property
    def effort(self) -> Effort:
        """For the inner bounds."""
        work = _SHARP_MOST * (self.method == "sharp") if self.budget is None else int(self.budget)
        return Effort(self.tol, work, self.time_limit, self.stop)

    def allowance(
        self, entries: int, ends: int, are_many: bool = False, wide: int = 0
    ) -> Allowance | None:
        """What refining so many ends may take. None if it should not even begin.

        `wide` is what the problem's many columns add to the opening of them all.
        """
        opening = ends * (work.opening(entries) + work.FIRST_STEPS)
        if not self.refines:
            return None
        if self.budget is not None:
            limits = {0.0: int(self.budget)}
        elif self.method == "sharp":
            limits = {0.0: _SHARP_MOST + _SHARP_OPENINGS * opening + 4 * min(wide, _MOST_WIDE)}
        else:
            if are_many and opening > _AUTO_MOST_OPENING:
                opening = opening // ends * _AUTO_ANCHORS
            if opening > _AUTO_MOST_OPENING:
                return None
            more, borrowing = 2 * opening + min(wide, _MOST_WIDE), are_many * ends * _AUTO_BORROWING
            limits = {e: limit + more + borrowing * (e > 0) for e, limit in _AUTO_LIMITS.items()}
        allowance = Allowance(limits, self.time_limit, self.stop, self.progress)
        if self.method == "sharp":
            allowance.compiles_from = _SHARP_COMPILES_FROM
        allowance.is_thrifty = self.method == "auto" and self.budget is None
        return allowance

    def allowance_of_passes(self, rows: int, each: float) -> Allowance | None:
        """Where there is no other: for recentring alone, if a pass takes the work `each`."""
        if each > _AUTO_MOST_PASS + rows:
            return None
        limits = {0.0: _AUTO_LIMITS[0.0] + 2 * int(each)}
        return Allowance(limits, self.time_limit, self.stop, self.progress, keeps_rows=False)


def _require_size(name: str, value: object, example: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not _is_size(value):
        raise InputError(
            f"{name} is {value!r}; give a finite number of 0 or more, such as {example}"
        )


def _is_size(value: Real) -> bool:
    try:
        return 0 <= float(value) < math.inf
    except OverflowError:
        return False
