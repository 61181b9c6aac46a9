"""How far the random errors move each form, in either model, except with a stated risk.

P is the record plus all the errors that are not random, and T is the truth. The *anchor* is the
one of them that is fixed before the random errors are drawn. Arrays of vectors hold the forms'
multipliers w, and last the solution β. The symbols are those of docs/methods/random.md.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball, smaller
from hullfit.arithmetic.balls.spectral import largest_eigenvalue
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.random import tails
from hullfit.methods.random.sizes import Gauge, Sizes, curvature, drift, pairs

_MOST_ROUNDS, _HEADROOM = 40, 1.03
_FORMS, _BETA = slice(-1), slice(-1, None)


class _Norms(NamedTuple):
    """‖y‖ at P, and at the anchor, are at most `record` and `anchor` times the norm of a result.

    ‖y‖ at P is also at most `stretch` times ‖y‖ at the anchor.
    """

    record: Ball
    anchor: Ball
    stretch: Ball


class _Vectors(NamedTuple):
    """The exact `axes` that floating point chose, and P's own vectors within `gaps` of them."""

    axes: Array
    chosen: Sizes
    gaps: Ball
    record: Sizes


class Deviation:
    """`problem` is the one without its random errors, and has full rank."""

    def __init__(self, problem: FramedProblem) -> None:
        self.problem, self._gauge = problem, Gauge(problem)
        self._unit, self._unknowns = self._gauge.unit, len(problem.frame.matrix) - 1
        self.moves_design = self._gauge.moves_design

    def has_full_rank(self, risk: Fraction) -> bool:
        """Whether the truth has, in both models, unless an event of this risk has failed."""
        return bool(self._norms(risk).anchor.upper() < np.inf and self._floor(risk).mid > 0)

    def bounds(self, forms: Forms, risk: Fraction) -> tuple[Array, Array]:
        """For each form, numbers below and above f(T) − f(P) in the frame. They may be infinite."""
        doubt = abs(forms.errors[..., :-1]).sum(axis=1).norm() / self.problem.least
        vectors = self._vectors(forms, doubt)
        bias = self._bias(vectors)
        first = bias.widened(self._about_record(vectors, doubt, risk))
        second = (-bias).widened(self._about_truth(vectors, risk))
        return np.minimum(first.lower(), second.lower()), np.maximum(first.upper(), second.upper())

    def _about_record(self, vectors: _Vectors, doubt: Ball, risk: Fraction) -> Ball:
        """The first model, in which P is the anchor."""
        one, record = self._exact(np.ones(1)), vectors.record
        shifts = self._shifts(record, _Norms(one, one, one), risk) + drift(self._unit, record)
        remainder = (shifts[_FORMS] + doubt) * shifts[_BETA] / self._floor(risk)
        return self._first_order(vectors, record, vectors.gaps, risk) + remainder

    def _about_truth(self, vectors: _Vectors, risk: Fraction) -> Ball:
        """The second model. The anchor T is unknown, so its sizes are bounded from P's."""
        norms, record, unit = self._norms(risk), vectors.record, self._unit
        drifts = drift(unit, record) * norms.record
        is_beta = np.append(np.zeros(len(drifts) - 1), 1)
        known = record.length * record.length + curvature(record, record)
        known = known + ((record.spreads * record.spreads).sum() + drifts * drifts) * (1 - is_beta)

        def implied(guess: Ball) -> Ball:
            anchor = record.moved(unit, guess[0], guess[1])
            shifts, slopes = self._shifts(anchor, norms, risk), anchor.noise * anchor.length * 2
            change = _scalar(risk * tails.LENGTH, slopes, anchor, anchor)
            length = (known + shifts * shifts * is_beta + change).root()
            return Ball.join([((shifts + drifts) * norms.record)[None], length[None]])

        solved = _solved(implied, Ball.join([drifts[None], record.length[None]]))
        anchor = record.moved(unit, solved[0], solved[1])
        shifts = self._shifts(anchor, norms, risk)
        remainder = shifts[_FORMS] * shifts[_BETA] + drifts[_FORMS] * drifts[_BETA]
        return self._first_order(vectors, anchor, vectors.gaps + solved[0], risk) + remainder

    def _vectors(self, forms: Forms, doubt: Ball) -> _Vectors:
        sums, least, axes = self.problem.sums, self.problem.least, forms.axes()
        chosen, spread = self._gauge.sizes(axes), sums.spread(axes)
        c, zero = -forms.center[:, :-1], self._exact(np.zeros((1, self._unknowns)))
        missed = (Ball.join([c, zero]) - axes @ sums.gram[:, :-1]).norm()
        gaps = (missed + sums.reach * chosen.length) / least + spread
        gaps = gaps + Ball.join([doubt, zero[0, :1]])
        lengths = Ball.join([c.norm() / least + doubt, (chosen.length + spread)[_BETA]])
        return _Vectors(axes, chosen, gaps, chosen.moved(self._unit, gaps, lengths))

    def _bias(self, vectors: _Vectors) -> Ball:
        """Holds wᵀWβ at P. Each squared error lies between 0 and 1, so is within ½ of ½."""
        axes, chosen, _, record = vectors
        mean: Ball = axes[:-1] @ (self._gauge.mean @ axes[-1])
        most = (chosen.spreads[_FORMS] * chosen.spreads[_BETA]).sum()
        return (mean * 0.5).widened(drift(record[_FORMS], record[_BETA]) - most * 0.5)

    def _first_order(self, vectors: _Vectors, anchor: Sizes, gaps: Ball, risk: Fraction) -> Ball:
        """|wᵀMβ| at the anchor, whose vectors are within `gaps` of the chosen ones."""
        w, beta, unit = anchor[_FORMS], anchor[_BETA], self._unit
        slopes = _hypot(w.noise * beta.length, beta.noise * w.length)
        if (J := self._gauge.slopes) is not None:
            axes, chosen = vectors.axes, vectors.chosen
            own = ((axes[:-1] @ J) * axes[:-1]).sum().root()
            values = self.problem.sums.spread(axes) + chosen.spread + chosen.rest
            values, noise = values + gaps * (1 + unit.spread + unit.rest), gaps * unit.noise
            for one, other in (_FORMS, _BETA), (_BETA, _FORMS):
                own = own + noise[one] * anchor.length[other] + chosen.noise[one] * values[other]
            slopes = smaller(slopes, own)
        return _scalar(risk * tails.VALUE, slopes, w, beta)

    def _shifts(self, v: Sizes, norms: _Norms, risk: Fraction) -> Ball:
        """ρ(v): the dual norm of Mv without the response, for the anchor's own vectors."""
        unit, p = self._unit, self._unknowns
        # The residual is orthogonal to X, so β has no cross term.
        twice = np.append(np.full(len(v.length) - 1, 2.0), 0)
        along, across, paired = v.length * norms.record, v.noise * norms.anchor, pairs(unit, v)
        widest = unit.pull * along * along + across * across + v.pull * along * norms.anchor * twice
        along = v.length * norms.stretch
        whole = self._gauge.trace * along * along + v.noise * v.noise * (p + twice)
        return tails.vector_tail(
            risk * tails.SHIFT,
            p,
            widest.root() + paired * norms.record,
            (whole.root() + paired * norms.stretch) * norms.anchor,
        )

    def _matrix(self, stretch: Ball, risk: Fraction) -> Ball:
        """m: the spectral norm of M without the response, in the anchor's norm."""
        unit, p = self._unit, self._unknowns
        paired = pairs(unit, unit) * stretch * stretch
        widest = unit.noise * stretch * 2 + paired
        whole = (self._gauge.trace * (2 * p + 2)).root() * stretch + paired
        return tails.vector_tail(risk * tails.MATRIX, p * (p + 1) // 2, widest, whole)

    def _floor(self, risk: Fraction) -> Ball:
        """In the first model, the truth's XᵀX is at least this multiple of P's."""
        lost = self._matrix(self._exact(1.0), risk) + curvature(self._unit, self._unit)
        return self._exact(np.maximum((1 - lost).lower(), 0))

    def _norms(self, risk: Fraction) -> _Norms:
        """In the second model, results are in the norm of C, the anchor's Gram matrix plus M."""
        least = self.problem.least
        squares = largest_eigenvalue(self._gauge.mean[:-1, :-1]) / least / least
        record = 1 / (1 - squares - curvature(self._unit, self._unit)).root()
        stretch = _solved(lambda t: (1 + self._matrix(t, risk)).root() * record, record)
        return _Norms(record, 1 / (1 - self._matrix(stretch, risk)).root(), stretch)

    def _exact(self, values: Any) -> Ball:
        return Ball(values, None, self.problem.numbers)


def _scalar(risk: Fraction, slopes: Ball, x: Sizes, y: Sizes) -> Ball:
    """|xᵀMy|, given the norm of its slopes at the anchor."""
    paired, coupling = pairs(x, y), x.noise * y.noise
    variance = slopes * slopes + paired * paired
    return tails.scalar_tail(risk, variance, _hypot(coupling, coupling))


def _hypot(a: Ball, b: Ball) -> Ball:
    return (a * a + b * b).root()


def _solved(implied: Callable[[Ball], Ball], start: Ball) -> Ball:
    """Lemma 3: a bound on every x ≤ implied(x), or +∞. Each column is a problem of its own."""
    numbers, found = start.numbers, start.upper()
    for _ in range(_MOST_ROUNDS):
        guess = numbers.array(found * _HEADROOM + numbers.unit**8)
        found = implied(Ball(guess, None, numbers)).upper()
        is_proved = np.all(found < guess, axis=0)
        if np.all(is_proved | np.any(found == np.inf, axis=0)):
            break
    bound = Ball(np.where(is_proved, found, np.inf), None, numbers)
    return implied(implied(bound))
