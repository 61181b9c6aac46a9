"""The iteration that looks for a good certificate. Nothing here is proved.

The solution has the mean t and the covariance FFᵀ. Those climb the mean of the bound, and all the
multipliers descend it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.region import Region, beta_of
from hullfit.methods.inner.ascent import best_response
from hullfit.methods.sharp.quadratic import square_gram
from hullfit.methods.sharp.relaxation import best_factor, peak
from hullfit.methods.sharp.squares.bound import (
    Slabs,
    Squares,
    SquaresCertificate,
    Tangents,
    majorant,
)
from hullfit.methods.sharp.squares.pairs import no_pairs
from hullfit.methods.sharp.squares.rows import Flips, leaning, normal_sums, touching

_INERTIA = 0.27
"""What holds a step of the moments back, as a share of κXᵀX. The mean has twice as much."""
_MARGIN, _BARRIER = 0.02, 0.03
"""The shares of κXᵀX and of the gap that are given up to keep the quadratic safely concave."""
_KAPPA_STEP, _MOST_KAPPA_STEP = 0.45, 1.15
_PRICE_FACTORS = (1.0, 1.3, 2.0)
_FLOOR = 1e-100


class SolutionMoments(NamedTuple):
    """The part of the iteration's state whose size does not grow with the rows."""

    t: Floats
    F: Floats
    w: Floats
    kappa: float
    prices: Floats


class Iterate(NamedTuple):
    moments: SolutionMoments
    tangents: Tangents
    kept: Floats

    @classmethod
    def first(cls, sketch: Region, moments: SolutionMoments) -> Iterate:
        (t, _, w, kappa, _), (directions, rows) = moments, sketch.sizes.shape
        point = sketch.point(sketch.rows_at(0.7 * best_response(sketch, t, w)), t, w)
        offsets, normals = (point.r - point.u / kappa) / 2, 0.7 * sketch.center[:-1]
        tangents = Tangents(t, w, kappa, offsets, normals, no_pairs(directions, rows))
        return cls(moments, tangents, np.full(sketch.sizes.shape, 0.5))


class Advance(NamedTuple):
    """A certificate with an `estimate` of its bound, which may be ∞, and the state after it.

    `mean` is about the least that any certificate could prove. `doubts` is what each entry may
    cost by staying undecided.
    """

    certificate: SquaresCertificate
    estimate: float
    mean: float
    doubts: Floats
    state: Iterate


def step(sketch: Region, slabs: Slabs, state: Iterate, gap: float) -> Advance:
    """Raises `LinAlgError` if the iteration has lost its way."""
    (t, F, w, kappa, prices), tangents, sizes = state.moments, state.tangents, sketch.sizes
    squares = Squares.of(sketch, tangents)
    flips = Flips.of(sketch, squares, tangents, F, state.kept)
    tangents = touching(sketch, squares, tangents, flips.covers)
    flips = Flips.of(sketch, squares, tangents, F, flips.kept)
    errors, beta, covariance = sketch.form[1:], beta_of(t), F @ F.T
    own = np.hypot(errors @ beta, np.linalg.norm(errors[:, :-1] @ F, axis=1)) / 2 + _FLOOR
    bound = majorant(sketch, squares, tangents, flips.covers, own)
    mean = bound.constant - np.vdot(bound.curvature, covariance)
    if not np.isfinite(mean):
        raise np.linalg.LinAlgError("the bound overflowed")

    # Newton's step for w and κ. But for the form, the bound is homogeneous in the two.
    point, undecided = sketch.point(sketch.rows_at(flips.eps), t, w), 1 - flips.eps**2
    x, by_w = point.z[:-1], (point.r, point.c)
    sums = normal_sums(sketch, squares, tangents, flips)
    give = square_gram(sketch.directions.of_x, x, sizes / (2 * kappa * flips.size), by_w)
    by_kappa = (mean - sketch.form[0] @ beta - 2 * own.sum() - w @ sums) / kappa
    bend = (
        kappa * np.vdot(give, covariance) + np.vdot((sizes * point.a / kappa) ** 2, undecided) / 2
    )
    ratio = np.clip(1 - _KAPPA_STEP * by_kappa / bend, 1 / _MOST_KAPPA_STEP, _MOST_KAPPA_STEP)
    A = sketch.settled[:-1, :-1] + x @ x.T
    give += 1e-9 * np.trace(give) * np.eye(len(A))
    solved = np.linalg.solve(give, np.column_stack([A, sums]))

    # The moments take an implicit step. That of the mean foresees how w will answer.
    values, vectors = np.linalg.eigh(bound.curvature)
    inertia = _INERTIA * kappa * A + (vectors * np.maximum(-values, 0)) @ vectors.T
    barrier = _BARRIER * gap / len(F)
    of_mean = (
        bound.curvature + inertia + A @ (_INERTIA * kappa * np.eye(len(A)) + solved[:, :-1] / 2)
    )
    of_F, pull = bound.curvature + inertia, (inertia + _MARGIN * kappa * A) @ F
    push = (bound.linear + A @ solved[:, -1]) / 2
    normals, middles = slabs.normals, (slabs.lo + slabs.hi) / 2 - slabs.normals @ t
    if len(prices):
        systems = (of_mean, push), (of_F, pull + barrier * np.linalg.inv(F).T)
        prices = _prices(slabs, middles, prices, *systems)
    walls = (normals.T * prices) @ normals
    shift = np.linalg.solve(of_mean + walls, push + (prices * middles) @ normals)
    moved = w + kappa * shift + solved @ np.append(shift, -1)
    next_F = best_factor(of_F + walls, pull, barrier)
    moments = SolutionMoments(t + shift, next_F, moved, kappa * ratio, prices)

    trials = [prices * factor for factor in _PRICE_FACTORS[: 1 + 2 * prices.any()]]
    estimates = [peak(*bound.within(slabs, t, each)) for each in trials]
    certificate = SquaresCertificate(tangents, flips.covers, own, trials[int(np.argmin(estimates))])
    _, _, _, offsets, normals, _ = touching(sketch, squares, tangents, flips.covers)
    offsets = offsets - (shift + moved / moments.kappa - w / kappa) @ x / 2
    pairs = leaning(sketch, squares, tangents, flips)
    tangents = Tangents(moments.t, moved, moments.kappa, offsets, normals, pairs)
    doubts = (sizes * squares.b) ** 2 * undecided
    return Advance(
        certificate, min(estimates), mean, doubts, Iterate(moments, tangents, flips.kept)
    )


def _prices(
    slabs: Slabs,
    middles: Floats,
    prices: Floats,
    of_mean: tuple[Floats, Floats],
    of_F: tuple[Floats, Floats],
) -> Floats:
    """Two of Newton's steps toward the prices that keep the next moments inside the slabs."""
    normals, halves = slabs.normals, (slabs.hi - slabs.lo) / 2
    for _ in range(2):
        walls = (normals.T * prices) @ normals
        first, second = (np.linalg.solve(S + walls, normals.T).T for S, _ in (of_mean, of_F))
        off = first @ (of_mean[1] + (prices * middles) @ normals) - middles
        strays = second @ of_F[1]
        reach = np.sqrt(off * off + (strays * strays).sum(1))
        slopes = first @ normals.T * np.outer(off, off) + second @ normals.T * (strays @ strays.T)
        wanted = reach * reach * (reach / halves - 1) + slopes @ prices
        is_paid, prices = (prices > 0) | (reach > halves), np.zeros(len(prices))
        while is_paid.any():
            prices[is_paid] = np.linalg.solve(slopes[np.ix_(is_paid, is_paid)], wanted[is_paid])
            if not prices.min() < 0:
                break
            is_paid[prices.argmin()], prices = False, np.zeros(len(prices))
    return prices
