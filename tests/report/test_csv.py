from fractions import Fraction as F

import pytest

from hullfit.arithmetic.rounding.decimals import exact_text
from hullfit.report.csv import table_csv


@pytest.mark.parametrize("value", [F(0), F(100), F("-0.1"), F(0.1), F(5e-324), F(1e300), F(1, 3)])
def test_every_digit_is_kept(value):
    assert F(exact_text(value)) == value


def test_text_cannot_run_in_a_spreadsheet():
    text = table_csv({"=x": [F(-1, 2), F(20), F(0)], "site": ["=1+1", "-2", "a,b"]})
    assert text.splitlines() == ["'=x,site", "-0.5,'=1+1", "20,-2", '0,"a,b"']
