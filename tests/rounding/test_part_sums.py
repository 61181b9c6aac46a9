"""The sums by unknown, and deflation, against exact rationals."""

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.balls.ball import Ball, squared_lengths
from hullfit.arithmetic.balls.deflation import Deflation, Mix
from hullfit.arithmetic.balls.error_parts import FREE, ErrorPart, largest
from hullfit.arithmetic.balls.group_sums import GroupSums
from hullfit.arithmetic.balls.part_sums import part_slopes
from hullfit.arithmetic.balls.zonotopes import Generator, Rows
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact
from hullfit.methods.fast import problem
from hullfit.methods.inner import vertices

ROWS = 90


def first_order_and_pulls(generators, frame, axes, values):
    """Over three blocks: the proved bounds, and the exact supports."""
    part, total = generators[0].part, None
    for these in np.split(np.arange(ROWS), 3):
        own = [
            Generator(g.columns, g.values[:, these], (), part, g.keys[these]) for g in generators
        ]
        block = values[:, these]
        sums = part_slopes(own, frame, axes, block, squared_lengths(block), FLOAT64)
        total = sums if total is None else total + sums
    none = np.zeros((len(axes) - 1, 0))
    bounds = total.bounds(ROWS, ROWS, Ball(none), np.full(none.shape, FREE))

    def support(uses):
        sums = np.zeros((*uses[0][1].shape[:-1], part.size), object)
        for keys, terms in uses:
            np.add.at(sums, (..., keys), terms)
        return np.sort(abs(sums))[..., -(part.most or part.size) :].sum(-1)

    slopes, pulls, u = [], 0, exact(values)
    for g in generators:
        moved = exact(frame[list(g.columns)]).T @ exact(g.values)
        a = exact(axes) @ moved
        slopes.append((g.keys, a[:-1] * u[-1] + a[-1] * u[:-1]))
        pulls = pulls + support([(g.keys, u[:, None] * moved[:-1])])
    return [each.upper() for each in bounds], [support(slopes), pulls]


PARTS = {
    "offset": (ErrorPart(0, "", 1), [np.zeros(ROWS, int)]),
    "few groups": (ErrorPart(0, "", 3), [np.arange(ROWS) // 2 % 3]),
    "many groups": (ErrorPart(0, "", 20), [np.arange(ROWS) // 2 % 20] * 2),
    "outliers": (ErrorPart(0, "", ROWS, 0, 2), [np.arange(ROWS)]),
    "lags": (ErrorPart(0, "", ROWS + 2, 2), [np.arange(ROWS), np.arange(ROWS) + 2]),
    "lags with gaps": (
        ErrorPart(0, "", 2 * ROWS + 2, 2, 3),
        [2 * np.arange(ROWS) + k for k in (0, 2)],
    ),
}


@pytest.mark.parametrize("name", PARTS)
@pytest.mark.parametrize("columns", [(0,), (0, 2)])
@pytest.mark.parametrize("trouble", ["none", "sums", "weights", "frame", "underflow"])
def test_supports_hold_when_terms_cancel(name, columns, trouble):
    rng, (part, keys) = np.random.default_rng(0), PARTS[name]
    frame, axes, values = (
        rng.normal(size=(3, 3)),
        rng.normal(size=(3, 3)),
        rng.normal(size=(3, ROWS)),
    )
    moved = rng.normal(size=(len(columns), ROWS))
    if trouble == "sums":  # Neighbours cancel in floating point, but not exactly.
        moved[:, ::2] = moved[0, ::2]
        moved[:, 1::2] = 3 * moved[:, ::2]
        values[:, 1::2] = -values[:, ::2] / 3
    elif trouble == "weights":
        axes = np.cross(frame[0], axes)
    elif trouble == "frame":
        frame[2], moved[-1] = -3 * frame[0], moved[0] / 3
    elif trouble == "underflow":
        values, moved, axes = values * 1e-170, moved * 1e-170, axes * 1e100
    generators = [Generator(columns, moved, (), part, each) for each in keys]
    for bound, true in zip(*first_order_and_pulls(generators, frame, axes, values), strict=True):
        assert np.all(true <= exact(bound))
        assert np.all(bound <= true + 1e-9)


def test_group_sums_count_their_additions_and_hold_few_rows():
    ones = np.ones((1, 30))
    for size in (3, 40):
        block = total = GroupSums.of(size, np.zeros(30, int), ones, ones)
        for _ in range(9):
            total = total + block
            assert len(total.waiting) <= 2
        sums, additions = total.finished()
        assert sums[0, 0, 0] == 300
        assert additions >= (29 + 9 if size == 3 else 89 + 3)


@pytest.mark.parametrize("count", [1, 3])
def test_the_largest_of_long_lines(count):
    sizes = np.random.default_rng(0).integers(2000, size=(40, 1001)).astype(float)
    sizes[0, [5, 36, 1000]], sizes[1, 7] = 3000, np.nan
    expected = np.sort(sizes)[:, -count:]
    assert np.array_equal(np.sort(largest(sizes, count)), expected, equal_nan=True)


@pytest.mark.parametrize("groups", [1, 2])
@pytest.mark.parametrize("noise", [0, 1e-12, 1e-3])
@pytest.mark.parametrize("radius", [0.0, 0.01])
def test_deflated_rows_hold_the_transformed_ones(groups, noise, radius):
    rng, part, keys = np.random.default_rng(1), ErrorPart(0, "", groups), np.arange(40) % groups
    center, M = rng.normal(size=(3, 40)), np.zeros((groups, 3, 3))
    M[:, :2, 1] = rng.uniform(0.05, 0.1, (groups, 2))
    values = (M[keys, :, 1].T * center).sum(0)[None] * (1 + noise)
    rows = Rows(center, np.full((3, 1), radius), (Generator((1,), values, (), part, keys),))
    new = Deflation.proved([Mix(0, np.arange(groups), M)]).of_rows(rows, FLOAT64)
    for theta in exact(rng.choice([-1, 1], (6, groups)).astype(float)):
        z = exact(center) + exact(rng.choice([-radius, radius], (3, 40)).astype(float))
        z[1] += exact(values[0]) * theta[keys]
        a, b, _ = theta @ exact(M[:, :, 1])
        z[1] = (z[1] - a * z[0]) / (1 + b) - exact(new.generators[0].values[0]) * theta[keys]
        assert np.all(abs(z - exact(center)) <= exact(new.radius))


def test_batches_of_forms_change_nothing(monkeypatch):
    rng = np.random.default_rng(2)
    X, y, C = rng.normal(size=(50, 2)), rng.normal(size=50), rng.normal(size=(37, 2))
    stated = {
        "errors": {0: "offset:0.01@g", "y": "outliers:2,1"},
        "groups": {"g": np.arange(50) % 20},
    }
    monkeypatch.setattr(vertices, "_MOST_SEARCHED_ENTRIES", 0)

    def ends():
        bounds = hf.lstsq(X, y, "fast", **stated).enclose(C, same_instrument={"g": [3] * 37})
        return [bounds.lo, bounds.hi, bounds.inner_lo, bounds.inner_hi]

    whole = ends()
    assert np.allclose(whole[:2], whole[2:], atol=0.1)
    monkeypatch.setattr(problem, "_MOST_HELD", 1)
    monkeypatch.setattr(vertices, "_MOST_STORED_ENTRIES", 1)
    assert np.allclose(ends(), whole, rtol=1e-9)
