"""Work that is cut into batches misses no item, and finds each in its own place."""

from dataclasses import replace

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.balls import float_sums, polygons
from hullfit.arithmetic.intervals.lazy_box import LazyBox
from hullfit.arithmetic.rounding import reading
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.methods import enclosing
from hullfit.methods.arguments import forms_source
from hullfit.methods.fast import problem
from hullfit.methods.fit import problem_of
from hullfit.regression.regression import Regression
from hullfit.regression.rows.source import _blocks
from hullfit.sources import lazy_matrices, passes
from hullfit.sources.lazy_matrices import LazySource
from tests import rational

TABLE = {"x": [1, 2, 4, 7, 9], "y": [2, 3, 5, 8, 10]}
ERRORS = {"x": "exact", "y": "0.25"}


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    monkeypatch.setattr(passes, "block_rows", lambda width: 2)


def test_slopes_of_many_forms(monkeypatch):
    monkeypatch.setattr(float_sums, "_SLOPES_AT_ONCE", 2 * 6 * 6)
    radius, vectors, values = np.random.default_rng(0).integers(1, 9, (3, 6, 6)) * 1.0
    slopes = vectors[:-1, :, None] * values[-1] + vectors[-1, :, None] * values[:-1, None]
    found = float_sums._box_slopes(radius, vectors, values, False)
    assert found.tolist() == (slopes * radius).sum(axis=(1, 2)).tolist()


def test_peaks_of_many_corners(monkeypatch):
    """All is positive, so each row peaks where its ε is 1."""
    monkeypatch.setattr(polygons, "_EDGES_AT_ONCE", 4)
    u, r, a, c = np.random.default_rng(0).uniform(1, 2, (4, 3, 2))
    found = polygons.peak_sums(u, r, a[:, None], c[:, None], np.ones((1, 2)), False)
    assert found == pytest.approx((u + a) @ (r + c).T)


def test_forms_that_take_several_passes(monkeypatch):
    monkeypatch.setattr(problem, "_FEWEST_FORMS", 2)
    monkeypatch.setattr(problem, "_MOST_HELD", 0)
    coef = hf.lstsq(np.eye(2), hf.IntervalMatrix([1, 3], [2, 5]), "fast").coef
    assert [*coef.lo, *coef.hi] == pytest.approx([1, 3, 2, 5])


def test_a_form_is_counted_from_the_start_of_its_block():
    row = enclosing._row(forms_source([[1], [2], [3], [4]], 1, None), 2, 1)
    assert [block.rows().center.item() for block in row.blocks()] == [4]


@pytest.mark.parametrize("question", ["forecast", "exact fit", "limits"])
def test_a_new_row_in_a_later_block_has_its_own_witness(question):
    model = hf.fit("y ~ x", TABLE, ERRORS, method="fast", exact_fit=question == "exact fit")
    new = {"x": [3, 5, 6]}
    bounds = model.confidence(0.9, at=new) if question == "limits" else model.predict(new)
    assert list(bounds.form_witness(2, "hi")["x"]) == [6]


def test_each_expression_has_its_own_witness():
    bounds = hf.fit("y ~ x", TABLE, ERRORS, method="fast").bound(["x", "-x"])
    X = [[1, x] for x in TABLE["x"]]
    for k, sign in enumerate((1, -1)):
        slope = rational.lstsq(X, exact(list(bounds.witness(k, "hi")["y"])))[1]
        assert sign * slope == pytest.approx(bounds.hi[k])


def test_the_blocks_of_a_partition():
    data = Regression("y ~ x", TABLE, ERRORS).source.data
    found = _blocks(lambda some, rows: (some.count, rows), 2, data, 10)
    assert list(found) == [(2, range(10, 12)), (2, range(12, 14)), (1, range(14, 15))]


def test_rows_that_stay_on_disk(monkeypatch):
    monkeypatch.setattr(lazy_matrices, "_BLOCKS_A_READ", 2)
    box = LazyBox(np.arange(7.0)[:, None], None, None, (7, 1), "lo", start=10)
    assert list(box.spans(3)) == [(0, 3), (3, 6), (6, 7)]
    assert box.with_rows({}, 3, 2).start == 13
    source = LazySource(box, replace(box, name="y"), ("x", "y"), None)
    found = source.map(lambda block: (block.start, block.rows().center[0].tolist()))
    assert list(found) == [(10, [0, 1]), (12, [2, 3]), (14, [4, 5]), (16, [6])]


def test_a_fault_in_a_later_chunk(monkeypatch):
    monkeypatch.setattr(reading, "_CHUNK_ENTRIES", 2)
    with pytest.raises(hf.InputError, match=r"\[3\]"):
        hf.IntervalMatrix(np.array([0, 1, 2, np.nan]))


@pytest.mark.parametrize(("lag", "row"), [(1, 1), (1, 2), (1, 3), (2, 3)])
def test_a_lag_that_disagrees_is_named_in_any_block(lag, row):
    earlier = np.arange(5.0) + (np.arange(5) == row) / 2
    with pytest.raises(hf.InputError, match=f"row {row} of .* as row {row - lag} of"):
        hf.lstsq(earlier[:, None], np.arange(5) + lag, lags={0: ("y", lag)})


@pytest.mark.parametrize("most", [1, 1000], ids=["pooled", "apart"])
def test_the_spread_takes_in_the_generator_of_every_part(monkeypatch, most):
    """Both of its parts at their ends move y = (0, 0) to (3, 1)."""
    monkeypatch.setattr(float_sums, "_MOST_GRAM_ENTRIES", most)
    fit = hf.lstsq([[1], [1]], [0, 0], "fast", errors={"y": "offset:1+outliers:1,2"})
    framed = problem_of(fit).undeflated
    spread = framed.sums.spread(np.array([[0.0, 1.0]])).upper()[0]
    assert spread >= 10**0.5 * framed.frame.factors[-1]
