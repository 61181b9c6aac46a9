"""The ratio of two linear quantities, bounded through linear forms alone.

For any τ, N/D = τ + (N − τD)/D. That is tight at the end where N − τD reaches just 0, and
Dinkelbach's iteration finds such a τ. The proof is in docs/methods/expressions.md.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends
from hullfit.arithmetic.rounding.decimals import rounded_decimal
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.display.wording import quote
from hullfit.errors import NoEnclosureError
from hullfit.methods.bounds import Bounds, inner_ends
from hullfit.methods.decision import Comparison, Decision
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.findings import SIDES, Findings, at_witness, probable, undefined
from hullfit.methods.inner.witness import PointProblem, Witness
from hullfit.methods.linear import Linear
from hullfit.methods.quantity import Request

_MOST_ROUGH_STEPS, _MOST_CLAIMS = 8, 8
_WIDE_DENOMINATOR = 1.5
"""Beyond this ratio of its ends, a denominator's rough bounds are worth narrowing."""


@dataclass(frozen=True)
class Ratio:
    """top / bottom. `name` is that of the denominator, for a refusal."""

    top: Linear
    bottom: Linear
    name: str = field(compare=False)

    @quiet
    def bounds(self, request: Request) -> Bounds:
        if request.fit.probability < 1:
            return self._probable(request.for_ranges(2))
        if request.claim is not None:
            return self.decide(request).bounds
        search = _Dinkelbach(*self.with_positive_bottom(request), request)
        for sign in SIDES:
            search.approach(sign)
        for sign, share in request.shared_among(list(SIDES)):
            search.close_in(sign, share)
        bounds = search.found.bounds(request.tol)
        return replace(bounds, interrupted=bounds.interrupted or request.interrupted)

    def decide(self, request: Request) -> Decision:
        """With D > 0, N/D compares with τ as N − τD does with 0. No error may be random."""
        claim = request.claim
        assert claim is not None
        ratio, bottom = self.with_positive_bottom(request)
        form = ratio.top.plus(ratio.bottom, -claim.level)
        decision = form.decide(replace(request, claim=replace(claim, level=Fraction(0))))
        top = ratio.top.bounds(request.rough)
        found = Findings(top.interval / bottom.interval, _estimate(top, bottom))
        _record(found, claim.level, decision.bounds, bottom)
        bounds = found.bounds(request.tol)
        if decision.verdict == "refuted" and not claim.is_refuted(bounds):
            bounds = replace(bounds, _exact={claim.side: claim.level})  # Rounding hid a tie.
        return replace(decision, bounds=bounds)

    def value(self, problem: FramedProblem, at: PointProblem) -> IntervalMatrix:
        top, bottom = self.top.value(problem, at), self.bottom.value(problem, at)
        if bottom.contains(0):
            return IntervalMatrix(-np.inf, np.inf, prec=bottom.prec)
        return top / bottom

    def exact_value(self, problem: FramedProblem, witness: Witness) -> Fraction | None:
        top, bottom = (form.exact_value(problem, witness) for form in (self.top, self.bottom))
        return top / bottom if top is not None and bottom else None

    def slope(self, problem: FramedProblem, gram: Floats) -> tuple[float, Floats]:
        (top, rise), (bottom, run) = self.top.slope(problem, gram), self.bottom.slope(problem, gram)
        value = float(np.divide(top, bottom))
        return value, (rise - value * run) / bottom

    def with_positive_bottom(self, request: Request) -> tuple[Ratio, Bounds]:
        """The same ratio with a denominator that is proved positive, and the bounds on that."""
        bounds = self.bottom.bounds(request.rough)
        sign = 1 if bounds.estimate[0] >= 0 else -1
        ratio = replace(self, top=self.top.times(sign), bottom=self.bottom.times(sign))
        if sign > 0 and bounds.hi[0] < _WIDE_DENOMINATOR * bounds.lo[0]:
            return ratio, bounds
        decision = ratio.bottom.decide(replace(request, claim=Comparison(">", Fraction(0))))
        if not ends(decision.bounds.interval)[0][0] > 0:
            raise self._refusal(decision, sign, request)
        bounds = decision.bounds
        if bounds.hi[0] > _WIDE_DENOMINATOR * bounds.lo[0] and request.fit.probability == 1:
            sharper = ratio.bottom.bounds(replace(request, claim=None, tol=0.02))
            bounds = replace(bounds, interval=bounds.interval.intersection(sharper.interval))
        return ratio, bounds

    def _refusal(self, positive: Decision, sign: int, request: Request) -> NoEnclosureError:
        bounds, opening = positive.bounds, f"The denominator {quote(self.name)}"
        remedy = "Bound the numerator and the denominator apart, or state smaller errors."
        if positive.verdict != "refuted":
            lo, hi = (end[0] for end in ends(sign * bounds.interval))
            span = f"[{rounded_decimal(lo, 4, up=False)}, {rounded_decimal(hi, 4, up=True)}]"
            return undefined(
                request,
                f"{opening} is not shown to stay away from zero: its range is {span}. {remedy}",
            )
        attained = rounded_decimal(sign * inner_ends(bounds)[0][0], 4, up=sign > 0)
        # The exact fits need not be connected, so they may pass over zero.
        fault = "is zero or changes sign" if request.fit.exact_fit else "can be zero"
        table = request.estimated_at
        return undefined(
            request,
            f"{opening} {fault}, so the ratio has no proved bounds. It is about "
            f"{sign * bounds.estimate[0]:.4g} for {table}, and {attained} or "
            f"{'less' if sign > 0 else 'more'} for another within the errors. {remedy}",
            (bounds, "lo"),
        )

    def _probable(self, request: Request) -> Bounds:
        """Both forms must be fixed before the data are seen, so τ is a claim's level, or 0."""
        level = Fraction(0) if request.claim is None else request.claim.level
        (ratio, positive), plain = self.with_positive_bottom(request), replace(request, claim=None)
        forms = [ratio.top.plus(ratio.bottom, -level), ratio.bottom]
        top, bottom = (form.bounds(share) for form, share in plain.shared_among(forms))
        worst = None
        if bottom.worst_case is not None:
            with suppress(NoEnclosureError):
                worst = self.bounds(request.worst_case)
        outer = top.interval / bottom.interval.intersection(positive.interval) + level
        return probable(
            outer, _estimate(top, bottom) + float(IntervalMatrix(level).mid), top, worst
        )


def _estimate(top: Bounds, bottom: Bounds) -> float:
    return float(top.estimate[0]) / float(bottom.estimate[0] or math.nan)


def _record(found: Findings, level: Fraction, form: Bounds, bottom: Bounds) -> None:
    """What follows from bounds on N − level·D."""
    found.narrow(form.interval / bottom.interval + level)
    for sign in SIDES:
        found.offer(sign, at_witness(form, sign) / bottom.interval + level, form, sign)


class _Dinkelbach:
    """For a ratio whose denominator is positive, and lies within the bounds `bottom`."""

    def __init__(self, ratio: Ratio, bottom: Bounds, request: Request) -> None:
        self._ratio, self._bottom, self._request = ratio, bottom, request
        top = ratio.top.bounds(request.rough)
        estimate = _estimate(top, bottom)
        self.found = Findings(top.interval / bottom.interval, estimate)
        self._trials: dict[int, list[tuple[float, float]]] = {-1: [], 1: []}
        _record(self.found, Fraction(0), top, bottom)
        self._try(estimate, request.rough)

    def approach(self, sign: int) -> None:
        """With no refinement, finds the τ at which the witness of an end gives 0."""
        for _ in range(_MOST_ROUGH_STEPS):
            root = self._root(sign)
            if not sign * (root - float(self.found.inner(sign))) > self._slack / 20:
                return
            if self._request.must_stop():
                return
            self._try(root, self._request.rough, sign)

    def close_in(self, sign: int, request: Request) -> None:
        """Claims that the ratio stays within a slack of what is attained, until one is proved."""
        found, beyond = self.found, 0.0
        for _ in range(_MOST_CLAIMS):
            if not found.gap(sign) > 1.05 * self._slack or request.must_stop():
                return
            inner = float(found.inner(sign))
            lead = sign * (self._root(sign) - inner)
            # A better witness is confirmed from just within, where dividing by D loses little.
            step = lead - self._slack / 4 if lead > self._slack / 2 else self._slack
            claim = Comparison("<=" if sign > 0 else ">=", Fraction(0))
            level = inner + sign * max(step, beyond)
            form = self._try(level, replace(request, claim=claim), None if beyond else sign)
            if form is None:
                return
            if not (claim.is_proved(form) or claim.is_refuted(form)):
                # The work has run out. The outer bound is best near the τ at which it is 0.
                outer = float(ends(form.interval)[sign > 0][0])
                beyond = sign * (level - inner + outer / self._run(sign))
                if beyond > 0.98 * found.gap(sign):
                    return
            elif beyond:
                return

    @property
    def _slack(self) -> float:
        """How far an outer bound may lie beyond the inner one."""
        return 0.45 * float(self._request.tol) * self.found.width

    def _try(self, level: float, request: Request, sign: int | None = 0) -> Bounds | None:
        """Notes the attained value of N − level·D for the end `sign`, or for both if that is 0."""
        if not math.isfinite(level):
            return None
        form = self._ratio.top.plus(self._ratio.bottom, -Fraction(level)).bounds(request)
        _record(self.found, Fraction(level), form, self._bottom)
        for each in SIDES:
            if sign in (0, each):
                self._trials[each].append((level, float(inner_ends(form)[each > 0][0])))
        return form

    def _run(self, sign: int) -> float:
        """About D at the witness: the rate at which its N − τD falls with τ."""
        bottom, trials = self._bottom, self._trials[sign]
        if len(trials) < 2 or trials[-1][0] == trials[-2][0]:
            return float(bottom.estimate[0])
        (first, before), (last, after) = trials[-2:]
        return float(np.clip((before - after) / (last - first), bottom.lo[0], bottom.hi[0]))

    def _root(self, sign: int) -> float:
        level, value = self._trials[sign][-1] if self._trials[sign] else (math.nan, 0.0)
        return level + float(np.divide(value, self._run(sign)))
