"""Chooses which of many forms to work on, and lets the others borrow from those."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.methods.allowance import Allowance, Stopped
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.fast.norm_bound import NormBound
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner import first_order
from hullfit.methods.inner.pool import FEW, solutions_at
from hullfit.methods.inner.unknowns import slopes_by_unknown
from hullfit.methods.inner.witness import Witness
from hullfit.methods.many.batches import Batches
from hullfit.methods.many.ends import KnownEnds, Positions, objectives
from hullfit.methods.many.lenders import Lenders
from hullfit.methods.sharp.schedule import refine
from hullfit.methods.sharp.stopping import UntilSharp
from hullfit.sources.protocols import Block, FormSource

_FEWEST_LENDERS, _MOST_LENDERS = 8, 1024
_WORK_A_ROUND, _WORK_OF_UNKNOWNS = 500_000, 100
_PROBES, _LEAST_GAIN = 64, 0.03
"""Forms borrow only if that takes this share off the excess of a sample."""
_BORROWERS_AT_ONCE = 1024
_FIRST_SHARE = 0.2
"""The first block may use this much of the budget, since its lenders serve the others too."""


class Sharing:
    """One request for many forms. All its blocks use the same lenders."""

    def __init__(self, problem: FramedProblem, rule: UntilSharp, allowance: Allowance) -> None:
        self.problem, self.rule, self.allowance = problem, rule, allowance
        self.lenders, self.batches = Lenders(problem.undeflated), Batches(problem, allowance)

    def refine(
        self,
        block: Block,
        forms: Forms,
        bound: NormBound,
        share: float,
        rows: Callable[[int], FormSource],
    ) -> tuple[Floats, dict[End, Witness]]:
        """Bounds on the objectives of the low and the high ends, and witnesses for the whole list.

        `share` of the budget is left for this block, and `rows(k)` is its form k as it was given.
        """
        work = _BlockWork(self, block, forms, bound, share, rows)
        with suppress(Stopped):
            work.borrow()
            work.narrow_in_batches()
            work.narrow_one_by_one()
        ends, pool = work.ends, self.lenders.witnesses
        return ends.upper, {
            End(k, sign): pool[place]
            for sign, places in zip((-1, 1), ends.witness[:, ends.witnessed].tolist(), strict=True)
            for k, place in zip((block.start + ends.witnessed).tolist(), places, strict=True)
        }


class _BlockWork:
    def __init__(
        self,
        shared: Sharing,
        block: Block,
        forms: Forms,
        bound: NormBound,
        share: float,
        rows: Callable[[int], FormSource],
    ) -> None:
        self._problem, self._rule, self._allowance = shared.problem, shared.rule, shared.allowance
        self._lenders, self._batches = shared.lenders, shared.batches
        self._block, self._forms, self._bound, self._rows = block, forms, bound, rows
        self._stated = forms
        if self._problem.frame.deflation is not None:
            self._stated = Forms.of(block.rows(), self._problem.undeflated.frame)
        self._share = share if self._lenders.witnesses else max(share, _FIRST_SHARE)
        self._began, self._asked = self._allowance.spent, np.full(len(forms), np.inf)
        self._borrowing = 8 + forms.center.shape[1] ** 2 * 2 / 3
        self.ends = KnownEnds(forms, bound, first_order.applies_to(self._problem))

    def _open(self, least: float = 0.0) -> Positions:
        return np.flatnonzero(self.ends.excess > max(0.98 * self._rule.tol, least))

    def _may_go_on(self) -> bool:
        worst = self.ends.excess.max()
        return self._allowance.allows(worst / max(1 - worst, 1e-3), self._began, self._share)

    def borrow(self) -> bool:
        """Lets the open forms borrow from the lenders, and says whether that helped."""
        these = self._open()
        if not (len(these) and self._lenders.witnesses):
            return False
        probes = self.ends.sample(these, _PROBES)
        before = self.ends.excess[probes].sum()
        self._borrow(probes)
        if not self.ends.excess[probes].sum() < (1 - _LEAST_GAIN) * before:
            return False
        for start in range(0, len(these), _BORROWERS_AT_ONCE):
            if self._allowance.spent < 2 * self._allowance.most:
                self._borrow(these[start : start + _BORROWERS_AT_ONCE])
        return True

    def _borrow(self, these: Positions) -> None:
        self._allowance.checkpoint()
        self._allowance.spent += round(self._borrowing * (len(these) + _PROBES))
        forms = self._stated.part(these)
        self.ends.offer(these, *self._lenders.share(objectives(forms), np.tile(forms.keys, (2, 1))))

    def narrow_in_batches(self) -> None:
        """Rounds of new lenders, which cost at least as much as the borrowing that follows them."""
        batches, done, count, usual = self._batches, np.zeros(0, np.intp), FEW, 0.0
        may_hand_over = True
        while batches.is_suited and len(left := np.setdiff1d(self._open(usual), done)):
            balanced = int(self._borrowing * len(left) / batches.usual_work)
            chosen = self.ends.far_apart(left, min(max(count, balanced), _MOST_LENDERS))
            for start in range(0, len(chosen), batches.size):
                if not self._may_go_on():
                    if start:
                        self.borrow()
                    return
                self._narrow_batch(chosen[start : start + batches.size])
            done, count = np.append(done, chosen), 2 * len(chosen)
            usual = float(np.median(self.ends.excess[chosen]))
            # Once the others are nearly as sharp as the lenders, those must be made sharper.
            is_close = self.borrow() and np.median(self.ends.excess[left]) < 1.5 * usual
            if is_close and may_hand_over and usual > 3 * self._rule.tol:
                self.narrow_one_by_one()
                may_hand_over = False

    def _narrow_batch(self, these: Positions) -> None:
        goals, known = objectives(self._forms.part(these)), self.ends.upper[:, these].ravel()
        t_reach, w_reach = self._bound.solution_reach, self._bound.multiplier_reach[these]
        reaches = floats(t_reach.mid), np.tile(floats(w_reach.mid), 2)
        upper, best = self._batches.narrow(goals, known, reaches, self._rule.tol / 2)
        witnesses = list(self._batches.witnesses(best))
        if self._problem.source.errors.ties_rows:
            self._lend(these, upper, self._with_unknowns(these, witnesses))
        else:
            self._lend(these, upper, witnesses, best.beta.T)

    def _with_unknowns(self, these: Positions, witnesses: Sequence[Witness]) -> list[Witness]:
        """A batch takes tied errors as free. Here they go where they do most, to first order."""
        problem, forms = self._problem.undeflated, self._stated.part(these)
        slopes = slopes_by_unknown(problem, forms, forms.axes())
        self._allowance.spent += _WORK_OF_UNKNOWNS * len(witnesses)
        vertices = (slopes.vertex(problem, End(k, s)) for s in (-1, 1) for k in range(len(forms)))
        return [
            replace(witness, keys=keys, values=values)
            for witness, (keys, values) in zip(witnesses, vertices, strict=True)
        ]

    def narrow_one_by_one(self) -> None:
        """The sharp method on a few forms at a time, each only as far as the others can follow."""
        tol, allowance, asked = self._rule.tol, self._allowance, self._asked
        rough = floats(self._bound.remainder.mid) / floats(self._bound.value.radius())
        while self._may_go_on():
            # A form that missed what was asked of it will not do better.
            excess, left = self.ends.excess, self._open()
            if not len(left := left[(excess[left] < 2 * asked[left]) & (asked[left] > tol)]):
                return
            is_last = len(left) <= 2 * FEW
            chosen = left if is_last else self.ends.far_apart(left, _FEWEST_LENDERS)
            wanted = tol if is_last else max(tol, np.fmin(excess, rough)[chosen].max() / 5)
            room = (allowance.most - self._began) * self._share + self._began - allowance.spent
            fair, asked[chosen] = room * len(chosen) / len(left), wanted
            if not self._refine(chosen, wanted, min(room, max(fair, _WORK_A_ROUND))):
                return
            if not self.borrow() and 8 * fair < _WORK_A_ROUND:
                return

    def _refine(self, chosen: Positions, tol: float, work: float) -> bool:
        """Whether any of these forms became a lender."""
        allowance, rule = self._allowance, replace(self._rule, tol=tol)
        given = self._problem, self._forms.part(chosen), _part(self._bound, chosen), rule, allowance
        share = work / max(allowance.most - allowance.spent, 1)
        refined = refine(*given, share, lambda k: self._rows(int(chosen[k])))
        whole = [k for k in range(len(chosen)) if {End(k, -1), End(k, 1)} <= refined.keys()]
        if results := [refined[End(k, sign)] for sign in (-1, 1) for k in whole]:
            uppers, _, witnesses = zip(*results, strict=True)
            self._lend(chosen[whole], np.array(uppers), witnesses, are_sharp=True)
        return bool(whole)

    def _lend(
        self,
        these: Positions,
        upper: Floats,
        witnesses: Sequence[Witness],
        betas: Floats | None = None,
        are_sharp: bool = False,
    ) -> None:
        forms, lenders = self._stated.part(these), self._lenders
        if betas is None:
            betas = floats(solutions_at(self._problem.undeflated, witnesses).mid)
        upper = np.fmin(upper, self.ends.upper[:, these].ravel())
        own = len(lenders.witnesses) + np.arange(len(witnesses))
        lenders.add(self._block.select(these), forms, upper, witnesses, betas, are_sharp)
        best = lenders.values(objectives(forms).mid, np.tile(forms.keys, (2, 1)), own[:, None])
        self.ends.offer(these, upper, best, own)


def _part(bound: NormBound, these: Positions) -> NormBound:
    by_form = (name for name, v in vars(bound).items() if v is not None and v.shape)
    return replace(bound, **{name: getattr(bound, name)[these] for name in by_form})
