"""The loops of `polygons`, which says what they compute and bounds their rounding."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hullfit.compiling.jit import (
    Matrix,
    MatrixOut,
    Stack,
    StackOut,
    Vector,
    added,
    inner,
    kernel,
    plus_product,
)

_RUN, _RISE, _SLOPE, _EASE = range(4)
"""What is kept of each direction. The ease is 1/(|q| − q), with q = run·rise."""


@inner
def _turn(a: float, c: float, least: float) -> tuple[float, float, float, float]:
    run, rise = max(abs(a), least), -c if a < 0 else c
    return run, rise, rise / run, 1 / (abs(run * rise) - run * rise)


@inner
def _sort(edges: MatrixOut, order: NDArray[np.int64]) -> None:
    """By insertion, since the last problem's order is nearly right."""
    for new in range(1, len(order)):
        for e in range(new, 0, -1):
            if not edges[order[e - 1], _SLOPE] > edges[order[e], _SLOPE]:
                break
            order[e - 1], order[e] = order[e], order[e - 1]


@inner
def _peak(U: float, R: float, run: float, rise: float, ease: float, size: float) -> float:
    """The greatest (U + τ·run)(R + τ·rise) with |τ| ≤ size."""
    climb = abs(plus_product(U * rise, R, run))
    step = climb * ease
    step = step if step < size else size  # 0·∞ goes to the end.
    return plus_product(U * R, step, plus_product(climb, step, run * rise))


@kernel
def shared_sums(
    u: Matrix, r: Matrix, a: Matrix, c: Matrix, sizes: Matrix, least: float, sums: MatrixOut
) -> None:
    """All rows have one order of edges, and walk along it side by side."""
    count, rows = sizes.shape
    edges, order = np.empty((count, 4)), np.arange(count)
    # Rows of zeros fill up the processor's last vector.
    filled = (rows + 7) // 8 * 8
    s, (U, R, across, up, best) = np.zeros((count, filled)), np.zeros((5, filled))
    for e in range(count):
        for i in range(rows):
            s[e, i] = sizes[e, i]
    for j in range(len(u)):
        for i in range(rows):
            U[i] = u[j, i]
        for k in range(len(r)):
            for i in range(rows):
                R[i] = r[k, i]
            for i in range(filled):
                across[i], up[i], best[i] = 0.0, 0.0, -np.inf
            for e in range(count):
                run, rise, edges[e, _SLOPE], edges[e, _EASE] = _turn(a[j, e], c[k, e], least)
                edges[e, _RUN], edges[e, _RISE] = run, rise
                for i in range(filled):
                    across[i] = plus_product(across[i], s[e, i], run)
                    up[i] = plus_product(up[i], s[e, i], rise)
            _sort(edges, order)
            for place in range(count):
                e = order[place]
                run, rise, ease = edges[e, _RUN], edges[e, _RISE], edges[e, _EASE]
                # The product is convex along a rising edge, whose start is the end of another.
                for i in range(filled if rise > 0 else 0):
                    x = across[i] = plus_product(across[i], s[e, i], -2 * run)
                    y = up[i] = plus_product(up[i], s[e, i], -2 * rise)
                    best[i] = max(best[i], max((U[i] + x) * (R[i] + y), (U[i] - x) * (R[i] - y)))
                for i in range(0 if rise > 0 else filled):
                    size = s[e, i]
                    x, y = plus_product(across[i], size, -run), plus_product(up[i], size, -rise)
                    one = _peak(U[i] + x, R[i] + y, run, rise, ease, size)
                    other = _peak(U[i] - x, R[i] - y, run, rise, ease, size)
                    best[i] = max(best[i], max(one, other))
                    across[i], up[i] = plus_product(x, size, -run), plus_product(y, size, -rise)
            total = 0.0
            for i in range(rows):
                total = added(total, best[i])
            sums[j, k] = total


@kernel
def own_sums(
    u: Matrix, r: Matrix, a: Stack, c: Stack, sizes: Matrix, least: float, sums: MatrixOut
) -> None:
    """Each row has its own directions, so slopes are compared in pairs, and not sorted."""
    count, rows = sizes.shape
    runs, rises = np.empty((count, rows)), np.empty((count, rows))
    slopes, eases = np.empty((count, rows)), np.empty((count, rows))
    across, up, best = np.empty(rows), np.empty(rows), np.empty(rows)
    for j in range(len(u)):
        for k in range(len(r)):
            for e in range(count):
                for i in range(rows):
                    turned = _turn(a[j, e, i], c[k, e, i], least)
                    runs[e, i], rises[e, i], slopes[e, i], eases[e, i] = turned
            for i in range(rows):
                best[i] = -np.inf
            for e in range(count):
                for i in range(rows):
                    across[i], up[i] = 0.0, 0.0
                for f in range(count):
                    for i in range(rows if f != e else 0):
                        own, other = slopes[e, i], slopes[f, i]
                        is_after = (other > own) | ((other == own) & (f > e))
                        size = sizes[f, i] if is_after else -sizes[f, i]
                        across[i] += size * runs[f, i]
                        up[i] += size * rises[f, i]
                for i in range(rows):
                    run, rise, ease, size = runs[e, i], rises[e, i], eases[e, i], sizes[e, i]
                    one = _peak(u[j, i] + across[i], r[k, i] + up[i], run, rise, ease, size)
                    other = _peak(u[j, i] - across[i], r[k, i] - up[i], run, rise, ease, size)
                    best[i] = max(best[i], max(one, other))
            total = 0.0
            for i in range(rows):
                total = added(total, best[i])
            sums[j, k] = total


@kernel
def highest_points(
    u: Vector, r: Matrix, a: Matrix, c: Stack, sizes: Matrix, least: float, eps: StackOut
) -> None:
    """Rows go side by side if they share their directions, and otherwise one at a time.

    `top` counts the best edge from 1, and is negative on the opposite chain.
    """
    count, rows = sizes.shape
    together = rows if a.shape[1] == 1 else 1
    edges, order = np.empty((count, 4)), np.arange(count)
    across, up, best, top, along = np.zeros((5, together))
    for k in range(len(r)):
        for own in range(a.shape[1]):
            for i in range(together):
                across[i], up[i], best[i] = 0.0, 0.0, -np.inf
            for e in range(count):
                run, rise, edges[e, _SLOPE], edges[e, _EASE] = _turn(a[e, own], c[k, e, own], least)
                edges[e, _RUN], edges[e, _RISE], s = run, rise, sizes[e, own:]
                for i in range(together):
                    across[i], up[i] = across[i] + s[i] * run, up[i] + s[i] * rise
            _sort(edges, order)
            U, R = u[own:], r[k, own:]
            for place in range(count):
                e = order[place]
                run, rise, ease, s = (
                    edges[e, _RUN],
                    edges[e, _RISE],
                    edges[e, _EASE],
                    sizes[e, own:],
                )
                for i in range(together):
                    x, y = across[i] - s[i] * run, up[i] - s[i] * rise
                    one = _peak(U[i] + x, R[i] + y, run, rise, ease, s[i])
                    other = _peak(U[i] - x, R[i] - y, run, rise, ease, s[i])
                    sign = np.copysign(1.0, one - other)
                    peak, climb = (
                        max(one, other),
                        (U[i] + sign * x) * rise + (R[i] + sign * y) * run,
                    )
                    across[i], up[i] = x - s[i] * run, y - s[i] * rise
                    step = abs(climb) * ease / s[i]
                    step = np.copysign(step if step < 1 else 1.0, climb)
                    if peak > best[i]:
                        best[i], top[i], along[i] = peak, sign * (place + 1), step
            for place in range(count):
                e = order[place]
                turn, found = -1.0 if a[e, own] < 0 else 1.0, eps[k, e, own:]
                for i in range(together):
                    ahead, step = place + 1 - abs(top[i]), along[i]
                    found[i] = turn * (step if ahead == 0 else np.copysign(1.0, ahead * top[i]))
