"""Values that a table gives only as their nearest floats, and the models built on them."""

from fractions import Fraction

import numpy as np
import pytest

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.measured import ball_around, between_neighbours, step_error
from hullfit.arithmetic.rounding import nearest
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.regression.rows.taylor import Taylor, either
from tests import exact_ends
from tests.proofs.harness import assert_reaches, growth, holds, outward

DECIMALS = np.array([Fraction(text) for text in ("0.1", "0.3", "-0.1", "-0.3", "1e-320", "1e-400")])


def test_a_decimal_lies_near_its_float():
    nearest = DECIMALS.astype(float)
    assert holds(ball_around(nearest), DECIMALS)
    assert exact_ends.holds(between_neighbours(nearest, np.zeros(len(nearest), bool)), DECIMALS)


def test_a_step_from_a_lopsided_box_misses_by_twice_the_unused_radius():
    """1 ± 3 holds 3 ± 1, and its bottom is 4 below that interval's."""
    assert_reaches(lambda: [step_error(Ball(1.0, 3.0), Ball(1.5, 0.5))], [4], step_error)


@pytest.mark.parametrize(("mid", "radius"), [(1.0, 0.125), (0.125, 1.0)])
def test_a_step_covers_its_two_roundings(mid, radius):
    assert step_error(Ball(mid, radius), Ball(radius)) >= growth(2) * exact(mid + radius)


def test_a_model_covers_the_width_of_its_coefficients():
    model = Taylor(Ball(1.0), {(0,): Ball(2.0, 0.5), (0, 0): Ball(4.0, 1.0)})
    assert_reaches(lambda: [outward(model.range())], [6.5, 8.5])
    assert_reaches(lambda: [outward(model.with_exact_terms().constant)], [-1.5, 4.5])


def test_a_product_of_models_bounds_each_of_its_higher_terms():
    left, right = (Taylor(Ball(0.0), {(0,): Ball(a), (0, 0): Ball(b)}) for a, b in ((2, 3), (5, 7)))
    assert_reaches(lambda: [(left * right).constant.upper()], [2 * 7 + 3 * 5 + 3 * 7])


def test_choosing_between_balls_keeps_the_radius():
    chosen = either(np.array([True, False]), Ball([1.0, 1.0], 0.5), Ball([2.0, 2.0], 0.25))
    assert holds(chosen, np.array([1.5, 2.25]))


def test_each_power_of_ten_is_cut_to_exactly_64_bits():
    rows = zip(*(each.tolist() for each in nearest._powers.__wrapped__()), strict=True)
    for exponent, (high, low, shift) in zip(nearest._NORMAL_EXPONENTS, rows, strict=True):
        leading = high * 2**32 + low
        assert 2**63 <= leading <= Fraction(10) ** exponent / Fraction(2) ** shift < leading + 1
        assert leading < 2**64
