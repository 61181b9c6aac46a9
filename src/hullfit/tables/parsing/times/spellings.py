"""The spellings of dates and durations. Only a cell's shape is read here, with every digit as 0."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from hullfit.arithmetic.time_units import DAY, SECONDS_IN, YEAR

Kind: TypeAlias = Literal["date", "zoned", "duration"]
"""A date may have a time of day. A clock time alone is the duration since midnight."""

DigitGroup: TypeAlias = tuple[slice, Fraction]
"""Some of a cell's digits, as a whole number, and how many seconds each unit of it is worth."""

_MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
# Hours east of Greenwich. Abbreviations with several meanings, such as CST and IST, are left out.
_ZONES = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2}
_ZONES |= {"eest": 3, "jst": 9, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_SECONDS_IN_FIELD = {"hour": 3600, "minute": 60, "second": 1}

_YEAR, _ANY_YEAR = r"(?P<year>0000)", r"(?P<year>0000|00)"
_MONTH, _NAME = r"(?P<month>00?)", r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? )?"
_CLOCK = (
    r"(?P<hour>00?)(?:(?P<colon>:?)(?P<minute>00)(?:(?P=colon)(?P<second>00(?:[.,]0+)?))?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = (
    rf"(?: ?(?P<zone>{'|'.join(_ZONES)})| ?(?:utc|gmt)?(?P<east>[-+])(?P<zone_hour>00?)"
    r"(?::?(?P<zone_minute>00)(?::(?P<zone_second>00))?)?(?:\[[^\]]+\]| [a-z]{3,5})?)?"
)
_TIME = rf"(?:(?:[t_]|:(?=00:00:00)|,? (?:at )?)(?!000(?!0)|00000(?!0)){_CLOCK}{_ZONE})?"
_DATES = (
    rf"{_YEAR}[-/.年] ?{_MONTH}[-/.月] ?{_DAY}[.日]?{_TIME}",
    rf"(?P<first>00?)(?P<mark>[-/.]) ?(?P<middle>00?)(?P=mark) ?{_ANY_YEAR}{_TIME}",
    rf"(?P<first>00?)(?:st|nd|rd|th|\.)?(?: of)?[-/ ]?{_NAME}[-/, ]{{0,2}}{_ANY_YEAR}{_TIME}",
    rf"{_NAME}[-/ ]?{_DAY}[-/, ]{{1,2}}{_ANY_YEAR}{_TIME}",
    rf"{_YEAR}[-/ ]{_NAME}[-/ ]{_DAY}{_TIME}",
    rf"{_NAME} {_DAY} {_CLOCK}{_ZONE} {_YEAR}",
    rf"{_YEAR}(?P<month>00)(?P<day>00){_TIME}",
    rf"{_YEAR}(?P<month>00)(?P<day>00)(?P<hour>00)(?P<minute>00)(?P<second>00)?",
    rf"{_YEAR}[-/m]{_MONTH}",
    rf"{_MONTH}[-/]{_YEAR}",
    rf"{_NAME}[-/, ]{{0,2}}{_YEAR}",
    rf"{_YEAR}[-/ ]{_NAME}",
    rf"{_YEAR}[- ]?q(?P<quarter>0)",
    rf"q(?P<quarter>0)[-/ ]{_YEAR}",
)
_ELAPSED = (
    r"(?:(?P<days>[-+]?0+) ?(?:days?|d),? )?(?P<sign>[-+])?"
    r"(?P<hour>0+):(?P<minute>00):(?P<second>00(?:[.,]0+)?)"
)
_SIGNED = r"-?0+(?:[.,]0+)?"
_ISO_DURATION = (
    rf"(?P<sign>[-+])?p(?=.)(?:(?P<w>{_SIGNED})w)?(?:(?P<d>{_SIGNED})d)?"
    rf"(?:t(?=.)(?:(?P<h>{_SIGNED})h)?(?:(?P<min>{_SIGNED})m)?(?:(?P<s>{_SIGNED})s)?)?"
)
_AMOUNT = r"(0++(?:\.0++)?) ?([^\W\d_]++),? ?"


class Spelling(NamedTuple):
    """How to read all the cells of one shape.

    Attributes:
        fields: which digits are the year, the hour and so on. `first` and `middle` are those
            whose meaning depends on the order of day and month.
        terms, constant: their sum is the time after the start of the date, or the whole duration.
        month: its number if it is given by name, and else 0.
        has_halves: whether the hours run from 1 to 12.
        moved: the terms of a duration that is added to the date, as in ``2024-03-01 + PT5S``.
    """

    kind: Kind
    fields: Mapping[str, slice]
    terms: tuple[DigitGroup, ...]
    constant: int = 0
    month: int = 0
    has_halves: bool = False
    moved: tuple[DigitGroup, ...] = ()


@lru_cache(maxsize=4096)
def spelling_of(shape: str) -> Spelling | None:
    text = " ".join(shape.lower().replace("−", "-").split())
    date, plus, duration = text.partition(" + ")
    for pattern in _DATES:
        if (match := re.fullmatch(_WEEKDAY + pattern, date)) and (found := _on_the_clock(match)):
            moved = _iso_terms(text, len(date + plus)) if duration else ()
            return None if moved is None else found._replace(moved=moved)
    if match := re.fullmatch(_ELAPSED, text):
        terms = _clock_terms(match, "", -1 if match["sign"] == "-" else 1)
        terms += (_term(match, "days", DAY),) if match["days"] else ()
        return Spelling("duration", _fields(match, "minute", "second"), terms)
    if (match := re.fullmatch(_CLOCK, text)) and (match["colon"] or match["half"]):
        return _on_the_clock(match)
    amounts = _iso_terms(text, 0) or _worded_terms(text)
    return Spelling("duration", {}, amounts) if amounts else None


def _on_the_clock(match: re.Match[str]) -> Spelling | None:
    given = {name: text for name, text in match.groupdict().items() if text}
    month = _month(given["name"]) if "name" in given else 0
    if month is None:
        return None
    terms = _clock_terms(match, "", 1)
    terms += _clock_terms(match, "zone_", -1 if given.get("east") == "+" else 1)
    constant = 3600 * (12 * (given.get("half") == "p") - _ZONES.get(given.get("zone", ""), 0))
    kind: Kind = "zoned" if {"zone", "east"} & given.keys() else "date"
    fields = _fields(match, *(name for name, text in given.items() if "0" in text))
    kind = kind if "year" in given else "duration"
    return Spelling(kind, fields, terms, constant, month, "half" in given)


def _month(name: str) -> int | None:
    numbered = (pair for names in _MONTHS for pair in enumerate(names.split(), 1))
    numbers = {number for number, whole in numbered if whole.startswith(name)}
    return numbers.pop() if len(numbers) == 1 else None


def _clock_terms(match: re.Match[str], prefix: str, sign: int) -> tuple[DigitGroup, ...]:
    return tuple(
        _term(match, prefix + name, sign * size)
        for name, size in _SECONDS_IN_FIELD.items()
        if match.groupdict().get(prefix + name)
    )


def _iso_terms(text: str, start: int) -> tuple[DigitGroup, ...] | None:
    if match := re.compile(_ISO_DURATION).fullmatch(text, start):
        sign = -1 if match["sign"] == "-" else 1
        units = (unit for unit, number in match.groupdict().items() if number and unit != "sign")
        return tuple(_term(match, unit, sign * SECONDS_IN[unit]) for unit in units)
    return None


def _worded_terms(text: str) -> tuple[DigitGroup, ...] | None:
    """Such as 1 h 30 min. An m means minutes only beside another unit, since it may be months."""
    if not re.fullmatch(rf"[-+]?(?:{_AMOUNT})+", text):
        return None
    matches, sign = list(re.finditer(_AMOUNT, text)), -1 if text[0] == "-" else 1
    has_hours_or_seconds = any(SECONDS_IN.get(match[2]) in (1, 3600) for match in matches)
    known = SECONDS_IN | ({"m": Fraction(60)} if has_hours_or_seconds else {})
    if any(known.get(match[2], YEAR) == YEAR for match in matches):
        return None
    return tuple(_term(match, 1, sign * known[match[2]]) for match in matches)


def _fields(match: re.Match[str], *names: str) -> dict[str, slice]:
    """The digits of these groups, without their fractions."""
    starts = {name: _term(match, name, 1)[0].start for name in names}
    lengths = {name: len(re.split("[.,]", match[name])[0]) for name in names}
    return {name: slice(start, start + lengths[name]) for name, start in starts.items()}


def _term(match: re.Match[str], group: str | int, size: Fraction | int) -> DigitGroup:
    first, last = (match.string.count("0", 0, end) for end in match.span(group))
    places = len(match[group].replace(",", ".").partition(".")[2])
    return slice(first, last), Fraction(-size if match[group][0] == "-" else size, 10**places)
