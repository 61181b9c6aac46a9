"""With `prec`, each end of a matrix product is the exact end of the range, rounded once."""

import math
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
from mpmath import iv, libmp

from hullfit import IntervalMatrix
from hullfit.arithmetic.intervals.matrix import ends
from hullfit.arithmetic.intervals.product import _factor
from hullfit.arithmetic.rounding import exact_products, term_products
from hullfit.arithmetic.rounding.limits import MOST_BINARY_EXPONENT
from hullfit.arithmetic.rounding.numbers import exact

TWO = Fraction(2)


@pytest.fixture(autouse=True, params=["corners", "terms", "limbs"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(exact_products, "_BITS_FOR_CORNERS", 2**24 * (request.param == "corners"))
    monkeypatch.setattr(exact_products, "_BITS_FOR_LIMBS", 1000 * (request.param == "limbs"))
    monkeypatch.setattr(term_products, "_BITS_AT_ONCE", 2**13)


def assert_rounded_once(A, B):
    corners = np.array([exact(a)[:, :, None] * exact(b) for a in ends(A) for b in ends(B)])
    ranges = corners.min(axis=0).sum(axis=1), corners.max(axis=0).sum(axis=1)
    for found, values, mode in zip(ends(A @ B), ranges, "fc", strict=True):
        expected = [libmp.from_rational(*x.as_integer_ratio(), A.prec, mode) for x in values.flat]
        assert [end._mpf_ for end in found.flat] == expected


def drawn(rng, shape, prec):
    """Few sizes at few scales, so that terms tie and cancel."""
    spread, bits = rng.choice([0, 3, 30, 1000]), rng.choice([1, 3, prec])
    scales = [TWO ** rng.randint(-spread, spread) for _ in range(rng.choice([2, 9]))]

    def size():
        return rng.choice([0, 2**bits - 1, *2 * [rng.randint(1, 2**bits)]]) * rng.choice(scales)

    def entries(sign):
        signs = [sign or rng.choice([-1, 1]) for _ in range(math.prod(shape))]
        return np.array([each * size() for each in signs]).reshape(shape)

    points = IntervalMatrix(entries(0), prec=prec)
    around_zero = IntervalMatrix(entries(-1), entries(1), prec=prec)
    return rng.choice([points, points.hull(entries(0)), around_zero])


@pytest.mark.parametrize("prec", [2, 5, 53, 200])
def test_random_products(prec):
    rng = random.Random(prec)
    for _ in range(25):
        rows, terms, columns = (rng.randint(1, 4) for _ in range(3))
        assert_rounded_once(drawn(rng, (rows, terms), prec), drawn(rng, (terms, columns), prec))


def test_they_lie_within_the_products_of_mpmath(monkeypatch):
    monkeypatch.setattr(iv, "prec", 200)
    rng = random.Random(0)
    for _ in range(5):
        A, B = drawn(rng, (3, 4), 200), drawn(rng, (4, 2), 200)
        ours, theirs = (A @ B).to_mpmath(), A.to_mpmath() * B.to_mpmath()
        assert all(ours[index] in theirs[index] for index in np.ndindex(3, 2))


def test_leans_that_nearly_tie_are_told_apart():
    sizes = [2**59 + 1, 2**59 + 2, 2**59 + 3, 2**60 - 3, 2**60 - 2, 2**60 - 1]
    lo, hi = np.array([(-p, q) for p in sizes for q in sizes], object).T
    A = IntervalMatrix(lo, hi, prec=130)
    assert_rounded_once(A[:, None], A[None])


@pytest.mark.parametrize("terms", [1, 31, 32])
def test_the_largest_limbs_add_without_rounding(terms):
    # All the digits of one of these are near the largest, in whichever base is chosen.
    for width in range(20, 27):
        size = sum((2 ** (width - 1) - 1) << (width * place) for place in range(3))
        A = IntervalMatrix([[-size] * terms], [[size - 2] * terms], prec=200)
        assert_rounded_once(A, A.T)
        assert_rounded_once(A + size, A.T + size)


@pytest.mark.parametrize("factor", [1, -(2**900)])
@pytest.mark.parametrize(
    "terms",
    [
        [1, TWO**-20000],
        [TWO**20000, 1, -(TWO**20000), TWO**-9000],
        [1, TWO**-500, -(TWO**-500), -(TWO**-5000)],
        [1, TWO**-500, -(TWO**-500)],
        [1, TWO**-500, -(TWO**-500), TWO**-525, *[-3 * TWO**-527] * 2],
        [1, -1 + TWO**-10, *[TWO**-29] * 40, *[-(TWO**-30)] * 81],
        [1, -(TWO**-25), *[TWO**-31 - TWO**-41] * 100],
    ],
)
def test_far_terms_still_decide_the_rounding(terms, factor):
    A = IntervalMatrix([terms], prec=10)
    assert_rounded_once(A, IntervalMatrix([[factor]] * len(terms), prec=10))


def test_far_entries_in_a_few_lines_and_scales_that_cancel():
    values = exact(np.random.default_rng(0).normal(size=(4, 4)))
    A, B, far = values.copy(), values.copy(), np.array([TWO ** (900 * k) for k in range(4)])
    A[1, 2], B[0, 3] = TWO**-4000, TWO**3000
    for left, right in [(A, B), (values * far, values / far[:, None])]:
        wide = IntervalMatrix.from_midrad(left, abs(left) * abs(values), prec=70)
        assert_rounded_once(wide, IntervalMatrix(right, prec=70))


def test_what_a_matrix_keeps_stays_small_and_out_of_its_pickle():
    A = IntervalMatrix([[-1, -3]], [[2, 1]], prec=64)
    stored = pickle.dumps(A)
    for bits in range(1, 65):
        assert_rounded_once(A, IntervalMatrix([[1 - 2**bits]] * 2, 5, prec=64))
    assert len(vars(_factor(A, True)).get("_memory", ())) < 10
    assert pickle.dumps(A) == stored


def test_overflow_underflow_and_infinite_ends():
    large = IntervalMatrix([[2]], prec=60) ** (MOST_BINARY_EXPONENT // 2)
    assert ends(large @ large)[1] == math.inf
    assert ends((1 / large) @ (0.25 / large))[0] == 0
    result = IntervalMatrix([[1, 2]], [[math.inf, 2]], prec=60) @ [[1, 0], [1, 1]]
    assert (result.lo.tolist(), result.hi.tolist()) == ([[3, 2]], [[math.inf, 2]])
