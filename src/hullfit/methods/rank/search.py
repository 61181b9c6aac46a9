"""A floating-point search for t with XZt = 0 somewhere in the box. It proves nothing."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.rank.design import Design

TOUCHING = 1e-9
"""A margin above minus this may be an exact zero, so it is worth an exact check."""

_STARTS, _DESCENT_STEPS = 24, 60
_PROGRAMS, _SIGN_ROUNDS = 5, 4
_ROWS_AN_UNKNOWN = 8


def descend(sketch: Design, allowance: Allowance) -> list[tuple[float, Floats]]:
    """Local minima over unit t of the least ‖XZt‖, lowest first, each with its t."""
    p, axes = sketch.unknowns, sketch.weak_axes()
    mixed = np.random.default_rng(0).normal(size=(_STARTS, p)) * 0.7 ** np.arange(p)
    t = np.vstack([axes.T[:_STARTS], mixed @ axes.T])
    t = t[
        : max(1, int((allowance.most - allowance.spent) / 3 / (_DESCENT_STEPS * sketch.cost / 400)))
    ]
    t /= np.linalg.norm(t, axis=1, keepdims=True)
    residuals, strides = sketch.residuals(t), np.full((len(t), 1), 0.5)
    for _ in range(_DESCENT_STEPS):
        if not allowance.spend(100 + len(t) * sketch.cost / 400):
            break
        trial = t - strides * (slope := sketch.slope(t, residuals))
        trial += strides * t * np.vecdot(slope, t)[:, None]
        trial /= np.linalg.norm(trial, axis=1, keepdims=True)
        new = sketch.residuals(trial)
        gains = (np.vecdot(new, new) < np.vecdot(residuals, residuals))[:, None]
        t, residuals = np.where(gains, trial, t), np.where(gains, new, residuals)
        strides *= np.where(gains, 1.6, 0.3)
    values = np.linalg.norm(residuals, axis=1)
    return [(float(values[k]), t[k]) for k in np.argsort(values, kind="stable")]


def singular_directions(
    sketch: Design, starts: list[Floats], allowance: Allowance
) -> Iterator[Floats]:
    """Each t that linear programs reach from the first starts that differ in their signs."""
    seen: set[bytes] = set()
    for start in starts:
        signs = sketch.directions.dot(start) > 0
        if signs.tobytes() in seen or len(seen) >= 2 * _PROGRAMS:
            continue
        seen |= {signs.tobytes(), (~signs).tobytes()}
        if (t := widest(sketch, start, allowance)) is not None:
            yield t


def margin(sketch: Design, t: Floats) -> float:
    """The least share of a row's spread that is left after reaching zero. Exact rows are spared."""
    spread = sketch.spread(t)
    is_free = spread > TOUCHING * spread.max()
    if not is_free.any():
        return -np.inf
    return float(1 - (abs(t @ sketch.center)[is_free] / spread[is_free]).max())


def widest(sketch: Design, t: Floats, allowance: Allowance) -> Floats | None:
    """A t of large margin, by linear programs from this one. None if the margin stays negative."""
    best = -np.inf
    for _ in range(_SIGN_ROUNDS):
        if (found := _program(sketch, t, allowance)) is None:
            return t if margin(sketch, t) >= -TOUCHING else None
        t = found / np.linalg.norm(found)
        before, best = best, margin(sketch, t)
        if best >= -TOUCHING:
            return t
        if not best > before + 0.01:
            break
    return None


def _program(sketch: Design, t: Floats, allowance: Allowance) -> Floats | None:
    """Maximises m with |x°ᵢ·t| + m·wᵢ ≤ gᵢ·t, adding rows as they are violated.

    gᵢ·t is the spread with the signs of the given t, and wᵢ is its value there.
    """
    from scipy.optimize import linprog

    signs = np.where(sketch.directions.dot(t) < 0, -1.0, 1.0)
    g = sketch.directions.combine(signs * sketch.sizes).T
    w = g @ t
    if not 0 < w.max() < np.inf:
        return None
    rows = np.block([[sketch.center.T - g, w[:, None]], [-sketch.center.T - g, w[:, None]]])
    rows /= np.tile(np.maximum(w, 1e-3 * w.max()), 2)[:, None]
    normal = np.append(g.sum(axis=0) / w.sum(), 0)[None]
    cost, bounds = np.append(np.zeros(len(t)), -1), [(-1e3, 1e3)] * len(t) + [(None, 1)]
    point, is_used = np.append(t, 1), np.zeros(len(rows), bool)
    while True:
        excess = np.where(is_used, -np.inf, rows @ point)
        if is_used.any() and excess.max() <= TOUCHING:
            return np.asarray(point[:-1])
        is_used[np.argsort(-excess)[: _ROWS_AN_UNKNOWN * len(point)]] = True
        used = rows[is_used]
        if not allowance.spend(2500 + used.size * (1 + len(t) / 20) + rows.size / 100):
            return None
        result = linprog(cost, used, np.zeros(len(used)), normal, [1], bounds)
        if result.x is None:
            return None
        point = result.x
