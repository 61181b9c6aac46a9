"""What a `Bounds` knows to be attained: a table for each end, and the proved value there."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends
from hullfit.arithmetic.rounding.directed import Ends
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.errors import InputError
from hullfit.methods.fast.forms import End
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.witness import Witness, data_at, portable
from hullfit.pickling import State, Versioned
from hullfit.sources.departures import Departure, NamesDepartures


class Attained(Protocol):
    """`InnerSearch` is the kind for linear forms. Every other kind is `Versioned`, to pickle."""

    def estimates(self) -> Floats:
        """The values at the midpoint data, in plain floating point."""

    def inner_ends(self) -> Ends:
        """Each low end's table gives at most the first, and each high end's at least the second."""

    def witness(self, end: End) -> Witness:
        """The table of one end, as a choice of the errors."""

    def data(self, end: End) -> Any:
        """That table as the user's own data."""

    def departures(self, end: End) -> list[Departure]:
        """Its offsets, gains and outliers."""

    def form(self, end: End) -> Any:
        """The new row or the reading that goes with it."""


@dataclass(frozen=True, eq=False)
class AtWitnesses(Versioned):
    """Any quantities, each with two witnesses.

    Attributes:
        lows, highs: for each quantity, they hold its value at the witness of that end.
        midpoint: the estimates.
        forms: what `form` gives, in plain values, for the ends that have such a thing.
    """

    _KIND = "at witnesses"

    problem: FramedProblem
    witnesses: Mapping[End, Witness]
    lows: IntervalMatrix
    highs: IntervalMatrix
    midpoint: Floats
    forms: Mapping[End, Any] = field(default_factory=dict)

    def estimates(self) -> Floats:
        return self.midpoint

    def inner_ends(self) -> Ends:
        return ends(self.lows)[1], ends(self.highs)[0]

    def witness(self, end: End) -> Witness:
        return self.witnesses[end]

    def data(self, end: End) -> Any:
        return table_at(self.problem, self.witnesses[end])

    def departures(self, end: End) -> list[Departure]:
        return departures_at(self.problem, self.witnesses[end])

    def form(self, end: End) -> Any:
        if end not in self.forms:
            raise InputError("This quantity has no new row; `witness` gives all of its data.")
        return self.forms[end]

    @quiet
    def _state(self) -> State:
        # These values are not proved again, so their tables must not change.
        found = {end: portable(self.problem, each) for end, each in self.witnesses.items()}
        return {
            "rows": self.problem.source,
            "witnesses": {tuple(end): each.state() for end, each in found.items()},
            "values": (self.lows, self.highs, self.midpoint),
            "forms": {tuple(end): form for end, form in self.forms.items()},
        }

    @classmethod
    def _restored(cls, state: State, version: int) -> AtWitnesses:
        problem = FramedProblem(state["rows"])
        found = {End(*end): Witness.of(each, problem) for end, each in state["witnesses"].items()}
        lows, highs, midpoint = state["values"]
        forms = {End(*end): form for end, form in state["forms"].items()}
        return cls(problem, found, lows, highs, midpoint, forms)


@quiet
def table_at(problem: FramedProblem, witness: Witness) -> Any:
    """A witness that goes with no new row, as the user's own data."""
    return data_at(problem, witness, lambda: (None, problem.frame.matrix[:0]))


@quiet
def departures_at(problem: FramedProblem, witness: Witness) -> list[Departure]:
    source = problem.source
    return source.departures(witness.at) if isinstance(source, NamesDepartures) else []
