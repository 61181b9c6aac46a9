"""Belsley and Klema's unscaled tables, ranks, reduced form and zero enrichment."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import hullfit as hf
from tests.diagnostics.examples import assert_printed, design, table, with_ones


def test_bauer_unscaled():
    tables = hf.diagnose(table("bauer")).variance_decomposition(scaled=False)
    assert_printed(tables.singular_values, "36368.4 170.701 60.5332 7.6019 0.000000000000000000")
    assert_printed(tables.proportions[3], ".979 .977 .987 .000 .000")
    assert_printed(tables.proportions[1, :3], ".002 .009 .000")
    assert_printed(tables.proportions[4], ".000 .000 .000 1.000 1.000")
    assert_printed(100 * tables.components[1:4, 0], ".0010 .0107 .5343")
    assert np.isinf(tables.components[4]).tolist() == [False, False, False, True, True]
    first_three = hf.diagnose(table("bauer")[:, :3]).variance_decomposition(scaled=False)
    assert_printed(first_three.condition_number, "22.5")


@pytest.mark.parametrize("scaled", [True, False])
def test_components_add_up_to_the_variances(scaled):
    X, y = design(4)
    d = hf.diagnose(X, y)
    tables = d.variance_decomposition(scaled=scaled)
    units = np.linalg.norm(X, axis=0) if scaled else 1
    variances = (d.fit.standard_errors * units / d.fit.sigma) ** 2
    assert_allclose(tables.components.sum(axis=0), variances)
    assert_allclose(tables.proportions, tables.components / variances)
    assert_allclose(tables.singular_values, np.linalg.svd(X / units, compute_uv=False))


@pytest.mark.parametrize("power", [20, 300])
def test_unscaled_singular_values_survive_extreme_units(power):
    X = design(5, n=8)[0] * 10.0 ** (power * np.array([0, -1, 1, 0.5]))
    tables = hf.diagnose(X).variance_decomposition(scaled=False)
    with mpmath.workdps(3 * power):
        exact = mpmath.svd_r(mpmath.matrix(X.tolist()), compute_uv=False)
    assert_allclose(tables.singular_values, [float(value) for value in exact], rtol=1e-10)
    assert_allclose(tables.proportions.sum(axis=0), 1)


def test_three_ranks():
    a, b, c = np.random.default_rng(0).normal(size=(3, 40))
    X = with_ones(a, a + 1e-4 * b, a + 1e-10 * c, 3 * a)
    d = hf.diagnose(X)
    assert (d.rank, d.numerical_rank(), d.numerical_rank(digits=3)) == (4, 3, 2)
    ranks = [hf.diagnose(X, radii=size).rank_within_errors for size in (0, 1e-12, 1e-7, 1e-2, 10)]
    assert ranks == [4, 4, 3, 2, 1]


def two_relations(noise):
    rng = np.random.default_rng(1)
    a, b, c = rng.normal(size=(3, 25))
    X = np.column_stack([a, b, c, a + 2 * b, b - c])
    return X + rng.uniform(-noise, noise, X.shape)


TRUE_RELATIONS = {"x4": {"x1": 1, "x2": 2}, "x5": {"x2": 1, "x3": -1}}


def test_reduced_form_of_exact_dependencies():
    assert hf.diagnose(table("bauer")).reduced_form().relations == {"x5": {"x4": pytest.approx(2)}}
    form = hf.diagnose(two_relations(0)).reduced_form()
    assert (form.dependent, form.basis) == (("x4", "x5"), ("x1", "x2", "x3"))
    assert_allclose(form.G, [[1, 0], [2, 1], [0, -1]])


def test_reduced_form_of_near_dependencies():
    X = two_relations(1e-3) * [1, 10, 100, 1e-3, 1]
    d = hf.diagnose(X)
    form = d.reduced_form()
    dependent, basis = ([d.names.index(n) for n in part] for part in (form.dependent, form.basis))
    assert len(dependent) == 2
    misfit = np.linalg.norm(X[:, basis] @ form.G - X[:, dependent], axis=0)
    assert (misfit < 5e-3 * np.linalg.norm(X[:, dependent], axis=0)).all()


@pytest.mark.parametrize("method", ["lp", "minimum-norm"])
def test_enrichment_of_exact_data(method):
    d = hf.diagnose(table("bauer"))
    assert d.zero_enrichment(d.reduced_form().relations, method=method).accepted is True
    wrong = d.zero_enrichment({"x5": {"x4": 2, "x1": 1e-6}}, method=method)
    assert wrong.accepted is (False if method == "lp" else None)


@pytest.mark.parametrize("count", [1, 2])
def test_the_lp_finds_a_change_where_the_minimum_norm_does_not(count):
    X, relations = two_relations(0), dict(list(TRUE_RELATIONS.items())[:count])
    X[7] += 0.0099 * np.array([-1, -1, 1, 1, 1])
    d = hf.diagnose(X, radii=0.01)
    quick = d.zero_enrichment(relations, method="minimum-norm")
    assert (quick.accepted, quick.failed_rows) == (None, (7,))
    outcome = d.zero_enrichment(relations)
    assert outcome.accepted is True
    assert np.abs(outcome.change).max() <= 0.01 * (1 + 1e-12)
    assert_allclose((X + outcome.change) @ [1, 2, 0, -1, 0], 0, atol=1e-8)
    assert hf.diagnose(X, radii=0.0098).zero_enrichment(relations).failed_rows == (7,)


def test_relations_that_pass_alone_can_fail_together():
    d = hf.diagnose([[0, 1, -1], [5, 5, 5], [1, 1, 1]], radii=[1, 0, 0])
    second, third = {"x2": {"x1": 1}}, {"x3": {"x1": 1}}
    assert d.zero_enrichment(second).accepted
    assert d.zero_enrichment(third).accepted
    together = d.zero_enrichment(second | third)
    assert (together.accepted, together.failed_rows) == (False, (0,))


def test_minimum_norm_change_is_the_pseudo_inverse_solution():
    X, H = two_relations(1e-3), np.array([[1, 2, 0, -1, 0], [0, 1, -1, 0, -1]]).T
    outcome = hf.diagnose(X, radii=0.01).zero_enrichment(TRUE_RELATIONS, method="minimum-norm")
    assert_allclose(outcome.change, -X @ H @ np.linalg.pinv(H), atol=1e-12)
