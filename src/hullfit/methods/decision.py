"""The verdict on a claim that compares one form with one number."""

from __future__ import annotations

import operator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal, TypeAlias, cast

import numpy as np

from hullfit.arithmetic.intervals.exact_box import ExactBox, fractions
from hullfit.arithmetic.intervals.matrix import ends, from_ends
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.checking import require_among
from hullfit.errors import InputError
from hullfit.language.syntax import Relation
from hullfit.methods.bounds import SIGNS, Bounds, Side, exact_values, inner_ends, search_of
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.inner import rational
from hullfit.methods.inner.search import InnerSearch
from hullfit.methods.sharp.stopping import UntilDecided
from hullfit.pickling import VersionedRecord

Verdict: TypeAlias = Literal["proved", "probable", "refuted", "undecided"]
HOLDING: tuple[Verdict, ...] = ("proved", "probable")

_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_OPPOSITES: dict[Relation, Relation] = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}

_ROUNDING_INDEX = 1e-4
"""Above this index X is hardly exact, and it is not worth converting it to fractions to see."""


@dataclass(frozen=True)
class Decision(VersionedRecord):
    """What `Fit.decide` returns.

    Attributes:
        verdict: "proved" for all the data, "refuted" by some, or "undecided". With random errors,
            "probable" takes the place of "proved", and only data without them can refute.
        bounds: those on the form, narrowed only as far as the claim needed.
        side: the end that the claim is about. If refuted, `bounds.witness(0, side)` breaks it.
    """

    _KIND = "decision"

    verdict: Verdict
    bounds: Bounds = field(repr=False)
    side: Side


@dataclass(frozen=True)
class Comparison:
    """The claim that `value relation level` holds for every value of a form."""

    relation: Relation
    level: Fraction

    @classmethod
    def read(cls, threshold: Any, relation: str) -> Comparison:
        low, high = ExactBox.from_bounds(threshold, name="threshold").exact_ends()
        if low.shape or low != high:
            raise InputError("threshold is not one number; decide each comparison apart")
        require_among("relation", relation, _RELATIONS)
        return cls(cast(Relation, relation), low.item())

    def rule(self, forms: Forms) -> UntilDecided:
        """Near the value of the objective at which the form equals the level."""
        end, offset = End(0, 2 * self._place - 1), forms.center.mid[0, -1]
        if not abs(offset) < np.inf:
            return UntilDecided(end, np.nan)
        scaled = self.level / Fraction(2) ** int(forms.exponents[0]) - exact(offset).item()
        return UntilDecided(end, float(min(max(end.sign * scaled, -(10**300)), 10**300)))

    def is_proved(self, bounds: Bounds) -> bool:
        return self.holds(fractions(ends(bounds.interval)[self._place])[0])

    def as_shown(self, bounds: Bounds) -> Decision:
        """What these bounds show, with no further work."""
        if self.is_proved(bounds):
            return Decision("proved", bounds, self.side)
        return Decision("refuted" if self.is_refuted(bounds) else "undecided", bounds, self.side)

    def decision(self, bounds: Bounds) -> Decision:
        """Where only rounding leaves the claim open, exact arithmetic narrows the bounds."""
        if (shown := self.as_shown(bounds)).verdict != "undecided":
            return shown
        if extremes := _true_range(search_of(bounds)):
            interval = from_ends([extremes[0]], [extremes[1]], bounds.interval.prec)
            bounds = replace(bounds, interval=interval)
            if self.holds(extremes[self._place]):
                return Decision("proved", bounds, self.side)
        return self.as_shown(self._with_exact_value(bounds))

    @property
    def side(self) -> Side:
        return "hi" if "<" in self.relation else "lo"

    @property
    def opposite(self) -> Comparison:
        """The claim that this one fails for every value."""
        return Comparison(_OPPOSITES[self.relation], self.level)

    @property
    def _place(self) -> int:
        return int(self.side == "hi")

    def holds(self, value: Fraction | float) -> bool:
        return bool(_RELATIONS[self.relation](value, self.level))

    def is_refuted(self, bounds: Bounds) -> bool:
        attained = exact_values(bounds).get(
            self.side, fractions(inner_ends(bounds)[self._place])[0]
        )
        return not self.holds(attained)

    def _with_exact_value(self, bounds: Bounds) -> Bounds:
        search = search_of(bounds)
        [(block, _)], inner = search.blocks, search.sides[0][SIGNS[self.side]]
        if not inner.values[0].contains(self.level):
            return bounds
        problem, [witness] = search.problem, inner.witnesses
        value = rational.value_at(problem.source, problem.frame, witness, block, inner.choice)
        return bounds if value is None else replace(bounds, _exact={self.side: value})


def _true_range(search: InnerSearch) -> tuple[Fraction, Fraction] | None:
    [(block, _)], problem = search.blocks, search.problem
    return rational.true_range(problem.source, block) if problem.index < _ROUNDING_INDEX else None
