"""How much of the gap between the norm test and a singular box is decided.

The errors of each box are scaled so that the norm test's index takes any wanted value. Bisection
finds the largest index at which full rank is proved and the least at which a singular member is.
Run it from the repository root: python -m benchmarks.rank_gap
"""

import time

import numpy as np
import pandas as pd
from statsmodels.datasets import longley

import hullfit as hf

BISECTIONS = 7
LARGEST_INDEX = 4.0


def boxes():
    cement = pd.read_csv("docs/examples/cement.csv").assign(one=1)
    yield "cement, x1 and x2", cement[["one", "x1", "x2"]].to_numpy(float), [0, 1, 1]
    yield "cement, x1 to x4", cement[["one", "x1", "x2", "x3", "x4"]].to_numpy(float), [0, *[1] * 4]
    table = np.column_stack([np.ones(16), longley.load_pandas().exog])
    yield "Longley", table, [0, 0.1, 1, 1, 1, 1, 0]
    yield "Longley with years", table, [0, 0.1, 1, 1, 1, 1, 1]
    random = np.random.default_rng(0)
    for n, p in [(6, 3), (30, 3), (30, 5), (200, 5), (50, 8), (1000, 10), (200, 20)]:
        yield f"Gaussian {n} x {p}", random.normal(size=(n, p)), random.uniform(0.5, 1.5, p)


def refusal(X, radii, method):
    try:
        hf.lstsq(hf.IntervalMatrix.from_midrad(X, radii), np.zeros(len(X)), method)
    except hf.NoEnclosureError as error:
        return error
    return None


def edges(X, radii):
    """The last index proved of full rank, the first proved deficient, and the longest answer."""
    unit = 1000 * np.array(radii) / refusal(X, 1000 * np.array(radii), "fast").index
    times = []

    def bisect(ranks_below, low, high):
        for _ in range(BISECTIONS):
            middle, began = (low * high) ** 0.5, time.perf_counter()
            error = refusal(X, unit * middle, "auto")
            times.append(time.perf_counter() - began)
            is_below = (error.rank if error else "full") in ranks_below
            low, high = (middle, high) if is_below else (low, middle)
        return low, high

    deficient = bisect({"full", "undecided"}, 1.0, LARGEST_INDEX)[1]
    return bisect({"full"}, 1.0, deficient)[0], deficient, max(times)


if __name__ == "__main__":
    print(f"{'box':22}{'full to':>9}{'deficient':>11}{'decided':>9}{'longest':>10}")
    for name, X, radii in boxes():
        full, deficient, longest = edges(X, radii)
        share = (full - 1) / (deficient - 1)
        print(f"{name:22}{full:9.2f}{deficient:11.2f}{share:9.0%}{longest:8.2f} s")
