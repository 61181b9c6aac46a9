"""A sweep of the error scale as a document, as JSON and as CSV."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, fields
from fractions import Fraction
from typing import Any

from hullfit.arithmetic.rounding.decimals import rounded_decimal, shortest_decimal
from hullfit.display.document import Items, Section, TextTable
from hullfit.display.terminal import escape, shorten
from hullfit.display.wording import plural
from hullfit.lab.plan import SweepPlan
from hullfit.lab.sweep import ScaleResult, SweepRow
from hullfit.regression.regression import Regression
from hullfit.report.csv import table_csv
from hullfit.report.json import problem_fields
from hullfit.report.strict_json import bound, dumps

_ROUNDED_UP = {
    "lo": False,
    "hi": True,
    "inner_lo": True,
    "inner_hi": False,
    "outer_width": True,
    "inner_width": False,
    "excess": True,
}
_LABEL_WIDTH = 12
_MISSES_SHOWN = 5
_KEY = [
    "Outer: the width of the method's bounds on its worst coefficient.",
    "Inner: a width that data within the errors are proved to span.",
    "Excess: Outer / Inner - 1. (22): Gay's ratio Excess / rho_Q.",
    "Bias: the largest relative bias of a coefficient, by simulation.",
    "Bias and the rho indices take the errors of the columns as independent.",
]


def sharpness_sections(levels: Sequence[ScaleResult]) -> list[Section]:
    indices = TextTable(
        ["Scale", "e", "rho_S", "rho_Q", "rho_N", "Bias"], list(map(_indices, levels))
    )
    methods = TextTable(
        ["Scale", "Method", "Worst", "Outer", "Inner", "Excess", "(22)", "Seconds"],
        [
            ["" if place else _scale(row), _label(row.method), *_figures(row)]
            for level in levels
            for place, row in enumerate(level.worst())
        ],
    )
    sections = [Section("Nonlinearity", [indices]), Section("Sharpness", [methods])]
    if misses := [repr(miss) for level in levels for miss in level.misses]:
        if len(misses) > _MISSES_SHOWN:
            misses[_MISSES_SHOWN:] = [f"And {len(misses) - _MISSES_SHOWN} more."]
        sections.append(Section("Wrong bounds", [Items(misses)], "bad"))
    if notes := _notes(levels):
        sections.append(Section("Notes", [Items(notes)]))
    return [*sections, Section("Key", [Items(_KEY)])]


def sharpness_json(regression: Regression, plan: SweepPlan, levels: Sequence[ScaleResult]) -> str:
    def entry(row: SweepRow) -> dict[str, Any]:
        directed = {name: bound(getattr(row, name), up=up) for name, up in _ROUNDED_UP.items()}
        return asdict(row) | directed

    settings = {"tol": plan.tol, "prec": regression.prec, "trials": plan.trials, "seed": plan.seed}
    results = [entry(row) for level in levels for row in level.rows]
    return dumps(problem_fields(regression) | settings | {"results": results})


def sharpness_csv(levels: Sequence[ScaleResult]) -> str:
    def cell(name: str, value: str | float) -> str:
        if isinstance(value, str):
            return value
        if math.isnan(value):
            return ""
        return shortest_decimal(value, up=_ROUNDED_UP[name]) if name in _ROUNDED_UP else repr(value)

    rows = [row for level in levels for row in level.rows]
    names = [field.name for field in fields(SweepRow)]
    return table_csv({name: [cell(name, getattr(row, name)) for row in rows] for name in names})


def _indices(level: ScaleResult) -> list[str]:
    row = level.rows[0]
    bias = max((r.bias for r in level.rows if math.isfinite(r.bias)), key=abs, default=math.nan)
    indices = (_plain(index, 3) for index in (row.e, row.rho_s, row.rho_q, row.rho_n))
    return [_scale(row), *indices, _plain(100 * bias, 3, "%")]


def _figures(row: SweepRow) -> list[str]:
    if row.status in ("refused", "failed"):
        return ["", "", "", row.status, "", ""]
    return [
        _label(row.coefficient),
        _rounded(row.outer_width, 4, up=True),
        _rounded(row.inner_width, 4, up=False),
        _percent(row.excess) if row.status == "ok" else row.status,
        _plain(row.excess_over_rho_q, 3),
        f"{row.seconds:.3f}",
    ]


def _notes(levels: Sequence[ScaleResult]) -> list[str]:
    """Each reason once, with all the scales that share it."""
    scales: dict[tuple[str, str], list[str]] = {}
    for row in (row for level in levels for row in level.worst() if row.note):
        scales.setdefault((row.method, row.note), []).append(_scale(row))
    return [
        f"{method} at {plural('scale', len(these))} {', '.join(these)}: {note.rstrip('.')}."
        for (method, note), these in scales.items()
    ]


def _scale(row: SweepRow) -> str:
    return f"{row.scale:.6g}"


def _label(text: str) -> str:
    return shorten(escape(text), _LABEL_WIDTH)


def _plain(value: float, digits: int, unit: str = "") -> str:
    return "-" if math.isnan(value) else f"{value:.{digits}g}{unit}"


def _rounded(value: float, digits: int, *, up: bool) -> str:
    return "-" if math.isnan(value) else rounded_decimal(value, digits, up=up)


def _percent(ratio: float) -> str:
    if ratio < 1e-6:
        return "<0.0001%"
    return f"{rounded_decimal(Fraction(ratio) * 100, 3, up=True)}%" if ratio < math.inf else "inf"
