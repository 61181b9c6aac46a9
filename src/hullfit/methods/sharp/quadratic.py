"""A bound from one quadratic in the solution t, for problems with too many corners for cells.

Every solution has Σᵢ (xᵢ·w)(zᵢ·β) = 0 for any w. With t = t° + s and w = w° + κs, that sum gains
the term −κ‖Xs‖², which pays for all that the entries can add as s moves. `Certificate` holds the
multipliers, and `majorant` is the proof. `relaxation` looks for good multipliers.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.spectral import inverse_form
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.region import BallOrMid, Directions, Point, Region


class Weights(NamedTuple):
    """Positive numbers that balance each use of 2ab ≤ a²/λ + λb². Any values are sound."""

    kappa: BallOrMid
    theta: BallOrMid  # for each row, and at most 1
    pi: BallOrMid  # for each entry: about how far ε strays from `eps`
    nu: BallOrMid  # for each direction: about how far direction·s strays


class Toll(NamedTuple):
    """A counted entry pays size·(linear·ε + square·ε²), and the most that all can pay is refunded.

    Any values are sound, if they are 0 elsewhere. The refund is small, since few entries pay.
    """

    linear: BallOrMid = 0.0
    square: BallOrMid = 0.0


NO_TOLL = Toll()


class Certificate(NamedTuple):
    t: Floats
    w: Floats
    eps: Floats
    weights: Weights
    stiffness: Floats  # D > 0 for each entry
    form_stiffness: Floats
    toll: Toll = NO_TOLL


def curvatures(region: Region, point: Point, weights: Weights) -> BallOrMid:
    """q, with each row's products of two deviations δ = ε − eps at most Σₖ size·q·δₖ²."""
    (kappa, theta, pi, _), sizes = weights, region.sizes
    a, c = abs(point.a), abs(point.c)
    k = abs(kappa * point.c - point.a)
    stray = pi * sizes
    own = point.a * point.c
    others = a * (stray * c).sum(0) + c * (stray * a).sum(0)
    others = others + k * ((stray * k).sum(0) * theta / (2 * kappa))
    return averaged(region, sizes * (own - abs(own)) + others / (2 * pi))


def averaged(region: Region, values: BallOrMid) -> BallOrMid:
    """Tied entries have one δ, so they may pool what multiplies it."""
    return values if region.ties is None else region.ties.averaged(values, region.sizes)


def tied_vectors(region: Region, x: BallOrMid, v: tuple[BallOrMid, BallOrMid]) -> BallOrMid:
    """α·direction + γ·x for v = (α, γ), pooled over tied entries: (directions, p, rows)."""
    vectors = region.directions.of_x.each_row() * v[0] + v[1][:, None] * x
    pooled = averaged(region, _swapped(vectors))
    return _swapped(pooled)


def _swapped(values: BallOrMid) -> BallOrMid:
    swap = partial(np.swapaxes, axis1=0, axis2=1)
    return values.rearranged(swap) if isinstance(values, Ball) else swap(values)


def square_gram(
    directions: Directions, x: BallOrMid, weights: BallOrMid, v: tuple[BallOrMid, BallOrMid]
) -> BallOrMid:
    """Σ weight·vvᵀ over the entries, where (α, γ) stands for v = α·direction + γ·x."""
    along = weights * v[0]
    mixed = directions.combine(along * v[1]) @ x.T
    own = (x * (weights * v[1] * v[1]).sum(0)) @ x.T
    return directions.gram(along * v[0]) + own + mixed + mixed.T


class Majorant(NamedTuple):
    """The form is at most constant + linear·s − sᵀ(firm − loose)s."""

    constant: BallOrMid
    linear: BallOrMid
    firm: BallOrMid
    loose: BallOrMid


def majorant(
    region: Region,
    point: Point,
    eps: BallOrMid,
    weights: Weights,
    D: BallOrMid,
    d: BallOrMid,
    own: BallOrMid,
    toll: Toll = NO_TOLL,
) -> Majorant:
    """Needs D > 0, own > 0 and d ≥ max(0, D + q − toll.square). On balls it is proved."""
    kappa, theta, _, nu = weights
    sizes, directions, x = region.sizes, region.directions.of_x, region.center[:-1]
    row_pull = kappa * point.r - point.u
    v = row_pull, (kappa * point.c - point.a) * (1 - theta)
    slopes = averaged(region, point.slopes) - 2 * d * eps
    refund = 0.0
    if toll is not NO_TOLL and (ties := region.ties) is not None:
        slopes = slopes - toll.linear - 2 * toll.square * eps
        paid = (sizes * (toll.linear + toll.square * eps) * eps).sum(-1).sum()
        refund = ties.support((sizes * (abs(toll.linear) + abs(toll.square)))[ties.indices]) - paid
    omega = sizes / (4 * D)
    tilt = omega * slopes

    values, errors = region.form @ point.beta, region.form[1:, :-1]
    own_omega = 1 / (4 * own)
    own_tilt = own_omega * values[1:]

    g, A = region.settled[:-1] @ point.beta, region.settled[:-1, :-1]
    constant = values[0] + point.w @ g + point.u @ point.r + (own_tilt * values[1:] + own).sum()
    constant = constant + (tilt * slopes + sizes * d * (1 - eps * eps)).sum(-1).sum() + refund

    linear = point.z[:-1] @ row_pull + kappa * g - A @ point.w - region.form[0, :-1]
    if region.ties is None:
        tilted = directions.combine(tilt) @ v[0] + x @ (tilt * v[1]).sum(0)
        flips = square_gram(directions, x, omega, v)
    else:
        vectors = Directions(tied_vectors(region, x, v))
        tilted, flips = vectors.combine(tilt).sum(-1), vectors.gram(omega)
    linear = linear + 2 * (tilted - own_tilt @ errors)

    wobbles = sizes / nu * ((1 / theta - 1) * (sizes * nu).sum(0))
    if region.ties is not None and directions.is_shared:
        wobbles = region.ties.heaviest(wobbles)
    wobble = directions.gram(wobbles)
    loose = kappa * ((x * theta) @ x.T + wobble) + flips
    loose = loose + (errors.T * own_omega) @ errors
    return Majorant(constant, linear, kappa * (A + x @ x.T), loose)


def prove(region: Region, certificate: Certificate) -> Ball:
    """An upper bound on the form over the region. It is +∞ if the certificate fails."""
    t, w, eps, chosen, D, own, toll = certificate
    if not (all(np.all(each > 0) for each in (*chosen, D, own)) and np.all(chosen.theta <= 1)):
        return Ball(np.inf)
    weights = Weights(*map(Ball, chosen))
    if (ties := region.ties) is not None:
        eps = ties.at_entries(ties.of_unknowns(eps), eps)
    if ties is None or toll is NO_TOLL:
        toll = NO_TOLL
    else:
        toll = Toll(*(Ball(each * ties.is_counted) for each in toll))
    point = region.point(region.rows_at(Ball(eps)), t, w)
    d = np.maximum((curvatures(region, point, weights) + D - toll.square).upper(), 0)
    bound = majorant(region, point, Ball(eps), weights, Ball(D), Ball(d), Ball(own), toll)
    top: Ball = bound.constant + inverse_form(bound.firm - bound.loose, bound.linear) / 4
    return top
