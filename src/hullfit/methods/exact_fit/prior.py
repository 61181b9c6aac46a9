"""A first box around all the exact fits, and a closer one."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.allowance import Allowance, Stopped
from hullfit.methods.exact_fit.emptiness import Emptying
from hullfit.methods.exact_fit.layers import peel
from hullfit.methods.exact_fit.pieces import Piece
from hullfit.methods.exact_fit.pool import RowPool
from hullfit.methods.exact_fit.strips import Chart, RowStrips
from hullfit.methods.exact_fit.tree import TreeSearch, narrow, trees_of
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.rank.full_rank import with_proved_rank
from hullfit.methods.settings import Settings

_RADII = (2.0**3, 2.0**8, 2.0**20)
_MOST_TIGHTENINGS = 6
FINENESS = 1e-6


def first_box(
    problem: FramedProblem, settings: Settings, allowance: Allowance
) -> tuple[RowPool, Piece] | None:
    """None if the exact fits could not be proved to be bounded."""
    if (proved := with_proved_rank(problem, settings)) is not None:
        return _from_least_squares(proved)
    return _from_afar(problem, allowance)


def _from_least_squares(problem: FramedProblem) -> tuple[RowPool, Piece] | None:
    """An exact fit is the least-squares solution of its table."""
    numbers, matrix = problem.numbers, problem.frame.matrix
    p = len(matrix) - 1
    center = Ball(np.vstack([np.eye(p, p + 1), matrix[:-1]]), None, numbers)
    errors, none = center[:, None][:, :0], np.zeros((2 * p, 0), np.int64)
    forms = Forms(
        center, errors, np.zeros(2 * p, np.int64), none[0], p, np.zeros(2 * p, bool), none
    )
    values = problem.enclose(forms).value
    if not np.all(values.magnitude().upper() < np.inf):
        return None
    zoom = int(numbers.exponents(values[:p].magnitude().mid.max(keepdims=True))[0])
    chart = Chart(problem.frame, zoom)
    x, beta = (_ends(each, 1) for each in (values[:p].scaled(-zoom), values[p:]))
    pool = RowPool(problem.source, chart)
    return pool, _piece(pool, x, beta)


def _from_afar(problem: FramedProblem, allowance: Allowance) -> tuple[RowPool, Piece] | None:
    """Divided by its largest entry, a far point lies on a face of a cube and ends in nearly 0."""
    width, sums = len(problem.frame.matrix), problem.sums
    reach = sums.gram[-1:, -1].root_above() + sums.spread(np.eye(width)[-1:])
    if not (np.all(reach.upper() < np.inf) and np.all(abs(problem.frame.matrix) < np.inf)):
        return None
    pool = RowPool(
        problem.source, Chart(problem.frame, int(problem.numbers.exponents(reach.mid)[0]))
    )
    emptying, cube = (
        Emptying(TreeSearch(pool, allowance, FINENESS)),
        np.outer([-1.0, 1], np.ones(width)),
    )

    def is_empty(axis: int, end: int, radius: float) -> bool:
        face = cube.copy()
        face[:, axis], face[:, -1] = end, (0, 1 / radius)
        return next(emptying.remaining(_piece(pool, face)), None) is None

    faces = [(axis, end) for axis in range(width - 1) for end in (-1, 1)]
    for radius in _RADII:
        while faces and is_empty(*faces[-1], radius):
            faces.pop()
        if not faces:
            return pool, _piece(pool, np.column_stack([radius * cube[:, :-1], [1, 1]]))
    return None


def tightened(pool: RowPool, root: Piece, allowance: Allowance) -> tuple[Piece, list[Floats]]:
    """With the points that touch it. A smaller box has closer chords, so this may be repeated."""
    axes, search = pool.chart.axes, TreeSearch(pool, allowance, FINENESS)
    p = len(axes) - 1
    for _ in range(_MOST_TIGHTENINGS):
        is_open = (root.beta[0] < 0) & (root.beta[1] > 0)
        is_open &= (pool.strips.sizes > 1e-9 * pool.strips.sizes.max()).any(axis=0)
        wanted = Ball.join([Ball(np.eye(p, p + 1)), axes[is_open]])
        trees = trees_of(search, root, RowStrips.plain(wanted))
        with suppress(Stopped):
            narrow(search, trees)
            peel(search, root, trees)
        found = np.reshape([tree.bound for tree in trees], (-1, 2)).T * [[-1], [1]]
        beta = root.beta.copy()
        beta[:, is_open] = found[:, p:]
        before, root = root, root.within(np.column_stack([found[:, :p], [1, 1]]), axes, beta)
        shrunk = np.nan_to_num(np.diff(root.x, axis=0) / np.diff(before.x, axis=0), nan=1).min()
        is_relaxed = any(tree.top.halves for tree in trees)
        if not shrunk < (0.8 if is_relaxed else 1e-3):
            break
    return root, [tree.top.point for tree in trees[: 2 * p] if tree.top.point is not None]


def _ends(ball: Ball, last: float) -> Floats:
    near = ball.in_float64()
    return np.array([np.append(near.lower(), last), np.append(near.upper(), last)])


def _piece(pool: RowPool, x: Floats, beta: Floats | None = None) -> Piece:
    everything = np.outer([-np.inf, np.inf], np.ones(x.shape[1]))
    return Piece(everything, everything, pool.source.errors).within(x, pool.chart.axes, beta)
