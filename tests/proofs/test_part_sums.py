"""The sums by unknown, and deflation, against exact rationals."""

from dataclasses import replace

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.balls import part_sums
from hullfit.arithmetic.balls.ball import Ball, squared_lengths
from hullfit.arithmetic.balls.deflation import Deflation, Mix
from hullfit.arithmetic.balls.error_parts import FREE, ErrorPart, largest
from hullfit.arithmetic.balls.float_sums import gram_sums, slope_sums
from hullfit.arithmetic.balls.group_sums import GroupSums
from hullfit.arithmetic.balls.part_sums import part_slopes
from hullfit.arithmetic.balls.row_sums import RowSums
from hullfit.arithmetic.balls.zonotopes import Generator, Rows
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact
from hullfit.methods.fast import problem
from hullfit.methods.inner import vertices
from tests.proofs.harness import assert_reaches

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


def test_the_slopes_of_a_part_have_every_term_of_their_proof(monkeypatch):
    """A wide generator and a vast depth make the errors visible."""
    rng, part, depth = np.random.default_rng(3), ErrorPart(0, "", 4, 0, 2), 2**44
    (moved, values), axes = rng.normal(size=(2, 3, 4)), rng.normal(size=(3, 3))
    monkeypatch.setattr(part_sums, "in_frame", lambda *_: Ball(moved, 0.125))
    generator = Generator((0, 1, 2), moved, (), part, np.arange(4))
    sums = part_slopes([generator], np.eye(3), axes, values, squared_lengths(values), FLOAT64)

    def support(terms):
        return np.sort(abs(terms))[..., -2:].sum(-1)

    lengths, sizes, slips = (
        FLOAT64.up(squared_lengths(each), depth) ** 0.5
        for each in (values, moved, 0 * moved + 0.125)
    )
    errors, a = np.outer(lengths, sizes * FLOAT64.gamma(depth) + slips), axes @ moved
    first_order = support(a[:-1] * values[-1] + a[-1] * values[:-1])
    first_order += abs(axes[:-1]) @ errors[-1] + errors[:-1] @ abs(axes[-1])
    pulls = (support(values[:, None] * moved) + errors)[:, :-1]

    def run():
        bounds = sums.bounds(4, depth, Ball(np.zeros((2, 0))), np.zeros((2, 0), int))
        return [each.upper() for each in bounds]

    assert_reaches(run, [first_order, pulls])

    # The weights are balls too, and the kernel's may lie anywhere in them.
    product = Ball.__matmul__

    def blurred(left, right):
        return Ball(left.mid, 0.25) if left.mid is sums.axes else product(left, right)

    monkeypatch.setattr(Ball, "__matmul__", blurred)
    doubts = (2 * errors + np.outer(lengths, sizes)).sum(axis=1) / 4
    assert_reaches(run, [first_order + doubts[:-1] + doubts[-1], pulls])


def test_a_pass_adds_the_parts_to_the_box():
    rng, part = np.random.default_rng(4), ErrorPart(0, "", 1)
    (center, radius), values, axes = rng.normal(size=(2, 3, 8)), rng.normal(size=8), np.eye(3)[::2]
    rows = Rows(center, abs(radius), (Generator((0,), values[None], (), part, np.zeros(8, int)),))
    sums = RowSums(gram_sums(rows, np.eye(3), FLOAT64), np.eye(3), FLOAT64)
    changes = sums.slopes(slope_sums(rows, np.eye(3), axes, axes, FLOAT64), axes)
    u, r = along = axes @ center
    first_order = abs(radius[0]) @ abs(r) + abs(radius[2]) @ abs(u) + abs(values @ r)
    pulls = abs(along) @ abs(radius[:-1]).T + np.outer(abs(along @ values), [1, 0])
    needed = first_order, np.linalg.norm(pulls, axis=1)
    assert_reaches(lambda: [changes.first_order.mid, changes.pull.mid], needed)


def test_the_gram_matrix_of_outliers_takes_the_largest_rows_of_all_blocks(monkeypatch):
    part, moved = ErrorPart(0, "", 4, 0, 2), np.array([[2.0, 1, 0, 3], [1, 4, 5, 0]])
    monkeypatch.setattr(part_sums, "in_frame", lambda generator, *_: Ball(generator.values, 1.0))
    first, second = (
        part_sums.generator_gram(Generator((0, 1), moved[:, k], (), part, k), np.eye(2), FLOAT64)
        for k in np.split(np.arange(4), 2)
    )
    gram = (first + second).matrix(4)
    assert_reaches(lambda: [np.diagonal(gram.upper())], [2 * (9 + 16), 2 * (25 + 36)])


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
    assert replace(block, sums=sums, additions=100).finished()[1] > 100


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


def test_the_groups_of_a_later_part_are_counted_from_its_own_first_key():
    errors, groups = {"y": "offset:1+offset:2@g"}, {"g": list("abb")}
    coef = hf.lstsq(np.ones((3, 1)), np.zeros(3), "fast", errors=errors, groups=groups).coef
    assert 3 <= coef.hi[0] < 3 + 1e-9
