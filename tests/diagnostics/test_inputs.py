import pickle
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import hullfit as hf
from tests.diagnostics.examples import design

X, Y = design(0, n=6, p=3)
NAMES = ["one", "a", "b"]
RADII = np.array([0, 0.1, 0.2])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames_bring_their_names(frame):
    d = hf.diagnose(frame(dict(zip(NAMES, X.T, strict=True))), frame({"y": Y}))
    assert (d.names, d.intercept) == (tuple(NAMES), "one")
    assert_allclose(d.fit.coef, hf.diagnose(X, Y).fit.coef)


@pytest.mark.parametrize(
    "errors",
    [
        {"X": hf.IntervalMatrix.from_midrad(X, RADII)},
        {"X": hf.IntervalMatrix.from_midrad(X, ["0", "0.1", "0.2"], prec=100)},
        {"X": hf.IntervalMatrix(X - RADII, X + RADII)},
        {"radii": np.tile(RADII, (6, 1))},
        {"radii": {"b": 0.2, "a": 0.1}},
        {"radii": pd.Series({"b": 0.2, "a": 0.1})},
        {"radii": pd.DataFrame({"b": [0.2] * 6, "a": 0.1, "one": 0})},
        {"error_sd": RADII / np.sqrt(3)},
        {"error_cov": np.diag(RADII**2 / 3)},
    ],
)
def test_every_way_to_state_the_same_errors(errors):
    d, plain = hf.diagnose(**{"X": X} | errors, y=Y, names=NAMES), hf.diagnose(X, Y, radii=RADII)
    assert_allclose(d.error_effects.epsilon, RADII / np.sqrt(3))
    assert d.rho_s == pytest.approx(plain.rho_s)
    assert_allclose(d.first_order().sd, plain.first_order().sd)


@pytest.mark.parametrize("prec", [None, 100])
def test_exact_decimals_have_no_error(prec):
    cells = [["1", "0.1"], ["1", "0.3"], ["1", Decimal("0.7")]]
    assert hf.diagnose(hf.IntervalMatrix(cells, prec=prec)).rho_s == 0
    assert hf.diagnose(hf.IntervalMatrix(cells, cells, prec=prec)).rho_s == 0


def test_results_cannot_be_changed_behind_the_diagnosis():
    data = X.copy()
    d = hf.diagnose(data, Y)
    data[:] = 0
    assert_allclose(d.gram_schmidt().columns[:, 0], 1)
    for shared in (d.kappa, d.vif, d.proportions, d.condition_indices, d.fit.coef):
        with pytest.raises(ValueError, match="read-only"):
            shared[0] = 0
    assert pickle.loads(pickle.dumps(d)).summary() == d.summary()


def test_the_data_are_factorised_once(monkeypatch):
    heights = []

    def counted(function):
        return lambda a, *args, **options: heights.append(len(a)) or function(a, *args, **options)

    for name in ("qr", "svd"):
        monkeypatch.setattr(np.linalg, name, counted(getattr(np.linalg, name)))
    d = hf.diagnose(*design(0, n=50), radii=0.1)
    d.summary(), d.regress(1), d.gram_schmidt(), d.first_order(), d.total_least_squares()
    assert heights.count(50) == 1


def test_no_heavy_imports():
    script = (
        "import sys, hullfit; hullfit.diagnose([[1, 2], [1, 3], [1, 5]]).summary(); "
        "assert not {'pandas', 'scipy.optimize'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": [[1, 2], [1, np.nan]], "y": None}, r"X\[1, 1\] is nan"),
        ({"X": pd.DataFrame({"a": [1, 2], "b": [3, "?"]})}, r"X\[1, 1\] \(column 'b'\) is '\?'"),
        ({"X": pd.DataFrame({"a": [1, None], "b": 2}, dtype="Int64")}, r"X\[1, 0\] \(column 'a'\)"),
        ({"X": np.ma.masked_equal([[1, 2], [3, 4]], 3)}, r"X\[1, 0\]"),
        ({"X": [[1, 10**400]]}, r"X\[0, 1\]"),
        ({"X": X + 0j}, "complex"),
        ({"X": [[1, 2], [3]]}, "X is not rectangular"),
        ({"X": np.empty((0, 3))}, r"shape \(0, 3\)"),
        ({"X": np.empty((3, 0))}, r"shape \(3, 0\)"),
        ({"X": np.ones((2, 2, 2))}, "give a matrix"),
        ({"X": None}, "X is None"),
        ({"X": np.full((6, 1), 1e308)}, "column 0 of X overflows"),
        ({"X": hf.IntervalMatrix(X, np.inf)}, r"radius of X\[0, 0\]"),
        ({"X": hf.IntervalMatrix(X, X + 1), "radii": 1}, "its own errors"),
        ({"y": hf.IntervalMatrix(Y, Y + 1), "y_radii": 1}, "leave out y_radii"),
        ({"y": Y[:5]}, "each of 6 rows"),
        ({"y": [0, 1, np.inf, 3, 4, 5]}, r"y\[2\] is inf"),
        ({"y": None, "y_radii": 1}, "without y"),
        ({"y_radii": [1, 2]}, "each of the 6 rows"),
        ({"names": ["a", "b"]}, "2 names for 3 columns"),
        ({"names": ["a", "b", "a"]}, "2 columns are named 'a'"),
        ({"names": "abc"}, "must be a list"),
        ({"radii": [0, -1, 0]}, r"radii\[1\] \(column 'x1'\) is negative"),
        ({"radii": [1, 2]}, "each of the 3 columns"),
        ({"radii": {"z": 1}}, "no column 'z'; the columns are Intercept, x1 and x2"),
        ({"radii": 1, "error_sd": 1}, "both radii and error_sd"),
        ({"error_cov": np.eye(2)}, "3x3"),
        ({"error_cov": np.triu(np.ones((3, 3)))}, r"error_cov\[0, 1\] must equal"),
        ({"error_cov": 2 - np.eye(3)}, "negative variance"),
    ],
)
def test_bad_data(arguments, message):
    with pytest.raises(hf.InputError, match=message):
        hf.diagnose(**{"X": X, "y": Y} | arguments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: hf.diagnose(X).fit, "needs a response"),
        (lambda d: hf.diagnose(X).first_order(), "needs a response"),
        (lambda d: d.smallest_change(3), "no column 3"),
        (lambda d: d.regress("x1", on=["x1", "x2"]), "other columns"),
        (lambda d: d.find_dependencies(1), "must exceed 1"),
        (lambda d: d.numerical_rank(0), "above 0"),
        (lambda d: d.first_order([1, 2]), "3 entries"),
        (lambda d: d.derivatives(np.eye(3)), "one form at a time"),
        (lambda d: hf.diagnose(X * 1e-300, Y, radii=1e300).bias(), "errors swamp X"),
        (lambda d: d.bias(trials=1), "at least 4"),
        (lambda d: d.error_effects.rejected(bias=0.5), "from 0 to 0.1"),
        (lambda d: d.total_least_squares(0, 0), "above 0"),
        (lambda d: d.zero_enrichment({}), "must name a column"),
        (lambda d: d.zero_enrichment({"x1": {"x1": 1}}), "both sides"),
        (lambda d: d.zero_enrichment({"x1": {"x2": 1}}, method="svd"), "method must be"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(hf.InputError, match=message):
        call(hf.diagnose(X, Y))
