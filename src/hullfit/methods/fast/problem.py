"""A problem in its frame: the two passes over the rows that every form shares."""

from __future__ import annotations

from functools import partial

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.kernels import Sums, gram_sums, slope_sums, total
from hullfit.arithmetic.balls.row_sums import RowSums
from hullfit.arithmetic.balls.spectral import row_sum_norm
from hullfit.arithmetic.rounding.numbers import Array, floats
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fast.norm_bound import NormBound, norm_bound
from hullfit.methods.fast.preconditioner import Preconditioner, choose_preconditioner
from hullfit.sources.protocols import Block, RowSource


class FramedProblem:
    """Two passes over a problem, which serve any number of forms.

    Attributes:
        least: σ, with ‖XZt‖ ≥ σ‖t‖ for every X. If it is positive, every X has full rank.
            `rank` may raise it by subdividing.
    """

    def __init__(self, source: RowSource) -> None:
        self.source, self.numbers = source, source.numbers
        self.frame = choose_preconditioner(source)
        sums = total(source.map(partial(_gram_sums, self.frame)))
        self.sums = RowSums(sums, self.frame.matrix, self.numbers)
        self.has_products = sums.has_products
        gram = self.sums.gram[:-1, :-1]
        self.least_at_center = (1 - row_sum_norm(gram - np.eye(len(gram)))).root_below()
        self.least = Ball((self.least_at_center - self.sums.reach).lower(), None, self.numbers)

    @property
    def entries(self) -> int:
        """How many numbers ε a choice of the data has."""
        return self.source.count * (len(self.sums.boxed) + self.sums.generators)

    @property
    def has_full_rank(self) -> bool:
        return bool(self.least.mid > 0)

    @property
    def index(self) -> float:
        """‖ΔZ‖ over the least singular value at the centre. The norm test needs it below 1."""
        return float(floats((self.sums.reach / self.least_at_center).upper()))

    def estimates(self, forms: Forms) -> Array:
        """Near the values at the midpoint data, in the frame."""
        return np.asarray(forms.center.mid[:, -1] + forms.gradients @ self.sums.gram.mid[:-1, -1])

    def enclose(self, forms: Forms) -> NormBound:
        """One more pass. Needs `has_full_rank`."""
        axes = forms.axes()
        return norm_bound(self.sums, self.slope_sums(axes), forms, axes, self.least)

    def slope_sums(self, axes: Array) -> Sums:
        work = partial(_slope_sums, self.frame, axes, self.sums.vectors(axes).mid)
        return total(self.source.map(work))


def _gram_sums(frame: Preconditioner, block: Block) -> Sums:
    return gram_sums(frame.scaled(block.rows()), frame.matrix, frame.numbers)


def _slope_sums(frame: Preconditioner, axes: Array, vectors: Array, block: Block) -> Sums:
    return slope_sums(frame.scaled(block.rows()), frame.matrix, axes, vectors, frame.numbers)
