"""Random boxes of data, and checks of bounds on them in exact arithmetic."""

import itertools
from fractions import Fraction

import numpy as np

import hullfit as hf
from hullfit.arithmetic.intervals.matrix import ends
from hullfit.arithmetic.rounding.numbers import exact
from tests import rational


def random_box(seed, rows, columns, index, *, prec=None, collinear=1.0, noise=1.0):
    """X and y whose radii, some of them zero, are about `index` of X's least singular value."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(rows, columns))
    X[:, -1] = X[:, 0] * (1 - collinear) + X[:, -1] * collinear
    y = X @ random.normal(size=columns) + noise * random.normal(size=rows)
    radii = random.uniform(size=X.shape) * (random.uniform(size=X.shape) < 0.8)
    radii[0, 0] = 0.5
    radii *= index * np.linalg.svd(X, compute_uv=False)[-1] / np.linalg.norm(radii, 2)
    y_radii = random.uniform(size=rows) * radii.max()
    make = hf.IntervalMatrix.from_midrad
    return make(X, radii, prec=prec), make(y, y_radii, prec=prec)


def stated_ends(matrix):
    return matrix._box.exact_ends()


def members(matrices, count, seed=0):
    """Exact members of the matrices: every other one a vertex, the rest with interior entries."""
    random = np.random.default_rng(seed)
    boxes = [stated_ends(matrix) for matrix in matrices]
    for k in range(count):
        places = [0, 1] if k % 2 else [0, Fraction(1, 3), Fraction(3, 4), 1]
        yield [
            lo + (hi - lo) * random.choice(np.array(places, object), lo.shape) for lo, hi in boxes
        ]


def vertices(X, y):
    lo, hi = (np.column_stack(side) for side in zip(stated_ends(X), stated_ends(y), strict=True))
    for entries in itertools.product(*({a, b} for a, b in zip(lo.flat, hi.flat, strict=True))):
        data = np.array(entries, object).reshape(lo.shape)
        yield data[:, :-1], data[:, -1]


def is_inside(values, matrix):
    lo, hi = stated_ends(matrix)
    return bool(np.all((lo <= exact(values)) & (exact(values) <= hi)))


def assert_holds(bounds, values):
    lo, hi = ends(bounds.interval)
    for k, value in enumerate(values):
        assert lo[k] == -np.inf or exact(lo[k]) <= value
        assert hi[k] == np.inf or value <= exact(hi[k])


def assert_witnesses(bounds, X, y, C=None):
    """Each witness lies in the exact box, reaches its inner bound, and is within the outer ones."""
    for k, side in itertools.product(range(len(bounds)), ("lo", "hi")):
        Xw, yw = bounds.witness(k, side)
        assert is_inside(Xw, X)
        assert is_inside(yw, y)
        values = rational.lstsq(Xw, yw)
        if C is None:
            value = values[k]
            assert_holds(bounds, values)
        else:
            [c] = bounds.form_witness(k, side)
            assert is_inside(c, C[k])
            value = exact(c) @ values
            assert float(bounds.lo[k]) <= value <= float(bounds.hi[k])
        assert (
            value <= float(bounds.inner_lo[k])
            if side == "lo"
            else value >= float(bounds.inner_hi[k])
        )


def assert_sound(bounds, X, y, samples=6):
    assert_witnesses(bounds, X, y)
    for member in members([X, y], samples):
        assert_holds(bounds, rational.lstsq(*member))
