import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import hullfit as hf


@pytest.fixture(scope="module")
def frame():
    generator = np.random.default_rng(0)
    count = 90
    numbers = {name: generator.uniform(1, 3, count).round(3) for name in ("x", "z", "u", "y", "w")}
    labels = {"site": ["c", "a", "b"], "day": ["mon", "tue"], "dose": [10, 2, 5]}
    table = pd.DataFrame(numbers | {k: generator.choice(v, count) for k, v in labels.items()})
    return table.assign(**{"net weight": table.u, "flag": table.w > 2})


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ x + z",
        "y ~ x + z - 1",
        "y ~ x + site",
        "y ~ x + flag",
        "y ~ 0 + site + day + x",
        "y ~ x:z + x + C(dose)",
        "y ~ x * site",
        "y ~ x:site",
        "y ~ site * day",
        "y ~ site:day",
        "y ~ 0 + site:day",
        "y ~ site / x",
        "y ~ x * site * day",
        "y ~ site:day:C(dose)",
        "y ~ (x + z + u)**2",
        "y ~ (x + z + u)**3",
        "y ~ C(site, Treatment('b')) + x",
        'y ~ C(site, Treatment(reference="c")) + x',
        "y ~ C(site, Treatment(1))",
        "y ~ C(dose, Treatment(5))",
        "np.log(y) ~ np.log10(x) + np.exp(z) + np.sqrt(u) + np.log2(w)",
        "y ~ x + I(x**2) + I((x-1.50)**3) + I(-z/u) + I(u**-1)",
        "I(y/x) ~ abs(z - 2) + np.log1p(u) + np.power(w, 1.5) + I(x**(1/3)) + I(2**z)",
        'y ~ Q("net weight")',
    ],
)
def test_names_and_estimates_agree_with_statsmodels(frame, formula):
    errors = {"*": "0.0001", "dose": "exact"}
    model, peer = hf.fit(formula, frame, errors, method="fast"), smf.ols(formula, frame).fit()
    assert model.names == list(peer.params.index)
    np.testing.assert_allclose(model.coef.estimate, peer.params, rtol=1e-9, atol=1e-11)
    np.testing.assert_allclose(model.predict(frame[:4]).estimate, peer.fittedvalues[:4], rtol=1e-9)


def test_weights_agree_with_statsmodels(frame):
    model = hf.fit("y ~ log(x) + site", frame, weights="w", method="fast")
    peer = smf.wls("y ~ np.log(x) + site", frame, weights=frame.w).fit()
    np.testing.assert_allclose(model.coef.estimate, peer.params, rtol=1e-9)
    np.testing.assert_allclose(model.predict(frame[:3]).estimate, peer.fittedvalues[:3], rtol=1e-9)


def test_raw_polynomials_are_plain_powers(frame):
    short = hf.fit("y ~ poly(x, 3, raw=True)", frame, method="fast")
    long = hf.fit("y ~ x + I(x^2) + I(x^3)", frame, method="fast")
    assert short.names[1] == "poly(x, 3, raw=True)[0]"
    np.testing.assert_array_equal(short.coef.hi, long.coef.hi)


def test_an_unknown_reference_level_is_refused(frame):
    with pytest.raises(hf.InputError, match=r"not a level of 'day'.*'tue'"):
        hf.fit("y ~ C(day, Treatment('tues'))", frame)


def test_limits_on_levels_and_columns():
    table = {"y": np.arange(1200.0), "id": np.arange(1200), "a": np.arange(1200) % 50}
    with pytest.raises(hf.InputError, match="1,200 levels"):
        hf.fit("y ~ C(id)", table)
    with pytest.raises(hf.InputError, match="more than 2000 columns"):
        hf.fit("y ~ C(a):C(b)", table | {"b": np.arange(1200) % 49})
