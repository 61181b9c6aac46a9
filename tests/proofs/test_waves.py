"""sin, cos and π against series that are summed here in whole numbers."""

import math
from fractions import Fraction

import numpy as np
import pytest

from hullfit import IntervalMatrix
from hullfit.arithmetic.intervals import waves
from hullfit.arithmetic.intervals.matrix import from_ends
from hullfit.arithmetic.rounding import sine
from hullfit.arithmetic.rounding.directed import directed
from tests.exact_ends import holds
from tests.rational import fractions

ONE = 2**1400
PI = Fraction(
    sum(
        (-1) ** k * (16 * ONE // 5 ** (2 * k + 1) - 4 * ONE // 239 ** (2 * k + 1)) // (2 * k + 1)
        for k in range(310)
    ),
    ONE,
)
RNG = np.random.default_rng(5)
NEAREST_TO_A_MULTIPLE = 6381956970095103 * 2.0**797
ARGUMENTS = np.concatenate(
    [
        RNG.uniform(-8, 8, 500),
        np.ldexp(RNG.uniform(-1, 1, 200), RNG.integers(-60, 30, 200)),
        np.ldexp(RNG.uniform(-1, 1, 60), RNG.integers(26, 1025, 60)),
        [float(k * PI / 4) for k in [*range(-9, 10), *RNG.integers(0, 2**25, 150).tolist()]],
        [sine.MODERATE, -sine.MODERATE, NEAREST_TO_A_MULTIPLE, np.finfo(float).max],
    ]
)


def reference(x, quarters):
    """sin(x + quarters·π/2), to within 2⁻³⁵⁰."""
    angle, unit = (Fraction(x) + quarters * PI / 2) % (2 * PI), 2**400
    turn = term = total = round(angle * unit)
    for k in range(3, 160, 2):
        term = -term * turn * turn // (unit * unit * k * (k - 1))
        total += term
    return Fraction(round(Fraction(total, 2**40)), 2**360)


EXACT = [np.array([reference(x, quarters) for x in ARGUMENTS]) for quarters in (0, 1)]


@pytest.mark.parametrize(("prec", "ulps"), [(None, 12), (53, 2), (120, 2)])
@pytest.mark.parametrize(("name", "quarters"), [("sin", 0), ("cos", 1)])
def test_bounds_hold_and_are_a_few_ulps_wide(name, quarters, prec, ulps):
    result = getattr(IntervalMatrix(ARGUMENTS, prec=prec), name)()
    assert holds(result, EXACT[quarters])
    assert np.all(result.width <= ulps * np.spacing(result.mag) + 2.0**-74)


@pytest.mark.parametrize("quarters", [0, 1])
def test_the_margin_covers_the_series_and_the_reduction(quarters):
    with np.errstate(all="ignore"):
        head, correction, margin = map(fractions, sine.sine_parts(ARGUMENTS, quarters))
    assert all(abs(EXACT[quarters] - head - correction) <= margin * Fraction(5, 8))


def test_the_constants_are_as_the_proof_assumes():
    head, middle, tail = map(Fraction, sine.HALF_PI_PARTS)
    assert abs(sine.HALF_PI - PI / 2) < Fraction(1, 2**1199)
    assert (head * 2**26).denominator == (middle * 2**53).denominator == 1
    assert abs(middle) <= Fraction(1, 2**27)
    assert abs(tail) <= Fraction(1, 2**54)
    assert abs(PI / 2 - head - middle - tail) <= Fraction(1, 2**107)


@pytest.mark.parametrize("prec", [None, 2, 53, 1000])
def test_pi(prec):
    pi = from_ends(*waves.pi(directed(prec)), prec)
    assert holds(pi.reshape(1), np.array([PI]))
    assert pi.width <= 2.0 ** (2 - (prec or 53))


@pytest.mark.parametrize("prec", [None, 53])
@pytest.mark.parametrize("tiny", [2.0**-200, 1e-170, 1e-310, 5e-324])
def test_next_to_zero_neither_is_its_first_term(prec, tiny):
    x = IntervalMatrix(tiny, prec=prec)
    assert x.sin().lo < tiny <= x.sin().hi
    assert x.cos().lo < 1 == x.cos().hi


@pytest.mark.parametrize("prec", [None, 8, 70])
@pytest.mark.parametrize(("name", "quarters"), [("sin", 0), ("cos", 1)])
def test_a_range_holds_its_ends_and_the_extrema_between(name, quarters, prec):
    random = np.random.default_rng(6)
    near = random.integers(-9, 9, 90) * 10 ** random.choice([0, 0, 7, 13], 90) * (math.pi / 2)
    lo, hi = (near + side * 10 ** random.uniform(-17, 0.8, 90) for side in (-1, 1))
    lo[::3] = np.minimum(near[::3] + 0.01, hi[::3])
    result = getattr(IntervalMatrix(lo, hi, prec=prec), name)()
    least, greatest = [], []
    for a, b in zip(lo, hi, strict=True):
        turns = range(math.ceil(2 * Fraction(a) / PI), math.floor(2 * Fraction(b) / PI) + 1)
        values = [reference(a, quarters), reference(b, quarters)]
        values += [Fraction((0, 1, 0, -1)[(k + quarters) % 4]) for k in turns]
        least.append(min(values))
        greatest.append(max(values))
    assert holds(result, np.array(least))
    assert holds(result, np.array(greatest))
    if prec != 8:
        excess = result.width - (np.array(greatest) - least).astype(float)
        assert np.all(excess <= 1e-14 + (4 * np.spacing(abs(near))) ** 2)


def test_the_remainder_is_short_and_its_error_is_charged_to_k():
    halfway = [float((k + Fraction(side, 100)) * PI / 2) for k in (3, 2**24) for side in (49, 51)]
    x = np.array([*halfway, *ARGUMENTS[abs(ARGUMENTS) > 1]])
    with np.errstate(all="ignore"):
        k, r = sine._reduced(x)
    assert np.all(abs(r) < 0.786)
    assert np.all(k != 0)
