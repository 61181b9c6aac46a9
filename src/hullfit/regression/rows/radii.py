"""The radii of a long block: one for each column while that serves, and else one for each entry."""

from __future__ import annotations

import numpy as np

from hullfit.arithmetic.balls.measured import AffineRadius, affine_radius, rising_image
from hullfit.arithmetic.rounding.directed import directed
from hullfit.arithmetic.rounding.numbers import Array, Floats
from hullfit.regression.data.observations import Observations
from hullfit.regression.rows.layout import Layout

_NEGLIGIBLE = 2.0**-24
"""The share of a radius that may be given up, so that all the rows can have the same."""


def enclose_measured(
    layout: Layout, data: Observations, center: Floats
) -> tuple[Floats, dict[int, Floats]]:
    """Fills the plain and the rising columns of `center`, which is 0, if `affine` has their radii.

    Returns radii, which are 0 in the other columns, and the slips of each filled column. That of
    a plain one is the `step_error` of its worst row.
    """
    radii, slips = np.zeros((len(center), 1)), {}
    for j, name in (layout.plain | {j: name for j, (name, _) in layout.rising.items()}).items():
        measurement = data.measurements[name]
        if layout.uses[name] or layout.loose[name] or not (stated := measurement.affine()):
            continue
        rules = np.array([affine_radius(amount, stated.share) for amount in stated.amounts])
        rule = AffineRadius(*rules.max(axis=0))
        if stated.which is not None and len(rules) > 1:
            rule = rule._replace(fixed=rules[:, 0].take(stated.which))
        values = measurement.columns[0].unkept().nearest
        if j in layout.rising:
            if found := rising_image(getattr(directed(None), layout.rising[j][1]), values, rule):
                center[j], radii = found[0].mid, with_column(radii, j, found[0].radius())
                slips[j] = fewest_slips(found[1], radii[j])
            continue
        center[j], peak = values, np.maximum(values.max(), -values.min())
        slips[j] = rule.slip(peak)
        if len(rules) > 1 or stated.share or not rule.factor * peak <= rule.fixed * _NEGLIGIBLE:
            radii = with_column(radii, j, rule.radius(abs(values)))
        else:
            radii[j] = rule.radius(peak)
    return radii, slips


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


def fewest_slips(slips: Array, radii: Array) -> Array:
    """Just the largest, if it is nothing beside the radii."""
    is_one_enough = slips.size > 1 and slips.max() <= radii.mean() * _NEGLIGIBLE
    return slips.max(keepdims=True) if is_one_enough else slips
