"""Turns floating-point dependencies into short fractions on few columns, in the user's units."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from fractions import Fraction
from itertools import islice

import numpy as np

from hullfit.arithmetic.intervals.approximate import triangular_factor
from hullfit.arithmetic.rounding.numbers import Array, Floats, exact, floats
from hullfit.methods.allowance import Allowance
from hullfit.methods.fast.preconditioner import Preconditioner
from hullfit.methods.rank.design import Design
from hullfit.methods.rank.members import column_units
from hullfit.methods.rank.search import TOUCHING, margin, widest

_NOISE = 64
_RESOLUTIONS, _ROUNDED_GUESSES = 30, 3


def midpoint_guesses(frame: Preconditioner) -> list[Array]:
    """The first column that is a combination of earlier ones, as far as rounding shows.

    A tidy guess comes first, if one fits. In each, that column is the last one used.
    """
    Z, units = frame.matrix[:-1, :-1], column_units(frame)
    noise = _NOISE * frame.numbers.unit * abs(frame.triangle).max() * len(Z) ** 0.5
    growth = abs(Z).max(axis=0)
    last = int(np.argmax((growth * noise >= 1) | (growth == growth.max())))
    scaled = Z[:, last] / Z[last, last]
    scaled[last + 1 :] = 0
    blur = abs(Z[:, :last]).sum(axis=1) * noise * abs(scaled).max()
    if not np.all(abs(scaled) + blur < np.inf):
        return []
    v, blur = (exact(values) / units * units[last] for values in (scaled, blur))
    blur[last] = 0
    tidy = np.frompyfunc(_simplest, 2, 1)(v, blur)
    is_close = abs(_in_frame(tidy, frame)).max() <= noise * len(Z)
    return [tidy, v] if is_close else [v]


def box_guesses(
    frame: Preconditioner,
    sketch: Design,
    t: Floats,
    suspects: Collection[int],
    allowance: Allowance,
) -> Iterator[Array]:
    """Guesses near a singular direction t, the simplest first."""
    Z, units, numbers = frame.matrix[:-1, :-1], column_units(frame), frame.numbers
    used, sparse = _fewest_columns(frame, sketch, t, allowance)
    scaled = np.where(np.isin(np.arange(len(Z)), used), Z @ numbers.array(sparse), 0)
    if scaled.any():
        roundings = _roundings(floats(frame.triangle), floats(scaled), units, suspects)
        promising = (v for v in roundings if margin(sketch, _in_frame(v, frame)) >= -TOUCHING)
        yield from islice(promising, _ROUNDED_GUESSES)
        yield exact(scaled) / units
    yield exact(Z @ numbers.array(t)) / units


def subject(v: Array, suspects: Collection[int]) -> int:
    """The column to solve a dependency for: the last suspect in it, or else its last."""
    return int(max(np.flatnonzero(v), key=lambda column: (column in suspects, column)))


def _simplest(value: Fraction, blur: Fraction) -> Fraction:
    if abs(value) <= blur:
        return Fraction(0)
    simple = (value.limit_denominator(10**digits) for digits in range(7))
    return next((each for each in simple if abs(each - value) <= blur), value)


def _in_frame(v: Array, frame: Preconditioner) -> Floats:
    """The t of a dependency whose largest scaled entry is 1."""
    scaled = v * column_units(frame)
    return floats(frame.triangle @ frame.numbers.nearest(scaled / abs(scaled).max()))


def _fewest_columns(
    frame: Preconditioner, sketch: Design, t: Floats, allowance: Allowance
) -> tuple[list[int], Floats]:
    """Drops groups of columns, the smallest terms first, while the rest can still be dependent."""
    triangle = floats(frame.triangle)
    terms = abs(floats(frame.matrix[:-1, :-1] @ t)) * np.linalg.norm(triangle, axis=0)
    used = np.argsort(terms).tolist()
    groups = [used]
    while groups and allowance.spend(len(t) * sketch.cost / 1000):
        group = groups.pop()
        rest = [column for column in used if column not in group]
        basis = np.linalg.qr(triangle[:, rest])[0]
        found = widest(sketch.times(basis), t @ basis, allowance) if rest else None
        if found is not None:
            used, t = rest, basis @ found
        elif len(group) > 1:
            groups += [group[len(group) // 2 :], group[: len(group) // 2]]
    return used, t


def _roundings(
    triangle: Floats, scaled: Floats, units: Array, suspects: Collection[int]
) -> Iterator[Array]:
    """Integers, then ever finer decimals, with one 1. Later roundings make up for earlier ones."""
    pivot = subject(scaled, suspects)
    order = [*(int(column) for column in np.flatnonzero(scaled) if column != pivot), pivot]
    R, target = triangular_factor(triangle[:, order], None), scaled[order] / scaled[pivot]
    shifts = R / np.diagonal(R)[:, None]
    coarsest = np.log10(np.linalg.norm(R[:, -1]) / abs(np.diagonal(R)))
    if not np.isfinite(shifts.sum() + target.sum() + coarsest.sum()):
        return
    ratios = units[order] / units[pivot]
    coarsest -= [math.log10(each.numerator) - math.log10(each.denominator) for each in ratios]
    decimals = np.floor(coarsest - np.arange(_RESOLUTIONS)[:, None] / 2)
    for places in [np.zeros(len(order)), *decimals]:
        v, errors = exact(np.eye(len(scaled))[pivot]), np.zeros(len(order))
        for k in reversed(range(len(order) - 1)):
            step = Fraction(10) ** int(places[k])
            wanted = Fraction(target[k] - shifts[k] @ errors) / ratios[k]
            v[order[k]] = round(wanted / step) * step
            errors[k] = float(v[order[k]] * ratios[k]) - target[k]
        yield v
