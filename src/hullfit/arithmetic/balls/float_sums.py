"""The fused loops over a block of rows. They round freely; `row_sums` bounds their errors.

Whoever changes the operations here must keep the count of roundings there true. Products with
small results use `np.dot`, because `@` holds the interpreter's lock during those. Where a function
is told that it is `compiled`, it uses the twins in `compiled_sums`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hullfit import compiling
from hullfit.arithmetic.balls.ball import Ball, squared_lengths
from hullfit.arithmetic.balls.part_sums import PartSlopes, generator_gram, is_tallied, part_slopes
from hullfit.arithmetic.balls.zonotopes import Generator, Rows, in_frame
from hullfit.arithmetic.rounding.exact_products import product
from hullfit.arithmetic.rounding.numbers import Array, NumberSystem

T = TypeVar("T")

COMPILED = "hullfit.arithmetic.balls.compiled_sums"
THIN = 80
"""With more lines, BLAS multiplies as quickly."""
_SLOPES_AT_ONCE = 1 << 16
_MOST_GRAM_ENTRIES = 1 << 23
_FEWEST_SPARSE, _SPARSE_SHARE = 200, 0.03


class Sums(NamedTuple):
    """Sums over `rows` rows. No term of `plain` has met more than `depth` additions."""

    rows: int
    depth: int
    plain: tuple[Array, ...]
    balls: tuple[Any, ...]
    has_products: bool = False
    parts: tuple[PartSlopes, ...] = ()
    generators: int = 0

    def plus(self, other: Sums) -> Sums:
        def added(mine: tuple[Any, ...], theirs: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(a + b for a, b in zip(mine, theirs, strict=True))

        depth = max(self.depth, other.depth) + 1
        plain, balls = added(self.plain, other.plain), added(self.balls, other.balls)
        parts = added(self.parts, other.parts)
        rows = self.rows + other.rows
        return Sums(rows, depth, plain, balls, self.has_products, parts, self.generators)


def total(parts: Iterable[Sums]) -> Sums:
    """Adds pairwise, so that rounding and memory grow with the logarithm of the count."""
    return _pairwise(parts, Sums.plus)


def totals(parts: Iterable[list[Sums]]) -> list[Sums]:
    """The same for several sums at once."""
    return _pairwise(parts, lambda left, right: list(map(Sums.plus, left, right)))


def _pairwise(parts: Iterable[T], add: Callable[[T, T], T]) -> T:
    stack: list[tuple[int, T]] = []
    for part in parts:
        level = 0
        while stack and stack[-1][0] == level:
            level, part = level + 1, add(stack.pop()[1], part)
        stack.append((level, part))
    result = stack.pop()[1]
    while stack:
        result = add(stack.pop()[1], result)
    return result


def combined(vectors: Array, columns: Array) -> Array:
    """vectors @ columns. Like the two below, it skips the zeros of dummies and of their radii."""
    sparse = _sparse(columns) if len(vectors) >= _FEWEST_SPARSE else None
    return np.asarray(product(vectors, columns) if sparse is None else vectors @ sparse)


def gram_of(columns: Array, compiled: bool = False) -> Array:
    if (sparse := _sparse(columns)) is None:
        return _dots(columns, columns, compiled)
    return np.asarray((sparse @ sparse.T).toarray())


def products(vectors: Array, columns: Array, compiled: bool = False) -> Array:
    """vectors @ columns.T."""
    sparse = _sparse(columns) if len(vectors) >= _FEWEST_SPARSE else None
    return _dots(vectors, columns, compiled) if sparse is None else np.asarray(vectors @ sparse.T)


def _dots(left: Array, right: Array, compiled: bool) -> Array:
    if left.dtype == object:
        return product(left, right.T)
    is_thin = max(len(left), len(right)) <= THIN
    if not (is_thin and (loops := compiling.kernels(COMPILED, compiled))):
        return np.asarray(np.dot(left, right.T))
    assert left.shape[1] == right.shape[1]
    sums, is_gram = np.zeros((len(left), len(right))), left is right
    loops.products(np.ascontiguousarray(left), np.ascontiguousarray(right), is_gram, sums)
    return sums


def _sparse(columns: Array) -> Any:
    """None unless there are many columns, nearly all of whose entries are 0."""
    if len(columns) < _FEWEST_SPARSE or columns.dtype != np.float64:
        return None
    places = np.flatnonzero(columns != 0)
    if len(places) > _SPARSE_SHARE * columns.size:
        return None
    from scipy.sparse import csr_array

    return csr_array((columns.take(places), np.divmod(places, columns.shape[1])), columns.shape)


def raw_sums(rows: Rows, compiled: bool = False) -> Sums:
    """`gram_sums` of the centres and radii as they are, which needs no frame."""
    gram = gram_of(rows.center, compiled)
    return Sums(rows.count, rows.count, (gram, _radius_gram(rows, compiled), gram.diagonal()), ())


def _radius_gram(rows: Rows, compiled: bool) -> Array:
    radius = rows.radius
    return gram_of(radius, compiled) if radius.shape[1] > 1 else radius * radius.T * rows.count


def gram_sums(rows: Rows, frame: Array, numbers: NumberSystem, compiled: bool = False) -> Sums:
    """Gram matrices of the centres in the frame, of the radii, and of the generators."""
    moved = combined(frame.T, rows.center)
    squares = np.vecdot(rows.center, rows.center)
    plain = _dots(moved, moved, compiled), _radius_gram(rows, compiled), squares
    tallied = [generator_gram(g, frame, numbers) for g in rows.generators if is_tallied(g)]
    others = (generator_gram(g, frame, numbers) for g in rows.generators if not is_tallied(g))
    grams = (*pooled(others, len(rows.generators), len(frame)), *tallied)
    has_products = any(generator.factors for generator in rows.generators)
    return Sums(rows.count, rows.count, plain, grams, has_products, (), len(rows.generators))


def pooled(grams: Iterator[Any], generators: int, width: int) -> Iterator[Ball]:
    """Matrices Γ with no smaller Σ √(vᵀΓv), and few enough that those of all generators fit."""
    size = -(-generators * width**2 // _MOST_GRAM_ENTRIES)
    for first in grams:
        yield first if size == 1 else sum(islice(grams, size - 1), first) * size


def slope_sums(
    rows: Rows,
    frame: Array,
    axes: Array,
    vectors: Array,
    numbers: NumberSystem,
    compiled: bool = False,
) -> Sums:
    """The first-order terms for each of `vectors` but the last, which is β.

    `vectors` is near axes·frameᵀ. With u = z·w for a vector w, and r = z·β, the sums are those of
    radius·|r w + u β|, of radius·|u| for each column, and of the same for the generators.
    """
    values = combined(vectors, rows.center)
    sizes = abs(values)
    radius = rows.radius
    if radius.shape[1] > 1:
        pulls = products(sizes, radius, compiled)
    else:
        pulls = sizes.sum(axis=1)[:, None] * radius.T
    balls: list[Ball] = []
    by_part: dict[int, list[Generator]] = {}
    for generator in rows.generators:
        if generator.part is not None:
            by_part.setdefault(generator.part.number, []).append(generator)
            continue
        basis = Ball(frame[list(generator.columns)], None, numbers)
        along = axes @ basis.T @ generator.values
        slopes = abs(along[:-1] * values[-1] + along[-1] * values[:-1]).sum()
        if len(basis) == 1:
            pull = sizes @ Ball(abs(generator.values.T), None, numbers) @ abs(basis[:, :-1])
        else:
            pull = sizes @ abs(in_frame(generator, frame, numbers)[:-1]).T
        balls = [balls[0] + slopes, balls[1] + pull] if balls else [slopes, pull]
    plain = (_box_slopes(radius, vectors, values, compiled), pulls)
    parts: tuple[PartSlopes, ...] = ()
    if by_part:
        shared = frame, axes, values, squared_lengths(values), numbers
        parts = tuple(part_slopes(each, *shared) for each in by_part.values())
    return Sums(rows.count, (rows.count + 1) * rows.width, plain, tuple(balls), parts=parts)


def _box_slopes(radius: Array, vectors: Array, values: Array, compiled: bool) -> Array:
    forms, count = len(vectors) - 1, values.shape[1]
    uncertain = np.flatnonzero(radius.max(axis=1) > 0)
    if len(uncertain) < len(radius):
        radius, vectors = radius[uncertain], vectors[:, uncertain]
    width = len(uncertain)
    sums = np.zeros(forms, values.dtype)
    if not width:
        return sums
    radii = np.ascontiguousarray(np.broadcast_to(radius, (width, count)))
    if values.dtype == object:
        for k in range(forms):
            slopes = product(vectors[[k, -1]].T, values[[-1, k]])
            sums[k] = product(abs(slopes).ravel(), radii.ravel())
        return sums
    if loops := compiling.kernels(COMPILED, compiled):
        loops.box_slopes(radii, np.ascontiguousarray(vectors), np.ascontiguousarray(values), sums)
        return sums
    step = min(forms, max(1, _SLOPES_AT_ONCE // (width * count)))
    weights = np.empty((forms, width, 2), values.dtype)
    weights[:, :, 0], weights[:, :, 1] = vectors[:-1], vectors[-1]
    pairs = np.empty((step, 2, count), values.dtype)
    pairs[:, 0] = values[-1]
    scratch = np.empty((step, width, count), values.dtype)
    for start in range(0, forms, step):
        size = min(step, forms - start)
        these = slice(start, start + size)
        pairs[:size, 1] = values[these]
        slopes = np.matmul(weights[these], pairs[:size], out=scratch[:size])
        np.abs(slopes, out=slopes)
        sums[these] = np.dot(slopes.reshape(size, -1), radii.ravel())
    return sums
