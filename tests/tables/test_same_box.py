"""One table gives one box, whatever holds it and however it is written, or else it is refused."""

import collections
import gzip
import io
import random
from decimal import Decimal
from fractions import Fraction
from functools import partial

import dask.dataframe as dd
import flint
import mpmath
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from uncertainties import ufloat

from hullfit import InputError
from hullfit.regression.data.measurements import Measurement
from hullfit.regression.regression import Regression

ROWS = 14


def text(data, delimiter):
    return pd.DataFrame(data).to_csv(sep=delimiter, index=False)


def sheet(data):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [list(data), *zip(*data.values(), strict=True)]:
        book.active.append(row)
    book.save(file)
    return io.BytesIO(file.getvalue())


def each(make):
    return lambda data: {name: make(cells) for name, cells in data.items()}


FOR_ANY_OBJECT = [
    dict,
    each(tuple),
    each(collections.deque),
    each(lambda cells: np.array(cells, object)),
    each(lambda cells: np.ma.array(cells, dtype=object)),
    each(pd.Series),
    pd.DataFrame,
    lambda data: pd.DataFrame(data).to_records(index=False),
]
CONTAINERS = [
    *FOR_ANY_OBJECT,
    pl.DataFrame,
    pl.LazyFrame,
    pa.table,
    lambda data: pd.DataFrame(data).convert_dtypes(dtype_backend="pyarrow"),
    lambda data: dd.from_pandas(pd.DataFrame(data), 3),
    lambda data: io.BytesIO(pd.DataFrame(data).to_parquet(row_group_size=5)),
    lambda data: pq.ParquetFile(io.BytesIO(pd.DataFrame(data).to_parquet())),
    sheet,
    lambda data: io.StringIO(text(data, ",")),
    lambda data: io.BytesIO(text(data, ";").encode("utf-16")),
    lambda data: io.BytesIO(gzip.compress(text(data, "\t").encode(), mtime=0)),
]


def german(cell):
    return cell.translate(str.maketrans(".,", ",."))


# Each takes a value and a radius as Decimals with three places.
POINTS = [
    lambda v, r: f"{v}",
    lambda v, r: f"{v:e}",
    lambda v, r: f"{v.scaleb(-2)}×10^2",
    lambda v, r: f"{v} kg",
    lambda v, r: f"{v}%",
    lambda v, r: f"${v:,}",
    lambda v, r: german(f"{v:,} €"),
    lambda v, r: german(f"{v}"),
    lambda v, r: float(v),
]
INTERVALS = [
    lambda v, r: f"{v} ± {r}",
    lambda v, r: f"[{v - r}, {v + r}]",
    lambda v, r: f"{v}({r.scaleb(3)})",
    lambda v, r: german(f"{v}({r.scaleb(3)})"),
    lambda v, r: f"{v.scaleb(2):f}({r.scaleb(3)})e-2",
    lambda v, r: f"({v.scaleb(-1)}+/-{r.scaleb(-1)})e+01",
    lambda v, r: f"{v} ± {r} g",
]
POINT_OBJECTS = [lambda v, r: v, lambda v, r: Fraction(v), lambda v, r: mpmath.mpf(float(v))]
INTERVAL_OBJECTS = [
    lambda v, r: ufloat(float(v), float(r)),
    lambda v, r: pd.Interval(float(v - r), float(v + r), "both"),
    lambda v, r: mpmath.iv.mpf([float(v - r), float(v + r)]),
    lambda v, r: flint.arb(float(v), float(r)),
]


def box(data):
    """The midpoint and the radius of x in each row, and the names of the coefficients."""
    regression = Regression("y ~ x + g", data)
    rule = regression.source.data.measurements["x"].rule
    stated = partial(intervals, rule)
    parts = regression.table.partitions(["x"], []).map(lambda _: stated)
    return [row for part in parts for row in part], regression.names


def intervals(rule, table):
    return list(zip(*Measurement(rule, (table.column("x"),)).exact(), strict=True))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("notations", "containers", "are_points"),
    [
        (POINTS, CONTAINERS, True),
        (INTERVALS, CONTAINERS, False),
        (POINT_OBJECTS, FOR_ANY_OBJECT, True),
        (INTERVAL_OBJECTS, FOR_ANY_OBJECT, False),
    ],
)
def test_every_container_and_notation_gives_the_same_box(seed, notations, containers, are_points):
    rng = random.Random(seed)

    def eighths(least, most):  # These are floats too, so that every notation can be exact.
        return Decimal(rng.randrange(least, most, 2) * 125).scaleb(-3)

    refused = 0
    for notation in notations:
        values = [eighths(-7999, 30_000) for _ in range(ROWS)]
        radii = [Decimal("0.0005") if are_points else eighths(1, 16) for _ in values]
        data = {
            "x": list(map(notation, values, radii)),
            "g": list("cab") + rng.choices("abc", k=ROWS - 3),
            "y": rng.choices(range(100), k=ROWS),
        }
        for container in containers:
            try:
                found, names = box(container(data))
            except InputError:
                refused += 1
                assert container is CONTAINERS[12]  # Dask guesses no decimal comma.
                continue
            assert names == ("Intercept", "g[T.b]", "g[T.c]", "x")
            for (middle, radius), value, meant in zip(found, values, radii, strict=True):
                slack = Fraction(meant) / 2**28 if isinstance(data["x"][0], flint.arb) else 0
                assert middle == value
                assert meant <= radius <= Fraction(meant) + slack  # An arb rounds its radius up.
    assert refused <= 3
