"""Ball arithmetic against fractions, in float64 and in so few bits that worst cases are common."""

import itertools
import operator
from fractions import Fraction

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.balls import ball as balls
from hullfit.arithmetic.balls.ball import Ball, gram_near, rounded_gram, smaller
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact, numbers_of
from tests.exact_ends import exact_ends
from tests.proofs.harness import LEAST_FLOAT, assert_reaches, ends_of, growth, holds, outward

COARSE = numbers_of(14)
WIDTHS = [None, 1e-4, 0.4, 30]


@pytest.fixture(params=[FLOAT64, numbers_of(10)], ids=["float64", "10 bits"])
def numbers(request):
    return request.param


def random_ball(numbers, width, seed=0, shape=60):
    random = np.random.default_rng(seed)
    mid = random.normal(size=shape) * 2.0 ** random.integers(-3, 4, shape)
    rad = width and numbers.nearest(exact(abs(mid) * random.uniform(0, width, shape)))
    return Ball(numbers.nearest(exact(mid)), rad, numbers)


def absorbed(count):
    """1, and then terms whose squares are each just too small to change a sum of 1."""
    return COARSE.array([1.0, *[2.0**-7] * count])


def test_gamma_covers_its_roundings():
    numbers = numbers_of(12)
    for roundings in range(1, 257):
        assert exact(numbers.gamma(roundings)) >= growth(roundings, exact(numbers.unit))


@pytest.mark.parametrize("roundings", [1, 2, 5, 50])
def test_up_has_two_roundings_to_spare(numbers, roundings):
    sizes = abs(random_ball(numbers, None).mid)
    needed = exact(sizes) * (1 + growth(roundings + 2, exact(numbers.unit)))
    assert np.all(exact(numbers.up(sizes, roundings)) >= needed)


def test_up_covers_products_that_underflowed():
    assert FLOAT64.up(1e-200 * 1e-200, 3) >= 3 * LEAST_FLOAT


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_arithmetic_holds_every_pair_of_ends(numbers, operation):
    for left, right in itertools.product(WIDTHS, WIDTHS[:3]):
        a, b = random_ball(numbers, left, 1, 30), random_ball(numbers, right, 2, 30)
        result = operation(a, b)
        for x, y in itertools.product(ends_of(a), ends_of(b)):
            assert holds(result, operation(x, y))


@pytest.mark.parametrize("width", WIDTHS[:3])
def test_a_reciprocal_holds_both_ends(numbers, width):
    ball = random_ball(numbers, width)
    assert all(holds(ball._reciprocal(), 1 / end) for end in ends_of(ball))


@pytest.mark.parametrize("shapes", [((3, 2), (2, 6)), ((6, 2), (2, 3))])
def test_a_matrix_product_holds_its_extremes(numbers, shapes):
    for widths in itertools.product([None, 0.4], repeat=2):
        a, b = (abs(random_ball(numbers, w, 1, s)) for w, s in zip(widths, shapes, strict=True))
        assert holds(a @ b, ends_of(a)[1] @ ends_of(b)[1])
        assert holds(a.sum(), ends_of(a)[1].sum(-1))


def test_a_product_with_subnormal_numbers_keeps_its_rounding():
    a, b = np.array([[3e-310]]), np.array([[1e300, 7e299, 9e299]])
    assert holds(Ball(a) @ b, exact(a) @ exact(b))


@pytest.mark.parametrize("width", WIDTHS)
def test_moving_entries_keeps_the_radius(numbers, width):
    ball = random_ball(numbers, width, shape=(3, 4))
    for end in ends_of(ball):
        assert holds(-ball, -end)
        assert holds(abs(ball), abs(end))
        assert holds(ball.T, end.T)
        assert holds(ball[1], end[1])
        assert holds(ball.scaled(3), end * 8)


def test_scaling_covers_underflow():
    assert holds(Ball([3.0]).scaled(-1075), Fraction(3, 2**1075))


@pytest.mark.parametrize("width", WIDTHS)
def test_bounds_are_on_their_side(numbers, width):
    ball = random_ball(numbers, width)
    lo, hi = ends_of(ball)
    assert np.all(exact(ball.lower()) <= lo)
    assert np.all(exact(ball.upper()) >= hi)
    assert np.all(exact(ball.ceiling().mid) >= hi)
    assert np.all(exact(ball.magnitude().mid) >= np.maximum(-lo, hi))
    assert np.all(exact(ball.root_above().mid) ** 2 >= hi)
    assert np.all(exact(ball.root_below().mid) ** 2 <= np.maximum(lo, 0))
    assert np.all(exact(smaller(ball, ball[::-1]).mid) >= np.minimum(hi, hi[::-1]))
    least, greatest = exact_ends(ball.intervals())
    assert np.all((least <= lo) & (hi <= greatest))


def test_between_covers_both_ends_closely(numbers):
    lo, hi = np.sort([random_ball(numbers, None, seed, 200).mid for seed in (1, 2)], axis=0)
    ball = Ball.between(lo, hi, numbers)
    assert holds(ball, exact(lo))
    assert holds(ball, exact(hi))
    assert np.all(ball.radius() <= (hi - lo) / 2 + (abs(lo) + abs(hi)) / 100)


@pytest.mark.parametrize("shape", [60, (2, 60)])
def test_widening_adds_the_magnitude(numbers, shape):
    ball, by = random_ball(numbers, 0.4), random_ball(numbers, 3, 1, shape)
    reach = abs(exact(by.mid)) + exact(by.rad)
    assert holds(ball.widened(by), ends_of(ball)[0] - reach)
    assert holds(ball.widened(by), ends_of(ball)[1] + reach)


@pytest.mark.parametrize("width", [None, 0.4])
def test_a_precise_ball_fits_in_its_float64_ball(width):
    ball = random_ball(numbers_of(100), width) / 3
    assert all(holds(ball.in_float64(), end) for end in ends_of(ball))


def test_a_norm_covers_squares_that_the_sum_absorbed():
    vector = absorbed(200)
    assert exact(Ball(vector, None, COARSE).norm().mid) ** 2 >= sum(exact(vector) ** 2)


def test_a_gram_matrix_covers_squares_that_the_sum_absorbed():
    vectors = absorbed(200)[None]
    assert holds(Ball(vectors, None, COARSE).gram(), sum(exact(vectors[0]) ** 2))


def test_a_gram_matrix_covers_the_radii():
    assert holds(Ball([[3.0, 4.0]], [[0.75, 1.0]]).gram(), Fraction(25, 4) ** 2)


def test_a_gram_matrix_covers_changes_along_the_vectors():
    lengths, blur = np.array([3.0, 5.0]), np.array([0.5, 2.0])
    gram = rounded_gram(np.outer(lengths, lengths), Ball(lengths), Ball(blur), 1)
    assert holds(gram, exact(np.outer(lengths + blur, lengths + blur)))


@pytest.mark.parametrize("vectors", [absorbed(200)[None], random_ball(COARSE, None).mid[:, None]])
def test_a_gram_matrix_is_bounded_through_true_lengths(vectors, monkeypatch):
    monkeypatch.setattr(balls, "rounded_gram", lambda computed, lengths, *_: lengths)
    lengths = gram_near(vectors, Ball(np.zeros(len(vectors)), None, COARSE))
    assert np.all(exact(lengths.mid) ** 2 >= (exact(vectors) ** 2).sum(axis=1))


def test_a_root_holds_those_of_both_ends():
    assert_reaches(lambda: outward(Ball(10.0, 6.0).root()), [-2, 4])


def test_a_ball_in_float64_grows_by_no_more_than_its_midpoint_moves():
    precise = random_ball(numbers_of(100), 1e-20) / 3
    ball = precise.in_float64()
    assert all(holds(ball, end) for end in ends_of(precise))
    assert np.all(ball.rad <= np.spacing(abs(ball.mid)))


def test_gamma_refuses_more_roundings_than_its_proof_allows():
    with pytest.raises(hf.InputError, match="too few"):
        numbers_of(12).gamma(257)
