"""Codes that stand for no reading, and labels that only look alike."""

import io
from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest

import hullfit as hf
from hullfit.cli import main

X = [1, 2, 3, 4, 5]


def saved(cell, others=("2.5", "4.5", "6.5", "8.5")):
    return io.StringIO("x;y\n" + "".join(map("{};{}\n".format, X, [*others, cell])))


def fit(table, formula="y ~ x", **options):
    return hf.fit(formula, table, "exact", method="fast", **options)


@pytest.mark.parametrize("code", ["9.9E+37", "+9.90000000E+37", "-9.9e37", "9.91E+37"])
def test_an_overload_is_refused_with_the_option_that_drops_it(code):
    floats = np.array([2.5, 4.5, 6.5, 8.5, float(code)], np.float32)
    for table in (lambda: saved(code), lambda: {"x": X, "y": floats}):
        with pytest.raises(hf.InputError, match=r"(line 6|row 5).*overload") as refusal:
            fit(table())
        markers = str(refusal.value).split('"')[1]
        assert fit(table(), missing_values=markers, drop_missing=True).coef.interval[1].contains(2)
        assert "looks like a code" in fit(table(), missing_values="NA").notes[0]


def test_an_overload_alone_is_doubted_and_a_luminosity_is_not():
    assert "9.9E+37" in fit({"y": [9.9e37, 9.9e37]}, "y ~ 1").notes[0]
    assert not fit(saved("9.9E+37", ["1.2E+37", "3.0E+37", "5.1E+37", "7.7E+37"])).notes
    with pytest.raises(hf.InputError, match="overload"):
        fit(saved("9.9E+37", ["1.5", "9.91E+37", "2.5", "3.5"]))


@pytest.mark.parametrize(
    ("cell", "others", "is_doubted"),
    [
        ("-999.0", ["2.5", "4.5", "NA", "8.5"], True),
        ("-9999", [0, 9000, 20000, 70000], True),
        ("9999", [-3, 4, 6, 8], True),
        ("-999", [-800, -500, 100, 300], False),
        ("999", [200, 400, 600, 800], False),
        ("-998", [2, 4, 6, 8], False),
    ],
)
def test_a_usual_code_that_stands_apart_gets_a_note(cell, others, is_doubted):
    notes = " ".join(fit(saved(cell, others), drop_missing=True).notes)
    assert (f"--missing-values NA,{int(float(cell))}" in notes) == is_doubted


@pytest.mark.parametrize(
    "table",
    [
        lambda: saved("-999.00"),
        lambda: saved("-9.99E+02"),
        lambda: saved("−999,0", ["2,5", "4,5", "6,5", "8,5"]),
        lambda: saved("-999.0 mm", ["2.5 mm", "4.5 mm", "6.5 mm", "8.5 mm"]),
        lambda: {"x": X, "y": [2, 4, 6, 8, -999]},
        lambda: {"x": X, "y": list(map(Decimal, [2, 4, 6, 8, "-999.00"]))},
        lambda: dd.from_dict({"x": X, "y": ["2", "4", "6", "8", "-999.00"]}, npartitions=2),
    ],
)
@pytest.mark.parametrize("marker", ["-999", "-999.0"])
def test_a_listed_number_counts_by_its_value(table, marker):
    model = fit(table(), missing_values=marker, drop_missing=True)
    assert model.dropped == 1
    assert model.coef.interval[1].contains(2)


def test_a_listed_number_is_no_level_and_hides_no_larger_number():
    levels = fit(saved("-9.0", [1, 1, 2, 2]), "x ~ C(y)", missing_values="-9", drop_missing=True)
    assert levels.names == ["Intercept", "C(y)[T.2.0]"]
    grouped = saved("999,000", ["1.5", "2", "3", "4"])
    assert fit(grouped, "y ~ 1", missing_values="999").coef.interval.contains("199802.1").all()


def test_a_code_among_brackets_is_doubted_in_the_summary():
    table = saved("-99", ["1-2", "3-4", "5-6", "7-8"])
    model = hf.fit("y ~ x", table, {"y": "brackets", "x": "exact"}, method="fast")
    for text in (model.summary(), repr(model)):
        assert "Column 'y' has -99, which looks like a code" in text


def test_markers_may_start_with_a_minus(tmp_path, capsys):
    (path := tmp_path / "d.csv").write_text(saved("-9999").read())
    assert main(["fit", str(path), "y ~ x", "--missing-values", "-999,-9999"]) == 2
    assert "missing values at line 6" in capsys.readouterr().err


@pytest.mark.parametrize(
    "kind", [list, pd.Categorical, lambda g: pl.Series(g, dtype=pl.Categorical)]
)
@pytest.mark.parametrize(
    "other",
    [
        "St  Jo's-A",
        "St\tJo's-A",
        "StJo's-A",
        "St Jo’s–A",
        "St Jo's-\xadA",
        "st\xa0jo's-a",
        "St Jo's-A\x1a",
    ],
)
def test_labels_that_look_alike_get_a_note(kind, other):
    table = {"g": kind(["St Jo's-A", other, "b", "b", other]), "y": X}
    assert "count as different levels" in fit(table, "y ~ g").notes[0]


def test_padding_is_dropped_from_text_but_not_from_declared_categories():
    labels = ["a", "a\t", "b", " b", "b"]
    assert fit({"g": labels, "y": X}, "y ~ g").names == ["Intercept", "g[T.b]"]
    for order in (None, ["b", " b", "a", "a\t"]):
        declared = fit({"g": pd.Categorical(labels, order), "y": X}, "y ~ g")
        assert "'a' and 'a\\t'" in declared.notes[0]
