"""Deflation, with mixes that leave much of each generator, so that every term shows."""

from fractions import Fraction
from functools import reduce
from operator import add
from types import SimpleNamespace

import numpy as np
import pytest

from hullfit.arithmetic.balls import deflation
from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.deflation import Deflation, Mix
from hullfit.arithmetic.balls.error_parts import FREE, ErrorPart
from hullfit.arithmetic.balls.zonotopes import Generator, Rows
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact
from tests.proofs.harness import UNIT, assert_reaches, outward, skewed

PART = ErrorPart(0, "offset", 2)
GAMMA = 0.125
"""Stands in for γ, so that rounding shows."""


def poor_deflation(groups):
    M = np.random.default_rng(0).uniform(-0.1, 0.1, (groups, 3, 3))
    M[:, -1] = M[..., 0] = 0
    return Deflation.proved([Mix(0, PART.keys(range(groups)), M)]), M


def growth_of(*mixes):
    proved = Deflation.proved([Mix(0, PART.keys([0]), np.array([[[m]]])) for m in mixes])
    return None if proved is None else proved.growth.item()


def test_the_growth_is_the_sum_of_the_series():
    assert growth_of(0.125, -0.125) == pytest.approx(1 / 3, rel=1e-5)
    assert growth_of(1e-320) is not None
    assert growth_of(0.5, -0.5) is None


@pytest.mark.parametrize("squarings", [1, 12])
def test_no_growth_below_the_series_passes_the_check(monkeypatch, squarings):
    monkeypatch.setattr(deflation, "_SQUARINGS", squarings)
    for growth in skewed(lambda: growth_of(0.125, -0.125), Deflation.proved):
        assert growth is None or growth >= Fraction(1, 3)


@pytest.mark.parametrize("is_negligible", [False, True])
@pytest.mark.parametrize("groups", [1, 2])
def test_deflated_rows_have_every_term_of_their_proof(monkeypatch, groups, is_negligible):
    monkeypatch.setattr(deflation, "_NEGLIGIBLE", 1e9 * is_negligible)
    (proved, M), levels = poor_deflation(groups), np.arange(4) % groups
    center, radius, values = np.random.default_rng(1).normal(size=(3, 3, 4))
    generator = Generator((1, 2), values[1:], (), PART, PART.keys(levels))
    rows = Rows(center, abs(radius), (generator,))

    moved, is_own = M.mT @ center, (levels == np.arange(groups)[:, None])[:, None]
    left = values * [[0], [1], [1]] - (moved * is_own).sum(0)
    box = rows.radius + abs(moved * ~is_own).sum(0)
    products = (abs(M.mT) @ abs(center).max(axis=1)).sum(0)
    largest = abs(left).max(axis=1, keepdims=True)
    box += (products[:, None] + largest) * GAMMA + largest * is_negligible
    left *= not is_negligible
    box += proved.growth.T @ (box + abs(left))

    numbers = SimpleNamespace(array=FLOAT64.array, up=FLOAT64.up, gamma=lambda roundings: GAMMA)
    found = proved.of_rows(rows, numbers)
    assert_reaches(lambda: [found.radius, found.generators[0].values], [box, left[1:]])


@pytest.mark.parametrize("groups", [1, 2])
def test_a_row_is_deflated_to_the_same_bits_wherever_it_stands(groups):
    """BLAS has other code for one row than for many, as it has on another processor."""
    random = np.random.default_rng(0)
    M = random.uniform(-0.01, 0.01, (groups, 20, 20))
    M[:, -1] = 0
    proved, (center, values) = (
        Deflation.proved([Mix(0, PART.keys(range(groups)), M)]),
        random.normal(size=(2, 20, 1)),
    )

    def last_of(count):
        generator = Generator(
            tuple(range(20)), values.repeat(count, 1), (), PART, PART.keys([0] * count)
        )
        rows = Rows(center.repeat(count, 1), abs(values).repeat(count, 1), (generator,))
        found = proved.of_rows(rows, FLOAT64)
        return found.radius[:, -1].tolist(), found.generators[0].values[:, -1].tolist()

    assert last_of(1) == last_of(7) == last_of(64)
    assert last_of(1)[1] == list(values[:, 0] - reduce(add, M[0] * center))


def test_deflated_rows_cover_a_reach_that_fell_short_at_every_addition():
    generators = (Generator((0,), np.full((1, 1), float(UNIT))),) * 200
    rows = Rows(np.zeros((2, 1)), np.array([[1.0], [0.0]]), generators)
    found = Deflation([], np.array([[0, 1.0], [0, 0]])).of_rows(rows, FLOAT64)
    assert exact(found.radius[1, 0]) >= 1 + 200 * UNIT


def test_deflated_rows_cover_a_growth_too_small_to_add():
    rows = Rows(np.zeros((2, 1)), np.array([[2.0**-60], [1.0]]))
    assert Deflation([], np.array([[0, 1.0], [0, 0]])).of_rows(rows, FLOAT64).radius[1, 0] > 1


def test_deflated_rows_cover_the_sum_of_what_many_other_groups_do():
    M = np.zeros((202, 2, 2))
    M[1, 0, 1], M[2:, 0, 1] = 1, float(UNIT)
    generator = Generator((1,), np.zeros((1, 2)), (), PART, np.zeros(2, int))
    rows, mixes = Rows(np.ones((2, 2)), np.zeros((2, 1)), (generator,)), [Mix(0, np.arange(202), M)]
    found = Deflation(mixes, np.array([[0, 2.0], [0, 0]])).of_rows(rows, FLOAT64)
    assert exact(found.radius[1, 0]) >= 1 + 200 * UNIT


def test_deflated_forms_have_every_term_of_their_proof():
    proved, M = poor_deflation(2)
    center, tied, free = np.random.default_rng(2).normal(size=(3, 3)) * [1, 1, 0]
    keys = np.array([[PART.keys(1), FREE]])
    errors = np.array([0 * tied, free, -center @ M[0], tied - center @ M[1]])
    errors = np.vstack([errors, np.diag(abs(errors).sum(0) @ proved.growth)[1:]])

    def deflated():
        return proved.of_forms(Ball(center[None]), Ball([[tied, free]]), keys)

    assert deflated()[1].tolist() == [[FREE, FREE, *PART.keys([0, 1]), FREE, FREE]]
    np.testing.assert_allclose(deflated()[0].mid[0], errors, rtol=1e-9, atol=1e-300)
    sizes = abs(errors).sum(0) + 1
    assert_reaches(
        lambda: outward(abs(deflated()[0][0]).sum(0) + 1)[1:], [sizes], Deflation.of_forms
    )


def test_no_rest_is_lost_in_the_radius_of_a_column_with_many_mixes(monkeypatch):
    none, rest, count = np.zeros((1, 1)), 0.9 * float(UNIT), 30
    monkeypatch.setattr(deflation, "_left", lambda *_: (none, none + rest))
    mixes = [Mix(k, PART.keys([0]), none[None]) for k in range(count)]
    rows = Rows(none, none + 1, (Generator((0,), none),) * count)
    radius = Deflation(mixes, none + 1e-300).of_rows(rows, FLOAT64).radius
    assert exact(radius) >= 1 + count * Fraction(rest)
