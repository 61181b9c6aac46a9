"""exp and the logarithms against the decimal module, which rounds them correctly."""

import math
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np
import pytest

from hullfit import IntervalMatrix
from hullfit.arithmetic.rounding import elementary
from tests.exact_ends import holds
from tests.rational import fractions

RNG = np.random.default_rng(4)
SMALL = np.ldexp(RNG.uniform(-1, 1, 100), RNG.integers(-60, 0, 100))
NEAR_MULTIPLES = np.arange(-1070, 1024, 23) * math.log(2)
EXPONENTS = np.concatenate(
    [RNG.uniform(-760, 720, 400), RNG.uniform(-1, 1, 600), SMALL, NEAR_MULTIPLES]
)
POSITIVES = np.concatenate(
    [
        np.ldexp(RNG.uniform(0.5, 1, 300), RNG.integers(-1070, 1025, 300)),
        RNG.uniform(0.5, 2, 900),
        1 + SMALL,
        np.ldexp(1.0, np.arange(-1074, 1024, 23)),
        10.0 ** np.arange(-5, 30),
    ]
)
CASES = [("exp", "exp", EXPONENTS), ("log", "ln", POSITIVES), ("log10", "log10", POSITIVES)]


def reference(name, values):
    function = getattr(Context(prec=70), name)
    return np.array([Fraction(function(Decimal(value))) for value in values])


@pytest.mark.parametrize(("ours", "theirs", "values"), CASES, ids=[case[0] for case in CASES])
def test_bounds_hold_and_are_a_few_ulps_wide(ours, theirs, values):
    exact = reference(theirs, values)
    for prec, ulps in ((None, 8), (53, 2), (120, 2)):
        result = getattr(IntervalMatrix(values, prec=prec), ours)()
        assert holds(result, exact)
        finite = result[result.hi < math.inf]
        assert np.all(finite.width <= ulps * np.spacing(finite.mag))


def test_the_margin_of_exp_covers_its_series_and_reduction():
    k, growth, margin = map(fractions, elementary.exp_parts(EXPONENTS))
    exact = reference("exp", EXPONENTS) / [Fraction(2) ** int(power) for power in k]
    assert all(abs(exact - 1 - growth) <= margin * Fraction(3, 4))


def test_the_margin_of_log_covers_its_series_and_reduction():
    k, f, correction, margin = map(fractions, elementary.log_parts(POSITIVES))
    error = reference("ln", POSITIVES) - (k * Fraction(elementary.LN2_HEAD) + f + correction)
    assert all(abs(error) <= margin * Fraction(3, 4))


def test_the_constants_are_as_the_proofs_assume():
    ln2, ln10 = reference("ln", [2, 10])
    head, tail = Fraction(elementary.LN2_HEAD), Fraction(elementary.LN2_TAIL)
    assert (head * 2**32).denominator == 1
    assert abs(ln2 - head - tail) < Fraction(1, 2**85)
    assert 0 < tail < Fraction(1, 2**32)
    assert elementary.LOG10_E_BELOW < 1 / ln10 < elementary.LOG10_E_ABOVE


@pytest.mark.parametrize("prec", [None, 53])
@pytest.mark.parametrize("tiny", [2.0**-200, 1e-170, 5e-324])
def test_exp_next_to_zero_is_not_one(prec, tiny):
    assert IntervalMatrix(tiny, prec=prec).exp().hi > 1
    assert IntervalMatrix(-tiny, prec=prec).exp().lo < 1


def test_the_argument_at_which_mpmath_iv_misses():
    x = 3893924827815215 / 2**50
    assert holds(IntervalMatrix(x, prec=53).exp(), reference("exp", [x]))


@pytest.mark.parametrize("toward", [-1, 1])
@pytest.mark.parametrize("margin", [elementary._REDUCTION_ERROR, 1e-9])
def test_the_compiled_log_gives_the_same_bits(toward, margin, monkeypatch):
    monkeypatch.setattr(elementary, "_REDUCTION_ERROR", margin)  # The true one seldom shows.
    edges = [5e-324, 2.0**-1023, 2.0**-1022, 0.7071, 1.0, 1.4142, np.finfo(float).max, np.inf]
    values, found = np.append(POSITIVES, edges)[::-1], []
    for path in ("never", "always"):
        monkeypatch.setenv("HULLFIT_KERNELS", path)
        with np.errstate(all="ignore"):
            found.append(elementary.log(values, toward).view(np.int64))
    np.testing.assert_array_equal(*found)


def test_the_compiled_sum_gives_no_minus_zero():
    from hullfit.arithmetic.rounding.compiled_elementary import _add

    assert not np.signbit(getattr(_add, "py_func", _add)(1.0, -1.0, -1.0))
