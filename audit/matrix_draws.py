"""Hard least-squares problems in floats of moderate size, and the scales to move them to."""

import numpy as np

from audit.cases import pick

LARGEST_DECADE = 300


def design(random, rows, columns):
    kinds = {"normal": 4, "collinear": 6, "integer": 4, "signs": 1, "powers": 2, "singular": 0.4}
    kind, shape = pick(random, kinds), (rows, columns)
    X = random.normal(size=shape)
    if kind == "collinear":
        decades = min(random.uniform(1, 17), 15)
        turn = np.linalg.qr(random.normal(size=(columns, columns)))[0]
        X = np.linalg.qr(X)[0] * np.logspace(0, -decades, columns) @ turn
        kind += f" to 1e{decades:.0f}"
    elif kind == "signs":
        X = np.sign(X) * (random.random(shape) < 0.6)
        X[:columns] = np.eye(columns)
    elif kind == "powers":
        X = np.vander(random.permutation(rows) + pick(random, [0.0, 10.0, 1000.0]), columns, True)
    elif kind != "normal":
        X = np.round(3 * X)
        X[:, 0] = pick(random, [1, X[:, 0]])
        if kind == "singular":
            X[:, -1] = X[:, :-1] @ random.integers(-2, 3, columns - 1)
    return X, kind


def response(random, X):
    kinds = {"noisy": 5, "zero residual": 3, "tiny residual": 1, "pure residual": 1, "zero": 0.4}
    kind = pick(random, kinds)
    beta = random.integers(-3, 4, X.shape[1]) * (random.random(X.shape[1]) < 0.8)
    noise = random.normal(size=len(X))
    if kind == "pure residual":
        return noise - X @ np.linalg.lstsq(X, noise)[0], kind
    if kind == "noisy":
        return X @ beta + pick(random, [noise, np.round(2 * noise)]), kind
    return X @ beta * (kind != "zero") + 1e-12 * noise * (kind == "tiny residual"), kind


def radii(random, X, y):
    """For [X y]. At a share of 1 the box about reaches a singular matrix."""
    data = np.column_stack([X, y])
    sizes = random.uniform(0.1, 1, data.shape)
    patterns = {
        "all": sizes,
        "equal": np.ones(data.shape),
        "by column": np.ones(data.shape) * sizes[0] * (random.random(data.shape[1]) < 0.8),
        "relative": abs(data),
        "sparse": sizes * (random.random(data.shape) < 0.4),
        "uneven": sizes**20,
        "one row": sizes * (np.arange(len(X)) == 0)[:, None],
        "y only": sizes * (np.arange(data.shape[1]) == X.shape[1]),
    }
    pattern = pick(random, patterns.keys())
    shares = {
        0: 2,
        10 ** random.uniform(-20, -12): 2,
        10 ** random.uniform(-12, -3): 3,
        10 ** random.uniform(-3, -1): 5,
        random.uniform(0.1, 0.5): 5,
        random.uniform(0.5, 0.9): 3,
        1 - 10 ** random.uniform(-9, -1): 2,
        1: 0.5,
        random.uniform(1, 4): 1,
    }
    share = pick(random, shares)
    result = patterns[pattern] * share
    result[:, :-1] *= _reach(random, X, patterns[pattern][:, :-1])
    result[:, -1] *= pick(random, [0, 1e-6, 0.1, 1, 1])
    if random.random() < 0.25:  # Few bits make ties, and ends that are exact.
        fraction, exponent = np.frexp(result)
        result = np.ldexp(np.floor(4 * fraction) / 4, exponent)
    return result, f"radii {pattern} at {share:.9g} of singular"


def _reach(random, X, pattern):
    """Near the least t with |Xv| ≤ t·pattern·|v| for some v, or a norm's estimate of it."""
    _, values, turn = np.linalg.svd(X, full_matrices=False)
    if not values[-1] > 1e-17 * values[0] or not pattern.any():
        return 0.1
    whiten, best = turn.T / values, np.zeros(X.shape[1])
    for spread in 0.5 ** np.arange(30):
        tries = best[:, None] + spread * random.normal(size=(len(best), 60))
        tries[:, 0] = best if best.any() else 1
        v = whiten @ tries
        needs = np.max(abs(X @ v) / (pattern @ abs(v) + 1e-200), axis=0)
        best = tries[:, needs.argmin()] / np.linalg.norm(tries[:, needs.argmin()])
    by_norm = 1 / np.linalg.norm(pattern @ abs(whiten), 2)
    return needs.min() if 0 < needs.min() < 30 * by_norm else by_norm


def forecasts(random, X, sets):
    """Midpoints and radii: for each set seven exact rows and seven uncertain, less repeats."""
    columns, sizes = X.shape[1], abs(X).max(axis=0)
    rows = [
        [
            *X[random.integers(len(X), size=2)],
            np.subtract(*X[random.integers(len(X), size=2)]),
            random.normal(size=len(X)) @ X,
            random.normal(size=columns) * sizes,
            random.normal(size=columns) * 10 ** random.uniform(-8, 3, columns),
            random.integers(-1, 2, columns),
        ]
        for _ in range(2 * sets)
    ]
    decades = 0.5 - 18 * random.random((7 * sets, 1)) ** 3 - random.random((7 * sets, columns))
    spread = sizes * 10**decades * (random.random(decades.shape) < 0.8)
    both = np.hstack([np.vstack(rows), np.vstack([0 * spread, spread])])
    return np.hsplit(random.permutation(np.unique(both, axis=0)), 2)


def decades(random, rows, columns):
    """Powers of ten for the rows, and for the columns of [X y]."""
    kind = pick(random, {"none": 8, "columns": 4, "whole": 2, "rows": 2, "rows and columns": 1})
    most = LARGEST_DECADE // (2 if kind == "rows and columns" else 1)
    most = pick(random, [most, most, most // 10])
    by_row, by_column = np.zeros(rows, int), np.zeros(columns + 1, int)
    if kind == "whole":
        by_column += pick(random, [-most, most, random.integers(-most, most)])
    if "columns" in kind:
        by_column = np.clip(random.integers(-1.3 * most, 1.3 * most, columns + 1), -most, most)
    if "rows" in kind:
        by_row = np.clip(random.integers(-1.3 * most, 1.3 * most, rows), -most, most)
        if random.random() < 0.85:  # With fewer heavy rows than columns, most fits are refused.
            by_row[:columns] = by_row.max() - random.integers(0, pick(random, [1, 8]), columns)
    return np.maximum(by_row, -most), by_column, f"scaled by {kind}"
