"""Bounds as text: rounded outward, to the digits that their width leaves meaningful."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends
from hullfit.arithmetic.intervals.printing import all_digits
from hullfit.arithmetic.rounding.decimals import rounded_decimal
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.display.document import TextTable

HEADER = ("Estimate", "Lower", "Upper")
WORST_HEADER = ("Worst lower", "Worst upper")
STOPPED = "Stopped early: these ranges hold, but are not as narrow as they could be."
ONLY_EXACT_FITS = "These ranges count only the tables that the model fits without residual."

_WIDTH_DIGITS = 3
_ESTIMATE_DIGITS = 16
_MOST_DIGITS = 54
"""One number of this length still fits in 80 columns beside its label."""
_PREVIEW_ROWS = 30


def preview(
    interval: IntervalMatrix,
    estimate: Floats,
    names: Sequence[str] | None,
    worst: IntervalMatrix | None = None,
    noun: str = "coefficient",
) -> TextTable:
    """The outer bounds, and any `worst` case, with the middle of a long list left out."""
    count, half = len(interval), _PREVIEW_ROWS // 2
    shown = range(count) if count <= _PREVIEW_ROWS else [*range(half), *range(count - half, count)]
    rows = [[names[k] if names else str(k), *cells(interval[k], estimate[k])] for k in shown]
    header = [*HEADER]
    if worst is not None:
        header += WORST_HEADER
        rows = [row + cells(worst[k], 0)[1:] for row, k in zip(rows, shown, strict=True)]
    if count > _PREVIEW_ROWS:
        rows.insert(half, [f"({count - _PREVIEW_ROWS} more)", *["..."] * len(header)])
    return TextTable([noun.capitalize() if names else "Row", *header], rows)


def likelihood(probability: float, worst: IntervalMatrix | None) -> str:
    """What stands under a table of ranges with random errors."""
    opening = f"Each range holds with probability at least {probability}."
    if worst is None:
        return (
            f"{opening} There is no worst case: errors that conspire might make the columns "
            "dependent, or leave an expression without a value."
        )
    lacking = " Where it is -inf to inf, they might leave the expression without a value."
    holds = "The worst case holds even if the random errors all conspire."
    return f"{opening} {holds}{lacking * bool(is_everything(worst).any())}"


def is_everything(interval: IntervalMatrix) -> Any:
    """For each entry, whether both ends are infinite."""
    lo, hi = ends(interval)
    return (lo == -math.inf) & (hi == math.inf)


def cells(entry: IntervalMatrix, estimate: float) -> list[str]:
    """The estimate and both ends of one interval, all to the same decimal place."""
    width = float(entry.width)
    digits = min(digits_of(estimate, width, entry.prec), _ESTIMATE_DIGITS)
    texts = [_padded(f"{estimate + 0.0:.{digits - 1}e}", digits, width)]
    for end, up in zip(ends(entry), (False, True), strict=True):
        digits = digits_of(end[()], width, entry.prec)
        texts.append(_padded(rounded_decimal(end[()], digits, up=up), digits, width))
    return texts


def digits_of(value: Any, width: float, prec: int | None) -> int:
    """The significant digits of `value` down to the leading digits of an interval's width.

    There is always one, so that no bound is rounded to zero and loses its sign.
    """
    size, most = abs(float(value)), min(all_digits(prec), _MOST_DIGITS)
    if not width:
        return most
    if not (0 < size < math.inf and width < math.inf):
        return _WIDTH_DIGITS
    above = Decimal.from_float(size).adjusted() - Decimal.from_float(width).adjusted()
    return max(1, min(most, above + _WIDTH_DIGITS))


def sign(entry: IntervalMatrix) -> str:
    """The sign of every value in the interval, or "?"."""
    lo, hi = ends(entry)
    return "+" if lo > 0 else "-" if hi < 0 else "0" if lo == hi else "?"


def _padded(text: str, digits: int, width: float) -> str:
    """The same number, with its trailing zeros unless the interval is a point."""
    number = Decimal(text)
    if not number.is_finite() or not number:
        return f"{float(number):g}"
    if not width:
        digits = len("".join(map(str, number.as_tuple().digits)).rstrip("0"))
    if -5 < number.adjusted() < max(digits, 7):
        return f"{number:.{max(digits - number.adjusted() - 1, 0)}f}"
    return f"{number:.{digits - 1}e}"
