"""The value at a vertex to second order, against exact rationals."""

import pickle
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.float_sums import Sums
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact
from hullfit.methods.allowance import Allowance
from hullfit.methods.bounds import search_of
from hullfit.methods.inner import proving, second_order, vertices
from hullfit.methods.inner.first_order import GaysVertices
from hullfit.methods.inner.second_order import AtVertices
from hullfit.methods.inner.witness import Witness, choice_of, data_at
from tests import rational
from tests.boxes import assert_witnesses, random_box
from tests.proofs.harness import assert_reaches, holds, outward


def block_of(rows):
    return SimpleNamespace(rows=lambda: rows, start=0)


@pytest.mark.parametrize(("width", "count", "pairs"), [(2, 1, 1), (4, 545, 2), (6, 9, 5)])
def test_the_sums_are_those_of_the_witness(width, count, pairs, either_path):
    """In whole numbers, with many slopes of exactly zero. A β may be like the last, or not."""
    random = np.random.default_rng(0)
    center, radius = random.integers(-2, 3, (width, count)), random.integers(0, 3, (width, count))
    radius[0] *= width == 2
    rows, near = Rows(center * 1.0, radius * 1.0), random.integers(-2, 3, (pairs, 2, width)) * 1.0
    near[:, 1] = near[0, 1]
    near[2:, 1] += 1
    near[3:, 1, -1] += 1
    frame = SimpleNamespace(numbers=FLOAT64, factors=np.ones(width), scaled=lambda rows: rows)
    sums = second_order._block_sums(frame, near, False, block_of(rows))
    assert sums.depth > count  # A column's two sums are added to each other, tile by tile.
    moved, linear, cross = sums.plain
    for k, pair in enumerate(near):
        steps = choice_of(frame, Witness(*pair, 1), block_of(rows)) * radius
        values, changes = pair @ center, pair @ steps
        assert np.array_equal(moved[k], values @ steps.T + changes @ center.T)
        assert linear[k] == np.sum(values * changes[::-1])
        assert cross[k] == changes[0] @ changes[1]


def test_the_signs_agree_where_rounding_decides_them(either_path):
    """Every r is rounding alone, so a fused or reordered operation would turn some."""
    random = np.random.default_rng(0)
    center, beta = random.normal(size=(7, 60)), np.append(random.normal(size=6), 1)
    center[-1] = -(beta[:-1] @ center[:-1])
    radius = np.zeros((7, 60))
    radius[0] = 2.0 ** -np.arange(60) * (np.arange(60) < 45)
    center[0], center[1] = 0, center[1] + center[0] * beta[0] / beta[1]
    rows, w = Rows(center, radius), np.eye(7)[0]
    frame = SimpleNamespace(numbers=FLOAT64, factors=np.ones(7), scaled=lambda rows: rows)
    center[-1] += 1  # The sum of this line times z₁ then spells out the signs.
    center[2] -= 1 / beta[2]
    signs = choice_of(frame, Witness(w, beta, 1), block_of(rows))[0]
    assert 10 < np.sum(signs > 0) < 50
    ones = Rows(np.vstack([center, np.ones(60)]), np.vstack([radius, np.zeros(60)]))
    frame.factors, pair = np.ones(8), np.array([[np.append(w, 0), np.append(beta, 0)]])
    moved, *_ = second_order._block_sums(frame, pair, False, block_of(ones)).plain
    assert moved[0, 0, -1] == signs @ radius[0]


def values_at(problem, forms, witnesses):
    solved = second_order.solve_at_vertices(
        problem, witnesses, GaysVertices(problem, Allowance({})), Allowance({})
    )
    return solved, solved.values(forms.center[[0] * len(witnesses)])


@pytest.mark.parametrize("index", [1e-12, 0.01, 0.3])
@pytest.mark.parametrize("astray", [0, 0.3])
def test_values_hold_at_any_vertex(index, astray, either_path):
    X, y = random_box(1, 8, 2, index)
    search = search_of(hf.lstsq(X, y, "fast").coef)
    problem, [(_, forms)], random = search.problem, search.blocks, np.random.default_rng(0)
    # A poor triangle leaves the axes far from the witnesses' own vectors.
    problem.frame = replace(problem.frame, triangle=problem.frame.triangle * (1 + astray / 50))
    gay = vertices.gays_vertex(problem, forms, SimpleNamespace(form=0, sign=1))
    moves = random.normal(size=(3, 2, 3)) * [astray, astray, 0]
    witnesses = [Witness(gay.w + w, gay.beta + b, sign) for w, b in moves for sign in (-1, 1)]
    witnesses.append(Witness(-gay.w, gay.beta, 1))
    _, values = quiet(values_at)(problem, forms, witnesses)
    truth = [rational.lstsq(*map(exact, data_at(problem, w, None)))[0] for w in witnesses]
    assert holds(values.scaled(forms.exponents[0]), np.array(truth))
    assert astray or values.radius().max() < 1e-13 + 10 * index**3


def test_the_doubt_of_a_value():
    """With one unknown, every inequality can be an equality."""
    one = np.ones(1)
    solved = AtVertices(
        np.array([[0.5, 1]]),
        Ball([[2.0]], 0.5),
        Ball([[3.0]]),
        Ball(one / 4),
        Ball(one / 2),
        Ball(7 * one),
        Ball(0.125),
    )
    # c = 4, so w is doubled, and s is within 1 of 0.
    s_size, g_size, middle = 1 + 0.5, 3.5, -2 + 5 + 14
    doubt = 3 + s_size * g_size / 8 + s_size / 2 + g_size / 2
    needed = [[doubt - middle], [middle + doubt]]
    assert_reaches(lambda: outward(solved.values(Ball([[-4.0, 5]]))), needed, AtVertices.values)


def test_the_errors_of_the_sums(monkeypatch):
    numbers = SimpleNamespace(gamma=lambda roundings: roundings / 16, tiny=1 / 64)
    monkeypatch.setattr(second_order, "FLOAT64", numbers)
    near, axes = np.array([[[3.0, -1], [-2, 5]]]), np.array([[[2.0, 0], [0, 1]]])
    off, blur, spread = np.array([[0.5, 0.25], [1, 2]]), np.array([0.5, 0.75]), np.array([3.0, 2])
    moves, slips, lengths = np.array([0.25, 1.5]), np.array([2.0, 0.125]), np.array([5.0, 7])
    sums = SimpleNamespace(
        vectors=lambda _: Ball(near[0] + off),
        blur=lambda _: Ball(blur),
        spread=lambda _: Ball(spread),
        gram=Ball([[4.0, 1], [1, 9]]),
        lengths=Ball(lengths),
    )
    computed = Sums(8, 3, (np.zeros((1, 2, 2)), np.zeros(1), np.zeros(1)), ())
    sizes = SimpleNamespace(moves=Ball(moves), slips=Ball(slips))
    slip = (abs(near[0]) + off) @ slips + (abs(near[0]) / 8 + off) @ moves + 1 / 8
    u, r = zip(np.add([4, 3], blur), blur, strict=True)
    z1, z2 = zip(spread + slip, slip, strict=True)

    def error(a, b):
        return (a[0] + a[1]) * (b[0] + b[1]) - a[0] * b[0] * 3 / 4 + 1 / 8

    moved = [error(v, (moves, slips)) + error(z, (lengths, 0)) for v, z in ((u, z1), (r, z2))]

    def run():
        balls = second_order._enclosed(computed, SimpleNamespace(sums=sums), sizes, near, axes)
        return [ball.upper() for ball in balls]

    needed = [moved, error(u, z2) + error(r, z1), error(z1, z2)]
    assert_reaches(run, needed, second_order._enclosed)


@pytest.mark.parametrize("method", ["fast", "gay"])
def test_a_long_box_needs_no_gram_matrix_for_a_close_excess(method, either_path, monkeypatch):
    X, y = random_box(2, 30, 3, 0.01)
    C = hf.IntervalMatrix.from_midrad([[1, 0, 0], [1, -2, 0.5]], [[0], [1e-4]])
    monkeypatch.setattr(vertices, "_MOST_SEARCHED_ENTRIES", 0)
    bounds = hf.lstsq(X, y, method).enclose(C)
    excess = bounds.excess
    assert not search_of(bounds).known()
    assert_witnesses(bounds, X, y, C)
    monkeypatch.setattr(second_order, "_MOST_INDEX", 0)
    np.testing.assert_allclose(excess, hf.lstsq(X, y, method).enclose(C).excess, rtol=0.05)


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_witness_follows_its_box_beyond_the_floats(sign, monkeypatch):
    monkeypatch.setattr(vertices, "_MOST_SEARCHED_ENTRIES", 0)
    X = hf.IntervalMatrix.from_midrad(np.full((4, 1), 1000.0), 1e-3)
    y = hf.IntervalMatrix.from_midrad(np.full(4, sign * 1.7e308), 5e307)
    bounds = hf.lstsq(X, y, "fast").coef
    assert bounds.excess[0] < 1e-3
    assert_witnesses(bounds, X, y)


def test_a_single_form_keeps_its_tables_in_a_pickle(monkeypatch):
    """Another machine finds another Gay's vertex wherever a slope is only rounding."""
    monkeypatch.setattr(vertices, "_MOST_SEARCHED_ENTRIES", 0)
    X, y = random_box(2, 30, 3, 0.001)
    bounds = hf.lstsq(X, y, "fast").enclose([[1, -2, 0]])
    table, stored = bounds.witness(0, "hi"), pickle.dumps(bounds)
    for module in (proving, vertices):
        monkeypatch.setattr(module, "gays_vertex", lambda *_: Witness(np.ones(4), np.ones(4), 1))
    assert all(map(np.array_equal, pickle.loads(stored).witness(0, "hi"), table))


def test_tiny_errors_need_no_second_order(monkeypatch):
    X, y = random_box(2, 30, 3, 1e-6)
    monkeypatch.setattr(vertices, "_MOST_SEARCHED_ENTRIES", 0)
    monkeypatch.setattr(second_order, "solve_at_vertices", None)
    bounds = hf.lstsq(X, y, "fast").coef
    assert_witnesses(bounds, X, y)
    assert np.all(bounds.excess < 1e-4)
