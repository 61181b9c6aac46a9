"""The options that settle what a file leaves ambiguous."""

from __future__ import annotations

import codecs
import shlex
from dataclasses import dataclass

from hullfit.errors import InputError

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
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    header_row: int | None = None
    sheet: str | int | None = None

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
        row = self.header_row
        if row is not None and (not isinstance(row, int) or row < 0):
            self._refuse("header_row", "a line number from 1, or 0 for no header", 3)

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
