"""The first stage for large tables: close in on the table of the greatest value, keeping no rows.

Each pass knows roughly where that table's multiplier and solution lie. That settles the sign of
nearly every slope, and the few entries left loose give a bound and a closer guess. `moves` is the
pass, and `loose_bound` what it proves. See docs/methods/recentring.md.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.kernels import total
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.fast.norm_bound import NormBound
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.witness import Witness
from hullfit.methods.sharp import moves
from hullfit.methods.sharp.bracket import Bracket
from hullfit.methods.sharp.loose_bound import Guesses, LooseBound, Passed, balance
from hullfit.methods.sharp.signs import first_balls, own_slopes
from hullfit.sources.absorbed import absorbed_in

MOST_FORMS = 16
"""Those of one pass, which holds eight numbers for each of them in each row of a block."""
_FEWEST_ENTRIES = 1 << 16
_FEWEST_COMPILED = 1 << 22
"""Entries times ends. The kernel then saves about 60 ms in each pass."""
_WIDEST_COMPILED = 200
"""Wider tables are mostly dummies, whose zeros the array code skips."""
_CAUTION = 0.1
"""The estimate of a witness's value leaves out terms that are a small share of the gap."""
_DAMPING = 0.6


def is_suited(problem: FramedProblem) -> bool:
    source = problem.source
    is_large = source.count * len(source.names) >= _FEWEST_ENTRIES
    is_tied = source.errors.ties_rows or problem.frame.deflation is not None
    is_plain = problem.numbers.prec is None and not (is_tied or absorbed_in(source))
    return is_large and is_plain and problem.entries > 0


def pass_work(problem: FramedProblem, ends: int) -> int:
    """That of one pass over all of so many ends."""
    rows, width = problem.source.count, len(problem.source.names)
    shared = 2500 + rows * width * (400 + width) // 50_000 + width**3 // 20_000
    each = problem.entries // (450 if _repays(problem, ends) else 60) + rows * width // 3000
    each += rows * width**2 // 25_000 * (width - 1 <= moves.MOST_WEIGHED)
    return -(-ends // (2 * MOST_FORMS)) * shared + ends * each


def _repays(problem: FramedProblem, ends: int) -> bool:
    is_long = problem.frame.compiled or problem.entries * ends >= _FEWEST_COMPILED
    return is_long and len(problem.source.names) <= _WIDEST_COMPILED


class Recentring:
    """Each step is one pass, and improves the `brackets` and `witnesses` of the ends given."""

    def __init__(
        self, problem: FramedProblem, forms: Forms, bound: NormBound, ends: Sequence[End]
    ) -> None:
        self._problem, self._ends, self._bound = problem, list(ends), LooseBound(problem)
        self._is_compiled = moves.loops(_repays(problem, len(ends))) is not None
        self.brackets = {end: _fast_bracket(forms, bound, end) for end in ends}
        self.witnesses: dict[End, Witness] = {}
        self._objectives = Ball.join([_at_its_best(forms, bound, end)[None] for end in ends])
        which, signs = np.array(ends).T
        axes = forms.axes()[np.column_stack([which, np.full(len(ends), -1)])]
        axes[:, 0] *= signs[:, None]
        reaches = np.full((len(ends), 2), bound.solution_reach.upper())
        reaches[:, 0] = bound.multiplier_reach.upper()[which]
        doubts = (reaches[..., None] * self._bound.stretches).upper()
        lengths = np.sqrt(np.vecdot(axes @ problem.sums.gram.mid, axes)) + reaches
        self._guesses = Guesses(axes, reaches, doubts, balance(lengths))
        self._aims = axes.copy()

    def narrow(self, ends: Sequence[End], allowance: Allowance) -> None:
        these = [self._ends.index(end) for end in ends]
        guesses = Guesses(*(each[these] for each in self._guesses))
        passed = self._pass(these, guesses, allowance)
        for old, new in zip(self._guesses, passed.closer, strict=True):
            old[these] = new
        for end, upper in zip(ends, passed.upper, strict=True):
            self.brackets[end].tighten(Ball(upper))
        self._offer(these, guesses, passed)

    def climb(self, ends: Sequence[End], allowance: Allowance) -> None:
        """Tries better vertices. Such a pass doubts nothing, and so proves nothing."""
        these = [self._ends.index(end) for end in ends]
        _, reaches, doubts, balances = (each[these] for each in self._guesses)
        guesses = Guesses(self._aims[these], 0 * reaches, 0 * doubts, balances)
        self._offer(these, guesses, self._pass(these, guesses, allowance))

    def _pass(self, these: list[int], guesses: Guesses, allowance: Allowance) -> Passed:
        work = partial(moves.block_sums, self._bound.test(guesses), self._is_compiled)
        sums = total(allowance.watched(self._problem.source.map(work)))
        return self._bound.passed(self._objectives[these], guesses, sums)

    def _offer(self, these: list[int], guesses: Guesses, passed: Passed) -> None:
        """Keeps each vertex that is the best so far, and aims at the next."""
        vectors = self._bound.vectors(guesses).mid
        for k, value, (w, beta) in zip(these, passed.value, vectors, strict=True):
            end = self._ends[k]
            bracket = self.brackets[end]
            value -= _CAUTION * (bracket.upper - value)
            if value > bracket.best or end not in self.witnesses:
                bracket.best = max(bracket.best, float(value))
                self.witnesses[end] = Witness(end.sign * w, beta, end.sign)
        # The value is concave in the sum of the two misses, so a full step would overshoot there.
        scales = np.column_stack([np.ones(len(these)), guesses.balances])[..., None]
        concave = (passed.misses * scales).mean(axis=1, keepdims=True) / scales
        self._aims[these, :, :-1] = guesses.axes[..., :-1] - passed.misses + _DAMPING * concave


def _fast_bracket(forms: Forms, bound: NormBound, end: End) -> Bracket:
    objective = bound.value[end.form] - forms.center[end.form, -1]
    upper = (objective if end.sign > 0 else -objective).upper()
    return Bracket(None, float(upper), float(bound.rounding[end.form]))


def _at_its_best(forms: Forms, bound: NormBound, end: End) -> Ball:
    """Holds the objective where it is greatest. Its own errors of certain sign are fixed."""
    form = forms.objective(end)
    if len(form) == 1:
        return form[0]
    signs = own_slopes(form, first_balls(forms, bound, end.form)).signs()
    fixed: Ball = np.append(1.0, signs) @ form
    return fixed.widened(abs(form[1:][signs == 0]).sum(0))
