"""How the methods tell that a source absorbs categories, and how they get plain rows instead."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol, TypeVar, cast

from hullfit.arithmetic.balls.ball import Ball
from hullfit.sources.protocols import RowSource

if TYPE_CHECKING:
    from hullfit.sources.absorbed.categories import Absorbed

S = TypeVar("S", bound=RowSource)


class AbsorbingSource(RowSource, Protocol):
    """Its problem is least squares on the rows *after the projection* M that removes the dummies.

    The centres are demeaned, but the errors are not. So a plain sum over its rows is the Gram
    matrix of no table but the middle one.
    """

    @property
    def absorbed(self) -> Absorbed: ...

    @property
    def leak(self) -> Ball:
        """For each column, at least the length of what M takes from its centres."""

    @property
    def prec(self) -> int | None:
        """The precision that was asked for. Only the rows `with_dummies` have it."""

    @property
    def has_dummies(self) -> bool:
        """Whether there are few enough levels for `with_dummies`."""

    def with_dummies(self, purpose: str) -> RowSource:
        """The same problem in plain rows. Refuses, for this purpose, if they are too wide."""


def absorbed_in(source: RowSource) -> Absorbed | None:
    return getattr(source, "absorbed", None)


def in_full(source: S, purpose: str = "This question") -> S:
    """Plain rows. Any dummies stand between the reported columns and the response."""
    if absorbed_in(source) is None:
        return source
    return cast(S, cast(AbsorbingSource, source).with_dummies(purpose))


def coefficients_in(source: RowSource) -> int:
    """How many are fitted, the absorbed ones included."""
    absorbed = absorbed_in(source)
    return len(source.names) - 1 + (absorbed.rank if absorbed else 0)


def reported(source: RowSource) -> int:
    """How many of the first columns have coefficients that the user asked for."""
    return len(source.names) - 1 - int(getattr(source, "unreported", 0))
