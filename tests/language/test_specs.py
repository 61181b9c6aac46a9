import random
from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pytest

from audit.fuzz_inputs import spec_scraps
from hullfit import InputError
from hullfit.language.specs import Between, Digits, Figures, RadiusColumn, parse_spec


@pytest.mark.parametrize(
    ("given", "absolute", "relative"),
    [
        ("0.1", F(1, 10), 0),
        ("±5e-3", F(1, 200), 0),
        ("2%", 0, F(1, 50)),
        ("1%+0.05", F(1, 20), F(1, 100)),
        (" .05 + 1 % ", F(1, 20), F(1, 100)),
        ("1e+1%+1e+1", 10, F(1, 10)),
        ("Exact", 0, 0),
        (0.1, F(0.1), 0),
        (np.float32(0.5), F(1, 2), 0),
        (np.int64(3), 3, 0),
        (Decimal("0.1"), F(1, 10), 0),
        (F(1, 3), F(1, 3), 0),
    ],
)
def test_tolerances_are_exact(given, absolute, relative):
    spec = parse_spec(given, "x")
    assert (spec.absolute, spec.relative) == (absolute, relative)


def test_words():
    assert parse_spec("digits", "x") == Digits()
    assert parse_spec("sig: 3", "x") == Figures("sig:3", 3)
    assert parse_spec("col:x: sd", "x") == RadiusColumn("col:x: sd", "x: sd")
    assert parse_spec("between:`a,b`, c", "x") == Between("between:`a,b`, c", "a,b", "c")


@pytest.mark.parametrize(
    "given",
    [
        *("", "-1", "0,5", "1+2", "1%+2%", "nan", "inf", "1e999999", "sig:0", "sig:2.5", "col:"),
        *("between:a", "between:a,b,c", "9" * 5000, -1, float("nan"), float("inf"), True, None),
        *([0.5], Decimal("NaN"), Decimal("1e999999999")),
    ],
    ids=lambda given: str(given)[:20],
)
def test_refusals_name_the_variable(given):
    with pytest.raises(InputError, match="for 'depth'"):
        parse_spec(given, "depth")


def test_any_text_gives_a_spec_or_an_input_error():
    generator, parsed = random.Random(2), 0
    for _ in range(10_000):
        try:
            parse_spec(spec_scraps(generator), "x")
        except InputError:
            continue
        parsed += 1
    assert 200 < parsed < 5000


@pytest.mark.parametrize("make", [lambda: F(1, 10**5000), lambda: "1" + " " * 200_000 + "x"])
def test_enormous_specs_are_refused(make):
    with pytest.raises(InputError, match="for 'depth'"):
        parse_spec(make(), "depth")
