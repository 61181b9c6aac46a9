"""What a whole column of times must settle before any of it has a value. Surveys of parts merge."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import combinations
from typing import NamedTuple

from hullfit.arithmetic.time_units import YEAR
from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.tables.options import spell
from hullfit.tables.parsing.times.clock import spelled
from hullfit.tables.parsing.times.runs import Group
from hullfit.tables.parsing.times.spellings import Kind

KINDS = {"date": "a date without a zone", "zoned": "a date with a zone", "duration": "a duration"}
_FIRST = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_CUSTOMS = {
    "compact": "a number that was read as year, month and day",
    "short year": "whose year was taken to lie from 1969 to 2068",
    "hours and minutes": "which was read as hours and minutes. For minutes and seconds, write "
    "0:05:30",
}
_LONGEST_WITH_SHORT_YEARS = 60 * YEAR


class TimeSurvey(NamedTuple):
    """Each text names the first cell of its sort, as in "'1/2/2024' in line 3".

    Attributes:
        misfits: for an order of day, month and year, a cell that is no date in it.
        doubts: for two orders, a cell that they read differently.
        spans: for each order, the earliest and the latest time in seconds.
    """

    kinds: Mapping[Kind, str]
    misfits: Mapping[str, str]
    doubts: Mapping[tuple[str, str], str]
    customs: Mapping[str, str]
    spans: Mapping[str, tuple[Fraction, Fraction]]

    @classmethod
    def of(cls, group: Group, place: Callable[[int], str]) -> TimeSurvey:
        def cell(index: int) -> str:
            return f"{quote(group.text(index))} in {place(int(group.rows[index]))}"

        ticks, first = group.ticks, cell(0)
        differences = {(a, b): ticks[a] != ticks[b] for a, b in combinations(ticks, 2)}
        return cls(
            {group.kind: first},
            {order: cell(int(ok.argmin())) for order, ok in group.is_valid.items() if not ok.all()},
            {pair: cell(int(at.argmax())) for pair, at in differences.items() if at.any()},
            {group.custom: first} if group.custom else {},
            {order: (group.seconds(t.min()), group.seconds(t.max())) for order, t in ticks.items()},
        )

    def merged(self, other: TimeSurvey) -> TimeSurvey:
        spans = dict(self.spans)
        for order, (first, last) in other.spans.items():
            earliest, latest = spans.get(order, (first, last))
            spans[order] = min(first, earliest), max(last, latest)
        return TimeSurvey(
            {**self.kinds, **other.kinds, **self.kinds},
            {**other.misfits, **self.misfits},
            {**other.doubts, **self.doubts},
            {**other.customs, **self.customs},
            spans,
        )

    def settled(self, subject: str, orders: Sequence[str]) -> tuple[str, ...]:
        """The `orders` that fit every cell. Refuses a column that they read differently."""
        fault = partial(_fault, subject)
        if len(self.kinds) > 1:
            first, second, *_ = (f"{KINDS[kind]}, {cell}" for kind, cell in self.kinds.items())
            raise fault(f"{first}, but also {second}. Write them all in one way.")
        fitting = tuple(order for order in orders if order not in self.misfits)
        if not fitting:
            raise fault(self._misfit(orders))
        for a, b in combinations(fitting, 2):
            if (a, b) in self.doubts:
                raise fault(ambiguity(self.doubts[a, b], a, b))
        earliest, latest = self.spans.get(fitting[0], (0, 0))
        if "short year" in self.customs and latest - earliest > _LONGEST_WITH_SHORT_YEARS:
            raise fault(
                f"{self.customs['short year']}, and its dates would run from "
                f"{spelled(Fraction(earliest), 'date')} to {spelled(Fraction(latest), 'date')}. "
                "Write the years with four digits."
            )
        return fitting

    def notes(self, subject: str) -> list[str]:
        return [f"{subject} has {cell}, {_CUSTOMS[name]}." for name, cell in self.customs.items()]

    def _misfit(self, orders: Sequence[str]) -> str:
        cell = self.misfits[orders[0]]
        if "duration" in self.kinds:
            return f"{cell}, which is no time on a clock. Write a duration in full, like 0:25:30."
        if len(orders) == 1:
            return (
                f"{cell}, which is no date or time when read {_FIRST[orders[0]]}, as was stated "
                "or as the fitted table is. Correct it, or write it like 2024-03-01."
            )
        if (other := self.misfits[orders[1]]) == cell:
            return f"{cell}, which is no date or time in the calendar. Correct it."
        return (
            f"{cell}, which is no date when read {_FIRST[orders[0]]}, and {other}, which is none "
            f"when read {_FIRST[orders[1]]}. Correct the one that is wrong."
        )


EMPTY = TimeSurvey({}, {}, {}, {}, {})


def ambiguity(cell: str, first: str, second: str) -> str:
    return (
        f"{cell}, which may be written {_FIRST[first]} or {_FIRST[second]}, and no other cell "
        f"settles that. Give the order: {spell('date_order', first)}, or "
        f"{spell('date_order', second)}; or write the dates like 2024-03-01."
    )


def _fault(subject: str, found: str) -> InputError:
    return InputError(f"{subject} has {found}")
