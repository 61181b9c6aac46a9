"""What the random errors do to a block of rows: steps that are linear in them, and a rest."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import NumberSystem
from hullfit.language.parts import Amount, Figures, Part, Random, Signed, Spec, Structured
from hullfit.sources.protocols import Block, RowSource


class Step(NamedTuple):
    """One use of a random part, which adds ε·h to some columns of each row.

    Each row has another of the part's unknowns ε. h is the row's derivative, at any of the tables
    that the errors allow, times a size that no repetition of the measurement could exceed.
    """

    part: int
    columns: tuple[int, ...]
    values: Ball  # holds h: (len(columns), rows), or one h for all the rows


class Scatter(NamedTuple):
    """`rests` bounds, for each nonlinear column, what the steps leave out in each row."""

    rows: int
    steps: list[Step]
    rests: dict[int, Ball]


class SteadyBlock(Block, Protocol):
    def scatter(self) -> Scatter:
        """What the errors that were left out of these rows do to them."""


@runtime_checkable
class Separable(Protocol):
    """A source that can tell its random errors from the others."""

    def steady(self) -> RowSource | None:
        """The rows without their random errors, as `SteadyBlock`s. None if none can be left out."""


def random_sizes(
    spec: Spec, size_of: Callable[[Random], Ball], scale: Fraction, numbers: NumberSystem
) -> list[Ball]:
    """For each random part, at least the greatest size that any repetition could give it."""
    parts = [part for part in spec.structured if isinstance(part, Random)]
    share = sum((_share(part.size) for part in parts), Fraction(0)) * scale
    # An instrument that reads too high by a factor stretches its noise too.
    factors = [_share(part) for part in spec.parts if not isinstance(part, Random)]
    room = 1 - sum(factors) * max(scale, Fraction(1))
    if share and room > 0:
        share, scale = share / room, scale / room
    if share >= 1 or (share and room <= 0):
        return [Ball(0.0, np.inf, numbers)] * len(parts)

    def greatest(part: Random) -> Ball:
        if not (own := _share(part.size)):
            return size_of(part)
        size = size_of(Random("", Amount("", own * (1 + share) / (1 - share), True)))
        for other in (other for other in parts if not _share(other.size)):
            size = size + size_of(other) * Ball.of(2 * own * scale / (1 - share), numbers)
        if isinstance(part.size, Figures):
            # The share of the next power of ten is ten times the stated size.
            stated = size_of(part)
            is_kept = size.upper() < (stated * 10).lower()
            return Ball(np.where(is_kept, stated.upper(), size.upper()), None, numbers)
        return size

    return list(map(greatest, parts))


def _share(part: Part) -> Fraction:
    """The greatest ratio of an amount to the value, if it grows with the value. Otherwise 0."""
    size = part.size if isinstance(part, Structured) else part
    if isinstance(size, Signed):
        return max(abs(_share(size.low)), abs(_share(size.high)))
    if isinstance(size, Figures):
        return Fraction(5, 10**size.count)
    return size.value if isinstance(size, Amount) and size.is_relative else Fraction(0)
