from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hullfit import IntervalMatrix
from hullfit.methods.tabulation import cells, preview, sign

FLOATS = st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.parametrize(
    ("lo", "estimate", "hi", "expected"),
    [
        (1.30931, 1.46831, 1.64225, ["1.468", "1.309", "1.643", "+"]),
        (-3529766.7, -3482258.6, -3438217.3, ["-3482300", "-3529800", "-3438200", "-"]),
        (0.00094, 0.7, 1.495, ["0.70", "0.0009", "1.50", "+"]),
        (-1.0, -0.0, 1.0, ["0", "-1.00", "1.00", "?"]),
        (2.5, 2.5, 2.5, ["2.5", "2.5", "2.5", "+"]),
        (0.0, 0.0, 0.0, ["0", "0", "0", "0"]),
        (1.001e-9, 1.5e-9, 2.499e-9, ["1.50e-9", "1.00e-9", "2.50e-9", "+"]),
        (-np.inf, 3.0, np.inf, ["3.00", "-inf", "inf", "?"]),
    ],
)
def test_digits_follow_the_width(lo, estimate, hi, expected):
    entry = IntervalMatrix(lo, hi)
    assert [*cells(entry, estimate), sign(entry)] == expected


@given(FLOATS, FLOATS, st.integers(0, 60))
def test_rounding_is_outward_and_keeps_signs(a, b, halvings):
    lo, hi = sorted([a, float(F(a) + (F(b) - F(a)) / 2**halvings)])
    _, low, high = map(F, cells(IntervalMatrix(lo, hi), lo))
    assert low <= lo <= hi <= high
    assert (low > 0, high < 0) == (lo > 0, hi < 0)


def test_a_long_list_is_cut_in_the_middle():
    rows = preview(IntervalMatrix(np.arange(1000)), np.arange(1000.0), None).rows
    assert [row[0] for row in rows[14:17]] == ["14", "(970 more)", "985"]
