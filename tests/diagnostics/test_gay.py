"""Gay's figures, his index, and his derivatives against refitting."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hullfit as hf
from tests import gay_problems
from tests.diagnostics.examples import assert_printed, design


def refit(X, y):
    return np.linalg.lstsq(X, y)[0]


def test_figures_1_to_3():
    d = hf.diagnose(*gay_problems.problem("line"))
    assert_printed(d.fit.coef, ".603 1.017")
    assert_printed(d.orthogonal_regression().coef, ".624 .902")
    assert_printed(d.total_least_squares().coef, ".624 .902")
    assert_printed(d.total_least_squares([1, 1], 1).coef, ".4514 2.164")  # he prints .452


@pytest.mark.parametrize("name", gay_problems.NAMES)
def test_rho_s_of_table_3(name):
    X, y = gay_problems.problem(name)
    d = hf.diagnose(X, y)
    assert round(d.rho_s, 3) == gay_problems.TABLE_3[name].rho_s
    assert d.rank_within_errors == X.shape[1]
    assert hf.lstsq(X, y, "fast").rho_s == pytest.approx(d.rho_s)


def test_longley_with_uncertain_years():
    d = hf.diagnose(*gay_problems.problem("longley_years"))
    assert_printed(d.rho_s, "7.32")
    assert d.rank_within_errors == 6


def test_rho_s_of_a_singular_factor():
    R = np.array([[1.0, 2, 5], [0, 0, 0], [0, 0, 4]])

    def rho_s(R, lengths):
        return hf.diagnose(R, radii=lengths / np.sqrt(3)).rho_s

    assert rho_s(R, np.zeros(3)) == 0
    assert rho_s(R, np.array([0, 1e-9, 0])) == np.inf
    assert rho_s(R, np.array([0, 0, 1.0])) == pytest.approx(0.25)


def test_derivatives_match_differences():
    X, y = design(0, n=8)
    c, step = np.array([1, -2, 0.5, 3]), 1e-6
    derivatives = hf.diagnose(X, y).derivatives(c)
    for i, j in np.ndindex(8, 5):
        change = np.zeros((8, 5))
        change[i, j] = step
        up, down = (refit(X + s * change[:, :4], y + s * change[:, 4]) for s in (1, -1))
        found = derivatives.y[i] if j == 4 else derivatives.X[i, j]
        assert found == pytest.approx(c @ (up - down) / (2 * step), rel=1e-5, abs=1e-7)


def test_first_order_range_is_attained_for_small_errors():
    X, y = design(1)
    radii = 1e-7 * np.abs(X) * [0, 1, 2, 3]
    d = hf.diagnose(X, y, radii=radii, y_radii=1e-7)
    linear = d.first_order()
    assert_allclose(linear.estimate, refit(X, y))
    for j, name in enumerate(d.names):
        slopes = d.derivatives(name)
        top = refit(X + radii * np.sign(slopes.X), y + 1e-7 * np.sign(slopes.y))
        assert top[j] - linear.estimate[j] == pytest.approx(linear.half_width[j], rel=1e-4)


@pytest.mark.parametrize("correlated", [False, True])
def test_first_order_sd_matches_simulation(correlated):
    X, y = design(2, n=12)
    rng = np.random.default_rng(0)
    root = 1e-4 * (np.array([[0, 1, -1, 2.0]]) if correlated else np.diag([0, 1, 2, 3.0]))
    errors = {"error_cov": root.T @ root} if correlated else {"error_sd": np.diag(root)}
    c = [1, 2, -1, 0.5]
    draws = [
        refit(X + rng.normal(size=(12, len(root))) @ root, y + rng.uniform(-1e-4, 1e-4, 12)) @ c
        for _ in range(3000)
    ]
    [sd] = hf.diagnose(X, y, y_radii=1e-4, **errors).first_order(c).sd
    assert sd == pytest.approx(np.std(draws), rel=0.05)


def test_bias_matches_plain_simulation():
    X, y = (part.mid for part in gay_problems.problem("line"))
    rng = np.random.default_rng(0)
    perturbed = X + rng.uniform(-1, 1, (40_000, 6, 2)) * [2, 0]
    draws = np.linalg.pinv(perturbed) @ y / refit(X, y) - 1
    bias = hf.diagnose(X, y, radii=[2, 0]).bias()
    noise = np.hypot(draws.std(axis=0) / 200, bias.standard_error)
    assert (np.abs(bias.relative - draws.mean(axis=0)) < 4 * noise).all()
    assert (np.abs(bias.relative) > 10 * noise).all()


@pytest.mark.parametrize(
    "errors", [{"radii": 0.01}, {"error_cov": 1e-5 * np.outer([0, 1, -1, 2], [0, 1, -1, 2])}]
)
def test_small_bias_matches_hodges_and_moore(errors):
    bias = hf.diagnose(*design(3), **errors).bias(trials=4000)
    assert (np.abs(bias.relative - bias.hodges_moore) < 4 * bias.standard_error).all()
    assert (np.abs(bias.hodges_moore) > 10 * bias.standard_error).any()


def test_bias_is_seeded_and_its_standard_error_is_honest():
    d = hf.diagnose(*design(4, n=10), radii=0.05)
    runs = [d.bias(trials=200, seed=seed) for seed in range(100)]
    assert (d.bias(trials=200, seed=0).relative == runs[0].relative).all()
    scatter = np.std([run.relative for run in runs], axis=0)
    assert_allclose(scatter, np.mean([run.standard_error for run in runs], axis=0), rtol=0.25)
