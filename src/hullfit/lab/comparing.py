"""The best proved inner bounds, and how a claimed enclosure compares with them, exactly."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from hullfit.arithmetic.intervals.exact_box import fractions
from hullfit.arithmetic.rounding.decimals import rounded_decimal
from hullfit.arithmetic.rounding.directed import DOWN, UP
from hullfit.arithmetic.rounding.directed_float import directed_float
from hullfit.arithmetic.rounding.number_types import Exact
from hullfit.methods.bounds import Bounds, Side, WitnessData, inner_ends
from hullfit.pickling import VersionedRecord

_FEWEST_DIGITS = 6
_SIDES: tuple[tuple[Side, int], ...] = (("lo", DOWN), ("hi", UP))


class Furthest(NamedTuple):
    """The witness that `bounds` has for this end gives `value`, or a value beyond it."""

    value: Exact
    bounds: Bounds


@dataclass(frozen=True, repr=False)
class Miss(VersionedRecord):
    """Proof that a method's bound is wrong.

    Attributes:
        method, scale, coefficient: where in the sweep it was found.
        side: "lo" or "hi", the end at fault.
        bound: that end, as the method gave it.
        attained: `witness` gives the coefficient this value, or one still further out.
    """

    _KIND = "miss"

    method: str
    scale: Fraction
    coefficient: str
    side: Side
    bound: Exact
    attained: Exact
    _bounds: Bounds = field(compare=False)
    _position: int

    @property
    def witness(self) -> WitnessData:
        """Data within the scaled errors: a pair (X, y), or for a formula a dict of columns."""
        return self._bounds.witness(self._position, self.side)

    def __repr__(self) -> str:
        is_low = self.side == "lo"
        # The fewest digits that still show the gap, with both numbers rounded toward it.
        for digits in count(_FEWEST_DIGITS):
            bound = rounded_decimal(self.bound, digits, up=not is_low)
            attained = rounded_decimal(self.attained, digits, up=is_low)
            if (Fraction(attained) - Fraction(bound)) * (self.attained - self.bound) > 0:
                break
        return (
            f"{self.method} at scale {float(self.scale):g} says {self.coefficient} "
            f"{'>=' if is_low else '<='} {bound}, but data within the errors give {attained} "
            f"or {'less' if is_low else 'more'}."
        )


class BestInnerBounds:
    """The furthest values proved so far. Boxes grow with the scale, so these stay attained."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._extremes: dict[tuple[int, Side], Furthest] = {}

    def __bool__(self) -> bool:
        return bool(self._extremes)

    def include(self, bounds: Bounds) -> None:
        for (side, outward), values in zip(_SIDES, inner_ends(bounds), strict=True):
            for k, value in enumerate(fractions(values)):
                known = self._extremes.get((k, side))
                if known is None or outward * value > outward * known.value:
                    self._extremes[k, side] = Furthest(value, bounds)

    def ends(self, k: int) -> tuple[Exact, Exact]:
        return self._extremes[k, "lo"].value, self._extremes[k, "hi"].value

    def misses(
        self, method: str, scale: Fraction, k: int, claimed: tuple[Exact, Exact]
    ) -> Iterator[Miss]:
        for (side, outward), bound in zip(_SIDES, claimed, strict=True):
            value, bounds = self._extremes[k, side]
            if outward * value > outward * bound:
                yield Miss(method, scale, self._names[k], side, bound, value, bounds, k)


def width(ends: tuple[Exact, Exact]) -> Exact:
    """0 where inner bounds cross, as they do around a single value."""
    lo, hi = ends
    if not lo < hi:
        return Fraction(0)
    return math.inf if isinstance(lo, float) or isinstance(hi, float) else hi - lo


def excess(outer: Exact, inner: Exact) -> float:
    """Gay's (21) for these two widths, rounded up."""
    if not outer:
        return 0.0
    return directed_float(outer / inner - 1, UP) if inner and outer < math.inf else math.inf
