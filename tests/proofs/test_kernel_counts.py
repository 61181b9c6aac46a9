"""The depth that each sweep reports, against the roundings that its own source performs."""

import importlib
from types import SimpleNamespace

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.balls import float_sums, polygons, strips
from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.strips import Strips
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.methods.inner import proving, second_order, vertices
from hullfit.methods.sharp import moves, recentring
from tests.proofs.counting import COUNTED, afresh, counting, interpreted, met

ROWS, TILE = 61, 16


@pytest.fixture
def loops(monkeypatch):
    monkeypatch.setenv("HULLFIT_KERNELS", "always")
    names = float_sums.COMPILED, second_order._COMPILED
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
        sums = float_sums.raw_sums(rows_of(3))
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


@pytest.mark.parametrize("own", [False, True], ids=["walk", "pairs"])
@pytest.mark.parametrize(("width", "count", "rows"), [(2, 1, ROWS), (2, 24, 1), (40, 1, 1)])
def test_the_compiled_peaks_charge_for_their_edges_and_rows(monkeypatch, width, count, rows, own):
    """An edge gives the product at its middle here. The proof allows 15 roundings for the rest."""
    monkeypatch.setenv("HULLFIT_KERNELS", "always")
    compiled, random = polygons.polygon_loops(True), np.random.default_rng(0)
    monkeypatch.setattr(compiled, "_peak", lambda U, R, *_: U * R)
    shapes = (width, rows), (count, width, rows if own else 1), (count, rows), (2, 1, width)
    center, directions, sizes, (w, beta) = (afresh(random.uniform(1, 2, each)) for each in shapes)
    with counting(in_float64=True) as ledger, interpreted(compiled):
        a, c = ((each @ directions).swapaxes(0, 1) for each in (w, -beta))
        add_up, at = (compiled.own_sums, ...) if own else (compiled.shared_sums, (..., 0))
        add_up(w @ center, -beta @ center, a[at], c[at], sizes, 0, sums := np.zeros((1, 1), object))
        polygons.peak_slack(Ball(center, None, COUNTED), sizes, Ball(directions, None, COUNTED))
    assert ledger.claimed("peak_slack") - 15 >= met(sums) > max(2 * width, count, rows)


def claims_of_a_fit(monkeypatch, method, rows, columns):
    """In float64, through the stages for long tables."""
    monkeypatch.setenv("HULLFIT_KERNELS", "never")
    monkeypatch.setattr(vertices, "_MOST_SEARCHED_ENTRIES", 0)
    monkeypatch.setattr(proving, "_LEAST_WORK", 0)
    monkeypatch.setattr(recentring, "_FEWEST_ENTRIES", 1)
    table = np.random.default_rng(0).normal(size=(rows, columns + 1))
    data = hf.IntervalMatrix.from_midrad(table, 1e-3)
    with counting() as ledger:
        bounds = hf.lstsq(data[:, :-1], data[:, -1], method, tol=1e-6).enclose(np.eye(columns)[:1])
        assert bounds.lo <= bounds.inner_lo
    return ledger


def test_the_values_at_vertices_charge_for_each_row_and_for_their_sums(monkeypatch):
    ledger = claims_of_a_fit(monkeypatch, "fast", ROWS, 11)
    with counting(in_float64=True), interpreted(second_order):
        value = rows_of(12).center[:, 0] @ rows_of(12).radius[:, 0]
        sums = second_order.vertex_sums(rows_of(3), single(0, 2)[None])
    assert ledger.claimed("_enclosed") >= met(value)
    assert ledger.claimed("_enclosed.<locals>.error") >= max(map(met, sums.plain))


@pytest.mark.parametrize("is_compiled", [False, True])
def test_a_pass_of_recentring_charges_for_its_sums(monkeypatch, is_compiled):
    tests, count, block_sums = [], 120, moves.block_sums
    monkeypatch.setattr(
        moves, "block_sums", lambda *given: tests.append(given) or block_sums(*given)
    )
    ledger = claims_of_a_fit(monkeypatch, "sharp", count, 2)
    test, _, block = tests[0]
    test = test._replace(rates=afresh(test.rates), frame=afresh(test.frame))
    rows = block.rows()
    rows = Rows(afresh(rows.center), afresh(np.broadcast_to(rows.radius, rows.center.shape) * 300))
    monkeypatch.setenv("HULLFIT_KERNELS", "always" if is_compiled else "never")
    modules = [moves, strips, moves.loops(True), importlib.import_module(float_sums.COMPILED)]
    with counting(in_float64=True), interpreted(*filter(None, modules), tile=count):
        sums = block_sums(test, is_compiled, SimpleNamespace(rows=lambda: rows))
    found = max(map(met, sums.plain))
    assert min(map(ledger.claimed_within, ["LooseBound.passed", "_images"])) >= found > count
    # The counts add a sweep's depth to the roundings within a row.
    in_a_row = min(map(ledger.claimed, ["LooseBound.blur", "LooseBound.test"]))
    assert sums.depth + in_a_row >= found
    assert in_a_row >= found - count
