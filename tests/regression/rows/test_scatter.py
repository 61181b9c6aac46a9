"""Steps, rests and sizes, against exact rationals and high-precision derivatives."""

from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact
from hullfit.language.parts import Figures, Random, Spec
from hullfit.regression.regression import Regression
from hullfit.sources.scatter import random_sizes


def scatter(formula, data, errors, **options):
    [found] = (
        Regression(formula, data, errors, **options).source.steady().map(lambda b: b.scatter())
    )
    return found


@pytest.mark.parametrize(
    ("term", "function"),
    [
        ("I(x**3 - x * z)", lambda x, z: x**3 - x * z),
        ("I(1 - x / z)", lambda x, z: 1 - x / z),
        ("I(sqrt(x) + exp(x * z))", lambda x, z: mpmath.sqrt(x) + mpmath.exp(x * z)),
        ("I(log(x) * log10(z))", lambda x, z: mpmath.log(x) * mpmath.log10(z)),
        ("I(sin(x) - cos(2 * z))", lambda x, z: mpmath.sin(x) - mpmath.cos(2 * z)),
        ("I(abs(x - 3) * z**1)", lambda x, z: abs(x - 3) * z),
    ],
)
def test_steps_hold_every_anchors_derivative_and_the_rest_holds_what_is_left(term, function):
    errors = {"x": "random:0.01+0.02", "z": "random:0.01"}
    _, steps, rests = scatter(f"~ 0 + {term}", {"x": [1.5], "z": [2.0]}, errors)
    with mpmath.workdps(40):
        size, left = mpmath.mpf("0.01"), []
        for shift, *signs in product([-2, 2], [-1, 1], [-1, 1]):
            one = [1.5 + shift * size, mpmath.mpf(2)]
            other = [value + sign * size for value, sign in zip(one, signs, strict=True)]
            for start, end in ((one, other), (other, one)):
                slopes = [mpmath.diff(function, start, order) for order in ((1, 0), (0, 1))]
                for step, slope in zip(steps, slopes, strict=True):
                    assert step.values.lower().item() <= slope * size <= step.values.upper().item()
                linear = sum(s * (b - a) for s, a, b in zip(slopes, start, end, strict=True))
                left.append(abs(function(*end) - function(*start) - linear))
        assert rests[0].upper().item() / 2 < max(left) <= rests[0].upper().item()


def test_the_rest_holds_where_the_curvature_varies_widely():
    _, _, rests = scatter("~ 0 + I(x**3)", {"x": [2.0]}, {"x": "random:0.5+1"})
    assert rests[0].upper().item() >= abs(3**3 - 3.5**3 + 3 * 3.5**2 * 0.5)


def test_plain_and_scaled_columns_have_no_rest():
    data = {"x": [1, 2, 3], "g": list("aba"), "w": [1, 4, 9]}
    _, [step], rests = scatter("~ 0 + x:g", data, {"x": "random:0.5"}, weights="w")
    assert step.values.mid == pytest.approx(np.array([[0.5, 0, 1.5], [0, 1, 0]]))
    assert not rests


@pytest.mark.parametrize("term", ["abs(x - 1)", "sqrt(x - 0.5)"])
def test_a_term_that_is_not_smooth_has_an_infinite_step(term):
    _, [step], _ = scatter(f"~ 0 + {term}", {"x": [1.0, 2.0]}, {"x": "random:0.5"})
    assert step.values.upper().max() == np.inf


def test_a_percentage_covers_the_largest_value_that_could_have_been_recorded():
    _, [percent, fixed], _ = scatter("~ 0 + x", {"x": [-90.0]}, {"x": "random:10%+random:2"})
    # The value without its errors may be 101, and a record v has v − v/10 − 2 ≤ 101.
    greatest = Fraction(103, 9)
    assert greatest <= exact(percent.values.upper()).item() < greatest * (1 + Fraction(1, 10**12))
    assert fixed.values.mid.item() == 2
    _, [step], _ = scatter("~ 0 + x", {"x": [1.0]}, {"x": "random:100%"})
    assert step.values.upper().item() == np.inf


@pytest.mark.parametrize("other", ["gain:60%", "60%", "signed:-60%,1%", "outliers:1,50%+gain:10%"])
def test_a_factor_lets_another_repetition_record_more(other):
    _, [percent, _], _ = scatter("~ 0 + x", {"x": [-90.0]}, {"x": f"random:10%+random:2+{other}"})
    # The truth may be 0.4·90 + 9 + 2 = 47 in size, and a record v has 0.4·v − v/10 − 2 ≤ 47.
    greatest = Fraction(49, 3)
    assert greatest <= exact(percent.values.upper()).item() < greatest * (1 + Fraction(1, 10**12))
    for spec, size in ("random:40%", np.inf), ("40%+random:1%", np.inf), ("40%+random:2", 2):
        _, [step], _ = scatter("~ 0 + x", {"x": [1.0]}, {"x": f"{spec}+{other}"})
        assert step.values.upper().item() == pytest.approx(size)


def test_figures_grow_only_where_the_next_power_of_ten_could_have_been_recorded():
    _, [step], _ = scatter("~ 0 + x", {"x": ["123", "985", "995", "0"]}, {"x": "random:sig:3"})
    assert step.values.mid[0, [0, 1, 3]] == pytest.approx([0.5, 0.5, 0])
    assert 5 <= step.values.mid[0, 2] < 5.1


@pytest.mark.parametrize(
    ("stated", "share", "least"),
    [((1, 0.5), (2, 0), 1.5), ((1, 0), (9, 2), 11), ((1, 0.5), (7, 0), 7)],
)
def test_figures_keep_their_size_only_if_every_member_of_the_balls_allows(stated, share, least):
    part = Random("", Figures("", 3))

    def size_of(asked):
        return Ball(*(stated if asked is part else share))

    [size] = random_sizes(Spec("", (part,)), size_of, Fraction(1), FLOAT64)
    assert size.upper() >= least


def test_variables_that_shape_the_problem_keep_their_worst_case():
    data = {"x": [1.0, 2, 3], "y": [2.0, 4, 7], "t": ["2020-01-01", "2020-02-01", "2020-04-01"]}
    errors = {"x": "random:0.1", "y": "random:0.1", "t": "random:1 h"}
    source = Regression("y ~ 0 + x + days(t)", data, errors, weights="1/x**2").source.steady()
    assert list(source.layout.random) == ["y"]
    assert set(source.uses) == {"x", "t"}
