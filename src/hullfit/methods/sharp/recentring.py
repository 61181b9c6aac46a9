"""The first stage for large tables: close in on the table of the greatest value, keeping no rows.

Each pass knows roughly where that table's multiplier and solution lie. That settles the sign of
nearly every slope, and the few entries left loose give a bound and a closer guess. `moves` is the
pass, and `loose_bound` what it proves. See docs/methods/recentring.md.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.float_sums import total
from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.fast.norm_bound import NormBound
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.witness import Witness
from hullfit.methods.sharp import moves
from hullfit.methods.sharp.bracket import Bracket
from hullfit.methods.sharp.loose_bound import Guesses, LooseBound, Passed, balance
from hullfit.methods.sharp.signs import SolutionBalls, own_slopes
from hullfit.methods.sharp.stopping import StoppingRule, UntilSharp
from hullfit.sources.absorbed import absorbed_in

MOST_FORMS = 16
"""Those of one pass, which holds eight numbers for each of them in each row of a block."""
_FEWEST_ENTRIES = 1 << 16
_FEWEST_COMPILED = 1 << 22
"""Entries times ends. The kernel then saves about 60 ms in each pass."""
_WIDEST_COMPILED = 200
"""Wider tables are mostly dummies, whose zeros the array code skips."""
_WORTH_A_PASS, _WORTH_A_CLIMB, _WORTH_ALL = 0.9, 0.95, 1 / 3
"""The share of a gap that a pass may leave, and that all may leave of the fast bound's."""
_FEWEST_PASSES, _DAMPING = 2, 0.6


def is_suited(problem: FramedProblem) -> bool:
    source = problem.source
    is_large = source.count * len(source.names) >= _FEWEST_ENTRIES
    is_tied = source.errors.ties_rows or problem.frame.deflation is not None
    is_plain = problem.numbers.prec is None and not (is_tied or absorbed_in(source))
    return is_large and is_plain and problem.entries > 0


def pass_work(problem: FramedProblem, ends: int, began_with: int = 0) -> int:
    """That of one pass for so many ends. Those that it `began_with` decide on the kernel."""
    rows, width = problem.source.count, len(problem.source.names)
    shared = 2500 + rows * width * (400 + width) // 50_000 + width**3 // 20_000
    each = (
        problem.entries // (450 if _repays(problem, began_with or ends) else 60)
        + rows * width // 3000
    )
    each += rows * width**2 // 25_000 * (width - 1 <= moves.MOST_WEIGHED)
    return -(-ends // (2 * MOST_FORMS)) * shared + ends * each


def _repays(problem: FramedProblem, ends: int) -> bool:
    is_long = problem.frame.compiled or problem.entries * ends >= _FEWEST_COMPILED
    return is_long and len(problem.source.names) <= _WIDEST_COMPILED


class Recentring:
    """Each pass improves the `brackets` and `witnesses` of the ends that it is given."""

    def __init__(
        self, problem: FramedProblem, forms: Forms, bound: NormBound, ends: Sequence[End]
    ) -> None:
        self._problem, self._ends, self._bound = problem, list(ends), LooseBound(problem)
        self._is_compiled = moves.loops(_repays(problem, len(ends))) is not None
        self.brackets = {end: Bracket.opening(forms, bound, end) for end in ends}
        self.witnesses: dict[End, Witness] = {}
        self._objectives = [forms.objective(end) for end in ends]
        which, signs = np.array(ends).T
        axes = forms.axes()[np.column_stack([which, np.full(len(ends), -1)])]
        axes[:, 0] *= signs[:, None]
        reaches = np.full((len(ends), 2), bound.solution_reach.upper())
        reaches[:, 0] = bound.multiplier_reach.upper()[which]
        doubts = (reaches[..., None] * self._bound.stretches).upper()
        lengths = np.sqrt(np.vecdot(axes @ problem.sums.gram.mid, axes)) + reaches
        self._guesses = Guesses(axes, reaches, doubts, balance(lengths))
        self._aims, self._remainders = axes.copy(), bound.remainder.mid[which]

    def steps(
        self, rule: StoppingRule, allowance: Allowance, share: float, left: Floats
    ) -> Iterator[End]:
        """Narrows each form while that pays, and then climbs. Yields each end after its pass.

        `left` gets each form's excess: 0 if it is done, and ∞ if it has gained too little to tell.
        """
        if isinstance(rule, UntilSharp):
            rule = replace(rule, is_relaxed=False)  # Products follow their factors at each vertex.
        ends, brackets, began = self._ends, self.brackets, allowance.spent
        which, taken, excess = np.array([end.form for end in ends]), 0, np.inf

        def by_form(values: ArrayLike) -> Floats:
            return floats(np.bincount(which, values, len(left))[which])

        gaps, hoped = np.full(len(ends), np.inf), _WORTH_ALL * by_form(self._remainders)
        for step, worth in (self.narrow, _WORTH_A_PASS), (self.climb, _WORTH_A_CLIMB):
            pays = left[which] > 0
            while going := list(compress(ends, pays)):
                # A third pass still gains much, so any budget that is left serves.
                fewest = _FEWEST_PASSES + (allowance.spent < allowance.most)
                if not allowance.allows(excess, began, share) and taken >= fewest:
                    return
                step(going, allowance)
                yield from going
                urgency = [rule.goal(brackets, end).urgency for end in ends]
                before, gaps = gaps, by_form([brackets[e].upper - brackets[e].best for e in ends])
                # A rule has no use for a gap that is not finite, but another stage may mend it.
                is_open = (by_form(urgency) > 0) | ~(gaps < np.inf)
                left[which] = np.where(is_open, np.where(gaps < hoped, by_form(urgency), np.inf), 0)
                pays, excess, taken = is_open & (gaps < worth * before), max(urgency), taken + 1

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
        allowance.spent += pass_work(self._problem, len(these), len(self._ends))
        located = zip(these, guesses.axes[:, 1], guesses.reaches[:, 1], strict=True)
        forms = [_at_its_best(self._objectives[k], beta, reach) for k, beta, reach in located]
        return self._bound.passed(Ball.join([form[None] for form in forms]), guesses, sums)

    def _offer(self, these: list[int], guesses: Guesses, passed: Passed) -> None:
        """Keeps each vertex that is the best so far, and aims at the next."""
        vectors = self._bound.vectors(guesses).mid
        for k, value, (w, beta) in zip(these, passed.value, vectors, strict=True):
            end = self._ends[k]
            bracket = self.brackets[end]
            if value > bracket.best or end not in self.witnesses:
                bracket.best = max(bracket.best, float(value))
                self.witnesses[end] = Witness(end.sign * w, beta, end.sign)
        # The value is concave in the sum of the two misses, so a full step would overshoot there.
        scales = np.column_stack([np.ones(len(these)), guesses.balances])[..., None]
        concave = (passed.misses * scales).mean(axis=1, keepdims=True) / scales
        self._aims[these, :, :-1] = guesses.axes[..., :-1] - passed.misses + _DAMPING * concave


def _at_its_best(form: Ball, beta: Floats, reach: float) -> Ball:
    """Holds the objective where it is greatest, if the solution there is within `reach` of β.

    Its own errors of certain sign are fixed.
    """
    if len(form) == 1:
        return form[0]
    balls = SolutionBalls(-beta[:-1], Ball(reach), beta[:-1], Ball(np.inf))
    signs = own_slopes(form, balls).signs()
    fixed: Ball = np.append(1.0, signs) @ form
    return fixed.widened(abs(form[1:][signs == 0]).sum(0))
