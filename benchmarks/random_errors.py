"""How wide the ranges of random errors are, how often they hold, and what they cost.

python -m benchmarks.random_errors [widths] [coverage] [speed] [--draws N]
"""

import argparse
import re
from itertools import product

import numpy as np
import pandas as pd

import hullfit as hf
from benchmarks.measuring import print_table, timed
from tests.data import SHARED

TABLES = {
    "jobs/wage1.csv": "log(wage) ~ educ + exper + tenure",
    "jobs/quakes.csv": "mag ~ lat + long + depth + stations",
    "wide/ozone.csv": "O3 ~ .",
}
DRAWS = {
    "two-point": lambda rng, shape: rng.choice([-1.0, 1.0], shape),
    "uniform": lambda rng, shape: rng.uniform(-1, 1, shape),
    "skewed": lambda rng, shape: np.where(rng.random(shape) < 0.2, 1, -0.25),
}


def coefficients(table):
    """With an intercept. The response is the last column."""
    X = np.column_stack([np.ones(len(table)), table[:, :-1]])
    return np.linalg.solve(X.T @ X, X.T @ table[:, -1])


def widths(_):
    print_table(
        "Median width over that of the attained worst case, and of two simulated 99% ranges",
        ["Table", "Worst case", "Between quantiles", "About the estimate"],
        (_ratios(SHARED / path, formula) for path, formula in TABLES.items()),
    )


def _ratios(path, formula):
    model = hf.fit(formula, path, "random:digits")
    names = [*model.names[1:], model.response.removeprefix("log(").removesuffix(")")]
    record = pd.read_csv(path)[names].to_numpy(float)
    radii = np.array([float(re.search(r"±(\S+)", model.errors[n].words)[1]) for n in names])
    rng, values = np.random.default_rng(0), []
    for _ in range(20_000):
        table = record + radii * DRAWS["two-point"](rng, record.shape)
        if model.response != names[-1]:
            table[:, -1] = np.log(table[:, -1])
        values.append(coefficients(table))
    coef, worst = model.coef, model.coef.worst_case
    others = [
        worst.inner_hi - worst.inner_lo,
        np.ptp(np.quantile(values, [0.005, 0.995], axis=0), axis=0),
        2 * np.quantile(abs(values - coef.estimate), 0.99, axis=0),
    ]
    return [path.stem, *(f"{r:.2f}" for r in np.median((coef.hi - coef.lo) / others, axis=1))]


def coverage(draws):
    print_table(
        "Draws in which all three 99% ranges held, and the most of a half-width that one used",
        ["Rows", "What scatters", *DRAWS],
        (
            [rows, scatters, *(_held(rows, scatters, draw, draws) for draw in DRAWS.values())]
            for rows, scatters in product([5, 30, 1000, 100_000], ["truth", "record"])
        ),
    )


def _held(rows, scatters, draw, draws):
    rng = np.random.default_rng(rows)
    fixed = rng.normal(size=(rows, 3)) @ [[1, 0.5, 1], [0, 1, -0.5], [0, 0, 0.3]]
    size = 0.02 if rows < 100 else 0.2

    def ranges(record):
        columns = dict(zip("xzy", record.T, strict=True))
        return hf.fit("y ~ x + z", columns, f"random:{size}", method="fast").coef

    # Where the record is fixed, one fit serves every draw.
    once, used, held = ranges(fixed) if scatters == "truth" else None, 0, 0
    for _ in range(draws):
        drawn = fixed + size * draw(rng, fixed.shape)
        coef, truth = (ranges(drawn), fixed) if once is None else (once, drawn)
        value = coefficients(truth)
        held += np.all((coef.lo <= value) & (value <= coef.hi))
        used = max(used, *(abs(2 * value - coef.lo - coef.hi) / (coef.hi - coef.lo)))
    return f"{held}/{draws}, {used:.0%}"


def speed(_):
    values = np.random.default_rng(0).normal(size=(10, 10**6))
    columns = {f"x{j}": column for j, column in enumerate(values[1:])} | {"y": values.sum(axis=0)}

    def seconds(spec):
        return timed(lambda: hf.fit("y ~ .", columns, spec, method="fast").coef).processor

    def row(size):
        box, random = np.min([[seconds(size), seconds(f"random:{size}")] for _ in range(5)], axis=0)
        return [size, f"{box:.2f}", f"{random:.2f}", f"{random / box:.1f}"]

    print_table(
        "Seconds of processor time for `fast` on 1,000,000 × 10, the best of five",
        ["Size", "Box", "Random", "Ratio"],
        map(row, ["0.01", "1%"]),
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (widths, coverage, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--draws", type=int, default=300)
    given = parser.parse_args()
    for name in given.parts or parts:
        parts[name](given.draws)
