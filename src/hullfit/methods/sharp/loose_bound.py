"""The proved part of recentring: how a pass tests the slopes, and what its sums then show.

Every pair is for the multiplier w, and then for β. The proof is in docs/methods/recentring.md.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball, smaller
from hullfit.arithmetic.balls.float_sums import Sums
from hullfit.arithmetic.balls.spectral import largest_eigenvalue
from hullfit.arithmetic.balls.zonotopes import LEAST_SIZE
from hullfit.arithmetic.rounding.numbers import FLOAT64, Floats
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.sharp.moves import SignTest, Swept

_LARGEST_SCALED = 4


class Guesses(NamedTuple):
    """For each end, where the w and the β of its greatest value lie.

    Attributes:
        axes: (ends, 2, width), the guesses in the frame: (w, 0) and (−t, 1).
        reaches: (ends, 2), at least their distance from the true ones.
        doubts: (ends, 2, width), the same for single entries in the rows' own coordinates. It
            holds in the columns that a slot moves.
        balances: (ends,), any positive μ. A good one gives μr the length of u.
    """

    axes: Floats
    reaches: Floats
    doubts: Floats
    balances: Floats


class Passed(NamedTuple):
    """What a pass finds for each end: a bound on the objective, and `closer` guesses.

    The rest is about Gay's vertex for the guesses that the pass was given, and is not proved: a
    `value` that it reaches, and about how much its own w and β differ from those guesses.
    """

    upper: Floats
    closer: Guesses
    value: Floats
    misses: Floats


class LooseBound:
    """What the passes over one problem share.

    Attributes:
        roundings: at least those that a term meets within its own row.
        lengths, rests: at least the length of each column of |centre| + Σ|size|, and of the radii
            that are no slots.
        stretches: at least the length of each row of Z.
    """

    def __init__(self, problem: FramedProblem) -> None:
        sums, width, self._warp = problem.sums, len(problem.frame.matrix), problem.warp
        self._problem, self._Z = problem, problem.frame.matrix[:, :-1]
        self.roundings = row_roundings(width, len(sums.boxed) + sums.generators * width)
        generators = Ball(sums.rows).root_above() * (_LARGEST_SCALED * sums.generators)
        self.lengths = sums.lengths + sums.radius_lengths + generators
        # The least size covers underflow in scaling the rows.
        self.rests = sums.radius_lengths * ~np.isin(np.arange(width), sums.boxed) + LEAST_SIZE
        self.stretches = Ball(self._Z).norm()

    def vectors(self, guesses: Guesses) -> Ball:
        """In the rows' own coordinates."""
        return Ball(guesses.axes) @ self._problem.frame.matrix.T

    def blur(self, vectors: Ball) -> Ball:
        """How far rounding takes the values z·vector from those computed, in norm over the rows."""
        sizes = vectors.magnitude()
        relative = sizes * FLOAT64.gamma(self.roundings) + vectors.radius()
        blur: Ball = relative @ self.lengths + sizes @ self.rests + LEAST_SIZE
        return blur.ceiling()

    def test(self, guesses: Guesses) -> SignTest:
        """The doubts take in the rounding of a slope, and their growth that of its own doubt."""
        vectors, gamma = self.vectors(guesses), FLOAT64.gamma(self.roundings)
        sizes, frame = Ball(abs(vectors.mid)), self._problem.frame
        doubts = sizes * gamma + vectors.radius() + guesses.doubts
        weights = Ball.join([sizes + doubts, doubts], 1)
        rates = np.concatenate([vectors.mid, (weights + weights * gamma).upper()], 1)
        terms = np.column_stack([guesses.reaches, self.blur(vectors).mid, guesses.balances])
        margin = float(self.blur(Ball(self._Z.T)).norm().mid)
        shared = frame.factors, self._problem.sums.boxed, self._Z.T, self.stretches.mid, margin
        rates, terms = np.ascontiguousarray(rates), np.ascontiguousarray(terms)
        return SignTest(*shared, rates, terms, LEAST_SIZE)

    def passed(self, objectives: Ball, guesses: Guesses, sums: Sums) -> Passed:
        """From the sums of a pass with the `test` of these guesses."""
        by_column, by_row, weighed, lines = swept = Swept(*sums.plain)
        axes, balances, vectors = guesses.axes, guesses.balances, self.vectors(guesses)
        Z, sigma, moving = self._Z, self._problem.least, np.flatnonzero(lines)
        depth = sums.depth + self.roundings
        blurs, gamma = self.blur(vectors), FLOAT64.gamma(depth)

        def above(computed: Floats) -> Ball:
            return Ball(FLOAT64.up(computed, depth))

        # The value at the centre of what is left, and what the loose slots add to it row by row.
        lengths, spreads = above(by_row[:, :2]).root_above(), above(by_row[:, 3:5]).root_above()
        rounding = _paired(blurs, lengths + spreads + blurs) * 2
        rounding = rounding + lengths[:, 0] * lengths[:, 1] * gamma
        center = (objectives * axes[:, 1]).sum() + by_row[:, 2]
        by_rows = center + above(by_column[:, 7]).sum() + above(by_row[:, 5]) + rounding

        # The residuals of the two equations are the `steps`, the pulls, and the `others`.
        residuals = self._residuals(objectives, by_column[:, :2], lengths, gamma)
        steps = Ball(residuals.mid)
        others = smaller(spreads, _images(weighed, depth) / sigma) + blurs
        others = others + Ball(residuals.radius()).norm() / sigma
        pulls = above(by_column[:, 4:7, moving])
        mixed = pulls[:, 2] + (pulls[:, 0] + pulls[:, 1] * balances[:, None]) * gamma
        pulls = Ball.join([pulls[:, :2], mixed[:, None]], 1)
        shifts = pulls @ abs(Ball(Z[moving]) @ Z[moving].T)
        pulled = (shifts * pulls).sum().root_above()
        own = smaller(pulled[:, :2], lengths * self._problem.sums.reach)
        strays = (steps.norm() + own) * self._warp + others / sigma

        sizes = own / sigma + others
        square = pulled[:, 2] / sigma + others[:, 0] + others[:, 1] * balances
        product = smaller(sizes[:, 0] * sizes[:, 1], square * square / balances * 0.25)
        crossed = (abs(steps @ Z[moving].T) * pulls[:, 1::-1]).sum().sum()
        crossed = crossed + _paired(steps.norm(), strays)
        upper = by_rows - (steps[:, 0] * steps[:, 1]).sum() + crossed + product

        moved = Ball(axes[..., :-1]) - steps
        strays, doubts = strays + Ball(moved.radius()).norm(), np.zeros(axes.shape)
        doubts[..., moving] = (shifts[:, :2] + strays[..., None] * self.stretches[moving]).upper()
        moved_axes = np.concatenate([moved.mid, axes[..., -1:]], axis=-1)
        closer = Guesses(moved_axes, (own + strays).upper(), doubts, balance(lengths.mid))
        vertex = self._at_vertex(center.mid, steps.mid, others.mid, vectors.mid, swept)
        return Passed(upper.upper(), closer, *vertex)

    def _residuals(self, objectives: Ball, moments: Floats, lengths: Ball, gamma: float) -> Ball:
        """Those at the centre of what is left, for the u and r that were computed."""
        slips = lengths[..., None] * (self.lengths * gamma + self.rests)
        framed = Ball(moments).widened(slips) @ self._Z
        return Ball.join([framed[:, :1] + objectives[:, None, :-1], framed[:, 1:]], 1)

    def _at_vertex(
        self, center: Floats, steps: Floats, others: Floats, vectors: Floats, swept: Swept
    ) -> tuple[Floats, Floats]:
        """Each term that the pass did not sum counts against the value, as a search stops on it."""
        leans = swept.by_column[:, 2:4]
        misses = steps + leans @ self._Z
        (m1, m2), (J1, J2) = np.linalg.norm(misses, axis=-1).T, others.T
        value = center + np.vecdot(leans, vectors[:, ::-1]).sum(axis=1)
        value -= np.vecdot(misses[:, 0], misses[:, 1]) + swept.by_row[:, 5]
        value -= self._warp.mid * m1 * m2 + (m1 * J2 + m2 * J1) / self._problem.least.mid + J1 * J2
        return value, misses


def row_roundings(width: int, lines: int) -> int:
    """Those of a row's length, of the change in u or r, of a slope's doubt and of its products."""
    return width + 5 * lines + 14


def _paired(first: Ball, second: Ball) -> Ball:
    crosswise: Ball = first[:, 0] * second[:, 1] + first[:, 1] * second[:, 0]
    return crosswise


def _images(weighed: Floats, depth: int) -> Ball:
    """At least ‖Xᵀz‖, for every z within the spreads that were `weighed`."""
    margins, totals = (Ball(FLOAT64.up(weighed[..., k], depth)) for k in (0, 1))
    if not (size := math.isqrt(2 * (weighed.shape[-1] - 2))):
        return margins
    grams, (j, k) = np.zeros((*totals.shape, size, size)), np.triu_indices(size)
    grams[..., j, k] = grams[..., k, j] = weighed[..., 2:]
    trace = Ball(FLOAT64.up(np.linalg.diagonal(grams), depth)).sum()
    largest = largest_eigenvalue(Ball(grams)) + trace * FLOAT64.gamma(depth)
    image: Ball = (totals * largest).root_above() + margins
    return image


def balance(lengths: Floats) -> Floats:
    """A μ for each pair of lengths."""
    return np.clip(np.nan_to_num(lengths[:, 0] / lengths[:, 1], nan=1), 2.0**-200, 2.0**200)
