"""The set of errors: what ties the rows of a problem together, beyond each entry's own box.

The methods never ask which kind a part is. They ask the set for its support, for a point that
attains it, which unknowns may be settled, and how it splits. docs/methods/error-sets.md says why
each answer is valid.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import KEY_BITS, ErrorPart, Keys
from hullfit.arithmetic.balls.zonotopes import Generator
from hullfit.arithmetic.rounding.numbers import Floats


@dataclass(frozen=True)
class ErrorSet:
    """Its parts vary independently of one another. `keys` are always distinct and rising."""

    parts: tuple[ErrorPart, ...] = ()

    @classmethod
    def of(cls, generators: Iterable[Generator]) -> ErrorSet:
        """The parts that tie these generators, second-order ones included."""
        parts = {g.part.number: g.part for g in generators if g.part is not None and g.is_tied}
        return cls(tuple(parts.values()))

    @property
    def ties_rows(self) -> bool:
        return any(part.ties_rows for part in self.parts)

    @property
    def has_random_parts(self) -> bool:
        return any(part.is_random for part in self.parts)

    def with_part(self, new: ErrorPart) -> ErrorSet:
        return ErrorSet(tuple(new if part.number == new.number else part for part in self.parts))

    def with_count(self, most: int) -> ErrorSet:
        """Every part that has a count gets this one."""
        return ErrorSet(tuple(p if p.most is None else replace(p, most=most) for p in self.parts))

    def part_of(self, key: int) -> ErrorPart | None:
        return next((part for part in self.parts if part.number == key >> KEY_BITS), None)

    def by_part(self, keys: Keys) -> Iterator[tuple[ErrorPart, slice]]:
        for part in self.parts:
            start, stop = np.searchsorted(keys, part.keys([0, 1 << KEY_BITS])).tolist()
            if start < stop:
                yield part, slice(start, stop)

    def is_counted(self, keys: Keys) -> NDArray[np.bool_]:
        counted = np.zeros(len(keys), bool)
        for part, these in self.by_part(keys):
            counted[these] = part.is_counted(keys[these])
        return counted

    def computed_support(self, keys: Keys, sizes: Floats) -> Floats:
        """The greatest Σ size·ε along the last axis, for sizes ≥ 0, in plain floating point."""
        terms = []
        for part, these in self.by_part(keys):
            total, top = part.heaviest(keys[these], sizes[..., these])
            terms += [total[..., None], top]
        return np.asarray(np.concatenate(terms, -1).sum(-1))

    def support(self, keys: Keys, slopes: Ball) -> Ball:
        """At least Σ slope·ε, along the last axis, at every point of the set."""
        computed = self.computed_support(keys, slopes.magnitude().mid)
        return Ball(slopes.numbers.up(computed, len(keys) + 2))

    def feasible(self, keys: Keys, values: Floats, weights: Floats) -> Floats:
        """The values, with those of least weight put to 0 where there are too many."""
        values = values.copy()
        for part, these in self.by_part(keys):
            values[these] *= part.allowed(keys[these], weights[these])
        return values

    def vertex(self, keys: Keys, slopes: Floats) -> Floats:
        """The point at which Σ slope·ε is greatest."""
        return self.feasible(keys, np.where(slopes < 0, -1.0, 1.0), abs(slopes))

    def settled(self, keys: Keys, slopes: Ball) -> tuple[Floats, Floats]:
        """A (middle, half) for each unknown that keeps the maximum, given bounds on its slope."""
        middle, half = np.zeros(len(keys)), np.ones(len(keys))
        for part, these in self.by_part(keys):
            middle[these], half[these] = part.settled(keys[these], slopes[these])
        return middle, half

    def as_stated(self, keys: Keys, values: Floats) -> Floats:
        """A point of a narrowed set, in terms of the errors as they were stated."""
        values = values.copy()
        for part, these in self.by_part(keys):
            middle, half = part.ranges_at(keys[these])
            values[these] = np.clip(middle + half * values[these], -1, 1)
        return values


NO_TIES = ErrorSet()
