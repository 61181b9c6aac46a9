"""Errors as people state them: each input once led to a bound on a problem that nobody meant."""

from decimal import Decimal
from fractions import Fraction as F

import mpmath
import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.regression.regression import Regression

Y = ["2.1", "3.9", "6.2", "7.8"]
RADII = [0.125, 0.25, 0, 0.5]


def in_dask(frame, partitions=3):
    return pytest.importorskip("dask.dataframe").from_pandas(frame, partitions, sort=False)


def ends(source, name="x"):
    """The exact ends in each row, in memory or not."""
    blocks = source.data.map(lambda rows: rows.measurements[name].exact(), lambda rows, _: [rows])
    return [(m - r, m + r) for block in blocks for m, r in zip(*block, strict=True)]


def stated(data, errors, **options):
    return ends(Regression("y ~ x", data, errors, **options).source)


# What is listed is what is assumed


@pytest.mark.parametrize("prec", [None, 200])
@pytest.mark.parametrize("error", [np.float32(0.7), 0.3, 0.1, np.float16(0.1), mpmath.mpf(0.3)])
def test_no_more_is_listed_than_is_assumed(error, prec):
    model = hf.fit("y ~ 1", {"y": [0, 0]}, {"y": error}, prec=prec)
    listed = model.errors["y"].spec
    assert model.errors["y"].words == f"±{listed}"
    assert model.check(f"Intercept < {listed}").verdict != "proved"
    assert model.check(f"Intercept < {Decimal(float(error))}").verdict != "proved"
    assert model.check(f"Intercept < {listed} + 0.0001").verdict == "proved"


class Lookalike:
    def __float__(self):
        return 0.5

    def __str__(self):
        return "0.5"

    def as_integer_ratio(self):
        return 1, 2


@pytest.mark.parametrize(
    "error",
    [Lookalike(), 1j, np.True_, np.timedelta64(1, "s"), pd.Interval(0, 1), mpmath.iv.mpf([1, 2])],
)
def test_an_error_that_is_no_exact_number_is_refused(error):
    with pytest.raises(hf.InputError, match="for 'y'"):
        hf.fit("y ~ 1", {"y": [0, 0]}, {"y": error})


# A cell's own interval


@pytest.mark.parametrize("holder", [dict, lambda table: in_dask(pd.DataFrame(table))])
def test_a_cell_that_conflicts_with_between_is_refused(holder):
    table = {"x": ["1", "2", "[2,4]"], "l": [1, 2, 3], "h": [1, 2, 3], "y": Y[:3]}
    with pytest.raises(hf.InputError, match=r"row 3, 'x' has an interval of its own"):
        stated(holder(table), {"x": "between:l,h"})
    agreed = table | {"l": [1, 2, 2], "h": [1, 2, 4]}
    assert stated(holder(agreed), {"x": "between:l,h"}) == [(1, 1), (2, 2), (2, 4)]


def test_a_spec_that_reaches_no_cell_is_listed_as_unused():
    model = hf.fit("y ~ 1", {"y": ["1±0.1", "2±0.1"]}, {"y": "0.5"})
    assert model.errors["y"].words == "each cell has its own interval, in place of ±0.5"


# Arrays of radii


def frame():
    return pd.DataFrame({"x": [1, 2, 3, 4], "y": Y}, index=[7, 5, 6, 9])


WITH_RADII = [(x - F(r), x + F(r)) for x, r in zip([1, 2, 3, 4], RADII, strict=True)]


@pytest.mark.parametrize("holder", [pd.DataFrame, in_dask])
@pytest.mark.parametrize(
    "radii",
    [
        RADII,
        tuple(map(str, RADII)),
        list(map(F, RADII)),
        np.float32(RADII),
        pd.Series(RADII, frame().index),
        pd.Series(RADII, frame().index).sort_index(),
    ],
)
def test_an_array_gives_each_row_its_radius(radii, holder):
    assert stated(holder(frame()), {"x": radii}) == WITH_RADII
    gapped = holder(frame().assign(x=[1, None, 3, 4]))
    assert stated(gapped, {"x": radii}, drop_missing=True) == [WITH_RADII[k] for k in (0, 2, 3)]


@pytest.mark.parametrize("holder", [pd.DataFrame, in_dask])
@pytest.mark.parametrize(
    ("radii", "message"),
    [
        (RADII[:3], "3 values, but the table has 4 rows"),
        ([*RADII, 1], "5 values"),
        (pd.Series(RADII), "index does not match"),
        ([0, 0, -1, 0], "row 3.*cannot be negative"),
        ([0, None, 1, 0], "missing values at row 2"),
        (["1", "1±1", "1", "1"], "plain numbers"),
        (np.ones((4, 2)), "one-dimensional"),
    ],
)
def test_an_array_that_does_not_fit_is_refused(radii, message, holder):
    with pytest.raises(hf.InputError, match=message):
        stated(holder(frame()), {"x": radii})


def test_a_series_needs_the_default_index_where_the_table_has_none():
    table = frame().to_dict("list")
    assert stated(table, {"x": pd.Series(RADII)}) == WITH_RADII
    with pytest.raises(hf.InputError, match="to_numpy"):
        stated(table, {"x": pd.Series(RADII).sort_values()})
    with pytest.raises(hf.InputError, match="belongs to one column"):
        stated(table, RADII)


def test_new_rows_cannot_take_the_fitted_array():
    model = hf.fit("y ~ .", frame(), {"x": RADII}, method="fast")
    assert model.names == ["Intercept", "x"]
    with pytest.raises(hf.InputError, match="says nothing of new ones"):
        model.predict(frame())
    given, same = (model.predict({"x": [3]}, {"x": error}) for error in ([0.25], 0.25))
    assert given.hi == pytest.approx(same.hi, rel=1e-12)
