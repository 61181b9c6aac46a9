"""The numbers that every statistic is made of, enclosed at one table or over all of them.

They are a form's value b = cᵀA⁻¹g, its variance factor v = cᵀA⁻¹c, and the residual sum of
squares, all in a problem's frame and in float64. The bounds over all the tables take one pass,
and hold each number apart from the others. The proof is in docs/methods/statistics.md.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.row_sums import Changes
from hullfit.arithmetic.balls.spectral import least_eigenvalue
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, from_ends
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fast.norm_bound import NormBound, norm_bound
from hullfit.methods.fast.problem import FramedProblem


class Moments(NamedTuple):
    """`value` and `variance` have an entry for each form.

    Attributes:
        beta: holds β = (−t, 1), where t is the solution.
        multipliers: holds A⁻¹c for each form.
    """

    value: IntervalMatrix
    variance: IntervalMatrix
    residual: IntervalMatrix
    beta: Ball
    multipliers: Ball

    def take(self, k: int) -> Moments:
        """Those of one form."""
        return self._replace(
            value=self.value[k], variance=self.variance[k], multipliers=self.multipliers[k]
        )


def least_of(problem: FramedProblem) -> Ball:
    """The problem's σ in float64, or 0 if it has none."""
    return Ball(np.maximum(problem.least.in_float64().lower(), 0))


def over_errors(problem: FramedProblem, forms: Forms) -> Moments:
    """For all the tables, and all the errors of the forms."""
    problem = problem.with_least(float(least_of(problem).mid))
    axes, sums, bound = forms.axes(), problem.sums, problem.enclose(forms)
    exact = Ball(axes, None, problem.numbers)
    return _moments(sums.gram, forms.whole, exact, sums.spread(axes), bound, problem.least)


def at_table(gram: Ball, forms: Ball) -> Moments:
    """For every Gram matrix in a ball, and the forms (count, width) in another."""
    gram, forms = gram.in_float64(), forms.in_float64()
    least = least_eigenvalue(gram[:-1, :-1]).root_below()
    axes = np.vstack(near_solutions(gram.mid if least.mid > 0 else np.eye(len(gram)), forms.mid))
    still = Ball(np.zeros(len(axes)))
    changes = Changes(still[:-1], still, still, still)
    bound = norm_bound(gram, changes, forms, forms[:, None][:, :0], axes, least)
    return _moments(gram, forms, Ball(axes), still, bound, least)


def near_solutions(gram: Floats, forms: Floats) -> tuple[Floats, Floats]:
    """In plain floating point: (A⁻¹c, 0) for each form, and β."""
    solved = np.linalg.solve(gram[:-1, :-1], -np.vstack([forms[:, :-1], gram[-1, :-1]]).T).T
    return np.pad(solved[:-1], [(0, 0), (0, 1)]), np.append(solved[-1], 1)


def _moments(
    gram: Ball, forms: Ball, axes: Ball, spread: Ball, bound: NormBound, least: Ball
) -> Moments:
    """v = 2c·w − ‖Xw‖² + |c − Aw|² and RSS = ‖Zβ‖² − |XᵀZβ|², in the norm of A⁻¹."""
    squares = ((axes @ gram) * axes).sum()
    longest = squares.root_above() + spread
    shortest = Ball(np.maximum((squares.root_below() - spread).lower(), 0), None, gram.numbers)
    missed, fitted = bound.multiplier_reach * least, bound.solution_reach * least

    along, length = -(forms * axes[:-1]).sum(), forms[:, :-1].norm() / least
    least_along = Ball(np.maximum(along.lower(), 0), None, gram.numbers) / longest[:-1]
    most = along * 2 - shortest[:-1] * shortest[:-1] + missed * missed
    variance = sum_between(least_along * least_along, most, length * length)
    residual = sum_between(shortest[-1] * shortest[-1] - fitted * fitted, longest[-1] * longest[-1])

    is_solved = np.arange(len(gram)) < len(gram) - 1
    beta = axes[-1].widened(bound.solution_reach * is_solved)
    multipliers = axes[:-1, :-1].widened(bound.multiplier_reach[:, None] * np.ones(len(gram) - 1))
    value = bound.value.in_float64().intervals()
    return Moments(value, variance, residual, beta.in_float64(), multipliers.in_float64())


def sum_between(low: Ball, *highs: Ball) -> IntervalMatrix:
    """From 0 or `low` to the least of the `highs`."""
    hi = np.min([high.in_float64().upper() for high in highs], axis=0)
    return from_ends(np.maximum(low.in_float64().lower(), 0), hi, None)


def quotient(top: IntervalMatrix, bottom: IntervalMatrix) -> IntervalMatrix:
    """For a bottom that may begin at 0. If that can make 0/0, the result is the whole line."""
    is_open, hi = bottom.lo <= 0, np.maximum(bottom.hi, np.finfo(float).tiny)
    ratio = top / from_ends(np.where(is_open, np.minimum(hi, 1), bottom.lo), hi, None)
    lo = np.where(is_open & (top.lo <= 0), -np.inf, ratio.lo)
    return from_ends(lo, np.where(is_open & (top.hi >= 0), np.inf, ratio.hi), None)
