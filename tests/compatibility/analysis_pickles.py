"""Diagnoses and sweeps to pickle, and what each must answer once it is opened again.

Run this file under a release to record its pickles: `python analysis_pickles.py releases/NAME`.
"""

import gzip
import pickle
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np

import hullfit as hf

FILE = "analysis_pickles.gz"
TABLE = {"x": [1.0, 2.0, 4.0, 7.5, 9.0], "z": [2.1, 3.9, 8.1, 15.0, 17.9], "y": [1, 2, 4, 8, 8]}
X = np.column_stack([np.ones(5), TABLE["x"], TABLE["z"]])
SWEEP = {"scales": [1, 2], "methods": {"fast": "fast", "wrong": lambda X, y: ([0, 0], [0, 0])}}


def samples():
    for d in (
        hf.diagnose(X, TABLE["y"], radii=0.01, y_radii=0.5),
        hf.diagnose(X[:, 1:], TABLE["y"], error_cov=[[1e-4, 5e-5], [5e-5, 1e-4]], error_mean=0.01),
        hf.fit("y ~ x + z", TABLE, 0.001, method="fast").diagnose(),
    ):
        yield d
        assert repr(d)  # This fills its caches.
        yield from (d, d.fit, d.dependencies[0], d.error_effects, d.bias(trials=8))
    for lab in (
        hf.sharpness(hf.IntervalMatrix.from_midrad(X[:, :2], [0, 0.1]), TABLE["y"], **SWEEP),
        hf.sharpness("y ~ x", TABLE, 0.1, trials=0, **SWEEP),
    ):
        yield from (lab, lab.misses[0])


def answers(result):
    """Exact values, and floats that may differ by rounding."""
    kind = type(result).__name__
    if kind == "Diagnosis":
        figures = result.vif, result.fit.coef, result.error_effects.tau, result.first_order().sd
        return (result.names, result.unaffected, result.rank), np.concatenate(figures)
    if kind == "Sharpness":
        return (result.to_frame().to_csv(), repr(result.misses)), []
    if kind == "Miss":
        data = result.witness
        parts = data.values() if isinstance(data, dict) else data
        return repr(result), [float(value) for part in parts for value in part.flat]
    if kind == "Dependency":
        return (str(result), result.harmful), [result.share]
    return result.names, np.hstack(astuple(result)[1:])


if __name__ == "__main__":
    recorded = [(pickle.dumps(result), answers(result)) for result in samples()]
    Path(sys.argv[1], FILE).write_bytes(gzip.compress(pickle.dumps(recorded), mtime=0))
