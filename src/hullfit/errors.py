"""The exceptions that hullfit raises."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

Rank = Literal["full", "deficient", "undecided"]


class HullfitError(Exception):
    """The base of every error that hullfit raises on purpose."""


class InputError(HullfitError, ValueError):
    """The input is malformed. The message names the place and the remedy."""


class NoEnclosureError(HullfitError):
    """No bound could be proved.

    Attributes:
        rank: ``"deficient"`` if the box is proved to hold a rank-deficient matrix,
            ``"undecided"`` if that was neither proved nor ruled out, and ``"full"`` if every
            matrix has full rank but the chosen method cannot bound the solutions.
        index: the method's nonlinearity index, which must be below 1.
        columns: the names of the columns at fault.
        shrink: a bound exists once every error is divided by this factor. ``None`` where
            smaller errors would not help.
        dependency: for a deficient box, an exact v ≠ 0 with Xv = 0 for some X in the box.
    """

    def __init__(
        self,
        message: str,
        *,
        rank: Rank = "undecided",
        index: float | None = None,
        columns: Sequence[str] = (),
        shrink: float | None = None,
        dependency: Sequence[Fraction] | None = None,
    ) -> None:
        super().__init__(message)
        self.rank = rank
        self.index = index
        self.columns = tuple(columns)
        self.shrink = shrink
        self.dependency = None if dependency is None else tuple(dependency)
