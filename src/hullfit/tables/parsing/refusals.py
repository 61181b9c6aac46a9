"""What to tell the user of a column that holds neither numbers nor honest labels."""

from __future__ import annotations

import re

import numpy as np

from hullfit.tables.columns.views import ParsedCategories
from hullfit.tables.options import spell
from hullfit.tables.parsing.cells import (
    CellError,
    literal,
    show,
    tidy,
)
from hullfit.tables.parsing.convention import Sighting
from hullfit.tables.parsing.number_store import not_finite
from hullfit.tables.parsing.ranges import advice_on, advice_on_limit, read_range
from hullfit.tables.parsing.spelling import (
    INFINITE,
    PLUS_MINUS,
    SPREADSHEET_ERROR,
    TIMES_TEN,
    Marks,
    is_number,
)
from hullfit.tables.parsing.units import DOSES, are_mixed_amounts

# A number with a unit, a currency, a comparison or an accountant's minus.
_DECORATED = re.compile(
    r"(?P<before>[-−(<>≤≥~$€£¥ ]{0,4})(?P<number>\d[\d.,' ]{0,30})(?P<after>\D{0,12}[23]?)"
)
# As in 1.2+0.3-0.1, 1.234(5)(7), 1.5e-3(2) and 120.5 (12).
_UNEVEN = re.compile(r"\d ?\(?\+[\d.,]+[ /]?[-−]\d|\d(?:\)|e[-+]?\d+|[.,]\d+ )\(\d+\)$")


def refuse_spreadsheet_errors(categories: ParsedCategories) -> None:
    for code, label in enumerate(categories.labels):
        if label.endswith(("!", "?")) and SPREADSHEET_ERROR.fullmatch(label):
            for row in np.flatnonzero(categories.codes[:] == code)[:1].tolist():
                raise _spreadsheet_error(Sighting(row, label))


def check_labels(name: str, categories: ParsedCategories, word: Sighting) -> None:
    """Refuses labels that were meant as numbers."""
    if all(is_number(label) or INFINITE.fullmatch(label) for label in categories.labels):
        raise stray(name, word, None)
    if all(re.match(r"[][(]", label) and read_range(label, Marks()) for label in categories.labels):
        return  # The levels of R's cut(), which look like numbers in brackets.
    advice = advice_on(categories.labels) or advice_on_limit(word.text)
    if advice and (are_mixed_amounts(categories.labels) or _are_measurements(categories.labels)):
        raise CellError(
            f"has {show(word.text)} in {{0}}, which is not one number. {advice}", word.row
        )
    if are_mixed_amounts(categories.labels):
        raise CellError(
            f"has {show(word.text)} in {{0}}, unlike its other numbers with a unit. Give them "
            f"all in one unit; {as_levels(name)}",
            word.row,
        )
    if 2 * sum(map(_is_uncertain, categories.labels)) > len(categories.labels):
        raise CellError(
            f"has {show(word.text)} in {{0}}, which has no single reading as a number. Write "
            "uncertain values like 1.2 ± 0.1, 1.2(1), (1.2 ± 0.1)e3 or 1.2 +0.3/-0.1; "
            f"{as_levels(name)}",
            word.row,
        )
    if _are_measurements(categories.labels):
        raise CellError(
            f"has numbers with a unit or a sign beside them, such as {show(word.text)} in "
            f"{{0}}. Leave only the numbers in the cells; {as_levels(name)}",
            word.row,
        )


def stray(name: str, word: Sighting, number: Sighting | None) -> CellError:
    if INFINITE.fullmatch(word.text):
        return not_finite(word.row)
    found = f"has {show(word.text)} in {{0}}"
    if number is None or is_number(word.text):
        return CellError(
            f"{found}, which does not fit the decimal mark or the thousands separator that "
            f"was given. Check the options, such as {spell('decimal', ',')} and "
            f"{spell('thousands', '.')}.",
            word.row,
        )
    if SPREADSHEET_ERROR.fullmatch(word.text):
        return _spreadsheet_error(word)
    if advice := advice_on_limit(word.text):
        return CellError(f"{found}, which is not one number. {advice}", word.row)
    markers = spell("missing_values", "NA," + word.text)
    if len(word.text) > 12 or re.search(r"[\d,]", word.text) or not word.text.isprintable():
        remedy = "empty the cell if the value is missing"
    else:
        remedy = f"if it marks a missing value, use {literal(markers)}"
    return CellError(
        f"{found}, which is not a number, while {{1}} has the number {show(number.text)}. "
        f"Correct it, or {remedy}; {as_levels(name)}",
        word.row,
        number.row,
    )


def as_levels(name: str) -> str:
    written = name if name.isidentifier() else f"`{show(name)[1:-1]}`"
    return f"if the column holds categories, write C({written}) in the formula."


def _spreadsheet_error(cell: Sighting) -> CellError:
    return CellError(
        f"has {show(cell.text)} in {{0}}, a spreadsheet's error. Correct or empty it.", cell.row
    )


def _is_uncertain(label: str) -> bool:
    marked = PLUS_MINUS.search(label) or TIMES_TEN.search(label) or _UNEVEN.search(label)
    return bool(marked and re.match(r"[-+−(]*\d", label))


def _are_measurements(labels: tuple[str, ...]) -> bool:
    """Whether all the labels are numbers with one unit, which nobody means as categories."""
    matches = [match for label in labels if (match := _DECORATED.fullmatch(label))]
    if len(matches) < len(labels) or len({m["after"].strip(" )-") for m in matches}) > 1:
        return False
    is_amount = any(re.search(r"[.,]\d|[%$€£¥]", label) for label in labels)
    readable = all(is_number(tidy(match["number"])) for match in matches)
    return readable and (is_amount or len(labels) > DOSES)
