"""Containment and order of intervals, decided exactly."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.intervals.exact_box import ExactBox, fractions
from hullfit.arithmetic.rounding.containers import Numbers
from hullfit.arithmetic.rounding.directed import Ends
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.arithmetic.rounding.reading import check_broadcast, refuse_where
from hullfit.errors import InputError

Truths: TypeAlias = NDArray[np.bool_]


class Comparable:
    """The comparisons of IntervalMatrix. They work entry by entry, and broadcast.

    An operator gives the answer on which all values in the intervals agree, or raises InputError.
    """

    @property
    def _ends(self) -> Ends:
        raise NotImplementedError

    def contains(self, values: Comparable | Numbers) -> Truths:
        """Whether each of the `values`, numbers or intervals, is inside. `in` asks that all are."""
        lo, hi, low, high = self._against(values)
        return (lo <= low) & (high <= hi)

    def overlaps(self, other: Comparable | Numbers) -> Truths:
        """Whether each entry has a number in common with that of `other`."""
        lo, hi, low, high = self._against(other)
        return (lo <= high) & (low <= hi)

    def __contains__(self, values: Comparable | Numbers) -> bool:
        return bool(self.contains(values).all())

    def __lt__(self, other: Comparable | Numbers) -> Truths:
        return self._ordered(np.less, other)

    def __le__(self, other: Comparable | Numbers) -> Truths:
        return self._ordered(np.less_equal, other)

    def __gt__(self, other: Comparable | Numbers) -> Truths:
        return self._ordered(np.greater, other)

    def __ge__(self, other: Comparable | Numbers) -> Truths:
        return self._ordered(np.greater_equal, other)

    def __eq__(self, other: object) -> Any:
        try:
            theirs = _ends_of(other)
        except InputError:
            return NotImplemented
        lo, hi, low, high = _comparable(self._ends, theirs)
        return _agreed((lo == high) & (hi == low), (lo <= high) & (low <= hi))

    def __ne__(self, other: object) -> Any:
        equal = self.__eq__(other)
        return equal if equal is NotImplemented else ~equal

    def __bool__(self) -> bool:
        if self._ends[0].size != 1:
            raise InputError("several intervals have no one truth value; use size or contains()")
        return bool(self != 0)

    def _ordered(self, holds: Callable[[Array, Array], Any], other: Any) -> Truths:
        lo, hi, low, high = self._against(other)
        return _agreed(holds(hi, low), holds(lo, high))

    def _against(self, other: Any) -> list[Array]:
        return _comparable(self._ends, _ends_of(other))


def _ends_of(values: Any) -> Ends:
    if isinstance(values, Comparable):
        return values._ends
    return ExactBox.from_bounds(values, name="the value").without_radius()


def _comparable(a: Ends, b: Ends) -> list[Array]:
    """The four ends, as numbers that compare exactly."""
    check_broadcast(a[0].shape, b[0].shape)
    four = [*a, *b]
    return four if all(end.dtype == np.float64 for end in four) else list(map(fractions, four))


def _agreed(one_extreme: Truths, other_extreme: Truths) -> Truths:
    refuse_where(
        np.not_equal,
        [np.asarray(one_extreme), np.asarray(other_extreme)],
        "the comparison{place} holds for some values in the intervals and fails for others; "
        "compare lo and hi, or use contains() or overlaps()",
    )
    return one_extreme
