"""What must be the same in every partition of a table. Each finds its own, and they merge.

To add a fact, give it a field, find it in `of`, and say in `merged` how two of them combine.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

from hullfit.language.parts import Spec
from hullfit.tables import NumberColumn

T = TypeVar("T")


class ColumnFacts(NamedTuple):
    """Of one variable. Only `own_intervals` leaves out the rows that are dropped.

    Attributes:
        finest_exponent: of the finest printed digit. None if there is none, or none is needed.
        own_digits: the last digits of cells like 1.52E+02, which `finest_exponent` leaves out.
        is_binary: whether the column holds only 0 and 1.
        own_intervals: how many cells carry an interval of their own.
        open_sides: those on which a bracket is open.
        beyond: for each side, the message on the first cell past the limit of the brackets.
    """

    finest_exponent: int | None
    is_binary: bool
    own_intervals: int
    own_digits: frozenset[int] = frozenset()
    open_sides: frozenset[str] = frozenset()
    beyond: Mapping[str, str] = {}

    @classmethod
    def of(cls, whole: NumberColumn, kept: NumberColumn, filled: int, spec: Spec) -> ColumnFacts:
        """`whole` has all the partition's rows, `filled` of them with a value."""
        has_digits = spec.reads_digits and len(whole.intervals.positions) < filled
        has_digits &= whole.has_fixed_digits or bool(whole.own_digits)  # Brackets have none.
        return cls(
            whole.finest_exponent if has_digits and whole.has_fixed_digits else None,
            whole.is_binary or not filled,
            len(kept.intervals.positions),
            whole.own_digits,
        )

    def merged(self, other: ColumnFacts) -> ColumnFacts:
        exponents = {self.finest_exponent, other.finest_exponent}
        return ColumnFacts(
            min((exponent for exponent in exponents if exponent is not None), default=None),
            self.is_binary and other.is_binary,
            self.own_intervals + other.own_intervals,
            self.own_digits | other.own_digits,
            self.open_sides | other.open_sides,
            {**other.beyond, **self.beyond},
        )


class Facts(NamedTuple):
    """Of some partitions in a row.

    Attributes:
        complete: how many rows lack no value that is used.
        gaps: how many values each column lacks, if it lacks any.
        counts: for each category, how many complete rows have each label, in the levels' order.
        notes: what was assumed in reading.
    """

    rows: int
    complete: int
    gaps: Mapping[str, int]
    columns: Mapping[str, ColumnFacts]
    counts: Mapping[str, Mapping[str, int]]
    notes: tuple[str, ...]

    def merged(self, other: Facts) -> Facts:
        return Facts(
            self.rows + other.rows,
            self.complete + other.complete,
            _added(self.gaps, other.gaps),
            _by_name(ColumnFacts.merged, self.columns, other.columns),
            _by_name(_added, self.counts, other.counts),
            tuple(dict.fromkeys(self.notes + other.notes)),
        )


def _added(first: Mapping[str, int], second: Mapping[str, int]) -> Mapping[str, int]:
    return {name: first.get(name, 0) + second.get(name, 0) for name in {**first, **second}}


def _by_name(
    merge: Callable[[T, T], T], first: Mapping[str, T], second: Mapping[str, T]
) -> dict[str, T]:
    return {name: merge(first[name], second[name]) for name in first}
