"""The norm bound: O(np²) for all coefficients, in passes over row blocks.

With A = XᵀX, g = Xᵀ(y − Xb°) and s = c − Aw, for any b° and w,

    cᵀX⁺y = cᵀb° + wᵀg + sᵀA⁻¹g.

The middle term separates by rows, and the last is a product of two small residuals. The
derivation is in docs/methods/fast.md.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from hullfit.enclosure.forms import Forms
from hullfit.enclosure.frame import Frame, choose_frame
from hullfit.enclosure.rows import Block, Source
from hullfit.intervals.ball import Ball, smaller
from hullfit.intervals.kernels import Sums, gram_sums, slope_sums, total
from hullfit.intervals.numbers import Array, floats
from hullfit.intervals.row_sums import RowSums
from hullfit.intervals.spectral import row_sum_norm


@dataclass(frozen=True)
class NormBound:
    """What the norm bound proves for each form, over all the data, in the frame."""

    value: Ball
    remainder: Ball
    """The part of the value's radius that is of second order."""
    rounding: Array
    """The part that is due to rounding, and that no refinement can remove."""
    solution_reach: Ball
    """At least ‖t‖, where b° + Zt is the solution."""
    multiplier_reach: Ball
    """At least ‖w − ζ‖, where (XZ)ᵀ(XZ)w = Zᵀc and ζ is the form's gradient."""


class Survey:
    """Two passes over a problem, which serve any number of forms.

    Attributes:
        least: σ, with ‖XZt‖ ≥ σ‖t‖ for every X. If it is positive, every X has full rank.
            `rank` may raise it by subdividing.
    """

    def __init__(self, source: Source) -> None:
        self.source, self.numbers = source, source.numbers
        self.frame = choose_frame(source)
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


def norm_bound(sums: RowSums, slopes: Sums, forms: Forms, axes: Array, sigma: Ball) -> NormBound:
    """`axes` holds each form's (w, 0), and last the β = (−t, 1) about which all is expanded."""
    w, beta, gram = axes[:-1, :-1], axes[-1], sums.gram
    first_order, spread, pull = sums.slopes(slopes, axes)
    moments = gram @ beta
    g, residual = moments[:-1], (moments @ beta).root_above()
    s = -forms.center[:, :-1] - w @ gram[:-1, :-1]
    own_first_order, own = abs(forms.errors @ beta).sum(), abs(forms.errors[..., :-1]).sum(axis=1)

    stretch = 1 / sigma
    g_size = smaller((g.norm() + pull[-1]) * stretch, residual) + spread[-1]
    s_size = (s.norm() + own.norm() + pull[:-1]) * stretch + spread[:-1]
    remainder = s_size * g_size
    center = forms.center @ beta + w @ g
    value = center.widened(first_order + own_first_order + remainder)
    return NormBound(value, remainder, center.radius(), g_size * stretch, s_size * stretch)


def _gram_sums(frame: Frame, block: Block) -> Sums:
    return gram_sums(frame.scaled(block.rows()), frame.matrix, frame.numbers)


def _slope_sums(frame: Frame, axes: Array, vectors: Array, block: Block) -> Sums:
    return slope_sums(frame.scaled(block.rows()), frame.matrix, axes, vectors, frame.numbers)
