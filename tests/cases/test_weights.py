"""Weights as expressions and arrays are exact, and mean what a column of them means."""

import json
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.cli import main

X = ["0.3", "0.7", "1.1", "2.9", "4.7"]
Y = ["0.9", "1.3", "2.4", "5.7", "9.9"]
W = [1 / F(x) ** 2 for x in X]
TABLE = {"x": X, "y": Y}
FRAME = pd.DataFrame(TABLE, index=list("abcde")).astype(float)


def exact_slope(xs, ys, ws):
    rows = [(F(x), F(y), F(w)) for x, y, w in zip(xs, ys, ws, strict=True)]
    mean = sum(w * x for x, _, w in rows) / sum(w for *_, w in rows)
    return sum(w * (x - mean) * y for x, y, w in rows) / sum(
        w * (x - mean) ** 2 for x, _, w in rows
    )


def ends(model):
    return [*model.coef.lo, *model.coef.hi]


@pytest.mark.parametrize("weights", ["1/x**2", "x^-2", "I(1 / (x * x))", W, np.array(W)])
@pytest.mark.parametrize("prec", [None, 120])
def test_exact_data_give_the_exact_weighted_slope(weights, prec):
    slope = hf.fit("y ~ x", TABLE, "exact", weights=weights, prec=prec).coef.interval[1]
    assert slope.contains(exact_slope(X, Y, W))
    assert slope.width < (1e-30 if prec else 1e-12)


@pytest.mark.parametrize("cells", [X, [f"{x}±0.05" for x in X]])
def test_the_weights_stay_as_recorded_while_x_moves(cells):
    table = {"x": cells, "y": Y}
    model = hf.fit("y ~ x", table, weights="1/x**2")
    assert ends(model) == pytest.approx(ends(hf.fit("y ~ x", table | {"w": W}, weights="w")), 1e-4)
    witness = model.coef.witness("x", "hi")
    assert list(witness["x (recorded)"]) == list(map(F, X)) != list(witness["x"])
    assert model.coef.inner_hi[1] <= exact_slope(witness["x"], witness["y"], W) <= model.coef.hi[1]


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ ."])
def test_a_saved_counterexample_has_the_same_weights(tmp_path, formula):
    model = hf.fit(formula, TABLE, weights="1/sqrt(x)")
    model.check("x < 2").counterexample.to_csv(tmp_path / "broken.csv")
    again = hf.fit(formula, tmp_path / "broken.csv", "exact", weights="1/sqrt(x)")
    assert again.names == ["Intercept", "x"]
    assert again.coef.lo[1] == pytest.approx(model.check("x < 2").bounds.inner_hi[0], 1e-12)


def test_a_column_of_that_very_name_wins():
    model = hf.fit("y ~ x", TABLE | {"1/x": [5, 4, 3, 2, 9]}, "exact", weights="1/x")
    assert model.coef.interval[1].contains(exact_slope(X, Y, [5, 4, 3, 2, 9]))


def test_an_array_is_not_confused_with_a_column_called_weights():
    model = hf.fit("y ~ weights", {"weights": X, "y": Y}, "exact", weights=W)
    assert model.coef.interval[1].contains(exact_slope(X, Y, W))


def test_a_series_is_matched_by_its_index():
    weights = pd.Series([5, 4, 3, 2, 9], index=FRAME.index)
    fits = [hf.fit("y ~ x", FRAME, weights=w, method="fast") for w in (weights, weights[::-1])]
    assert ends(fits[0]) == ends(fits[1])
    with pytest.raises(hf.InputError, match="index does not match"):
        hf.fit("y ~ x", FRAME, weights=weights.reset_index(drop=True))


@pytest.mark.parametrize("partitions", [0, 2])
@pytest.mark.parametrize("weights", ["1/s**2", [0.25, 7, 1, np.nan, 4]])
def test_rows_are_dropped_with_their_weights(weights, partitions):
    data = FRAME.assign(y=[1, np.nan, 2, 6, 10], s=[2, 9, 1, np.nan, 0.5])
    if partitions:
        data = pytest.importorskip("dask.dataframe").from_pandas(data, npartitions=partitions)
    model = hf.fit("y ~ x", data, "exact", weights=weights, drop_missing=True, method="fast")
    assert model.dropped == 2
    assert model.coef.interval[1].contains(exact_slope([0.3, 1.1, 4.7], [1, 2, 10], [0.25, 1, 4]))
    assert list(model.coef.witness(1, "lo")["y"]) == [1, 2, 10]


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ("x - 1", "is negative at row 1"),
        ("x - 0.3", "or 0 within rounding, at row 1"),
        ("1/(n - 2)", "divides by 0 at row 2"),
        ("exp(1000 * x)", "overflows at row 3"),
        ("1/site", "holds text"),
        ("1/z", "no column 'z'"),
        ("1/", "no column or expression"),
        ("C(n)", "one number for each row"),
        ("days(x)", "cannot count time"),
        ("1/range", "it is a range"),
        ([1, 2], "has 2 values, but the table has 5 rows"),
        ([1, 2, -3, 4, 5], "row 3.*cannot be negative"),
        (np.ones((5, 2)), "one-dimensional"),
        (2, "name of a column, an expression"),
    ],
)
def test_bad_weights(weights, message):
    table = TABLE | {"n": [1, 2, 3, 4, 5], "site": list("aabbc"), "range": ["1-2"] * 5}
    with pytest.raises(hf.InputError, match=message):
        hf.fit("y ~ x", table, {"range": "brackets"}, weights=weights)


def test_the_command_line_takes_an_expression(tmp_path, capsys):
    pd.DataFrame(TABLE).to_csv(path := tmp_path / "data.csv", index=False)
    options = ["--weights", "1/x**2", "--predict", "x=2", "--json", "--method", "fast"]
    assert main(["fit", str(path), "y ~ x", *options]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["weights"] == "1/x**2"
    assert document["coefficients"][1]["estimate"] == pytest.approx(float(exact_slope(X, Y, W)))
