"""The default method on long tables, inner bounds included, beside `numpy.linalg.lstsq`.

    python -m benchmarks.long [--rows target data sizes formulas] [--repeats 3]

Every other coefficient is exactly zero, which leaves the signs of whole columns open.
"""

import argparse
from functools import partial

import numpy as np

import hullfit as hf
from benchmarks.measuring import percent, print_table, timed

MATRICES = {
    "target": {"10⁵ × 10, radii about 0.001 (required 40 ×, aim 10 ×)": {}},
    "data": {
        "one radius for all": {"vary": False},
        "radii about 0.0001": {"radius": 1e-4},
        "radii about 0.003": {"radius": 3e-3},
        "radii about 0.01": {"radius": 1e-2},
        "no noise": {"noise": 0},
        "noise 0.01": {"noise": 0.01},
        "noise 10": {"noise": 10},
        "columns correlated by 0.9": {"correlation": 0.9},
        "an intercept": {"intercept": True},
    },
    "sizes": {
        "10⁴ × 10": {"rows": 10**4},
        "10⁵ × 30": {"columns": 30},
        "10⁶ × 10": {"rows": 10**6},
    },
}
FORMULAS = "y ~ a + b + c + log(d)", "y ~ a * b + c + I(a**2)"


def matrices(
    rows=10**5, columns=10, radius=1e-3, vary=True, noise=1, correlation=0, intercept=False
):
    random = np.random.default_rng(0)
    X = random.normal(size=(rows, columns))
    if correlation:
        X = (1 - correlation) ** 0.5 * X + correlation**0.5 * random.normal(size=(rows, 1))
    if intercept:
        X += 3
        X[:, 0] = 1
    b = random.normal(size=columns) * (np.arange(columns) % 2 == 0)
    y = X @ b + noise * random.normal(size=rows)
    radii = [random.uniform(0.5, 1.5, a.shape) if vary else np.ones(a.shape[1:]) for a in (X, y)]
    radii[0][..., 0] *= not intercept
    boxes = [
        hf.IntervalMatrix.from_midrad(a, radius * r) for a, r in zip((X, y), radii, strict=True)
    ]
    return partial(hf.lstsq, *boxes), X, y


def formula(text, rows=10**5):
    """Every variable is rounded to three decimals."""
    random = np.random.default_rng(0)
    a, b, c, noise = random.normal(size=(4, rows))
    d = random.uniform(1, 9, rows)
    table = {"a": a, "b": b, "c": c, "d": d, "y": 1 + a + b / 2 + np.log(d) + noise}
    table = {name: values.round(3) for name, values in table.items()}
    X = np.column_stack([np.ones(rows), a, b, c, d])
    return partial(hf.fit, text, table, {"*": 0.0005}), X, table["y"]


def measured(name, fit, X, y, repeats):
    """The first call in a process also loads the kernels."""

    def ours():
        return fit().coef.excess.max()

    first = timed(ours)
    calls = ours, lambda: np.linalg.lstsq(X, y, rcond=None)
    best, plain = np.min([[timed(call).wall for call in calls] for _ in range(repeats)], axis=0)
    return name, f"{best / plain:.1f} ×", f"{best:.3f}", f"{first.wall:.3f}", percent(first.value)


def problems(groups):
    for group in groups:
        for name, options in MATRICES.get(group, {}).items():
            yield name, *matrices(**options)
        for text in FORMULAS * (group == "formulas"):
            yield f"`{text}`, 10⁵ rows", *formula(text)


def main():
    parser, groups = argparse.ArgumentParser(description=__doc__.partition("\n")[0]), [*MATRICES]
    groups.append("formulas")
    parser.add_argument("--rows", nargs="+", choices=groups, default=groups)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    rows = (measured(*problem, options.repeats) for problem in problems(options.rows))
    header = ["Data", "Against numpy", "Seconds", "First call", "Excess"]
    print_table("`auto` on long tables", header, rows)


if __name__ == "__main__":
    main()
