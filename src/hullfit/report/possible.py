"""The verdict on printed figures, in words and as JSON."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypedDict

from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.display.document import Content, Items, Section, TextTable, Tone
from hullfit.regression.questions.possible.figures import FigureSearch, Outcome, PrintedFigures
from hullfit.report.claims import departure_sentences
from hullfit.report.json import departure_fields
from hullfit.sources.departures import Departure

_TONES: dict[Outcome, Tone] = {"possible": "good", "impossible": "bad", "undecided": "unsure"}
_FEWEST_DIGITS, _MOST_DIGITS = 5, 16


class FigureRow(TypedDict):
    """Roughly what a quantity is for the midpoint table, and for the example if there is one."""

    figure: str
    quantity: str
    estimate: float
    in_example: float | None
    digits: int


def figure_rows(figures: PrintedFigures, search: FigureSearch) -> list[FigureRow]:
    return [
        FigureRow(
            figure=figure.text,
            quantity=figure.name,
            estimate=_near(given),
            in_example=_near(found) if search.best.is_proved else None,
            digits=_digits(figure.window.lo, figure.window.hi),
        )
        for figure, given, found in zip(
            figures.figures, search.given.values, search.best.values, strict=True
        )
    ]


def why(search: FigureSearch, has_random_errors: bool) -> str:
    random = " Random errors may take any values within their sizes here." * has_random_errors
    if search.best.is_proved:
        if search.given.is_proved:
            return "The midpoint table is proved to give every figure." + random
        return "One table within the errors is proved to give every figure at once." + random
    if search.conflict:
        return search.conflict.reason + random
    opening = "No table was found that gives every figure, and no proof that there is none."
    if search.request.interrupted:
        return f"{opening} The search was stopped early.{random}"
    if search.is_too_large:
        return f"{opening} The table is too large to search beyond its midpoints.{random}"
    return f"{opening} Fewer figures at a time, or a larger budget, may settle it.{random}"


def possible_section(
    verdict: Outcome,
    rows: Sequence[FigureRow],
    conflict: Sequence[str],
    reason: str,
    departures: Sequence[Departure],
) -> Section:
    keys = {"Estimate": "estimate"} | (
        {"In the example": "in_example"} if verdict == "possible" else {}
    )
    cells = [[row["figure"], *(_cell(row, key) for key in keys.values())] for row in rows]
    blocks: list[Content] = [TextTable(["Figure", *keys], cells)]
    if conflict:
        blocks += [
            "No table gives " + ("these together:" if conflict[1:] else "this:"),
            Items(conflict),
        ]
    blocks += [reason, *([Items(list(departure_sentences(departures)))] if departures else [])]
    return Section(f"Printed figures: {verdict}", blocks, _TONES[verdict])


def possible_json(
    verdict: Outcome,
    rows: Sequence[FigureRow],
    conflict: Sequence[str],
    reason: str,
    departures: Sequence[Departure],
) -> dict[str, Any]:
    return {
        "verdict": verdict,
        "figures": [{key: cell for key, cell in row.items() if key != "digits"} for row in rows],
        "conflict": list(conflict),
        "reason": reason,
        "witness_errors": list(map(departure_fields, departures)),
    }


def _cell(row: Any, key: str) -> str:
    return "-" if math.isnan(row[key]) else f"{row[key]:.{row['digits']}g}"


def _near(value: IntervalMatrix) -> float:
    return float(value.mid) if value.width < math.inf else math.nan


def _digits(lo: Any, hi: Any) -> int:
    """Two more than the figure has."""
    if not -math.inf < lo < hi < math.inf:
        return _FEWEST_DIGITS
    printed = len(str(int(max(abs(lo), abs(hi)) / (hi - lo))))
    return min(max(printed + 2, _FEWEST_DIGITS), _MOST_DIGITS)
