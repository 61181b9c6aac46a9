"""The parts of an error spec. The true value is the table's value v plus an amount from each.

A *free* part may take another amount in every row. A *structured* part ties the rows together.
Each record's `text` is its spelling in a spec.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias


@dataclass(frozen=True)
class Amount:
    """A number; with `is_relative` that multiple of v; with `is_time` so many seconds."""

    text: str
    value: Fraction
    is_relative: bool = False
    is_time: bool = False


@dataclass(frozen=True)
class Digits:
    """Half of the last printed digit, which is worth 10^`exponent` once a column has settled it.

    If `own` is not None, a cell like 1.52E+02 has its own last digit. It holds their exponents.
    """

    text: str = "digits"
    spares_whole_numbers: bool = False
    exponent: int | None = None
    own: frozenset[int] | None = None

    @property
    def exponents(self) -> set[int]:
        """Those of all the rows."""
        return {*(self.own or ()), *([] if self.exponent is None else [self.exponent])} or {0}


@dataclass(frozen=True)
class Figures:
    """Half a unit in the last of `count` significant figures."""

    text: str
    count: int


@dataclass(frozen=True)
class RadiusColumn:
    text: str
    column: str


class RadiusArray(RadiusColumn):
    """Radii that came beside one table, to which they were added as a column."""


Size: TypeAlias = Amount | Digits | Figures | RadiusColumn
"""A radius for each row. As a part, it allows any amount up to that size, of either sign."""


@dataclass(frozen=True)
class Signed:
    """Any amount between `low` and `high`."""

    text: str
    low: Amount
    high: Amount


@dataclass(frozen=True)
class Between:
    """Two columns hold the ends of a range, which takes the place of v."""

    text: str
    low: str
    high: str


@dataclass(frozen=True)
class Brackets:
    """Cells are ranges, whose open ends `low` and `high` close. Plain numbers have `digits`."""

    text: str
    low: Amount | None = None
    high: Amount | None = None
    digits: Digits = Digits()


@dataclass(frozen=True)
class Offset:
    """ε·size, with one |ε| ≤ 1 for all the rows, or for each level of the column `group`."""

    text: str
    size: Size
    group: str | None = None


@dataclass(frozen=True)
class Gain:
    """Like `Offset`, but the size is a multiple of v and has its sign."""

    text: str
    size: Amount
    group: str | None = None


@dataclass(frozen=True)
class Outliers:
    """Any amount up to `size` in at most `count` rows, and nothing in the others."""

    text: str
    size: Size
    count: int


@dataclass(frozen=True)
class Random:
    """Amounts up to `size` that have mean zero, and are independent of all other errors."""

    text: str
    size: Size


Shared: TypeAlias = Offset | Gain
"""One unknown for all the rows, or for each level of a `group`. Other parts have one a row."""
Listed: TypeAlias = Shared | Outliers
"""The parts whose amounts a witness lists."""
Structured: TypeAlias = Listed | Random
Part: TypeAlias = Size | Signed | Between | Brackets | Structured


@dataclass(frozen=True)
class Spec:
    """A sum of parts. Those of size zero are in `text` alone."""

    text: str
    parts: tuple[Part, ...] = ()

    @property
    def free(self) -> tuple[Part, ...]:
        return tuple(part for part in self.parts if not isinstance(part, Structured))

    @property
    def structured(self) -> tuple[Structured, ...]:
        return tuple(part for part in self.parts if isinstance(part, Structured))

    @property
    def ranges(self) -> Between | Brackets | None:
        """The part that gives each row a range instead of one value."""
        return next((part for part in self.parts if isinstance(part, Between | Brackets)), None)

    @property
    def reads_digits(self) -> bool:
        return any(isinstance(size_of(part), Digits | Brackets) for part in self.parts)

    @property
    def groups(self) -> tuple[str, ...]:
        """The columns whose levels each have their own offset or gain."""
        shared = (part for part in self.parts if isinstance(part, Shared))
        return tuple(dict.fromkeys(part.group for part in shared if part.group))


def size_of(part: Part) -> Part:
    """The size of a structured part. A free part stands for itself."""
    return part.size if isinstance(part, Structured) else part


def is_factor(part: Part) -> bool:
    """Whether its amount depends on v itself, and not just on how large v can be."""
    if isinstance(part, Signed):
        return part.low.is_relative or part.high.is_relative
    return isinstance(part, Gain)
