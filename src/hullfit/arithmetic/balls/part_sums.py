"""The kernels for generators that belong to a part of the errors, and what their sums prove.

Terms are added by unknown before any absolute value is taken. The error analysis is in
docs/methods/error-sets.md.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.error_parts import Keys, Tally
from hullfit.arithmetic.balls.zonotopes import Generator, in_frame
from hullfit.arithmetic.rounding.numbers import Array, NumberSystem


@dataclass(frozen=True)
class PartGram:
    """Σ supportₖ·shapesₖ is at least Σ ggᵀ, in the frame, over the rows that can move at once."""

    squares: Tally
    shapes: Ball  # (channels, width, width)

    def __add__(self, other: PartGram) -> PartGram:
        return PartGram(self.squares + other.squares, self.shapes)

    def matrix(self, rows: int) -> Ball:
        numbers = self.shapes.numbers
        squares = numbers.up(self.squares.support(rows, numbers).mid, rows + 1)
        terms: Ball = self.shapes * squares[:, None, None]
        return terms.sum(0)


def generator_gram(generator: Generator, frame: Array, numbers: NumberSystem) -> Ball | PartGram:
    """A bound on the Gram matrix of one generator in the frame, which adds over blocks."""
    part = generator.part
    if part is not None and len(generator.columns) == 1:
        direction = Ball(frame[generator.columns[0]], None, numbers)
        sizes, shapes = generator.values, (direction[:, None] * direction)[None]
    else:
        moved = in_frame(generator, frame, numbers)
        if part is None or part.most is None:
            return moved @ moved.T
        # (g·v)² ≤ 2‖gₓ‖²‖vₓ‖² + 2(g·v)², the latter over the response alone.
        sizes = np.stack([moved[:-1].norm(0).mid, moved[-1].magnitude().mid])
        response = np.eye(len(frame))[-1]
        shapes = Ball([np.diag(2 - 2 * response), np.diag(2 * response)], None, numbers)
    return PartGram(Tally.of(part, [(generator.keys, sizes * sizes)], 0), shapes)


@dataclass(frozen=True)
class PartSlopes:
    """The first-order terms of one part, for each axis but the last, and its pulls.

    Attributes:
        pulls: for each of its generators, the terms u·g of every axis, in the rows of a basis.
        sizes: at least the sum of the sizes of the terms, first for the slopes and then for each
            pull. Rounding is proportional to these.
        slips: likewise, the error that comes from the terms' factors being balls.
    """

    slopes: Tally
    pulls: tuple[Tally, ...]
    bases: tuple[Array, ...]
    sizes: tuple[Ball, ...]
    slips: tuple[Ball, ...]

    def __add__(self, other: PartSlopes) -> PartSlopes:
        def added(name: str) -> Any:
            pairs = zip(getattr(self, name), getattr(other, name), strict=True)
            return tuple(mine + theirs for mine, theirs in pairs)

        slopes = self.slopes + other.slopes
        return PartSlopes(slopes, added("pulls"), self.bases, added("sizes"), added("slips"))

    def bounds(self, rows: int, depth: int, own: Ball, keys: Keys) -> tuple[Ball, Ball]:
        """On the first-order change of each form, and on each entry of each axis's pull.

        `own` has the slopes of the forms' own errors, (forms, errors), and `keys` their unknowns.
        """
        numbers, terms = own.numbers, rows * len(self.pulls)
        gamma = numbers.gamma(depth * len(self.pulls) + 3)
        rounding = [
            size * gamma + slip + 2 * terms * numbers.tiny
            for size, slip in zip(self.sizes, self.slips, strict=True)
        ]
        mine = np.unique(keys[self.slopes.part.owns(keys)])
        if len(mine):
            own = (own[:, None] * (keys[:, None] == mine[:, None])).sum()
        slopes = self.slopes.support(terms, numbers, mine if len(mine) else None, own)
        pulls = []
        for tally, basis, error in zip(self.pulls, self.bases, rounding[1:], strict=True):
            support = tally.support(rows, numbers).mid.reshape(error.shape)
            pulls.append(((error + support) @ abs(basis))[None])
        return slopes + rounding[0], Ball.join(pulls).sum(0)


def part_slopes(
    generators: list[Generator], frame: Array, axes: Array, values: Array, lengths: Ball
) -> PartSlopes:
    """For the generators of one part. `values` are the rows along each axis, of these `lengths`."""
    numbers, part = lengths.numbers, generators[0].part
    assert part is not None
    uses, pulls, bases, sizes, slips = [], [], [], [], []
    slope_size = slope_slip = Ball(np.zeros(len(axes) - 1), None, numbers)
    for generator in generators:
        # The generator in the frame is basisᵀ·moved. One column needs no product for that.
        basis, moved = frame[list(generator.columns)], Ball(generator.values, None, numbers)
        if len(basis) > 1:
            basis, moved = numbers.array(np.eye(len(frame))), in_frame(generator, frame, numbers)
        weights = Ball(axes, None, numbers) @ basis.T
        size, slip = Ball(moved.mid, None, numbers).norm(), _radius_norms(moved)

        if len(basis) > 1:
            changes = weights.mid @ moved.mid
            slopes = changes[:-1] * values[-1] + changes[-1] * values[:-1]
        else:
            slopes = weights.mid[:-1] * values[-1]
            slopes += weights.mid[-1] * values[:-1]
            slopes *= moved.mid
        uses.append((generator.keys, slopes))
        reach = abs(weights) @ size
        doubt = Ball(weights.radius(), None, numbers) @ size + abs(weights) @ slip
        doubt = doubt + reach * numbers.gamma(len(basis)) + moved.mid.size * numbers.tiny
        slope_size = slope_size + _crossed(reach + doubt, lengths)
        slope_slip = (
            slope_slip + _crossed(doubt, lengths) + size.sum() * len(values.T) * numbers.tiny
        )

        used = slice(len(basis) - (len(basis) > 1))  # A pull has no response.
        terms = (values[:, None] * moved.mid[used]).reshape(-1, values.shape[1])
        pulls.append(Tally.of(part, [(generator.keys, terms)], part.span and 0))
        bases.append(basis[used, :-1])
        sizes.append(lengths[:, None] * size[used])
        slips.append(lengths[:, None] * slip[used])
    tally = Tally.of(part, uses, part.span)
    return PartSlopes(tally, tuple(pulls), tuple(bases), (slope_size, *sizes), (slope_slip, *slips))


def _radius_norms(moved: Ball) -> Ball:
    radii = np.zeros((len(moved), 1)) if moved.rad is None else moved.rad
    return Ball(radii, None, moved.numbers).norm()


def _crossed(changes: Ball, lengths: Ball) -> Ball:
    """By Cauchy–Schwarz, at least Σ |aᵢrᵢ| + |cᵢuᵢ|, from the norms of (a, c) and of (u, r)."""
    return changes[:-1] * lengths[-1] + changes[-1] * lengths[:-1]
