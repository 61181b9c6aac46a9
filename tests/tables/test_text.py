import gzip
import hashlib
import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from hullfit.errors import InputError
from hullfit.tables import ReadOptions, limits, read_table
from tests.data import EXAMPLES, shared_file
from tests.tables.helpers import contents, fractions, read

CLEAN = "site,x,y\nZürich,1.50,-2\nBern,1234.25,30\nBern,0.75,4\n"
EXPECTED = {
    "site": ["Zürich", "Bern", "Bern"],
    "x": (fractions("1.5", "1234.25", "0.75"), -2),
    "y": (fractions("-2", "30", "4"), 0),
}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, _, BODY = CLEAN.partition("\n")
VARIANTS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    **{name: CLEAN.encode(name) for name in ("utf-16-le", "utf-16-be", "utf-32-be")},
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN[:-1],
    "dos end": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   ").replace("\n", " \n  "),
    "spaces and tabs": CLEAN.replace(",", " ")
    .replace(" ", "\t", 1)
    .replace("h ", "h\t")
    .replace("n ", "n\t"),
    "decimal commas": GERMAN,
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "grouped by points": GERMAN.replace("1234", "1.234"),
    "grouped by no-break spaces": GERMAN.replace("1234", "1\xa0234").encode("cp1252"),
    "grouped by commas": CLEAN.replace("1234.25", '"1,234.25"'),
    "sep line": "sep=;\n" + GERMAN,
    "quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "padded": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace("30", ' "30" '),
    "unicode minus": CLEAN.replace("-", "−"),
    "title": "Results, 2024\n\n" + CLEAN,
    "padded title": "Results,,\n,,\n" + CLEAN,
    "quoted title": '"Best" results\n' + CLEAN,
    "keys and values": "Operator,Kim\nRuns,3\n" + CLEAN,
    "groups": "where,measured,\n" + CLEAN,
    "units": f"{HEADER}\n,(mm),kg\n{BODY}",
    "dashes for units": f"{HEADER}\n,-,-\n{BODY}",
    "comments": '# a, "b\n' + CLEAN.replace("30\n", "30\n# so, and, so\n"),
    "commented header": "# by a logger\n# " + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n") + ",,\n  \n\xa0,,\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in the data": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "one trailing separator": CLEAN.replace("30", "30,"),
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("chunk_bytes", [7, 1 << 20])
@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_read_like_the_clean_file(variant, chunk_bytes, monkeypatch):
    monkeypatch.setattr(limits, "CHUNK_BYTES", chunk_bytes)
    assert contents(read(VARIANTS[variant])) == EXPECTED


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ('"x" "y"\n"1" 5 6\n"2" 7 8\n', ("Unnamed: 0", "x", "y")),
        ('"x","y"\n"1",5,6\n"2",7,8\n', ("Unnamed: 0", "x", "y")),
        ("  x y\n1 5 6\n2 7 8\n", ("Unnamed: 0", "x", "y")),
        (",x,y\n0,5,6\n1,7,8\n", ("Unnamed: 0", "x", "y")),
        ("#,x,y\n0,5,6\n1,7,8\n", ("#", "x", "y")),
        ("id,x,y\n#1,5,6\n#2,7,8\n", ("id", "x", "y")),
        ("Operator,Kim\nDate,today\nx,y\n5,6\n7,8\n", ("x", "y")),
        ('"a\nb",x,y\n0,5,6\n1,7,8\n', ("a\nb", "x", "y")),
        ("site name\tx\ty\nSite 1\t5\t6\nSite 2\t7\t8\n", ("site name", "x", "y")),
        ("a, m;x;y\n1,5;5;6\n2,5;7;8\n", ("a, m", "x", "y")),
        ("x,2019,y\n5,1,6\n7,1,8\n", ("x", "2019", "y")),
        ("PAR1,x,y\n0,5,6\n1,7,8\n", ("PAR1", "x", "y")),
    ],
)
def test_headers(text, names):
    table = read(text)
    assert table.names == names
    assert [table.column(name).nearest.tolist() for name in "xy"] == [[5, 7], [6, 8]]


def test_a_single_column():
    assert contents(read("air speed\n1,5\n2,5\n")) == {"air speed": (fractions("1.5", "2.5"), -1)}


def test_quotes_in_labels_and_the_lines_after_them():
    table = read('s,x\n"a,""b""\nc",1\n\n5" pipe,2\n')
    assert contents(table)["s"] == ['a,"b"\nc', '5" pipe']
    assert [table.place(row) for row in (0, 1)] == ["line 2 of the file", "line 5 of the file"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,y\n", "no rows of data"),
        ("1,2\n3,4\n", "--header-row 0` / `header_row=0"),
        ("x,y\n1,2\n3\n4,5\n", "Line 3 .* 1 cell, but the header on line 1 has 2"),
        ("x,y\n1,2\n3,4,5\n6,7\n", "Line 3 .* 3 cells"),
        ("x,y\n1,2,5\n2,3,5\n3,4,5\n", "Line 2 .* decimal commas"),
        ("x;y\n1;2;5\n2;3;5\n", "Line 2 .* 3 cells"),
        pytest.param("x,s\n1," + "a" * 10_001, "characters in line 2", id="long cell"),
        ("x,y,z\n1,2\n3,4\n", "Line 2 .* 2 cells"),
        ("x,y,note\n1,2,\n1,234,5,\n3,4,\n", "Line 3 .* 4 cells"),
        ('x,s\n1,a\n2,"b\n3,c\n', "line 3 .* quote"),
        ('x,s\n1,a\n2,"b\n3,"c\n', "line 3 .* quote"),
        ("s,x\na,1\n#b,2\nc,3\n", "Line 3 .* --comment"),
        ("s,x\na,1\nb,2\nTotal,3\n", "line 4 .* --skip-footer 1"),
        ("s,x\na,oops\nb,2\nc,3\n", "'oops' in line 2"),
        ("x,y\noops,1\n2,3\n4,5\n", "'oops' in line 2"),
        ("x,y\n1,2\n#DIV/0!,3\n", "line 3 .* spreadsheet"),
        ("s,x\nМосква,1\n".encode("cp1251"), "line 2 .* --encoding"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
        (bytes(range(256)), "not a text table"),
        (b"\xd0\xcf\x11\xe0", "old xls"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "Cannot read"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(InputError, match=message.replace(" --", " `--")):
        contents(read(content))


@pytest.mark.parametrize(
    ("content", "options", "name", "values"),
    [
        ("1,2\n3,4\n", {"header_row": 0}, "x2", [2, 4]),
        ("sep=;\n1;2\n3;4\n", {"header_row": 0}, "x2", [2, 4]),
        ("1,2\n3,4\n", {"header_row": 1}, "2", [4]),
        ("a,b\n1,2\n\nx,y\n3,4\n", {"header_row": 4}, "y", [4]),
        ("x:y\n1:2\n", {"delimiter": ":"}, "y", [2]),
        ("s,x\na,1\nb,2\nTotal,3\n,\n", {"skip_footer": 1}, "x", [1, 2]),
        ("s,x\na,1\nb,2\nTotal,3\n", {"skip_footer": 0}, "x", [1, 2, 3]),
        ("s,x\na,1\n#b,2\nc,3\n", {"comment": "#"}, "x", [1, 3]),
        ("s,x\na,1\n#b,2\nc,3\n", {"comment": "none"}, "x", [1, 2, 3]),
        ("x,y\n1,2\n#3,4\n#N/A,5\n", {}, "y", [2, 5]),
        ("город,x\nа,1\n".encode("cp1251"), {}, "x", [1]),
        ("вес,x\n7,1\n".encode("cp1251"), {"encoding": "cp1251"}, "вес", [7]),
        ("x,y,x\n1,2,3\n", {}, "y", [2]),
    ],
)
def test_options_and_unused_columns(content, options, name, values):
    assert read(content, **options).column(name).nearest.tolist() == values


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "rot13"},
        {"delimiter": "ab"},
        {"decimal": ";"},
        {"header_row": -1},
        {"decimal": ",", "thousands": ","},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError, match="must be"):
        ReadOptions(**options)


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'site'"):
        read(CLEAN).column("Sites")


def test_columns_that_share_a_name_are_numbered():
    table = read("x,y,x\n1,2,3\n")
    assert table.column("x#2").exact()[0] == 3
    with pytest.raises(InputError, match=r"Columns 1 and 3 .* both called 'x'"):
        table.column("x")


def test_limits(monkeypatch):
    with pytest.raises(InputError, match="line of more than"):
        read(b"x" * (limits.LINE_BYTES + 1))
    with pytest.raises(InputError, match=r"columns .* limit"):
        read_table(dict.fromkeys(range(limits.COLUMNS + 1), ()))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks"):
        read(gzip.compress(b"x\n" + b"1\n" * 10**6, mtime=0))


def test_paths_streams_and_standard_input(tmp_path, monkeypatch):
    path = tmp_path / "data.csv"
    path.write_bytes(CLEAN.encode())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    for given in (path, str(path), "-", io.StringIO(CLEAN)):
        table = read_table(given)
        assert contents(table) == EXPECTED
        assert table.sha256 == hashlib.sha256(CLEAN.encode()).hexdigest()
    assert read_table(path).place(2) == "line 4 of data.csv"
    for given, message in [
        (tmp_path, "Cannot read"),
        (path.with_name("no"), "Cannot read"),
        ("https://example.invalid/a.csv", "URL"),
        (CLEAN, "StringIO"),
    ]:
        with pytest.raises(InputError, match=message):
            read_table(given)


def test_a_text_file_needs_no_heavy_import():
    code = (
        "import sys; from hullfit.tables import read_table;"
        "read_table(sys.argv[1]).column('y');"
        "print({'pandas', 'pyarrow', 'openpyxl'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, EXAMPLES / "cement.csv"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize(
    "name",
    [
        *(
            f"gay/{name}.csv"
            for name in ("anderson", "asphalt", "fuel", "line", "longley", "spray", "water")
        ),
        *(f"tables/{name}.csv" for name in ("cardiology", "concrete", "energy_efficiency_data")),
        "tables/seattle-weather.csv",
        "tables/winequality-white.csv",
        "tables/auto-mpg.data",
    ],
)
def test_public_tables_agree_with_pandas(name):
    path = shared_file(name)
    separator = ";" if "wine" in name else r"\s+" if "mpg" in name else ","
    frame = pd.read_csv(path, sep=separator, na_values="?")
    table = read_table(path)
    assert table.names == tuple(frame.columns)
    for label, series in frame.items():
        column = table.column(label)
        if series.dtype.kind in "if":
            np.testing.assert_allclose(column.nearest, series, rtol=1e-15)
        else:
            assert [column.labels[code] for code in column.codes] == series.tolist()
    assert ["'audi 100 ls' and 'audi 100ls'" in n for n in table.notes] == [True] * ("mpg" in name)


@pytest.mark.parametrize("word", ["to", "-"])
def test_a_table_of_ranges_alone_is_not_split_at_their_spaces(word):
    rows = [f'"(4.6,4.7]",3.6 {word} 3.7', f'"(8.7,8.9]",10.4 {word} 10.5']
    assert list(read("\n".join(["a,y", *rows]).encode()).names) == ["a", "y"]
