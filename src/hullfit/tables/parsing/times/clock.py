"""What a column of times is counted from, and in which unit. It also writes such times back."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.rounding.decimals import exact_text
from hullfit.arithmetic.time_units import UNIT_NAMES, YEAR
from hullfit.display.wording import listing
from hullfit.tables.parsing.times.spellings import Kind
from hullfit.tables.parsing.times.typed import CALENDAR


class Clock(NamedTuple):
    """A cell's number is (its time − origin) / unit.

    Attributes:
        origins: in seconds, each by its text in the formula. Dates count from 1970.
        units: all that the formula counts in, in seconds, the finest first.
        orders: those of day, month and year that fit the column. They all read it alike.
        starts_with_table: whether a refit of these rows would take their first date as its origin.
    """

    kind: Kind
    origins: Mapping[str | None, Fraction]
    units: tuple[int, ...]
    orders: tuple[str, ...]
    starts_with_table: bool = False

    @property
    def origin(self) -> Fraction:
        return self.origins[None if None in self.origins else next(iter(self.origins))]

    @property
    def unit(self) -> int:
        return self.units[0]

    def counting(self, units: Iterable[int], origins: Iterable[Fraction]) -> str:
        """In words, such as "days since 2024-03-01"."""
        names = (UNIT_NAMES[unit] + " of 365.25 days" * (unit == YEAR) for unit in units)
        is_duration = self.kind == "duration"
        starts = ("0:00:00" if is_duration and not t else spelled(t, self.kind) for t in origins)
        return f"{listing(names)} since {listing(dict.fromkeys(starts))}"

    def cells(self, numbers: NDArray[Any]) -> NDArray[np.object_]:
        """Exact texts for these fractions, which give the same numbers when they are fitted.

        A date is written as the origin plus a duration where it would otherwise move the origin.
        """
        limit = max(numbers.min(), 0) if self.starts_with_table and len(numbers) else None
        texts = []
        for number in numbers:
            elapsed = number * self.unit
            time = self.origin + elapsed
            is_first = limit is not None and number <= limit
            is_plain = self.kind == "duration" or (not is_first and time // 1 in CALENDAR)
            moved = f" + {spelled(elapsed, 'duration')}" if elapsed and not is_plain else ""
            texts.append(spelled(time if is_plain else self.origin, self.kind) + moved)
        return np.array(texts, object)


def spelled(seconds: Fraction, kind: Kind) -> str:
    """In ISO 8601, with every digit."""
    if kind == "duration":
        return f"PT{exact_text(seconds)}S"
    whole, fraction = divmod(seconds, 1)
    text = (datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=whole)).isoformat()
    if fraction:
        digits = exact_text(fraction)
        text += digits[1:] if digits.startswith("0.") else f" and {digits} s"
    return text + "Z" if kind == "zoned" else text.removesuffix("T00:00:00")
