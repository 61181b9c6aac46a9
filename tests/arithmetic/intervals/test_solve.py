import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from hullfit import InputError, IntervalMatrix, NoEnclosureError, solve
from hullfit.arithmetic.intervals.contraction import Contraction
from tests import rational
from tests.exact_ends import exact_ends, holds

both = pytest.mark.parametrize("prec", [None, 90])


def hilbert(size):
    return np.array([[Fraction(1, i + j + 1) for j in range(size)] for i in range(size)])


@both
@pytest.mark.parametrize("seed", range(8))
def test_every_vertex_solution_is_held(seed, prec):
    rng = np.random.default_rng(seed)
    mid = rng.normal(size=(2, 3)) + 4 * np.eye(2, 3)
    box = IntervalMatrix.from_midrad(mid, rng.choice([0, 1e-9, 0.7], mid.shape), prec=prec)
    x = solve(box[:, :2], box[:, 2])
    lo, hi = exact_ends(box)
    for corner in itertools.product(*map(set, zip(lo.flat, hi.flat, strict=True))):
        data = np.reshape(corner, (2, 3))
        assert holds(x, rational.solve(data[:, :2], data[:, 2]))


@both
def test_the_bound_is_attained_in_one_dimension(prec):
    x = solve(IntervalMatrix([[0.25]], [[1.75]], prec=prec), [1])
    assert holds(x, [[4], [Fraction(4, 7)]])
    assert x.hi == pytest.approx(4)


@both
@pytest.mark.parametrize("A", [[[1, 2], [2, 4]], [[0, 0], [0, 0]], [["0.1", "0.3"], [1, 3]]])
def test_singular_input_is_refused(A, prec):
    with pytest.raises(NoEnclosureError, match="could not be proved nonsingular"):
        solve(IntervalMatrix(A, prec=prec), [1, 1])


@both
def test_a_box_that_touches_singularity_is_refused(prec):
    with pytest.raises(NoEnclosureError) as refusal:
        solve(IntervalMatrix([[0]], [[2]], prec=prec), [1])
    assert refusal.value.index == pytest.approx(1)


def test_more_precision_succeeds():
    A, B = hilbert(14), np.eye(14)[:, :2]
    with pytest.raises(NoEnclosureError, match="raise prec"):
        solve(A, B)
    x = solve(IntervalMatrix(A, prec=200), B)
    assert holds(x, rational.solve(A, B))
    assert np.all(x.width < 1e-30 * x.mig)


@both
def test_units_do_not_matter(prec):
    rows, columns = np.array([1e-150, 1, 1e150]), np.array([1e150, 1e-150, 1])
    A = hilbert(3).astype(float) * rows[:, None] * columns
    x = solve(IntervalMatrix(A, prec=prec), rows)
    assert holds(x, rational.solve(A, rows))
    assert np.all(x.width < 1e-10 * x.mig)


@pytest.mark.parametrize(
    ("A", "b", "message"),
    [
        ([[1, 2]], [1], "square"),
        ([[1]], [1, 2], "1 rows"),
        (IntervalMatrix([[1]], [[math.inf]]), [1], r"A\[0, 0\] has an infinite end"),
    ],
)
def test_bad_input_is_named(A, b, message):
    with pytest.raises(InputError, match=message):
        solve(A, b)


@pytest.mark.parametrize(
    ("H", "radius"),
    [([[0, 8], [0.02, 0]], 0.4), ([[0.5, 100], [0, 0]], 0.5), ([[0.1, 100], [0, 0.5]], 0.5)],
    ids=["cyclic", "zero row", "triangular"],
)
def test_the_norm_approaches_the_spectral_radius_from_above(H, radius):
    assert radius <= Contraction(IntervalMatrix(H)).norm < 1.02 * radius


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_solutions_are_bounded_however_poor_the_guess(share, monkeypatch):
    H, v = np.array([[0.3, 0.4], [0.1, 0.7]]), np.array([[1.0], [3.0]])
    guess = Contraction._guess
    monkeypatch.setattr(Contraction, "_guess", lambda *arguments: share * guess(*arguments))
    bound = Contraction(IntervalMatrix(-H, H)).solutions(IntervalMatrix(v))
    exact = rational.solve(np.eye(2, dtype=int) - rational.fractions(H), v)
    assert holds(bound, [exact, -exact])


@both
def test_the_norm_is_rounded_up(prec):
    H = IntervalMatrix([[0.1, 0.7], [0.7, 0.1]], prec=prec)
    assert Contraction(H).norm >= Fraction(0.1) + Fraction(0.7)


@pytest.mark.parametrize(
    ("A", "b"),
    [
        ([[1e300, 1e300], [1e-10, 2e-10]], [1, 1]),
        ([[1e300, 1e300], [1e-300, 2e-300]], [1e300, 3e-300]),
    ],
)
def test_rows_may_differ_by_more_than_the_range_of_floats(A, b):
    x = solve(A, b)
    exactly = np.vectorize(Fraction, otypes=[object])
    assert holds(x, rational.solve(exactly(A), exactly(b)))
    assert np.all(x.width < 1e-13 * x.mig)


def test_a_solution_that_overflows_gets_an_infinite_end():
    x = solve([[1e-300, 1e-300], [1, 2]], [1e300, 1])
    assert x.lo[0] > 1e308
    assert x.hi[0] == math.inf
