"""More members of each kind: doubtful notations, and what the release read rightly."""

import io
from fractions import Fraction as F
from pathlib import PurePosixPath

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.tables.options import ReadOptions
from tests.cases.test_specs import stated

Y = [2.1, 3.9, 6.2, 7.8]


def box(cells, error="digits", drop_missing=False, **reading):
    table = {"x": cells, "y": Y[: len(cells)]}
    return stated(table, {"x": error}, options=ReadOptions(**reading), drop_missing=drop_missing)


def notes(table, errors=None, formula="y ~ x", **options):
    return " ".join(hf.fit(formula, table, errors, method="fast", **options).notes)


@pytest.mark.parametrize(
    ("cell", "low", "high"),
    [
        ("1.2 +0.3/-0.1", "1.1", "1.5"),
        ("-1,2 +0,3 −0,1", "-1.3", "-0.9"),
        ("1.2 (+0.3, -0.1) kg", "1.1", "1.5"),
        ("1,200 +0.5/-30", "1170", "1200.5"),
        ("410 ± 2 ppm", "408", "412"),
        ("-25.1 ± 0.2 ‰", "-25.3", "-24.9"),
        ("10 V ± 2%", "9.8", "10.2"),
        ("6.674 30 (15)", "6.67415", "6.67445"),
        ([1.25, 2], "1.25", "2"),
        ([0.1, 0.3], "0.1", "0.3"),
        ([0.3, 1.1], 0.3, 1.1),
    ],
)
def test_the_ends_of_a_cell(cell, low, high):
    assert box([cell, cell]) == [(F(low), F(high))] * 2


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["$50-75,000", "$10-20"], "in full"),
        (["$50 to $74,999", "$10-20"], "in full"),
        (["50-75.000", "0,5-1"], "in full"),
        (["20-29", "-19"], "up to"),
        (["1-2", "None"], "may mean zero"),
        (["1.000-2.000 €", "2.000-3.000 €"], "thousands separator"),
    ],
)
def test_doubtful_brackets_are_refused(cells, message):
    with pytest.raises(hf.InputError, match=message):
        box(cells, "brackets")


def test_their_neighbours_are_read():
    cells = ["$1-5,000", "$500-1,000", "$50-75000", "$0-75,000"]
    assert box(cells, "brackets") == [(1, 5000), (500, 1000), (50, 75000), (0, 75000)]
    assert box(["20-29", "-3"], "brackets")[1] == (-3.5, -2.5)
    listed = {"missing_values": "None", "drop_missing": True}
    assert box(["0-0", "None", "1-2"], "brackets", **listed) == [(0, 0), (1, 2)]
    assert box(["1.234 €", "2.345 €"], "0", decimal=",") == [(1234, 1234), (2345, 2345)]


@pytest.mark.parametrize(
    ("cells", "radius"),
    [
        (["1e+05", "123456", "1.2e+07"], F(1, 2)),
        (["1e+06", "123456", "7"], 500_000),  # %g may have rounded it.
        (["2e6", "2500000", "7"], 500_000),
        (["1.5e+03", "123456", "7"], 50),
    ],
)
def test_a_round_number_that_r_shortened_has_all_its_digits(cells, radius):
    assert box(cells)[0] == (F(cells[0]) - radius, F(cells[0]) + radius)
    assert ("as R does" in notes({"y": cells, "x": Y[:3]})) == (cells[0] == "1e+06")


@pytest.mark.parametrize(("units", "is_read"), [("g,%", 0), ("g,kg", 0), ("g,g", 1), ("g,", 1)])
def test_a_row_of_units_shows_radii_in_another_unit(units, is_read):
    table = io.StringIO(f"y,x,r\ns,{units}\n1,200,1\n2,300,2\n")
    if is_read:
        assert stated(table, {"x": "col:r"}) == [(199, 201), (298, 302)]
    else:
        with pytest.raises(hf.InputError, match="Convert it"):
            stated(table, {"x": "col:r"})


def test_a_share_in_a_column_of_shares():
    cells = ["20%", "50%"]
    assert box(cells, "2%")[1] == (49, 51)
    assert "write 2 alone" in notes({"x": cells, "y": Y[:2]}, {"x": "2%"})
    with pytest.raises(hf.InputError, match="write 2 alone"):
        box(["410.5 ppm", "412.5 ppm"], "2ppm")


def test_dropping_an_open_range_is_noted():
    for low, is_noted in ((5, True), (None, False)):
        table = {"x": Y, "lo": [1, 2, 3, low], "hi": [2, 3, 4, None]}
        assert ("biases" in notes(table, {"y": "between:lo,hi"}, drop_missing=True)) == is_noted


@pytest.mark.parametrize("cell", ["40-50", "40"])
def test_a_limit_is_checked_against_every_partition(cell):
    frame = pd.DataFrame({"y": Y, "x": [cell, "1-2", "2-3", "5+"]})
    for table in (frame, dd.from_pandas(frame, 4)):
        with pytest.raises(hf.InputError, match=r"row 1, 'x' reaches above 10"):
            stated(table, {"x": "brackets:0,10"})
    assert stated(dd.from_pandas(frame[:3], 3), {"x": "brackets:0,10"})[1] == (1, 2)


def test_arrays_of_other_packages_are_columns():
    class Convertible:
        def __array__(self, dtype=None, copy=None):
            return np.ma.array([1.5, 2.5, 9], mask=[0, 0, 1])

    class Tagged(np.ndarray):
        pass

    table = {"x": Convertible(), "y": np.ones(3).view(Tagged)}
    assert stated(table, {"x": "0.5"}, drop_missing=True) == [(1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("labels", "level"),
    [
        ([("b", 1), ("a", 2)], "('b', 1)"),
        ([PurePosixPath("a"), PurePosixPath("b/c")], "b/c"),
        (["01/02/2024", "02/01/2024"], "02/01/2024"),
    ],
)
def test_labels_keep_their_released_levels(labels, level):
    for term in ("g", "C(g)"):
        model = hf.fit(f"y ~ {term}", {"g": labels * 2, "y": Y}, method="fast")
        assert model.names[1] == f"{term}[T.{level}]"
        assert ("--date-order" in " ".join(model.notes)) == (level == "02/01/2024")


@pytest.mark.parametrize("first", ["<0.5,<0.1", "0-0.5,0-1", "under 0.5,under 1"])
def test_a_first_row_of_ranges_is_neither_names_nor_units(first):
    table = io.StringIO(f"x,y\n{first}\n1.5,2.1\n2.5,3.9\n3.5,6.2\n")
    assert stated(table, "brackets:0,")[0] == (0, 0.5)


@pytest.mark.parametrize("first", ["a,<LOD,BDL", "a,0.5,OVER"])
def test_a_row_beyond_the_limits_of_an_instrument_is_not_left_out(first):
    table = io.StringIO(f"id,x,y\n{first}\nb,1.5,2.1\nc,2.5,3.9\nd,3.5,6.2\n")
    with pytest.raises(hf.InputError, match=r"line 2.*beyond a limit"):
        hf.fit("y ~ x", table)
