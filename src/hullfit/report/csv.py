"""Exact data as CSV that a spreadsheet opens safely."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction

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


def exact_text(value: Fraction) -> str:
    """All the decimal digits of a number, or p/q if they never end."""
    places = value.denominator.bit_length()
    scaled, remainder = divmod(value.numerator * 10**places, value.denominator)
    if remainder:
        return str(value)
    sign, digits, _ = Decimal(scaled).as_tuple()
    return format(Decimal((sign, digits, -places)), "f").rstrip("0").rstrip(".")


def _inert(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    is_live = _SPREADSHEET_FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text)
    return f"'{text}" if is_live else text
