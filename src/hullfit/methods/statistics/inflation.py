"""Proved ranges of Stewart's collinearity indices and of the variance inflation factors.

Both are products N·q, where q = (XᵀX)⁻¹ⱼⱼ and N is the squared length of column j, centred or not.
The first-order changes of N and q are added row by row before any absolute value is taken, so
that they cancel. The derivation is in docs/methods/inflation.md.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.kernels import Sums, total
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.sources.protocols import Block

_CONSTANT_WITHIN = 64
"""A column is constant if its values differ by no more than so many roundings."""


def kappa_bounds(problem: FramedProblem) -> IntervalMatrix:
    return _products(problem, None).sqrt()


def vif_bounds(problem: FramedProblem) -> IntervalMatrix:
    """Centred if a column is constant, with 1 for that column. Otherwise κ²."""
    constant = _constant_column(problem)
    if constant is None:
        return _products(problem, None)
    column, is_exact = constant
    lo, hi = (np.array(end) for end in ends(_products(problem, column)))
    lo[column] = hi[column] = 1
    centred = from_ends(lo, hi, problem.source.numbers.prec)
    # Errors in the constant column leave some members with an intercept and some without.
    return centred if is_exact else centred.hull(_products(problem, None))


class _Factor(NamedTuple):
    """A factor is center + its first-order change + rest, and lies in [lo, hi]."""

    center: Array
    slope: Ball
    """At least the size of the first-order change."""
    rest: Ball
    lo: Ball
    hi: Ball


def _products(problem: FramedProblem, intercept: int | None) -> IntervalMatrix:
    """N·q for each column, with N taken after projecting off the `intercept` column."""
    frame, numbers, p = problem.frame, problem.numbers, len(problem.frame.triangle)
    one, unbounded = numbers.array(np.ones(p)), numbers.array(np.full(p, np.inf))
    if not problem.has_full_rank:
        return from_ends(one, unbounded, numbers.prec)
    q, w = _inverse_diagonal(problem)
    a = numbers.array(np.eye(p, p + 1))
    near_N = (frame.triangle**2).sum(axis=0)
    if intercept is not None:
        ones = frame.triangle[:, intercept]
        a[:, intercept] -= ones @ frame.triangle / (ones @ ones)
        near_N = ((frame.triangle @ a[:, :-1].T) ** 2).sum(axis=0)
    work = partial(_block_sums, frame, a, w, near_N, q.center, intercept)
    first_order, *length_sums = total(problem.source.map(work)).balls
    N = _squared_lengths(near_N, *length_sums)

    cross = N.rest.widened(N.slope) * q.rest.widened(q.slope)
    product = ((q.rest + q.center) * N.center + N.rest * q.center + cross).widened(first_order * 2)
    lo = np.maximum(np.maximum(product.lower(), (N.lo * q.lo).lower()), one)
    return from_ends(lo, np.minimum(product.upper(), (N.hi * q.hi).upper()), numbers.prec)


def _inverse_diagonal(problem: FramedProblem) -> tuple[_Factor, Ball]:
    """q = 2c·w − ‖Xw‖² + sᵀ(XᵀX)⁻¹s with s = c − XᵀXw, for each unit vector c. And each w."""
    numbers, sums = problem.numbers, problem.sums
    c = Ball(problem.frame.matrix[:-1, :-1], None, numbers)
    # Row j is the ζ of w = Zζ. The kernel wants the residual's axis last.
    axes = problem.frame.matrix.copy()
    axes[:-1, -1] = 0
    zeta, w = axes[:-1, :-1], sums.vectors(axes)
    spread, pull = (bound[:-1] for bound in sums.slopes(problem.slope_sums(axes), axes)[1:3])
    images = zeta @ sums.gram[:-1, :-1]
    at_w, squares = (c * zeta).sum(), (images * zeta).sum()
    length, alpha = squares.root_above(), ((c - images).norm() + pull) / problem.least

    second_order = _up_to(alpha * (alpha + spread * 2)) - _up_to(spread * spread)
    rest = at_w * 2 - squares - at_w.mid + second_order
    lo, hi = at_w / (length + spread), c.norm() / problem.least
    return _Factor(at_w.mid, length * spread * 2, rest, lo * lo, hi * hi), w[:-1]


def _squared_lengths(center: Array, squares: Ball, moves: Ball, *projection: Ball) -> _Factor:
    """N = ‖d + Δa‖², less the square of its part along the intercept, where d = X°a."""
    length, spread = squares.root_above(), moves.root_above()
    along = Ball(np.zeros(len(center)), None, squares.numbers)
    if projection:
        overlap, ones = projection
        along = (overlap.magnitude() / ones.root_below()).ceiling()
    rest = (squares - center + _up_to(spread * spread)).widened(along * (along + spread * 2))
    lo = (squares - along * along).root_below() - spread
    lo, hi = Ball(np.maximum(lo.lower(), 0), None, lo.numbers), length + spread
    return _Factor(center, length * spread * 2, rest, lo * lo, hi * hi)


def _up_to(top: Ball) -> Ball:
    """Encloses [0, top]."""
    return Ball.between(np.zeros(top.shape), top.upper(), top.numbers)


def _block_sums(
    frame: Preconditioner,
    a: Array,
    w: Ball,
    N: Array,
    q: Array,
    intercept: int | None,
    block: Block,
) -> Sums:
    """Bounds on |Σ Δ·(q·d·a − N·u·w)|, with d = x°·a and u = x°·w, and then the sums for N."""
    rows, numbers = frame.scaled(block.rows()), frame.numbers
    p, exact = len(a), partial(Ball, rad=None, numbers=numbers)
    # `tiny` and `up` cover any underflow in scaling the rows.
    center = Ball(rows.center, numbers.tiny, numbers)
    radius = exact(np.broadcast_to(numbers.up(rows.radius), center.shape))
    d = a @ center
    of_a, of_w = d * q[:, None], (w * N[:, None]) @ center

    diagonal, beside = np.eye(p, p + 1), 1 - np.eye(p, p + 1)
    own = of_a * (exact(a) * diagonal).sum()[:, None] - of_w * (w * diagonal).sum()[:, None]
    others = (abs(of_a) @ radius.T) * abs(a) + (abs(of_w) @ radius.T) * abs(w)
    first_order = (abs(own) * radius[:-1]).sum() + (others * beside).sum()
    moves = abs(a) @ radius
    for generator in rows.generators:
        columns = list(generator.columns)
        values = Ball(generator.values, numbers.tiny, numbers)
        along_a = a[:, columns] @ values
        first_order = first_order + abs(of_a * along_a - of_w * (w[:, columns] @ values)).sum()
        moves = moves + abs(along_a)

    sums = [first_order, (d * d).sum(), (moves * moves).sum()]
    if intercept is not None:
        ones = rows.hull(numbers)[intercept] + Ball(0, numbers.tiny, numbers)
        sums += [d @ ones, ones @ ones]
    return Sums(rows.count, 0, (), tuple(sums))


def _constant_column(problem: FramedProblem) -> tuple[int, bool] | None:
    """The column whose centres are all the same, and whether it is free of errors."""
    lows, highs, shared = zip(*problem.source.map(_extremes), strict=True)
    low, high = np.min(lows, axis=0), np.max(highs, axis=0)
    is_constant = high - low < abs(high) * (_CONSTANT_WITHIN * problem.numbers.unit)
    if not is_constant.any():
        return None
    column = int(np.argmax(is_constant))
    return column, column not in problem.sums.boxed and column not in shared[0]


def _extremes(block: Block) -> tuple[Array, Array, set[int]]:
    rows = block.rows()
    shared = {column for generator in rows.generators for column in generator.columns}
    return rows.center[:-1].min(axis=1), rows.center[:-1].max(axis=1), shared
