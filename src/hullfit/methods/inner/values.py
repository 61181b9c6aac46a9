"""The proved values of forms at their witnesses, with the forms' own errors at their best."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import FREE
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.numbers import Array, Floats, floats
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fast.norm_bound import NormBound
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.first_order import GaysVertices
from hullfit.methods.inner.second_order import AtVertices
from hullfit.methods.inner.witness import PointProblem, Witness, midpoint
from hullfit.sources.protocols import Block


@dataclass(frozen=True)
class InnerBounds:
    """For one side of some forms: witnesses, the forms' own errors, and proved values."""

    witnesses: list[Witness]
    choice: Floats
    values: IntervalMatrix

    def but(self, others: Sequence[tuple[list[int], InnerBounds]]) -> InnerBounds:
        """With other results at the positions that come with them."""
        witnesses, choice = list(self.witnesses), self.choice.copy()
        lo, hi = (np.array(end) for end in ends(self.values))
        for positions, other in others:
            choice[:, positions] = other.choice
            lo[positions], hi[positions] = ends(other.values)
            for k, witness in zip(positions, other.witnesses, strict=True):
                witnesses[k] = witness
        return InnerBounds(witnesses, choice, from_ends(lo, hi, self.values.prec))


Sides = dict[int, InnerBounds]
"""By sign."""

Solutions = list[PointProblem] | Ball | AtVertices
"""At each of some witnesses. A ball is that of a pool, and holds each β."""


def unproved(problem: FramedProblem, forms: Forms) -> Sides:
    """The midpoint table, with nothing known of the values there."""
    count, far = len(forms), np.full(len(forms), np.inf)
    anything = from_ends(-far, far, problem.numbers.prec)
    side = InnerBounds([midpoint(problem)] * count, np.zeros((forms.choices, count)), anything)
    return {-1: side, 1: side}


def at_vertices(
    problem: FramedProblem, block: Block, forms: Forms, bound: NormBound, vertices: GaysVertices
) -> Sides:
    """At Gay's vertices, by the first-order term. The outer `bound` closes the other side."""
    vectors, centers, reach = vertices.reached(forms, bound)
    prec, betas, sides = problem.numbers.prec, forms.axes()[[-1] * len(forms)], {}
    outer = ends(forms.unscaled(bound.value.lower(), bound.value.upper(), prec))
    for sign in (-1, 1):
        witnesses = [Witness(w, vectors[-1], sign) for w in vectors[:-1]]
        choice, chosen, exact = _chosen(problem, block, forms, sign, witnesses, betas)
        value = _intervals(chosen, exact[:, -1], prec) + _intervals(
            forms, centers + reach * sign, prec
        )
        lo, hi = (ends(value)[0], outer[1]) if sign > 0 else (outer[0], ends(value)[1])
        sides[sign] = InnerBounds(witnesses, choice, from_ends(lo, hi, prec))
    return sides


def at_witnesses(
    problem: FramedProblem,
    block: Block,
    forms: Forms,
    witnesses: list[Witness],
    solutions: Solutions,
) -> Sides:
    """Through the solution at each witness. A form has two in turn: low, then high."""

    def side(sign: int, places: Array) -> InnerBounds:
        own = [solutions[k] for k in places] if isinstance(solutions, list) else solutions[places]
        return inner_bounds(problem, block, forms, sign, [witnesses[k] for k in places], own)

    even = 2 * np.arange(len(forms))
    low, high = side(-1, even), side(1, even + 1)
    # The search follows an enclosure, which in a much curved term may slope the wrong way.
    if (is_reversed := np.asarray(low.values.lo > high.values.hi, bool)).any():
        low, high = side(-1, even + is_reversed), side(1, even + ~is_reversed)
    return {-1: low, 1: high}


def inner_bounds(
    problem: FramedProblem,
    block: Block,
    forms: Forms,
    sign: int,
    witnesses: list[Witness],
    solutions: Solutions,
) -> InnerBounds:
    """Each form at its witness, with those of its own errors that are not tied at their best."""
    if isinstance(solutions, list):
        betas = np.array([each.beta for each in solutions])
    else:
        betas = solutions.mid if isinstance(solutions, Ball) else solutions.beta
    choice, chosen, exact = _chosen(problem, block, forms, sign, witnesses, betas)
    if isinstance(solutions, Ball):
        values = (exact * solutions).sum()
    elif isinstance(solutions, AtVertices):
        values = solutions.values(exact)
    else:
        values = Ball.join([solved.value(exact[k])[None] for k, solved in enumerate(solutions)])
    return InnerBounds(witnesses, choice, _intervals(chosen, values, problem.numbers.prec))


def _chosen(
    problem: FramedProblem,
    block: Block,
    forms: Forms,
    sign: int,
    witnesses: list[Witness],
    betas: Array,
) -> tuple[Floats, Forms, Ball]:
    """The choice of the forms' own errors, the forms there, and a ball that holds each of them."""
    choice = np.zeros((forms.choices, len(forms)))
    places = sign * np.sign(np.nan_to_num(floats(forms.errors.mid @ betas[..., None])[..., 0]))
    if (is_tied := forms.keys != FREE).any():
        tied = [witness.at(keys) for witness, keys in zip(witnesses, forms.keys, strict=True)]
        places = np.where(is_tied, tied, places)
    choice[forms.slots] = places.T
    chosen = Forms.of(block.rows_at(choice), problem.frame) if len(forms.slots) else forms
    return choice, chosen, chosen.whole


def _intervals(forms: Forms, values: Ball, prec: int | None) -> IntervalMatrix:
    return forms.unscaled(values.lower(), values.upper(), prec)
