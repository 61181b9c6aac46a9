"""`diagnose` and `vif_bounds` find the same constant, at every precision."""

import json
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.cli import main
from tests import rational
from tests.data import EXAMPLES

CEMENT = pd.read_csv(EXAMPLES / "cement.csv")
TABLE = CEMENT.assign(g=list("abcabcabcaabb"), h=list("uuuvvvuuuvvvu"))
LEVELS = pd.get_dummies(TABLE["g"]).to_numpy(float)
each_precision = pytest.mark.parametrize("prec", [None, 30, 100])


def exact_vifs(X, uncentred=()):
    X = exact(X)
    centred = X - X.sum(axis=0) / len(X)
    centred[:, uncentred] = X[:, uncentred]
    return (centred**2).sum(axis=0) * np.diagonal(rational.solve(X.T @ X, np.eye(X.shape[1])))


def vif_bounds(mid, rad=0, prec=None):
    X = hf.IntervalMatrix.from_midrad(mid, rad, prec=prec)
    return hf.lstsq(X, CEMENT["y"], "fast").vif_bounds()


@each_precision
@pytest.mark.parametrize("entry", [0.7 + 0.2 + 0.1, 1 + 1e-14, 1 + 1e-12, 1 + 1e-11, 1 + 1e-6])
def test_a_nearly_constant_column(entry, prec):
    X = np.column_stack([[entry, *[1] * 12], CEMENT[["x1", "x2"]]])
    diagnosis, bounds = hf.diagnose(X), vif_bounds(X, prec=prec)
    is_constant = entry < 1 + 2e-12
    assert diagnosis.vif_definition == ("centred" if is_constant else "uncentred")
    assert bounds.contains(
        [1, *exact_vifs(X)[1:]] if is_constant else exact_vifs(X, [0, 1, 2])
    ).all()
    np.testing.assert_allclose([bounds.lo, bounds.hi], [diagnosis.vif] * 2, rtol=1e-8)


@each_precision
@pytest.mark.parametrize(
    "parts",
    [LEVELS, LEVELS * [3, -1e9, 0.1], np.column_stack([CEMENT["x3"], 100 - CEMENT["x3"]])],
    ids=["levels", "scaled levels", "a mixture"],
)
def test_an_implicit_constant(parts, prec):
    X = np.column_stack([CEMENT[["x1", "x2"]], parts])
    wanted = exact_vifs(X, list(range(2, X.shape[1])))
    diagnosis, bounds = hf.diagnose(X), vif_bounds(X, prec=prec)
    assert (diagnosis.vif_definition, diagnosis.intercept) == ("centred", None)
    assert bounds.contains(wanted).all()
    np.testing.assert_allclose([bounds.lo, bounds.hi, diagnosis.vif], [wanted.astype(float)] * 3)


@pytest.mark.parametrize(
    ("size", "unit"), [(1, 1), (1e6, 1), (1e9, 1), (1, 2.0**-600), (1, 2.0**600)]
)
def test_r2_finds_a_constant_in_any_units_and_in_columns_that_cancel(size, unit):
    a, y = CEMENT["x1"].to_numpy() * size, CEMENT["y"].to_numpy()
    errors = dict.fromkeys("aby", "exact")
    model = hf.fit("y ~ 0 + a + b", {"a": a * unit, "b": (1 - a) * unit, "y": y}, errors)
    u, v = (exact(each) - exact(each).mean() for each in (a, y))
    found = model.bound("r2()")
    assert F(found.lo[0]) <= (u @ v) ** 2 / (u @ u) / (v @ v) <= F(found.hi[0])
    assert found.hi[0] - found.lo[0] < 0.01
    assert "uncentred" not in str(found)


def test_an_uncentred_r2_says_so(capsys):
    assert "r2() is uncentred" in str(hf.fit("y ~ 0 + x1", CEMENT).bound("1 - r2()"))
    main(["fit", str(EXAMPLES / "cement.csv"), "y ~ 0 + x1", "--bound", "r2()"])
    assert "r2() is uncentred" in capsys.readouterr().out


def test_errors_beside_an_implicit_constant_and_in_it():
    mid = exact(np.column_stack([CEMENT["x2"], LEVELS]))
    beside, inside = vif_bounds(mid, [F(1, 2), 0, 0, 0]), vif_bounds(mid, F(1, 100))
    assert beside.hi[0] < 2
    for signs in exact(np.random.default_rng(0).choice([-1, 1], (8, 13, 4))):
        assert beside.contains(exact_vifs(mid + signs * [F(1, 2), 0, 0, 0], [1, 2, 3])).all()
        assert inside.contains(exact_vifs(mid + signs / 100, [0, 1, 2, 3])).all()
    assert inside.contains(exact_vifs(mid, [1, 2, 3])).all()


@pytest.mark.parametrize("terms", ["g", "g + h", "g:h"])
def test_a_formula_without_an_intercept_has_the_figures_of_one_with_it(terms, tmp_path, capsys):
    TABLE.to_csv(path := tmp_path / "table.csv", index=False)
    found = []
    for start in ("0", "1"):
        assert main(["diagnose", str(path), f"y ~ {start} + {terms} + x1", "--json"]) == 0
        report = json.loads(capsys.readouterr().out)
        [x1] = [column for column in report["columns"] if column["name"] == "x1"]
        [proved] = [column for column in report["proved_vif"]["columns"] if column["name"] == "x1"]
        assert report["vif_definition"] == "centred"
        found.append([x1["vif"], proved["lo"], proved["hi"], report["fit"]["r_squared"]])
    np.testing.assert_allclose(*found, rtol=1e-6)


def test_a_surplus_of_levels_still_makes_a_constant():
    X = pd.get_dummies(TABLE[["x1", "g", "h"]], dtype=float)
    wanted = exact_vifs(X.to_numpy(float)[:, :-1])[0]
    assert hf.diagnose(X).vif[0] == pytest.approx(float(wanted))


@pytest.mark.parametrize("weights", ["w", "(x - 0.1)**2"])
@pytest.mark.parametrize("stray", ["1", "0.3"])
def test_a_row_of_weight_zero_does_not_spoil_the_constant(weights, stray):
    """Both groups have the mean 11, so R² is 0. About 0 it would be over 0.99."""
    table = {
        "a": [1, 0, 1, 0, 1],
        "b": ["0", "1", "0", "1", stray],
        "y": [10, 10, 12, 12, 50],
        "w": [1, 1, 1, 1, 0],
        "x": ["1.1"] * 4 + ["0.1"],
    }
    model = hf.fit("y ~ 0 + a + b", table, "exact", weights=weights, method="fast")
    r2 = model.bound("r2()")
    assert r2.lo[0] == 0
    assert r2.hi[0] < 1e-9
