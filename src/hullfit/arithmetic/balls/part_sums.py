"""The sums for generators that belong to a part of the errors, and what their sums prove.

Terms are added by unknown before any absolute value is taken. The error analysis is in
docs/methods/error-sets.md.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.ball import Ball, squared_lengths
from hullfit.arithmetic.balls.error_parts import ErrorPart, Keys, Tally
from hullfit.arithmetic.balls.group_sums import GroupSums
from hullfit.arithmetic.balls.zonotopes import Generator, in_frame
from hullfit.arithmetic.rounding.numbers import Array, NumberSystem


@dataclass(frozen=True)
class PartGram:
    """Σ supportₖ·shapesₖ is at least Σ ggᵀ, in the frame, over the rows that can move at once."""

    squares: Tally
    shapes: Callable[[], Ball]
    """(channels, width, width). Those of many generators would not fit in memory together."""

    def __add__(self, other: PartGram) -> PartGram:
        return PartGram(self.squares + other.squares, self.shapes)

    def matrix(self, rows: int) -> Ball:
        shapes = self.shapes()
        numbers = shapes.numbers
        squares = numbers.up(self.squares.support(rows, numbers).mid, rows + 1)
        terms: Ball = shapes * squares[:, None, None]
        return terms.sum(0)


def is_tallied(generator: Generator) -> bool:
    """Whether its `generator_gram` is a `PartGram`."""
    part = generator.part
    return part is not None and (len(generator.columns) == 1 or part.most is not None)


def generator_gram(generator: Generator, frame: Array, numbers: NumberSystem) -> Ball | PartGram:
    """A bound on the Gram matrix of one generator in the frame, which adds over blocks."""
    part = generator.part
    if len(generator.columns) == 1:
        sizes, shapes = generator.values, partial(_outer, frame[generator.columns[0]], numbers)
        if part is None:
            return shapes()[0] * (Ball(sizes, None, numbers) @ sizes.T)
    else:
        moved = in_frame(generator, frame, numbers)
        if part is None or part.most is None:
            return moved @ moved.T
        # (g·v)² ≤ 2‖gₓ‖²‖vₓ‖² + 2(g·v)², the latter over the response alone.
        sizes = np.stack([moved[:-1].norm(0).mid, moved[-1].magnitude().mid])
        shapes = partial(_apart, len(frame), numbers)
    return PartGram(Tally.of(part, [(generator.keys, sizes * sizes)], 0), shapes)


def _outer(line: Array, numbers: NumberSystem) -> Ball:
    direction = Ball(line, None, numbers)
    return (direction[:, None] * direction)[None]


def _apart(width: int, numbers: NumberSystem) -> Ball:
    response = np.eye(width)[-1]
    return Ball([np.diag(2 - 2 * response), np.diag(2 * response)], None, numbers)


@dataclass(frozen=True)
class PartSlopes:
    """The first-order terms of one part, for each axis but the last, and its pulls.

    In the frame each of its generators is basisᵀ·m. All is made of the products of m with the rows'
    values along the `axes`.

    Attributes:
        slopes: None if the part is shared. They are then made from the sums of the products.
        products: for each generator, their sums by unknown.
        squares: the sums of the squares of the values, and then for each generator those of the
            midpoints of m and of its radii.
    """

    part: ErrorPart
    axes: Array
    bases: tuple[Array, ...]
    slopes: Tally | None
    products: tuple[Any, ...]
    squares: tuple[Array, ...]

    def __add__(self, other: PartSlopes) -> PartSlopes:
        slopes = self.slopes + other.slopes if self.slopes and other.slopes else None
        products = tuple(map(add, self.products, other.products))
        squares = tuple(map(add, self.squares, other.squares))
        return PartSlopes(self.part, self.axes, self.bases, slopes, products, squares)

    def bounds(self, rows: int, depth: int, own: Ball, keys: Keys) -> tuple[Ball, Ball]:
        """On the first-order change of each form, and on each entry of each axis's pull.

        `own` has the slopes of the forms' own errors, (forms, errors), and `keys` their unknowns.
        """
        numbers, uses = own.numbers, len(self.bases)
        slopes, products, depth = self._tallies(depth)
        lengths, *norms = (
            Ball(numbers.up(numbers.array(each), rows + depth), None, numbers).root_above()
            for each in self.squares
        )
        mine = np.unique(keys[self.part.owns(keys)])
        if len(mine):
            own = (own[:, None] * (keys[:, None] == mine[:, None])).sum()
        first_order, pulls = (
            slopes.support(rows * uses, numbers, mine if len(mine) else None, own),
            [],
        )
        for basis, tally, norm in zip(self.bases, products, norms, strict=True):
            # How far the sums of the products are off, in all: (axes, rows of the basis).
            gamma = numbers.gamma(depth * uses + len(basis) + 2)
            sizes = lengths[:, None] * norm[0]
            errors = sizes * gamma + lengths[:, None] * norm[1] + 2 * rows * numbers.tiny
            weights = Ball(self.axes, None, numbers) @ basis.T
            doubt = Ball(weights.radius(), None, numbers)
            first_order = (
                first_order + _crossed(abs(weights) + doubt, errors) + _crossed(doubt, sizes)
            )
            first_order = first_order + 2 * rows * len(basis) * numbers.tiny
            support = tally.support(rows, numbers).mid.reshape(errors.shape)
            pulls.append(((errors + support) @ abs(basis[:, :-1]))[None])
        return first_order, Ball.join(pulls).sum(0)

    def _tallies(self, depth: int) -> tuple[Tally, Sequence[Tally], int]:
        """Those of the slopes and of the products, and the additions that a product has met."""
        if self.slopes is not None:
            return self.slopes, self.products, depth
        sums, additions = zip(*(each.finished() for each in self.products), strict=True)
        slopes = reduce(
            add, (_slopes(self.axes @ B.T, S) for B, S in zip(self.bases, sums, strict=True))
        )
        products = [Tally.of_all(self.part, each.reshape(-1, self.part.size)) for each in sums]
        return Tally.of_all(self.part, slopes), products, max(depth, *additions)


def part_slopes(
    generators: list[Generator],
    frame: Array,
    axes: Array,
    values: Array,
    squares: Array,
    numbers: NumberSystem,
) -> PartSlopes:
    """For the generators of one part. `values` are the rows along each axis, with these squares."""
    part = generators[0].part
    assert part is not None
    uses, bases, norms = [], [], []
    products: list[Any] = []
    for generator in generators:
        # One column needs no product to be in the frame.
        basis, moved, slip = frame[list(generator.columns)], generator.values, np.zeros(1)
        if len(basis) > 1:
            ball = in_frame(generator, frame, numbers)
            basis, moved = numbers.array(np.eye(len(frame))), ball.mid
            slip = squared_lengths(ball.radius())
        bases.append(basis)
        norms.append(np.array([squared_lengths(moved), slip]))
        if part.span is None:
            groups = generator.keys - part.keys(0)
            products.append(GroupSums.of(part.size, groups, values, moved))
            continue
        terms = values[:, None] * moved
        uses.append((generator.keys, _slopes(axes @ basis.T, terms)))
        products.append(Tally.of(part, [(generator.keys, terms.reshape(-1, len(values.T)))], 0))
    slopes = None if part.span is None else Tally.of(part, uses, part.span)
    return PartSlopes(part, axes, tuple(bases), slopes, tuple(products), (squares, *norms))


def _slopes(weights: Array, products: Array) -> Array:
    """aʷr + aᵝu for each w, from the products (axes, basis, unknowns), where a = weights·m."""
    if weights.shape[1] > 1:
        return np.asarray(np.dot(weights[:-1], products[-1]) + weights[-1] @ products[:-1])
    slopes = weights[:-1] * products[-1]
    slopes += weights[-1, 0] * products[:-1, 0]
    return np.asarray(slopes)


def _crossed(weights: Ball, products: Ball) -> Ball:
    """`_slopes` for sizes."""
    return weights[:-1] @ products[-1] + products[:-1] @ weights[-1]
