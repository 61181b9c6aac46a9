"""When the default error of whole numbers does the harm, every output says what to paste."""

import html
import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.cli import main
from tests.data import shared_file

Y = ["1.23", "2.31", "2.92", "4.18", "5.07", "5.86"]
X = ["0.514", "1.262", "0.833", "2.147", "1.935", "3.071"]
# Within ±0.5, every count could be 2.5. The lengths are whole too, but their error is harmless.
TABLE = {"y": Y, "x": X, "count": [2, 3, 2, 3, 3, 2], "year": [1, 2, 3, 4, 5, 6]}
TABLE["length"] = [91000, 12000, 56000, 88000, 23000, 45000]


@pytest.fixture
def run(tmp_path, capsys):
    def run(command, formula, *options, table=TABLE):
        pd.DataFrame(table).to_csv(tmp_path / "data.csv", index=False)
        code = main([command, str(tmp_path / "data.csv"), formula, *map(str, options)])
        return code, *capsys.readouterr()

    return run


def pasted(message):
    return eval(re.search(r"errors=(\{.*\})", message)[1])


@pytest.mark.parametrize("partitions", [0, 2])
def test_a_refusal_names_the_column_and_keeps_the_stated_errors(partitions):
    table = pd.DataFrame(TABLE).astype({"x": float, "y": float})
    if partitions:
        table = pytest.importorskip("dask.dataframe").from_pandas(table, npartitions=partitions)
    with pytest.raises(hf.NoEnclosureError, match="`--error count=exact`") as caught:
        hf.fit("y ~ count + length", table, {"y": "1%"}, method="fast")
    errors = pasted(str(caught.value))
    assert errors == {"y": "1%", "count": "exact"}
    assert hf.fit("y ~ count + length", table, errors, method="fast").notes == ()


def test_a_root_of_a_count_of_zero_is_such_a_refusal():
    with pytest.raises(hf.InputError, match="--error n=exact"):
        hf.fit("y ~ sqrt(n)", {"y": Y, "n": range(6)})


def test_whole_numbers_are_not_blamed_for_a_refusal_that_would_remain():
    with pytest.raises(hf.NoEnclosureError) as caught:
        hf.fit("y ~ x + year", TABLE, {"x": 5}, method="fast")
    assert "whole numbers" not in str(caught.value)


def test_a_width_is_noted_and_the_advice_settles_it():
    model = hf.fit("y ~ year + length", TABLE, method="fast")
    [note] = model.notes
    assert pasted(note) == {"year": "exact"}
    assert "--error year=exact" in model.summary()
    assert "--error year=exact" in repr(model)
    assert hf.fit("y ~ year + length", TABLE, pasted(note), method="fast").notes == ()


@pytest.mark.parametrize("errors", [{"year": "digits"}, "digits", {"year": 0.5}, {"y": 5}])
def test_a_stated_or_a_minor_error_gets_no_advice(errors):
    assert hf.fit("y ~ year", TABLE, errors, method="fast").notes == ()


@pytest.mark.parametrize("command", ["fit", "diagnose"])
@pytest.mark.parametrize(("name", "cause"), [("count", "refusal"), ("year", "width")])
def test_every_format_has_the_option(run, tmp_path, command, name, cause):
    option, page = f"--error {name}=exact", tmp_path / "page.html"
    advice = json.loads(run(command, f"y ~ {name}", "--json")[1])["whole_numbers"]
    assert (advice["cause"], advice["columns"], advice["option"]) == (cause, [name], option)
    assert option in "".join(run(command, f"y ~ {name}", "--html", page)[1:])
    assert option in html.unescape(page.read_text(encoding="utf-8"))
    code, out, _ = run(command, f"y ~ {name}", "--json", *option.split())
    assert (code, json.loads(out)["whole_numbers"]) == (0, None)


def test_a_design_alone_is_advised_on_its_refusal(run):
    assert "--error count=exact" in run("diagnose", "~ count + x")[1]


@pytest.mark.parametrize("name", ["model year", 'it\'s $(x) "n"', "-n", "a=b", "år"])
def test_any_name_can_be_pasted(run, name):
    table, formula = {"y": Y, name: TABLE["year"]}, "y ~ ."
    advice = json.loads(run("fit", formula, "--json", table=table)[1])["whole_numbers"]
    _, out, _ = run("fit", formula, "--json", *shlex.split(advice["option"]), table=table)
    assert json.loads(out)["errors"][name]["spec"] == "exact"
    assert pasted(hf.fit(formula, table, method="fast").notes[0]) == {name: "exact"}


def test_a_long_option_is_one_paste(run):
    table = {f"number of things of kind {k}": np.roll([40, 31, 2, 3, 5, 4], k) for k in (0, 2, 4)}
    _, out, _ = run(
        "fit", "y ~ 0 + .", "--method", "fast", table=table | {"y": [f"{y}1" for y in Y]}
    )
    option = re.search(r"(?s)--error .*?(?<!\\)\n", out)[0]
    assert option.count("\n") == 3
    assert sorted(shlex.split(option.replace("\\\n", ""))[1::2]) == [f"{n}=exact" for n in table]


def test_the_advice_on_auto_settles_signs():
    auto = shared_file("wide/auto.csv")
    errors = pasted(hf.fit("mpg ~ .", auto, method="fast").notes[-1])
    assert {"cylinders", "year"} <= errors.keys()
    coef = hf.fit("mpg ~ .", auto, errors, method="fast").coef
    assert ((coef.lo > 0) | (coef.hi < 0)).sum() >= 5


def test_exact_data_give_a_point(run):
    assert "each range is a point" in run("fit", "y ~ x", "--error", "*=exact")[1]
    assert json.loads(run("fit", "y ~ x", "--error", "*=exact", "--json")[1])["all_exact"]
    assert "each range is a point" in repr(hf.fit("y ~ x", TABLE, "exact"))
    assert "point" not in hf.fit("y ~ x", TABLE, {"x": "exact"}).summary()
