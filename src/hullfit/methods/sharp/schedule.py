"""Runs the refinements of several ends, giving most work to those with the widest gaps."""

from __future__ import annotations

import gc
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.rounding.numbers import floats
from hullfit.methods.allowance import Allowance, Stopped
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.fast.interest import minor_forms
from hullfit.methods.fast.norm_bound import NormBound
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.witness import Witness
from hullfit.methods.sharp import recentring, work
from hullfit.methods.sharp.bracket import Bracket
from hullfit.methods.sharp.branching import Branching, Subproblems
from hullfit.methods.sharp.refinement import Refinement
from hullfit.methods.sharp.screening import forms_at_once, holding_work, screen
from hullfit.methods.sharp.stopping import StoppingRule
from hullfit.sources.absorbed import absorbed_in
from hullfit.sources.protocols import FormSource
from hullfit.stages import stage

if TYPE_CHECKING:
    from hullfit.methods.sharp.anchoring import Anchoring

_MOST_RECENTRED = 0.15
"""The remainder's share of a fast bound."""
_MOST_FORMS_AT_ONCE = 64
_OPENING_STEPS = 2
_SPARE_WORK, _WIDTHS_A_REGION = 100_000, 16
"""A region of wide rows is opened only if there is work left for some steps in it too."""


class Refined(NamedTuple):
    """`upper` bounds the end's objective, which is about `best` at the `witness`."""

    upper: float
    best: float
    witness: Witness

    def merged(self, other: Refined) -> Refined:
        better = other if other.best > self.best else self
        return better._replace(upper=min(self.upper, other.upper))


@stage("narrowing")
def refine(
    problem: FramedProblem,
    forms: Forms,
    bound: NormBound,
    rule: StoppingRule,
    allowance: Allowance,
    share: float,
    rows: Callable[[int], FormSource],
) -> dict[End, Refined]:
    """Takes the forms in groups that fit in memory. `share` of the budget is left for them.

    `rows(k)` is form k as the user gave it.
    """
    if not (problem.entries or len(forms.slots)):
        return {}
    refined: dict[End, Refined] = {}
    with suppress(Stopped):
        for end, result in _results(problem, forms, bound, rule, allowance, share, rows):
            refined[end] = result.merged(refined.get(end, result))
    return refined


def _results(
    problem: FramedProblem,
    forms: Forms,
    bound: NormBound,
    rule: StoppingRule,
    allowance: Allowance,
    share: float,
    rows: Callable[[int], FormSource],
) -> Iterator[tuple[End, Refined]]:
    """An end may come again, from a later pass or stage. Minor forms get only what work is left."""
    # Gay's vertex falls short of the first-order term by no more than the remainder.
    gaps, is_minor = 4 * floats(bound.remainder.mid), minor_forms(problem, forms)
    shares = np.fmin(floats(bound.remainder.mid) / floats(bound.value.radius()), 1)
    is_mild = (shares < _MOST_RECENTRED) & recentring.is_suited(problem)
    width_work, left = 2 * work_of_width(problem), np.full(len(forms), np.inf)

    def needed(these: NDArray[np.bool_]) -> list[list[End]]:
        return [ends for ends in rule.ends(bound, gaps) if (these & (left > 0))[ends[0].form]]

    for these, limit in (~is_minor, allowance.most), (is_minor, min(allowance.limits.values())):
        # A main form is recentred whatever that costs, while any work is left.
        room = limit, width_work, recentring.MOST_FORMS, these is not is_minor
        for ends, part in _groups(needed(these & is_mild), allowance, *room):
            allowance.spent += len(ends) * work_of_width(problem)
            search = recentring.Recentring(problem, forms, bound, ends)
            for end in search.steps(rule, allowance, share * part, left):
                bracket = search.brackets[end]
                yield end, Refined(bracket.upper, bracket.best, search.witnesses[end])
        if not allowance.keeps_rows:
            continue
        room = limit, _WIDTHS_A_REGION * width_work, forms_at_once(problem), False
        wanted = sorted(needed(these), key=lambda ends: -left[ends[0].form])
        lefts = left[[ends[0].form for ends in wanted]]
        for ends, part in _groups(wanted, allowance, *room):
            most_free, worst = 1.0, left[ends[0].form]
            if allowance.is_thrifty and worst < np.inf:
                # Narrowing one form is of little use while others stay about as wide.
                alike = np.sum((worst / 2 <= lefts) & (lefts <= worst))
                most = min(limit, allowance.limit_at(shares[ends[0].form]))
                most_free = (most - allowance.spent) / (alike * _work_of_regions(problem))
            turn = ends, rule, allowance, share * part, rows, most_free
            yield from (refined := _refine_together(problem, forms, bound, *turn)).items()
            if not refined and most_free < 1:
                break
            if 2 * len(ends) > forms_at_once(problem):
                gc.collect()  # A search and its steps hold each other, and with them its region.


def _work_of_regions(problem: FramedProblem) -> int:
    """About what those of one form take before they beat recentring, if no row is settled."""
    return problem.entries * (4 if problem.sums.generators else 2)


def _groups(
    needed: list[list[End]], allowance: Allowance, limit: int, each: int, size: int, overdraw: bool
) -> Iterator[tuple[list[End], float]]:
    """The ends of up to `size` forms at a time, and their share of the rest, within the `limit`.

    A form takes at least the work `each`.
    """
    first = 0
    while first < len(needed) and allowance.spent < limit and not allowance.must_stop():
        affordable = max((limit - allowance.spent + _SPARE_WORK) // (each + 1), overdraw)
        if not (count := min(max(size, 1), affordable, _MOST_FORMS_AT_ONCE)):
            return
        ends = [end for of_form in needed[first : first + count] for end in of_form]
        yield ends, min(1.0, count / (len(needed) - first))
        first += count


def work_of_a_pass(problem: FramedProblem, ends: int) -> float:
    """That of recentring so many ends once, or ∞ if it does not apply."""
    return recentring.pass_work(problem, ends) if recentring.is_suited(problem) else math.inf


def work_of_width(problem: FramedProblem) -> int:
    """What it takes to open one end and to prove its inner bound, beyond `work.opening`."""
    rows, width = problem.source.count, len(problem.source.names)
    exact_entries = max(rows * width - problem.entries, 0)
    return exact_entries // 50 + width**2 * (rows + 4 * (500 + width)) // 32_000


def _refine_together(
    problem: FramedProblem,
    forms: Forms,
    bound: NormBound,
    ends: Sequence[End],
    rule: StoppingRule,
    allowance: Allowance,
    share: float,
    rows: Callable[[int], FormSource],
    most_free: float,
) -> dict[End, Refined]:
    began, pieces = allowance.spent, Subproblems(problem)
    searches: dict[End, Refinement | Branching | Anchoring] = {}
    if absorbed_in(problem.source):
        from hullfit.methods.sharp.anchoring import anchorings

        searches |= anchorings(problem, forms, bound, ends, rows, allowance)
        screened = None
    else:
        screened = screen(problem, forms, bound, ends, allowance, most_free)
    for end, left in allowance.watched(zip(ends, screened, strict=True) if screened else ()):
        searches[end] = root = Refinement(problem, forms, bound, end, left, allowance)
        if problem.source.errors.ties_rows:
            searches[end] = Branching(root, rows(end.form), pieces, allowance)
        allowance.spent += work.opening(problem.entries) + 6 * work_of_width(problem)
        if recentring.is_suited(problem):
            allowance.spent += holding_work(problem, len(left.table_rows))
    brackets = {end: search.bracket for end, search in searches.items()}
    with suppress(Stopped):
        steps = {end: search.steps for end, search in searches.items()}
        _take_turns(brackets, steps, rule, allowance, began, share)
    return {end: Refined(b.upper, b.best, searches[end].witness()) for end, b in brackets.items()}


def _take_turns(
    brackets: dict[End, Bracket],
    steps: dict[End, Iterator[int]],
    rule: StoppingRule,
    allowance: Allowance,
    began: int,
    share: float,
) -> None:
    """Gives the next step to the end that needs it most, while the allowance lasts."""
    urgency = {end: rule.goal(brackets, end).urgency for end in steps}
    used, taken = dict.fromkeys(steps, 1), dict.fromkeys(steps, 0)

    def priority(end: End) -> tuple[bool, float]:
        """Urgency means little before both ends are climbed to. No end may take all the work."""
        is_new = urgency[end] > 0 and taken[end] < _OPENING_STEPS
        return is_new, min(urgency[end], 1) / math.sqrt(used[end])

    while urgency:
        end = max(urgency, key=priority)
        if not (urgency[end] > 0 and allowance.allows(max(urgency.values()), began, share)):
            break
        brackets[end].floor = rule.goal(brackets, end).floor
        spent = next(steps[end], None)
        if spent is None:
            del urgency[end]
        else:
            allowance.spent += spent
            used[end], taken[end] = used[end] + spent, taken[end] + 1
        for each in urgency.keys() & {end, End(end.form, -end.sign)}:
            urgency[each] = rule.goal(brackets, each).urgency
