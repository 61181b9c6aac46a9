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
        writer.writerow(_inert(cell) if isinstance(cell, str) else exact_text(cell) for cell in row)
    return out.getvalue()


def _inert(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    is_live = _SPREADSHEET_FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text)
    return f"'{text}" if is_live else text
