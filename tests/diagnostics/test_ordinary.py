"""The fit and the VIFs, against NIST, statsmodels and numpy."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.stats.outliers_influence import variance_inflation_factor

import hullfit as hf
from tests import nist
from tests.diagnostics.examples import design


@pytest.mark.parametrize("name", nist.NAMES)
def test_nist_certified_values(name):
    X, y, coef, errors = nist.load(name)
    d = hf.diagnose(X, y)
    assert d.rank == X.shape[1]
    assert not any(dependency.exact for dependency in d.dependencies)
    assert_allclose(d.fit.coef, coef.astype(float), rtol=1e-5)
    if errors.any():
        assert_allclose(d.fit.standard_errors, errors.astype(float), rtol=5e-7)


def test_a_long_ill_conditioned_table_keeps_its_rank():
    X = np.tile(nist.load("Filip").X.astype(float), (5000, 1))
    assert hf.diagnose(X).rank == 11


@pytest.mark.parametrize("seed", range(4))
def test_vif_agrees_with_statsmodels(seed):
    X = np.roll(design(seed, p=6)[0], seed, axis=1)
    d = hf.diagnose(X)
    slopes = [j for j in range(6) if j != seed]
    expected = np.array([variance_inflation_factor(X, j) for j in slopes])
    assert (d.vif_definition, d.intercept, d.vif[seed]) == ("centred", d.names[seed], 1)
    assert_allclose(d.vif[slopes], expected, rtol=1e-8)
    assert_allclose(d.multiple_correlations[slopes] ** 2, 1 - 1 / expected)


def test_without_an_intercept_the_vif_is_uncentred_and_says_so():
    X = design(0)[0]
    d = hf.diagnose(X[:, 1:])
    assert d.vif_definition == "uncentred"
    assert "VIFs are uncentred" in d.summary()
    assert d.vif[0] == pytest.approx(1 / (1 - sm.OLS(X[:, 1], X[:, 2:]).fit().rsquared))
    assert_allclose(d.centred_kappa**2, hf.diagnose(X).vif[1:])


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("n", [30, 2049, 9000])
def test_fit_agrees_with_statsmodels(first, n):
    X, y = design(1, n=n)
    fit, peer = hf.diagnose(X[:, first:], y).fit, sm.OLS(y, X[:, first:]).fit()
    assert_allclose([fit.coef, fit.standard_errors], [peer.params, peer.bse])
    assert_allclose(fit.t_values, peer.tvalues)
    assert_allclose([fit.sigma**2, fit.r_squared], [peer.scale, peer.rsquared])
    assert fit.degrees_of_freedom == peer.df_resid


@pytest.mark.parametrize("first", [0, 1])
def test_correlation_form(first):
    X, y = design(2)
    form = hf.diagnose(X[:, first:], y).correlation
    full = np.corrcoef(np.column_stack([X[:, 1:], y]).T)
    assert form.names == ("x1", "x2", "x3")
    assert_allclose(form.matrix, full[:3, :3])
    assert_allclose(form.with_y, full[3, :3])
    assert_allclose(form.matrix @ form.coef, form.with_y)
    assert form.determinant == pytest.approx(np.linalg.det(full[:3, :3]))
