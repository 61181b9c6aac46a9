"""A currency, a percent sign or a unit beside a number."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from hullfit.tables.parsing.spelling import (
    PLUS_MINUS,
    Marks,
    Spelled,
    SpelledInterval,
    in_ascii,
    read_cell,
)

DOSES = 12  # Up to so many whole numbers with a unit, like 10mg, are categories.

_SIGNS = "$€£¥₹₩₽₺₪%‰"
_CURRENCY = r"[A-Z]{0,2}\$|[€£¥₹₩₽₺₪]|CHF|USD|EUR|GBP|JPY"
_LETTER = rf"(?:[^\W\d_⁰¹²³⁴-⁹]|[°℃℉{_SIGNS}])"
_UNIT = rf"{_LETTER}{{1,12}}+(?:(?:[ /·]|/100 ?)?{_LETTER}{{1,6}}+|\^?[-⁻]?[1-4¹²³⁴](?!\d)){{0,5}}"
_QUANTITY = re.compile(
    rf"(?P<sign>[-+]?)(?:(?P<before>{_CURRENCY}) ?)?"
    rf"(?P<number>[-+(\[]*[\d.,].*?(?<=[\d)\]⁰¹²³⁴-⁹]))"
    rf"(?: ?(?![eEdD][-+]?\d|[xX] ?10)(?P<after>{_UNIT}))?"
)
_LONGEST = 120
# Hours of the day, open ranges, and what only a code such as 3e999f or 2x4 has.
_NO_UNIT = re.compile(r"(?i:[ap]m|plus|max|(?:or|and|to)\b.*)|[eExX]\d*")
# Beside a range: a word that multiplies one end or both, as in 5-10k; a month; and a dash.
UNFIT_FOR_RANGE = re.compile(
    r"(?:^| )(?:[kKM]|bn|mn|(?i:mio|mrd|tsd|(?:hundred|thousand|[mb]illion|lakh|crore)s?))\b"
    r"|[$€£¥] (?i:mm?|b|mil)\b|^(?:Jan|Feb|Ma[ry]|Apr|Ju[nl]|Aug|Sep|Oct|Nov|Dec)|-"
)
# After a radius alone, these say what it is a share or a count of, as in 200 ± 1% FS.
_OF_RADIUS = re.compile(
    r"(?:%|‰|pp[mb]) ?\w.*|σ|(?i:pct|per ?cent|sigma|digits?|dgts?|lsb|fs|rdg|rel)\b.*"
)
_PARTS_IN = {"‰": 10**3, "ppm": 10**6, "ppb": 10**9}
_CODE = re.compile(r"\d+[eE]\d+[A-Za-z].*")
_COMMON_UNIT = re.compile(
    rf".*[{_SIGNS}].*|{_CURRENCY}|°.?|[℃℉]|min|h|lbs?|oz|ft|in|ppm|ppb|m?bar|psi"
    r"|[kMGcmµμun]?(?:g|m|s|l|L|Pa|Hz|mol|V|W|J|Ω)(?:[/²³].*)?"
)


def read_quantity(text: str, marks: Marks) -> tuple[Spelled | SpelledInterval, str] | None:
    """What a tidy cell such as $1,200.50 or 123 ± 3 g spells, and its unit."""
    if len(text) > _LONGEST or _CODE.fullmatch(text):
        return None
    text = in_ascii(text)
    bare, unit = _split(text)
    if not unit:
        return None
    cell = read_cell(bare, marks)
    parts = [_split(part.strip()) for part in PLUS_MINUS.split(text)]
    if len(parts) != 2 or bare.startswith("("):
        return (cell, unit) if cell else None
    (value, first), (radius, second) = parts
    if first and second == "%" != first:
        radius, second = radius + "%", first
    cell = read_cell(f"{value}±{radius}", marks)
    if not isinstance(cell, SpelledInterval) or (first and second and first != second):
        return None
    # 410 ± 2 ppm is a concentration. If the radius was meant as a share, that lies within it.
    is_share = abs(float(cell.first.plain)) > _PARTS_IN.get(second, math.inf)
    return (
        None
        if not first and (is_share or _OF_RADIUS.fullmatch(second))
        else (cell, first or second)
    )


def are_unlike(first: str, second: str) -> bool:
    """Whether two headings are surely different units. One may be a word such as max or Std."""
    return first != second and all(map(_COMMON_UNIT.fullmatch, (first, second)))


def is_amount(text: str) -> bool:
    """Whether a cell with a unit could not be a dose: it has decimals, an error or a sign."""
    return bool(re.search(rf"[.,]\d|[{_SIGNS}(\[×^]", text) or PLUS_MINUS.search(text))


def without_unit(text: str) -> str:
    """An amount such as 2.5% as a plain number. Any other cell is left as it is."""
    found = read_quantity(text, Marks()) if is_amount(text) else None
    return _split(in_ascii(text))[0] if found else text


def are_mixed_amounts(labels: Sequence[str]) -> bool:
    """Whether these are measurements in several units, or many of them beside a few words."""
    quantities = {label: found for label in labels if (found := read_quantity(label, Marks()))}
    units = {unit for _, unit in quantities.values()}
    is_respelled = len(units) > len({unit.lower() for unit in units}) == 1
    are_known = is_respelled or all(map(_COMMON_UNIT.fullmatch, units))
    if 4 * len(quantities) < 3 * len(labels) or not are_known:
        return False
    if len(quantities) > DOSES:
        return True
    return len(quantities) == len(labels) and len(units) > 1 and any(map(is_amount, labels))


def _split(text: str) -> tuple[str, str]:
    match = _QUANTITY.fullmatch(text)
    if not match or _NO_UNIT.fullmatch(match["after"] or ""):
        return text, ""
    unit = " ".join(filter(None, [match["before"], match["after"]]))
    return match["sign"] + match["number"], unit.replace("μ", "µ")
