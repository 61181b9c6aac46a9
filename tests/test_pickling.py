import pickle

import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.tables import limits
from tests.data import EXAMPLES

CEMENT = EXAMPLES / "cement.csv"


def saved(folder, kind):
    frame = pd.read_csv(CEMENT)
    if kind == "parquet":
        pytest.importorskip("pyarrow")
        frame.to_parquet(folder / "table")
    elif kind == "xlsx":
        pytest.importorskip("openpyxl")
        frame.to_excel(folder / "table", index=False, engine="openpyxl")
    elif kind == "dask":
        return pytest.importorskip("dask.dataframe").from_pandas(frame, npartitions=2)
    return {"frame": frame, "csv": CEMENT}.get(kind, folder / "table")


@pytest.mark.parametrize("kind", ["frame", "csv", "parquet", "xlsx", "dask"])
def test_a_model_survives(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(limits, "KEPT_BYTES", 150)
    model = hf.fit("y ~ x1 + log(x2)", saved(tmp_path, kind), method="fast")
    new = {"x1": [5], "x2": [40]}
    forecast = model.predict(new)
    for summary in (None, model.summary()):
        copy, copied_forecast = pickle.loads(pickle.dumps((model, forecast)))
        assert summary in (None, copy.summary())
        assert copy.predict(new).inner_hi == copied_forecast.inner_hi == forecast.inner_hi


@pytest.mark.parametrize("method", ["auto", "gay"])
@pytest.mark.parametrize("prec", [None, 120])
def test_a_fit_keeps_its_precision(method, prec):
    X = hf.IntervalMatrix.from_midrad([[1, 1], [1, 2], [1, 4]], "1e-20", prec=prec)
    fit = hf.lstsq(X, [1, 2, 2], method)
    inner = fit.coef.inner_lo
    copy = pickle.loads(pickle.dumps(fit))
    assert np.array_equal(copy.enclose([1, 1]).interval.width, fit.enclose([1, 1]).interval.width)
    assert np.array_equal(copy.coef.inner_lo, inner)
    assert np.array_equal(copy.coef.excess, fit.coef.excess)
