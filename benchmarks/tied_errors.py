"""The cost of method="fast" with errors that tie rows together, over its cost with a plain box.

Usage: python -m benchmarks.tied_errors [--rows N] [--repeats K] [--inner] [--only TEXT]
Times are processor seconds, the least of the repeats. Each includes the making of the fit.
"""

import argparse
from functools import partial

import numpy as np

import hullfit as hf
from benchmarks.measuring import print_table, timed

COLUMNS, RADIUS = 10, "0.0001"
NAMES = [f"x{j}" for j in range(1, COLUMNS)]
PARTS = {
    "offset": "offset:0.001",
    "gain": "gain:0.05%",
    "5 groups": "offset:0.001@few",
    "10⁵ groups": "offset:0.001@many",
    "outliers": "outliers:3,0.5",
}


def table(rows):
    rng = np.random.default_rng(0)
    data = {name: rng.normal(size=rows) for name in NAMES}
    data["y"] = sum(data.values()) + rng.normal(size=rows)
    return data, {"few": rng.integers(5, size=rows), "many": rng.integers(10**5, size=rows)}


def cases(rows):
    """For each, a call of `lstsq` and one of `fit`. All keep the plain box, which comes first."""
    data, groups = table(rows)
    X, y = np.column_stack([np.ones(rows), *(data[name] for name in NAMES)]), data["y"]

    def calls(part, where, lags=0):
        errors = dict.fromkeys([*NAMES[lags:], "y"], RADIUS) | dict.fromkeys(where, part)
        used = {name: labels for name, labels in groups.items() if part.endswith(name)}
        terms = [*(f"lag(y, {k})" for k in range(1, lags + 1)), *NAMES[lags:]]
        formula = partial(hf.fit, f"y ~ {' + '.join(terms)}", data | used, errors, method="fast")
        lagged = X.copy() if lags else X
        for k in range(1, lags + 1):
            lagged[:, k] = np.roll(y, k)

        def matrices():
            box = hf.IntervalMatrix.from_midrad(lagged, [0] + [float(RADIUS)] * len(NAMES))
            return hf.lstsq(
                box,
                hf.IntervalMatrix.from_midrad(y, float(RADIUS)),
                "fast",
                names=["one", *NAMES],
                errors=dict.fromkeys(where, part.partition("+")[2]),
                groups=used,
                lags={k: ("y", k) for k in range(1, lags + 1)},
            )

        return matrices, formula

    yield "plain box", calls("", [])
    for name, part in PARTS.items():
        places = {"y": ["y"]} if name == "outliers" else {}
        for place, where in (places | {"one column": ["x1"], "all": [*NAMES, "y"]}).items():
            yield f"{name}, {place}", calls(f"{RADIUS}+{part}", where)
    yield "lags, one column", calls("", [], 1)
    yield "lags, all", calls("", [], len(NAMES))


def seconds(call, repeats, with_inner):
    def work():
        coef = call().coef
        return coef.inner_lo if with_inner else coef

    return min(timed(work).processor for _ in range(repeats))


def measured(options):
    plain = None
    for call in next(cases(100))[1]:
        call()  # Imports are no part of the cost.
    for name, calls in cases(options.rows):
        if plain is None or options.only in name:
            times = [seconds(call, options.repeats, options.inner) for call in calls]
            plain = plain or times
            yield name, *(f"{t:.2f} s, {t / p:.1f}×" for t, p in zip(times, plain, strict=True))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**6)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--inner", action="store_true", help="find the inner bounds too")
    parser.add_argument("--only", default="", help="run the cases whose names have this text")
    options = parser.parse_args()
    print_table(f"{options.rows:,} × {COLUMNS}", ["errors", "lstsq", "fit"], measured(options))
