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
        "y ~ np.sin(2 * np.pi * x) + np.cos(x * z) + I(u**np.pi)",
        "y ~ C(site, Sum) + x",
        "y ~ C(site, Sum('a')) * C(day, Sum)",
        "y ~ C(dose, Sum(omit=1)) * x",
        "y ~ 0 + C(site, Sum) + C(dose, Helmert)",
        "y ~ 0 + C(dose, Helmert()):x",
        "y ~ C(dose, Helmert) * C(site, Sum)",
        "y ~ C(dose, Helmert):C(site, Sum):day",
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


def test_the_codings_have_their_r_names_too(frame):
    ours = hf.fit("y ~ C(site, contr.sum) + C(dose, contr.helmert)", frame, method="fast")
    peer = smf.ols("y ~ C(site, Sum) + C(dose, Helmert)", frame).fit()
    np.testing.assert_allclose(ours.coef.estimate, peer.params, rtol=1e-9)


def test_a_column_called_pi_hides_the_constant(frame):
    def slope(formula, table):
        return hf.fit(formula, table, "exact", method="fast").coef.estimate[1]

    named = frame.assign(pi=frame.z)
    assert slope("y ~ I(pi * x)", named) == slope("y ~ I(z * x)", frame)
    assert slope("y ~ I(np.pi * x)", named) == slope("y ~ I(pi * x)", frame)
    assert slope("y ~ I(pi * x)", frame) == pytest.approx(slope("y ~ x", frame) / np.pi)


@pytest.mark.parametrize("function", ["tan", "sinh", "asin", "log3", "expm1", "i", "cbrt"])
def test_an_unknown_function_gets_no_hint_of_another_meaning(frame, function):
    with pytest.raises(hf.InputError, match=r"not a known function\. The functions are"):
        hf.fit(f"y ~ {function}(x)", frame)


def test_an_unknown_reference_level_is_refused(frame):
    with pytest.raises(hf.InputError, match=r"not a level of 'day'.*'tue'"):
        hf.fit("y ~ C(day, Treatment('tues'))", frame)


def test_limits_on_levels_and_columns():
    table = {"y": np.arange(1200.0), "id": np.arange(1200), "a": np.arange(1200) % 50}
    with pytest.raises(hf.InputError, match="1,200 levels"):
        hf.fit("y ~ C(id)", table)
    with pytest.raises(hf.InputError, match="more than 2000 columns"):
        hf.fit("y ~ C(a):C(b)", table | {"b": np.arange(1200) % 49})
