"""The largest precisions and exponents. They keep every single operation quick."""

from __future__ import annotations

import numpy as np

from hullfit.errors import InputError

LEAST_PRECISION = 2
MOST_PRECISION = 2**16
MOST_DECIMAL_EXPONENT = 10_000
MOST_DECIMAL_DIGITS = 25_000
MOST_BINARY_EXPONENT = 2**17
"""mpmath ends overflow from 2^this on, and underflow below its reciprocal."""


def checked_precision(prec: object) -> int | None:
    """`prec` as a plain int or None, if it names an arithmetic."""
    if prec is None:
        return None
    if isinstance(prec, int | np.integer) and LEAST_PRECISION <= prec <= MOST_PRECISION:
        return int(prec)
    raise InputError(
        f"prec must be a whole number of bits from {LEAST_PRECISION} to {MOST_PRECISION}, "
        "or None for float64"
    )
