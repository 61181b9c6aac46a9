"""Time the standard diagnosis against numpy.linalg.lstsq on the same data.

Run as `python -m benchmarks.diagnose [--rows N] [--columns P] [--repeats K]`.
The exit status is 1 if any case takes more than twice as long as numpy.
"""

import argparse
import sys
import time

import numpy as np

import hullfit as hf

LIMIT = 2.0


def standard_diagnosis(X, y, **errors):
    d = hf.diagnose(X, y, **errors)
    return d.vif, d.kappa, d.condition_indices, d.proportions, d.dependencies, d.fit, d.summary()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=10**6)
    parser.add_argument("--columns", type=int, default=20)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()

    rng = np.random.default_rng(0)
    X = rng.normal(size=(options.rows, options.columns))
    X[:, 0] = 1
    X[:, -1] = X[:, 1:-1].sum(axis=1) + 0.01 * X[:, -1]
    y = X.sum(axis=1) + rng.normal(size=options.rows)
    column_radii = np.r_[0, np.full(options.columns - 1, 5e-4)]
    entry_radii = column_radii * np.abs(X)
    intervals = hf.IntervalMatrix.from_midrad(X, column_radii)

    cases = {
        "numpy.linalg.lstsq": lambda: np.linalg.lstsq(X, y),
        "diagnose": lambda: standard_diagnosis(X, y),
        "  IntervalMatrix": lambda: standard_diagnosis(intervals, y),
        "  a radius an entry": lambda: standard_diagnosis(X, y, radii=entry_radii),
    }
    best = dict.fromkeys(cases, np.inf)
    for _ in range(options.repeats):  # interleaved, so that other load falls on all alike
        for name, run in cases.items():
            start = time.perf_counter()
            run()
            best[name] = min(best[name], time.perf_counter() - start)

    peer = best["numpy.linalg.lstsq"]
    print(f"{options.rows} x {options.columns}, best of {options.repeats}")
    for name, seconds in best.items():
        print(f"{name:<22}{seconds:8.3f} s{seconds / peer:8.2f} x")
    return int(max(best.values()) > LIMIT * peer)


if __name__ == "__main__":
    sys.exit(main())
