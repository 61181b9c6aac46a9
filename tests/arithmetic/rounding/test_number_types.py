import decimal
import math
from fractions import Fraction as F

import mpmath
import numpy as np
import pandas as pd
import pytest

from hullfit import InputError, IntervalMatrix
from hullfit.arithmetic.rounding.number_types import (
    HARD_LIMIT,
    MissingNumberError,
    Reading,
    exact_number,
    is_listed,
    read_number,
)

BIG = 2**70 + 1


class Impostor:
    """It prints and behaves like a number of every library."""

    _mpf_ = mpmath.mpf(2)._mpf_
    _mpi_ = (_mpf_, _mpf_)
    nominal_value = std_dev = numerator = denominator = magnitude = left = right = 2

    def __float__(self):
        return 2.0

    def __repr__(self):
        return "2.0"


@pytest.mark.parametrize("value", [Impostor(), 1j, b"1", np.timedelta64(1, "s"), mpmath.mpc(1)])
def test_other_types_are_refused(value):
    with pytest.raises(InputError, match="not a real number"):
        read_number(value)


@pytest.mark.parametrize(
    "value",
    [None, math.nan, "nan", decimal.Decimal("sNaN"), pd.NA, pd.NaT, np.ma.masked, mpmath.nan],
    ids=repr,
)
def test_missing_values_have_their_own_error(value):
    assert is_listed(value)
    with pytest.raises(MissingNumberError):
        read_number(value)


def test_uncertain_values_keep_every_bit_of_their_deviation():
    ufloat = pytest.importorskip("uncertainties").ufloat
    x = ufloat(2.049, 0.449)
    middle, radius = F(2.049), F(0.449)
    assert read_number(x) == Reading(middle - radius, middle + radius, True, None, HARD_LIMIT)
    assert read_number(ufloat(1, 3) + ufloat(1, 4))[:2] == (-3, 7)
    assert read_number(x - x)[:3] == (0, 0, True)
    with pytest.raises(InputError, match="standard deviation of nan"):
        read_number(ufloat(1, math.nan))
    with pytest.raises(InputError, match="is an interval"):
        exact_number(x)


def test_flint_is_read_whatever_its_precision(monkeypatch):
    flint = pytest.importorskip("flint")
    ball, tenth = flint.arb(BIG, 0.375), flint.arf(0.1)
    monkeypatch.setattr(flint.ctx, "prec", 10)
    low, high, is_interval, *_ = read_number(ball)
    assert (low + high, is_interval) == (2 * BIG, True)
    assert F(3, 8) <= high - BIG <= F(3, 8) + F(1, 2**30)  # FLINT rounds a radius up.
    assert [exact_number(x) for x in (flint.fmpz(BIG), flint.fmpq(1, 3))] == [BIG, F(1, 3)]
    assert exact_number(tenth) == F(0.1)
    assert read_number(flint.arb(0, "inf"))[:2] == (-math.inf, math.inf)
    with pytest.raises(MissingNumberError):
        read_number(flint.arb("nan"))
    with pytest.raises(InputError, match="exponent"):
        read_number(flint.arb((1, 10**12)))


@pytest.mark.parametrize("closed", ["both", "left", "right", "neither"])
def test_a_pandas_interval_is_taken_with_its_ends(closed):
    found = read_number(pd.Interval(0.1, 2**53 + 1, closed))
    assert found[:3] == (F(0.1), 2**53 + 1, True)
    assert (found.note is None) == (closed == "both")


def test_empty_intervals_and_those_of_dates_are_refused():
    for interval in (pd.Interval(1, 1), pd.Interval(pd.Timestamp(0), pd.Timestamp(1))):
        with pytest.raises(InputError):
            read_number(interval)


def test_a_quantity_keeps_its_unit():
    units = pytest.importorskip("pint").get_application_registry()
    assert read_number(units.Quantity(F(1, 3), "km")) == Reading(F(1, 3), F(1, 3), unit="kilometer")
    assert read_number(units.Quantity(2, "")).unit is None
    with pytest.raises(InputError, match="is in percent"):
        exact_number(units.Quantity(2, "percent"))


@pytest.mark.parametrize("name", ["pi", "e", "ln2", "ln10", "phi", "degree", "euler", "catalan"])
def test_constants_are_enclosed(name):
    low, high, *_ = read_number(getattr(mpmath, name))
    assert low < exact_number(getattr(mpmath, name)(prec=1500)) < high < low + F(1, 2**1000)


def test_pi_is_enclosed_by_the_terms_of_machins_series():
    def arctan(n, terms):
        return sum(F((-1) ** k, (2 * k + 1) * n ** (2 * k + 1)) for k in range(terms))

    low, high, *_ = read_number(mpmath.pi)
    assert low < 16 * arctan(5, 240) - 4 * arctan(239, 81)
    assert high > 16 * arctan(5, 241) - 4 * arctan(239, 80)


def test_other_lazy_numbers_of_mpmath_are_refused():
    with pytest.raises(InputError, match="depends on the precision"):
        read_number(mpmath.fraction(1, 3))


def test_intervals_of_mpmath_and_our_own():
    assert read_number(mpmath.iv.mpf([-1.5, "inf"]))[:3] == (-1.5, math.inf, True)
    assert read_number(IntervalMatrix("0.1", "1/3"))[:3] == (F(1, 10), F(1, 3), True)


def test_gmpy2():
    gmpy2 = pytest.importorskip("gmpy2")
    given = [gmpy2.mpz(BIG), gmpy2.mpq(1, 3), gmpy2.mpfr(BIG, 100), gmpy2.mpfr("-inf")]
    assert list(map(exact_number, given)) == [BIG, F(1, 3), BIG, -math.inf]


def test_sympy():
    sympy = pytest.importorskip("sympy")
    given = [sympy.Integer(BIG), sympy.Rational(1, 3), sympy.Float(0.1)]
    assert list(map(exact_number, given)) == [BIG, F(1, 3), F(0.1)]
    assert not is_listed(sympy.pi)
