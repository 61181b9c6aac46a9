"""Elementwise operations against exact rationals, over the whole range of float64."""

import itertools
import math
import operator
import sys
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import libmp

from hullfit import IntervalMatrix
from hullfit.arithmetic.intervals.matrix import from_ends, scaled
from hullfit.arithmetic.rounding import error_free
from hullfit.arithmetic.rounding.directed_mp import _in_range
from hullfit.arithmetic.rounding.limits import MOST_BINARY_EXPONENT
from tests.exact_ends import exact_ends, holds
from tests.rational import fractions

MOST = sys.float_info.max
EDGES = [
    5e-324,
    1.5e-323,
    2.0**-1022,
    2.0**-537,
    0.1,
    0.5,
    1 - 2**-53,
    1,
    1 + 2**-52,
    3,
    MOST / 2,
    MOST,
]
OPERATORS = [operator.add, operator.sub, operator.mul, operator.truediv]
PRECISIONS = [None, 11, 53, 100]

finite = st.floats(allow_nan=False, allow_infinity=False)
intervals = st.tuples(finite, finite).map(sorted)


def pairs():
    """Every two edge values, then random ones: unrelated, alike, and with tiny products."""
    rng = np.random.default_rng(1)
    edges = np.array(list(itertools.product([*EDGES, *np.negative(EDGES)], repeat=2))).T
    first = rng.integers(-1070, 1024, 500)
    second = [rng.permutation(first), first - rng.integers(0, 60, 500), -1050 - first, first + 1050]
    exponents = np.clip([np.tile(first, 4), np.concatenate(second)], -1070, 1024)
    mantissas = rng.uniform(0.5, 1, exponents.shape) * rng.choice([-1, 1], exponents.shape)
    return np.hstack([edges, np.ldexp(mantissas, exponents)])


def assert_tightest(result, exact):
    for lo, hi, value in zip(result.lo.tolist(), result.hi.tolist(), exact, strict=True):
        assert lo == value == hi or (lo < value < hi and math.nextafter(lo, math.inf) == hi)


@pytest.mark.parametrize("prec", [None, 53])
@pytest.mark.parametrize("operation", OPERATORS)
def test_points_give_the_tightest_floats(operation, prec, either_path):
    a, b = pairs()
    result = operation(IntervalMatrix(a, prec=prec), b)
    assert_tightest(result, operation(fractions(a), fractions(b)))


def test_scaling_gives_the_tightest_floats():
    a = pairs()[0]
    by = np.random.default_rng(2).integers(-2200, 2200, len(a))
    exact = [Fraction(value) * Fraction(2) ** int(e) for value, e in zip(a, by, strict=True)]
    assert_tightest(scaled(IntervalMatrix(a), by), exact)


@pytest.mark.parametrize("prec", [None, 53])
def test_square_roots_are_tightest(prec, either_path):
    a = np.abs(pairs()[0])
    root = IntervalMatrix(a, prec=prec).sqrt()
    for lo, hi, square in zip(*fractions([root.lo, root.hi, a]), strict=True):
        assert lo**2 == square == hi**2 or (lo**2 < square < hi**2 and math.nextafter(lo, hi) == hi)


def test_long_strided_operands_are_handled_in_chunks():
    a = np.arange(60_000.0).reshape(3, -1).T
    assert np.array_equal((IntervalMatrix(a)[::-1] * [1, 2, 3]).hi, a[::-1] * [1, 2, 3])


@pytest.mark.parametrize("prec", PRECISIONS)
@given(intervals, intervals)
def test_intervals_hold_every_corner(prec, a, b):
    x, y = IntervalMatrix(*a, prec=prec), IntervalMatrix(*b, prec=prec)
    for operation in OPERATORS[: 3 if b[0] <= 0 <= b[1] else 4]:
        corners = [operation(Fraction(s), Fraction(t)) for s in a for t in b]
        assert holds(operation(x, y), corners)


@pytest.mark.parametrize("prec", PRECISIONS)
@pytest.mark.parametrize("exponent", [-3, -2, 2, 3, 7, 12])
def test_powers_hold_the_exact_power(prec, exponent):
    a = np.concatenate([np.random.default_rng(3).normal(size=60), EDGES, np.negative(EDGES)])
    assert holds(IntervalMatrix(a, prec=prec) ** exponent, fractions(a) ** exponent)


@pytest.mark.parametrize("prec", PRECISIONS)
@given(st.lists(finite, max_size=11))
def test_sums_and_norms_hold_the_exact_value(prec, values):
    x, exact = IntervalMatrix(values, prec=prec), list(map(Fraction, values))
    assert holds(x.sum(), sum(exact))
    assert holds(x.norm(1), sum(map(abs, exact)))
    lo, hi = exact_ends(x.norm())
    assert lo**2 <= sum(value**2 for value in exact) <= hi**2


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("base", [Fraction(2), Fraction(1, 2)])
def test_mpmath_ends_overflow_and_underflow_outward(base, sign):
    exponent = 2 * MOST_BINARY_EXPONENT // 3
    part = IntervalMatrix(base, prec=60) ** exponent
    result = (sign * part) * part
    assert holds(result, sign * base ** (2 * exponent))
    assert {0, math.inf} & {abs(end[()]) for end in exact_ends(result)}


def test_a_zero_of_either_sign_steps_outward_and_no_end_is_minus_zero(either_path):
    zeros = np.array([0.0, -0.0])
    for toward in (-1, 1):
        assert np.all(error_free._step(zeros, np.True_, toward) == toward * 5e-324)
    zero = from_ends(zeros, zeros, None)
    for result in (zero + zero, zero * -1, zero.sqrt(), (zero + 1).log()):
        assert result.lo.tobytes() == result.hi.tobytes() == bytes(16)


def test_a_precise_number_leaves_the_range_by_its_size():
    most = MOST_BINARY_EXPONENT
    small, large = (libmp.from_man_exp(7, exponent) for exponent in (-most - 2, most - 2))
    assert _in_range(small, 1) == small
    assert _in_range(large, 1) == libmp.finf
    assert _in_range(large, -1) == libmp.from_man_exp(1, most - 1)
