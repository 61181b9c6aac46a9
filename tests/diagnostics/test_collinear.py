"""Exactly collinear input, and the findings told about it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

import hullfit as hf
from tests import gay_problems, nist
from tests.diagnostics.examples import design, table, with_ones


def test_bauer():
    X = table("bauer")
    y = np.arange(6.0) ** 2
    d, reduced = hf.diagnose(X, y), hf.diagnose(X[:, :4], y)
    assert [str(found) for found in d.dependencies] == ["x5 = 2*x4"]
    assert d.unaffected == ("x1", "x2", "x3")
    assert_allclose(d.kappa, [*reduced.kappa[:3], np.inf, np.inf])
    assert_allclose(d.fit.coef, [*reduced.fit.coef[:3], np.nan, np.nan])
    assert_allclose(d.fit.standard_errors, [*reduced.fit.standard_errors[:3], np.inf, np.inf])
    assert "x4 and x5 are exactly collinear: x5 = 2*x4" in d.summary()
    assert "x1, x2 and x3 unaffected" in d.summary()
    with pytest.raises(hf.InputError, match="dependency in x4 and x5; drop x5"):
        d.bias()


@pytest.mark.parametrize("n", [12, 300_000])
def test_dummy_trap(n):
    rng = np.random.default_rng(0)
    X = with_ones(np.eye(3)[np.arange(n) % 3], rng.normal(size=(n, 2)))
    d = hf.diagnose(X, names=["one", "a", "b", "c", "u", "v"], radii={"u": 0.01})
    reduced = hf.diagnose(np.delete(X, 3, axis=1), radii=[0, 0, 0, 0.01, 0])
    assert [str(found) for found in d.dependencies] == ["c = one - a - b"]
    assert_allclose(d.vif, [*[np.inf] * 4, *reduced.vif[3:]])
    assert d.rho_s == pytest.approx(reduced.rho_s)
    assert d.error_effects.worst_tau == pytest.approx(reduced.error_effects.worst_tau)


def test_constant_and_zero_columns():
    X = design(0)[0]
    d = hf.diagnose(np.column_stack([np.full(30, 0.1), X, np.zeros(30)]))
    assert d.names == ("x1", "Intercept", "x2", "x3", "x4", "x5")
    assert [str(found) for found in d.dependencies] == ["x1 = 0.1*Intercept", "x5 = 0"]
    assert_allclose(d.vif, [np.inf, np.inf, *hf.diagnose(X).vif[1:], np.inf])
    assert "x1 is constant" in d.summary()
    assert "x5 is all zeros" in d.summary()


def test_fewer_rows_than_columns():
    d = hf.diagnose([[1, 2, 3, 0], [2, 1, 3, 0], [0, 0, 0, 7]], [1, 2, 14])
    assert_allclose(d.kappa, [np.inf, np.inf, np.inf, 1])
    assert_allclose(d.fit.coef, [np.nan, np.nan, np.nan, 2])
    assert np.isnan(d.fit.sigma)
    assert "fewer rows (3) than columns (4)" in d.summary()


@pytest.mark.parametrize("degree", [20, 24, 30])
def test_exact_relations_hold_where_singular_values_fade_gradually(degree):
    X = np.vander(np.linspace(0, 1, 200), degree, increasing=True)
    d = hf.diagnose(X)
    assert d.rank < degree
    for found in d.dependencies[: degree - d.rank]:
        coef = [(dict(found.terms) | {found.column: -1}).get(name, 0) for name in d.names]
        assert np.linalg.norm(X @ coef) < 1e-12 * np.linalg.norm(X * coef)


def test_a_dependency_of_decimals_is_exact_despite_rounding():
    a, b, c = np.random.default_rng(0).integers(1, 10**5, (3, 500))
    d = hf.diagnose(with_ones(a / 100, b / 100, c / 100, (a + 2 * c) / 100))
    assert [str(found) for found in d.dependencies] == ["x4 = x1 + 2*x3"]


def test_a_repeated_column_among_ill_conditioned_ones():
    X = nist.load("Filip").X.astype(float)
    kappa = hf.diagnose(np.column_stack([X, 3 * X[:, 5]])).kappa
    assert np.flatnonzero(np.isinf(kappa)).tolist() == [5, 11]
    assert_allclose(np.delete(kappa, [5, 11]), np.delete(hf.diagnose(X).kappa, 5), rtol=1e-5)


@given(
    arrays(int, st.tuples(st.integers(1, 6), st.integers(2, 7)), elements=st.integers(-2, 2)),
    st.lists(st.integers(-150, 150), min_size=6, max_size=6),
)
def test_degenerate_tables_in_any_units(data, powers):
    X, y, p = data[:, 1:], data[:, 0], data.shape[1] - 1
    units = 10.0 ** np.array(powers[:p])
    d = hf.diagnose(X * units, y, radii=0.1 * units)
    rank = np.linalg.matrix_rank(X)
    redundant = [np.linalg.matrix_rank(X * (np.arange(p) != j)) == rank for j in range(p)]
    assert d.rank == rank == p - len(d.gram_schmidt().dependent)
    assert np.isinf(d.kappa).tolist() == np.isinf(d.vif).tolist() == redundant
    assert_allclose(d.proportions.sum(axis=0), 1)
    assert 0 <= d.correlation.determinant <= 1 + 1e-12
    assert d.rank_within_errors <= rank
    assert np.count_nonzero(d.variance_decomposition(scaled=False).singular_values) <= rank
    for found in d.dependencies[: p - rank]:
        terms = dict(found.terms)
        j, coef = d.names.index(found.column), [terms.get(name, 0) for name in d.names]
        assert_allclose(X @ (coef * units / units[j]), X[:, j], atol=1e-9)
    assert "nan" not in d.summary()


@pytest.mark.parametrize("n", [40, 20_000])
def test_coexisting_dependencies_are_told_apart(n):
    a, b, c, free, e, f = np.random.default_rng(3).normal(size=(6, n))
    d = hf.diagnose(with_ones(a, b, a + b + 1e-3 * e, c, c + 1e-3 * f, free))
    relations = sorted(sorted(found.columns) for found in d.dependencies)
    assert relations == [["x1", "x2", "x3"], ["x4", "x5"]]
    assert d.unaffected == ("Intercept", "x6")


def test_a_large_mean_is_told_as_such():
    summary = hf.diagnose(with_ones(2000 + np.arange(10))).summary()
    assert "x1 varies little beside its mean" in summary


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("line", "should cause little bias: rho_S = 0.07"),
        ("longley", "may matter: rho_S = 0.125"),
        ("longley_years", "errors matter: rho_S = 7.32"),
    ],
)
def test_the_summary_weighs_the_errors(name, verdict):
    summary = hf.diagnose(*gay_problems.problem(name)).summary()
    assert verdict in summary
    assert summary.endswith("not proved bounds.")
