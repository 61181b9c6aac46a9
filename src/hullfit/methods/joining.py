"""Bounds that are made of other bounds, and share their witnesses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, hstack
from hullfit.arithmetic.rounding.directed import Ends
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.errors import InputError
from hullfit.methods.attained import Attained
from hullfit.methods.bounds import Bounds, attained_of, inner_ends
from hullfit.methods.fast.forms import End
from hullfit.methods.inner.search import InnerSearch
from hullfit.methods.inner.witness import Witness
from hullfit.methods.random.bounds import ProbableBounds
from hullfit.pickling import VersionedRecord
from hullfit.sources.departures import Departure


class _Lent(VersionedRecord):
    """Each end has the witness of an end of some other `Bounds`."""

    def _lender(self, end: End) -> tuple[Attained, End]:
        raise NotImplementedError

    def witness(self, end: End) -> Witness:
        lender, own = self._lender(end)
        return lender.witness(own)

    def data(self, end: End) -> Any:
        lender, own = self._lender(end)
        return lender.data(own)

    def departures(self, end: End) -> list[Departure]:
        lender, own = self._lender(end)
        return lender.departures(own)

    def form(self, end: End) -> Any:
        lender, own = self._lender(end)
        return lender.form(own)


@dataclass(frozen=True, eq=False)
class Joined(_Lent):
    """The entries of the parts, one after another."""

    _KIND = "joined"
    noun: ClassVar[str] = "expression"

    parts: list[Bounds]

    def estimates(self) -> Floats:
        return np.concatenate([np.zeros(0), *(part.estimate for part in self.parts)])

    def inner_ends(self) -> Ends:
        pairs = [inner_ends(part) for part in self.parts] or [(np.zeros(0), np.zeros(0))]
        lows, highs = map(np.concatenate, zip(*pairs, strict=True))
        return lows, highs

    def _lender(self, end: End) -> tuple[Attained, End]:
        starts = np.cumsum([0, *map(len, self.parts)])
        k = int(np.searchsorted(starts, end.form, side="right")) - 1
        return attained_of(self.parts[k]), End(end.form - int(starts[k]), end.sign)


@dataclass(frozen=True, eq=False)
class Borrowed(_Lent):
    """Quantities that are extreme where others are, as a ratio is where a linear form is.

    Attributes:
        lenders: by (entry, sign), the `Bounds` whose witness serves, and its (entry, sign) there.
        lows, highs, midpoint: as in `AtWitnesses`.
    """

    _KIND = "borrowed"

    lenders: dict[tuple[int, int], tuple[Bounds, tuple[int, int]]]
    lows: IntervalMatrix
    highs: IntervalMatrix
    midpoint: Floats

    def __post_init__(self) -> None:
        for bounds, _ in self.lenders.values():
            if isinstance(search := attained_of(bounds), InnerSearch):
                search.is_lent = True

    def estimates(self) -> Floats:
        return self.midpoint

    def inner_ends(self) -> Ends:
        return ends(self.lows)[1], ends(self.highs)[0]

    def _lender(self, end: End) -> tuple[Attained, End]:
        if end not in self.lenders:
            raise InputError("That end has no inner bound, and so no witness.")
        bounds, own = self.lenders[end]
        return attained_of(bounds), End(*own)


def joined(parts: Sequence[Bounds], names: Sequence[str] | None, tol: float) -> Bounds:
    """All their entries, in order. If any part is only probable, so is the whole."""
    interval = hstack([part.interval for part in parts] or [IntervalMatrix([])])
    interrupted = any(part.interrupted for part in parts)
    whole = Bounds(interval, interrupted, Joined(list(parts)), tol, names)
    probability = min((part.probability for part in parts), default=1.0)
    if probability == 1:
        return whole
    worst = [part if part.probability == 1 else part.worst_case for part in parts]
    if all(each is None for each in worst):
        return ProbableBounds.of(whole, probability, None)
    filled = [_unbounded(p, tol) if w is None else w for p, w in zip(parts, worst, strict=True)]
    return ProbableBounds.of(whole, probability, joined(filled, names, tol))


def _unbounded(part: Bounds, tol: float) -> Bounds:
    """Stands for a worst case that does not exist, among some that do."""
    edge = np.full(len(part), np.inf)
    everything = IntervalMatrix(-edge, edge, prec=part.interval.prec)
    return Bounds(everything, False, Borrowed({}, everything, everything, part.estimate), tol)
