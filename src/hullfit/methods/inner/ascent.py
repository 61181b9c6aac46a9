"""The search for data that make a form large. It only chooses; `witness` proves what it finds."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.balls.polygons import highest_points
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.methods.fast.region import Point, Region, beta_of
from hullfit.methods.fast.ties import Ties

_MOST_STEPS = 40
_SHORTEST_STEP = 1e-3
_NEGLIGIBLE_GAIN = 1e-7


class Solution(NamedTuple):
    """The least-squares fit at ε: its rows z, its solution t, and w with (XᵀX)w = c."""

    value: float
    eps: Floats
    z: Floats
    t: Floats
    w: Floats


def solve_at(sketch: Region, eps: Floats) -> Solution:
    """The form's own errors are at their best, unless tied. The value is −∞ if the solve fails."""
    z = sketch.rows_at(eps)
    gram = sketch.settled + z @ z.T
    try:
        inverse = np.linalg.inv(gram[:-1, :-1])
    except np.linalg.LinAlgError:
        inverse = np.zeros((len(z) - 1,) * 2)
        gram[:] = np.nan
    t = inverse @ gram[:-1, -1]
    beta, form = beta_of(t), sketch.form[0]
    if len(errors := sketch.form[1:]):
        signs = np.sign(errors @ beta)
        if (ties := sketch.ties) is not None:
            signs = ties.at_form(ties.of_unknowns(eps), signs)
        form = form + signs @ errors
    value, w = float(form @ beta), inverse @ -form[:-1]
    return Solution(value if math.isfinite(value) else -np.inf, eps, z, t, w)


def best_response(sketch: Region, t: Floats, w: Floats, eps: Floats | None = None) -> Floats:
    """The ε at which each row adds most to the form, were t and w to stay as they are.

    Tied entries go to the vertex that their slopes at `eps` favour. The others answer to `eps`.
    """
    center, sizes, ties = sketch.center, sketch.sizes, sketch.ties
    if ties is not None:
        eps = np.zeros(sizes.shape) if eps is None else eps
        point = sketch.point(sketch.rows_at(eps), t, w)
        vertex = ties.errors.vertex(ties.keys, tied_slopes(sketch, ties, point))
        center, sizes = sketch.rows_at(eps * ~ties.is_free), sizes * ties.is_free
    point = sketch.point(center, t, w)
    [highest] = highest_points(
        point.u, point.r[None], point.a, point.c[None], sizes, sketch.repays()
    )
    return highest if ties is None else np.asarray(ties.at_entries(vertex, highest))


def tied_slopes(sketch: Region, ties: Ties, point: Point) -> Floats:
    """The derivative of the form by each unknown."""
    return np.asarray(ties.total(point.slopes * sketch.sizes, sketch.form[1:] @ point.beta))


def ascend(
    sketch: Region, start: Solution, checkpoint: Callable[[], None] = lambda: None
) -> tuple[Solution, int]:
    """Repeats Gay's vertex step, with interior points and a line search. Also counts the solves."""
    best, solves = start, 0
    total_gain = 0.0
    # Half a step would leave too many of the counted unknowns other than 0.
    is_whole = sketch.ties is not None and sketch.ties.is_counted
    while sketch.sizes.size and solves < _MOST_STEPS:
        checkpoint()
        goal = best_response(sketch, best.t, best.w, best.eps)
        move = np.where(sketch.sizes > 0, goal - best.eps, 0)
        if not move.any():
            break
        trial, step = solve_at(sketch, best.eps + move), 1.0
        solves += 1
        slope = float(np.vdot(sketch.point(best.z, best.t, best.w).slopes * sketch.sizes, move))
        while slope > 0 and step > _SHORTEST_STEP:
            # The top of the parabola with this slope through the trial.
            shortfall = slope * step - (trial.value - best.value)
            if shortfall <= 0.6 * slope * step:  # Both may have underflowed to 0.
                break
            step *= max(0.5 * slope * step / shortfall, 0.1)
            shorter = solve_at(sketch, best.eps + np.where(is_whole, 1, step) * move)
            solves += 1
            if trial.value > max(best.value, shorter.value):
                break
            trial = shorter
        gain = trial.value - best.value
        if not gain > 0:
            break
        best, total_gain = trial, total_gain + gain
        if gain < _NEGLIGIBLE_GAIN * total_gain:
            break
    return best, solves
