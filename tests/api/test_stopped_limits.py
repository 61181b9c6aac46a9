"""Confidence limits that are stopped early borrow a few witnesses, and still hold."""

import threading

import numpy as np
import pytest

import hullfit as hf
from hullfit.methods.statistics import confidence


@pytest.mark.parametrize("method", ["auto", "fast"])
def test_stopped_limits_solve_at_one_table_a_side(monkeypatch, method):
    given = "y ~ x1 + x2", "docs/examples/cement.csv"
    whole, stop, counts = hf.fit(*given).confidence(), threading.Event(), []
    narrowed, solve = confidence._Limits.narrowed, confidence.solve_at_witnesses
    monkeypatch.setattr(confidence._Limits, "narrowed", lambda own: (narrowed(own), stop.set())[0])
    monkeypatch.setattr(confidence, "witness_work", lambda _: 50_000)
    monkeypatch.setattr(
        confidence, "solve_at_witnesses", lambda p, w: counts.append(len(w)) or solve(p, w)
    )
    cut = hf.fit(*given, method=method, stop=stop).confidence()
    assert cut.interrupted
    assert counts == [1, 1]
    assert np.all((whole.lo <= cut.inner_lo) & (cut.inner_hi <= whole.hi))
    assert np.all((cut.lo <= whole.inner_lo) & (whole.inner_hi <= cut.hi))
