"""Every figure of Stewart's two examples, and his inequalities."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import hullfit as hf
from tests.diagnostics.examples import CEMENT_RADII, assert_printed, design, example, with_ones

SLACK = 1 + 1e-9
designs = st.builds(design, st.integers(0, 10**6), st.integers(9, 40), st.integers(2, 7))


def belsley(**errors):
    X, y = example("belsley")
    return hf.diagnose(with_ones(X), y, **errors)


def test_belsley_indices_and_importance():
    d = belsley()
    assert_printed(d.kappa, "632 447 447")
    assert_printed(d.fit.sigma, ".00555")
    assert_printed(d.importance().imp, ".581 .411 .411")
    assert d.importance().rejected() == ("Intercept",)
    assert d.importance().rejected([0.6, 0.4, 0.6]) == ("x1",)


def test_belsley_centred():
    d = belsley()
    assert_printed(d.centred_kappa[1:], "1.000 1.000")
    assert_printed(d.importance(centred=True).imp[1:], ".4029 .4029")
    X, y = example("belsley")
    assert_printed(hf.diagnose(with_ones(X), y - y.mean()).importance().imp, "255 180 180")


def test_belsley_errors():
    small, large = belsley(error_sd=1e-5).error_effects, belsley(error_sd=0.01).error_effects
    assert_printed(small.re_bias[1:], ".000017 .000017")
    assert_printed(small.re_lin[1:], ".0010 .0010")
    assert_printed(large.re_bias[1:], ".94 .94")
    assert_printed(large.re_lin[1:], "1.0 1.0")
    assert (small.rejected(), large.rejected()) == ((), ("x1", "x2"))


def test_cement_without_a_constant():
    X, y = example("cement")
    d = hf.diagnose(X, y, radii=CEMENT_RADII)
    effects = d.error_effects
    assert_printed(effects.epsilon, ".289 .289 .289 .289 .029")
    assert_printed(effects.epsilon / np.linalg.norm(X, axis=0), ".0086 .0016 .0060 .0024 .0030")
    assert_printed(d.kappa, "2.7 4.2 3.2 2.4 3.9")
    assert_printed(effects.re_bias, ".0041 .0004 .0029 .0003 .0011")
    assert_printed(effects.re_lin, ".0227 .0067 .0191 .0057 .0116")
    assert_printed([d.fit.sigma, d.fit.sigma / np.linalg.norm(y)], "2.6 .0074")
    assert_printed(d.importance().imp, ".0391 .0622 .0466 .0356 .0569")
    worst = effects.worst_tau, effects.worst_re_bias, effects.worst_re_lin
    assert_printed(worst, ".0802 .0064 .0284")
    assert effects.frobenius_tau**2 == pytest.approx(np.sum(effects.tau**2))


def test_cement_with_a_constant():
    d = hf.diagnose(with_ones(example("cement")[0]), radii=[0, *CEMENT_RADII])
    assert_printed(d.kappa, "148 14 75 21 50 6")
    assert_printed(d.error_effects.re_lin[1:5], ".12 .12 .126 .12")
    assert d.error_effects.rejected(linear=0.1) == ("x1", "x2", "x3", "x4")
    assert d.error_effects.rejected(bias=0.095) == ("x3",)


@given(designs)
def test_inequalities(data):
    d = hf.diagnose(*data)
    kappa, p = d.kappa, d.shape[1]
    inverse_inf = 1 / d.variance_decomposition().distance_to_collinearity
    assert kappa.max() <= inverse_inf * SLACK <= np.sqrt(p) * kappa.max() * SLACK**2
    assert kappa.max() <= d.condition_number * SLACK <= p * kappa.max() * SLACK**2
    assert (d.centred_kappa <= kappa * SLACK).all()
    for j in range(p):
        assert np.delete(kappa, j).max() * SLACK >= np.sqrt(1 + (kappa[j] ** 2 - 1) / (p - 1) ** 2)


@given(designs)
def test_smallest_change_makes_x_collinear(data):
    X = data[0]
    d = hf.diagnose(X)
    change = d.smallest_change(-1)
    assert np.linalg.norm(change) / np.linalg.norm(X[:, -1]) == pytest.approx(1 / d.kappa[-1])
    assert np.linalg.lstsq(X[:, :-1], X[:, -1] + change)[1] < 1e-18


@given(designs, st.lists(st.integers(-300, 300), min_size=7, max_size=7), st.integers(-300, 300))
def test_units_change_nothing(data, powers, y_power):
    X, y = data
    units = 10.0 ** np.array(powers[: X.shape[1]])
    radii = 0.01 * np.arange(X.shape[1])

    def figures(d):
        effects = d.error_effects
        return np.hstack(
            [
                *(d.kappa, d.vif, d.condition_indices, d.proportions.ravel(), d.rho_s, d.rank),
                *(effects.tau, effects.worst_tau, d.importance().imp, d.importance().importance),
                *(d.fit.t_values, d.fit.r_squared, d.correlation.coef, d.correlation.determinant),
                *(d.rank_within_errors, len(d.dependencies), d.bias(trials=4).relative),
            ]
        )

    scaled = hf.diagnose(X * units, y * 10.0**y_power, radii=radii * units)
    assert_allclose(figures(scaled), figures(hf.diagnose(X, y, radii=radii)), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("rank", [1, 2, 4])
def test_worst_tau_for_any_covariance(rank):
    X, _ = design(1)
    root = 0.01 * np.random.default_rng(rank).normal(size=(rank, 4))
    effects = hf.diagnose(X, error_cov=root.T @ root).error_effects
    product = np.sqrt(26) * root @ np.linalg.pinv(X)
    assert effects.worst_tau == pytest.approx(np.linalg.norm(product, 2))
    assert effects.frobenius_tau == pytest.approx(np.linalg.norm(product))


def test_an_intercept_absorbs_the_mean_error():
    X, _ = design(2)
    errors = {"error_mean": 0.3, "error_sd": 0.4}
    assert_allclose(hf.diagnose(X, **errors).error_effects.epsilon, [0, 0.4, 0.4, 0.4])
    assert_allclose(hf.diagnose(X[:, 1:], **errors).error_effects.epsilon, 0.5)


def test_importance_is_the_share_of_the_response():
    X, y = design(3)
    d = hf.diagnose(X, y)
    shares = np.abs(np.linalg.lstsq(X, y)[0]) * np.linalg.norm(X, axis=0) / np.linalg.norm(y)
    assert_allclose(d.importance().importance, shares)
    assert_allclose(d.importance(centred=True).importance, [np.nan, *np.abs(d.correlation.coef)])
