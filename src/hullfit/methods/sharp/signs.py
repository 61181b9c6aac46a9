"""Fixing signs: an entry whose effect on the form never changes sign goes to its better end."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball, smaller
from hullfit.arithmetic.balls.error_parts import FREE
from hullfit.arithmetic.balls.row_sums import Changes
from hullfit.arithmetic.balls.spectral import least_eigenvalue
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fast.norm_bound import NormBound, norm_bound
from hullfit.methods.fast.region import Directions, Region
from hullfit.methods.fast.ties import Ties
from hullfit.methods.inner.ascent import solve_at
from hullfit.methods.sharp.sub_box import SubBox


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
    free = sizes if ties is None else sizes * ties.is_free
    spreads = _pair(_spread(point.a, free), _spread(point.c, free))
    direction_sizes = Directions(abs(region.directions.of_x.values))
    pulls = direction_sizes.combine(abs(values)[:, None] * free).sum()
    images = spreads @ abs(region.center[:-1]).T
    first_order = (abs(point.slopes) * free).sum().sum()
    if ties is None:
        spread, cross = spreads.norm(), spreads[0] @ spreads[1]
        first_order = first_order + abs(own).sum()
    else:
        spread = _pair(*(_length(ties, changes, sizes) for changes in (point.a, point.c)))
        cross = ties.worst_sum(lambda s: _spread(point.a, s) * _spread(point.c, s), sizes)
        k, i = ties.indices
        along = region.directions.of_x.each_row()
        own_rows = i % along.shape[-1]
        pulls = pulls + ties.support(values[:, None, i] * (along[k, :, own_rows].T * sizes[k, i]))
        moves = _pair(point.a, point.c)[:, None, k, own_rows] * sizes[k, i]
        images = images + ties.support(moves * region.center[:-1, i])
        first_order = first_order + abs(own * (ties.form_place == FREE)).sum()
        tied = ties.total(point.slopes * sizes, own)
        first_order = first_order + ties.errors.support(ties.keys, tied)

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


def own_slopes(form: Ball, balls: SolutionBalls) -> Ball:
    """The same by each of the form's own errors."""
    errors = form[1:]
    return (errors @ np.append(-balls.t, 1.0)).widened(errors[:, :-1].norm() * balls.t_reach)


def fix_signs(box: SubBox, balls: SolutionBalls) -> SubBox:
    """A smaller region with the same maximum."""
    region = box.region
    effects, own = slopes(region, Geometry.of(region), balls), own_slopes(region.form, balls)
    middle, own_middle = effects.signs(), own.signs()
    half, own_half = 1 - abs(middle), 1 - abs(own_middle)
    if (ties := region.ties) is not None:
        tied = ties.errors.settled(ties.keys, ties.total(effects * region.sizes, own))
        middle, half = map(ties.at_entries, tied, (middle, half))
        own_middle, own_half = map(ties.at_form, tied, (own_middle, own_half))
    return box._replace(region=region.with_form_narrowed(own_middle, own_half)).narrowed(
        middle, half
    )
