"""What the random errors do to a block of rows: steps that are linear in them, and a rest."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, reduce
from operator import add
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import NumberSystem
from hullfit.language.parts import Amount, Figures, Random, Size, Spec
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
) -> list[tuple[Ball, Ball]]:
    """For each random part: its size here, and the greatest that any repetition could give it."""
    parts = [part for part in spec.structured if isinstance(part, Random)]
    sizes = [size_of(part) for part in parts]
    shares = [_share(part.size) * scale for part in parts]
    if not (share := sum(shares)):
        return [(size, size) for size in sizes]
    if share >= 1:
        return [(size, Ball(0.0, np.inf, numbers)) for size in sizes]

    growth, pairs = _ball((1 + share) / (1 - share), numbers), []
    fixed = [size for size, own in zip(sizes, shares, strict=True) if not own]
    for part, size, own in zip(parts, sizes, shares, strict=True):
        greatest = size
        if isinstance(part.size, Figures):
            greatest = size_of(Random("", Amount("", _share(part.size), True)))
        if own:
            extras = (each * _ball(2 * own / (1 - share), numbers) for each in fixed)
            greatest = reduce(add, extras, greatest * growth)
        if isinstance(part.size, Figures):
            # The share of the next power of ten is ten times the size.
            is_kept = greatest.upper() < (size * 10).lower()
            greatest = Ball(np.where(is_kept, size.upper(), greatest.upper()), None, numbers)
        pairs.append((size, greatest))
    return pairs


_ball = lru_cache(maxsize=256)(Ball.of)


def _share(size: Size) -> Fraction:
    """The greatest ratio of a size to the value, if the size grows with the value. Otherwise 0."""
    if isinstance(size, Figures):
        return Fraction(5, 10**size.count)
    return size.value if isinstance(size, Amount) and size.is_relative else Fraction(0)
