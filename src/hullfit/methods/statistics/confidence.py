"""Limits that hold the ordinary confidence or prediction interval of every table.

All forms get the first bounds. As many as the work allows get cuts and witnesses of their own, and
the others borrow the best of those witnesses.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import islice, product
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.error_parts import FREE
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, hstack, scaled
from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.arguments import forms_for
from hullfit.methods.bounds import Bounds
from hullfit.methods.fast.forms import End, Forms, form_blocks
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fit import chosen_forms, chosen_names, problem_of, settings_of
from hullfit.methods.inner.witness import (
    Witness,
    solve_at_midpoints,
    solve_at_witnesses,
    witness_work,
)
from hullfit.methods.quantity import Request
from hullfit.methods.statistics import moments
from hullfit.methods.statistics.at_rows import AtRows
from hullfit.methods.statistics.extremes import Regions, extremes
from hullfit.methods.statistics.plane import Measure, PlaneMaximum
from hullfit.methods.statistics.squares import narrowed_residual
from hullfit.methods.statistics.statistic import for_statistics, tolerated, vertex
from hullfit.sources.blas import one_blas_thread
from hullfit.sources.protocols import Block, FormSource

_UNREFINED_WORK, _WORK_A_FORM = 1_000_000, 40_000
_MOST_LENDERS = 32
_GOLDEN = (5**0.5 - 1) / 2


@quiet
@one_blas_thread()
def confidence_limits(
    request: Request,
    rows: FormSource | None,
    factor: IntervalMatrix,
    variances: IntervalMatrix | None = None,
) -> Bounds:
    """The least b − factor·s and the greatest b + factor·s, with s² = (v + variance)·RSS.

    They are for the coefficients, or at new `rows`. For prediction limits, `variances` has an entry
    for each of those. With random errors the limits are those of the worst case.
    """
    request = for_statistics(request, "A confidence interval")
    request = request.in_full("A forecast") if rows else request
    regions = Regions(problem_of(request.fit))
    fitted, prec = regions.problem.source, regions.problem.numbers.prec
    names = None if rows else chosen_names(request.fit)
    source = rows or forms_for(chosen_forms(request.fit), fitted)
    nothing = IntervalMatrix([], prec=prec)
    outer, inner, middles = [nothing], {-1: [nothing], 1: [nothing]}, [np.zeros(0)]
    witnesses: dict[End, Witness] = {}
    choices: dict[int, list[Floats]] = {-1: [], 1: []}
    settings = settings_of(request.fit)
    clock = Allowance({}, settings.time_limit, settings.stop)  # The request may have no allowance.
    for (block, forms), share in request.shared_among(form_blocks(source, regions.problem.frame)):
        own = slice(block.start, block.start + len(forms))
        extra = None if variances is None else variances[own]
        limits = _Limits(share, clock, regions, block, forms, factor, extra)
        outer.append(limits.narrowed())
        middles.append(limits.estimates())
        for sign in (-1, 1):
            tables, choice, values = limits.attained(sign)
            witnesses |= {End(k, sign): table for k, table in enumerate(tables, block.start)}
            choices[sign].append(choice)
            inner[sign].append(values)
    lows, highs, estimates = hstack(inner[-1]), hstack(inner[1]), np.concatenate(middles)
    attained = AtRows(request.problem, witnesses, lows, highs, estimates, {}, source, choices)
    interrupted = request.interrupted or clock.interrupted
    return Bounds(hstack(outer), interrupted, attained, request.tol, names)


class _Limits:
    """For one block of forms. Each end is the maximum of sign·b + factor·s."""

    def __init__(
        self,
        request: Request,
        clock: Allowance,
        regions: Regions,
        block: Block,
        forms: Forms,
        factor: IntervalMatrix,
        variances: IntervalMatrix | None,
    ) -> None:
        self._request, self._clock, self._regions, self._block = request, clock, regions, block
        self._forms, self._factor, self._variances = forms, factor, variances
        self._plain = Forms.of(block.rows(), request.problem.frame)
        self._middle = floats(solve_at_midpoints(request.problem).gram.mid)
        self._found: dict[End, Witness] = {}

    def _measure(self, sign: int, forms: Forms, these: Any = slice(None)) -> Measure:
        """A form's v is in units of the square of its own scale."""
        if self._variances is None:
            return Measure(sign, self._factor)
        scales = forms.exponents[these] - self._regions.problem.frame.exponents[-1]
        return Measure(sign, self._factor, extra=scaled(self._variances[these], -2 * scales))

    def _unscaled(self, forms: Forms, lo: Floats, hi: Floats) -> IntervalMatrix:
        prec = self._regions.problem.numbers.prec
        return scaled(IntervalMatrix(lo, hi, prec=prec), forms.exponents)

    def narrowed(self) -> IntervalMatrix:
        request, forms, regions = self._request, self._forms, self._regions
        first = moments.over_errors(regions.problem, forms)
        affordable = _UNREFINED_WORK if request.allowance is None else request.allowance.most
        count = max(2, affordable // (_WORK_A_FORM + regions.problem.entries // 2))
        if len(forms) > count:
            with request.portion(4) as part:
                residual = narrowed_residual(first.residual, 1, request.tol / 4, regions, part)
            first = first._replace(residual=residual)
        uppers = {sign: np.array(self._measure(sign, forms).range(first).hi) for sign in (-1, 1)}
        # Any beginning of this order is spread over the whole list.
        order = np.argsort(np.arange(len(forms)) * _GOLDEN % 1).argsort().tolist()
        gain = np.inf
        for k, share in request.shared_among(order[:count]):
            is_idle = len(forms) > count and not self._is_worth(gain)
            if self._found and (is_idle or self._clock.must_stop()):
                break
            before = uppers[-1][k] + uppers[1][k]
            for sign, upper in self._search(share, first.take(k), k).items():
                uppers[sign][k] = min(uppers[sign][k], upper)
            gain = before / (uppers[-1][k] + uppers[1][k]) - 1
        # A vertex of its own serves a form better than the witness of a very different one.
        spare = min(_MOST_LENDERS, affordable // (2 * witness_work(request.problem)))
        for end in map(End._make, product(order[:spare], (-1, 1))):
            if end not in self._found and not self._clock.must_stop():
                self._found[end] = self._vertex(end)
        return self._unscaled(forms, 0.0 - uppers[-1], uppers[1])

    def _is_worth(self, gain: float) -> bool:
        """Whether to go on, if the last form was narrowed by this share."""
        allowance = self._request.allowance
        return allowance is None or (gain > self._request.tol / 2 and allowance.allows(gain, 0, 1))

    def _search(self, request: Request, first: moments.Moments, k: int) -> dict[int, float]:
        def maximum(problem: FramedProblem, sign: int) -> PlaneMaximum:
            forms = self._forms if problem is self._regions.problem else self._plain
            return PlaneMaximum(problem, forms.take(k), first, self._measure(sign, forms, k))

        def goal(sign: int, bests: Mapping[int, float]) -> float:
            return tolerated(request, sum(bests.values()), bests[sign])

        found = extremes(self._regions, maximum, goal, request.allowance)
        for sign, (_, witness, _) in found.items():
            self._found[End(k, sign)] = witness or self._vertex(End(k, sign))
        return {sign: each.upper for sign, each in found.items()}

    def _vertex(self, end: End) -> Witness:
        measure, form = self._measure(end.sign, self._plain, end.form), self._plain.center[end.form]
        return vertex(self._request.problem, measure.slope(self._middle, floats(form.mid))[1])

    def estimates(self) -> Floats:
        forms = self._at(np.zeros((self._plain.choices, len(self._plain))))
        beta = moments.near_solutions(self._middle, self._middle[:0])[1]
        return forms.approximate(forms.center.mid @ beta)

    def _at(self, choice: Floats) -> Forms:
        frame = self._request.problem.frame
        return (
            Forms.of(self._block.rows_at(choice), frame) if len(self._plain.slots) else self._plain
        )

    def attained(self, sign: int) -> tuple[list[Witness], Floats, IntervalMatrix]:
        """For each form: a table, the form's own errors, and its limit there."""
        tables, choice, values = self._at_tables_of(sign, sign)
        if np.all(self._plain.keys == FREE):
            return tables, choice, values
        # The search forgot that an error of the table moves the form too, which may outweigh it.
        others, their_choice, theirs = self._at_tables_of(-sign, sign)
        is_better = np.asarray((theirs * sign).lo > (values * sign).lo, bool)
        picks = np.arange(len(tables)) + len(tables) * is_better
        both = [*tables, *others]
        choice = np.where(is_better, their_choice, choice)
        return [both[k] for k in picks], choice, hstack([values, theirs])[picks]

    def _at_tables_of(self, side: int, sign: int) -> tuple[list[Witness], Floats, IntervalMatrix]:
        """The same, among the tables that were found for the ends on one `side`."""
        forms, own = self._plain, {k: each for (k, s), each in self._found.items() if s == side}
        if self._clock.must_stop():
            own = dict(islice(own.items(), 1 + _WORK_A_FORM // witness_work(self._request.problem)))
        pool = list(own.values())
        grams = [at.gram for at in solve_at_witnesses(self._request.problem, pool)]
        lenders = np.zeros(len(forms), int)
        if len(pool) < len(forms):
            tried = (
                self._range(sign, forms, gram, slice(None)).lo for gram in grams[:_MOST_LENDERS]
            )
            lenders = np.argmax(list(tried), axis=0)
        lenders[list(own)] = range(len(pool))
        groups = [np.flatnonzero(lenders == j) for j in range(len(pool))]

        choice = np.zeros((forms.choices, len(forms)))
        for witness, gram, these in zip(pool, grams, groups, strict=True):
            places = np.sign(self._slopes(sign, floats(gram.mid), these))
            keys = forms.keys[these]
            choice[forms.slots[:, None], these] = np.where(keys == FREE, places, witness.at(keys)).T
        chosen, (lo, hi) = self._at(choice), np.zeros((2, len(forms)))
        for gram, these in zip(grams, groups, strict=True):
            values = self._range(sign, chosen, gram, these, chosen.whole) * sign
            lo[these], hi[these] = values.lo, values.hi
        return [pool[j] for j in lenders], choice, self._unscaled(chosen, lo, hi)

    def _range(
        self, sign: int, forms: Forms, gram: Ball, these: Any, values: Ball | None = None
    ) -> IntervalMatrix:
        at = moments.at_table(gram, (forms.center if values is None else values)[these])
        return self._measure(sign, forms, these).range(at)

    def _slopes(self, sign: int, gram: Floats, these: Any) -> Floats:
        """Of the limit at one table, by each of the forms' own errors."""
        center, errors = (
            floats(each.mid[these]) for each in (self._plain.center, self._plain.errors)
        )
        w, beta = moments.near_solutions(gram, center)
        extra = self._measure(sign, self._plain, these).extra
        variance = -(center * w).sum(axis=1) + (0 if extra is None else extra.lo)
        residual = abs(beta @ gram @ beta)
        pull = np.where(variance > 0, self._factor.lo * np.sqrt(residual / variance), 0)
        return floats(np.nan_to_num(np.vecdot(errors, (sign * beta - pull[:, None] * w)[:, None])))
