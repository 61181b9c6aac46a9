"""Runs the refinements of several ends, giving most work to those with the widest gaps."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import floats
from hullfit.methods.allowance import Allowance, Stopped
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.fast.norm_bound import NormBound
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fast.region import SubBox
from hullfit.methods.inner.ascent import Solution, solve_at
from hullfit.methods.inner.vertices import gays_vertex, with_places
from hullfit.methods.inner.witness import Witness
from hullfit.methods.sharp import recentring, work
from hullfit.methods.sharp.bracket import Bracket
from hullfit.methods.sharp.cells import refine_by_cells
from hullfit.methods.sharp.relaxation import refine_by_quadratic
from hullfit.methods.sharp.signs import fix_signs, forms_at_once, locate, screen
from hullfit.methods.sharp.stopping import StoppingRule

_MOST_SIGNS = 1 << 27
_MOST_FORMS_AT_ONCE = 64
_OPENING_STEPS = 2
_MOST_CORNER_DIMENSIONS = 12
_CHEAP_CELLS, _AFFORDABLE_CELLS = 400, 30_000
_WORTH_A_ROUND = 0.7
"""Signs are fixed again while a round leaves no more than this share of the entries free."""


class Refined(NamedTuple):
    """`upper` bounds the end's objective, and `witness` is the best data found."""

    upper: float
    witness: Witness


def refine(
    problem: FramedProblem,
    forms: Forms,
    bound: NormBound,
    rule: StoppingRule,
    allowance: Allowance,
    share: float,
) -> dict[End, Refined]:
    """Takes the forms in groups that fit in memory. `share` of the budget is left for them."""
    if not (problem.entries or len(forms.slots)):
        return {}
    refined: dict[End, Refined] = {}
    with suppress(Stopped):
        for end, result in _results(problem, forms, bound, rule, allowance, share):
            refined[end] = result._replace(upper=min(result.upper, refined.get(end, result).upper))
    return refined


def _results(
    problem: FramedProblem,
    forms: Forms,
    bound: NormBound,
    rule: StoppingRule,
    allowance: Allowance,
    share: float,
) -> Iterator[tuple[End, Refined]]:
    """An end comes twice if recentring does not bring it close enough."""
    # Gay's vertex falls short of the first-order term by no more than the remainder.
    gaps = 4 * floats(bound.remainder.mid)
    if recentring.is_suited(problem):
        for ends, _ in _groups(rule.ends(bound, gaps), _MOST_SIGNS // problem.entries, allowance):
            allowance.spent += len(ends) * work.opening(problem.entries)
            gaps[[end.form for end in ends]] = 0
            for end, left in recentring.recentre(problem, forms, bound, ends, allowance).items():
                yield end, Refined(left.upper, left.witness)
                # Over many rows the true remainder is a small part of its bound.
                gaps[end.form] += 1.1 * left.remainder
    for ends, part in _groups(rule.ends(bound, gaps), forms_at_once(problem), allowance):
        refined = _refine_together(problem, forms, bound, ends, rule, allowance, share * part)
        yield from refined.items()


def _groups(
    needed: list[list[End]], size: int, allowance: Allowance
) -> Iterator[tuple[list[End], float]]:
    """The ends of `size` forms at a time while the allowance lasts, and their share of the rest."""
    size = max(1, min(size, _MOST_FORMS_AT_ONCE))
    for start in range(0, len(needed), size):
        if allowance.spent >= allowance.most or allowance.must_stop():
            return
        ends = [end for of_form in needed[start : start + size] for end in of_form]
        yield ends, min(1.0, size / (len(needed) - start))


def _refine_together(
    problem: FramedProblem,
    forms: Forms,
    bound: NormBound,
    ends: Sequence[End],
    rule: StoppingRule,
    allowance: Allowance,
    share: float,
) -> dict[End, Refined]:
    began = allowance.spent
    screened = screen(problem, forms, bound, ends, allowance)
    if screened is None:
        return {}

    least = Ball(problem.least.in_float64().lower())
    offsets = (bound.value - forms.center[:, -1]).in_float64()
    uppers = {1: offsets.upper(), -1: -offsets.lower()}
    brackets, steps = {}, {}
    for end, (part, _) in allowance.watched(zip(ends, screened, strict=True)):
        upper, rounding = float(uppers[end.sign][end.form]), float(bound.rounding[end.form])
        brackets[end] = bracket = Bracket(part, upper, rounding, allowance.checkpoint)
        bracket.offer(part, _vertex(part))
        allowance.spent += work.opening(problem.entries)
        steps[end] = _steps(part, least, bracket)

    with suppress(Stopped):
        _take_turns(brackets, steps, rule, allowance, began, share)
    return {
        end: Refined(
            brackets[end].upper,
            with_places(
                problem, gays_vertex(problem, forms, end), table_rows, brackets[end].places
            ),
        )
        for end, (_, table_rows) in zip(ends, screened, strict=True)
    }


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


def _vertex(part: SubBox) -> Solution:
    """Gay's one step from the centre."""
    sketch = part.region.sketch
    middle = solve_at(sketch, np.zeros(sketch.sizes.shape))
    return solve_at(sketch, np.sign(sketch.point(middle.z, middle.t, middle.w).slopes))


def _freedom(part: SubBox) -> int:
    return int(np.count_nonzero(part.region.sizes)) + len(part.region.form) - 1


def _steps(part: SubBox, least: Ball, bracket: Bracket) -> Iterator[int]:
    """The whole refinement of one end. It yields the work of each step."""
    has_climbed = False
    while True:
        balls, upper = locate(part.region, least)
        bracket.tighten(upper)
        yield work.sign_round(part.region) // 2
        free = _freedom(part)
        if not has_climbed:
            has_climbed = True
            yield bracket.climb(part, _vertex(part))
        part = fix_signs(part, balls)
        yield work.sign_round(part.region) // 2
        if _freedom(part) >= _WORTH_A_ROUND * free:
            break
    region = part.region
    if not (region.sizes.size and np.isfinite(upper.upper())):
        return
    p = region.unknowns
    cost = work.corner_sums(region, 1 << p) if p <= _MOST_CORNER_DIMENSIONS else np.inf
    if cost > _CHEAP_CELLS:
        least_gain = 0.3 if cost <= _AFFORDABLE_CELLS else 0.02
        yield from refine_by_quadratic(part, balls, bracket, least_gain)
    if cost <= _AFFORDABLE_CELLS:
        yield from refine_by_cells(part, balls, bracket)
