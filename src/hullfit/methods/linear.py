"""A linear combination of the coefficients, plus a constant, as a `Quantity`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from weakref import WeakKeyDictionary

import numpy as np

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.language.quantities import Affine
from hullfit.methods.arguments import forms_for
from hullfit.methods.bounds import Bounds, exact_values, tol_of
from hullfit.methods.decision import Decision
from hullfit.methods.fast.forms import Forms, form_blocks
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.findings import Findings, at_witness, probable
from hullfit.methods.inner import rational
from hullfit.methods.inner.witness import PointProblem, Witness
from hullfit.methods.quantity import Request
from hullfit.sources.protocols import Block

_FRAMED: WeakKeyDictionary[FramedProblem, dict[tuple[Fraction, ...], tuple[Block, Forms]]] = (
    WeakKeyDictionary()
)
"""A search asks for the same forms at every step."""


@dataclass(frozen=True)
class Linear(Affine):
    """weights·b + constant."""

    def bounds(self, request: Request) -> Bounds:
        if request.claim is not None:
            return self.decide(request).bounds
        return _shifted(request.linear(self._row), self.constant)

    def decide(self, request: Request) -> Decision:
        """Exact arithmetic may settle a tie that the rounded bounds leave open."""
        assert request.claim is not None
        level = request.claim.level - self.constant
        decision = request.sharing.decide(self._row, level, request.claim.relation)
        return replace(decision, bounds=_shifted(decision.bounds, self.constant))

    @quiet
    def value(self, problem: FramedProblem, at: PointProblem) -> IntervalMatrix:
        forms = self.framed(problem)
        value: Ball = at.value(forms.whole[0])[None]
        return forms.unscaled(value.lower(), value.upper(), problem.numbers.prec)[0] + self.constant

    def exact_value(self, problem: FramedProblem, witness: Witness) -> Fraction | None:
        """At a witness, if the problem is small and its rows are rational."""
        block, forms = self._in_frame(problem)
        choice = np.zeros((forms.choices, 1))
        value = rational.value_at(problem.source, problem.frame, witness, block, choice)
        return None if value is None else value + self.constant

    def slope(self, problem: FramedProblem, gram: Floats) -> tuple[float, Floats]:
        """With Aw = c, the value changes by (w, 0)ᵀ·d(gram)·β."""
        forms = self.framed(problem)
        form = forms.approximate(forms.center.mid[0])
        t, w = np.linalg.solve(gram[:-1, :-1], np.column_stack([gram[:-1, -1], -form[:-1]])).T
        beta = np.append(-t, 1)
        change = np.outer(np.append(w, 0), beta)
        constant = floats(IntervalMatrix(self.constant).mid)
        return float(form @ beta + constant), (change + change.T) / 2

    def framed(self, problem: FramedProblem) -> Forms:
        """The weights, as one form in the problem's frame. Its only errors are from rounding."""
        return self._in_frame(problem)[1]

    def _in_frame(self, problem: FramedProblem) -> tuple[Block, Forms]:
        known = _FRAMED.setdefault(problem, {})
        if self.weights not in known:
            source = forms_for(self._row, problem.source)
            [known[self.weights]] = form_blocks(source, problem.frame)
        return known[self.weights]

    @property
    def _row(self) -> IntervalMatrix:
        return IntervalMatrix(np.array([self.weights], dtype=object))


def _shifted(bounds: Bounds, by: Fraction) -> Bounds:
    if not by:
        return bounds
    interval, estimate = bounds.interval + by, float(bounds.estimate[0] + IntervalMatrix(by).mid)
    if bounds.probability < 1:
        worst = None if bounds.worst_case is None else _shifted(bounds.worst_case, by)
        return probable(interval, estimate, bounds, worst)
    found = Findings(interval, estimate)
    for sign in (-1, 1):
        found.offer(sign, at_witness(bounds, sign) + by, bounds, sign)
    exact = {side: value + by for side, value in exact_values(bounds).items()}
    return replace(found.bounds(tol_of(bounds)), _exact=exact)
