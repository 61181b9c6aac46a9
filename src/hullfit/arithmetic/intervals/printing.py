"""Intervals as text, rounded outward."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from hullfit.arithmetic.rounding.decimals import rounded_decimal
from hullfit.errors import InputError

DEFAULT_DIGITS = 6


def all_digits(prec: int | None) -> int:
    """Enough significant digits to tell neighbouring ends apart."""
    return (prec or 53) * 30103 // 100000 + 2


def digits_of(spec: str) -> int:
    """The significant digits that a format such as ".3g" asks for."""
    if not spec:
        return DEFAULT_DIGITS
    match = re.fullmatch(r"\.([1-9][0-9]{0,4})g?", spec)
    if match is None:
        raise InputError(f"an interval has no format {spec!r}; give significant digits, as in .3g")
    return int(match[1])


def text(matrix: Any, digits: int, prefix: str = "") -> str:
    """The matrix laid out as numpy would, which reads only the entries that it shows."""

    def entry(position: Any) -> str:
        lo, hi = matrix[np.unravel_index(position, matrix.shape)]._ends
        least = rounded_decimal(lo[()], digits, up=False)
        return f"[{least}, {rounded_decimal(hi[()], digits, up=True)}]"

    positions = np.arange(matrix.size).reshape(matrix.shape)
    return np.array2string(positions, separator=", ", prefix=prefix, formatter={"int": entry})
