import io
import sys
import zipfile
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest

from hullfit.errors import InputError
from hullfit.tables import limits
from tests.tables.helpers import contents, fractions, read


def workbook(*sheets, number_format="General"):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"S{number}")
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"]:
            cell.number_format = number_format
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def parquet(data):
    return pd.DataFrame(data).to_parquet(row_group_size=2)


def test_a_sheet_with_a_title_a_margin_and_numbers_as_text():
    rows = [
        ["Results"],
        [],
        ["x", "y", "s"],
        [0.1, "2,50", "a"],
        [],
        [1.234, 3, "b"],
        [None, 4, "a"],
    ]
    table = read(workbook([["Read me"]], [[None, *row] for row in rows]))
    assert contents(table) == {
        "x": (fractions("0.1", "1.234", None), -3),
        "y": (fractions("2.5", "3", "4"), -2),
        "s": ["a", "b", "a"],
    }
    assert table.place(1) == "row 6 of sheet 'S2' of the file"


@pytest.mark.parametrize(
    ("number_format", "exponent"),
    [
        ("General", -1),
        ("0", -1),
        ("0.000", -3),
        ("0.00##", -2),
        ('#,##0.00" v1.0000"', -2),
        ("0.0%", -3),
        ("0.0000E+00", -3),
    ],
)
def test_a_format_adds_trailing_zeros_but_never_rounds(number_format, exponent):
    table = read(workbook([["x"], [12.5]], number_format=number_format))
    assert contents(table) == {"x": (fractions("12.5"), exponent)}


def test_choosing_a_sheet():
    book = workbook([["x"], [1]], [["x"], [2]])
    assert [read(book, sheet=s).column("x").nearest[0] for s in (None, "S2", 2, "2")] == [
        1,
        2,
        2,
        2,
    ]
    assert "--sheet S2" in read(book).notes[0]
    with pytest.raises(InputError, match="Its sheets are 'S1', 'S2'"):
        read(book, sheet="other")


def test_a_row_of_totals_in_a_sheet():
    book = workbook([["s", "x"], ["a", 1], ["b", 2], ["Sum", 3]])
    with pytest.raises(InputError, match="skip-footer"):
        read(book)
    assert read(book, skip_footer=1).count == 2


def test_a_zip_bomb_is_refused_unread(monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(10**6))
    with pytest.raises(InputError, match="unpacks"):
        read(bomb.getvalue())


def test_parquet_keeps_its_types(monkeypatch):
    monkeypatch.setattr(limits, "KEPT_BYTES", 0)
    data = {
        "x": [0.1, None, 2.5],
        "n": pd.array([2**60 + 1, 2, None], "Int64"),
        "d": [Decimal("1.234"), Decimal("0.100"), None],
        "s": pd.Categorical(["a", "b", None], ["b", "a"]),
    }
    table = read(parquet(data))
    assert contents(table) == {
        "x": (fractions(0.1, None, 2.5), -1),
        "n": ([2**60 + 1, 2, None], 0),
        "d": (fractions("1.234", "0.1", None), -3),
        "s": ["a", "b", None],
    }
    assert table.column("s").labels == ("b", "a")


@pytest.mark.parametrize(
    ("make", "module"),
    [
        (lambda: workbook([["x"], [1]]), "openpyxl"),
        (lambda: parquet({"x": [1]}), "pyarrow"),
    ],
)
def test_damaged_files_and_missing_extras(make, module, monkeypatch):
    content = make()
    with pytest.raises(InputError, match="again"):
        read(content[:-30])
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=f"pip install {module}"):
        read(content)


@pytest.mark.parametrize("kind", ["string", "large_string"])
@pytest.mark.parametrize(
    "texts", [["zz", "é", None, "b,c", "", "é"], ["zz", None, None], ["zz", ""]]
)
def test_arrow_texts_are_read_in_place_as_their_list_is(kind, texts):
    import pyarrow as pa

    from hullfit.tables.readers.arrays import from_arrow

    cells = from_arrow(pa.array(texts, getattr(pa, kind)())[1:])
    found = [cells.buffer[start:end] for start, end in zip(cells.starts, cells.ends, strict=True)]
    assert found == [(text or "").encode() for text in texts[1:]]
