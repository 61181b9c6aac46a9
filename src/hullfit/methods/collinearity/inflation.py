"""Proved ranges of Stewart's collinearity indices and of the variance inflation factors.

Both are products N·q, where q = (XᵀX)⁻¹ⱼⱼ and N is the squared length of column j, centred or not.
The first-order changes of N and q are added row by row before any absolute value is taken, so
that they cancel. The derivation is in docs/methods/inflation.md.
"""

from __future__ import annotations

from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.float_sums import Sums, total
from hullfit.arithmetic.blocked_qr import block_factor, merged_factor
from hullfit.arithmetic.constant import constant_columns, implicit_constant
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.numbers import Array, floats
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.fast.problem import FramedProblem
from hullfit.sources.protocols import Block, RowSource


def kappa_bounds(problem: FramedProblem) -> IntervalMatrix:
    return _products(problem, None).sqrt()


def vif_bounds(problem: FramedProblem) -> IntervalMatrix:
    """A column is centred if the others make a constant. A constant column itself gets 1."""
    numbers, source = problem.numbers, problem.source
    R = middle = _factor_with_ones(source, problem.frame)
    if not source.is_linear:  # The centre of log [1, 3] is not log 2.
        middle = _factor_with_ones(source.scaled(Fraction(0)), problem.frame)
    X, ones = floats(middle[:, 1:]), floats(middle[:, 0])
    intercept = constant_columns(X, ones)[:1]
    constant = intercept or implicit_constant(X, ones)
    if not constant:
        return _products(problem, None)
    centring = _Centring(R[0, 1:] / R[0, 0], (R[1:, 1:] ** 2).sum(axis=0))
    lo, hi = (np.array(end) for end in ends(_products(problem, centring)))
    uncertain = set(problem.sums.boxed).union(*source.map(_computed_columns))
    is_exact = uncertain.isdisjoint(constant)
    lo[constant] = hi[constant] = 1
    if intercept and is_exact:
        return from_ends(lo, hi, numbers.prec)
    uncentred = _products(problem, None)
    if not intercept:
        lo[constant], hi[constant] = (end[constant] for end in ends(uncentred))
    centred = from_ends(lo, hi, numbers.prec)
    # Errors in the constant leave some members with one and some without.
    return centred if is_exact else centred.hull(uncentred)


class _Centring(NamedTuple):
    """Near the mean of each scaled column, and near its squared length about that mean."""

    means: Array
    lengths: Array


class _InflationFactor(NamedTuple):
    """A factor is center + its first-order change + rest, and lies in [lo, hi]."""

    center: Array
    slope: Ball
    """At least the size of the first-order change."""
    rest: Ball
    lo: Ball
    hi: Ball


def _products(problem: FramedProblem, centring: _Centring | None) -> IntervalMatrix:
    """N·q for each column, raised to 1 where it is less."""
    frame, numbers, p = problem.frame, problem.numbers, len(problem.frame.triangle)
    one, unbounded = numbers.array(np.ones(p)), numbers.array(np.full(p, np.inf))
    if not problem.has_full_rank:
        return from_ends(one, unbounded, numbers.prec)
    q, w = _inverse_diagonal(problem)
    a = numbers.array(np.eye(p, p + 1))
    means, near_N = centring or (None, (frame.triangle**2).sum(axis=0))
    work = partial(_block_sums, frame, a, w, near_N, q.center, means)
    first_order, *length_sums = total(problem.source.map(work)).balls
    N = _squared_lengths(near_N, *length_sums)

    cross = N.rest.widened(N.slope) * q.rest.widened(q.slope)
    product = ((q.rest + q.center) * N.center + N.rest * q.center + cross).widened(first_order * 2)
    lo = np.maximum(np.maximum(product.lower(), (N.lo * q.lo).lower()), one)
    hi = np.maximum(np.minimum(product.upper(), (N.hi * q.hi).upper()), one)
    return from_ends(lo, hi, numbers.prec)


def _inverse_diagonal(problem: FramedProblem) -> tuple[_InflationFactor, Ball]:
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
    return _InflationFactor(at_w.mid, length * spread * 2, rest, lo * lo, hi * hi), w[:-1]


def _squared_lengths(
    center: Array, squares: Ball, moves: Ball, *projection: Ball
) -> _InflationFactor:
    """N = ‖d + Δa‖², less the square of its part along the ones, where d = X°a − m."""
    length, spread = squares.root_above(), moves.root_above()
    along = Ball(np.zeros(len(center)), None, squares.numbers)
    if projection:
        overlap, ones = projection
        along = (overlap.magnitude() / ones.root_below()).ceiling()
    rest = (squares - center + _up_to(spread * spread)).widened(along * (along + spread * 2))
    lo = (squares - along * along).root_below() - spread
    lo, hi = Ball(np.maximum(lo.lower(), 0), None, lo.numbers), length + spread
    return _InflationFactor(center, length * spread * 2, rest, lo * lo, hi * hi)


def _up_to(top: Ball) -> Ball:
    """Encloses [0, top]."""
    return Ball.between(np.zeros(top.shape), top.upper(), top.numbers)


def _block_sums(
    frame: Preconditioner,
    a: Array,
    w: Ball,
    N: Array,
    q: Array,
    means: Array | None,
    block: Block,
) -> Sums:
    """Bounds on |Σ Δ·(q·d·a − N·u·w)|, with d = x°·a − m and u = x°·w, then the sums for N."""
    rows, numbers = frame.scaled(block.rows()), frame.numbers
    p, exact = len(a), partial(Ball, rad=None, numbers=numbers)
    # `tiny` and `up` cover any underflow in scaling the rows.
    center = Ball(rows.center, numbers.tiny, numbers)
    radius = exact(np.broadcast_to(numbers.up(rows.radius), center.shape))
    d = a @ center if means is None else a @ center - means[:, None]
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
    if means is not None:
        sums += [d.sum(), exact(numbers.array(rows.count))]
    return Sums(rows.count, 0, (), tuple(sums))


def _factor_with_ones(source: RowSource, frame: Preconditioner) -> Array:
    """The R of [1 X] at the centres of the rows."""
    return merged_factor(source.map(partial(_block_with_ones, frame)), frame.numbers)


def _block_with_ones(frame: Preconditioner, block: Block) -> Array:
    center, numbers = frame.scaled(block.rows()).center, frame.numbers
    ones = numbers.array(np.ones(center.shape[1]))
    return block_factor(np.vstack([ones, center[:-1]]).T, numbers, ridge=True)


def _computed_columns(block: Block) -> set[int]:
    return {column for generator in block.rows().generators for column in generator.columns}
