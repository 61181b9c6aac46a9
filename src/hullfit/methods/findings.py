"""The bounds on one quantity, gathered from several requests about others."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.errors import NoEnclosureError
from hullfit.methods.bounds import Bounds, Side, inner_ends, tol_of
from hullfit.methods.joining import Borrowed
from hullfit.methods.quantity import Request
from hullfit.methods.random.bounds import ProbableBounds
from hullfit.methods.random.fit import worst_of

SIDES: dict[int, Side] = {-1: "lo", 1: "hi"}


class Findings:
    """The narrowest `outer` bounds so far, of shape (1,), and the best witness of each end."""

    def __init__(self, outer: IntervalMatrix, estimate: float) -> None:
        self.outer, self.estimate, self._interrupted = outer, estimate, False
        self._values: dict[int, IntervalMatrix] = {}
        self._lenders: dict[tuple[int, int], tuple[Bounds, tuple[int, int]]] = {}

    def narrow(self, outer: IntervalMatrix) -> None:
        self.outer = self.outer.intersection(outer)

    def offer(self, sign: int, value: IntervalMatrix, lender: Bounds, its_sign: int) -> None:
        """For one end: `value` holds the quantity at the witness of an end of the `lender`."""
        self._interrupted |= lender.interrupted
        if sign not in self._values or sign * _inward(value, sign) > sign * self.inner(sign):
            self._values[sign], self._lenders[0, sign] = value, (lender, (0, its_sign))

    def inner(self, sign: int) -> Any:
        """At full precision."""
        return _inward(self._values[sign], sign)

    def gap(self, sign: int) -> float:
        """Roughly how far the outer bound of an end lies beyond the inner."""
        return float(sign * (ends(self.outer)[sign > 0][0] - self.inner(sign)))

    @property
    def width(self) -> float:
        """Roughly that of the inner bounds."""
        return max(float(self.inner(1) - self.inner(-1)), 0.0)

    def bounds(self, tol: float) -> Bounds:
        lows, highs = self._values[-1], self._values[1]
        lent = Borrowed(dict(self._lenders), lows, highs, np.array([self.estimate]))
        return Bounds(self.outer, self._interrupted, lent, tol)


def at_witness(bounds: Bounds, sign: int) -> IntervalMatrix:
    """Holds the value at the witness of an end, which is between the inner and the outer bound."""
    lo, hi = (inner_ends(bounds)[sign > 0], ends(bounds.interval)[sign > 0])[::sign]
    return from_ends(lo, hi, bounds.interval.prec)


def merged(first: Bounds, second: Bounds) -> Bounds:
    """The best of two results on the same quantity."""
    found = Findings(first.interval.intersection(second.interval), float(first.estimate[0]))
    for bounds in (first, second):
        for sign in SIDES:
            found.offer(sign, at_witness(bounds, sign), bounds, sign)
    return found.bounds(tol_of(first))


def probable(outer: IntervalMatrix, estimate: float, basis: Bounds, worst: Bounds | None) -> Bounds:
    """Bounds that hold whenever the probable `basis` does, cut to those of any `worst` case."""
    if worst is not None:
        outer = outer.intersection(worst.interval)
    nothing = Borrowed({}, outer, outer, np.array([estimate]))
    interrupted = basis.interrupted or (worst is not None and worst.interrupted)
    plain = Bounds(outer, interrupted, nothing, tol_of(basis))
    return ProbableBounds.of(plain, basis.probability, worst)


def undefined(
    request: Request, message: str, shown_by: tuple[Bounds, Side] | None = None
) -> NoEnclosureError:
    """A quantity is not proved to be defined for every table. An end of some bounds shows why."""
    witness = None if shown_by is None else partial(shown_by[0].witness, 0, shown_by[1])
    is_full = not request.is_steady and worst_of(request.fit) is not None
    return NoEnclosureError(message, rank="full" if is_full else "undecided", witness=witness)


def _inward(value: IntervalMatrix, sign: int) -> Any:
    return ends(value)[sign < 0][0]
