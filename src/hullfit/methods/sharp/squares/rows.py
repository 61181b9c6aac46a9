"""Fits each row's part of a certificate to the solution's moments. Nothing here is proved."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.region import Region, beta_of
from hullfit.methods.sharp.squares.bound import Covers, Squares, Tangents
from hullfit.methods.sharp.squares.pairs import Pairs, leaned, pair_sums, row_loops

_FLOOR = 1e-100
_MOST_SHARE = 1 - 1e-12


class Flips(NamedTuple):
    """The best covers for some tangents, and how each ε behaves under them.

    An ε is taken as its sign, reflected along its square ℓ = μ(b − η) + sign·T − shift.
    """

    covers: Covers
    kept: Floats  # the share of the mean of ℓ that the shift leaves
    eps: Floats  # the mean of ε
    eps_T: Floats  # of ε·T
    size: Floats  # of |G|

    @classmethod
    def of(
        cls, sketch: Region, squares: Squares, tangents: Tangents, F: Floats, kept: Floats
    ) -> Flips:
        """The solution has the covariance FFᵀ. μ is the best for `kept`, and the rest for μ."""
        Gamma, b, T = squares.alpha * squares.levers, squares.b, tangents.offsets
        eta, zeta = sketch.directions.of_x.times(F), F.T @ tangents.normals
        eta2, zeta2 = (eta.each_row() ** 2).sum(1) + _FLOOR, (zeta**2).sum(0) + _FLOOR
        if (loops := row_loops(sketch)) is not None:
            given, found = np.empty((5, *kept.shape)), np.empty((8, *kept.shape))
            given[0], given[1], given[2], given[3], given[4] = (
                Gamma,
                b,
                eta2,
                eta.dot_rows(zeta),
                kept,
            )
            loops.flips(given, T, zeta2, _FLOOR, _MOST_SHARE, found)
            return cls(Covers(*found[:4]), *found[4:])

        signs, level = np.copysign(1.0, Gamma), abs(Gamma)
        both, signed = eta.dot_rows(zeta) * signs, T * signs
        mu = np.sqrt((zeta2 + kept * (T * T)) / (eta2 + kept * (b * b)))
        mean = mu * b + signed
        square = mean * mean / (4 * mu)
        variance = np.maximum(mu * eta2 + 2 * both + zeta2 / mu, _FLOOR) / 4
        # The mean of the best cover is the positive root of x² − (square + variance − level)x
        # − variance·level, written so that nothing cancels.
        middle = (square + variance - level) / 2
        far = abs(middle) + np.sqrt(middle * middle + variance * level)
        cover = np.where(middle > 0, far, variance * level / far)
        kept = cover / (cover + level)
        shares = np.clip((1 - kept) * square / (cover + level), _FLOOR, _MOST_SHARE)

        left = kept * mean
        turned = signs * left / (2 * mu * (1 - shares) * cover)
        eps = signs - turned * left
        eps_T = eps * T - turned * signs * (mu * both + zeta2)
        size = np.maximum(2 * cover + level - signed * b - both, cover) + _FLOOR
        return cls(Covers(signs, mu, mean - left, shares), kept, eps, eps_T, size)


def touching(sketch: Region, squares: Squares, tangents: Tangents, covers: Covers) -> Tangents:
    """The best tangents for these covers. They do not depend on the moments."""
    (signs, mu, shifts, shares), sizes = covers, sketch.sizes
    weights = sizes / (mu * (1 - shares))
    total, rates = 1 + weights.sum(0), signs * (sizes - weights * mu)
    offsets = squares.N + (rates * squares.b + signs * weights * shifts).sum(0)
    normals = sketch.center[:-1] + sketch.directions.of_x.combine(rates)
    return tangents._replace(offsets=offsets / total, normals=normals / total)


def leaning(sketch: Region, squares: Squares, tangents: Tangents, flips: Flips) -> Pairs:
    """A step for Λ. It moves the product of two entries onto the one that flips less often."""
    eps, reach, pairs = flips.eps, abs(squares.alpha), tangents.pairs
    moves = sketch.sizes * reach
    # How far an ε answers when all of its pairs move by 1.
    answers = reach * (moves.sum(0) - moves) * (1 - eps * eps / 2) / flips.size + 1e-9
    return leaned(sketch, pairs, eps * np.sign(squares.alpha), np.minimum(answers, 1e9))


def normal_sums(sketch: Region, squares: Squares, tangents: Tangents, flips: Flips) -> Floats:
    """The derivative of the bound's mean by w: what is left of the normal equations."""
    (P, _, alpha, _, levers), sizes = squares, sketch.sizes
    moves = sizes * alpha
    leans = pair_sums(sketch, tangents.pairs, moves * flips.eps)
    rates = flips.eps * levers + np.sign(alpha) * (abs(moves).sum(0) - leans) + flips.eps_T
    sums = sketch.center[:-1] @ (P + (moves * flips.eps).sum(0) + tangents.offsets)
    sums += sketch.directions.of_x.combine(sizes * rates).sum(1)
    return np.asarray(sums + sketch.settled[:-1] @ beta_of(tangents.t))
