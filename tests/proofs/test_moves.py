"""Both paths of recentring's pass, against its definition in exact fractions."""

from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from hullfit import compiling
from hullfit.arithmetic.balls import float_sums, strips
from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.balls.zonotopes import Generator, Rows
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.methods.sharp import moves
from hullfit.methods.sharp.loose_bound import row_roundings
from tests.proofs.counting import afresh, counting, interpreted, met


def example(seed, count, has_generators):
    """Short binary numbers, so that no sum rounds. Each doubt decides some of the signs."""
    random = np.random.default_rng(seed)

    def numbers(*shape, low=-8, over=4):
        return random.integers(low, 9, shape) / over

    generators = (
        Generator((0, 2), numbers(2, count, over=32)),
        Generator((1,), numbers(1, count, over=32)),
        Generator((2,), numbers(1, count, over=256), (0, 0)),
        Generator((0, 1), numbers(2, count, over=256), (0, 1)),
    )
    rows = Rows(numbers(3, count), numbers(3, count, low=0, over=32), generators * has_generators)
    rows.radius[:, 543:544] = 4  # The last row of a tile is loose, and so is weighed.
    rates = np.concatenate([numbers(2, 2, 3), numbers(2, 4, 3, low=1, over=16)], axis=1)
    shared = np.array([0.5, 2, 1]), np.array([0, 2]), numbers(2, 3), numbers(3, low=1), 0.25
    return rows, moves.SignTest(*shared, rates, numbers(2, 5, low=1, over=32), 1 / 128)


def swept(rows, test):
    block = SimpleNamespace(rows=lambda: rows)
    return moves.Swept(*quiet(moves.block_sums)(test, True, block).plain)


def by_definition(rows, test, end):
    """Row by row. A slot is a list of lines, and a line is a column and a size."""
    rows, (a, c, most_a, most_c, a_doubt, c_doubt) = (
        rows.times(test.factors),
        exact(test.rates[end]),
    )
    w_reach, t_reach, u_blur, r_blur, mu = exact(test.terms[end])
    by_column, by_row, weighed, wide, fixed = np.zeros((8, 3), object), 0, 0, 0, []
    for i, z in enumerate(exact(rows.center.T)):
        slots = [[(j, Fraction(rows.radius[j, i]))] for j in test.boxed]
        slots += [list(zip(g.columns, exact(g.values[:, i]), strict=True)) for g in rows.generators]
        sizes, x = np.zeros(3, object), exact(test.frame) @ z
        for j, size in (line for slot in slots for line in slot):
            sizes[j] += abs(size)
        margin = Fraction(test.margin) + sizes @ exact(test.stretches)
        length, u, r = Fraction(float(x @ x) ** 0.5) + margin, z @ a, z @ c
        by_u, by_r = sizes @ abs(a) + w_reach * length, sizes @ abs(c) + t_reach * length
        doubts = most_a * (by_r + r_blur) + most_c * (by_u + u_blur)
        doubts += a_doubt * abs(r) + c_doubt * abs(u)
        slopes = [sum(size * (a[j] * r + c[j] * u) for j, size in slot) for slot in slots]
        doubts = [Fraction(test.floor) + sum(abs(s) * doubts[j] for j, s in slot) for slot in slots]
        if rows.generators:
            square, product = (abs(slopes[k]) + doubts[k] for k in (4, 5))
            doubts[2:4] = doubts[2] + 4 * square + product, doubts[3] + product
        sides, loose = [1 if slope > 0 else -1 for slope in slopes], []
        certain = [abs(slope) > doubt for slope, doubt in zip(slopes, doubts, strict=True)]
        if rows.generators:
            sides[4:], certain[4:] = [1, sides[2] * sides[3]], [certain[2], all(certain[2:4])]
        for slot, side, is_fixed in zip(slots, sides, certain, strict=True):
            toward = [(j, side * size) for j, size in slot]
            for j, move in toward * int(is_fixed):
                z[j] += move
            loose += [] if is_fixed else [toward]
        fixed += certain
        u, r, spreads = z @ a, z @ c, np.zeros(2, object)
        by_column[:2] += np.outer([u, r], z)
        for slot in loose:
            for j, move in slot:
                by_column[2:7, j] += [move * u, move * r, *abs(move * np.array([u, r, u - mu * r]))]
                spreads += [abs(move * a[j]), abs(move * c[j])]
            by_column[7, slot[-1][0]] += abs(sum(move * (a[j] * r + c[j] * u) for j, move in slot))
        by_row += np.array([u * u, r * r, u * r, *spreads**2, spreads.prod()])
        weighed += np.outer(spreads, [margin, 1, x[0] ** 2, x[0] * x[1], x[1] ** 2])
        wide += np.outer(spreads, [length, 1])
    return by_column, by_row, weighed, wide, np.mean(fixed)


@pytest.mark.parametrize(("count", "has_generators"), [(1, True), (90, False), (547, True)])
def test_the_sums_are_those_of_the_definition(either_path, count, has_generators):
    rows, test = example(count, count, has_generators)
    sums = swept(rows, test)
    assert (sums.lines > 0).tolist() == [True, has_generators, True]
    for end in (0, 1)[count > 100 :]:
        *wanted, _, fixed = by_definition(rows, test, end)
        assert count == 1 or 0.05 < fixed < 0.95
        for found, each in zip(sums, wanted, strict=False):
            assert np.array_equal(exact(found[end]), each)


def test_a_wide_table_weighs_by_the_length_of_each_row(either_path, monkeypatch):
    monkeypatch.setattr(moves, "MOST_WEIGHED", 1)
    rows, test = example(0, 544, False)
    wanted = by_definition(rows, test, 1)[3].astype(float)
    np.testing.assert_allclose(swept(rows, test).weighed[1], wanted, rtol=1e-13)


@pytest.mark.parametrize(("count", "tile"), [(12, 12), (100, 1)])
def test_no_term_meets_more_roundings_than_are_counted(monkeypatch, count, tile):
    """In the second case, a column has more lines than a tile has rows."""
    monkeypatch.setenv("HULLFIT_KERNELS", "always")
    loops, tested, random = moves.loops(True), [], np.random.default_rng(0)
    rows, test = example(0, count, True)

    def counted(values):
        return afresh(values * random.uniform(1, 1.1, np.shape(values)))

    generators = tuple(replace(each, values=counted(each.values)) for each in rows.generators)
    rows = Rows(counted(rows.center), counted(rows.radius), generators)
    test = test._replace(**{k: counted(getattr(test, k)) for k in ("frame", "rates", "terms")})
    side, modules = (
        loops._side,
        (moves, loops, strips, compiling.kernels(float_sums.COMPILED, True)),
    )
    monkeypatch.setattr(loops, "_side", lambda *given: tested.append(met(given)) or side(*given))
    with counting(in_float64=True), interpreted(*modules, tile=tile):
        sums = moves.block_sums(test, True, SimpleNamespace(rows=lambda: rows))
    assert row_roundings(3, 8) >= max(tested) > 8
    assert row_roundings(3, 8) + sums.depth >= max(map(met, sums.plain)) > 12


def test_the_gram_matrix_is_laid_out_as_an_upper_triangle(either_path):
    x, (j, k), rates = np.array([2.0, 3, 5]), np.triu_indices(3), np.ones((1, 6, 4))
    shared = np.ones(4), np.array([0]), np.eye(4)[:3], np.zeros(4), 0.0
    test = moves.SignTest(*shared, rates, np.zeros((1, 5)), np.inf)
    sums = swept(Rows(np.append(x, 1)[:, None], np.ones((4, 1))), test)
    assert np.array_equal(sums.weighed[0, 0, 2:], x[j] * x[k])


def test_every_row_of_a_tile_meets_every_doubt(either_path):
    """The slope 1 just meets R: a spread of 1/2, and a reach of 1/4 times a length of 2."""
    rates = np.array([[[0, 1], [0, 0.5], [0, 1], [0, 0], [0, 0], [0, 0]]])
    shared = np.ones(2), np.array([1]), np.array([[1.0, 0]]), np.zeros(2), 0.0
    test = moves.SignTest(*shared, rates, np.array([[0, 0.25, 0, 0, 1]]), 0.0)
    rows = Rows(np.tile([[2.0], [1]], 600), np.array([[0.0], [1]]))
    assert swept(rows, test).by_column[0, 4, 1] == 600


def test_a_product_of_opposite_factors_is_fixed_at_its_bottom(either_path):
    lines = Generator((1,), np.full((1, 1), 0.5)), Generator((1,), np.full((1, 1), -0.5))
    product = Generator((1,), np.full((1, 1), 0.125), (1, 2))
    rates = np.array([[[1.0, 0], [0, 1], [0, 0], [0, 0], [0, 0], [0, 0]]])
    shared = np.ones(2), np.zeros(0, np.intp), np.zeros((1, 2)), np.zeros(2), 0.0
    test = moves.SignTest(*shared, rates, np.zeros((1, 5)), 0.0)
    rows = Rows(np.ones((2, 1)), np.zeros((2, 1)), (product, *lines))
    assert swept(rows, test).by_row[0, 2] == 1 + 0.5 + 0.5 - 0.125


def one_row(x, size, a, doubt, floor=2.0**-400):
    """Its x has the slope size·a."""
    rates = np.array([[[a, 0], [0, 1], [0, 0], [0, 0], [doubt, 0], [0, 0]]], float)
    shared = np.ones(2), np.array([0]), np.zeros((1, 2)), np.zeros(2), 0.0
    test = moves.SignTest(*shared, rates, np.zeros((1, 5)), floor)
    return swept(Rows(np.array([[x], [1.0]]), np.array([[size], [0.0]])), test)


@pytest.mark.parametrize(
    ("size", "a", "doubt", "is_fixed"),
    [
        (0.5, 1, 0.99, True),
        (0.5, 1, 1, False),
        (0.5, 1, np.nan, False),
        (0.5, 1, np.inf, False),
        (4, 1e308, 0, False),
        (4, -1e308, 0, False),
        (5e-324, 1, 0, False),
    ],
)
def test_a_slot_is_fixed_only_by_a_finite_slope_beyond_its_doubt(
    either_path, size, a, doubt, is_fixed
):
    assert one_row(0.0, size, a, doubt).by_column[0, 5, 0] == (0 if is_fixed else size)


def test_a_slope_that_overflowed_is_loose_on_either_side():
    from hullfit.methods.sharp.compiled_moves import _side

    assert [_side(slope, 1.0) for slope in (-np.inf, -2.0, 2.0, np.inf)] == [-0.5, -1, 1, 0.5]


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_lost_value_is_not_dropped(either_path, bad):
    assert not np.isfinite(one_row(bad, 0.5, 1, 0).by_row[0, :3]).any()
