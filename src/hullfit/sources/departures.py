"""One offset, gain or outlier of a witness, in the user's terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any, Protocol, TypedDict, runtime_checkable

from hullfit.arithmetic.balls.error_parts import Keys
from hullfit.arithmetic.rounding.decimals import exact_text
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.language.parts import Gain, Listed, Offset, Outliers, RadiusColumn

Unknowns = Callable[[Keys], Floats]
"""Gives the value that each of these unknowns has in a witness."""

_KINDS = {Offset: "An offset", Gain: "A gain error", Outliers: "An outlier"}


class Departure(TypedDict):
    """`Bounds.witness_errors` explains the fields."""

    variable: str
    part: str
    row: int | None
    place: str | None
    level: Any
    amount: Fraction
    words: str


@runtime_checkable
class NamesDepartures(Protocol):
    """A source whose errors may have offsets, gains or outliers."""

    def departures(self, unknowns: Unknowns) -> list[Departure]:
        """What they come to, part by part."""


def in_order(blocks: Iterable[Mapping[int, Departure]]) -> list[Departure]:
    """Each once, given those of each block by the key of their unknown."""
    found = {key: each for block in blocks for key, each in block.items()}
    return [found[key] for key in sorted(found)]


def departure(
    variable: str,
    part: Listed,
    amount: Fraction,
    unit: str = "",
    *,
    row: int | None = None,
    place: str | None = None,
    level: Any = None,
) -> Departure:
    shown, where = amount, ""
    if isinstance(part, Outliers):
        where = f" at {place}"
    elif part.group:
        where = f" where {part.group} is {level}"
    if isinstance(part, Gain):
        shown, unit = 100 * amount, "%"
    elif isinstance(part, Offset) and isinstance(part.size, RadiusColumn):
        unit = f" times {part.size.column}"
    adds = f"{_KINDS[type(part)]} adds {'+' * (amount > 0)}{exact_text(shown)}{unit}"
    return Departure(
        variable=variable,
        part=part.text,
        row=row,
        place=place,
        level=level,
        amount=amount,
        words=f"{adds} to {variable}{where}",
    )
