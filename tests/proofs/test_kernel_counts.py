"""The depth that each sweep reports, against the roundings that its own source performs."""

import importlib
from types import SimpleNamespace

import numpy as np
import pytest

from hullfit.arithmetic.balls import kernels, strips
from hullfit.arithmetic.balls.strips import Strips
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.methods.inner import second_order
from tests.proofs.counting import afresh, counting, interpreted, met

ROWS, TILE = 61, 16


@pytest.fixture
def loops(monkeypatch):
    monkeypatch.setenv("HULLFIT_KERNELS", "always")
    names = kernels.COMPILED, second_order._COMPILED
    return [strips, second_order, *map(importlib.import_module, names)]


def rows_of(width):
    center, radius = afresh(np.random.default_rng(0).uniform(1, 2, (2, width, ROWS)))
    return Rows(center, radius)


def single(*columns):
    """Vectors that pick one column each. The values along them are exact, as a depth takes them."""
    return afresh(np.eye(3)[list(columns)])


@pytest.mark.parametrize("frame", [None, single(0, 1, 2)], ids=["raw", "framed"])
def test_the_gram_sweep(loops, frame):
    with counting(in_float64=True), interpreted(*loops, tile=TILE):
        sums, _ = Strips.of_rows(rows_of(3)).gram_sums(np.ones(3), frame)
    assert sums.depth + 1 >= max(map(met, sums.plain)) > TILE


def test_the_slope_sweep(loops):
    rows, vectors = rows_of(3), single(0, 2)
    with counting(in_float64=True), interpreted(*loops, tile=ROWS):
        sums = Strips.of_rows(rows).slope_sums(np.ones(3), vectors)
    assert sums.depth >= max(map(met, sums.plain)) > ROWS


def test_the_raw_gram_matrix():
    with counting(in_float64=True):
        sums = kernels.raw_sums(rows_of(3))
    assert sums.depth >= max(map(met, sums.plain)) == ROWS


@pytest.mark.parametrize("is_compiled", [False, True])
def test_the_sums_at_a_vertex(loops, monkeypatch, is_compiled):
    rows, pairs = rows_of(3), single(0, 2)[None]
    frame = SimpleNamespace(factors=np.ones(3))
    monkeypatch.setattr(second_order, "strips_of", Strips.of_rows)
    with counting(in_float64=True), interpreted(*loops, tile=ROWS):
        if is_compiled:
            sums = second_order._block_sums(frame, pairs, True, rows)
        else:
            sums = second_order.vertex_sums(rows, pairs)
    assert sums.depth + 1 >= max(map(met, sums.plain)) > ROWS
