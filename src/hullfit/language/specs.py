"""Error specs: how users say what they know of each variable's error. `parts` has their meaning."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from hullfit.arithmetic.rounding.decimals import exact_text
from hullfit.arithmetic.rounding.number_types import exact_number, is_listed
from hullfit.arithmetic.time_units import SECONDS_IN
from hullfit.display.wording import quote
from hullfit.errors import InputError
from hullfit.language.parts import (
    Amount,
    Between,
    Brackets,
    Digits,
    Figures,
    Gain,
    Offset,
    Outliers,
    Part,
    RadiusColumn,
    Random,
    Shared,
    Signed,
    Size,
    Spec,
    is_factor,
    size_of,
)
from hullfit.language.summands import EXAMPLES, UNIT, column_name, summands
from hullfit.language.syntax import LARGEST_EXPONENT, NUMBER, literal, moderate

MOST_FIGURES = 100

SpecLike: TypeAlias = str | float | Fraction | Decimal

EXACT = Spec("exact")
DIGITS = Spec("digits", (Digits(),))

_FORMS = f"0.5, 2%, 50ppm, digits, decimals, exact, brackets, {', '.join(EXAMPLES.values())}"
_DIVISORS = {"": 1, "%": 100, "ppm": 10**6}
_PLUS_MINUS = re.compile(r"^(?:±|\+/?-)\s*")
_AMOUNT = re.compile(rf"([-+−]?)((?>{NUMBER}))\s*+({UNIT})", re.IGNORECASE)


def parse_spec(given: object, variable: str, columns: Collection[str] = ()) -> Spec:
    """`columns` are the table's. They settle whether a plus sign belongs to a column's name."""
    try:
        return _from_text(given.strip(), columns) if isinstance(given, str) else _from_number(given)
    except InputError as fault:
        raise InputError(f"The error {quote(given)} for {quote(variable)}: {fault}.") from None


def columns_of(spec: Spec) -> tuple[str, ...]:
    """The other columns of numbers that a spec reads: first any ends, then any radii."""
    ends = (spec.ranges.low, spec.ranges.high) if isinstance(spec.ranges, Between) else ()
    return *ends, *(s.column for s in map(size_of, spec.parts) if isinstance(s, RadiusColumn))


def is_exact(spec: Spec) -> bool:
    return not spec.parts


def _from_number(given: object) -> Spec:
    if isinstance(given, datetime.timedelta):
        nanoseconds = given // datetime.timedelta(microseconds=1) * 1000
        nanoseconds += getattr(given, "nanoseconds", 0)  # pandas has them.
        return _from_text(f"{exact_text(Fraction(nanoseconds, 10**9))} s", ())
    if isinstance(given, np.timedelta64):
        return _from_text(str(given), ())
    if isinstance(given, bool | np.bool_) or not is_listed(given) or given is None:
        raise InputError(f"it must be a number, an array of radii, or text such as {_FORMS}")
    try:
        radius = exact_number(given)
    except InputError as fault:
        raise InputError(f"it {fault}") from None
    is_huge = isinstance(given, Decimal) and abs(given.adjusted()) > LARGEST_EXPONENT
    if not isinstance(radius, Fraction) or is_huge:
        raise InputError("it must be a finite number of moderate size")
    if moderate(radius) < 0:
        raise InputError("it is a radius, so it cannot be negative")
    text = _listed(given, radius)
    # The float 0.3 is less than the 0.3 that is listed, and no less than that may be assumed.
    return _sum([Amount(text, max(radius, Fraction(text)))])


def _listed(given: object, radius: Fraction) -> str:
    """The shortest decimal for a float, and the exact value for any other number."""
    given = given[()] if isinstance(given, np.ndarray) else given
    if isinstance(given, float):
        return repr(float(given))
    if isinstance(given, np.floating):
        return str(given)
    return str(Decimal(given) if isinstance(given, Decimal) else radius)


def _from_text(text: str, columns: Collection[str]) -> Spec:
    if text.lower() == EXACT.text:
        return EXACT
    parts = [_part(piece.strip()) for piece in summands(_PLUS_MINUS.sub("", text), columns)]
    _check_sum(parts)
    return _sum(parts)


def _sum(parts: list[Part]) -> Spec:
    return Spec("+".join(part.text for part in parts), tuple(p for p in parts if not _is_zero(p)))


def _is_zero(part: Part) -> bool:
    if isinstance(part, Signed):
        return not part.low.value and not part.high.value
    size = size_of(part)
    is_never = isinstance(part, Outliers) and not part.count
    return is_never or (isinstance(size, Amount) and not size.value)


def _part(text: str) -> Part:
    word, colon, rest = (piece.strip() for piece in text.partition(":"))
    match word.lower(), bool(rest):
        case "exact", False if not colon:
            raise InputError("exact cannot be part of a sum; leave it out")
        case "between", True:
            ends = re.fullmatch(r"(`[^`]+`\s*|[^,]+),([^,]+|\s*`[^`]+`)", rest)
            if ends is None:
                raise InputError("name two columns, as in between:LO,HI")
            return Between(f"between:{rest}", *map(column_name, ends.groups()))
        case "brackets", _:
            return _brackets(rest) if colon else Brackets("brackets")
        case "signed", True:
            return _signed(rest)
        case "offset" | "gain" as kind, True:
            return _shared(kind, rest)
        case "outliers", True:
            count, comma, amount = (piece.strip() for piece in rest.partition(","))
            if not comma or not re.fullmatch("[0-9]{1,18}", count):
                raise InputError("give a whole number of rows and then a size, as in outliers:3,5")
            size = _size(amount)
            return Outliers(f"outliers:{int(count)},{size.text}", size, int(count))
        case "random", True:
            size = _size(rest)
            return Random(f"random:{size.text}", size)
    return _size(text, f"it must have one of the forms {_FORMS}, or be a sum of them")


def _size(text: str, otherwise: str = "a size is like 0.5, 2%, digits, sig:3 or col:NAME") -> Size:
    word, colon, rest = (piece.strip() for piece in text.partition(":"))
    match word.lower(), bool(rest):
        case "digits" | "decimals" as kind, False if not colon:
            return Digits(kind, spares_whole_numbers=kind == "decimals")
        case "sig", True:
            if not re.fullmatch("[0-9]{1,3}", rest) or not 1 <= int(rest) <= MOST_FIGURES:
                raise InputError(f"the count of figures must be from 1 to {MOST_FIGURES}")
            return Figures(f"sig:{int(rest)}", int(rest))
        case "col", True:
            return RadiusColumn(f"col:{rest}", rest.strip("`"))
        case kind, False if kind in EXAMPLES:
            raise InputError(f"{kind} needs more after a colon, as in {EXAMPLES[kind]}")
    if text.startswith(("-", "−")):
        raise InputError("it is a radius, so it cannot be negative")
    if "@" in text:
        raise InputError("only an offset or a gain has a group, as in offset:0.01@batch")
    hint = "; the decimal mark here is a point" if re.search("[0-9],[0-9]", text) else ""
    return _amount(_PLUS_MINUS.sub("", text), otherwise + hint)


def _amount(text: str, otherwise: str) -> Amount:
    match = _AMOUNT.fullmatch(text.strip())
    if match is None:
        raise InputError(otherwise)
    sign, unit = "-" if match[1] in ("-", "−") else "", match[3].lower()
    if unit in SECONDS_IN:
        seconds = literal(match[2]) * SECONDS_IN[unit]
        return Amount(f"{sign}{match[2]} {unit}", -seconds if sign else seconds, is_time=True)
    value = literal(match[2]) / _DIVISORS[unit]
    return Amount(sign + match[2] + unit, -value if sign else value, bool(unit))


def _signed(text: str) -> Signed:
    form = "give the least and the greatest amount to add, as in signed:-0.1,0.3"
    low, high = (_amount(end, form) for end in text.partition(",")[::2])
    if not low.value or not high.value:  # Zero is the same in any unit.
        is_relative = (low if low.value else high).is_relative
        low, high = (replace(end, is_relative=is_relative) for end in (low, high))
    if low.is_relative != high.is_relative and not low.value <= 0 <= high.value:
        raise InputError("a number and a percentage must lie on either side of 0, the lower first")
    if low.value > high.value:
        raise InputError(f"put the lower end first, as in signed:{high.text},{low.text}")
    return Signed(f"signed:{low.text},{high.text}", low, high)


def _brackets(text: str) -> Brackets:
    form = (
        "the limits are two plain numbers, of which either may be left out, as in "
        "brackets:0,250000 or brackets:0, or brackets:,100"
    )
    first, comma, second = text.partition(",")
    low, high = ends = [_amount(end, form) if end.strip() else None for end in (first, second)]
    if not comma or any(end.is_relative for end in ends if end):
        raise InputError(form)
    if low and high and low.value >= high.value:
        raise InputError("the first limit must be less than the second")
    return Brackets(f"brackets:{','.join(end.text if end else '' for end in ends)}", low, high)


def _shared(kind: str, text: str) -> Shared:
    cut = re.match(r"(?:`[^`]*+`|[^@])*+", text).end()  # type: ignore[union-attr]
    amount, at, group = text[:cut].strip(), text[cut : cut + 1], text[cut + 1 :].strip()
    if at and not column_name(group):
        raise InputError(f"name a column after @, as in {EXAMPLES[kind]}@batch")
    size = _size(amount)
    written = f"{kind}:{size.text}{at}{group}"
    if isinstance(size, Digits | Figures):
        raise InputError(
            f"rounding differs from row to row; add it instead, as in {size.text}+{EXAMPLES[kind]}"
        )
    if isinstance(size, Amount) and size.is_relative:
        if kind == "offset":
            raise InputError(f"an offset is a fixed amount; for a factor, write gain:{size.text}")
        return Gain(written, size, column_name(group) or None)
    if kind == "gain":
        raise InputError(
            f"a gain is in % or ppm, as in gain:0.05%; for a fixed amount, write offset:{size.text}"
        )
    return Offset(written, size, column_name(group) or None)


def _check_sum(parts: list[Part]) -> None:
    if sum(isinstance(part, Digits) for part in parts) > 1:
        raise InputError("it counts the last printed digit twice; keep one")
    if sum(part.size.value for part in parts if isinstance(part, Gain)) >= 1:
        raise InputError(
            "a gain error of 100% or more lets every true value be 0, whatever was read; "
            "for a factor from 0.99 to 1.01, write gain:1%"
        )
    ranges = [part for part in parts if isinstance(part, Between | Brackets)]
    if len(ranges) > 1:
        raise InputError(f"{ranges[0].text} and {ranges[1].text} both give the ends; keep one")
    for part in parts if ranges else ():
        if is_factor(part) or isinstance(size_of(part), Digits | Figures):
            raise InputError(
                f"{part.text} needs one value in each row, but {ranges[0].text} gives a range; "
                "state that part as a number"
            )
