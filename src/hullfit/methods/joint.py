"""A proved polygon around the joint range of two coefficients. The proof is in docs/reports.md."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.intervals.exact_box import fractions
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, vstack
from hullfit.arithmetic.rounding.numbers import Floats, floats
from hullfit.errors import InputError
from hullfit.methods.bounds import Bounds, attained_of, search_of
from hullfit.methods.exact_fit.witnesses import AtExactFits
from hullfit.methods.fast.forms import Forms
from hullfit.methods.fit import Fit, chosen_forms
from hullfit.methods.inner.search import InnerSearch
from hullfit.methods.inner.witness import solve_at_witnesses
from hullfit.methods.random.fit import has_random_design, together

PlanePoint: TypeAlias = tuple[Fraction, Fraction]

_DIRECTIONS = 24


class JointRange(NamedTuple):
    """`outer` has the vertices, anticlockwise. Each row of `attained` holds a pair that occurs.

    With random errors the whole polygon holds with the probability, and nothing is attained.
    """

    outer: list[PlanePoint]
    attained: IntervalMatrix | None


@quiet
def joint_range(fit: Fit, first: int, second: int) -> JointRange:
    # The directions come from the recorded X. If that is random, only the worst case holds in them.
    are_random = has_random_design(fit)
    units = chosen_forms(fit)[[first, second]]
    fit = together(fit, 2 if are_random else 2 + _DIRECTIONS)
    sides = fit.enclose(units)
    box = fit.coef.interval[[first, second]] if fit.probability == 1 else sides.interval
    if not np.isfinite([box.lo, box.hi]).all():
        raise InputError("A range is unbounded, so no polygon holds it. Rescale the variables.")
    [forms] = _forms(sides)
    directions = _directions(forms)
    bounds = fit.enclose(directions @ units)

    (left, bottom), (right, top) = map(fractions, ends(box))
    polygon = [(left, bottom), (right, bottom), (right, top), (left, top)]
    if (cuts := bounds.worst_case if are_random else bounds) is None:
        return JointRange(polygon, None)
    for (u, v), lo, hi in zip(fractions(directions), cuts.lo, cuts.hi, strict=True):
        if np.isfinite(hi):
            polygon = _clipped(polygon, u, v, Fraction(hi))
        if np.isfinite(lo):
            polygon = _clipped(polygon, -u, -v, -Fraction(lo))
    if fit.probability < 1:
        return JointRange(polygon, None)
    if isinstance(found := attained_of(bounds), AtExactFits):
        return JointRange(polygon, found.coefficients()[:, [first, second]])
    return JointRange(polygon, _attained(forms, [search_of(bounds), search_of(sides)]))


@quiet
def coefficient_correlations(fit: Fit) -> Floats:
    """The correlation matrix of the ordinary estimates, in floating point."""
    gradients = np.vstack([floats(forms.gradients) for forms in _forms(fit.coef)])
    gradients /= np.linalg.norm(gradients, axis=1, keepdims=True)
    return np.asarray(gradients @ gradients.T)


def _forms(bounds: Bounds) -> list[Forms]:
    found = attained_of(bounds)
    blocks = found.blocks if isinstance(found, AtExactFits) else search_of(bounds).blocks
    return [forms for _, forms in blocks]


def _directions(forms: Forms) -> Floats:
    """Evenly spread once the pair is whitened, so that a needle is cut as closely as a disc."""
    R = np.linalg.qr(floats(forms.gradients).T, mode="r")
    angles = (np.arange(_DIRECTIONS) + 0.5) * np.pi / _DIRECTIONS
    scaled = np.column_stack([np.cos(angles), np.sin(angles)]) @ np.linalg.pinv(R).T
    return np.asarray(np.ldexp(scaled, forms.exponents.min() - forms.exponents))


def _clipped(
    polygon: Sequence[PlanePoint], u: Fraction, v: Fraction, limit: Fraction
) -> list[PlanePoint]:
    """The part of a convex polygon in which u·x + v·y ≤ limit, exactly."""
    kept = []
    for (x, y), (next_x, next_y) in zip(polygon, [*polygon[1:], *polygon[:1]], strict=True):
        room, next_room = limit - u * x - v * y, limit - u * next_x - v * next_y
        if room >= 0:
            kept.append((x, y))
        if room * next_room < 0:
            share = room / (room - next_room)
            kept.append((x + share * (next_x - x), y + share * (next_y - y)))
    return kept


def _attained(pair: Forms, searches: Sequence[InnerSearch]) -> IntervalMatrix:
    """Both coefficients at the data that attain each inner bound."""
    sides = (side for search in searches for block in search.sides for side in block.values())
    witnesses = [witness for side in sides for witness in side.witnesses]
    problem, points = searches[0].problem, []
    for solved in solve_at_witnesses(problem, witnesses):
        values = Ball.join([solved.value(pair.center[k])[None] for k in range(2)])
        points.append(pair.unscaled(values.lower(), values.upper(), problem.numbers.prec)[None])
    return vstack(points)
