"""Decimal text that stays on a chosen side of a number."""

from __future__ import annotations

import math
import sys
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Any

from hullfit.arithmetic.rounding.directed_float import directed_float
from hullfit.arithmetic.rounding.number_types import exact_number

_PLAIN_DIGITS = 15
"""Larger numbers get an exponent, or a JSON reader would take them for huge integers."""


def rounded_decimal(value: Any, digits: int, *, up: bool) -> str:
    """A float, fraction or mpmath number, rounded up or down to `digits` significant digits.

    Trailing zeros are dropped. An infinity gives "inf" or "-inf".
    """
    number = exact_number(value)
    if isinstance(number, float):
        return str(number)
    return _text(_rounded(number, digits, up), plain_below=max(digits, 6))


def shortest_decimal(value: Any, *, up: bool) -> str:
    """The shortest JSON number that bounds `value`, read exactly or to the nearest float.

    Either reading is the tightest float bound, or at most one float beyond it. Where no finite
    float is a bound the text is "inf" or "-inf", which the caller must keep out of JSON.
    """
    toward = 1 if up else -1
    bound = directed_float(exact_number(value), toward)
    if math.isinf(bound):
        return str(bound)
    # Rounding to nearest is monotone, so text beyond a float is never read as short of it.
    exact = Fraction(bound)
    beyond = math.nextafter(bound, toward * math.inf)
    room = abs(Fraction(beyond) - exact) if math.isfinite(beyond) else math.ulp(bound) / 4
    # Between two normal floats lies at most one number of 15 digits, so fewer need not be tried.
    # Numbers of 18 digits lie closer together than any room.
    fewest = sys.float_info.dig if abs(bound) > sys.float_info.min else 1
    candidates = (_rounded(exact, digits, up) for digits in range(fewest, 19))
    shortest = next(text for text in candidates if abs(Fraction(text) - exact) <= room)
    return _text(shortest, plain_below=_PLAIN_DIGITS)


def exact_text(value: Fraction) -> str:
    """All the decimal digits of a number, or p/q if they never end."""
    places = value.denominator.bit_length()
    scaled, remainder = divmod(value.numerator * 10**places, value.denominator)
    if remainder:
        return str(value)
    sign, digits, _ = Decimal(scaled).as_tuple()
    return format(Decimal((sign, digits, -places)), "f").rstrip("0").rstrip(".")


def _rounded(value: Fraction, digits: int, up: bool) -> Decimal:
    rounding = ROUND_CEILING if up else ROUND_FLOOR
    context = Context(digits, rounding, Emin=MIN_EMIN, Emax=MAX_EMAX, clamp=0, traps=[])
    return context.normalize(context.divide(Decimal(value.numerator), Decimal(value.denominator)))


def _text(value: Decimal, plain_below: int) -> str:
    return format(value, "f" if -5 < value.adjusted() < plain_below else "e")
