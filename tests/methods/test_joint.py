from fractions import Fraction as F
from itertools import product

import numpy as np
import pytest

import hullfit as hf
from hullfit.methods.joint import _clipped, joint_range
from tests import rational


def edges(polygon):
    return zip(polygon, [*polygon[1:], polygon[0]], strict=True)


def holds(polygon, x, y):
    return all((c - a) * (y - b) >= (d - b) * (x - a) for (a, b), (c, d) in edges(polygon))


def area(polygon):
    return sum(a * d - b * c for (a, b), (c, d) in edges(polygon)) / 2


@pytest.mark.parametrize(
    ("method", "prec", "shift", "unit"),
    [
        ("sharp", None, 0, 1),
        ("sharp", None, 1000, 2**80),
        ("fast", 100, 0, 1),
        ("gay", None, 0, 1),
    ],
)
def test_the_polygon_holds_the_exact_fit_at_every_vertex(method, prec, shift, unit):
    x, y = np.array([1, 2, 5, 9]) + shift, np.array([2, 1, 4, 7])
    centre = np.array([[F(1), F(int(value) * unit)] for value in x])
    X = hf.IntervalMatrix.from_midrad(centre, [0, F(unit, 8)], prec=prec)
    fit = hf.lstsq(X, hf.IntervalMatrix.from_midrad(y, 0.25), method, budget=200_000)
    joint, pairs = joint_range(fit, 0, 1), []
    for signs in product([-1, 1], repeat=8):
        moved = centre + np.outer(signs[:4], [0, F(unit, 8)])
        pairs.append(rational.lstsq(moved, y + np.array(signs[4:]) / 4))
    assert area(joint.outer) > 0
    assert all(holds(joint.outer, *pair) for pair in pairs)
    if method == "sharp":
        from scipy.spatial import ConvexHull

        flat = np.array([(b0 + b1 * shift * unit, b1 * unit) for b0, b1 in pairs], dtype=float)
        assert area(joint.outer) * unit < 1.05 * ConvexHull(flat).volume


def test_attained_pairs_are_the_exact_fits_of_the_witnesses():
    X = hf.IntervalMatrix.from_midrad([[1, 1, 0], [1, 2, 3], [1, 5, 1], [1, 9, 2]], [0, 0.125, 0])
    fit = hf.lstsq(X, hf.IntervalMatrix.from_midrad([2, 1, 4, 7], 0.25), "fast")
    attained = joint_range(fit, 2, 1).attained
    assert attained.width.max() < 1e-10
    for k, side in product([1, 2], ["lo", "hi"]):
        pair = rational.lstsq(*fit.coef.witness(k, side))[[2, 1]]
        assert ((attained.lo <= pair) & (pair <= attained.hi)).all(axis=1).any()


def test_exact_data_give_a_speck_that_holds_the_solution():
    X, y = [[1, 1], [1, 2], [1, 4]], [1, 2, 3]
    polygon = joint_range(hf.lstsq(X, y), 0, 1).outer
    assert 0 < area(polygon) < 1e-24
    assert holds(polygon, *rational.lstsq(X, y))


def test_a_polygon_is_clipped_exactly():
    triangle = [(F(1), F(1)), (F(7), F(2)), (F(2), F(5))]
    kept = [(1, 1), (F(13, 4), F(11, 8)), (F(4, 3), F(7, 3))]
    assert _clipped(triangle, F(1), F(2), F(6)) == kept
