"""Exact data as CSV that a spreadsheet opens safely."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction

from hullfit.arithmetic.rounding.decimals import exact_text
from hullfit.language.syntax import NUMBER

_SPREADSHEET_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SIGNED_NUMBER = re.compile(rf"[+-]{NUMBER}")


def table_csv(columns: Mapping[str, Iterable[Fraction | str]]) -> str:
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(map(_inert, columns))
    for row in zip(*columns.values(), strict=True):
        writer.writerow(map(_cell, row))
    return out.getvalue()


def made_inert(columns: Mapping[str, Iterable[Fraction | str]]) -> list[str]:
    """The names and labels that `table_csv` writes with an apostrophe."""
    labels = (cell for column in columns.values() for cell in column if isinstance(cell, str))
    return [text for text in dict.fromkeys([*columns, *labels]) if _inert(text) != text]


def _cell(value: Fraction | str | None) -> str:
    """A missing cell is written out, since a reader skips a line of empty ones."""
    if value is None or value != value:
        return "NA"
    return _inert(value) if isinstance(value, str) else exact_text(value)


def _inert(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    is_live = _SPREADSHEET_FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text)
    return f"'{text}" if is_live else text
