"""Boxes and zonotopes: the sets that rows of data range over."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.linalg import norm

from hullfit import IntervalMatrix
from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.box import around, enclosing, point_at
from hullfit.arithmetic.balls.error_parts import ErrorPart
from hullfit.arithmetic.balls.zonotopes import (
    LEAST_SIZE,
    Generator,
    Rows,
    as_directions,
    blur_of_rows,
)
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact, numbers_of
from hullfit.sources.matrices import with_scaled_errors
from tests.proofs.harness import assert_reaches, holds

VALUES = np.random.default_rng(0).uniform(1, 2, (40, 1))
THIRDS = exact(VALUES) / 3
BOXES = {
    "floats": (VALUES, VALUES[::-1] / 1000),
    "wide": (VALUES / 1000, THIRDS),
    "fractions": (THIRDS, THIRDS[::-1] / 1000),
    "subnormal": (0 * VALUES, THIRDS * Fraction("1e-322")),
}


@pytest.fixture(params=BOXES)
def stated(request):
    return IntervalMatrix.from_midrad(*BOXES[request.param])._box


def test_centres_and_radii_cover_the_box(stated):
    assert all(holds(Ball(*enclosing(stated, FLOAT64)), end) for end in stated.exact_ends())


def test_float_radii_cover_precise_ends():
    X = IntervalMatrix(-THIRDS, THIRDS, prec=100)
    assert holds(Ball(X.mid, X.rad), THIRDS)


@pytest.mark.parametrize("shape", [(), (1,)])
def test_a_deferred_number_keeps_its_radius(shape):
    number = pytest.importorskip("dask.array").from_array(np.ones(shape))
    assert IntervalMatrix.from_midrad(number, 0.5).hi == 1.5


@pytest.mark.parametrize("place", [-1, 0.3, 1])
def test_a_chosen_point_is_in_the_box_and_in_its_ball(stated, place):
    places, (lo, hi) = np.full(VALUES.shape, float(place)), stated.exact_ends()
    point = exact(point_at(stated, places, FLOAT64))
    assert np.all((lo <= point) & (point <= hi))
    assert holds(Ball(*around(*enclosing(stated, FLOAT64), places, FLOAT64)), point)


def test_the_hull_of_rows_adds_their_generators():
    rows = Rows(VALUES.T, VALUES.T / 7, (Generator((0,), -VALUES.T / 3),))
    top = exact(rows.center) + exact(rows.radius) - exact(rows.generators[0].values)
    assert holds(rows.hull(FLOAT64), top)


def test_radii_that_are_no_direction_join_the_centre():
    rows = Rows(np.zeros((3, 4)), np.array([[0.5], [0.25], [0.0]]))
    center, _, _ = as_directions(rows, np.eye(3), np.array([0]), FLOAT64)
    assert np.all(center.rad[1:] >= [[0.25], [LEAST_SIZE]])


def test_the_centre_takes_generators_that_are_too_small_to_add_to_it():
    generators = (Generator((0,), np.full((1, 1), LEAST_SIZE / 2)),) * 400
    rows = Rows(np.zeros((1, 1)), np.full((1, 1), LEAST_SIZE * 2.0**54), generators)
    center, sizes, _ = as_directions(rows, np.eye(1), np.zeros(0, int), FLOAT64)
    assert not sizes.any()
    assert exact(center.rad) >= Fraction(LEAST_SIZE) * (2**54 + 200)


def test_the_centre_takes_what_float64_leaves_of_precise_radii():
    numbers = numbers_of(100)
    rows = Rows(numbers.array(0 * VALUES.T), numbers.nearest(THIRDS.T))
    center, sizes, _ = as_directions(rows, numbers.array(np.eye(1)), np.array([0]), numbers)
    left = exact(rows.radius) - exact(sizes)
    assert np.all((left >= 0) & (left <= exact(center.rad)) & (center.rad < 1e-14))


@pytest.mark.parametrize(("prec", "size"), [(100, 1), (None, LEAST_SIZE / 1024)])
def test_a_tied_generator_leaves_nothing_in_the_centre(prec, size):
    numbers, part = numbers_of(prec), ErrorPart(0, "", 1)
    values = numbers.nearest(np.array([[Fraction(1, 3), Fraction(size) / 7]]))
    rows = Rows(0 * values, 0 * values, (Generator((0,), values, (), part, part.keys([0, 0])),))
    _, sizes, directions = as_directions(rows, numbers.array(np.eye(1)), np.arange(0), numbers)
    moves = directions[:, 0] * sizes
    assert np.all(abs(exact(moves.mid) - exact(values)) <= exact(moves.radius()))
    assert sizes.tolist() == [[1, 1]]


@pytest.mark.parametrize("width", [0, 0.25])
def test_the_blur_of_rows_has_every_term_of_its_proof(width):
    random = np.random.default_rng(0)
    center, directions = (Ball(random.normal(size=shape), width) for shape in ((3, 5), (2, 3, 1)))
    sizes, gamma = random.uniform(size=(2, 5)), FLOAT64.gamma(2 + 3)
    needed = gamma * norm(center.mid, axis=1) + norm(center.rad, axis=1)
    needed += norm(sizes, axis=1) @ (gamma * abs(directions.mid[..., 0]) + width)
    assert_reaches(lambda: [blur_of_rows(center, sizes, directions).mid], [needed], blur_of_rows)


def test_scaled_errors_keep_the_exact_midpoint():
    box = with_scaled_errors(IntervalMatrix(["0.1"], ["0.7"]), Fraction(1, 3))._box
    assert np.ravel(box.exact_ends()).tolist() == [Fraction("0.3"), Fraction("0.5")]
