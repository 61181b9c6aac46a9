"""Errors as people state them: each input once led to a bound on a problem that nobody meant."""

import io
from decimal import Decimal
from fractions import Fraction as F
from pathlib import Path

import mpmath
import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.regression.regression import Regression
from tests.data import shared_file

FILES = Path(__file__).parent / "files"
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
@pytest.mark.parametrize("error", [np.float32(0.7), 0.3, 0.1, np.array(0.3), mpmath.mpf(0.3)])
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


@pytest.mark.parametrize(
    ("cells", "radii"),
    [
        (["20", "25"], [0, 0]),
        ([20.0, 25.0], [0, 0]),
        (["20", "25.5"], [F("0.05")] * 2),
        (["1.52E+02", "3.10E+03"], [F("0.5"), 5]),
    ],
)
def test_decimals_spare_only_whole_numbers(cells, radii):
    assert [(hi - lo) / 2 for lo, hi in stated(column(cells), "decimals")] == radii


# A cell's own interval


@pytest.mark.parametrize("holder", [dict, lambda table: in_dask(pd.DataFrame(table))])
def test_a_cell_that_conflicts_with_between_is_refused(holder):
    table = {"x": ["1", "2", "[2,4]"], "l": [1, 2, 3], "h": [1, 2, 3], "y": Y[:3]}
    with pytest.raises(hf.InputError, match=r"row 3, 'x' has an interval of its own"):
        stated(holder(table), {"x": "between:l,h"})
    agreed = table | {"l": [1, 2, 2], "h": [1, 2, 4]}
    assert stated(holder(agreed), {"x": "between:l,h"}) == [(1, 1), (2, 2), (2, 4)]


@pytest.mark.parametrize("spec", ["gain:10%", "outliers:1,10%", "random:sig:2"])
def test_a_share_of_a_cells_own_interval_is_refused(spec):
    with pytest.raises(hf.InputError, match=r"one value in each row, but at row 2, 'y' has an"):
        hf.fit("y ~ 1", {"y": ["3", "[1,2]"]}, {"y": spec})


def test_an_offset_is_added_to_a_cells_own_interval():
    coef = hf.fit("y ~ 1", {"y": ["3", "[1,2]"]}, {"y": "offset:0.5+1"}).coef
    assert (coef.lo[0], coef.hi[0]) == pytest.approx((1, 3.5))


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
        (["1%"] * 4, "is in %"),
        (frame(), "one-dimensional"),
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


# Brackets


def column(cells):
    return {"x": cells, "y": list(range(len(cells)))}


def in_csv(table):
    return io.StringIO(pd.DataFrame(table).to_csv(index=False))


def pairs(*texts):
    return [tuple(map(F, text.split())) for text in texts]


@pytest.mark.parametrize(
    ("file", "formula", "spec", "expected"),
    [
        ("dash_range.csv", "y ~ x", "brackets", ["1 1.2", "2 2.2", "3 3.2", "4 4.2"]),
        ("r_cut.csv", "y ~ band", "brackets", ["0 10", "10 20", "20 30", "30 40"]),
        (
            "brackets.csv",
            "years ~ income",
            "brackets",
            ["0 24999", "25000 49999", "50000 99999", "100000 149999"],
        ),
        (
            "detection_limit.csv",
            "dose ~ conc",
            "brackets:0,",
            ["0 .05", ".115 .125", ".305 .315", ".435 .445"],
        ),
    ],
)
def test_the_case_files(file, formula, spec, expected):
    name = formula.split()[-1]
    assert ends(Regression(formula, FILES / file, {name: spec}).source, name) == pairs(*expected)


SPELLINGS = {
    "10 20": [
        *("10-20", "10 – 20", "10—20", "10 to 20", "(10,20]", "[10, 20)", "]10;20]", "[10,20]"),
        *("10 to under 20", "10-<20", "between 10 and 20", "10%-20%", "10-20 years", "€10 - €20"),
        *("(1e+01,2e+01]", "1e+1-2e+1", "１０-２０"),
    ],
    "-20 -10": ["-20--10", "−20 – −10", "-20 to -10", "(-20,-10]", "-$20 - -$10"],
    "-5 1": ["-5-1", "-5 - +1"],
    ".001 .002": ["1e-3-2e-3", "(0.001,0.002]", "0,001-0,002", "(0,001; 0,002]"],
    "25000 49999": ["$25,000 - $49,999", "$25000 to 49999", "25 000-49 999", "£25,000–£49,999"],
    "-100 20": ["<20", "≤ 20", "Under 20", "Lt $20", "20 or less", "less than 20", "(-Inf,20]"],
    "60 99999": [
        "60+",
        ">=60",
        "over 60",
        "$60 or more",
        "60 years and over",
        "60+ years",
        "(60, Inf]",
    ],
}


@pytest.mark.parametrize(("cell", "expected"), [(c, e) for e, cs in SPELLINGS.items() for c in cs])
def test_spellings_of_a_range(cell, expected):
    assert stated(column([cell] * 2), {"x": "brackets:-100,99999"}) == pairs(expected) * 2


HOLDERS = {
    "csv": in_csv,
    "frame": pd.DataFrame,
    "categorical": lambda table: pd.DataFrame(table).astype({"x": "category"}),
    "dask": lambda table: in_dask(pd.DataFrame(table)),
    "dask categorical": lambda table: in_dask(pd.DataFrame(table).astype({"x": "category"})),
    "polars": lambda table: pytest.importorskip("polars").DataFrame(table),
}
each_holder = pytest.mark.parametrize("holder", HOLDERS.values(), ids=HOLDERS)


@each_holder
def test_plain_numbers_keep_their_digits_among_brackets(holder):
    data = holder(column(["<0.005", "1-2.125", "3", "4.50", None, "60+"]))
    assert stated(data, {"x": "brackets:0,100"}, drop_missing=True) == pairs(
        "0 .005", "1 2.125", "2.995 3.005", "4.495 4.505", "60 100"
    )


def test_number_objects_keep_their_digits_too():
    for number in (F(1, 4), Decimal("0.25"), 0.25):
        assert stated(column(["1-2", number]), {"x": "brackets"}) == pairs("1 2", ".245 .255")


@pytest.mark.parametrize("dtype", ["interval", "category", object])
@pytest.mark.parametrize("closed", ["left", "right", "neither"])
def test_intervals_of_pandas(closed, dtype):
    cells = pd.Series(pd.IntervalIndex.from_breaks([0.1, 0.3, 7, np.inf], closed)).astype(dtype)
    assert stated(column(cells), {"x": "brackets:,9+1"}) == [
        (F(0.1) - 1, F(0.3) + 1),
        (F(0.3) - 1, 8),
        (6, 10),
    ]


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("brackets+signed:0,1", ["10 20", "19.5 21.5"]),
        ("brackets+10%", ["8.1 20.9", "17.5 22.5"]),
    ],
)
def test_other_parts_widen_brackets(spec, expected):
    assert stated(column(["10-19", "20"]), {"x": spec}) == pairs(*expected)


@pytest.mark.parametrize(
    "cell",
    [
        *("1-2-3", "5k", "5k-10k", "$1m-$2m", "1990-95", "2020-01-05", "Oct-20", "20-Oct", "30-"),
        *("1-2e3", "1-2×10^3", "1-2 Jan", "10:30-11:00"),
        *("-10 -5", "(0,1,000]", "(-Inf,Inf)", "1-2 kg", "Refused", "ND", "<LOD", "1e999-2e999"),
    ],
)
def test_what_has_no_single_reading_is_refused_with_its_place(cell):
    cells = ["1-2", "3-4", "5-6", "7-8", "1-2", cell]
    with pytest.raises(hf.InputError, match=r"Column 'x'.*line [27]"):
        stated(in_csv(column(cells)), {"x": "brackets:0,9"})


@pytest.mark.parametrize(
    ("cells", "spec", "message"),
    [
        (["1-2", "<1"], "brackets", "row 2, 'x' is '<1'.*no lower end.*`brackets:LO,`"),
        (["<1", "60+"], "brackets:0,", "row 2, 'x' is '60\\+'.*`brackets:0,HI`"),
        (["1-2", "60+"], "brackets:,50", "row 2.*above 50"),
        (["1-2", "<1"], "brackets:1,", "row 2.*below 1"),
        (["5+", "1-200"], "brackets:,50", "row 2.*above 50"),
        (["5+", "200"], "brackets:,50", "row 2.*above 50"),
        (["5k", "10k"], "brackets", "'5k' in row 1"),
        (["1-2 Jan", "3-4 Jan"], "brackets", "row 1"),
        (["1-2", "Refused"], "brackets", "'Refused' in row 2.*missing_values"),
        (["1,000-1,999", "2,000-2,999"], "brackets", "decimal mark"),
        (["0,5-1", "1.5-2"], "brackets", "mixes decimal points"),
        (["<50 ug/L", "0.12 mg/L"], "brackets:0,", "row 2"),
        (["1-2", "3-4"], "brackets+col:x", "must hold plain numbers"),
    ],
)
def test_refusals_under_brackets(cells, spec, message):
    with pytest.raises(hf.InputError, match=message):
        stated(column(cells), {"x": spec})


def test_the_other_columns_settle_a_doubtful_mark():
    text = "x;y\n1.000-1.999;2,5\n500-1.000;3,5\n"
    assert stated(io.StringIO(text), {"x": "brackets"}) == pairs("1000 1999", "500 1000")


def test_brackets_as_the_default_leave_categories_alone():
    table = column(["1-2", "3-4", "5-6", "7-8"]) | {"g": pd.Categorical([*"abab"], ["b", "a"])}
    model = Regression("y ~ x + g + h", table | {"h": [*"uuuv"]}, "brackets")
    assert model.names == ("Intercept", "g[T.a]", "h[T.v]", "x")


@pytest.mark.parametrize("holder", [in_csv, pd.DataFrame, HOLDERS["dask"]])
@pytest.mark.parametrize(
    ("cells", "advice"),
    [
        (["<0.05", "<0.05", "0.12", "0.31", "0.44", "0.5"], "`brackets:0,`"),
        (["0.12", "0.31", "< 0.05", "0.44"], "`brackets:0,`"),
        (["0.12 mg/L", "0.31 mg/L", "<0.05 mg/L", "0.44 mg/L"], "`brackets:0,`"),
        (["<0.05", "<0.1", "<0.1"], "`brackets:0,`"),
        (["0.12", "ND", "0.31"], "`brackets:0,`"),
        (["1200", "25000+", "900"], "`brackets:0,250000`"),
        (["$1000 to 2999", "$25000 or more", "Lt $1000"], "`brackets:0,250000`"),
        ([1200, np.inf, 900], "`brackets:0,250000`"),
    ],
)
def test_censored_rows_are_never_to_be_dropped(cells, advice, holder):
    with pytest.raises(hf.InputError, match=advice) as refusal:
        hf.fit("x ~ y", holder(column(cells)))
    assert not any(word in str(refusal.value) for word in ("empty", "drop", "missing", "leave"))


def test_an_empty_end_asks_for_a_limit():
    with pytest.raises(hf.InputError, match=r"'h'.*row 2.*Fill in a limit"):
        stated({"l": [1, 2], "h": [2, None], "y": [1, 2]}, {"x": "between:l,h"})


@each_holder
def test_brackets_that_stay_a_category_get_a_note(holder):
    table = column(["0-9", "10-19", "20+"] * 4)
    model = hf.fit("y ~ x", holder(table), method="fast")
    assert model.names == ["Intercept", "x[T.10-19]", "x[T.20+]"]
    assert any("brackets:0,250000" in note for note in model.notes)
    assert not Regression("y ~ C(x)", holder(table)).table.notes


@pytest.mark.parametrize("file", ["r_cut.csv", "dash_range.csv", "brackets.csv"])
def test_the_case_files_without_the_spec_point_to_it(file):
    rows = pd.read_csv(FILES / file, dtype=str)
    [name] = set(rows) - {"y", "years"}
    regression = Regression(f"~ {name}", in_csv(pd.concat([rows] * 3)))
    assert len(regression.names) == 4
    assert "`brackets`" in " ".join(regression.table.notes)


@pytest.mark.parametrize("prec", [None, 100])
@pytest.mark.parametrize("holder", [dict, HOLDERS["dask"]])
def test_brackets_answer_as_two_columns_do(holder, prec):
    table = {"x": ["<1", "10-11", "20.1-21", "30", "40+"], "y": [1, 9, 22, 28, 41]}
    table |= {"l": [0, 10, "20.1", "29.5", 40], "h": [1, 11, 21, "30.5", 42]}
    table = {name: list(map(str, cells)) for name, cells in table.items()}
    model, twin = (
        hf.fit("y ~ x", holder(table), {"x": spec}, method="fast", prec=prec)
        for spec in ("brackets:0,42", "between:l,h")
    )
    new = {"x": ["41+", "7.25"], "l": [41, "6.75"], "h": [42, "7.75"]}
    for ours, theirs in [(model.coef, twin.coef), (model.predict(new), twin.predict(new))]:
        assert [*ours.lo, *ours.hi] == pytest.approx([*theirs.lo, *theirs.hi], rel=1e-9)
    values = model.coef.witness(1, "hi")["x"]
    assert all(F(a) <= x <= F(b) for a, x, b in zip(table["l"], values, table["h"], strict=True))
    if holder is dict:
        margins = [each.check("x > 0.8", margin=True).margin.proved for each in (model, twin)]
        assert margins[0] == margins[1] > 1


def test_survey_incomes_agree_with_their_ends():
    path = shared_file("jobs/gss2014_brackets.csv")
    survey = pd.read_csv(path)
    source = Regression(
        "rincome ~ age", path, {"rincome": "brackets:0,250000"}, drop_missing=True
    ).source
    survey = survey.dropna()
    assert ends(source, "rincome") == list(
        zip(survey.lo, survey.hi.clip(upper=250_000), strict=True)
    )
    for formula, errors in [("rincome ~ age", None), ("v ~ age", {"v": "between:lo,hi"})]:
        with pytest.raises(hf.InputError, match="brackets:0,250000"):
            hf.fit(formula, path, errors, drop_missing=True)
