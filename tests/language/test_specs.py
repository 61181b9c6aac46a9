import random
from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pytest

from audit.fuzz_inputs import spec_scraps
from hullfit import InputError
from hullfit.language.parts import (
    Amount,
    Between,
    Digits,
    Figures,
    Gain,
    Offset,
    Outliers,
    RadiusColumn,
    Random,
)
from hullfit.language.specs import parse_spec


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
        ("+/-1+2+1%+50 ppm", 3, F(10_050, 10**6)),
        (0.3, F(3, 10), 0),
        (np.float32(0.7), F(7, 10), 0),
        (0.1, F(0.1), 0),
        (np.float32(0.5), F(1, 2), 0),
        (np.int64(3), 3, 0),
        (Decimal("0.1"), F(1, 10), 0),
        (F(1, 3), F(1, 3), 0),
    ],
)
def test_tolerances_are_exact(given, absolute, relative):
    parts = parse_spec(given, "x").parts
    sums = [sum(part.value for part in parts if part.is_relative == kind) for kind in (False, True)]
    assert sums == [absolute, relative]


def test_words():
    assert parse_spec("digits", "x").parts == (Digits(),)
    assert parse_spec("sig: 3", "x").parts == (Figures("sig:3", 3),)
    assert parse_spec("col:x: sd", "x").parts == (RadiusColumn("col:x: sd", "x: sd"),)
    assert parse_spec("between:`a,b`, c", "x").parts == (Between("between:`a,b`, c", "a,b", "c"),)


@pytest.mark.parametrize(
    ("given", "columns", "texts"),
    [
        ("1e+3+2E+1%", [], ["1e+3", "2E+1%"]),
        ("col:a+b", [], ["col:a+b"]),
        ("col:a+b+0.5", ["a+b"], ["col:a+b", "0.5"]),
        ("col:a+0.5", ["a"], ["col:a", "0.5"]),
        ("col:a+0.5", ["a", "a+0.5"], ["col:a+0.5"]),
        ("col:`a`+0.5", ["a", "a+0.5"], ["col:`a`", "0.5"]),
        ("col:`a+1`+digits", [], ["col:`a+1`", "digits"]),
        ("col:Na+", ["Na+"], ["col:Na+"]),
        ("col:Na++1", ["Na+"], ["col:Na+", "1"]),
        ("col:1e+1e+3", ["1e"], ["col:1e", "1e+3"]),
        ("between:t+1,t+2", ["t+1", "t+2"], ["between:t+1,t+2"]),
        ("between:t+1+2,u+2", ["t+1+2", "u"], ["between:t+1+2,u", "2"]),
        ("signed: −0.1, +0.3 + decimals", [], ["signed:-0.1,0.3", "decimals"]),
        ("signed:+1e+1,+2e+1", [], ["signed:1e+1,2e+1"]),
        ("Brackets:0, + 5%", [], ["brackets:0,", "5%"]),
        ("offset:1@a+b+gain:1%@c+1", ["a+b"], ["offset:1@a+b", "gain:1%@c", "1"]),
        ("outliers:3,1%+random:col:s+2", [], ["outliers:3,1%", "random:col:s", "2"]),
    ],
)
def test_a_plus_sign_joins_parts_unless_it_is_inside_one(given, columns, texts):
    spec = parse_spec(given, "x", columns)
    assert [part.text for part in spec.parts] == texts
    assert parse_spec(spec.text, "x", columns) == spec


def test_structured_parts():
    spec = parse_spec("offset:0.5@`a@b` + gain:2ppm + outliers:3,sig:2 + random:digits", "x")
    assert spec.structured == (
        Offset("offset:0.5@`a@b`", Amount("0.5", F(1, 2)), "a@b"),
        Gain("gain:2ppm", Amount("2ppm", F(2, 10**6), True)),
        Outliers("outliers:3,sig:2", Figures("sig:2", 2), 3),
        Random("random:digits", Digits()),
    )
    assert (spec.free, spec.groups) == ((), ("a@b",))
    assert parse_spec("offset:0+outliers:0,5+signed:0,0", "x").parts == ()


@pytest.mark.parametrize(
    ("given", "why"),
    [
        ("offset:1%", "write gain:1%"),
        ("gain:0.5", "write offset:0.5"),
        ("offset:digits", "differs from row to row"),
        ("offset:-1", "cannot be negative"),
        ("offset:1@", "name a column"),
        ("offset", "as in offset:0.005"),
        ("outliers:2.5,1", "whole number of rows"),
        ("outliers:3", "whole number of rows and then a size"),
        ("outliers:3,0,5", "decimal mark"),
        ("random:1@batch", "only an offset or a gain"),
        ("random:random:1", "a size is like"),
        ("exact+1", "leave it out"),
        ("digits+decimals", "twice"),
        ("signed:0.3,-0.1", "signed:-0.1,0.3"),
        ("signed:1", "least and the greatest"),
        ("signed:1,2%", "either side of 0"),
        ("brackets:5", "brackets:0,250000"),
        ("brackets:0,250,000", "two plain numbers"),
        ("brackets:0,5%", "two plain numbers"),
        ("brackets:5,1", "less than the second"),
        ("brackets:-5,+5", "brackets:-5,5 for a limit"),
        ("brackets+between:a,b", "keep one"),
        ("between:a,b+digits", "gives a range"),
        ("brackets+gain:1%", "gives a range"),
    ],
)
def test_a_spec_that_makes_no_sense_says_why(given, why):
    with pytest.raises(InputError, match=why):
        parse_spec(given, "x")


@pytest.mark.parametrize(
    "given",
    [
        *("", "-1", "0,5", "1+", "1++2", "nan", "inf", "1e999999", "sig:0", "sig:2.5", "col:"),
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
