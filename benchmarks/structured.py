"""The excess and the time with offsets, gains, lags and outliers, against targets, as Markdown.

Run it from the repository root: python -m benchmarks.structured
The method is the default, and a time covers all the coefficients and their inner bounds.
The exit status is 1 if a target is missed, or if a bound misses a value that was enumerated.
"""

import argparse
import sys
from itertools import combinations, product

import numpy as np

import hullfit as hf
from benchmarks.measuring import percent, print_table, timed
from tests.data import EXAMPLES, SHARED

JOBS = SHARED / "jobs"
ROUNDING = 1e-9  # The references are computed in floating point.
SHARED_SECONDS = 3


def batches():
    rng = np.random.default_rng(1)
    x = rng.uniform(1, 20, 60).round(2)
    z = (rng.normal(5, 2, 60) + 0.2 * x).round(2)
    y = (2 + 3 * np.log(x) + 0.3 * z + rng.normal(0, 0.3, 60)).round(2)
    return {"x": x, "z": z, "y": y, "batch": [f"b{k}" for k in rng.integers(0, 8, 60)]}


def tied_problems():
    """A name, a formula, the data, their errors, and the targets for excess and seconds."""
    within = 0.01, SHARED_SECONDS
    yield "gum_h3", "b ~ I(t - 20)", EXAMPLES / "gum_h3.csv", {"b": "offset:0.005+digits"}, *within
    yield "pontius", "y ~ x + I(x**2)", JOBS / "pontius.csv", {"x": "gain:0.05%"}, *within
    yield "8 batches", "y ~ x + z", batches(), {"y": "offset:0.1@batch+digits"}, *within
    yield "8 batches", "y ~ x + z", batches(), {"x": "offset:0.5@batch+digits"}, *within
    for spec in ("offset:0.1+digits", "offset:0.6+digits", "offset:0.2@batch+digits"):
        yield "8 batches", "y ~ log(x) + z", batches(), {"x": spec}, *within
    lags = "level ~ lag(level, 1) + lag(level, 2)"
    for size, excess in (("0.005", 0.005), ("0.05", 0.02)):
        yield "lakehuron", lags, JOBS / "lakehuron.csv", {"level": size}, excess, None


def solved(formula, data, errors):
    coef = hf.fit(formula, data, errors).coef
    return coef, coef.excess.max()


def tied_rows():
    for name, formula, data, errors, most, seconds in tied_problems():
        if not isinstance(data, dict) and not data.exists():
            print(f"Skipped, since it is not on this machine: {data.name}", file=sys.stderr)
            continue
        (_, excess), wall, _ = timed(solved, formula, data, errors)
        target = f"≤ {percent(most)}" + (f" in {seconds} s" if seconds else "")
        [(column, spec)] = errors.items()
        cells = [name, f"`{formula}`", f"{column} `{spec}`", percent(excess), f"{wall:.2f}", target]
        yield cells, excess <= most and wall <= (seconds or np.inf)


def plane(n, seed):
    """The columns 1, x and z, and a response."""
    rng = np.random.default_rng([n, seed])
    X = np.column_stack([np.ones(n), rng.normal(size=(n, 2)).round(2)])
    return X, (X @ [1, 2, -1] + rng.normal(0, 0.5, n)).round(2)


def closed_form(X, y, k, size):
    """Each coefficient is linear in y, so the k rows with the largest weights are wrong."""
    weights = np.linalg.pinv(X)
    reach = size * np.sort(abs(weights))[:, -k:].sum(axis=1)
    return weights @ y - reach, weights @ y + reach


def enumerated(X, y, k, size):
    """Every k rows, with each x moved by −size, 0 or size. The true range is at least this wide."""
    moves = np.array([-size, 0, size])
    moved = np.column_stack([X, y])[:, None] + moves[:, None] * [0, 1, 0, 0]
    changes = moved[..., :3, None] * moved[..., None, :]
    changes -= changes[:, [1]]
    normal, sets = X.T @ np.column_stack([X, y]), np.array(list(combinations(range(len(y)), k)))
    lo, hi = np.full(3, np.inf), np.full(3, -np.inf)
    for choice in product(range(3), repeat=k):
        systems = normal + changes[sets, choice].sum(axis=1)
        b = np.linalg.solve(systems[..., :3], systems[..., 3:])[..., 0]
        lo, hi = np.minimum(lo, b.min(axis=0)), np.maximum(hi, b.max(axis=0))
    return lo, hi


def outlier_rows(column, reference, most, sizes, seeds):
    for n, k, seed in product(sizes, (1, 2, 3), seeds):
        X, y = plane(n, seed)
        table = {"x": X[:, 1], "z": X[:, 2], "y": y}
        size = round(float(table[column].std()) / 2, 2)
        errors = {"*": "exact", column: f"outliers:{k},{size}"}
        (coef, proved), wall, _ = timed(solved, "y ~ x + z", table, errors)
        lo, hi = reference(X, y, k, size)
        holds = np.all((coef.lo <= lo + ROUNDING) & (hi - ROUNDING <= coef.hi))
        excess = ((coef.hi - coef.lo) / (hi - lo) - 1).max()
        found = percent(excess) if holds else "WRONG BOUND"
        cells = [n, k, seed, found, percent(proved), f"{wall:.2f}", f"≤ {percent(most)}"]
        yield cells, holds and excess <= most


def wide_rows(widths):
    for p in widths:
        rng = np.random.default_rng(p)
        X = (rng.normal(size=(60, p)) + 0.5 * rng.normal(size=(60, 1))).round(2)
        X[:, 0] = 1
        y = (X @ rng.normal(size=p) + rng.normal(size=60)).round(2)
        table = {f"x{j}": X[:, j] for j in range(1, p)} | {"y": y}
        errors = {"*": "exact", "x1": f"outliers:3,{X[:, 1].std() / 2:.2f}"}
        (coef, worst), wall, _ = timed(solved, "y ~ .", table, errors)
        cells = [p, percent(np.median(coef.excess)), percent(worst), f"{wall:.2f}", "≤ 5%"]
        yield cells, worst <= 0.05


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="outliers in one small table alone")
    is_quick = parser.parse_args().quick
    sweep = ([20], [0]) if is_quick else ([20, 50, 100], [0, 1, 2])
    header = ["n", "k", "Seed", "Excess over that", "Proved excess", "Seconds"]
    tables = [
        (
            "Offsets, gains and lags",
            ["Table", "Formula", "Error", "Worst excess", "Seconds"],
            tied_rows(),
        ),
        (
            "k outliers in y, against the closed form",
            header,
            outlier_rows("y", closed_form, ROUNDING, *sweep),
        ),
        (
            "k outliers in x, of half its standard deviation, against enumeration",
            header,
            outlier_rows("x", enumerated, 0.05, *sweep),
        ),
        (
            "3 such outliers among 60 rows, in wider models",
            ["Columns", "Median excess", "Worst excess", "Seconds"],
            wide_rows([] if is_quick else [5, 7, 8, 9, 10, 12, 16]),
        ),
    ]
    met = []
    hf.fit("y ~ x", batches(), method="fast")  # Keeps the imports out of the first time.

    def judged(rows):
        for cells, is_met in rows:
            met.append(is_met)
            yield [*cells, "yes" if is_met else "NO"]

    for title, names, rows in tables:
        print_table(title, [*names, "Target", "Met"], judged(rows))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
