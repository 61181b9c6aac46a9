"""The radii of a long block: one for each column while that serves, and else one for each entry."""

from __future__ import annotations

import numpy as np

from hullfit.arithmetic.balls.measured import AffineRadius, affine_radius
from hullfit.arithmetic.rounding.numbers import FLOAT64, Array, Floats
from hullfit.regression.data.observations import Observations
from hullfit.regression.rows.layout import Layout

_NEGLIGIBLE = 2.0**-24
"""The share of a radius that may be given up, so that all the rows can have the same."""


def enclose_measured(
    layout: Layout, data: Observations, center: Floats
) -> tuple[Floats, dict[int, float]]:
    """Fills those plain columns of `center`, which is 0, whose radii are a + b·|value|.

    Returns radii, which are 0 in the other columns, and the slip of each filled column: the
    `step_error` of its worst row. There is one radius for each column where that is as good.
    """
    rules, own = np.zeros((len(center), len(AffineRadius._fields))), {}
    filled, are_constant = [], True
    for j, name in layout.plain.items():
        measurement = data.measurements[name]
        if layout.uses[name] or layout.loose[name] or not (stated := measurement.affine()):
            continue
        each = np.array([affine_radius(amount, stated.share) for amount in stated.amounts])
        center[j], rules[j] = measurement.columns[0].unkept().nearest, each.max(axis=0)
        filled.append(j)
        are_constant &= len(each) == 1 and not stated.share
        if len(each) > 1:
            own[j] = each[:, 0].take(stated.which)
    fixed, factor, slip_fixed, slip_factor = rules.T[..., None]
    peaks = np.maximum(center.max(axis=1), -center.min(axis=1))[:, None]
    slips = FLOAT64.up(slip_fixed + slip_factor * peaks, 2)
    is_one_enough = are_constant and np.all(factor * peaks <= fixed * _NEGLIGIBLE)
    sizes = abs(peaks if is_one_enough else center)
    sizes *= factor
    for j, amounts in own.items():
        sizes[j] += amounts
        fixed[j] = 0
    sizes += fixed
    return sizes, {j: slips[j, 0] for j in filled}


def by_row(radii: Array, rows: int) -> Array:
    """With a radius for each entry. They are the same array if it has those already."""
    return radii if radii.shape[1] == rows else radii.repeat(rows, axis=1)


def with_column(radii: Array, column: int, own: Array) -> Array:
    """Writes one column's radii, to a larger array if they differ from row to row."""
    if own.size > radii.shape[1]:
        if (own == own[0]).all():
            own = own[0]
        else:
            radii = by_row(radii, own.size)
    radii[column] = own
    return radii


def with_slip(slips: Array, column: int, own: Array, radii: Array) -> Array:
    """Like `with_column`, but all rows get the largest slip if it is nothing beside the radii."""
    if own.size > slips.shape[1] and own.max() <= radii.mean() * _NEGLIGIBLE:
        own = own.max()
    return with_column(slips, column, own)
