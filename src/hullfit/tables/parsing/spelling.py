"""How one cell spells a number, an interval or a missing value."""

from __future__ import annotations

import re
from typing import NamedTuple

from hullfit.tables import limits

MISSING_WORDS = frozenset(
    {"", "na", "n/a", "#n/a", "#na", "<na>", "nan", "-nan", "+nan", "nat", "null", "\\n", "?"}
)
# These can be real labels, so they are missing among numbers only.
MISSING_NUMBERS = MISSING_WORDS | {
    *("none", "nil", "missing", "n.a.", "n. a.", "#nv", "(null)", "1.#qnan", "-1.#ind"),
    *(".", "..", "...", "…", "-", "--", "---", "–", "—", "−"),
}
INFINITE = re.compile(r"[-+−]?(inf|infinity|∞|1\.#inf)", re.IGNORECASE)
SPREADSHEET_ERROR = re.compile(r"#(N/A|NA|NV|[A-Z/0]+[!?])")

_TO_ASCII = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # The full-width forms.
    **dict.fromkeys(map(ord, "−–‒‐‑﹣"), ord("-")),
    **dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u3000"), ord(" ")),
    **dict.fromkeys(map(ord, "’ʼ"), ord("'")),
}
_POWER = r"(?P<power>[eE][-+]?\d+|[dD][-+]\d+)?"
_UNGROUPED = re.compile(
    rf"(?P<sign>[-+]?)(?=[.,]?\d)(?P<whole>\d*)(?:(?P<mark>\.|,(?=\d))(?P<part>\d*))?{_POWER}",
    re.ASCII,
)
_GROUPED = re.compile(
    r"(?P<sign>[-+]?)(?P<whole>[1-9]\d{0,2}(?P<group>[ ',.])(?:\d{3}(?P=group))*\d{3}"
    r"|[1-9]\d?(?:,\d\d)+,\d{3})"  # As in India: 12,34,567.
    rf"(?:(?P<mark>\.|,(?=\d))(?P<part>\d*))?{_POWER}",
    re.ASCII,
)
PLUS_MINUS = re.compile(r"±|\+/-|\+-")
TIMES_TEN = re.compile(
    r" ?[×xX*·⋅] ?10(?:(?:\^|\*\*)[({]?(?P<plain>[-+]?[0-9]+)[)}]?|(?P<raised>[⁻⁺]?[⁰¹²³⁴-⁹]+))"
)
_LOWERED = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_SHARED_POWER = r"(?: ?[eE](?P<power>[-+]?\d{1,9}))?"
_FACTORED = re.compile(rf"\((?P<inside>[^()eEdD]+)\){_SHARED_POWER}", re.ASCII)
_CONCISE = re.compile(
    rf"(?P<value>[-+]?[\d.,']+(?: \d+)*)(?P<gap> ?)\((?P<radius>\d+(?:[.,]\d+)?)\){_SHARED_POWER}",
    re.ASCII,
)
_UNEVEN = re.compile(
    r"(?P<value>[-+]?[\d.,']+) ?(?P<open>\()?\+(?P<up>[\d.,]+?)(?: ?/ ?|, | )-(?P<down>[\d.,]+)"
    r"(?(open)\))",
    re.ASCII,
)
_OTHER_MARK = {".": ",", ",": "."}


class Marks(NamedTuple):
    """The decimal and thousands marks, each None while it is unknown."""

    decimal: str | None = None
    thousands: str | None = None

    @classmethod
    def given(cls, decimal: str | None, thousands: str | None) -> Marks:
        return cls(decimal or _OTHER_MARK.get(thousands or ""), thousands)

    def may_group(self, mark: str) -> bool:
        return mark != self.decimal and self.thousands in (None, mark)


class Spelled(NamedTuple):
    """A number.

    Attributes:
        plain: its digits in Python's syntax.
        decimal: the decimal mark that this reading takes, or "" if it needs none.
        doubtful: whether that mark could group thousands instead.
    """

    plain: str
    decimal: str
    doubtful: bool


class SpelledInterval(NamedTuple):
    """Two ends, or a midpoint and a radius if `centred`.

    Attributes:
        form: "relative" if the radius is a percentage of the midpoint, "concise" for 1.234(5),
            and "factored" for (1.0 ± 0.1)e-5.
        below: the radius downward, if `second` is only that upward, as in 1.2 +0.3/-0.1.
    """

    first: Spelled
    second: Spelled
    centred: bool
    form: str = ""
    below: Spelled | None = None


def read_cell(text: str, marks: Marks) -> Spelled | SpelledInterval | None:
    """What a tidy cell spells, or None if it is no number."""
    if len(text) > limits.LABEL_CHARACTERS:
        return None
    text = in_ascii(text)
    if number := _read_number(text, marks):
        return number
    if power := TIMES_TEN.search(text):
        # In 1.2 ± 0.1 × 10^3, nothing says whether the power belongs to both numbers.
        if not text.startswith("(") and PLUS_MINUS.search(text, 0, power.start()):
            return None
        text = TIMES_TEN.sub(lambda m: "e" + (m["plain"] or m["raised"].translate(_LOWERED)), text)
        if number := _read_number(text, marks):
            return number
    if concise := _CONCISE.fullmatch(text):
        return _read_concise(concise, marks)
    if uneven := _UNEVEN.fullmatch(text):
        value, up, down = (_read_number(uneven[part], marks) for part in ("value", "up", "down"))
        return SpelledInterval(value, up, True, below=down) if value and up and down else None
    factored = _FACTORED.fullmatch(text)
    cell = _read_interval(factored["inside"] if factored else text, marks)
    if not (factored and cell):
        return cell
    first, second = (_scaled(number, int(factored["power"] or 0)) for number in numbers_in(cell))
    if cell.form == "relative":
        return cell._replace(first=first)
    return SpelledInterval(first, second, cell.centred, "factored")


def in_ascii(text: str) -> str:
    """With the plain forms of digits, signs and spaces."""
    return text if text.isascii() else text.translate(_TO_ASCII)


def is_number(text: str) -> bool:
    """Whether a tidy cell is a number or an interval with any marks."""
    return read_cell(text, Marks()) is not None


def numbers_in(cell: Spelled | SpelledInterval) -> tuple[Spelled, ...]:
    parts = (cell,) if isinstance(cell, Spelled) else (cell.first, cell.second, cell.below)
    return tuple(filter(None, parts))


def _read_interval(text: str, marks: Marks) -> SpelledInterval | None:
    centred = not (text.startswith("[") and text.endswith("]"))
    form = "relative" if text.endswith("%") else ""
    if centred:
        parts = PLUS_MINUS.split(text.removesuffix("%"), maxsplit=2)
    else:
        parts = text[1:-1].split(next((cut for cut in (";", ", ") if cut in text), ","), 2)
    if len(parts) != 2:
        return None
    first, second = (_read_number(part.strip(), marks) for part in parts)
    return SpelledInterval(first, second, centred, form) if first and second else None


def _read_concise(match: re.Match[str], marks: Marks) -> SpelledInterval | None:
    """Digits in brackets count in the value's last place, unless they have a decimal mark."""
    value = _read_number(match["value"].replace(" ", ""), marks)
    radius = _read_number(match["radius"], marks)
    if not (value and radius):
        return None
    decimals, power = len(value.plain.partition(".")[2]), int(match["power"] or 0)
    if not decimals and (match["gap"] or " " in match["value"]):  # 12 (34) is a count and a share.
        return None
    if match["gap"] and decimals < 3 and not radius.decimal:  # In 120.5 (12), ± 12 is as likely.
        return None
    shift = 0 if radius.decimal else decimals
    return SpelledInterval(_scaled(value, power), _scaled(radius, power - shift), True, "concise")


def _scaled(number: Spelled, power: int) -> Spelled:
    return number._replace(plain=f"{number.plain}e{power}")


def _read_number(text: str, marks: Marks) -> Spelled | None:
    grouped = _GROUPED.fullmatch(text)
    group = (grouped["group"] or ",") if grouped else ""
    if grouped and (group == grouped["mark"] or not marks.may_group(group)):
        grouped = None
    ungrouped = _UNGROUPED.fullmatch(text)
    if ungrouped and ungrouped["mark"] and marks.decimal not in (None, ungrouped["mark"]):
        ungrouped = None
    if ungrouped:
        doubtful = grouped is not None and not grouped["power"]
        return Spelled(_plain(ungrouped, ungrouped["whole"]), ungrouped["mark"] or "", doubtful)
    if not grouped or (grouped["power"] and not grouped["mark"]):
        return None
    decimal = grouped["mark"] or _OTHER_MARK.get(group, "")
    if decimal and marks.decimal not in (None, decimal):
        return None
    return Spelled(_plain(grouped, grouped["whole"].replace(group, "")), decimal, False)


def _plain(match: re.Match[str], whole: str) -> str:
    power = f"e{match['power'][1:]}" if match["power"] else ""
    return f"{match['sign']}{whole}.{match['part'] or ''}{power}"
