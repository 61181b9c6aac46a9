"""Inner bounds within a budget: by the first-order term, by Gram matrices, or not at all."""

import pickle
import threading
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.balls.ball import Ball
from hullfit.methods.bounds import search_of
from hullfit.methods.inner import proving, witness
from tests import rational
from tests.boxes import assert_witnesses, random_box


@pytest.fixture
def first_order_only(monkeypatch):
    monkeypatch.setattr(proving, "_LEAST_WORK", 0)
    monkeypatch.setattr(proving.Prover, "_worth_solving", lambda *_: [])


@pytest.mark.usefixtures("first_order_only")
@pytest.mark.parametrize("index", [1e-14, 1e-9, 1e-3, 0.1, 0.6])
@pytest.mark.parametrize(("prec", "collinear"), [(None, 1.0), (None, 1e-6), (80, 1.0)])
def test_gays_vertices_reach_the_first_order_bound(index, prec, collinear):
    X, y = random_box(1, 7, 3, index, prec=prec, collinear=collinear)
    fit = hf.lstsq(X, y, method="fast")
    assert_witnesses(fit.coef, X, y)
    assert not search_of(fit.coef).known()
    C = hf.IntervalMatrix.from_midrad([[1, -2, "0.3"], [1e-9, 0, 7]], [0, index, index], prec=prec)
    assert_witnesses(fit.enclose(C), X, y, C)
    if 1e-9 <= index <= 1e-3 and collinear == 1:
        assert fit.coef.excess.max() < 100 * index + 1e-4


@pytest.mark.usefixtures("first_order_only")
@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("y ~ x + I(x**2)", lambda x, z, y: ([x**0, x, x * x], y)),
        ("I(1/y) ~ I(x/z)", lambda x, z, y: ([x**0, x / z], 1 / y)),
        ("y ~ x * z", lambda x, z, y: ([x**0, x, z, x * z], y)),
        ("I(y*y) ~ I(x*x - 3*x) + z", lambda x, z, y: ([x**0, x * x - 3 * x, z], y * y)),
        ("y ~ x + I(1/x)", lambda x, z, y: ([x**0, x, 1 / x], y)),
    ],
)
@pytest.mark.parametrize("error", ["0.0001", "0.02"])
def test_computed_columns_lose_only_their_curvature(formula, columns, error):
    random = np.random.default_rng(2)
    table = {name: [f"{v:.2f}" for v in random.uniform(0.5, 3, 9)] for name in "xzy"}
    table["x"][0] = "1.50"  # where x² − 3x turns
    table = {name: cells for name, cells in table.items() if name in formula}
    coef = hf.fit(formula, table, dict.fromkeys(table, error), method="fast").coef
    for k in range(len(coef)):
        for side, sign, inner in (("lo", -1, coef.inner_lo), ("hi", 1, coef.inner_hi)):
            data = {name: rational.fractions(v) for name, v in coef.witness(k, side).items()}
            X, y = columns(*map(data.get, "xzy"))
            assert sign * rational.lstsq(np.array(X).T, y)[k] >= sign * Fraction(inner[k])
    assert error != "0.0001" or coef.excess.max() < 0.02


def test_a_wide_fit_solves_at_no_witness(monkeypatch):
    monkeypatch.setattr(witness.PointProblem, "__init__", None)
    X, y = random_box(0, 3000, 150, 1e-6)
    assert hf.lstsq(X, y, method="fast").coef.excess.max() < 1e-3


def test_batches_give_the_bounds_of_one_pass(monkeypatch):
    X, y = random_box(0, 9, 4, 0.1)
    whole = hf.lstsq(X, y, method="fast").coef.excess
    monkeypatch.setattr(witness, "_MOST_HELD_ENTRIES", 0)
    np.testing.assert_allclose(hf.lstsq(X, y, method="fast").coef.excess, whole, rtol=1e-9)


def test_tied_errors_get_what_the_budget_buys_and_measured_terms_first(monkeypatch):
    monkeypatch.setattr(proving, "_LEAST_WORK", 0)
    x, y = np.random.default_rng(0).integers(99, size=(2, 120)).tolist()
    table = {"g": [f"g{k % 40}" for k in range(120)], "x": x, "y": y}
    coef = hf.fit("y ~ 0 + g + x", table, {"x": "0.01", "y": "gain:1%"}, method="fast").coef
    assert np.isfinite(coef.excess).tolist() == [False] * 40 + [True]
    assert coef.witness(0, "hi")["y"].tolist() == table["y"]
    assert np.isfinite(pickle.loads(pickle.dumps(coef))["x"].excess)


def test_the_least_eigenvalue_of_a_wide_witness_is_not_overrated():
    A = np.eye(70)
    A[0, 1] = A[1, 0] = 0.4
    assert 0.49 < witness._least(Ball(A, 0.1 * np.eye(70))).mid <= 0.5


@pytest.mark.parametrize("limit", ["time_limit", "stop"])
def test_a_limit_ends_long_inner_bounds_and_the_summary_says_so(monkeypatch, limit):
    (stop := threading.Event()).set()
    table = {"x": ["1.0", "2.1", "2.9", "4.2"], "y": ["2.1", "3.9", "6.2", "7.8"]}
    fit = partial(hf.fit, "y ~ x", table, method="fast", **{limit: stop if limit == "stop" else 0})
    quick = fit().coef
    assert np.isfinite(quick.excess).all()
    monkeypatch.setattr(proving, "_GRACE", -1)
    model = fit()
    assert "2 of 2 ranges, whose inner bounds were stopped" in " ".join(model.summary().split())
    assert np.all((model.coef.lo == quick.lo) & (model.coef.excess == np.inf))


def test_a_time_limit_ends_the_search_for_a_margin():
    table = {"x": [1, 2, 3, 4], "y": ["2.1", "3.9", "6.2", "7.8"]}
    check = hf.fit("y ~ x", table, {"x": "exact"}, time_limit=0).check("x > 1.5", margin=True)
    assert (check.verdict, check.margin.proved, check.margin.refuted) == ("proved", 1, None)


def test_errors_below_rounding_take_one_gram_matrix_for_all_ends(monkeypatch):
    monkeypatch.setattr(proving, "_GRACE", 0)
    counts, solve = [], proving.solve_at_witnesses
    monkeypatch.setattr(
        proving, "solve_at_witnesses", lambda *given: counts.append(len(given[1])) or solve(*given)
    )
    X, y = random_box(1, 7, 3, 1e-18)
    assert_witnesses(hf.lstsq(X, y, method="fast").coef, X, y)
    assert counts == [1]
