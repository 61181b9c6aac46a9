"""From the parts of a spec to unknowns in the set of errors, for formulas and matrices alike."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sized
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from hullfit.arithmetic.balls.error_parts import ErrorPart, Keys
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.language.parts import Outliers, Random, Shared, Structured

T = TypeVar("T")


class PartUse(NamedTuple):
    """One amount that is added to a variable: a size in each row, times some ε.

    Attributes:
        name: that of the part. Two uses with one name, lag and group have the same ε in every row.
        stated: the part of the spec that gives the size, or None for all its free parts together.
        number: that of the part in the set of errors, or None if each row's ε is its own affair.
        lag, group: a row's unknown is that of the reading so far back, or that of its level.
            In a formula the group is a category with the same lag, so it has the reading's level.
        is_loose: whether it is random and in one row only, so that its worst case is a box.
    """

    name: str
    stated: Structured | None = None
    number: int | None = None
    lag: int = 0
    group: str | None = None
    is_loose: bool = False

    @property
    def fits_a_box(self) -> bool:
        return self.is_loose or (self.stated is None and self.number is None)

    @property
    def is_shared(self) -> bool:
        return isinstance(self.stated, Shared)


class AffineValue(NamedTuple, Generic[T]):
    """A variable is mid + ε·box + Σₖ εₖ·sizes[k], where k is the position of a generator."""

    mid: T
    box: T | None
    sizes: dict[int, T]

    def is_exact(self) -> bool:
        amounts: list[Any] = [self.box, *self.sizes.values()]
        return not any(map(np.any, amounts))


def uses_of(series: str, amounts: Iterable[Structured | None], lag: int) -> list[PartUse]:
    """Those of a variable that is the series `lag` rows back. They have no numbers yet."""
    uses: list[PartUse] = []
    for each in amounts:
        name = series if each is None else f"{series} ({each.text})"
        name += "'" * sum(use.name.rstrip("'") == name for use in uses)
        if isinstance(each, Shared):
            uses.append(PartUse(name, each, None, lag if each.group else 0, each.group))
        else:
            uses.append(PartUse(name, each, None, lag, is_loose=isinstance(each, Random)))
    return uses


def numbered(
    use: PartUse, parts: dict[str, ErrorPart], readings: int, span: int, levels: Mapping[str, Sized]
) -> PartUse:
    """The use with the number of its part, which joins `parts` if it is new.

    The series has so many `readings`, and `span` rows lie from its shortest lag to its longest.
    """
    if use.stated is None and not span:
        return use
    shared = len(levels[use.group]) if use.group else 1
    part = ErrorPart(
        len(parts),
        use.name,
        size=shared if use.is_shared else readings,
        span=None if use.is_shared else span,
        most=use.stated.count if isinstance(use.stated, Outliers) else None,
        is_random=isinstance(use.stated, Random),
    )
    return tied(use, parts.setdefault(use.name, part))


def tied(use: PartUse, part: ErrorPart) -> PartUse:
    return use._replace(number=part.number, is_loose=use.is_loose and not part.span)


def narrowed(
    mid: Any, size: Any, part: ErrorPart, keys: Callable[[], Keys], number: Callable[[Floats], Any]
) -> tuple[Any, Any]:
    """The midpoint and the size of one use, within the ranges that a search has left its part."""
    if not part.ranges and part.most != 0:
        return mid, size
    middle, half = map(number, part.ranges_at(keys()))
    return mid + size * middle, size * half
