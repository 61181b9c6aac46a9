"""The verdict on a claim that compares one form with one number."""

from __future__ import annotations

import operator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from hullfit.arithmetic.intervals.exact_box import ExactBox, fractions
from hullfit.arithmetic.intervals.matrix import ends
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.errors import InputError
from hullfit.methods.bounds import Bounds, Side
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.inner import rational
from hullfit.methods.sharp.stopping import UntilDecided

_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}

_ROUNDING_INDEX = 1e-4
"""Above this index X is hardly exact, and it is not worth converting it to fractions to see."""


@dataclass(frozen=True)
class Decision:
    """If the claim is refuted, `bounds.witness(0, side)` breaks it."""

    verdict: Literal["proved", "refuted", "undecided"]
    bounds: Bounds
    side: Side


@dataclass(frozen=True)
class Comparison:
    """The claim that `value relation level` holds for every value of a form."""

    relation: str
    level: Fraction

    @classmethod
    def read(cls, threshold: Any, relation: str) -> Comparison:
        low, high = ExactBox.from_bounds(threshold, name="threshold").exact_ends()
        if low.shape or low != high:
            raise InputError("threshold is not one number; decide each comparison apart")
        if not isinstance(relation, str) or relation not in _RELATIONS:
            raise InputError(f"relation is {relation!r}; choose one of {', '.join(_RELATIONS)}")
        return cls(relation, low.item())

    def rule(self, forms: Forms) -> UntilDecided:
        """Near the value of the objective at which the form equals the level."""
        end, offset = End(0, 2 * self._place - 1), forms.center.mid[0, -1]
        if not abs(offset) < np.inf:
            return UntilDecided(end, np.nan)
        scaled = self.level / Fraction(2) ** int(forms.exponents[0]) - exact(offset).item()
        return UntilDecided(end, float(min(max(end.sign * scaled, -(10**300)), 10**300)))

    def is_proved(self, bounds: Bounds) -> bool:
        return self._holds(fractions(ends(bounds.interval)[self._place])[0])

    def decision(self, bounds: Bounds) -> Decision:
        """Where only rounding leaves the claim open, exact arithmetic narrows `bounds`."""
        if self.is_proved(bounds):
            return Decision("proved", bounds, self._side)
        if not self._holds(fractions(bounds._inner[self._place])[0]):
            return Decision("refuted", bounds, self._side)
        if self._is_proved_exactly(bounds):
            return Decision("proved", bounds, self._side)
        is_refuted = self._is_refuted_exactly(bounds)
        return Decision("refuted" if is_refuted else "undecided", bounds, self._side)

    @property
    def _side(self) -> Side:
        return "hi" if "<" in self.relation else "lo"

    @property
    def _place(self) -> int:
        return int(self._side == "hi")

    def _holds(self, value: Fraction | float) -> bool:
        return bool(_RELATIONS[self.relation](value, self.level))

    def _is_proved_exactly(self, bounds: Bounds) -> bool:
        [asked] = bounds._asked
        problem = asked.search.problem
        if not problem.index < _ROUNDING_INDEX:
            return False
        extremes = rational.true_range(problem.source, asked.block)
        if extremes is None:
            return False
        bounds._narrow_to(*extremes)
        return self._holds(extremes[self._place])

    def _is_refuted_exactly(self, bounds: Bounds) -> bool:
        asked, attained, _ = bounds._located(0, self._side)
        if not attained.values[0].contains(self.level):
            return False
        problem, [witness] = asked.search.problem, attained.witnesses
        value = rational.value_at(
            problem.source, problem.frame, witness, asked.block, attained.choice
        )
        if value is None:
            return False
        bounds._attain(self._side, value)
        return not self._holds(value)
