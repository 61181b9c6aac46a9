"""A function of one quantity, such as exp(x) or log(2)/x, bounded through that quantity.

The proof is in docs/methods/expressions.md.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import numpy as np

from hullfit.arithmetic.intervals.exact_box import fractions
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.decimals import rounded_decimal
from hullfit.arithmetic.rounding.number_types import exact_number
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.display.wording import quote
from hullfit.errors import InputError, NoEnclosureError
from hullfit.language.formulas.expressions import Expression
from hullfit.methods.attained import AtWitnesses
from hullfit.methods.bounds import SIGNS, Bounds, inner_ends
from hullfit.methods.decision import Comparison
from hullfit.methods.fast.forms import End
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.findings import SIDES, Findings, at_witness, merged, probable, undefined
from hullfit.methods.inner.witness import PointProblem
from hullfit.methods.matching.search import match
from hullfit.methods.matching.window import Window
from hullfit.methods.quantity import Quantity, Request
from hullfit.regression.questions.graph import Graph, Mask, PieceRanges

_graph = lru_cache(maxsize=64)(Graph)
_MOST_RETRIES = 2
_AIM = 1e-7
"""A table for an extreme within the range is sought within this share of the range."""


@dataclass(frozen=True)
class Function:
    """An expression in the `core`. `name` and `core_name` are for a refusal.

    If the core `has_new_row`, it is no function of the table alone.
    """

    expression: Expression
    core: Quantity
    name: str = field(compare=False)
    core_name: str = field(compare=False)
    of_statistic: bool = False
    has_new_row: bool = False

    def graph(self, prec: int | None) -> Graph:
        return _graph(self.expression, prec)

    def bounds(self, request: Request) -> Bounds:
        if request.fit.probability < 1:
            return self._over(self.core.bounds(replace(request, claim=None)), request)
        claim = request.claim
        core = self.core.bounds(request if claim is None else request.rough)
        core = self._narrowed_to(_is_defined, core, request)
        if claim is not None:
            self._require_domain(core, request)
            return self._over(self._narrowed_to(partial(_obeys, claim), core, request), request)
        bounds, tol = self._over(core, request), request.tol
        for _ in range(_MOST_RETRIES):
            # The function may magnify the gaps, or fold the range.
            is_worth_it = core.excess[0] <= tol and request.tol < bounds.excess[0] < np.inf
            if request.allowance is None or not is_worth_it:
                break
            tol = 0.7 * core.excess[0] * request.tol / bounds.excess[0]
            core = merged(core, self.core.bounds(replace(request, tol=tol)))
            bounds = self._over(core, request)
        return bounds

    def value(self, problem: FramedProblem, at: PointProblem) -> IntervalMatrix:
        core = self.core.value(problem, at)
        if core.lo == -np.inf and core.hi == np.inf:  # It may have no value, as with 0/0.
            return core
        return self.graph(problem.numbers.prec).extent(core[None]).interval[0]

    def slope(self, problem: FramedProblem, gram: Floats) -> tuple[float, Floats]:
        core, change = self.core.slope(problem, gram)
        value, slope = self.graph(None).at(core)
        return value, slope * change

    def _over(self, core: Bounds, request: Request) -> Bounds:
        """What these bounds on the core give."""
        self._require_domain(core, request)
        graph = self.graph(core.interval.prec)
        extent, estimate = graph.extent(core.interval), graph.at(core.estimate[0])[0]
        if core.probability < 1:
            worst = None
            if core.worst_case is not None:
                with suppress(NoEnclosureError):
                    worst = self._over(core.worst_case, request)
            return probable(extent.interval, estimate, core, worst)
        found = Findings(extent.interval, estimate)
        for own in SIDES:
            value = graph.extent(at_witness(core, own)).interval
            for sign in SIDES:
                found.offer(sign, value, core, own)
        for sign, place in extent.places.items():
            is_within = core.inner_lo[0] < place < core.inner_hi[0]
            if is_within and self._needs_a_table(found, sign, request):
                with suppress(InputError):  # Too many absorbed levels cost only this witness.
                    self._offer_near(place, found, sign, core, request)
        return found.bounds(request.tol)

    def _needs_a_table(self, found: Findings, sign: int, request: Request) -> bool:
        if self.has_new_row or request.fit.exact_fit:
            return False
        if (claim := request.claim) is None:
            return found.gap(sign) > request.tol * found.width / 10
        outer, inner = ends(found.outer)[sign > 0][0], found.inner(sign)
        is_open = claim.holds(exact_number(inner)) and not claim.holds(exact_number(outer))
        return sign == SIGNS[claim.side] and is_open

    def _offer_near(
        self, place: float, found: Findings, sign: int, core: Bounds, request: Request
    ) -> None:
        """A table whose core is near this place."""
        request = request.worst_case
        if self.of_statistic:  # Not all of them can be had from demeaned rows.
            request = request.in_full(f"The expression {quote(self.name)}")
        room = _AIM * (core.inner_hi[0] - core.inner_lo[0])
        window = Window.between(self.core, Fraction(place - room), Fraction(place + room))
        best = match(request, [window])
        value = self.value(request.problem, best.solved)[None]
        table = {End(0, each): best.witness for each in SIDES}
        attained = AtWitnesses(request.problem, table, value, value, np.array([found.estimate]))
        found.offer(sign, value, Bounds(found.outer, request.interrupted, attained, 0), sign)

    def _edges(self, holds: Any, core: Bounds) -> dict[int, Any]:
        """How far on either side of the estimate it is proved to hold, within the core's bounds."""
        lo, hi = (end[0] for end in ends(core.interval))
        start = min(max(np.nan_to_num(core.estimate[0]).item(), lo), hi)
        graph = self.graph(core.interval.prec)
        return {-1: graph.edge(start, lo, holds), 1: graph.edge(start, hi, holds)}

    def _narrowed_to(self, holds: Any, core: Bounds, request: Request) -> Bounds:
        """Refines each end of the core until it is known whether it stays where this holds."""
        for sign, edge in self._edges(holds, core).items():
            if edge is not None and edge != ends(core.interval)[sign > 0][0]:
                claim = Comparison("<=" if sign > 0 else ">=", Fraction(exact_number(edge)))
                if not claim.is_refuted(core):
                    core = merged(core, self.core.bounds(replace(request, claim=claim)))
        return core

    def _require_domain(self, core: Bounds, request: Request) -> None:
        for sign, edge in self._edges(_is_defined, core).items():
            if edge is None or edge != ends(core.interval)[sign > 0][0]:
                raise self._refusal(core, sign, edge, request)

    def _refusal(self, core: Bounds, sign: int, edge: Any, request: Request) -> NoEnclosureError:
        prec, name, table = core.interval.prec, quote(self.core_name), request.estimated_at
        problem = self.graph(prec).problem(core.interval)
        opening = f"The expression {quote(self.name)} has no proved bounds, since it"
        remedy = f"Bound {name} itself, or state smaller errors."
        if edge is None:
            shown = [s for s in SIDES if core.probability == 1 and self._fails_at(core, s)]
            fault = f"{problem} for {table}, where {name} is about {core.estimate[0]:.4g}"
            if np.isnan(core.estimate[0]):
                fault = f"needs {name}, which may be 0/0 for {table}"
            return undefined(
                request,
                f"{opening} {fault}.",
                (core, SIDES[shown[0]]) if shown else None,
            )
        place = (
            f"near {name} = {float(edge) if abs(edge) > 1e-12 * core.interval.mag[0] else 0:.4g}"
        )
        if core.probability == 1 and sign * (inner := inner_ends(core)[sign > 0][0]) > sign * edge:
            attained = (
                f"{rounded_decimal(inner, 4, up=sign < 0)} or {'more' if sign > 0 else 'less'}"
            )
            return undefined(
                request,
                f"{opening} {problem} {place}. That is about {core.estimate[0]:.4g} for "
                f"{table}, and {attained} for another within the errors. {remedy}",
                (core, SIDES[sign]),
            )
        return undefined(request, f"{opening} {problem} {place}, which is not ruled out. {remedy}")

    def _fails_at(self, core: Bounds, sign: int) -> bool:
        inner = inner_ends(core)[sign > 0]
        return bool(
            self.graph(core.interval.prec).problem(from_ends(inner, inner, core.interval.prec))
        )


def _is_defined(values: PieceRanges) -> Mask:
    return values.is_defined


def _obeys(claim: Comparison, values: PieceRanges) -> Mask:
    outer = fractions(values.hi if claim.side == "hi" else values.lo)
    return np.asarray(values.is_defined & np.array([claim.holds(value) for value in outer]))
