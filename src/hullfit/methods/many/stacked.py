"""The quadratic bound of docs/methods/sharp.md, for many ends of one table at once.

The last axis of every array runs over the ends, and an entry's arrays are (directions, rows, ends).
Each direction includes its size, and every ε is taken as free. This restates `sharp.quadratic`, and
a test holds the two equal, so change both or neither.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.spectral import inverse_form
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.region import BallOrMid, Region


class Entries(NamedTuple):
    """Row i is center[i] + Σₖ εₖᵢ·moves[k, i].

    `xx`, `dd` and `dx` hold the flattened matrices xxᵀ, ddᵀ and dxᵀ + xdᵀ of each centre x and move
    d, without the response. With them, the weighted sums of all ends are one matrix product.
    """

    center: BallOrMid  # (rows, width)
    moves: BallOrMid  # (directions, rows, width)
    xx: BallOrMid
    dd: BallOrMid
    dx: BallOrMid

    @classmethod
    def of(cls, region: Region) -> Entries:
        """The region has no settled rows."""
        center, moves = region.center.T, (region.directions.each_row() * region.sizes[:, None]).mT
        x, d = center[:, :-1], moves[..., :-1]
        return cls(center, moves, _outer(x, x), _outer(d, d), _outer(d, x) + _outer(x, d))

    @property
    def sketch(self) -> Entries:
        return Entries(*(each.mid for each in self))

    def point(self, eps: Floats, beta: Floats, w: Floats) -> StackedPoint:
        a, c = self.moves[..., :-1] @ w, self.moves @ beta
        u, r = self.center[:, :-1] @ w + (a * eps).sum(0), self.center @ beta + (c * eps).sum(0)
        return StackedPoint(u, r, a, c, a * r + c * u)

    def gram(self, of_xx: BallOrMid, of_dd: BallOrMid, of_dx: BallOrMid) -> BallOrMid:
        """The three kinds of matrix, added with these weights: (ends, p, p)."""
        flat = of_xx.T @ self.xx + (of_dd.mT @ self.dd + of_dx.mT @ self.dx).sum(0)
        shape = (len(flat), *[self.center.shape[1] - 1] * 2)
        if isinstance(flat, Ball):
            return flat.rearranged(lambda each: each.reshape(shape))
        return flat.reshape(shape)


def _outer(left: Ball, right: Ball) -> Ball:
    product = left[..., :, None] * right[..., None, :]
    return product.rearranged(lambda each: each.reshape(*each.shape[:-2], each.shape[-1] ** 2))


class StackedPoint(NamedTuple):
    """The factors u and r of each row, and their rates a and c along each move."""

    u: BallOrMid
    r: BallOrMid
    a: BallOrMid
    c: BallOrMid
    slopes: BallOrMid


class Certificates(NamedTuple):
    """Any values are sound, if the last six are positive and θ ≤ 1."""

    eps: BallOrMid
    beta: BallOrMid
    w: BallOrMid
    kappa: BallOrMid
    theta: BallOrMid
    pi: BallOrMid
    nu: BallOrMid
    D: BallOrMid
    own: BallOrMid
    """The D of each of the form's own errors."""


def curvatures(point: StackedPoint, kappa: BallOrMid, theta: BallOrMid, pi: BallOrMid) -> BallOrMid:
    """The q of step 4."""
    a, c, k = abs(point.a), abs(point.c), abs(point.c * kappa - point.a)
    others = a * (c * pi).sum(0) + c * (a * pi).sum(0) + k * ((k * pi).sum(0) * theta / (2 * kappa))
    product = point.a * point.c
    return product - abs(product) + others / (2 * pi)


def majorant(
    entries: Entries, forms: BallOrMid, point: StackedPoint, chosen: Certificates, mu: BallOrMid
) -> tuple[BallOrMid, BallOrMid, BallOrMid]:
    """The constant, l and M of step 6, for μ ≥ max(0, D + q). On balls they are proved.

    `forms` is (ends, 1 + errors, width), and the results have the ends first too.
    """
    eps, beta, _, kappa, theta, _, nu, D, own = chosen
    x, d = entries.center[:, :-1], entries.moves[..., :-1]
    along, across = point.r * kappa - point.u, (point.c * kappa - point.a) * (1 - theta)
    omega, pressed = 0.25 / D, mu * eps
    slopes = point.slopes - 2 * pressed
    tilt = omega * slopes

    values, errors = (forms * beta.T[:, None]).sum(-1), forms[:, 1:, :-1]
    own_omega = 0.25 / own.T
    own_tilt = own_omega * values[:, 1:]

    rows = point.u * point.r + (tilt * slopes + mu - pressed * eps).sum(0)
    constant = values[:, 0] + rows.sum(0) + (own_tilt * values[:, 1:] + own.T).sum(-1)
    linear = (along + 2 * (tilt * across).sum(0)).T @ x + ((along * (eps + 2 * tilt)).mT @ d).sum(0)
    linear = linear - forms[:, 0, :-1] - 2 * (own_tilt[..., None] * errors).sum(1)

    flips = omega * across
    wobble = (1 / theta - 1) * kappa * nu.sum(0) / nu
    of_xx = (flips * across).sum(0) - (1 - theta) * kappa
    loose = entries.gram(of_xx, wobble + omega * (along * along), flips * along)
    return constant, linear, -(loose + (errors.mT * own_omega[:, None]) @ errors)


def prove(entries: Entries, forms: Ball, chosen: Certificates) -> Floats:
    """Upper bounds on the forms over all the rows' errors. +∞ where a certificate fails."""
    conditions = [*(each > 0 for each in chosen[3:]), chosen.theta <= 1, chosen.beta[-1] == 1]
    is_valid = np.all([each.all(axis=tuple(range(each.ndim - 1))) for each in conditions], axis=0)
    point, exact = entries.point(*chosen[:3]), Certificates(*map(Ball, chosen))
    q = curvatures(point, exact.kappa, exact.theta, exact.pi)
    mu = Ball(np.maximum((q + exact.D).upper(), 0))
    constant, linear, M = majorant(entries, forms, point, exact, mu)
    return np.where(is_valid, (constant + inverse_form(M, linear) / 4).upper(), np.inf)
