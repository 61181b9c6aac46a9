from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from hullfit import IntervalMatrix
from hullfit.errors import InputError
from hullfit.tables import limits, read_table
from hullfit.tables.parsing.float_digits import finest_digit, last_digit
from tests.tables.helpers import column_of, contents, fractions, read

DATA = {
    "x": [0.1, None, 2.25],
    "n": [2**60 + 1, -(2**63), 3],
    "s": ["b", "NA", None],
    "t": [True, False, True],
}
EXPECTED = {
    "x": (fractions(0.1, None, 2.25), -2),
    "n": (DATA["n"], 0),
    "s": ["b", "NA", None],
    "t": ["True", "False", "True"],
}


def column(values):
    return read_table({"x": values}).column("x")


@pytest.mark.parametrize(
    "make",
    [
        dict,
        pd.DataFrame,
        pl.DataFrame,
        pl.LazyFrame,
        pa.table,
        lambda data: pd.DataFrame(data).convert_dtypes(),
        lambda data: pd.DataFrame(data).convert_dtypes(dtype_backend="pyarrow"),
        lambda data: pd.DataFrame(data).to_records(index=False),
        lambda data: dict(pd.DataFrame(data).items()),
    ],
)
def test_every_container_gives_the_same_table(make, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_ROWS", 2)
    table = read_table(make(DATA))
    assert contents(table) == EXPECTED
    assert table.place(2) == "row 3"
    assert table.sha256 != read_table(make({**DATA, "x": [0.1, None, 2.5]})).sha256


def test_objects_mean_their_exact_value():
    values = ["0.1", Decimal("1.250"), Fraction(1, 4), 10**30 + 1, 0.1, np.float32(0.1), pd.NA]
    exact = fractions("0.1", "1.25", "1/4", 10**30 + 1, 0.1, float(np.float32(0.1)), None)
    assert column(values).exact().tolist() == exact
    assert column(values).is_float[:6].tolist() == [False, True, True, False, True, True]
    assert column(values).finest_exponent == -3
    assert column([0.5, 2**53 + 1]).exact([1])[0] == 2**53 + 1
    assert column(np.array([2**64 - 1], np.uint64)).exact()[0] == 2**64 - 1
    assert column([Fraction(1, 3)]).exact()[0] == Fraction(1, 3)
    third = np.longdouble(1) / 3
    assert column(np.array([third])).exact()[0] == Fraction(*third.as_integer_ratio())
    assert column(np.ma.array([1, 2], mask=[True, False])).exact().tolist() == [None, 2]


def test_floats_have_the_digits_that_they_print():
    assert column([5300.0, 1e22]).finest_exponent == 0
    assert column([0.1 + 0.2, 1.5]).finest_exponent == -17
    narrow = column(np.array([0.01, 12.5], np.float32))
    assert (narrow.finest_exponent, narrow.leading_exponents().tolist()) == (-2, [-2, 1])
    assert narrow.exact()[0] == float(np.float32(0.01))


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
def test_the_finest_digit_agrees_with_printing_every_value(dtype):
    rng = np.random.default_rng(0)
    for decimals in range(0, 40, 2):
        values = np.round(rng.normal(size=300) * 10.0 ** rng.integers(-25, 4), decimals)
        values[0] = np.round(rng.normal() * 10, rng.integers(12))
        values = values.astype(dtype)
        assert finest_digit(values) == min(map(last_digit, values))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"x": [1.0, np.inf]}, "row 2 .* infinite"),
        ({"x": [1, 10**400]}, "row 2 .* infinite"),
        ({"x": [Decimal(1), Decimal("inf")]}, "row 2 .* infinite"),
        (pd.DataFrame({"x": [1.5, "oops"]}, index=["a", "b"]), r"'oops' in row 2 \(index 'b'\)"),
        ({"x": [1], "y": [1, 2]}, "same length"),
        ({"x": 1}, "one-dimensional"),
        ({"x": np.ones((2, 2))}, "one-dimensional"),
        ({"x": np.array([1j])}, "complex"),
        ({"x": pd.Series([1, 2]), "y": pd.Series([1, 2], index=[1, 0])}, "different indexes"),
        (np.ones((2, 2)), "Cannot read a table"),
        ({}, "no columns"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(InputError, match=message):
        contents(read_table(data))


def test_declared_categories_keep_their_order():
    order, values = ["low", "mid", "high"], ["high", None, "low"]
    for series in (
        pd.Series(pd.Categorical(values, order)),
        pl.Series(values, dtype=pl.Enum(order)),
    ):
        assert (column(series).labels, column(series).codes.tolist()) == (tuple(order), [2, -1, 0])
        assert column(series).counts().tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("cells", "labels", "codes"),
    [
        (["10", "2", "02"], ("2", "10"), [1, 0, 0]),
        (["10", "2.50", "2.5"], ("2.5", "10.0"), [1, 0, 0]),
        (["10", "NA", "2"], ("2.0", "10.0"), [1, -1, 0]),
        (["b", "10", "2"], ("2", "10", "b"), [2, 1, 0]),
        (["TRUE", "false", "True"], ("False", "True"), [1, 0, 1]),
        (["None", "NA", "Mild"], ("Mild", "None"), [1, -1, 0]),
        (["EU", "NA", ""], ("EU", "NA"), [0, 1, -1]),
        (["K", "Na", "n/a"], ("K", "Na"), [0, 1, -1]),
    ],
)
def test_levels_of_a_file(cells, labels, codes):
    table = read("n,x\n" + "".join(f"{row},{cell}\n" for row, cell in enumerate(cells)))
    assert (table.categories("x").labels, table.categories("x").codes.tolist()) == (labels, codes)


def test_levels_of_arrays():
    table = read_table({"n": [10, 2, 2], "x": [10.0, np.nan, -0.0]})
    assert table.categories("n").labels == ("2", "10")
    assert table.categories("x").labels == ("0.0", "10.0")
    assert table.categories("x").missing_positions.tolist() == [1]


def test_the_markers_of_missing_labels_can_be_chosen():
    assert column_of("Mild", "NA", missing_values="").labels == ("Mild", "NA")
    assert column_of("EU", "NA", missing_values="NA").labels == ("EU",)


def test_the_limit_on_levels(monkeypatch):
    monkeypatch.setattr(limits, "LEVELS", 2)
    with pytest.raises(InputError, match="more than 2 different values"):
        column(["a", "b", "c"])


def test_numbers_and_intervals_of_other_libraries_are_not_rounded_to_their_text():
    third, around = mpmath.mpf(1) / 3, mpmath.iv.mpf([0.1, 0.3])
    cells = [third, around, IntervalMatrix("0.123456789"), mpmath.mpf("nan")]
    column = read_table({"x": cells}).column("x")
    assert column.exact([0, 3]).tolist() == [Fraction(1 / 3), None]
    assert column.intervals.lo.tolist() == [Fraction(0.1), Fraction("0.123456789")]
    assert column.intervals.hi.tolist() == [Fraction(0.3), Fraction("0.123456789")]
    with pytest.raises(InputError, match="row 1"):
        read_table({"x": [mpmath.inf]}).column("x")


def test_fractions_are_numeric_levels():
    levels = read_table({"x": [Fraction(10), Fraction(5, 2), Fraction(2)]}).categories("x")
    assert levels.labels == ("2.0", "2.5", "10.0")


def test_an_endless_run_of_accents_is_refused():
    with pytest.raises(InputError, match="limit for a cell"):
        read_table({"x": ["e" + "\u0301\u0316" * 100_000]}).column("x")
