"""What enters a matrix is read exactly, or refused."""

from collections import UserList, deque
from decimal import Decimal
from fractions import Fraction as F

import mpmath
import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit import InputError, IntervalMatrix

pl = pytest.importorskip("polars")
pa = pytest.importorskip("pyarrow")
flint = pytest.importorskip("flint")
ufloat = pytest.importorskip("uncertainties").ufloat
Quantity = pytest.importorskip("pint").Quantity

BIG = 2**53 + 1
X = [[1, 1], [1, 2], [1, 3], [1, 4]]
VALUES = [2.049, 4.049, 5.951, 7.951]


def box(matrix):
    return [end.tolist() for end in matrix._box.exact_ends()]


def assert_true_slope(y):
    fit = hf.lstsq(X, y)
    assert (fit.coef.lo[1], fit.coef.hi[1]) == pytest.approx((1.6016, 2.32), abs=1e-6)
    assert fit.decide([0, 1], "1.65", ">").verdict == "refuted"
    assert hf.diagnose(X, y).first_order().half_width[1] == pytest.approx(0.3592)


def test_a_deviation_is_a_hard_limit_and_the_user_is_told():
    with pytest.warns(UserWarning, match="hard limit") as told:
        assert_true_slope([ufloat(value, 0.449) for value in VALUES])
    assert told[0].filename == __file__


@pytest.mark.parametrize("held", [list, np.array, pd.Series, lambda y: flint.arb_mat(4, 1, y)])
def test_a_ball_keeps_its_radius(held):
    assert_true_slope(held([flint.arb(value, 0.449) for value in VALUES]))


@pytest.mark.parametrize("held", [list, lambda y: y, pd.Series, pd.IntervalIndex, pd.Categorical])
def test_open_intervals_of_pandas(held):
    y = pd.arrays.IntervalArray.from_tuples([(value - 0.449, value + 0.449) for value in VALUES])
    with pytest.warns(UserWarning, match="with its ends"):
        assert_true_slope(held(y))


def test_pi_is_enclosed():
    pi = IntervalMatrix(mpmath.pi, prec=200)
    assert pi.contains(mpmath.pi(prec=600))
    assert 0 < pi.width < 2.0**-197


def test_an_unknown_object_is_refused_however_it_prints():
    class Reading:
        _mpf_ = mpmath.mpf(2)._mpf_
        __float__ = staticmethod(lambda: 2.0)
        __repr__ = staticmethod(lambda: "2.0")

    for use in (IntervalMatrix, hf.diagnose, lambda y: hf.lstsq([[1], [1]], y)):
        with pytest.raises(InputError, match=r"\[1\] is 2.0"):
            use([1, Reading()])


def struct(columns):
    return pl.DataFrame(columns).to_struct()


def by_rows(convert):
    return lambda columns: convert([list(row) for row in zip(*columns.values(), strict=True)])


TABLES = {
    "lists": by_rows(list),
    "deques": by_rows(lambda rows: deque(map(deque, rows))),
    "user lists": by_rows(lambda rows: UserList(map(tuple, rows))),
    "rows of objects": by_rows(lambda rows: [np.array(row, object) for row in rows]),
    "pandas objects": lambda columns: pd.DataFrame(columns, dtype=object),
    "pandas nullable": lambda columns: pd.DataFrame({k: pd.array(v) for k, v in columns.items()}),
    "pandas on arrow": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.DataFrame,
    "polars struct": struct,
    "polars frame of a struct": lambda columns: struct(columns).to_frame(),
    "arrow": pa.table,
    "arrow batch": pa.record_batch,
    "arrow dictionaries": lambda columns: pa.table(
        {name: pa.array(column).dictionary_encode() for name, column in columns.items()}
    ),
}


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_every_container_gives_the_same_box_and_keeps_its_nulls(table):
    assert box(IntervalMatrix(table({"a": [BIG, 1], "b": [0.1, 2.5]})))[0] == [[BIG, 0.1], [1, 2.5]]
    for columns in ({"a": [BIG, None], "b": [0.1, 2.5]}, {"a": [BIG, 1], "b": [0.1, None]}):
        for use in (IntervalMatrix, hf.diagnose):
            with pytest.raises(InputError, match=r"\[1, [01]\]"):
                use(table(columns))


@pytest.mark.parametrize(
    "values",
    [
        [np.array([BIG]), np.array([0.5])],
        [pl.Series([BIG]), pd.Series([0.5])],
        [IntervalMatrix([BIG]), [Decimal("0.5")]],
        flint.fmpq_mat([[BIG], [flint.fmpq(1, 2)]]),
        Quantity(np.array([[BIG], [F(1, 2)]], object), "m"),
    ],
    ids=lambda values: type(values).__name__,
)
def test_rows_of_different_types_are_not_rounded_to_one(values):
    assert box(IntervalMatrix(values))[0] == [[BIG], [0.5]]


MASKED = np.ma.array([1.0, 2.0], mask=[False, True])


class Offers:
    def __init__(self, array, **beside):
        vars(self).update(beside, array=array)

    def __array__(self, dtype=None, copy=None):
        return self.array


@pytest.mark.parametrize(
    "values",
    [
        deque([MASKED, MASKED]),
        UserList([[1, 2], MASKED]),
        [deque(MASKED)],
        [np.ma.array(1.0, mask=True)],
        Offers(MASKED),
        Offers(MASKED.data, mask=MASKED.mask),
        [Offers(np.array(1.0), unit="m"), Offers(np.array(1.0), unit="km")],
        Quantity(MASKED, "m"),
        pl.Series([{"a": 1}, None]),
        pl.Series([[1, 2], None], dtype=pl.Array(pl.Int64, 2)),
        deque([np.array([1, 2], "timedelta64[ns]"), np.array([1, 2])]),
    ],
    ids=lambda values: type(values).__name__,
)
def test_no_mask_or_unit_is_lost(values):
    for use in (IntervalMatrix, hf.diagnose):
        with pytest.raises(InputError):
            use(values)


def test_buffers_are_arrays():
    assert box(IntervalMatrix(memoryview(np.eye(2))))[0] == [[1, 0], [0, 1]]


def test_an_astropy_array_has_one_unit():
    units = pytest.importorskip("astropy.units")
    assert box(IntervalMatrix.from_midrad([1, 2] * units.m, 0.5 * units.m))[0] == [0.5, 1.5]
    for given in ([[1 * units.m, 1 * units.km]], [1 * units.m, 1 * units.km]):
        with pytest.raises(InputError, match="unit"):
            IntervalMatrix(*given)


def test_a_list_that_holds_itself_is_refused():
    values = []
    values.append(values)
    with pytest.raises(InputError, match="nested too deeply"):
        IntervalMatrix(values)


def test_each_column_has_one_unit():
    m, s = Quantity(2, "m"), Quantity(3, "s")
    assert box(IntervalMatrix([[m, s, 1], [2 * m, s, 1]]))[0] == [[2, 3, 1], [4, 3, 1]]
    assert box(IntervalMatrix.from_midrad([[m, s]], [m / 4, 1])) == [[[1.5, 2]], [[2.5, 4]]]
    warm = IntervalMatrix.from_midrad(Quantity(20, "degC"), Quantity(1, "delta_degC"))
    assert box(warm) == [19, 21]


@pytest.mark.parametrize(
    "use",
    [
        lambda m, km: IntervalMatrix([m, km]),
        lambda m, km: IntervalMatrix([m, 1]),
        lambda m, km: IntervalMatrix([m * np.ones(2), km * np.ones(2)]),
        lambda m, km: IntervalMatrix(m, km),
        lambda m, km: IntervalMatrix.from_midrad(m * np.ones(2), km),
        lambda m, km: IntervalMatrix.from_midrad(1, km),
        lambda m, km: IntervalMatrix(m) + km,
        lambda m, km: hf.vstack([m * np.ones(2), km * np.ones(2)]),
        lambda m, km: hf.lstsq([[1], [1]], [m, km]),
        lambda m, km: hf.diagnose([m, km]),
        lambda m, km: hf.diagnose([m, 2 * m], radii=km),
    ],
)
def test_mixed_units_are_refused(use):
    with pytest.raises(InputError, match="meter"):
        use(Quantity(1, "m"), Quantity(1, "km"))


FRAME = pd.DataFrame({"one": 1.0, "x": [1.0, 2.0, 3.0, 4.0]}, index=list("abcd"))
Y = 2 * FRAME["x"]
BACKWARD = Y.sort_values(ascending=False)


@pytest.mark.parametrize(
    "use",
    [
        lambda y: hf.lstsq(FRAME, y),
        lambda y: hf.lstsq(FRAME, y.to_frame()),
        lambda y: hf.lstsq(IntervalMatrix.from_midrad(FRAME, 0.01), IntervalMatrix(y)),
        lambda y: hf.lstsq(hf.hstack([np.ones((4, 1)), FRAME[["x"]]]), y),
        lambda y: hf.diagnose(FRAME, y),
        lambda y: hf.diagnose(FRAME, Y, y_radii=y),
        lambda y: hf.diagnose(FRAME, radii=FRAME.loc[y.index]),
        lambda y: hf.sharpness(FRAME, IntervalMatrix(y, y + 1), scales=1, methods="fast", trials=0),
        lambda y: hf.solve(pd.DataFrame(np.eye(4), FRAME.index), y),
        lambda y: hf.hstack([FRAME, y.to_frame()]),
        lambda y: IntervalMatrix(Y - 9, y),
        lambda y: IntervalMatrix.from_midrad(Y, y),
    ],
)
def test_rows_must_be_labelled_alike(use):
    use(Y)
    with pytest.raises(InputError, match="different indexes"):
        use(BACKWARD)


def test_columns_must_stand_in_one_order():
    turned = FRAME[["x", "one"]]
    for use in (IntervalMatrix.from_midrad, IntervalMatrix, lambda *parts: hf.vstack(parts)):
        with pytest.raises(InputError, match="different orders"):
            use(FRAME, turned)
    with pytest.raises(InputError, match="different orders"):
        IntervalMatrix.from_midrad(FRAME, turned.std())
    assert IntervalMatrix.from_midrad(FRAME, FRAME.std()).width[0, 0] == 0
    assert IntervalMatrix(FRAME.add_suffix("_lo"), FRAME.add_suffix("_hi")).shape == (4, 2)
