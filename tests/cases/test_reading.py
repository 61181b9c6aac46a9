"""Tables that were once read as another problem than the user meant, or refused for no reason."""

import collections
import io
import zipfile
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import dask.dataframe as dd
import flint
import numpy as np
import openpyxl
import pandas as pd
import pint
import pint_pandas
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from uncertainties import ufloat

import hullfit as hf
from hullfit.tables import read_table
from tests.data import shared_file
from tests.tables.helpers import column_of, contents, fractions, read

FILES = Path(__file__).parent / "files"
UNITS = pint.get_application_registry()
X, Y = [1, 2, 3, 4], [2.1, 3.9, 6.2, 7.8]


def slope(data, formula="y ~ x", errors=None):
    coef = hf.fit(formula, data, errors or {"x": "exact"}).coef
    return coef.lo[1], coef.hi[1]


def notes(model):
    return " ".join(model.notes)


def column(values):
    return read_table({"x": values}).column("x")


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return io.BytesIO(file.getvalue())


def workbook(rows, number_format="General"):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell in book.active["B"]:
        cell.number_format = number_format
    return saved(book)


@pytest.mark.parametrize("make", [ufloat, flint.arb, lambda v, r: ufloat(v, r) * UNITS.gram])
def test_uncertain_objects_keep_their_whole_radius(make):
    data = {"x": X, "y": [make(v, 0.449) for v in (2.049, 4.049, 5.951, 7.951)]}
    model = hf.fit("y ~ x", data, {"x": "exact"})
    assert (model.coef.lo[1], model.coef.hi[1]) == pytest.approx((1.6016, 2.32), abs=1e-6)
    assert model.check("x > 1.65").verdict == "refuted"
    assert ("hard limit" in notes(model)) == (make is not flint.arb)


class Printable:
    _mpf_ = (0, 1, 0, 1)

    def __str__(self):
        return "1.5"

    def __float__(self):
        return 1.5


@pytest.mark.parametrize(
    "values",
    [
        [1.0, Printable()],
        [1.0, 2j],
        [None, [1.0, 2.0, 3.0]],
        pd.Series([None, (1, 2)]),
        pl.Series([None, {"a": 2**53 + 1}]),
        pl.Series([None, [1.0]]),
        pa.array([None, ["a", "b"]]),
    ],
)
def test_other_objects_are_refused_where_they_are_used(values):
    table = read_table({"x": values, "y": [1, 2]})
    for reader in (table.column, table.categories):
        with pytest.raises(hf.InputError, match=r"row 2 .* cannot be read exactly"):
            reader("x")
    assert table.column("y").count == 2
    assert len(table.sha256) == 64


def test_other_containers_are_refused():
    class Measured(np.ndarray):
        uncertainty = 0.5

    for values in (np.ones(2).view(Measured), {1, 2}, iter([1, 2])):
        with pytest.raises(hf.InputError, match=r"must be a list|uncertainty would be lost"):
            column(values)


def test_a_mask_is_kept_in_any_container():
    masked = np.ma.array([1.5, 2.5], mask=[False, True])
    for values in (masked, list(masked), collections.deque(masked), masked * UNITS.gram):
        assert column(values).exact().tolist() == [1.5, None]
    assert column([1.5, np.ma.array(2.5, mask=True)]).exact().tolist() == [1.5, None]


@pytest.mark.parametrize(
    "values",
    [
        np.array(Y) * UNITS.gram,
        [value * UNITS.gram for value in Y],
        pd.Series(pint_pandas.PintArray(Y, "gram")),
    ],
)
def test_quantities_are_read_in_their_unit(values):
    model = hf.fit("y ~ x", {"x": values, "y": X})
    assert "is in gram" in notes(model)
    assert model.errors["x"].words.startswith("±0.05 ")
    assert model.predict({"x": 3 * UNITS.gram}).lo == model.predict({"x": 3}).lo
    with pytest.raises(hf.InputError, match="kilogram in the new rows, but was fitted in gram"):
        model.predict({"x": np.array([3.0]) * UNITS.kilogram})


def test_quantities_in_two_units_are_refused():
    for other in (2 * UNITS.kilogram, 2.0):
        with pytest.raises(hf.InputError, match=r"mixes .*gram.* row 2"):
            column([1 * UNITS.gram, other])


@pytest.mark.parametrize("closed", ["both", "right", "neither"])
def test_pandas_intervals_have_their_exact_ends(closed):
    frame = pd.DataFrame({"x": pd.arrays.IntervalArray.from_breaks([0.1, 0.3, 0.7], closed)})
    for data in (frame, io.BytesIO(frame.to_parquet())):
        table = read_table(data)
        _, lo, hi = table.column("x").intervals
        assert [*lo, *hi] == fractions(0.1, 0.3, 0.3, 0.7)
        assert bool(table.notes) == (closed != "both")


def test_a_sparse_column_has_the_digits_of_its_type():
    sparse = column(pd.Series([0.1, np.nan, 2.3], dtype="Sparse[float32]"))
    assert (sparse.finest_exponent, sparse.missing_positions.tolist()) == (-1, [1])


def test_digits_held_as_text_in_a_frame_are_noted():
    data = {"x": ["1", "2", "3", "4"], "y": Y}
    for make in (pd.DataFrame, pl.DataFrame, pa.table):
        assert "write C(x)" in notes(hf.fit("y ~ x", make(data)))
    assert "as text" not in notes(hf.fit("y ~ x", data))


def test_an_open_parquet_file_and_a_lazy_frame_with_an_unused_fault():
    frame = pd.DataFrame({"x": X, "y": Y, "s": list("abcd")})
    lazy = pl.from_pandas(frame).lazy().with_columns(pl.col("s").cast(pl.Int64))
    assert slope(pq.ParquetFile(io.BytesIO(frame.to_parquet()))) == slope(lazy) == slope(frame)
    with pytest.raises(hf.InputError, match="'s' cannot be computed"):
        hf.fit("y ~ s", lazy)


def test_a_saved_index_is_no_predictor():
    frame = pd.DataFrame({"x": X, "y": Y}, index=[0, 1, 5, 7])
    for data in (io.BytesIO(frame.to_parquet()), pa.Table.from_pandas(frame)):
        model = hf.fit("y ~ .", data)
        assert model.names == ["Intercept", "x"]
        assert "saved index" in notes(model)


def polars_parquet(data, kind):
    file = io.BytesIO()
    pl.DataFrame(data).cast({"g": kind}).write_parquet(file, row_group_size=2)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("labels", [list("ccbbaa"), ["9", "9", "10", "10", "09", "09"]])
def test_categories_without_an_order_sort_as_in_pandas(labels):
    data = {"g": labels, "y": [1.0, 1.1, 2.0, 2.2, 3.0, 3.3]}
    chunks = [pa.array(labels[start : start + 2]).dictionary_encode() for start in (0, 2, 4)]
    arrow = pa.table({**data, "g": pa.chunked_array(chunks)})
    expected = hf.fit("y ~ g", pd.DataFrame(data).astype({"g": "category"})).names
    for given in (
        arrow,
        arrow.to_pandas(types_mapper=pd.ArrowDtype),
        pl.DataFrame(data).cast({"g": pl.Categorical}),
        polars_parquet(data, pl.Categorical),
        dd.from_pandas(pd.DataFrame(data), 3).astype({"g": "category"}),
    ):
        assert hf.fit("y ~ g", given).names == expected


def test_a_declared_order_outlasts_parquet():
    data = polars_parquet({"g": list("abca")}, pl.Enum(list("cab")))
    assert read_table(data).column("g").labels == ("c", "a", "b")


def test_a_null_in_a_dictionary_is_missing():
    encoded = pa.array(["b", None, "a"]).dictionary_encode(null_encoding="encode")
    assert contents(read_table({"g": encoded})) == {"g": ["b", None, "a"]}


@pytest.mark.parametrize("error", ["#REF!", "#NAME?", "#DIV/0!"])
def test_a_spreadsheet_error_is_no_level(error):
    with pytest.raises(hf.InputError, match=r"line 3 .* spreadsheet's error"):
        read(f"y,g\n1,a\n2,{error}\n3,b\n").categories("g")


def test_formulas_that_were_never_calculated_are_refused():
    rows = [["x", "y"], *zip(X, Y, strict=True)]
    rows += [[f"=A{k}+1", f"=B{k}+2"] for k in range(5, 11)]
    plain, zeros = workbook(rows), io.BytesIO()
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(zeros, "w") as copy:
        for name in source.namelist():  # Some libraries write 0 for each result.
            content = source.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            copy.writestr(name, content.replace(b"<v/>", b"<v>0</v>"))
    for book in (plain, zeros):
        with pytest.raises(hf.InputError, match=r"cell [AB]6 .* Open the file .* save it"):
            hf.fit("y ~ x", io.BytesIO(book.getvalue()), drop_missing=True)
    unused = [["x", "y", "z"], *([x - 1, y, "=A2"] for x, y in zip(X, Y, strict=True))]
    assert slope(workbook(unused)) == pytest.approx(slope({"x": X, "y": Y}))


def test_each_cell_with_an_exponent_has_its_own_last_digit():
    texts = ["1.23E-02", "4.56E+01", "1.01E+02", "1.52E+02"]
    for data in (
        FILES / "exponents.csv",
        {"load": X, "signal": texts},
        {"load": X, "signal": list(map(Decimal, texts))},
        dd.from_pandas(pd.DataFrame({"load": X, "signal": texts}), 4),
        workbook([["load", "signal"], *zip(X, map(float, texts), strict=True)], "0.00E+00"),
    ):
        found = slope(data, "signal ~ load", {"load": "exact"})
        assert found == pytest.approx((50.931295, 51.341325), abs=1e-6)


def test_new_rows_have_their_own_last_digit_if_the_fitted_ones_had():
    model = hf.fit("load ~ signal", FILES / "exponents.csv")
    assert "from 0.00005 to 0.5" in model.errors["signal"].words
    for new in ("1.20E+02", "120"):
        assert model.predict({"signal": new}).hi == model.predict({"signal": 120}, "0.5").hi
    plain = hf.fit("y ~ x", {"x": Y, "y": X})
    assert plain.predict({"x": "1e1"}).hi == plain.predict({"x": 10}).hi


@pytest.mark.parametrize(
    ("name", "first"), [("concise", ("1.229", "1.239")), ("factored_exponent", ("9e-6", "11e-6"))]
)
def test_files_of_uncertain_values(name, first):
    model = hf.fit("y ~ x", FILES / f"{name}.csv")
    assert model.names == ["Intercept", "x"]
    assert "hard limit" in notes(model)
    _, lo, hi = read_table(FILES / f"{name}.csv").column("x").intervals
    assert [lo[0], hi[0]] == fractions(*first)


@pytest.mark.parametrize(
    ("cell", "middle", "radius"),
    [
        ("1.234(56)e-3", "1.234e-3", "0.056e-3"),
        ("-12.3(1.2)", "-12.3", "1.2"),
        ("1234(56)", "1234", "56"),
        ("1.2345 (6)", "1.2345", "0.0006"),
        ("0,25(3)", "0.25", "0.03"),
        ("6.674 30(15) × 10⁻¹¹", "6.6743e-11", "15e-16"),
        ("(1.0 ± 0.1)×10^3", "1000", "100"),
        ("(1.0 +/- 0.1)", "1", "0.1"),
        ("-2.0 ± 2%", "-2", "0.04"),
        ("(2.0 ± 2%)e3", "2000", "40"),
        ("123 ± 3 g", "123", "3"),
        ("123 g ± 3 g", "123", "3"),
        ("200 g ± 2%", "200", "4"),
        ("2.0% ± 0.1%", "2", "0.1"),
        ("(2.0 ± 0.1)%", "2", "0.1"),
        ("(410 ± 2) ppm", "410", "2"),
        ("$5.00 ± $0.10", "5", "0.1"),
        ("9.81(2) m/s²", "9.81", "0.02"),
        ("[1.5, 2.5] °C", "2", "0.5"),
    ],
)
def test_uncertainty_as_people_write_it(cell, middle, radius):
    table = read(f"n\tx\n1\t{cell}\n")
    _, [lo], [hi] = table.column("x").intervals
    assert [(lo + hi) / 2, (hi - lo) / 2] == fractions(middle, radius)
    assert table.notes


@pytest.mark.parametrize(
    ("cell", "value", "digit"),
    [
        ("1.2×10^3", 1200, 2),
        ("1.2 x 10^-3", "0.0012", -4),
        ("1,2·10³", 1200, 2),
        ("1.2*10**3 Pa", 1200, 2),
        ("1.5e3 g", 1500, 2),
        ("-$1,200", -1200, 0),
        ("1.200,50 €", "1200.5", -2),
        ("CHF 1'200.50", "1200.5", -2),
        ("12 %", 12, 0),
        ("1.5 mg/100 g", "1.5", -1),
        ("−3.5°C", "-3.5", -1),
    ],
)
def test_powers_of_ten_and_units(cell, value, digit):
    found = column_of(cell)
    assert (found.exact()[0], found.finest_exponent) == (Fraction(value), digit)


@pytest.mark.parametrize(
    "cells",
    [
        ["$1.50", "€2.50"],
        ["1.5 kg", "200 g"],
        ["1 ± 1 kg", "200 ± 3 g"],
        ["1.2 kg ± 3 g"],
        ["5%", "0.06"],
        ["1.5 kg", "2.5 KG"],
        ["1.234(5)(7)"],
        ["2000000 ± 2 ppm"],
        ["200 ± 1% FS"],
        ["200.0 ± 5 percent"],
        ["1.23 ± 2 digits"],
        ["1.2 ± 2σ"],
        ["120.5 (12)"],
        ["1.5 max", "2.5 max"],
        ["1.2 ± 0.1 × 10^3"],
        ["1.2+0.3-0.1"],
        [*(f"{k} g" for k in range(20)), "broken"],
    ],
)
def test_mixed_and_ambiguous_measurements_are_refused(cells):
    with pytest.raises(hf.InputError, match=r"line \d+"):
        column_of(*cells)


@pytest.mark.parametrize(
    "cells",
    [
        ["10mg", "20mg"],
        ["0.5mg", "1.5mg", "placebo"],
        ["0.5mg", "1.5mg", "none"],
        ["1st", "2nd", "3rd"],
        ["2.0 TDI", "1.4 TSI"],
        ["3e999f", "4a"],
        [f"{row}{seat}" for row in range(1, 20) for seat in "ABC"],
        [f"{size}{kind}" for size in range(1, 9) for kind in "SML"],
    ],
)
def test_doses_and_codes_stay_categories(cells):
    assert sorted(column_of(*cells).labels) == sorted(cells)


@pytest.mark.parametrize("cell", ["2.0 ± 5%", "(20 ± 1)e-1"])
def test_uncertain_values_between_spaces(cell):
    assert read(f"x y\n{cell} 7\n").column("x").intervals.lo[0] == Fraction("1.9")


def test_another_column_does_not_make_a_concise_value_a_thousand_times_larger():
    with pytest.raises(hf.InputError, match="--decimal"):
        read("x;y\n1.234(5);2,1\n").column("x")
    assert read("x;y\n1,234(5);2,1\n").column("x").exact()[0] == Fraction("1.234")


def test_a_common_symbol_is_dropped_with_a_note():
    model = hf.fit("price ~ rate", FILES / "money_percent.csv")
    assert model.coef.estimate[1] == pytest.approx(203.875)
    assert "'rate' is in %" in notes(model)
    assert "'price' is in $" in notes(model)


def test_radii_in_another_unit_are_refused():
    data = {"x": X, "y": Y, "u": ["2%"] * 4}
    with pytest.raises(hf.InputError, match="'u' is in %"):
        hf.fit("y ~ x", data, {"y": "col:u"})


def test_partitions_agree_on_units():
    def frame(cells):
        return dd.from_pandas(pd.DataFrame({"x": cells, "y": np.arange(len(cells)) ** 2}), 4)

    assert slope(frame([f"{k} g" for k in range(16)])) == slope(frame(list(range(16))))
    with pytest.raises(hf.InputError, match="mixes kg and g"):
        slope(frame(["1.5 kg", "2.5 kg", "3.5 g", "4.5 g"]))


@pytest.mark.parametrize(
    ("name", "column", "values"),
    [
        ("logger.dat", "temp", Y),
        ("gauge.txt", "flow", [31, 95, 240, 390]),
        ("long_preamble.txt", "E/V", [2.31, 2.35, 2.37, 2.41, 2.43, 2.47]),
    ],
)
def test_instrument_exports(name, column, values):
    table = read_table(FILES / name)
    assert table.column(column).nearest.tolist() == values
    assert "skipped" in table.notes[0]


@pytest.mark.parametrize("length", [3, 40, 500])
@pytest.mark.parametrize("delimiter", ["\t", ",", " "])
@pytest.mark.parametrize("line", ["free text, line {}", "Setting {}: on", "gain_{}|7"])
def test_a_preamble_of_any_length(length, delimiter, line):
    lines = [*map(line.format, range(length)), "t|u|v", "1|2.5|3", "2|3.5|5", "3|4.5|8"]
    table = read("\n".join(lines).replace("|", delimiter))
    assert table.column("v").nearest.tolist() == [3, 5, 8]


def test_of_two_tables_neither_is_guessed():
    text = "a,b\n" + "1,2\n" * 9 + "t,u,v\n1,2,3\n2,3,5\n3,4,8\n"
    with pytest.raises(hf.InputError, match="--header-row 11"):
        read(text)
    assert read(text, header_row=11).count == 3


@pytest.mark.parametrize(("name", "rows"), [("Pontius", 40), ("Longley", 16), ("NoInt2", 3)])
def test_the_files_of_nist(name, rows):
    table = read_table(shared_file(f"nist/{name}.dat"))
    assert (table.names[0], table.column("y").count) == ("y", rows)


def test_an_unknown_marker_names_the_option():
    with pytest.raises(hf.InputError, match=r"--missing-values 'NA,\*\*\*'"):
        hf.fit("anomaly ~ year", FILES / "stars.csv")
    options = {"missing_values": "NA,***", "drop_missing": True}
    assert hf.fit("anomaly ~ year", FILES / "stars.csv", **options).dropped == 1


def test_a_marker_applies_to_arrays_too():
    for values in ([1, -999, 3, 4], [1.0, -999.0, 3.0, 4.0]):
        model = hf.fit("y ~ x", {"x": values, "y": Y}, missing_values="-999", drop_missing=True)
        assert model.dropped == 1


def test_between_takes_a_repeated_name():
    errors = {"len": "between:len,len", "mass": "between:mass,mass"}
    data = {
        "len": ["[0.2,0.3]", "[0.5,0.6]", "[0.8,0.9]", "[1.1,1.3]"],
        "mass": ["[1.0,1.2]", "[2.0,2.3]", "[3.1,3.3]", "[4.0,4.4]"],
    }
    found = slope(FILES / "repeated_names.csv", "mass ~ len", errors)
    assert found == pytest.approx(slope(data, "mass ~ len", "exact"))


def test_other_formats_are_named(tmp_path):
    frame = pd.DataFrame({"x": X, "y": Y})
    for version in (114, 118):
        frame.to_stata(tmp_path / "d.dta", version=version)
        with pytest.raises(hf.InputError, match=r"Stata file.*read_stata"):
            read_table(tmp_path / "d.dta")
    with pytest.raises(hf.InputError, match="SPSS file"):
        read(b"$FL2@(#) IBM SPSS STATISTICS" + bytes(100))
    frame.to_parquet(tmp_path / "parts", partition_cols=["x"])
    with pytest.raises(hf.InputError, match="folder of Parquet files"):
        read_table(tmp_path / "parts")


@pytest.mark.parametrize("path", ["a\0b", "\ud800.csv", "x" * 5000], ids=["null", "half", "long"])
def test_a_text_that_can_be_no_path_is_refused(path):
    with pytest.raises(hf.InputError, match="Cannot"):
        read_table(path)


@pytest.mark.parametrize("gap", ["", ",", "# 5,6", "#5,6"])
def test_a_row_that_is_skipped_is_noted(gap):
    assert "first at row 3" in read(f"x,y\n1,2\n{gap}\n3,4\n").notes[0]
    assert not read('x,y\n1,"a\nb"\n3,c\n\n').notes
