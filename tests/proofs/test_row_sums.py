"""What the sums over rows prove. Equal rows make Cauchy–Schwarz an equality."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from numpy.linalg import norm

from hullfit.arithmetic.balls import float_sums, row_sums
from hullfit.arithmetic.balls.ball import Ball, rounded_gram
from hullfit.arithmetic.balls.error_parts import ErrorPart
from hullfit.arithmetic.balls.float_sums import Sums, gram_sums, slope_sums, total
from hullfit.arithmetic.balls.row_sums import RowSums
from hullfit.arithmetic.balls.spectral import perron_root
from hullfit.arithmetic.balls.zonotopes import Generator, Rows
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact
from tests.proofs.harness import LEAST_FLOAT, UNIT, assert_reaches, growth, holds, off_centre

COUNT = 4
CENTER, RADIUS, SHARED = np.array([[3.0, 1.0, 2.0], [0.5, 0.5, 0.25], [0.25, 0.25, 0.125]])


def equal_rows(*, shared):
    center, radius, values = (np.tile(row[:, None], COUNT) for row in (CENTER, RADIUS, SHARED))
    return Rows(center, radius, (Generator((0, 1, 2), values),) * shared)


def sums_of(rows, frame=None):
    frame = np.eye(rows.width) if frame is None else frame
    return RowSums(gram_sums(rows, frame, FLOAT64), frame, FLOAT64)


def test_adding_sums_counts_rows_and_additions():
    parts = [Sums(rows, depth, (np.array(rows),), ()) for rows, depth in ((3, 5), (4, 9))]
    assert total(parts)[:3] == (7, 10, (7,))


def test_the_kernels_count_their_rows_and_additions():
    ones = np.ones((3, COUNT))
    rows, axes = Rows(ones, np.ones((3, 1))), np.eye(3)
    sums = gram_sums(rows, axes, FLOAT64)
    assert sums.rows == COUNT
    assert sums.depth >= COUNT
    assert np.all(sums.plain[1] == COUNT)
    assert slope_sums(rows, axes, axes, axes, FLOAT64).depth >= ones.size


def test_skipping_zeros_changes_no_sum(monkeypatch):
    """In small whole numbers, where no order of the sums rounds."""
    random = np.random.default_rng(0)
    center, radius = random.integers(-9, 9, (2, 7, 5)) * (random.uniform(size=(2, 7, 5)) < 0.4)
    rows, frame = Rows(center.T * 1.0, abs(radius.T) * 1.0), random.integers(-9, 9, (5, 5)) * 1.0

    def run():
        slopes = slope_sums(rows, frame, np.eye(5), frame.T, FLOAT64)
        return [each.tolist() for each in gram_sums(rows, frame, FLOAT64).plain + slopes.plain]

    dense = run()
    monkeypatch.setattr(float_sums, "_FEWEST_SPARSE", 5)
    monkeypatch.setattr(float_sums, "_SPARSE_SHARE", 0.9)
    assert float_sums._sparse(rows.center).nnz == np.count_nonzero(center)
    assert float_sums._sparse(rows.radius).nnz == np.count_nonzero(radius)
    assert run() == dense


@pytest.mark.parametrize("part", [None, ErrorPart(0, "", COUNT, 0)])
@pytest.mark.parametrize("columns", [(0,), (0, 1)])
def test_pooled_generators_spread_as_far_as_all_of_them(monkeypatch, part, columns):
    """Six that are equal, in two blocks, attain the inequality of pooling."""
    monkeypatch.setattr(float_sums, "_MOST_GRAM_ENTRIES", 2 * 3**2)
    generator = Generator(columns, np.full((len(columns), 2), 0.25), (), part, np.arange(2))
    blocks = (
        Rows(np.ones((3, 2)), np.zeros((3, 1)), (replace(generator, keys=keys),) * 6)
        for keys in np.split(np.arange(COUNT), 2)
    )
    frame = np.diag([2.0, 2, 1])
    sums = RowSums(total(gram_sums(rows, frame, FLOAT64) for rows in blocks), frame, FLOAT64)
    assert (sums.generators, len(sums._generator_grams)) == (6, 2)
    spread, reach = sums.spread(np.ones((1, 3))).mid[0], sums.reach.mid
    assert 6 * len(columns) <= spread < 6.001 * len(columns)
    assert 36 * len(columns) <= reach**2 < 36.001 * len(columns)


@pytest.mark.parametrize("columns", [(1,), (0, 2)])
def test_the_slopes_of_generators_are_added_in_size(columns):
    random = np.random.default_rng(0)
    center, frame, axes, *moves = random.integers(-9, 9, (5, 3, 3)) * 1.0
    own = [each[: len(columns)] for each in moves]
    rows = Rows(center, np.zeros((3, 1)), tuple(Generator(columns, each) for each in own))
    slopes, pull = slope_sums(rows, frame, axes, axes @ frame.T, FLOAT64).balls
    values, moved = axes @ frame.T @ center, [frame[list(columns)].T @ each for each in own]
    terms = [axes[:-1] @ m * values[-1] + axes[-1] @ m * values[:-1] for m in moved]
    assert holds(slopes, exact(abs(np.array(terms)).sum(axis=(0, 2))))
    assert holds(pull, exact(sum(abs(values) @ abs(m[:-1]).T for m in moved)))


def test_the_gram_matrix_covers_cancellation_in_moving_to_the_frame():
    center, frame = np.array([[0.1], [0.3]]), np.array([[1.0, -3.0], [0.0, 1.0]])
    center[1] += 1e-9
    moved = exact(frame.T) @ exact(center)
    assert holds(sums_of(Rows(center, 0 * center), frame).gram, moved @ moved.T)


def test_lengths_cover_the_rounding_of_one_square():
    values = np.random.default_rng(0).uniform(1, 2, (200, 1))
    sums = sums_of(Rows(values, values))
    assert np.all(sums.lengths.mid >= values[:, 0])
    assert np.all(sums.radius_lengths.mid >= values[:, 0])


def test_lengths_cover_a_sum_that_fell_short_at_every_addition():
    short = np.array([[float(1 - 998 * UNIT)]])
    sums = RowSums(Sums(1000, 1000, (short, short, short[0]), ()), np.eye(1), FLOAT64)
    assert sums.lengths.mid[0] >= 1
    assert sums.radius_lengths.mid[0] >= 1
    assert sums.gram.upper()[0, 0] >= 1


def test_blur_covers_the_rounding_of_each_value():
    w = np.array([[1.0, -2.0, 0.5]])
    needed = growth(len(CENTER) + 2) * Fraction(abs(w[0]) @ CENTER * COUNT**0.5)
    assert sums_of(equal_rows(shared=False)).blur(Ball(w)).mid[0] >= needed


def test_blur_covers_the_width_of_the_vector():
    sums, width = sums_of(equal_rows(shared=False)), np.array([[0.5, 0.25, 1.0]])
    w = Ball([[1.0, -2.0, 0.5]], width)
    assert_reaches(lambda: [sums.blur(w).mid], [width @ CENTER * COUNT**0.5], RowSums._rounding)


def test_the_spread_is_attained():
    sums, axes = sums_of(equal_rows(shared=True)), np.array([[1.0, 2.0, 0.5]])
    attained = axes @ (RADIUS + SHARED) * COUNT**0.5
    assert_reaches(lambda: [sums.spread(axes).mid], [attained], RowSums.spread, RowSums._box_spread)


def test_the_gram_matrix_of_the_longest_member_is_attained():
    rows, top = equal_rows(shared=True), CENTER + RADIUS + SHARED
    attained = COUNT * np.outer(top, top)
    assert_reaches(lambda: [sums_of(rows).gram_of_members().upper()], [attained], rounded_gram)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("Z", [[[1, 1], [1, -1]], [[1, 1], [0, 1]]], ids=["scaled", "entrywise"])
def test_the_reach_is_attained(Z, shared, monkeypatch):
    rows, frame = equal_rows(shared=shared), np.eye(3)
    frame[:2, :2] = Z
    attained = norm((RADIUS + shared * SHARED)[:2] @ Z) * COUNT**0.5
    monkeypatch.setattr(row_sums, "perron_root", lambda S: off_centre(perron_root(S), -1))
    functions = RowSums.reach.func, RowSums._box_reach
    assert_reaches(lambda: [sums_of(rows, frame).reach.mid], [attained], *functions)


def test_a_generator_counts_though_its_computed_gram_matrix_is_zero():
    zero = np.zeros((2, 2))
    sums = RowSums(Sums(1, 1, (zero, zero, zero[0]), (Ball(zero, 4.0),)), np.eye(2), FLOAT64)
    assert_reaches(lambda: [sums.reach.mid], [2])


@pytest.mark.parametrize("width", [1e-3, 2.0])
def test_slopes_have_every_term_of_their_proof(width):
    """The kernel's vectors are far from the true ones, which makes each error term visible."""
    random = np.random.default_rng(0)
    center, radius, shared = random.normal(size=(3, 3, 12))
    rows = Rows(center, abs(radius) / 8, (Generator((0, 1, 2), shared / 8),))
    sums, axes = sums_of(rows), random.normal(size=(2, 3))
    vectors = Ball(axes, width * random.uniform(0.5, 1, axes.shape))
    sums.vectors = lambda _: vectors
    kernel = slope_sums(rows, np.eye(3), axes, axes, FLOAT64)

    (w, beta), (u, r) = axes, axes @ center
    slopes = np.outer(w, r) + np.outer(beta, u)
    first_order = (rows.radius * abs(slopes)).sum() + abs((shared / 8 * slopes).sum(0)).sum()
    blur, slip = vectors.rad @ norm(center, axis=1), norm(vectors.rad @ rows.radius, axis=1)
    spread, lengths, reach = sums.spread(axes).mid, norm([u, r], axis=1), sums.reach.mid
    first_order += blur @ spread[::-1] + (lengths + blur) @ slip[::-1]
    pulls = norm(abs(axes @ center) @ (rows.radius + abs(shared) / 8)[:-1].T, axis=1)
    needed = first_order, spread, np.minimum(pulls + reach * blur, reach * lengths)
    assert_reaches(
        lambda: [each.mid for each in sums.slopes(kernel, axes)[:3]], needed, RowSums.slopes
    )


def test_slopes_cover_their_underflow():
    rows, axes = Rows(np.zeros((2, 1)), np.full((2, 1), 1e100)), np.zeros((2, 2))
    first_order, *_ = sums_of(rows).slopes(slope_sums(rows, np.eye(2), axes, axes, FLOAT64), axes)
    assert first_order.mid[0] >= LEAST_FLOAT * exact(rows.radius).sum()
