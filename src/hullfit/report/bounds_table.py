"""The cells of a table of ranges, and what stands under it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeVar

from hullfit.arithmetic.rounding.decimals import rounded_decimal
from hullfit.methods import tabulation
from hullfit.methods.bounds import Bounds, tol_of, without_excess
from hullfit.methods.settings import CLASSIC
from hullfit.stages import stage, tracked

T = TypeVar("T")

_NO_GAIN = (
    " Here no narrower range could be shown. That usually needs more rows or smaller errors, and "
    "terms that are smooth."
)


def bounds_cells(
    title: str, names: Sequence[str], bounds: Bounds
) -> tuple[list[str], list[list[str]]]:
    worst, is_proved = bounds.worst_case, bounds.probability == 1

    def row(k: int, name: str) -> list[str]:
        entry = bounds.interval[k]
        cells = tabulation.cells(entry, bounds.estimate[k])
        if is_proved:
            cells.append(_percent(bounds.excess[k]))
        elif worst is not None:
            cells += tabulation.cells(worst.interval[k], 0)[1:]
        return [name, *cells, tabulation.sign(entry)]

    beside = ["Excess"] if is_proved else tabulation.WORST_HEADER * (worst is not None)
    return [title, *tabulation.HEADER, *beside, "Sign"], written_out(row, names, bounds)


def written_out(row: Callable[[int, str], T], names: Sequence[str], bounds: Bounds) -> list[T]:
    """A row for each range. The inner bounds come first, as they are a stage of their own."""
    _ = bounds.excess if bounds.probability == 1 else None
    with stage("writing out the ranges"):
        return [row(k, name) for k, name in enumerate(tracked(names, len(names)))]


def _percent(excess: float) -> str:
    if not math.isfinite(excess):
        return "-"
    if excess < 1e-4:
        return "<0.01%"
    return f"{rounded_decimal(Fraction(excess) * 100, 2, up=True)}%"


def shortfall(bounds: Bounds, method: str) -> str:
    """What stands under a table of ranges that are only probable, or not as sharp as was asked."""
    if bounds.probability < 1:
        stopped = f" {tabulation.STOPPED}" * bounds.interrupted
        worst = bounds.worst_case
        is_same = worst is not None and all(worst.lo == bounds.lo) and all(worst.hi == bounds.hi)
        said = tabulation.likelihood(bounds.probability, None if worst is None else worst.interval)
        return said + _NO_GAIN * (is_same and method not in CLASSIC) + stopped
    return " ".join(filter(None, [_unreached(bounds, method), _unmeasured(bounds)]))


def _unmeasured(bounds: Bounds) -> str:
    count, is_stopped = without_excess(bounds)
    cause = "were stopped early" if is_stopped else "need a larger budget"
    said = f"No excess is known for {count} of {len(bounds)} ranges, whose inner bounds {cause}."
    return f"{said} They are still proved." if count else ""


def _unreached(bounds: Bounds, method: str) -> str:
    if bounds.interrupted:
        return tabulation.STOPPED
    # No excess exists where the true range is a point, and more work would not help.
    short = sum(
        not done and math.isfinite(e) for done, e in zip(bounds.reached, bounds.excess, strict=True)
    )
    if not short or method not in ("auto", "sharp"):
        return ""
    tol = float(tol_of(bounds))
    remedy = "the sharp method" if method == "auto" else "a larger budget"
    return (
        f"{short} of {len(bounds)} ranges did not reach an excess of {tol * 100:g}%. "
        f"They are still proved; {remedy} may narrow them."
    )
