"""The options that settle what a file leaves ambiguous."""

from __future__ import annotations

import codecs
import re
import shlex
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Integral

from hullfit.errors import InputError

DATE_ORDERS = ("dmy", "mdy", "ymd")
_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]{1,3})?")
_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}
_THOUSANDS_WORDS = {"space": " ", "none": "", "’": "'", "\xa0": " ", "\u202f": " "}


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. ``None`` means: detect it.

    Attributes:
        encoding: the name of a Python codec, such as ``"cp1251"``.
        delimiter: one character, ``"tab"``, or ``"space"`` for runs of spaces and tabs.
        decimal: the decimal mark, ``"."`` or ``","``.
        thousands: the mark that groups digits: ``","``, ``"."``, ``"'"``, ``"space"``, ``"none"``.
        header_row: the line or sheet row that holds the names, from 1. With 0 there is no
            header, and the columns are called x1, x2 and so on.
        sheet: the name of a workbook's sheet, or its number from 1.
        skip_footer: how many lines at the end, not counting empty ones, are no part of the table.
        comment: the text that starts a comment line, or ``"none"``.
        missing_values: the texts, separated by commas, that mark a missing value in place of the
            usual ones. An empty cell is always missing.
        date_order: of day, month and year in dates like 01/03/24: ``"dmy"``, ``"mdy"``, ``"ymd"``.
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    header_row: int | None = None
    sheet: str | int | None = None
    skip_footer: int | None = None
    comment: str | None = None
    missing_values: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        for field, words in (("delimiter", _DELIMITER_WORDS), ("thousands", _THOUSANDS_WORDS)):
            value = getattr(self, field)
            if isinstance(value, str):
                object.__setattr__(self, field, words.get(value, value))
        if self.encoding is not None and not _is_text_codec(self.encoding):
            self._refuse("encoding", "the name of a text encoding", "cp1252")
        if self.delimiter is not None and not _is_delimiter(self.delimiter):
            self._refuse("delimiter", "one ASCII punctuation mark, 'tab' or 'space'", ";")
        if self.decimal not in (None, ".", ","):
            self._refuse("decimal", "a point or a comma", ",")
        if self.thousands not in (None, ",", ".", "'", " ", ""):
            self._refuse("thousands", "a comma, a point, an apostrophe, 'space' or 'none'", ",")
        if self.decimal is not None and self.decimal == self.thousands:
            self._refuse("thousands", "different from the decimal mark", "none")
        if self.date_order not in (None, *DATE_ORDERS):
            self._refuse("date_order", "'dmy', 'mdy' or 'ymd'", "dmy")
        for field in ("header_row", "skip_footer"):
            count = getattr(self, field)
            if count is not None and (not isinstance(count, Integral) or int(count) < 0):
                self._refuse(field, "a whole number, 0 or more", 1)
        for field, example in (("comment", "%"), ("missing_values", "NA,-999")):
            if not isinstance(getattr(self, field), str | None):
                self._refuse(field, "a text", example)

    @cached_property
    def missing_markers(self) -> frozenset[str] | None:
        """The texts of `missing_values` and the empty one, or None for the usual markers."""
        if self.missing_values is None:
            return None
        return frozenset(["", *(text.strip() for text in self.missing_values.split(","))])

    @cached_property
    def missing_numbers(self) -> frozenset[Decimal]:
        """The markers that are numbers. They count by value, so -999 marks -999.00 too."""
        return frozenset(map(Decimal, filter(_NUMBER.fullmatch, self.missing_markers or ())))

    def _refuse(self, field: str, expected: str, example: str | int) -> None:
        raise InputError(
            f"{field} is {getattr(self, field)!r}, but must be {expected}, "
            f"as in {spell(field, example)}."
        )


def spell(field: str, value: str | int) -> str:
    """An option as it is written on the command line and in Python."""
    in_python = f'"{value}"' if isinstance(value, str) else value
    return f"`--{field.replace('_', '-')} {shlex.quote(str(value))}` / `{field}={in_python}`"


def _is_text_codec(name: str) -> bool:
    try:
        codecs.lookup(name)
        "a".encode(name)
    except (LookupError, TypeError, ValueError):
        return False
    return True


def _is_delimiter(mark: object) -> bool:
    return isinstance(mark, str) and len(mark) == 1 and mark in ",;\t |:~^!@$%&*/\\=_"


def orders_of(options: ReadOptions) -> tuple[str, ...]:
    return DATE_ORDERS if options.date_order is None else (options.date_order,)
