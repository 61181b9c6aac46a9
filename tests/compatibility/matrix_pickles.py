"""Matrices, fits and bounds to pickle, and what each must answer once it is opened again.

Run this file under a release to record its pickles: `python matrix_pickles.py releases/NAME`.
"""

import gzip
import pickle
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np

import hullfit as hf

FILE = "matrix_pickles.gz"


def samples():
    mid = [[1, "0.1"], [1, "1/3"], [1, 4], [1, 7.5], [1, 9]]
    for prec in (None, 120):
        X = hf.IntervalMatrix.from_midrad(mid, [0, "0.05"], prec=prec)
        y = hf.IntervalMatrix([1, 2, 4, 8, 8], [1.5, 2, 4.25, 8.5, 9], prec=prec)
        yield from (X, y, X.T @ X, X[1, 1], hf.IntervalMatrix([1.0, 2.0]), y[:0])
        for method in ("auto", "fast", "gay", "normal"):
            fit = hf.lstsq(X, y, method, 1e-4, names=["a", "b"])
            yield from (fit, fit.coef, fit)
            assert len(fit.coef.excess)
            yield from (fit, fit.coef, fit.enclose(np.zeros((0, 2))))
            yield fit.enclose(hf.IntervalMatrix.from_midrad([[1, 5], [1, 20]], [0, 0.5]))
        yield hf.lstsq([[1, 1], [1, 2], [1, 4]], ["0.1", "0.2", "0.4"]).decide([0, 1], "0.1", ">")


def answers(result):
    """Exact values, and floats that may differ by rounding or by how far a search goes."""
    if isinstance(result, hf.IntervalMatrix):
        ends = hf.IntervalMatrix(result, prec=300)
        return (result.prec, result.shape, repr(result), repr(ends)), []
    if isinstance(result, hf.Fit):
        return (result.method,), [*result.coef.lo, *result.enclose([1, 3]).hi, result.rho_q]
    if not isinstance(result, hf.Bounds):
        return (result.verdict, result.side), answers(result.bounds)[1]
    near = [*result.estimate, *result.inner_lo, *result.inner_hi]
    for k in range(len(result)):
        data = (*result.witness(k, "hi"), result.form_witness(k, "lo"))
        near += [float(Fraction(value)) for part in data for value in part.flat]
    return (repr(result.interval), result.interrupted, list(map(bool, result.reached))), near


if __name__ == "__main__":
    recorded = [
        (pickle.dumps(result), answers(pickle.loads(pickle.dumps(result)))) for result in samples()
    ]
    Path(sys.argv[1], FILE).write_bytes(gzip.compress(pickle.dumps(recorded), mtime=0))
