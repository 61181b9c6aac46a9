"""The radii of long blocks, against the inequalities of computed-columns.md in fractions."""

from fractions import Fraction

import numpy as np
import pytest

from hullfit.arithmetic.balls.measured import AffineRadius, affine_radius, rising_image
from tests.proofs.harness import LEAST_FLOAT, UNIT, assert_reaches, growth, outward

NORMAL = LEAST_FLOAT * 2**52


@pytest.mark.parametrize("a", [0, Fraction(1, 20), 3])
@pytest.mark.parametrize("b", [0, Fraction(1, 100), 3])
def test_the_radius_and_the_slip_cover_each_term(a, b):
    rule = AffineRadius(*map(Fraction, affine_radius(Fraction(a), Fraction(b))))
    for s in (0, 1, 10**400):
        d, stated = (1 + b) * (UNIT * s + NORMAL), a + b * s
        near = rule.factor * s + rule.fixed
        assert (near - NORMAL) * (1 - UNIT) ** 2 >= stated + d
        most = (near + NORMAL) * (1 + UNIT) ** 2
        needed = most - stated + d + growth(2) * (s + most) + NORMAL
        assert rule.slip_factor * s + rule.slip_fixed >= needed


def test_a_slip_is_rounded_up():
    rule = AffineRadius(0.0, 0.0, 0.3, 0.1)
    for size in np.arange(1.0, 40):
        assert Fraction(rule.slip(size)) >= Fraction(0.1) * Fraction(size) + Fraction(0.3)


def test_an_image_allows_for_twice_the_slip_at_both_ends():
    def run():
        rule = AffineRadius(2.0, 0.0, 0.25, 0.0)
        image, slips = rising_image(lambda x, _: 3 * x, np.array([10.0]), rule)
        return [*outward(image), slips]

    assert_reaches(run, [-22.5, 37.5, 6], rising_image)
