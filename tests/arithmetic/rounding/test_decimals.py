import json
import math
import sys
from fractions import Fraction

import mpmath
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hullfit.arithmetic.rounding.decimals import rounded_decimal, shortest_decimal

finite = st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.parametrize(
    ("value", "digits", "down", "up"),
    [
        (0.1, 3, "0.1", "0.101"),
        (Fraction(1, 10), 3, "0.1", "0.1"),
        (Fraction(-2, 3), 2, "-0.67", "-0.66"),
        (999.5, 3, "999", "1000"),
        (-0.0, 3, "0", "0"),
        (1234567, 2, "1.2e+6", "1.3e+6"),
        (mpmath.ldexp(1, -2000), 2, "8.7e-603", "8.8e-603"),
        (-math.inf, 3, "-inf", "-inf"),
    ],
)
def test_rounded_decimals(value, digits, down, up):
    assert rounded_decimal(value, digits, up=False) == down
    assert rounded_decimal(value, digits, up=True) == up


@given(finite | st.fractions(), st.integers(1, 30))
def test_rounded_decimals_bracket_the_value(value, digits):
    down, up = (Fraction(rounded_decimal(value, digits, up=side)) for side in (False, True))
    assert down <= value <= up
    assert up - down <= abs(Fraction(value)) / 10 ** (digits - 1)


@given(finite)
@example(sys.float_info.max)
@example(5e-324)
@example(2.0**60)
@example(0.1)
def test_json_text_is_a_bound_however_it_is_read(value):
    for sign in (1, -1):
        text = shortest_decimal(value, up=sign > 0)
        beyond = math.nextafter(value, sign * math.inf)
        assert math.isfinite(json.loads(text))
        for reading in (Fraction(text), json.loads(text)):
            assert sign * value <= sign * reading <= sign * beyond


def test_json_text_bounds_a_value_between_floats():
    for value in (Fraction(1, 10), Fraction(3, 10), Fraction(1, 10**400)):
        down, up = (shortest_decimal(value, up=side) for side in (False, True))
        assert max(float(down), Fraction(down)) <= value <= min(float(up), Fraction(up))


def test_json_text_is_short():
    assert [shortest_decimal(x, up=False) for x in (0.1, 2.5, 100.0)] == ["0.1", "2.5", "100"]
    assert shortest_decimal(10**400, up=True) == "inf"
