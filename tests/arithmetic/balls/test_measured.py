import sys
from fractions import Fraction as F

import numpy as np
import pytest

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.measured import (
    AffineRadius,
    affine_radius,
    ball_around,
    between_neighbours,
    rising_image,
    step_error,
)
from hullfit.arithmetic.rounding.numbers import exact

SIZES = [F("0.1"), F("0.3"), 1 - F(1, 2**54), 1 + F(1, 2**53), F("1e-310"), F("1e-400"), F(2), F(0)]
VALUES = np.array([*SIZES, *(-size for size in SIZES)], dtype=object)
NEAREST = VALUES.astype(float)


def test_the_neighbours_hold_the_value_and_keep_its_sign():
    is_float = exact(NEAREST) == VALUES
    found = between_neighbours(NEAREST, is_float)
    assert ((exact(found.lo) <= VALUES) & (exact(found.hi) >= VALUES)).all()
    assert ((found.lo == found.hi) == is_float).all()
    assert (found.lo >= np.nextafter(NEAREST, -np.inf)).all()
    assert (found.hi <= np.nextafter(NEAREST, np.inf)).all()
    assert (np.sign(found.lo) * np.sign(found.hi) >= 0).all()


def test_beyond_the_largest_float_lies_infinity():
    assert between_neighbours(np.array([sys.float_info.max]), np.array([False])).hi[0] == np.inf


def test_the_ball_holds_the_value():
    assert (abs(VALUES - exact(NEAREST)) <= exact(ball_around(NEAREST).rad)).all()


def test_the_step_error_covers_rounding_in_a_box_with_no_room():
    center, radius = np.random.default_rng(0).uniform(0, 1, (2, 200))
    error = step_error(Ball(center, radius), Ball(radius))
    missed = exact(center + radius * 0.75) - exact(center) - exact(radius) * F(3, 4)
    assert missed.any()
    assert (abs(missed) <= exact(error)).all()


def test_the_step_error_covers_a_stated_interval_at_one_end_of_the_box():
    # 0.75 ± 0.25 lies in 0 ± 1. At ε = −1 the true value is 0.5, and the computed one −1.
    assert 1.5 <= step_error(Ball([0.0], [1.0]), Ball([0.25]))[0] < 1.5 + 1e-14


@pytest.mark.parametrize("a", ["0", "1e-400", "1e-17", "0.05", "3"])
@pytest.mark.parametrize("b", ["0", "1e-18", "0.001", "7"])
def test_an_affine_radius_covers_the_worst_of_every_rounding(a, b):
    a, b, u, tiny = F(a), F(b), F(1, 2**53), F(1, 2**1022)
    fixed, factor, slip_fixed, slip_factor = map(F, affine_radius(a, b))
    for size in (F(0), F(1), F(10**30)):
        off = size * u + tiny
        least = (factor * size * (1 - u) - tiny + fixed) * (1 - u)
        most = (factor * size * (1 + u) + tiny + fixed) * (1 + u)
        assert least >= off + a + b * (size + off)
        stepping = (size + most) * 3 * u + tiny
        miss = off + most - (a + b * (size - off)) + stepping
        assert miss <= slip_fixed + slip_factor * size
        assert slip_fixed + slip_factor * size <= 16 * u * (size + most) + F("1e-305")


def test_a_computed_slip_is_rounded_up():
    sizes, rule = np.random.default_rng(1).uniform(0, 1, 100), AffineRadius(0, 0, 0.1, 0.3)
    assert (exact(rule.slip(sizes)) >= exact(sizes) * F(0.3) + F(0.1)).all()


@pytest.mark.parametrize("slip", [0.01, 1e-15])
def test_a_rising_image_holds_ends_that_are_two_slips_off(slip):
    values = np.random.default_rng(2).uniform(1, 2, 200)
    rule = AffineRadius(0.3, 0.0, slip, 0.0)
    image, slips = rising_image(lambda x, toward: x, values, rule)
    off, ends = 2 * rule.slip(values), (values - 0.3, values + 0.3)
    mid, radius = exact(image.mid), exact(image.rad)
    assert (mid - radius <= exact(ends[0] - off)).all()
    assert (mid + radius >= exact(ends[1] + off)).all()
    assert (exact(slips) >= 2 * radius - exact(ends[1] - off) + exact(ends[0] + off)).all()
    assert rising_image(lambda x, toward: x, np.array([1, 0.3 + slip]), rule) is None


def test_the_slips_of_a_rising_image_cover_the_rounding_of_their_own_differences():
    # The ends lie in different binades, so the distance between them is no float.
    values, rule = np.random.default_rng(3).uniform(1, 2, 200), AffineRadius(0.0, 0.9, 0.0, 0.0)
    image, slips = rising_image(lambda x, toward: x, values, rule)
    bottom, top = values - rule.radius(values), values + rule.radius(values)
    assert (exact(top - bottom) > exact(top) - exact(bottom)).any()
    assert (exact(slips) >= 2 * exact(image.rad) - (exact(top) - exact(bottom))).all()
