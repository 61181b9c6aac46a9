"""What the random errors can do to a vector, and to a pair of vectors, whatever their values."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.spectral import largest_eigenvalue
from hullfit.arithmetic.rounding.numbers import Array, floats
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.random.sums import StepSums, scatter_sums


@dataclass(frozen=True)
class Sizes:
    """Upper bounds for some vectors v, which lie along the first axis.

    Attributes:
        length: ‖Zv‖.
        noise: |v|, which is √(vᵀHv).
        pull: |yᵀHv|, for unit vectors y.
        peaks: for each step, √uses·maxᵢ|hᵢ·v|.
        spreads: for each step, the norm of hᵢ·v over the rows.
        earlier: for each step, the sum of the spreads of those that may come before it.
        rest: ‖Ev‖.
    """

    length: Ball
    noise: Ball
    pull: Ball
    peaks: Ball
    spreads: Ball
    earlier: Ball
    rest: Ball

    def __getitem__(self, key: slice) -> Sizes:
        return Sizes(*(getattr(self, each.name)[key] for each in fields(self)))

    def moved(self, unit: Sizes, by: Ball, length: Ball) -> Sizes:
        """Those of any vector within the distance `by`, and of this length."""
        pull = self.pull + by * unit.pull
        return Sizes(
            length,
            (self.noise * self.noise + by * (self.pull + pull)).root(),
            pull,
            self.peaks + by[:, None] * unit.peaks,
            self.spreads + by[:, None] * unit.spreads,
            self.earlier + by[:, None] * unit.earlier,
            self.rest + by * unit.rest,
        )

    @property
    def spread(self) -> Ball:
        """‖Dv‖."""
        return self.spreads.sum()


def pairs(x: Sizes, y: Sizes) -> Ball:
    """o(x, y): how far earlier errors of the same row move the slopes of xᵀMy, in norm."""
    return (x.peaks * y.earlier + y.peaks * x.earlier).norm()


def curvature(x: Sizes, y: Sizes) -> Ball:
    """What the rest of nonlinear terms adds to xᵀWy."""
    return x.rest * (y.length + y.spread + y.rest) + y.rest * (x.length + x.spread)


def drift(x: Sizes, y: Sizes) -> Ball:
    """|xᵀWy|, where W is the part of the Gram matrix's change that need not have mean zero."""
    return (x.spreads * y.spreads).sum() + curvature(x, y)


class Gauge:
    """Measures vectors in the frame of a problem that has full rank without its random errors.

    Attributes:
        slopes: as in `ScatterSums`.
        unit: the sizes of all y with ‖Xy‖ ≤ 1, for any X of the problem.
        trace: that of H, in the same norm.
        mean: Σhhᵀ over all the steps and rows, which is the most that Q can be.
        moves_design: whether any step moves X, and not just the response.
    """

    def __init__(self, problem: FramedProblem) -> None:
        self._problem, self._frame = problem, problem.frame.matrix
        self._steps, rests, self.slopes = scatter_sums(problem.source, problem.frame)
        self._rests = rests.root()
        if problem.frame.deflation is not None:
            self._rests = self._rests + self._rests @ problem.frame.deflation.growth
        self.moves_design = any(step.basis.mid[:, :-1].any() for step in self._steps)
        parts = np.array([step.part for step in self._steps])
        # Any order serves that does not depend on the data. The response, which is last, does best
        # at the front, since nothing then disturbs its slopes.
        places = np.where(parts == parts[-1], -1, parts)
        self._before = (places[:, None] <= places) - np.eye(len(parts))
        self._roots = self._exact(np.array([step.uses for step in self._steps], float)).root()
        self._H: Ball = reduce(add, map(self._envelope, self._steps))
        self.mean: Ball = reduce(add, (s.basis.T @ s.gram @ s.basis for s in self._steps))

        stretch, H = 1 / problem.least, self._H[:-1, :-1]
        self.trace = H.rearranged(np.diagonal).sum() * stretch * stretch
        pull = largest_eigenvalue(H)[None] * stretch * stretch
        each = self._measured(np.eye(len(self._frame))[:-1])
        peaks, spreads, rest = (
            size.norm(0)[None] * stretch for size in (each.peaks, each.spreads, each.rest)
        )
        one, earlier = self._exact(np.ones(1)), spreads @ self._before
        self.unit = Sizes(one, pull.root(), pull, peaks, spreads, earlier, rest)

    def sizes(self, axes: Array) -> Sizes:
        """Those of exact vectors. The lengths are those at the centres."""
        sizes = self._measured(axes)
        return replace(sizes, pull=sizes.pull / self._problem.least)

    def _measured(self, axes: Array) -> Sizes:
        peaks, spreads = [], []
        for step in self._steps:
            along = axes @ step.basis.T
            peaks.append((abs(along) @ step.peaks)[:, None])
            spreads.append(((along @ step.gram) * along).sum().root()[:, None])
        pulled, spread = axes @ self._H, Ball.join(spreads, 1)
        return Sizes(
            ((axes @ self._problem.sums.gram) * axes).sum().root(),
            (pulled * axes).sum().root(),
            pulled[:, :-1].norm(),
            Ball.join(peaks, 1) * self._roots,
            spread,
            spread @ self._before,
            abs(self._exact(axes) @ self._frame.T) @ self._rests,
        )

    def _envelope(self, step: StepSums) -> Ball:
        """A matrix at least uses·hhᵀ in every row, by Cauchy–Schwarz with any positive scales."""
        _, uses, basis, peaks, _ = step
        scales = np.ones(len(basis))
        if len(basis) > 1:
            residual = abs(self._problem.sums.gram.mid[-1, -1]) ** 0.5
            scales[-1] = floats([residual, peaks.mid[-1], 2.0**-400]).max()
        weights = peaks * scales * (peaks / scales).sum() * uses
        envelope: Ball = (basis.T * weights) @ basis
        return envelope

    def _exact(self, values: Any) -> Ball:
        return Ball(values, None, self._problem.numbers)
