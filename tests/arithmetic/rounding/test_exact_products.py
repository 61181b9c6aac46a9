from fractions import Fraction

import numpy as np
import pytest
from mpmath import libmp

from hullfit.arithmetic.rounding import exact_products
from hullfit.arithmetic.rounding.dyadic import rounded
from hullfit.arithmetic.rounding.exact_products import product
from hullfit.arithmetic.rounding.numbers import exact, numbers_of

NUMBERS = numbers_of(80)


@pytest.fixture(autouse=True, params=["corners", "terms", "limbs"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(exact_products, "_FEWEST_TERMS", 1)
    monkeypatch.setattr(exact_products, "_BITS_FOR_CORNERS", 2**24 * (request.param == "corners"))
    monkeypatch.setattr(exact_products, "_BITS_FOR_LIMBS", 1000 * (request.param == "limbs"))


@pytest.mark.parametrize(("toward", "mode"), [(-1, "f"), (1, "c"), (0, "n")])
def test_integers_round_as_mpmath_rounds_them(toward, mode):
    sizes = [0, 1, 12, 2**80 - 1, 2**80, 2**90 - 1, 2**90 + 1, 3**70, 3**71, 5**40 << 9]
    integers = np.array([*sizes, *(-size for size in sizes)], object)
    found = rounded((integers, np.full(len(integers), -7)), NUMBERS.context, toward)
    for number, integer in zip(found, integers, strict=True):
        expected = libmp.from_man_exp(integer, -7, 80, mode)
        assert number._mpf_ == expected
        assert type(number._mpf_[1]) is type(expected[1])


@pytest.mark.parametrize(
    "shapes", [[(3,), (3,)], [(2, 3), (3,)], [(3,), (3, 2)], [(2, 1, 3), (3,)]]
)
def test_shapes_follow_numpy(shapes):
    a, b = (np.arange(np.prod(shape), dtype=float).reshape(shape) for shape in shapes)
    result = product(NUMBERS.array(a), b)
    assert np.shape(result) == (a @ b).shape
    assert np.all(result == a @ b)


def test_each_entry_is_the_exact_sum_rounded_once():
    random = np.random.default_rng(0)
    A, B = (random.normal(size=s) * 10.0 ** random.integers(-40, 40, s) for s in [(4, 6), (6, 3)])
    A[1], A[2, :3] = 0, 0
    left = NUMBERS.array(A) / 3
    for right in (B, NUMBERS.array(B) / 7):
        assert np.all(product(left, right) == NUMBERS.nearest(exact(left) @ exact(right)))


@pytest.mark.parametrize("special", [np.inf, -np.inf, np.nan])
@np.errstate(all="ignore")
def test_an_entry_that_is_no_number_is_not_taken_for_zero(special):
    result = product(NUMBERS.array([[special, 1], [2, 3]]), NUMBERS.array(np.ones((2, 2))))
    np.testing.assert_equal(result.astype(float), [[special] * 2, [5, 5]])


@pytest.mark.parametrize("gap", [10**12, 2**62, 10**30])
def test_vastly_different_entries_make_no_vast_integers(gap):
    left = NUMBERS.scale(NUMBERS.array(np.ones((2, 2))), np.array([[-gap, 0], [0, 0]]))
    assert exact(product(left, NUMBERS.array(np.ones((2, 2))))[0, 0]) == Fraction(1)


@pytest.mark.parametrize(
    "terms", [[1, 2.0**-80, 2.0**-90, -(2.0**-90), -(2.0**-500)], [1, *[-0.99 * 2.0**-500] * 14]]
)
def test_far_terms_leave_the_sum_on_its_side_of_a_tie(terms):
    assert product(NUMBERS.array(terms), np.array([1, 1, *[0.99] * (len(terms) - 2)])) == 1
