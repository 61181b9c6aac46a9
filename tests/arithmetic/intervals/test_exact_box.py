"""Exact input, and the statement that a matrix keeps of it."""

import pickle
from decimal import Decimal
from fractions import Fraction
from math import inf

import mpmath
import numpy as np
import pandas as pd
import pytest

from hullfit import InputError, IntervalMatrix, hstack, vstack
from tests.exact_ends import exact_ends, holds

BIG = 2**53 + 1
TENTH = Fraction(1, 10)
LONG = np.longdouble(1) / 3

MEANINGS = [
    (" 0.1 ", TENTH),
    ("−1/3", Fraction(-1, 3)),
    ("1e400", 10**400),
    ("-1e-400", Fraction(-1, 10**400)),
    (Decimal("0.1"), TENTH),
    (TENTH, TENTH),
    (-(10**30) - 1, -(10**30) - 1),
    (np.array([BIG, -(2**63)]), [BIG, -(2**63)]),
    (np.array([2**64 - 1], dtype=np.uint64), [2**64 - 1]),
    ([BIG, 0.5], [BIG, 0.5]),
    (["0.1", 0.1], [TENTH, 0.1]),
    (np.array(["0.1"]), [TENTH]),
    (np.float32(0.1), Fraction(13421773, 2**27)),
    (np.array([LONG]), [Fraction(*LONG.as_integer_ratio())]),
    ([True, np.False_], [1, 0]),
    (mpmath.ldexp(3, -2000), Fraction(3, 2**2000)),
    (mpmath.matrix([[1, 2]]), [[1, 2]]),
    (pd.DataFrame({"a": [BIG], "b": [0.5]}), [[BIG, 0.5]]),
    (pd.DataFrame({"a": [1], "b": [0.5]}), [[1, 0.5]]),
]


@pytest.mark.parametrize("prec", [None, 10, 200])
@pytest.mark.parametrize(("given", "meaning"), MEANINGS, ids=range(len(MEANINGS)))
def test_input_means_its_exact_value(given, meaning, prec):
    x = IntervalMatrix(given, prec=prec)
    assert holds(x, meaning)
    assert x._box.low.tolist() == meaning
    assert x._box.high is x._box.low
    if prec is None:
        with np.errstate(over="ignore"):
            assert np.all(x.hi <= np.nextafter(x.lo, inf))


REFUSED = {
    r"lo\[1, 0\] is NaN": ([[1], [np.nan]],),
    r"hi\[1\] is NaN": (0, ["1", "nan"]),
    r"lo\[1\] is greater than hi\[1\]": ([1, 3], [2, 2]),
    "lo is greater than hi": (0.1, "0.1"),
    r"lo\[0\] is infinite": ([inf],),
    "entry is infinite": (-inf, -inf),
    r"lo\[1\] is 'abc', not a number": ([1, "abc"],),
    "'1/0', not a number": ("1/0",),
    "is missing": ([None],),
    "not a real number": (np.array([1j]),),
    "is masked": (np.ma.array([1, 2], mask=[0, 1]),),
    "rows of equal length": ([[1, 2], [3]],),
    "3 dimensions": (np.zeros((1, 1, 1)),),
    "make them the same": ([1, 2], [[1, 2]]),
    "exponent beyond ±10000": ("1e999999999",),
    "an exponent beyond": (Decimal("1e-999999999"),),
    "binary exponent beyond": (mpmath.ldexp(1, 10**12),),
    "over 25000 digits": ("0." + "3" * 10**5,),
}


@pytest.mark.parametrize(("message", "arguments"), REFUSED.items(), ids=REFUSED)
def test_bad_bounds_are_named(message, arguments):
    with pytest.raises(InputError, match=message):
        IntervalMatrix(*arguments)


@pytest.mark.parametrize(
    ("rad", "message"),
    [([0, -1], r"rad\[1\] is negative"), (inf, "infinite"), ([1, 2, 3], "does not broadcast")],
)
def test_bad_radii_are_named(rad, message):
    with pytest.raises(InputError, match=message):
        IntervalMatrix.from_midrad([1, 2], rad)


@pytest.mark.parametrize("prec", [0, True, 53.0, "53", 10**9])
def test_bad_precisions_are_refused(prec):
    with pytest.raises(InputError, match="prec must be"):
        IntervalMatrix(1, prec=prec)


@pytest.mark.parametrize("prec", [None, 10, 200])
@pytest.mark.parametrize("mid", [0.0, 1.0, "0.1"])
@pytest.mark.parametrize("rad", [1e-70, "0.3", "1e-400"])
def test_midpoint_and_radius_round_outward(mid, rad, prec):
    x = IntervalMatrix.from_midrad(mid, rad, prec=prec)
    assert holds(x, [Fraction(mid) - Fraction(rad), Fraction(mid) + Fraction(rad)])


MOVES = {
    "index": (lambda x: x[1, ::-1], lambda a: a[1, ::-1]),
    "pick": (lambda x: x[[1, 1]], lambda a: a[[1, 1]]),
    "transpose": (lambda x: x.T, np.transpose),
    "reshape": (lambda x: x.reshape(4), np.ravel),
    "hstack": (lambda x: hstack([x, x]), lambda a: np.hstack([a, a])),
    "vstack": (lambda x: vstack([x, [1.0, 2.0]]), lambda a: np.vstack([a, [1, 2]])),
    "pickle": (lambda x: pickle.loads(pickle.dumps(x)), lambda a: a),
    "precision": (lambda x: IntervalMatrix(x, prec=30), lambda a: a),
}


@pytest.mark.parametrize(("move", "move_array"), MOVES.values(), ids=MOVES)
def test_the_statement_survives(move, move_array):
    mid, rad = np.array([[1, 2], [3, 4]]) * TENTH, np.array([TENTH / 3, 0])
    x = IntervalMatrix.from_midrad(mid, rad)
    assert holds(x, mid)
    stated = move(x)._box
    assert stated.high is stated.low
    assert np.array_equal(stated.low - stated.radius, move_array(mid - rad))
    assert np.array_equal(stated.high + stated.radius, move_array(mid + rad))


def test_more_precision_rounds_afresh():
    assert 0 < IntervalMatrix(IntervalMatrix("0.1"), prec=200).width < 1e-60


@pytest.mark.parametrize("prec", [None, 80])
def test_a_result_states_its_own_ends(prec):
    x = IntervalMatrix([1, 2], prec=prec) / 3
    assert np.array_equal([x._box.low, x._box.high], exact_ends(x))


def test_a_broadcast_radius_is_never_expanded():
    mid = np.random.default_rng(0).normal(size=(1000, 3))
    x = IntervalMatrix.from_midrad(mid, np.broadcast_to([0.1, 0, 0.3], mid.shape))
    for same in (x, x[10:500], pickle.loads(pickle.dumps(x))):
        assert same._box.radius.strides[0] == 0
    assert np.shares_memory(x[10:500].mid, x.mid)
    assert np.array_equal(x.mid, mid)
    assert "_ends" not in vars(x)


def test_a_memory_map_is_checked_and_not_shared(tmp_path):
    path = tmp_path / "data.npy"
    np.save(path, np.ones((600_000, 2)))
    mapped, writable = np.load(path, mmap_mode="r"), np.load(path, mmap_mode="r+")
    assert not np.shares_memory(IntervalMatrix(writable).mid, writable)
    writable[599_999, 1] = np.nan
    with pytest.raises(InputError, match=r"\[599999, 1\] is NaN"):
        IntervalMatrix(mapped)


@pytest.mark.parametrize("prec", [None, 80])
def test_fractions_of_numpy_integers_do_not_wrap_around(prec):
    mid, rad = Fraction(np.int64(2**62), np.int64(3)), Fraction(np.int64(1), np.int64(7))
    x = IntervalMatrix.from_midrad(mid, rad, prec=prec)
    assert holds(x, [Fraction(2**62, 3) - Fraction(1, 7), Fraction(2**62, 3) + Fraction(1, 7)])


def test_an_arrow_table_keeps_its_large_integers():
    table = pytest.importorskip("pyarrow").table({"a": [BIG], "b": [0.5]})
    assert holds(IntervalMatrix(table), [[BIG, 0.5]])


def test_a_data_frame_may_name_its_columns_like_attributes():
    frame = pd.DataFrame({"rows": [1.0], "cols": [2.0], "column_names": [3.0]})
    assert IntervalMatrix(frame).lo.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (np.ma.array([1.0, 2.0], mask=[False, True]), r"lo\[1\]\[1\] is masked"),
        (np.array([1, 2], "m8[ns]"), r"lo\[1, 0\] is .* not a real number"),
    ],
)
def test_rows_in_a_list_are_checked_like_whole_arrays(row, message):
    with pytest.raises(InputError, match=message):
        IntervalMatrix([np.zeros(2), row])
