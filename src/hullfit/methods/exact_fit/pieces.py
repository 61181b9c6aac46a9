"""A part of the search space, and the variables that its linear programme has."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import ErrorPart, Keys
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.sources.error_set import ErrorSet

FORM = -1
"""In place of a row's position in the pool: the form that is being bounded."""

_MOST_VARIABLES = 500


class Link(NamedTuple):
    """A part whose unknowns θ are variables: each has θ·x and θ, or if `is_linear` only θ·x[-1]."""

    part: ErrorPart
    first: int
    each: int

    @property
    def is_linear(self) -> bool:
        return self.each == 1

    @property
    def keys(self) -> Keys:
        return self.part.keys(np.arange(self.part.size))

    def variables(self, keys: Keys) -> NDArray[np.intp]:
        """(keys, each). The last of each is θ."""
        firsts = self.first + (keys - self.part.keys(0)) * self.each
        return np.asarray(firsts[:, None] + np.arange(self.each))


@dataclass(frozen=True)
class Variables:
    """First x, then the `links` by the number of their part, and last the constant 1."""

    count: int
    links: dict[int, Link]

    @classmethod
    def of(cls, errors: ErrorSet, rows: Rows) -> Variables:
        """Unknowns that find no room are taken as free in each row."""
        count, links = rows.width, {}
        for part in sorted(errors.parts, key=lambda part: part.size):
            moved = {
                column
                for each in rows.generators
                if each.part is not None and each.part.number == part.number
                for column in each.columns
            }
            each = 1 if moved <= {rows.width - 1} else rows.width + 1
            is_shared = part.ties_rows and part.most is None
            if is_shared and count - rows.width + part.size * each <= _MOST_VARIABLES:
                links[part.number] = Link(part, count, each)
                count += part.size * each
        return cls(count + 1, links)

    def unknowns(self, point: Floats) -> tuple[Keys, Floats]:
        """The rising keys of the linked unknowns, and their values at a point."""
        links = [self.links[number] for number in sorted(self.links)]
        keys = [np.zeros(0, np.int64), *(link.keys for link in links)]
        values = [np.zeros(0), *(point[link.variables(link.keys)[:, -1]] for link in links)]
        return np.concatenate(keys), np.concatenate(values)


class SignCut(NamedTuple):
    """In this row, generator·x − level has this sign. `direction` is that generator."""

    row: int
    generator: int
    sign: int
    level: float
    direction: Ball


@dataclass(frozen=True, eq=False)
class Piece:
    """The exact fits whose x and β lie within these ends, and that obey the `errors` and `cuts`."""

    x: Floats  # (2, width)
    beta: Floats  # (2, width)
    errors: ErrorSet
    cuts: tuple[SignCut, ...] = ()

    def within(self, x: Floats, axes: Ball, beta: Floats | None = None) -> Piece:
        """Cut to these further ends."""
        x = _common(self.x, x)
        image = axes @ Ball.between(*x)
        ends = _common(self.beta, np.array([image.lower(), image.upper()]))
        return replace(self, x=x, beta=ends if beta is None else _common(ends, beta))

    def orthants(self, column: int) -> list[Piece]:
        below, above = self.beta.copy(), self.beta.copy()
        below[1, column] = above[0, column] = 0
        return [replace(self, beta=below), replace(self, beta=above)]

    def sides(self, row: int, generator: int, level: float, direction: Ball) -> list[Piece]:
        cuts = (SignCut(row, generator, sign, level, direction) for sign in (-1, 1))
        return [replace(self, cuts=(*self.cuts, cut)) for cut in cuts]

    def halves(self, key: int) -> list[Piece]:
        """A counted unknown is exempt or 0. Any other has its range halved."""
        part = self.errors.part_of(key)
        if part is None or not part.can_split(key):
            return []
        return [replace(self, errors=self.errors.with_part(each)) for each in part.split(key, 0)]

    @property
    def exempt(self) -> list[int]:
        return [key for part in self.errors.parts for key in part.exempt]


def _common(first: Floats, second: Floats) -> Floats:
    return np.array([np.fmax(first[0], second[0]), np.fmin(first[1], second[1])])
