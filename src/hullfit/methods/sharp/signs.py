"""Fixing signs: an entry whose effect on the form never changes sign goes to its better end."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball, smaller
from hullfit.arithmetic.balls.row_sums import Changes
from hullfit.arithmetic.balls.spectral import least_eigenvalue
from hullfit.arithmetic.balls.zonotopes import Generator
from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.forms import End, Forms
from hullfit.methods.fast.norm_bound import NormBound, norm_bound
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fast.region import Directions, Placement, Region, SubBox
from hullfit.methods.fast.ties import Ties
from hullfit.methods.inner.ascent import solve_at
from hullfit.sources.protocols import Block

_MOST_FREE_ENTRIES = 1 << 24
_SQUARE_SLOPE = 4
"""The steepest that 2ε² − 1 gets."""


class SolutionBalls(NamedTuple):
    """Throughout a region, the solution is within `t_reach` of t, and w within `w_reach` of w."""

    t: Floats
    t_reach: Ball
    w: Floats
    w_reach: Ball


@dataclass(frozen=True)
class Geometry:
    """Bounds on the lengths of a region's directions and rows, without the response."""

    directions: Ball
    moves: Ball
    rows: Ball

    @classmethod
    def of(cls, region: Region) -> Geometry:
        directions = region.directions.of_x.each_row().norm(1)
        moves = _spread(directions, region.sizes).ceiling()
        return cls(directions, moves, (region.center[:-1].norm(0) + moves).ceiling())


def first_balls(forms: Forms, bound: NormBound, k: int) -> SolutionBalls:
    """What the fast method proves of form k over the whole box."""
    w = Ball(forms.gradients[k], None, forms.center.numbers).in_float64()
    w_reach = bound.multiplier_reach[k].in_float64() + Ball(w.radius()).norm()
    return SolutionBalls(np.zeros(len(w)), bound.solution_reach.in_float64(), w.mid, w_reach)


def _spread(changes: Ball, sizes: Floats) -> Ball:
    """Σₖ sizes[k, i]·|changes[k, i]| in row i."""
    reach = changes.magnitude()
    spread: Ball = reach[:, 0] @ sizes if reach.shape[1] == 1 else (reach * sizes).sum(0)
    return spread


def locate(region: Region, least: Ball) -> tuple[SolutionBalls, Ball]:
    """The norm bound on a region: where its solutions lie, and an upper bound on the form.

    `least` is a σ that is known already.
    """
    sizes, geometry = region.sizes, Geometry.of(region)
    middle = solve_at(region.sketch, np.zeros(sizes.shape))
    point = region.point(region.center, middle.t, middle.w)
    gram = region.settled + region.center.gram()
    ties = region.ties
    reach = geometry.moves.norm() if ties is None else _length(ties, geometry.directions, sizes)
    own_least = least_eigenvalue(gram[:-1, :-1]).root_below() - reach
    sigma = Ball(np.max([least.lower(), own_least.lower(), 0]))

    values, own = _pair(point.u, point.r), region.form[1:] @ point.beta
    if ties is None:
        spreads = _pair(_spread(point.a, sizes), _spread(point.c, sizes))
        spread, cross = spreads.norm(), spreads[0] @ spreads[1]
        direction_sizes = Directions(abs(region.directions.of_x.values))
        pulls = direction_sizes.combine(abs(values)[:, None] * sizes).sum()
        images = spreads @ abs(region.center[:-1]).T
        first_order = (abs(point.slopes) * sizes).sum().sum() + abs(own).sum()
    else:
        spread = _pair(*(_length(ties, changes, sizes) for changes in (point.a, point.c)))
        cross = ties.worst_sum(lambda s: _spread(point.a, s) * _spread(point.c, s), sizes)
        directions = region.directions.of_x.values.rearranged(lambda each: each.swapaxes(0, 1))
        pulls = ties.support(values[:, None, None] * (directions * sizes))
        moves = _pair(point.a, point.c) * sizes
        images = ties.support(moves[:, None] * region.center[:-1, None])
        first_order = ties.support(point.slopes * sizes, own)

    # Few rows may be left free, and then little of a change lies in the span of X.
    projected = smaller(spread, (images.norm() + reach * spread) / sigma)
    changes = Changes(first_order[None], spread, pulls.norm(), projected, cross)
    axes = np.array([np.append(middle.w, 0), point.beta])
    bound = norm_bound(gram, changes, region.form[:1], region.form[None, 1:], axes, sigma)
    balls = SolutionBalls(middle.t, bound.solution_reach, middle.w, bound.multiplier_reach[0])
    return balls, bound.value[0]


def _pair(first: Ball, second: Ball) -> Ball:
    return Ball.join([first[None], second[None]])


def _length(ties: Ties, changes: Ball, sizes: Floats) -> Ball:
    """At least the norm of the spreads, over the rows that can move at once."""

    def squares(in_use: Floats) -> Ball:
        spread = _spread(changes, in_use)
        return spread * spread

    return ties.worst_sum(squares, sizes).root_above()


def slopes(region: Region, geometry: Geometry, balls: SolutionBalls) -> Ball:
    """Holds the derivative of the form along each direction, at every point of the region."""
    point = region.point(region.center, balls.t, balls.w)
    u = point.u.widened(_spread(point.a, region.sizes) + geometry.rows * balls.w_reach)
    r = point.r.widened(_spread(point.c, region.sizes) + geometry.rows * balls.t_reach)
    a = point.a.widened(geometry.directions * balls.w_reach)
    c = point.c.widened(geometry.directions * balls.t_reach)
    if region.directions.is_shared:
        return Ball.join([a, c], 1) @ Ball.join([r[None], u[None]])
    effects: Ball = a * r + c * u
    return effects


def fix_signs(box: SubBox, balls: SolutionBalls) -> SubBox:
    """A smaller region with the same maximum."""
    region = box.region
    effects, errors = slopes(region, Geometry.of(region), balls), region.form[1:]
    own = (errors @ np.append(-balls.t, 1.0)).widened(errors[:, :-1].norm() * balls.t_reach)
    middle, own_middle = effects.signs(), own.signs()
    half, own_half = 1 - abs(middle), 1 - abs(own_middle)
    if (ties := region.ties) is not None:
        tied = ties.errors.settled(ties.keys, ties.total(effects * region.sizes, own))
        middle, half = map(ties.at_entries, tied, (middle, half))
        own_middle, own_half = map(ties.at_form, tied, (own_middle, own_half))
    return box._replace(region=region.with_form_narrowed(own_middle, own_half)).narrowed(
        middle, half
    )


class Screened(NamedTuple):
    """What is left of a table after a first fixing of signs, and which of its rows those are."""

    box: SubBox
    table_rows: NDArray[np.intp]


def forms_at_once(problem: FramedProblem) -> int:
    """How many forms fit in memory even if no sign is fixed."""
    return _room(problem) // (2 * problem.entries + 1)


def _room(problem: FramedProblem) -> int:
    """The free entries that may be held. With generators, each has a whole direction of its own."""
    bulk = len(problem.frame.matrix) // 3 if problem.sums.generators else 1
    return _MOST_FREE_ENTRIES // max(bulk, 1)


def screen(
    problem: FramedProblem,
    forms: Forms,
    bound: NormBound,
    ends: Sequence[End],
    allowance: Allowance,
) -> list[Screened] | None:
    """One pass that fixes signs for several ends. None if too many entries stay free to hold."""
    balls_by_form = {end.form: first_balls(forms, bound, end.form) for end in ends}
    blocks, entries = [], 0
    work = partial(_screen_block, problem.frame, problem.sums.boxed, balls_by_form, ends)
    for pieces in allowance.watched(problem.source.map(work)):
        blocks.append(pieces)
        entries += sum(signs.size for _, signs, _ in pieces)
        if entries > _room(problem):
            return None
    screened = []
    for end, of_end in zip(ends, zip(*blocks, strict=True), strict=True):
        regions, signs, rows = zip(*of_end, strict=True)
        middle = np.hstack(signs)
        placement = Placement(np.arange(middle.shape[1]), middle, 1 - abs(middle))
        region = replace(
            Region.join(regions), form=forms.objective(end), form_keys=forms.keys[end.form]
        )
        screened.append(Screened(SubBox(region, placement), np.concatenate(rows)))
    return screened


def _screen_block(
    frame: Preconditioner,
    boxed: NDArray[np.intp],
    balls_by_form: dict[int, SolutionBalls],
    ends: Sequence[End],
    block: Block,
) -> list[tuple[Region, Floats, NDArray[np.intp]]]:
    rows = frame.enclosed(block)
    whole = Region.of(rows, frame, boxed)
    geometry = Geometry.of(whole)
    products = {
        len(boxed) + k: tuple(len(boxed) + factor for factor in generator.factors)
        for k, generator in enumerate(rows.generators)
        if generator.factors
    }
    is_alone = np.reshape(
        [_is_alone(each, rows.count) for each in rows.generators], (-1, rows.count)
    )
    pieces = []
    for form, of_form in groupby(ends, key=lambda end: end.form):
        bounds = slopes(whole, geometry, balls_by_form[form])
        upward = _tied_signs(bounds * whole.sizes, products) if products else bounds.signs()
        upward[len(boxed) :] *= is_alone
        half = floats(upward == 0)
        for end in of_form:
            signs = end.sign * upward
            for product, (j, k) in products.items():
                signs[product] = signs[j] * signs[k]
                half[product] = signs[product] == 0
            region, free = whole.narrowed(signs, half)
            pieces.append((region, signs[:, free], block.start + free))
    return pieces


def _tied_signs(effects: Ball, products: dict[int, tuple[int, ...]]) -> Floats:
    """Second-order generators follow their factors, and add to those factors' derivatives."""
    steepness = np.zeros((len(effects),) * 2)
    for product, (j, k) in products.items():
        steepness[[j, k], product] = _SQUARE_SLOPE if j == k else 1
    return effects.widened(steepness @ abs(effects)).signs()


def _is_alone(generator: Generator, count: int) -> NDArray[np.bool_]:
    """The rows whose ε may move while all else stays, which is what fixing its sign needs."""
    part = generator.part
    if part is None or part.span != 0:
        return np.full(count, part is None)
    return ~part.is_counted(generator.keys)
