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
_PLUS_MINUS = re.compile(r"±|\+/-|\+-")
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
    """Two ends, or a midpoint and a radius if `centred`."""

    first: Spelled
    second: Spelled
    centred: bool


def read_cell(text: str, marks: Marks) -> Spelled | SpelledInterval | None:
    """What a tidy cell spells, or None if it is no number."""
    if len(text) > limits.LABEL_CHARACTERS:
        return None
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    if number := _read_number(text, marks):
        return number
    centred = not (text.startswith("[") and text.endswith("]"))
    if centred:
        parts = _PLUS_MINUS.split(text, maxsplit=2)
    else:
        parts = text[1:-1].split(next((cut for cut in (";", ", ") if cut in text), ","), 2)
    if len(parts) != 2:
        return None
    first, second = (_read_number(part.strip(), marks) for part in parts)
    return SpelledInterval(first, second, centred) if first and second else None


def is_number(text: str) -> bool:
    """Whether a tidy cell is a number or an interval with any marks."""
    return read_cell(text, Marks()) is not None


def numbers_in(cell: Spelled | SpelledInterval) -> tuple[Spelled, ...]:
    return (cell,) if isinstance(cell, Spelled) else (cell.first, cell.second)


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
