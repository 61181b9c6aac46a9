"""The rows of a forecast are read as the fitted table was."""

import io

import dask.dataframe as dd
import pandas as pd
import polars as pl
import pytest

import hullfit as hf
from hullfit.cli import main

GERMAN = "x;y\n1.204,5;3\n2.500;6\n3.100,5;8\n"
FRAME = pd.DataFrame({"x": [1, 2, 3, 4, 5], "g": list("ababa"), "y": [2.1, 3.9, 6.2, 7.8, 10.1]})


def fitted(text, formula="y ~ x", **options):
    return hf.fit(formula, io.StringIO(text), **options)


def forecast(model, new):
    return model.predict(new).estimate.tolist()


def test_the_fitted_decimal_mark_holds_in_every_container():
    model, cells = fitted(GERMAN), {"x": ["2.500"]}
    frames = pd.DataFrame(cells), pl.DataFrame(cells), dd.from_pandas(pd.DataFrame(cells), 1)
    for new in (io.StringIO("x\n2.500\n"), cells, *frames, "x=2.500", "x=2500,0"):
        assert forecast(model, new) == pytest.approx([6.2657], abs=1e-4)
    assert not model.check("y < 0", at=io.StringIO("x\n2.500\n"))


def test_a_mark_that_was_given_or_that_another_column_showed_holds_too():
    for model in (
        fitted("x;y\n1204;3,0\n2500;6,1\n3100;8,2\n"),
        fitted("x;y\n1204;3\n2500;6\n3100;8\n", decimal=","),
    ):
        assert forecast(model, {"x": "2.500"}) == forecast(model, {"x": 2500})


def test_new_rows_that_prove_another_mark():
    model = fitted(GERMAN)
    assert forecast(model, {"x": "2.5"}) == forecast(model, {"x": 2.5})
    with pytest.raises(hf.InputError, match="fitted table has the decimal mark ','"):
        model.predict(io.StringIO("x,z\n2.500,1.5\n"))


def test_a_unit_may_be_left_out_but_not_changed():
    model = fitted("x,y\n1.5 kg,3\n2.5 kg,6\n3.5 kg,8\n")
    assert forecast(model, {"x": "2 kg"}) == forecast(model, {"x": 2})
    with pytest.raises(hf.InputError, match="in g in the new rows, but was fitted in kg"):
        model.predict({"x": "2 g"})
    with pytest.raises(hf.InputError, match="fitted without a unit"):
        fitted(GERMAN).predict({"x": "2%"})


def test_a_row_of_units_counts():
    model = fitted("x,y\n(kg),(m)\n1.5,3\n2.5,6\n3.5,8\n")
    assert forecast(model, {"x": "2 kg"}) == forecast(model, {"x": 2})
    with pytest.raises(hf.InputError, match="fitted in kg"):
        model.predict(io.StringIO("x,y\n(g),(m)\n1500,3\n2500,6\n"))


def test_missing_markers_hold():
    model = fitted("x,y\n1,3\n2,6\n3,8\n", missing_values="-999")
    for value in ("-999", -999):
        with pytest.raises(hf.InputError, match="missing"):
            model.predict({"x": value})
    regions = fitted("g,y\nEU,3\nNA,6\nNA,8\n", "y ~ g")
    assert forecast(regions, io.StringIO("g,n\nNA,1\n")) == pytest.approx([7])


def test_one_row_in_any_form():
    model = hf.fit("y ~ x + g", FRAME)
    for new in (
        {"x": 1, "g": "a"},
        {"x": [1], "g": "a"},
        FRAME.iloc[0],
        next(FRAME.itertuples()),
        FRAME.to_records()[0],
        "x=1,g=a",
        " g = 'a', x = 1",
    ):
        assert forecast(model, new) == forecast(model, FRAME[:1])


@pytest.mark.parametrize("text", ["x=1,2", "x=1,x=2", "x=100,200"])
def test_a_text_holds_one_row_only(text):
    with pytest.raises(hf.InputError, match="more than one value"):
        hf.fit("y ~ x", FRAME).predict(text)


def test_the_command_line_takes_a_row_unless_a_file_has_that_name(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.csv").write_text("x,y\n1,1110\n2,2221\n3,3332\n")
    command = ["fit", "d.csv", "y ~ x", "--error", "x=exact", "--predict", "x=5"]
    assert main(command) == 0
    assert "5554" in capsys.readouterr().out
    (tmp_path / "x=5").write_text("x\n7\n")
    assert main(command) == 0
    assert "7776" in capsys.readouterr().out


def test_more_rows_than_memory_can_hold_are_refused_at_once(monkeypatch):
    model = hf.fit("y ~ x1 + x2", "docs/examples/cement.csv")
    new = {"x1": [7] * 10, "x2": [40] * 10}
    monkeypatch.setattr("hullfit.methods.fast.forms.most_memory", lambda: 16 * 10 * 2 * 3)
    assert len(model.predict(new).lo) == 10
    with pytest.raises(hf.InputError, match=r"20 rows with errors .* fewer rows at a time"):
        model.predict({name: column * 2 for name, column in new.items()})
