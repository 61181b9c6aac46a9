"""Every method at every scale, as one flat table."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby
from math import nan

from hullfit.arithmetic.intervals.matrix import exact_box_of
from hullfit.arithmetic.rounding.directed import DOWN, UP
from hullfit.arithmetic.rounding.directed_float import directed_float
from hullfit.display.wording import ENCLOSING_BOX
from hullfit.errors import InputError
from hullfit.lab.attempts import Attempt, ScaledProblem, Status
from hullfit.lab.comparing import BestInnerBounds, Miss, excess, width
from hullfit.lab.plan import SweepPlan

_REFINING = ("auto", "sharp")
_STRUCTURED = ("fast", *_REFINING)
_STALE = "hullfit proves no bound here, so the inner bounds are those of a smaller scale"
_UNCHECKED = "hullfit proves no bound here, so there is nothing to compare with"


@dataclass(frozen=True)
class SweepRow:
    """One coefficient, under one method at one scale. NaN stands where there is no figure."""

    scale: float
    method: str
    coefficient: str
    status: Status
    e: float = nan
    rho_s: float = nan
    rho_q: float = nan
    rho_n: float = nan
    lo: float = nan
    hi: float = nan
    inner_lo: float = nan
    inner_hi: float = nan
    outer_width: float = nan
    inner_width: float = nan
    excess: float = nan
    excess_over_rho_q: float = nan
    bias: float = nan
    bias_standard_error: float = nan
    seconds: float = nan
    note: str = ""


@dataclass(frozen=True)
class ScaleResult:
    """What was found at one scale. The rows of one method stand together."""

    rows: list[SweepRow]
    misses: list[Miss]

    def worst(self) -> list[SweepRow]:
        """For each method, a coefficient that it missed, or else the one of greatest excess."""
        return [
            max(rows, key=lambda row: (row.status == "missed", row.excess))
            for _, rows in groupby(self.rows, lambda row: row.method)
        ]


def sweep(plan: SweepPlan) -> Iterator[ScaleResult]:
    attained = BestInnerBounds(plan.names)
    for scale in plan.scales:
        try:
            problem = ScaledProblem(plan, scale)
        except InputError as fault:
            if scale == plan.scales[0]:
                raise InputError(f"At {float(scale):g} times the errors: {fault}") from None
            pairs = ((label, name) for label in plan.methods for name in plan.names)
            yield ScaleResult(
                [SweepRow(float(scale), *pair, "refused", note=str(fault)) for pair in pairs], []
            )
        else:
            yield _level(plan, scale, problem, attained)


def _level(
    plan: SweepPlan, scale: Fraction, problem: ScaledProblem, attained: BestInnerBounds
) -> ScaleResult:
    attempts = {label: problem.attempt(method) for label, method in plan.methods.items()}
    searches = list(attempts.values())
    if not any(method in _REFINING for method in plan.methods.values()):
        searches.append(problem.attempt("auto"))
    proved = [attempt.proved for attempt in searches if attempt.proved is not None]
    for bounds in proved:
        attained.include(bounds)
    caveat = "" if proved else _STALE if attained else _UNCHECKED

    level, biases = ScaleResult([], []), list(zip(*problem.bias(), strict=True))
    for label, attempt in attempts.items():
        is_boxed = plan.source.errors.ties_rows and plan.methods[label] not in _STRUCTURED
        note = caveat or f"it uses {ENCLOSING_BOX}" * is_boxed
        note = note or "random errors are in their worst case" * plan.source.errors.has_random_parts
        for k, name in enumerate(plan.names):
            row = SweepRow(
                float(scale),
                label,
                name,
                attempt.status,
                **problem.indices,
                bias=float(biases[k][0]),
                bias_standard_error=float(biases[k][1]),
                seconds=attempt.seconds,
                note=attempt.note if attempt.interval is None else note,
            )
            row, misses = _compared(row, scale, k, attempt, attained)
            level.rows.append(row)
            level.misses.extend(misses)
    return level


def _compared(
    row: SweepRow, scale: Fraction, k: int, attempt: Attempt, attained: BestInnerBounds
) -> tuple[SweepRow, Iterable[Miss]]:
    """Outer figures are rounded outward and inner ones inward, after the exact comparison."""
    if attained:
        inner = attained.ends(k)
        row = replace(
            row,
            inner_lo=directed_float(inner[0], UP),
            inner_hi=directed_float(inner[1], DOWN),
            inner_width=directed_float(width(inner), DOWN),
        )
    if attempt.interval is None:
        return row, []
    lo, hi = exact_box_of(attempt.interval[k]).exact_ends()
    outer = lo.item(), hi.item()
    row = replace(
        row,
        lo=directed_float(outer[0], DOWN),
        hi=directed_float(outer[1], UP),
        outer_width=directed_float(width(outer), UP),
    )
    if not attained:
        return row, []
    if misses := list(attained.misses(row.method, scale, k, outer)):
        return replace(row, status="missed"), misses
    ratio = excess(width(outer), width(inner))
    over_rho_q = ratio / row.rho_q if 0 < row.rho_q < math.inf else nan
    return replace(row, status="ok", excess=ratio, excess_over_rho_q=over_rho_q), []
