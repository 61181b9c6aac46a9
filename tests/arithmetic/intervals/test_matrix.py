"""One table of behaviour, run against both arithmetics."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial
from math import inf

import mpmath
import numpy as np
import pytest

from hullfit import InputError, IntervalMatrix, hstack, vstack
from hullfit.arithmetic.intervals.matrix import from_ends
from tests.exact_ends import exact_ends, holds

SQUARE = [[1, -2], [3, 4]]


@pytest.fixture(params=[None, 24, 120])
def M(request):
    return partial(IntervalMatrix, prec=request.param)


EXACT = {
    "add": (lambda M: M(1, 2) + M(-5, 3), -4, 5),
    "subtract": (lambda M: M(1, 2) - M(-5, 3), -2, 7),
    "subtract from": (lambda M: 1 - M(-5, 3), -2, 6),
    "multiply": (lambda M: M(-1, 2) * M(-5, 3), -10, 6),
    "zero times all": (lambda M: 0 * M(-inf, inf), 0, 0),
    "divide": (lambda M: M(-1, 2) / M(-4, -2), -1, 0.5),
    "divide into": (lambda M: 1 / M(2, inf), 0, 0.5),
    "negate": (lambda M: -M(1, 2), -2, -1),
    "abs": (lambda M: abs(M([-3, -3, 1], [2, -1, 2])), [0, 1, 1], [3, 3, 2]),
    "even power": (lambda M: M(-3, 2) ** 2, 0, 9),
    "odd power": (lambda M: M(-3, 2) ** 5.0, -243, 32),
    "zeroth power": (lambda M: M([-3], [2]) ** 0, [1], [1]),
    "negative power": (lambda M: M(-4, -2) ** np.int8(-3), -1 / 8, -1 / 64),
    "vast power": (lambda M: M("0.5", 2) ** 10**30, 0, inf),
    "sqrt": (lambda M: M(0, 6.25).sqrt(), 0, 2.5),
    "exp": (lambda M: M([-inf, 0], [0, inf]).exp(), [0, 1], [1, inf]),
    "vast exp": (lambda M: M(-1e300, 1e300).exp(), 0, inf),
    "log": (lambda M: M(1, inf).log(), 0, inf),
    "log10": (lambda M: M([1, 10], [1000, inf]).log10(), [0, 1], [3, inf]),
    "sum": (lambda M: M(SQUARE).sum(), 6, 6),
    "sum down": (lambda M: M(SQUARE).sum(axis=0), [4, 2], [4, 2]),
    "sum across": (lambda M: M(SQUARE, 5).sum(axis=-1), [-1, 7], [10, 10]),
    "empty sum": (lambda M: M([]).sum(), 0, 0),
    "2-norm": (lambda M: M([3, -12], [5, -4]).norm(), 5, 13),
    "vast 2-norm": (lambda M: M([3 * 2**900, 4 * 2**900]).norm(2), 5 * 2**900, 5 * 2**900),
    "Frobenius norm": (lambda M: M([[1, 1], [-1, 1]]).norm("fro"), 2, 2),
    "vector 1-norm": (lambda M: M([-1, 2], [3, 2]).norm(1), 2, 5),
    "vector max-norm": (lambda M: M([-1, 2], [3, 2]).norm(inf), 2, 3),
    "matrix 1-norm": (lambda M: M(SQUARE).norm(1), 6, 6),
    "matrix max-norm": (lambda M: M(SQUARE).norm(inf), 7, 7),
    "hull": (lambda M: M(1, 2).hull([0, 5]), [0, 1], [2, 5]),
    "intersection": (lambda M: M(1, 3).intersection(M(2, 5)), 2, 3),
    "entry": (lambda M: M(SQUARE)[1, 0], 3, 3),
    "mask": (lambda M: (M(SQUARE) + 0)[np.array(SQUARE) > 2], [3, 4], [3, 4]),
    "iterate": (lambda M: list(M(SQUARE))[1], [3, 4], [3, 4]),
    "transpose": (lambda M: M(SQUARE, 9).T[0], [1, 3], [9, 9]),
    "reshape": (lambda M: M(SQUARE).reshape(-1)[1:3], [-2, 3], [-2, 3]),
    "hstack": (lambda M: hstack([M(1, 2), [3], "4"]), [1, 3, 4], [2, 3, 4]),
    "vstack": (lambda M: vstack([-M([1], [2]), M([3]) + 1]), [[-2], [4]], [[-1], [4]]),
    "array on the left": (lambda M: np.array([3.0, 4.0]) * M(1, 2), [3, 4], [6, 8]),
    "scalar on the left": (lambda M: np.float32(2) - M(1, 2), 0, 1),
    "mpf on the left": (lambda M: mpmath.mpf(2) * M(1, 2), 2, 4),
    "fraction on the left": (lambda M: Fraction(1, 2) / M(1, 2), 0.25, 0.5),
    "list of intervals": (lambda M: M([M(1, 2), 3]), [1, 3], [2, 3]),
    "unbounded product": (lambda M: M([1, 0], [inf, 0]) @ M([2, -inf], [3, inf]), 2, inf),
}


@pytest.mark.parametrize(("compute", "lo", "hi"), EXACT.values(), ids=EXACT)
def test_exact_results_stay_exact(M, compute, lo, hi):
    result = compute(M)
    assert [end.tolist() for end in exact_ends(result)] == [lo, hi]
    assert result.prec == M(0).prec


REFUSED = {
    r"divisor\[1\] holds zero": lambda M: 1 / M([1, 0], [2, 1]),
    "divisor holds zero": lambda M: M(-1, 1) ** -2,
    r"argument\[0, 1\] of sqrt": lambda M: M(SQUARE).sqrt(),
    "of a logarithm reaches 0": lambda M: M(0, 1).log(),
    "of a logarithm": lambda M: M(-1, 1).log10(),
    "one integer": lambda M: M(2) ** 0.5,
    "do not meet": lambda M: M(1, 2).intersection(3),
    "do not broadcast": lambda M: M([1, 2]) + np.ones(3),
    "no matrix product": lambda M: M(SQUARE) @ np.ones(3),
    "no axis 1": lambda M: M([1]).sum(axis=1),
    "no norm 2": lambda M: M(SQUARE).norm(2),
    "3 dimensions": lambda M: M(SQUARE)[None],
    "cannot reshape": lambda M: M(SQUARE).reshape(3),
    "cannot stack": lambda M: vstack([M([1]), M([1, 2])]),
    r"operand\[0\] is NaN": lambda M: M(1) + np.array([np.nan]),
    "holds for some values": lambda M: M(1, 3) < 2,
    r"comparison\[0\]": lambda M: M([1], [3]) == 2,
    r"shapes \(2,\) and \(3,\)": lambda M: M([1, 2]) == [1, 2, 3],
    r"no axis \(0,\)": lambda M: M([1, 2]).sum((0,)),
    "truth value": lambda M: bool(M([1, 2])),
    "no format": lambda M: f"{M(1):.2f}",
}


@pytest.mark.parametrize(("message", "compute"), REFUSED.items(), ids=REFUSED)
def test_refusals_name_the_fault(M, message, compute):
    with pytest.raises(InputError, match=message):
        compute(M)


def test_decidable_comparisons(M):
    x = M([1, 3], [2, 4])
    assert (x < 2.5).tolist() == (x <= 2).tolist() == [True, False]
    assert (x > "2.5").tolist() == (x >= 3).tolist() == [False, True]
    assert (M([1, 2]) == 1).tolist() == (M([1, 2]) != 2).tolist() == [True, False]
    assert x.overlaps(M(2, 2.5)).tolist() == [True, False]
    assert x != "text"


def test_containment_is_exact(M):
    x, hair = M(1, 2), Fraction(1, 10**60)
    assert x.contains([1 - hair, 1, 2, 2 + hair]).tolist() == [False, True, True, False]
    assert x.contains(["0." + "9" * 50, "1.5"]).tolist() == [False, True]
    with mpmath.workprec(300):
        assert 2 + mpmath.ldexp(1, -250) not in x
    assert M(1.5, 2) in x
    assert M(1.5, 3) not in x


def test_float_views_round_outward(M):
    x = M(["-1/3", "0.1", "1e-400", 1e-30, -1], ["1e-30", "0.7", "2e-400", 1, -1e-30])
    lo, hi = exact_ends(x)
    view = {
        name: np.array([Fraction(value) for value in getattr(x, name)])
        for name in ("lo", "hi", "mid", "rad", "width", "mag", "mig")
    }
    assert all(view["lo"] <= lo)
    assert all(hi <= view["hi"])
    assert all(view["mid"] - view["rad"] <= lo)
    assert all(hi <= view["mid"] + view["rad"])
    assert all(view["width"] >= hi - lo)
    assert all(view["mag"] >= np.maximum(-lo, hi))
    assert all(view["mig"] <= np.maximum(np.maximum(lo, -hi), 0))
    assert x.rad == pytest.approx([1 / 6, 0.3, 0, 0.5, 0.5])


def test_midpoints_are_finite_and_nearest(M):
    most = sys.float_info.max
    assert M([-inf, 0, most, 5e-324], [inf, inf, most, 5e-324]).mid.tolist() == [
        0,
        most,
        most,
        5e-324,
    ]
    assert M(["0.1", "1e400"]).mid.tolist() == [0.1, most]


def test_values_are_immutable_and_picklable(M):
    given = np.array([1.0, 2.0])
    x = M(given, given + 1)
    given[0] = 9
    assert x.lo.tolist() == [1, 2]
    with pytest.raises(ValueError, match="read-only"):
        (x / 3).hi[0] = 0
    with pytest.raises(AttributeError):
        x.lo = given
    with pytest.raises(AttributeError, match="cannot be changed"):
        del x.lo
    copy = pickle.loads(pickle.dumps(x / 3))
    assert copy.prec == x.prec
    assert np.array_equal(exact_ends(copy), exact_ends(x / 3))


@pytest.mark.parametrize("shape", [(), (4,), (2, 2)])
def test_mpmath_round_trip_keeps_every_bit(M, shape):
    x = (M([1, 2, 4, 5]) / 3).reshape(shape) if shape else M(1) / 3
    assert np.array_equal(exact_ends(M(x.to_mpmath()).reshape(shape)), exact_ends(x))


@pytest.mark.parametrize(
    ("a", "b", "both"), [(None, 80, 80), (24, None, None), (53, None, 53), (90, 60, 90)]
)
def test_mixed_arithmetics_use_the_more_precise(a, b, both):
    x, y = IntervalMatrix(["0.1"], prec=a), IntervalMatrix(["0.2"], prec=b)
    assert (x + y).prec == (y @ x).prec == hstack([x, y]).prec == both
    assert holds(x + y, Fraction("0.3"))


def test_from_ends_rounds_outward():
    with mpmath.workprec(300):
        third = np.array([mpmath.mpf(1) / 3], dtype=object)
    for prec in (None, 20):
        assert holds(from_ends(third, third, prec), Fraction(1, 3))


def test_the_users_mpmath_precision_is_neither_read_nor_changed(monkeypatch):
    def compute(prec):
        return exact_ends((IntervalMatrix(["0.1", 7], prec=prec) / 3).exp().log())[0].tolist()

    precisions = [30, 400, 90, 1000] * 5
    expected = list(map(compute, precisions))
    monkeypatch.setattr(mpmath.iv, "prec", 7)
    with mpmath.workprec(9), ThreadPoolExecutor(4) as pool:
        assert list(pool.map(compute, precisions)) == expected
        assert (mpmath.iv.prec, mpmath.mp.prec) == (7, 9)


def test_printing_rounds_outward(M):
    assert str(M("-1/3", "2/3")) == "[-0.333334, 0.666667]"
    assert f"{M(['2/3', 0], ['2/3', inf]):.2g}" == "[[0.66, 0.67], [0, inf]]"
    assert repr(M(1, 2)).startswith("IntervalMatrix([1, 2]")
    assert len(str(M(np.zeros((2000, 2))))) < 200


@pytest.mark.parametrize("two", [2.0, np.float32(2), np.uint8(2), np.array(2), Fraction(2)])
def test_a_whole_power_may_have_any_type(M, two):
    assert str(M(-1, 3) ** two) == "[0, 9]"


def test_a_product_of_no_terms_is_exactly_zero(M):
    assert (M(np.zeros((2, 0))) @ np.zeros((0, 3))).mag.tolist() == [[0, 0, 0]] * 2
