"""How large the parts of a spec are, where that depends on the values alone."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from operator import add
from typing import Any

from hullfit.language.parts import Amount, Gain, Part, Signed, Structured


class PartSizes:
    """In whichever arithmetic `number` converts a fraction to.

    `values` are the recorded ones, or else the middles of ranges that reach `half_range` each way.
    """

    def __init__(self, values: Any, half_range: Any, number: Callable[[Any], Any]) -> None:
        self.values, self.half_range, self.number = values, half_range, number

    def size(self, part: Part) -> Any:
        """That of a gain has the sign of the value."""
        match part:
            case Amount(_, value, False):
                return self.number(value)
            case Amount(_, value):
                size = abs(self.values)
                largest = size if self.half_range is None else size + self.half_range
                return largest * self.number(value)
            case Signed():
                return self.signed(part)[1]
            case Gain(_, size):
                return self.values * self.number(size.value)
        assert isinstance(part, Structured)
        return self.size(part.size)

    def signed(self, part: Signed) -> tuple[Any, Any]:
        """How far the part moves the midpoints, and its radii."""
        shift, radius = [], []
        for is_relative in {part.low.is_relative, part.high.is_relative}:
            low, high = (e.value * (e.is_relative == is_relative) for e in (part.low, part.high))
            middle = self.number((low + high) / 2)
            shift.append(self.values * middle if is_relative else middle)
            radius.append(self.size(Amount("", (high - low) / 2, is_relative)))
        return reduce(add, shift), reduce(add, radius)
