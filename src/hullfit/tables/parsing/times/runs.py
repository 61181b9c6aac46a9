"""From a run of cells to whole numbers of ticks. All the cells of one shape are read at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.time_units import DAY, YEAR
from hullfit.tables.columns.selection import Positions
from hullfit.tables.parsing.cells import (
    Annotated,
    CellError,
    Cells,
    Coded,
    Integers,
    Run,
    Unreadable,
    show,
    tidy,
)
from hullfit.tables.parsing.convention import Convention
from hullfit.tables.parsing.times.spellings import DigitGroup, Kind, Spelling, spelling_of

_LONGEST_CELL = 400
_LONGEST_SECONDS = 10**40
_FIRST_SHORT_YEAR = 1969
_COMPACT_YEARS = range(1600, 2300)

Ticks = NDArray[Any]
"""Whole numbers: int64 where no step can overflow, and else Python's."""
Texts = NDArray[np.bytes_]


class Group(NamedTuple):
    """Some rows of a run, in ticks of 10^−places seconds. Dates count from 1970, in UTC if zoned.

    Attributes:
        ticks, is_valid: under each order of day, month and year. `ticks` leave out `moved`.
        text: the cell at an index among these rows.
        custom: the name of any custom that the reading relies on.
    """

    rows: Positions
    kind: Kind
    places: int
    ticks: Mapping[str, Ticks]
    is_valid: Mapping[str, NDArray[np.bool_]]
    text: Callable[[int], str]
    moved: Ticks | int = 0
    custom: str = ""

    def seconds(self, ticks: Any) -> Fraction:
        return Fraction(int(ticks), 10**self.places)


def texts_of(cells: Run) -> Texts:
    """Whole numbers are spelled out, since they may be dates such as 20240301."""
    if isinstance(cells, Unreadable):
        raise CellError(*cells)
    if isinstance(cells, Annotated):
        return texts_of(cells.values)
    if isinstance(cells, Coded):
        return np.asarray(texts_of(Cells.from_texts([*cells.labels, ""]))[cells.codes])
    if isinstance(cells, Integers):
        return np.where(cells.missing, b"", cells.values.astype(np.bytes_))
    if not isinstance(cells, Cells):
        spelled = ["" if value != value else repr(value) for value in cells.tolist()]
        cells = Cells.from_texts([text.removesuffix(".0") for text in spelled])
    lengths = cells.ends - cells.starts
    width = int(lengths.max(initial=1))
    if width > _LONGEST_CELL:
        raise _unreadable(cells.text(row := int(lengths.argmax())), row)
    padded = np.frombuffer(cells.buffer + bytes(width), np.uint8)
    letters = np.lib.stride_tricks.sliding_window_view(padded, width)[cells.starts]
    letters[np.arange(width) >= lengths[:, None]] = 0
    return letters.view(f"S{width}")[:, 0]


def groups_of(texts: Texts, orders: Sequence[str], convention: Convention) -> Iterator[Group]:
    """A row in no group is missing. A fault has its row within the run."""
    letters = np.ascontiguousarray(texts).view(np.uint8).reshape(len(texts), texts.itemsize)
    is_digit = letters - np.uint8(ord("0")) < 10
    shapes = np.where(is_digit, np.uint8(ord("0")), letters).view(texts.dtype)[:, 0]
    markers = convention.options.missing_markers
    if markers:
        shapes[np.isin(np.char.strip(texts), [marker.encode() for marker in markers])] = b""
    for rows in _alike(shapes):
        shape = _decoded(shapes[rows[0]])
        if not shape or (not markers and (shape == "NaT" or convention.is_missing_number(shape))):
            continue
        spelling = spelling_of(shape)
        if spelling is None or _reach(spelling) > _LONGEST_SECONDS:
            raise _unreadable(_decoded(texts[rows[0]]), int(rows[0]))
        digits = letters[rows][:, is_digit[rows[0]]] - np.uint8(ord("0"))
        yield _Reading(spelling, digits, shape.isdigit()).group(rows, texts, orders)


def _alike(shapes: Texts) -> list[Positions]:
    """The rows of each shape, in order of appearance."""
    if np.all(shapes == shapes[:1]):
        return [np.arange(len(shapes))] if len(shapes) else []
    order = np.argsort(shapes, kind="stable")
    cuts = np.flatnonzero(shapes[order[1:]] != shapes[order[:-1]]) + 1
    return sorted(np.split(order, cuts), key=lambda rows: rows[0])


def _reach(spelling: Spelling) -> Fraction | int:
    """More seconds than any cell of this spelling stands for."""
    terms = spelling.terms + spelling.moved
    return 10**4 * YEAR + sum(10 ** (part.stop - part.start) * abs(size) for part, size in terms)


def _decoded(text: bytes) -> str:
    return tidy(text.decode("utf-8", "surrogateescape"))


def _unreadable(text: str, row: int) -> CellError:
    if text.strip("-+0123456789.,eE"):
        return CellError(
            f"has {show(text)} in {{0}}, which is no date or duration in a known spelling. Write "
            "it like 2024-03-01, 2024-03-01T14:30:00+01:00, 1:30:00 or 3 days 04:00:00.",
            row,
        )
    return CellError(
        f"has the plain number {show(text)} in {{0}}, where a date or a duration is needed. If it "
        "counts years, days or seconds already, use the column as it is.",
        row,
    )


class _Reading:
    def __init__(self, spelling: Spelling, digits: NDArray[np.uint8], is_number: bool) -> None:
        self._spelling, self._digits, self._is_number = spelling, digits, is_number
        self._fields = {name: self._number(part) for name, part in spelling.fields.items()}
        terms, self._places = spelling.terms + spelling.moved, 0
        while any(10**self._places % size.denominator for _, size in terms):
            self._places += 1
        self._type = np.int64 if _reach(spelling) * 10**self._places < 2**62 else object
        year = spelling.fields.get("year")
        self._has_short_year = year is not None and year.stop - year.start == 2

    def group(self, rows: Positions, texts: Texts, orders: Sequence[str]) -> Group:
        spelling, second = self._spelling, 10**self._places
        time = self._total(spelling.terms) + spelling.constant * second
        if spelling.has_halves:
            time -= (self._fields["hour"] == 12).astype(self._type) * (DAY // 2 * second)
        is_on_the_clock, ticks, is_valid = self._is_on_the_clock(), {}, {}
        for order in orders if "first" in self._fields else orders[:1]:
            days, exists = self._days(order, is_stated=len(orders) == 1)
            ticks[order] = time + days.astype(self._type) * (DAY * second)
            is_valid[order] = exists & is_on_the_clock
        return Group(
            rows,
            spelling.kind,
            self._places,
            dict.fromkeys(orders, ticks[orders[0]]) | ticks,
            dict.fromkeys(orders, is_valid[orders[0]]) | is_valid,
            lambda index: _decoded(texts[rows[index]]),
            self._total(spelling.moved) if spelling.moved else 0,
            self._custom(),
        )

    def _custom(self) -> str:
        if self._spelling.kind == "duration":
            is_short = "hour" in self._fields and "second" not in self._fields
            return "hours and minutes" if is_short and not self._spelling.has_halves else ""
        return "compact" if self._is_number else "short year" if self._has_short_year else ""

    def _number(self, part: slice) -> Ticks:
        length = part.stop - part.start
        kind = np.int64 if length <= 18 else object
        powers = np.array([10**k for k in reversed(range(length))], kind)
        return np.asarray(self._digits[:, part].astype(kind) @ powers)

    def _total(self, terms: Iterable[DigitGroup]) -> Ticks:
        total = np.zeros(len(self._digits), self._type)
        for part, size in terms:
            total += self._number(part).astype(self._type) * int(size * 10**self._places)
        return total

    def _is_on_the_clock(self) -> NDArray[np.bool_]:
        fields = self._fields
        hour, minute, second = (fields.get(name, 0) for name in ("hour", "minute", "second"))
        is_valid = np.ones(len(self._digits), bool) & (minute < 60) & (second < 60)
        is_valid &= (fields.get("zone_hour", 0) < 24) & (fields.get("zone_minute", 0) < 60)
        if self._spelling.has_halves:
            return is_valid & (hour >= 1) & (hour <= 12)
        return is_valid & ((hour < 24) | ((hour == 24) & (minute + second == 0)))

    def _days(self, order: str, is_stated: bool) -> tuple[Ticks, NDArray[np.bool_]]:
        """Since 1970, and whether each date is in the calendar."""
        fields, exists = self._fields, np.ones(len(self._digits), bool)
        if "year" not in fields:
            return np.zeros(len(exists), np.int64), exists
        year, day = (
            fields["year"],
            fields.get("first", fields.get("day", np.ones_like(exists, int))),
        )
        month = self._spelling.month or fields.get("middle", fields.get("month"))
        if month is None:
            month = 3 * fields["quarter"] - 2
        if order == "mdy" and "middle" in fields:
            month, day = day, month
        elif order == "ymd" and "first" in fields:
            # 15-Mar-24 has its day first, unless the user says otherwise.
            exists &= self._has_short_year and (is_stated or "middle" in fields)
            exists &= self._spelling.fields["first"] == slice(0, 2)
            year, day = day, year
        if self._has_short_year:
            year = (year - _FIRST_SHORT_YEAR) % 100 + _FIRST_SHORT_YEAR
        if self._is_number:
            exists &= (year >= _COMPACT_YEARS.start) & (year < _COMPACT_YEARS.stop)
        months = (12 * (year - 1970) + month - 1).astype("M8[M]")
        start, end = (first.astype("M8[D]").astype(np.int64) for first in (months, months + 1))
        exists &= (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)
        return start + day - 1, exists
