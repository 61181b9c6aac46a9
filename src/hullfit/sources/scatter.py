"""What the random errors do to a block of rows: steps that are linear in them, and a rest."""

from __future__ import annotations

from typing import NamedTuple, Protocol, runtime_checkable

from hullfit.arithmetic.balls.ball import Ball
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
