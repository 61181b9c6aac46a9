"""How one cell spells a range, such as 10-20, (10,20], <0.05 or $25000 or more."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from hullfit.tables.parsing.spelling import Marks, Spelled, in_ascii, read_cell
from hullfit.tables.parsing.units import UNFIT_FOR_RANGE, read_quantity

_LONGEST = 200
_SAMPLE = 100
_LESS = "under|below|less|fewer|lower|younger"
_MORE = "over|above|more|greater|higher|older|up|upwards?"
_BELOW = rf"<=?|=<|≤|(?:{_LESS})(?: than)?|l[te]|up to|at most"
_ABOVE = rf">=?|=>|≥|(?:{_MORE})(?: than)?|g[te]|at least"
_OPEN = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?:{_BELOW}) ?(?P<high>.+)",
        rf"(?P<high>.+?) (?:or|and|&) (?:{_LESS})",
        rf"(?:{_ABOVE}) ?(?P<low>.+)",
        rf"(?P<low>.+?) ?(?:\+|plus|(?:or|and|&) (?:{_MORE}))(?P<unit> [^\W\d]+)?",
    )
]
_TO = re.compile(rf" ?(?:-|—|~|to(?= |\d)|through)(?: ?(?:{_BELOW}))? ?", re.IGNORECASE)
_IN_WORDS = re.compile(r"between (.+) and (.+)|from (.+) to (.+)", re.IGNORECASE)
_ENCLOSED = re.compile(r"[][(](.+)[][)]")
_INFINITE = re.compile(r"([-+]?)(?:inf|infinity|∞)", re.IGNORECASE)
_TWO_NEGATIVES = re.compile(r"-[^-]*\d -[^- ]+")  # Is -10 -5 up to 5, or up to -5?
_SHARED_POWER = re.compile(
    r"-?[1-9](?:[.,]\d+)? ?- ?[\d.,]+ ?(?:[eE][-+]?\d|[×x*·] ?10).*"
)  # 1-2e3
_THOUSANDS = re.compile(r"\d[,.' ]\d{3}\D*$")
_NOT_DETECTED = re.compile(
    r"[<>] ?[a-z.]{2,6}|n\.? ?d\.?|b[dq]l|bl[do]?q|lo[dq]|trace|(?:not |non-?|un)detect\w*"
    r"|below (?:the )?(?:detection|limit|lo[dq]).*"
    r"|(?:over|under) ?(?:load|flow|range)?|ovl|tntc|saturated",
    re.IGNORECASE,
)


class SpelledRange(NamedTuple):
    """An end is None if it is open. `unit` is the unit or the currency beside the numbers."""

    low: Spelled | None
    high: Spelled | None
    unit: str


def read_range(text: str, marks: Marks) -> SpelledRange | None:
    """The range that a tidy cell spells. None if it spells none, or is ambiguous."""
    if len(text) > _LONGEST:
        return None
    for cut in _cuts(" ".join(in_ascii(text).split())):
        ends = [(None, "") if end is None else _read_end(end.strip(), marks) for end in cut]
        if ends[0] and ends[1] and cut != (None, None):
            (low, first), (high, second) = ends[0], ends[1]
            if low and high and _THOUSANDS.search(cut[1] or "") and _shares_thousands(low, high):
                return None
            if not (first and second) or is_same_unit(first, second):
                return SpelledRange(low, high, second or first)
    return None


def is_same_unit(first: str, second: str) -> bool:
    """As in 1 year and 2 years, but not in 1 m and 2 ms."""
    return first == second or (len(first) > 3 and first.rstrip("s") == second.rstrip("s"))


def advice_on(labels: Iterable[str]) -> str:
    """A sentence on how to read these labels as ranges, or "" unless most of them are ranges."""
    texts = list(islice(labels, _SAMPLE))
    found = [each for text in texts if (each := read_range(text, Marks())) and _rises(each)]
    if 2 * len(found) <= len(texts):
        return ""
    spec, limits = "brackets", ""
    if any(each.high is None for each in found):
        spec, limits = "brackets:0,250000", ", with your own limits for the open ends"
    elif any(each.low is None for each in found):
        spec, limits = "brackets:0,", ", where 0 is the least possible value"
    return f"To take such cells as ranges of a number, give the column the error `{spec}`{limits}."


def advice_on_limit(text: str) -> str:
    """Like `advice_on` for one cell, which may also say in words that it lies beyond a limit."""
    if not _NOT_DETECTED.fullmatch(text):
        return advice_on([text])
    return (
        "If that marks a value beyond a limit of detection, write the limit in the cell, as in "
        "<0.05, and give the column the error `brackets:0,`."
    )


def _shares_thousands(low: Spelled, high: Spelled) -> bool:
    """Whether the lower end may lack them, as in $50-75,000. People do write 1-5,000."""
    start, end = float(low.plain), float(high.plain) / 1000
    return 1 < start < min(end, 1000) and end <= 10 * start


def _rises(found: SpelledRange) -> bool:
    """A month such as 2020-01 does not. 500-1,000 may, since its mark is in doubt."""
    low, high, _ = found
    return not (low and high) or high.doubtful or float(low.plain) <= float(high.plain)


def _cuts(text: str) -> Iterator[tuple[str | None, str | None]]:
    """The ways to see two ends in the text. None stands for an open one."""
    if enclosed := _ENCLOSED.fullmatch(text):
        inside = enclosed[1]
        ends = inside.split(next((cut for cut in (";", ", ") if cut in inside), ","))
        if len(ends) == 2:
            low, high = (_INFINITE.fullmatch(end.strip()) for end in ends)
            is_open = low and low[1] == "-", high and high[1] != "-"
            yield None if is_open[0] else ends[0], None if is_open[1] else ends[1]
    if words := _IN_WORDS.fullmatch(text):
        yield words[1] or words[3], words[2] or words[4]
    for form in _OPEN:
        if match := form.fullmatch(text):
            named = match.groupdict()
            yield named.get("low") and named["low"] + (named.get("unit") or ""), named.get("high")
    if not (_TWO_NEGATIVES.fullmatch(text) or _SHARED_POWER.fullmatch(text)):
        for cut in _TO.finditer(text, 1):
            if not re.search(r"\de$", text[: cut.start()], re.IGNORECASE):
                yield text[: cut.start()], text[cut.end() :]


def _read_end(text: str, marks: Marks) -> tuple[Spelled | None, str] | None:
    if re.match(r"-?[$£].*,\d{3}", text) and marks.decimal != ",":
        marks = Marks(".")  # In $25,000 the comma groups thousands.
    number, unit = read_quantity(text, marks) or (read_cell(text, marks), "")
    return (
        (number, unit) if isinstance(number, Spelled) and not UNFIT_FOR_RANGE.search(unit) else None
    )
