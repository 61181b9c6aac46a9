"""Proved bounds from the sums of `float_sums`. The error analysis is in docs/methods/balls.md.

A row is z = z° + Δ, with the response last. `frame` is [[Z, −b], [0, 1]], and an *axis* is a
vector v in the frame's coordinates: it stands for the values z·(frame v), one for each row.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball, product_error, rounded_gram, smaller
from hullfit.arithmetic.balls.error_parts import FREE, Keys
from hullfit.arithmetic.balls.float_sums import Sums, pooled
from hullfit.arithmetic.balls.spectral import largest_eigenvalue, perron_root
from hullfit.arithmetic.rounding.numbers import Array, NumberSystem, floats

_ROUNDING_ONLY = 64
_WORTH_TWO_NORMS = 0.9
_NEGLIGIBLE, _NEGLIGIBLE_IN_G = 1e-3, 1e-5
"""Only the rounding of g = Xᵀy widens a bound in the first order."""


class Changes(NamedTuple):
    """Bounds on what the errors Δ do along some axes: multipliers w, and last β.

    With u = z°·w and r = z°·β, and X any of the matrices:

    Attributes:
        first_order: for each w, |Σ Δ·(r w + u β)| together with the form's own errors at β.
        spread: for each axis v, ‖Δv‖.
        pull: for each axis, ‖Δᵀ(z°·v)‖ without the response.
        projected: for each axis, the norm of the part of Δv in the span of X.
        cross: for each w, |Δw·Δβ|. None if `projected` is `spread`, which then covers it.
        least: for each w, at most the greatest Σ Δ·(r w + u β), if that is known.
    """

    first_order: Ball
    spread: Ball
    pull: Ball
    projected: Ball
    cross: Ball | None = None
    least: Ball | None = None

    def followed_by(self, more: Changes) -> Changes:
        """For the multipliers of both, which have one β and no `cross`."""
        by_axis = (Ball.join([a[:-1], b]) for a, b in zip(self[1:4], more[1:4], strict=True))
        spread, pull, projected = by_axis
        least = self.least and more.least and Ball.join([self.least, more.least])
        first_order = Ball.join([self.first_order, more.first_order])
        return Changes(first_order, spread, pull, projected, least=least)


class RowSums:
    """What one pass of `gram_sums` proves, or of `raw_sums` if the sums `are_raw`.

    With a `leak`, the centres stand for their projection, from which each column is so far.

    Attributes:
        generators: how many there are.
        gram: the Gram matrix of the centres z°·frame.
        lengths, radius_lengths: bounds on the norms of the columns of the centres and the radii.
    """

    def __init__(
        self,
        sums: Sums,
        frame: Array,
        numbers: NumberSystem,
        leak: Ball | None = None,
        are_raw: bool = False,
    ) -> None:
        self.frame, self.numbers, self.rows, self._leak = frame, numbers, sums.rows, leak
        gram, radius_gram, squares = sums.plain
        self._radius_gram = self._above(radius_gram, sums)
        self.generators, self.has_products = sums.generators, sums.has_products
        tallied = (each.matrix(sums.rows) for each in sums.balls if not isinstance(each, Ball))
        self._generator_grams = [each for each in sums.balls if isinstance(each, Ball)]
        self._generator_grams += pooled(tallied, sums.generators, len(frame))
        self._uncertain = np.diagonal(radius_gram) != 0
        self.lengths = self._above(squares, sums).root_above()
        self.radius_lengths = self._radius_gram.rearranged(np.diagonal).root_above()

        computed = self._above(np.diagonal(gram), sums).root_above()
        blur = self._rounding(self._exact(np.eye(len(frame)) if are_raw else frame.T))
        self.gram = rounded_gram(gram, computed, blur, sums.depth + 1)
        if are_raw:
            self.gram = frame.T @ self.gram @ frame
        if leak is not None:
            taken = abs(frame.T) @ leak
            self.gram = self.gram.widened(taken[:, None] * taken)

    @property
    def is_accurate(self) -> bool:
        """Whether the Gram matrix's rounding is negligible beside what the errors do to it."""
        lengths = np.sqrt(abs(np.diagonal(self.gram.mid)))
        changes = self.spread(np.eye(len(self.frame))).mid
        changes[:-1] = changes[:-1].max()  # An exact column has none of its own.
        moved = np.outer(lengths + changes, changes)
        allowed = np.full(moved.shape, _NEGLIGIBLE)
        allowed[:-1, -1] = _NEGLIGIBLE_IN_G
        return bool(np.all(self.gram.radius() <= allowed * (moved + moved.T)))

    @cached_property
    def boxed(self) -> NDArray[np.intp]:
        """The columns whose radii are more than the rounding of their centres."""
        noise = self.lengths.mid * (_ROUNDING_ONLY * self.numbers.unit)
        return np.flatnonzero(self._uncertain & (self.radius_lengths.mid > noise))

    def _exact(self, values: Any) -> Ball:
        return Ball(values, None, self.numbers)

    def _above(self, computed: Array, sums: Sums) -> Ball:
        """An upper bound on a plain float sum of non-negative products."""
        return self._exact(self.numbers.up(self.numbers.array(computed), sums.depth + 2))

    def blur(self, vectors: Ball) -> Ball:
        """The `_rounding`, and any leak."""
        rounding = self._rounding(vectors)
        return rounding if self._leak is None else (rounding + abs(vectors) @ self._leak).ceiling()

    def _rounding(self, vectors: Ball) -> Ball:
        """For each w, how far the computed z°·mid(w) is from z°·w, in norm over the rows.

        It has room for two more roundings of each value, and for underflow in scaling the rows.
        """
        width, numbers = vectors.shape[1], self.numbers
        relative: Ball = abs(self._exact(vectors.mid)) * numbers.gamma(width + 2) + vectors.radius()
        underflow: Ball = (abs(vectors).sum() + 1) * (self.rows * numbers.tiny)
        return (relative @ self.lengths + underflow).ceiling()

    def _box_spread(self, vectors: Ball) -> Ball:
        sizes = vectors.magnitude()
        return ((sizes @ self._radius_gram) * sizes).sum().root_above()

    def spread(self, axes: Array) -> Ball:
        """For each axis, a bound on the norm of its change Δ·(frame v) over the rows."""
        exact = self._exact(axes)
        spread = self._box_spread(exact @ self.frame.T)
        for gram in self._generator_grams:
            spread = spread + ((exact @ gram) * exact).sum().root_above()
        return spread.ceiling()

    def gram_of_members(self) -> Ball:
        """Holds the Gram matrix of z·frame for every choice of the rows."""
        lengths = self.gram.rearranged(np.diagonal).root_above()
        return self.gram.widened(product_error(lengths, self.spread(np.eye(len(self.frame)))))

    @cached_property
    def reach(self) -> Ball:
        """A bound e on the spectral norm of ΔZ."""
        reach = self._box_reach()
        grams = [gram[:-1, :-1] for gram in self._generator_grams]
        # In mpmath a generator that moves no x has a Gram matrix of exact zeros, and no weight.
        if grams := [gram for gram in grams if np.trace(gram.upper()) > 0]:
            weights = [np.trace(gram.upper()) ** 0.5 for gram in grams]
            mixed = sum(gram / weight for gram, weight in zip(grams, weights, strict=True))
            assert isinstance(mixed, Ball)
            reach = reach + (largest_eigenvalue(mixed) * self._exact(weights).sum()).root_above()
        return reach.ceiling()

    def _box_reach(self) -> Ball:
        """‖R|Z|‖, or ‖RD⁻¹‖·‖DZ‖ for one of two diagonal D where that looks clearly smaller."""
        Z, radii = self._exact(self.frame[:-1, :-1]), self._radius_gram[:-1, :-1]
        lengths = self.radius_lengths.mid[:-1]
        near_Z, near_radii, near_lengths = floats(Z.mid), floats(radii.mid), floats(lengths)

        # An exact column gets a scale too small to matter in DZ, and too large to matter in RD⁻¹.
        floor = np.where(self._uncertain[:-1], 0, 2.0**-250)
        balanced = np.sqrt(near_lengths / np.linalg.norm(near_Z, axis=1))
        choices = np.maximum([near_lengths, balanced], floor)[:, :, None]
        right = near_Z * choices
        entrywise = abs(near_Z).T @ near_radii @ abs(near_Z)
        grams = np.concatenate([near_radii / choices / choices.mT, right.mT @ right, [entrywise]])
        usable = grams if np.isfinite(grams).all() else np.zeros_like(grams)
        tops = np.linalg.eigvalsh(usable)[:, -1]
        scores = tops[:2] * tops[2:4]
        if not scores.min() < _WORTH_TWO_NORMS * tops[4]:
            return perron_root(abs(Z).T @ radii @ abs(Z)).root_above()
        scales = self._exact(choices[scores.argmin()])
        scaled, inverse = Z * scales, 1 / scales
        left = perron_root(radii * inverse * inverse.T)
        return (left * largest_eigenvalue(scaled.T @ scaled)).root_above()

    def vectors(self, axes: Array) -> Ball:
        """The axes in the rows' own coordinates. `slope_sums` takes the midpoints."""
        return self._exact(axes) @ self.frame.T

    def slopes(
        self, sums: Sums, axes: Array, errors: Ball | None = None, keys: Keys | None = None
    ) -> Changes:
        """What a pass of `slope_sums` proves for the exact axes.

        The first order takes in the forms' own `errors`, which are tied to the unknowns `keys`.
        """
        numbers, vectors = self.numbers, self.vectors(axes)
        blur, spread = self.blur(vectors), self.spread(axes)
        lengths = ((axes @ self.gram) * axes).sum().root_above()
        first_order, pulls = (self._above(plain, sums) for plain in sums.plain)
        pulls = pulls[:, :-1] @ abs(self.frame[:-1, :-1])
        least = self._exact(sums.plain[0]) * (1 - self._exact(numbers.gamma(sums.depth + 2)))
        least = least - (sums.depth + 2) * numbers.tiny
        if sums.balls:
            slopes, pull = sums.balls
            first_order, least, pulls = first_order + slopes, least + slopes, pulls + pull

        own = self._exact(np.zeros((len(axes) - 1, 0))) if errors is None else errors @ axes[-1]
        keys = np.full(own.shape, FREE) if keys is None else keys
        is_alone = np.ones(own.shape, bool)
        for each in sums.parts:
            slopes, pull = each.bounds(sums.rows, sums.depth, own, keys)
            first_order, pulls = first_order + slopes, pulls + pull
            is_alone &= ~each.part.owns(keys)
        if keys.size:
            first_order = first_order + abs(own * is_alone).sum()

        # The sums used mid(w), and any of its slopes may have underflowed.
        slip = self._box_spread(self._exact(vectors.radius()))
        underflow = self.radius_lengths.sum() * (self.rows * numbers.tiny)
        error = blur[-1] * spread[:-1] + blur[:-1] * spread[-1] + underflow
        computed = lengths + blur
        error = error + computed[-1] * slip[:-1] + computed[:-1] * slip[-1]
        pull = smaller(pulls.norm() + self.reach * blur, self.reach * lengths)
        return Changes((first_order + error).ceiling(), spread, pull, spread, least=least - error)
