"""The bound from a difference of squares. The proof is in docs/methods/squares.md.

With t = t° + s and w = w° + κs, a row's (x·w)(z·β) is κ(P² − N²), and only N depends on s. A plane
lies above P², and a tangent above −N². Each ε is then left with the factor G = Γ − (b − η)T, and a
square covers |G|. What remains is a quadratic in s.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.spectral import inverse_form
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.region import BallOrMid, Region, beta_of
from hullfit.methods.sharp.quadratic import square_gram
from hullfit.methods.sharp.squares.pairs import Pairs, pair_sums


class Tangents(NamedTuple):
    """The multiplier w + κs at the solution t + s, and what replaces each row's two squares."""

    t: Floats
    w: Floats
    kappa: BallOrMid
    offsets: BallOrMid  # the tangent touches at T = offset − normal·s
    normals: BallOrMid  # (p, rows)
    pairs: Pairs


class Covers(NamedTuple):
    """For each entry, the square that covers its factor's changes of sign."""

    signs: Floats  # ± 1
    mu: BallOrMid  # positive
    shifts: Floats
    shares: BallOrMid  # strictly between 0 and 1


class Slabs(NamedTuple):
    """The solutions t with lo ≤ normals·t ≤ hi."""

    normals: Floats
    lo: Floats
    hi: Floats


class SquaresCertificate(NamedTuple):
    """Any numbers in the stated ranges are sound."""

    tangents: Tangents
    covers: Covers
    form_stiffness: Floats  # positive
    prices: Floats  # at least 0, for each slab


class Squares(NamedTuple):
    """A row's term is κ((P + Σεα)² − (N − ξ + Σε(b − η))²), with each ε times its size."""

    P: BallOrMid
    N: BallOrMid
    alpha: BallOrMid
    b: BallOrMid
    levers: BallOrMid  # the plane over P² gives each entry Γ = α·lever

    @classmethod
    def of(cls, region: Region, tangents: Tangents) -> Squares:
        t, w, kappa, _, _, pairs = tangents
        point = region.point(region.center, t, w)
        half = 1 / (2 * kappa)
        u, r, a, c = point.u * half, point.r / 2, point.a * half, point.c / 2
        P, alpha = r + u, c + a
        leans = pair_sums(region, pairs, region.sizes * abs(alpha))
        return cls(P, r - u, alpha, c - a, P + leans)


class Quadratic(NamedTuple):
    """constant + linear·s − sᵀ·curvature·s."""

    constant: BallOrMid
    linear: BallOrMid
    curvature: BallOrMid

    def within(self, slabs: Slabs, t: BallOrMid, prices: BallOrMid) -> Quadratic:
        """Adds price·(hi − normal·t)(normal·t − lo), which is not negative inside a slab."""
        places = slabs.normals @ t
        above, below = slabs.hi - places, places - slabs.lo
        return Quadratic(
            self.constant + (prices * above) @ below,
            self.linear + (prices * (above - below)) @ slabs.normals,
            self.curvature + (slabs.normals.T * prices) @ slabs.normals,
        )


def majorant(
    region: Region, squares: Squares, tangents: Tangents, covers: Covers, own: BallOrMid
) -> Quadratic:
    """At least the form, at all data of the region whose solution is t + s."""
    (P, N, alpha, b, levers), (t, w, kappa, T, Y, _) = squares, tangents
    signs, mu, shifts, shares = covers
    sizes, directions, x = region.sizes, region.directions.of_x, region.center[:-1]

    # Each entry: size·|G| is at most placed·G + weight·(gap − μη − sign·ζ)² + |short| + short.
    Gamma, placed = alpha * levers, sizes * signs
    weights = sizes / (2 * mu * (1 - shares))
    gaps = mu * b + signs * T - shifts
    short = shifts / (4 * mu * shares) * shifts - signs * Gamma
    tilts = weights * gaps
    entries = placed * (Gamma - b * T) + tilts * gaps + sizes * (abs(short) + short)
    by_eta, by_zeta = placed * T - 2 * tilts * mu, (placed * b - 2 * tilts * signs).sum(0)
    moved = directions.combine(placed) @ Y.T
    flips = square_gram(directions, Y, weights, (mu, signs))

    # Each row: P² + (Σ|α|)² − (N − ξ)² + (miss + ξ − ζ)².
    reach, miss, rest = (sizes * abs(alpha)).sum(0), T - N, x - Y
    rows = (P + N) @ (P - N) + reach @ reach + miss @ miss + 2 * entries.sum(-1).sum()
    linear = 2 * (x @ N + rest @ miss + directions.combine(by_eta).sum(-1) + Y @ by_zeta)
    A, beta = region.settled[:-1, :-1], beta_of(t)
    curvature = A + x @ x.T - rest @ rest.T + moved + moved.T - 2 * flips

    # The settled rows, the form, and |error·β| ≤ (error·β)²/4D + D for each of its own errors.
    g, values, errors = region.settled[:-1] @ beta, region.form @ beta, region.form[1:, :-1]
    own_weights = 1 / (4 * own)
    own_tilts = own_weights * values[1:]
    return Quadratic(
        kappa * rows + w @ g + values[0] + (own_tilts * values[1:] + own).sum(),
        kappa * (linear + g) - A @ w - region.form[0, :-1] - 2 * own_tilts @ errors,
        kappa * curvature - (errors.T * own_weights) @ errors,
    )


def prove(region: Region, slabs: Slabs, certificate: SquaresCertificate) -> Ball:
    """An upper bound on the form, over the data whose solutions lie in the slabs. It may be +∞."""
    tangents, (signs, mu, shifts, shares), own, prices = certificate
    pairs, positive = tangents.pairs, (tangents.kappa, mu, shares, 1 - shares, own)
    is_within = pairs.min(initial=0) >= -1 and pairs.max(initial=0) <= 1
    conditions = (abs(signs) == 1, is_within, prices >= 0)
    if not all(map(np.all, (*conditions, *(each > 0 for each in positive)))):
        return Ball(np.inf)
    tangents = tangents._replace(
        kappa=Ball(tangents.kappa), offsets=Ball(tangents.offsets), normals=Ball(tangents.normals)
    )
    covers = Covers(signs, Ball(mu), shifts, Ball(shares))
    bound = majorant(region, Squares.of(region, tangents), tangents, covers, Ball(own))
    constant, linear, curvature = bound.within(slabs, Ball(tangents.t), Ball(prices))
    top: Ball = constant + inverse_form(curvature, linear) / 4
    return top
