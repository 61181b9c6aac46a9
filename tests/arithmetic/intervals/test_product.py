"""Matrix products against the exact range of each entry."""

import math
from fractions import Fraction

import numpy as np
import pytest

from hullfit import IntervalMatrix
from tests.exact_ends import exact_ends, holds


def assert_holds_the_range(A, B):
    corners = np.array([a[:, :, None] * b for a in exact_ends(A) for b in exact_ends(B)])
    result = A @ B
    assert holds(result, [corners.min(axis=0).sum(axis=1), corners.max(axis=0).sum(axis=1)])
    return result


@pytest.mark.parametrize("prec", [None, 30, 100])
@pytest.mark.parametrize("scales", [(0, 0), (-540, -530), (-1065, 0), (511, 511), (1000, -1000)])
@pytest.mark.parametrize("errors", [(0, 0), (0, 1e-15), (1e-3, 0), (2, 1)])
def test_random_products(prec, scales, errors):
    rng = np.random.default_rng(5)
    A, B = (
        IntervalMatrix.from_midrad(
            np.ldexp(rng.normal(size=shape), scale),
            np.ldexp(error * rng.random(shape), scale),
            prec=prec,
        )
        for shape, scale, error in zip([(4, 5), (5, 3)], scales, errors, strict=True)
    )
    assert_holds_the_range(A, B)


def test_cancellation_needs_the_rounding_term():
    a = 1 + 2.0**-27
    assert_holds_the_range(IntervalMatrix([[a, -a]]), IntervalMatrix([[a + 2.0**-40], [a]]))
    assert_holds_the_range(IntervalMatrix([[0.1, 0.7, -0.8]]), IntervalMatrix([[0.3]] * 3))


def test_the_rounding_term_grows_with_the_length():
    # Each half ulp is lost in whichever of BLAS's partial sums it lands.
    terms = np.concatenate([np.ones(64), np.full(4000, 2.0**-53)])
    assert_holds_the_range(IntervalMatrix([terms]), IntervalMatrix(np.ones((len(terms), 1))))


@pytest.mark.parametrize("flip", [False, True])
def test_the_radius_is_itself_rounded_up(flip):
    terms = np.concatenate([np.ones(64), np.full(4000, 2.0**-53)])
    A, B = IntervalMatrix([-terms], [terms]), IntervalMatrix(np.ones((len(terms), 1)))
    assert_holds_the_range(*((B.T, A.T) if flip else (A, B)))


def test_each_product_may_underflow():
    a = np.full((1, 100), 0.49 * 2.0**-537)
    b = np.full((100, 1), 2.0**-537)
    assert_holds_the_range(IntervalMatrix(a), IntervalMatrix(b))
    assert_holds_the_range(IntervalMatrix(0, 2 * a), IntervalMatrix(b))


def test_overflow_touches_only_its_own_entries():
    A = IntervalMatrix([[1e308, 1e308, -1e308], [1, 2, 3]])
    result = assert_holds_the_range(A, IntervalMatrix([[2.0], [2.0], [2.0]]))
    assert result.hi[0, 0] == math.inf
    assert result.width[1, 0] < 1e-13


def test_mpmath_products_are_rounded_once():
    A = IntervalMatrix([[2**200, 1, -(2**200)]], prec=60)
    assert exact_ends(A @ np.ones(3))[0] == exact_ends(A @ np.ones(3))[1] == 1


def test_mpmath_ends_of_very_different_size():
    A = IntervalMatrix([[Fraction(1, 2**20000), 3], [1, -1], [2, 2]], prec=60)
    assert_holds_the_range(A, IntervalMatrix([[-1], [1]], [[2], [1]], prec=60))


@pytest.mark.parametrize("prec", [None, 60])
@pytest.mark.parametrize(
    ("left", "right"),
    [((3,), (3,)), ((2, 3), (3,)), ((3,), (3, 2)), ((2, 0), (0, 3)), ((0, 2), (2,))],
)
def test_shapes_follow_numpy(left, right, prec):
    a, b = np.ones(left), np.ones(right)
    for result in (IntervalMatrix(a, prec=prec) @ b, a @ IntervalMatrix(b, prec=prec)):
        assert result.shape == (a @ b).shape
        assert holds(result, a @ b)


def test_the_ends_are_rounded_outward():
    # Products just above 1 with radii of a few ulps leave the least slack.
    rng = np.random.default_rng(7)
    A = IntervalMatrix.from_midrad(rng.uniform(0.55, 0.65, (20, 1)), 2.0**-53)
    assert_holds_the_range(A, IntervalMatrix(rng.uniform(1.7, 1.9, (1, 20))))
