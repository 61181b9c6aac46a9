import numpy as np
import pytest
from numpy.testing import assert_allclose

import hullfit as hf
from tests.diagnostics.examples import design

METHODS = ["total_least_squares", "orthogonal_regression"]


def assert_consistent(fit, X, y):
    assert_allclose((X + fit.X_change) @ fit.coef, y + fit.y_change, atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_exact_columns_are_regressed_out(method):
    X, y = design(0)
    sizes = np.array([0.2, 0.1, 0.3])
    noisy = np.column_stack([X[:, 2:], y])
    rest = noisy - X[:, :2] @ np.linalg.lstsq(X[:, :2], noisy)[0]
    _, values, Vt = np.linalg.svd(rest / sizes)
    v = Vt[-1] / sizes
    fit = getattr(hf.diagnose(X, y), method)({"x2": 0.2, "x3": 0.1}, 0.3)
    assert_allclose(fit.coef[2:], -v[:2] / v[2])
    assert fit.distance == pytest.approx(values[-1])
    assert not fit.X_change[:, :2].any()
    assert_consistent(fit, X, y)


@pytest.mark.parametrize("method", METHODS)
def test_limiting_cases(method):
    X, y = design(1, p=2)
    ordinary = getattr(hf.diagnose(X, y, y_radii=1), method)()
    assert_allclose(ordinary.coef, np.linalg.lstsq(X, y)[0])
    exact_y = getattr(hf.diagnose(X, y, radii=1), method)()
    assert exact_y.coef[1] == pytest.approx(1 / np.polyfit(y, X[:, 1], 1)[0])
    perfect = getattr(hf.diagnose(X, X @ [2, 3]), method)()
    assert_allclose(perfect.coef, [2, 3])


@pytest.mark.parametrize("method", METHODS)
def test_extreme_units(method):
    X, y = design(2)
    units = np.array([1, 1e-290, 1e290, 1])
    plain = getattr(hf.diagnose(X, y, radii=0.1, y_radii=0.2), method)()
    scaled = hf.diagnose(X * units, y, radii=units * [0, 0.1, 0.1, 0.1], y_radii=0.2)
    assert_allclose(getattr(scaled, method)().coef * units, plain.coef)


def test_a_covariance_is_a_change_of_variables():
    X, y = design(3)
    X, mixing = X[:, 1:], np.array([[1, 0.5, 0], [0, 1, -0.3], [0.2, 0, 2]])
    plain = hf.diagnose(X, y, error_sd=0.1, y_radii=0.3).total_least_squares()
    d = hf.diagnose(X @ mixing, y, error_cov=0.01 * mixing.T @ mixing, y_radii=0.3)
    assert_allclose(mixing @ d.total_least_squares().coef, plain.coef)
    with pytest.raises(hf.InputError, match="use total_least_squares"):
        d.orthogonal_regression()


def test_pearson_data_with_york_weights():
    x = np.array([0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4])
    y = np.array([5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5])
    x_weights = np.array([1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1])
    y_weights = np.array([1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500])
    X, sizes = np.column_stack([x, np.ones(10)]), np.column_stack([x_weights**-0.5, np.zeros(10)])
    fit = hf.diagnose(X, y).orthogonal_regression(sizes, y_weights**-0.5)
    assert_allclose(fit.coef, [-0.48053, 5.47991], atol=1e-5)
    moved = x_weights @ fit.X_change[:, 0] ** 2 + y_weights @ fit.y_change**2
    assert fit.distance**2 == pytest.approx(moved)
    assert_consistent(fit, X, y)


def test_the_fit_passes_through_exact_rows():
    X, y = design(4)
    sizes = np.full(30, 0.1)
    sizes[[3, 9]] = 0
    d = hf.diagnose(X, y)
    fit = d.orthogonal_regression(np.outer(sizes, [0, 1, 1, 1]), sizes)
    nearly = d.orthogonal_regression(np.outer(sizes + 1e-6, [0, 1, 1, 1]), sizes + 1e-6)
    assert_allclose(fit.coef, nearly.coef, rtol=1e-4)
    assert_consistent(fit, X, y)
    sizes[:8] = 0
    with pytest.raises(hf.InputError, match=r"row \d has no error"):
        d.orthogonal_regression(0, sizes)


def test_no_solution_is_said_plainly():
    d = hf.diagnose([[1], [-1], [1], [-1]], [5, 5, -5, -5])
    with pytest.raises(hf.InputError, match="has no solution"):
        d.total_least_squares()
    with pytest.raises(hf.HullfitError, match="no minimum"):
        d.orthogonal_regression()
