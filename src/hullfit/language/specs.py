"""Error specs: how users say what they know of each variable's error."""

from __future__ import annotations

import numbers
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.language.syntax import LARGEST_EXPONENT, NUMBER, literal, moderate

MOST_FIGURES = 100

_PART = rf"({NUMBER})\s*+(%?)\s*+"
_TOLERANCE = re.compile(rf"(?:(?:±|\+/?-)\s*)?{_PART}(?:\+\s*{_PART})?")
_FORMS = "0.5, 2%, 1%+0.05, digits, sig:3, exact, col:NAME or between:LO,HI"


@dataclass(frozen=True)
class Tolerance:
    """The radius is absolute + relative·|value|."""

    text: str
    absolute: Fraction = Fraction(0)
    relative: Fraction = Fraction(0)


@dataclass(frozen=True)
class Digits:
    """Half of the finest digit printed in the column."""

    text: str = "digits"


@dataclass(frozen=True)
class Figures:
    """Half a unit in the last of `count` significant figures."""

    text: str
    count: int


@dataclass(frozen=True)
class RadiusColumn:
    text: str
    column: str


@dataclass(frozen=True)
class Between:
    text: str
    low: str
    high: str


Spec: TypeAlias = Tolerance | Digits | Figures | RadiusColumn | Between
SpecLike: TypeAlias = str | float | Fraction | Decimal

EXACT = Tolerance("exact")


def parse_spec(given: object, variable: str) -> Spec:
    try:
        return _from_text(given.strip()) if isinstance(given, str) else _from_number(given)
    except InputError as fault:
        raise InputError(f"The error {quote(given)} for {quote(variable)}: {fault}.") from None


def columns_of(spec: Spec) -> tuple[str, ...]:
    """The other columns that a spec reads."""
    if isinstance(spec, Between):
        return spec.low, spec.high
    return (spec.column,) if isinstance(spec, RadiusColumn) else ()


def is_exact(spec: Spec) -> bool:
    return isinstance(spec, Tolerance) and not spec.absolute and not spec.relative


def _from_number(given: object) -> Spec:
    if isinstance(given, bool) or not isinstance(given, numbers.Real | Decimal):
        raise InputError(f"it must be a number, or text such as {_FORMS}")
    try:
        if isinstance(given, Decimal) and abs(given.adjusted()) > LARGEST_EXPONENT:
            raise OverflowError
        whole = isinstance(given, numbers.Integral)
        radius = Fraction(int(given)) if whole else Fraction(*map(int, given.as_integer_ratio()))  # type: ignore[union-attr,arg-type]
    except (ValueError, OverflowError, AttributeError):
        raise InputError("it must be a finite number of moderate size") from None
    if radius < 0:
        raise InputError("it is a radius, so it cannot be negative")
    moderate(radius)
    return Tolerance(str(given), radius)


def _from_text(text: str) -> Spec:
    word, colon, rest = (part.strip() for part in text.partition(":"))
    match word.lower(), colon:
        case "exact", "":
            return EXACT
        case "digits", "":
            return Digits()
        case "sig", ":":
            if not re.fullmatch("[0-9]{1,3}", rest) or not 1 <= int(rest) <= MOST_FIGURES:
                raise InputError(f"the count of figures must be from 1 to {MOST_FIGURES}")
            return Figures(f"sig:{int(rest)}", int(rest))
        case "col", ":" if rest:
            return RadiusColumn(f"col:{rest}", rest.strip("`"))
        case "between", ":":
            ends = re.fullmatch(r"(`[^`]+`\s*|[^,]+),([^,]+|\s*`[^`]+`)", rest)
            if ends is None:
                raise InputError("name two columns, as in between:LO,HI")
            low, high = (end.strip().strip("`") for end in ends.groups())
            return Between(f"between:{rest}", low, high)
    return _tolerance(text)


def _tolerance(text: str) -> Tolerance:
    match = _TOLERANCE.fullmatch(text)
    if match is None or match[2] == match[4]:
        if text.startswith(("-", "−")):
            raise InputError("it is a radius, so it cannot be negative")
        hint = "; the decimal mark here is a point" if re.search("[0-9],[0-9]", text) else ""
        raise InputError(f"it must have one of the forms {_FORMS}{hint}")
    parts = {match[k + 1]: match[k] for k in (1, 3) if match[k]}
    written = "+".join(number + unit for unit, number in parts.items())
    return Tolerance(written, literal(parts.get("", "0")), literal(parts.get("%", "0")) / 100)
