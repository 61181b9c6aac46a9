"""The refinement of one end over one region: signs, then a quadratic bound and cells."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.fast.norm_bound import NormBound
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.ascent import Solution, best_response, solve_at
from hullfit.methods.inner.vertices import gays_vertex, with_places
from hullfit.methods.inner.witness import Witness
from hullfit.methods.sharp import work
from hullfit.methods.sharp.bracket import Bracket
from hullfit.methods.sharp.cells import refine_by_cells
from hullfit.methods.sharp.screening import Screened
from hullfit.methods.sharp.signs import SolutionBalls, first_balls, fix_signs, locate
from hullfit.methods.sharp.sub_box import SubBox

_CHEAP_CELLS, _EVEN_CELLS, _COUNTED_CELLS, _AFFORDABLE_CELLS = 400, 2000, 4500, 30_000
"""Values of `work.corner_load`. At the second, cells and squares share evenly."""
_DEAR_SQUARES = 300_000
"""The work of one step for every coefficient. Compiled squares are never too dear."""
_MOST_CORNER_DIMENSIONS = 12
_WORTH_A_ROUND = 0.7
"""Signs are fixed again while a round leaves no more than this share of the entries free."""


class Refinement:
    """Each of the `steps` narrows the `bracket`, and yields its work.

    Attributes:
        box: the part of the region that is left.
    """

    def __init__(
        self,
        problem: FramedProblem,
        forms: Forms,
        bound: NormBound,
        end: End,
        screened: Screened,
        allowance: Allowance,
    ) -> None:
        self.problem, self.forms, self.end = problem, forms, end
        box, self._table_rows, self._settled = screened
        region = replace(box.region, repays=allowance.repays_compiling)
        self.box = box = box._replace(region=region)
        self.bracket = Bracket.opening(forms, bound, end, box, allowance.checkpoint)
        self.bracket.offer(box, vertex := first_vertex(box))
        is_hard = int(np.count_nonzero(region.sizes)) > _WORTH_A_ROUND * problem.entries
        allowance.foreseen += is_hard * work.search(region)
        if is_hard and region.keys is None and self.bracket.upper < np.inf:
            balls = first_balls(forms, bound, end.form)
            balls = balls._replace(w=end.sign * balls.w)
            self.steps = _without_signs(box, balls, self.bracket, vertex)
        else:
            least = Ball(problem.least.in_float64().lower())
            self.steps = narrowing_steps(box, self.bracket, least, self._keep)

    def witness(self) -> Witness:
        """The best data found."""
        vertex = gays_vertex(self.problem, self.forms, self.end)
        vertex = replace(vertex, keys=self._settled.keys, values=self._settled.values)
        return with_places(self.problem, vertex, self._table_rows, self.bracket.places)

    def _keep(self, box: SubBox) -> None:
        self.box = box


def narrowing_steps(
    box: SubBox, bracket: Bracket, least: Ball, on_narrowing: Callable[[SubBox], None] | None = None
) -> Iterator[int]:
    """The stages, for any region. `least` is a σ that holds throughout it, and may be 0."""
    has_climbed = False
    while True:
        balls, upper = locate(box.region, least)
        bracket.tighten(upper)
        yield work.sign_round(box.region) // 2
        free = _freedom(box)
        if not has_climbed:
            has_climbed = True
            yield bracket.climb(box, first_vertex(box))
        box = fix_signs(box, balls)
        if on_narrowing is not None:
            on_narrowing(box)
        yield work.sign_round(box.region) // 2
        if _freedom(box) >= _WORTH_A_ROUND * free:
            break
    if box.region.sizes.size and np.isfinite(upper.upper()):
        yield from _searches(box, balls, bracket)


def _without_signs(
    box: SubBox, balls: SolutionBalls, bracket: Bracket, start: Solution
) -> Iterator[int]:
    yield bracket.climb(box, start)
    yield from _searches(box, balls, bracket)


def _searches(box: SubBox, balls: SolutionBalls, bracket: Bracket) -> Iterator[int]:
    region = box.region
    p, ties = region.unknowns, region.ties
    cost = work.corner_load(region) if p <= _MOST_CORNER_DIMENSIONS else np.inf
    # Ties slow the cells, which then pay only for a few coefficients under a count.
    if ties is not None and not (ties.counts and cost <= _COUNTED_CELLS):
        cost = np.inf
    cells = refine_by_cells(box, balls, bracket) if cost <= _AFFORDABLE_CELLS else iter(())
    if cost <= _CHEAP_CELLS * (2 if ties is not None else 4 if work.is_compiled(region) else 1):
        yield from cells
        return
    from hullfit.methods.sharp.relaxation import refine_by_quadratic
    from hullfit.methods.sharp.squares import pieces

    if pieces.is_suited(region):
        # The budget may not reach the squares of every end, so each gets a cheaper bound first.
        if not work.is_compiled(region) and (p + 1) * work.squares_step(region) > _DEAR_SQUARES:
            yield from islice(refine_by_quadratic(box, balls, bracket, 0), 1)
        yield from _by_turns(pieces.refine_by_squares(box, balls, bracket), cells, cost)
    else:
        least_gain = 0.3 if cost <= _AFFORDABLE_CELLS else 0.02 if ties is None else 0.1
        yield from refine_by_quadratic(box, balls, bracket, least_gain)
        yield from cells


def _by_turns(squares: Iterator[int], cells: Iterator[int], cost: float) -> Iterator[int]:
    """Squares gain quickly and then slow down. Cells converge, sooner the less they `cost`."""
    rates, charged = {squares: _EVEN_CELLS / cost, cells: 1.0}, {squares: 0.0, cells: 10 * cost}
    while charged:
        stage = min(charged, key=charged.__getitem__)
        if (spent := next(stage, None)) is None:
            del charged[stage]
        else:
            charged[stage] += spent * rates[stage]
            yield spent


def first_vertex(part: SubBox) -> Solution:
    """Gay's one step from the centre."""
    sketch = part.region.sketch
    middle = solve_at(sketch, np.zeros(sketch.sizes.shape))
    if sketch.ties is not None:
        return solve_at(sketch, best_response(sketch, middle.t, middle.w))
    return solve_at(sketch, np.sign(sketch.point(middle.z, middle.t, middle.w).slopes))


def _freedom(part: SubBox) -> int:
    return int(np.count_nonzero(part.region.sizes)) + len(part.region.form) - 1
