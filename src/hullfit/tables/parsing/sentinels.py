"""Numbers that instruments and loggers write where they have no reading."""

from __future__ import annotations

from typing import Any

import numpy as np

from hullfit.tables import limits
from hullfit.tables.columns.selection import ColumnStore
from hullfit.tables.options import spell
from hullfit.tables.parsing.cells import CellError

_OVERLOADS = ("9.9E+37", "-9.9E+37", "9.91E+37")
"""SCPI's codes for the two infinities and for NaN."""
_FILLS = (
    *("-99", "-99.9", "-99.99", "-999", "-999.9", "-999.99", "-999.25", "-9999", "-9999.9"),
    *("-7999", "-6999", "-32768", "-99999", "-999999", "999", "999.9", "9999", "9999.9", "32767"),
    *("99999", "999999", "1e20", "1e30", "-1e30", "9.96921e36", "3.4028235e38", "-3.4028235e38"),
)
_GREATEST_READING = 1e20
"""In a column with larger numbers, such as luminosities, 9.9E+37 may be one of them."""


def _single(values: Any) -> Any:
    """A code is the same whether or not it has been through a 32-bit float."""
    with np.errstate(over="ignore"):
        return np.float32(values)


_CODES = {_single(float(text)): text for text in (*_OVERLOADS, *_FILLS)}


def note_on_sentinel(values: ColumnStore, least: float, most: float, may_refuse: bool) -> list[str]:
    """Doubts an extreme value that is such a code, if it stands apart from the other values."""
    ends = [end for end in (least, most) if _single(end) in _CODES]
    if not ends:
        return []
    low, high = np.inf, -np.inf
    for start in range(0, len(values), limits.BLOCK_ROWS):
        block = values[start : start + limits.BLOCK_ROWS]
        others = block[np.isfinite(block) & ~np.isin(_single(block), list(_CODES))]
        low, high = others.min(initial=low), others.max(initial=high)
    for end in sorted(ends, key=abs, reverse=True):
        code = _CODES[_single(end)]
        remedy = f"If it marks a missing value, use {spell('missing_values', 'NA,' + code)}."
        if code in _OVERLOADS and may_refuse and 0 <= max(-low, high) < _GREATEST_READING:
            row = int(np.argmax(values[:] == end))
            raise CellError(f"has {code} in {{0}}, an instrument's overload code. {remedy}", row)
        is_far = max(low - end, end - high) > 2 * (high - low) >= 0
        if is_far or end < 0 <= low or (code in _OVERLOADS and low > high):
            return [f"has {code}, which looks like a code but was used as a number. {remedy}"]
    return []
