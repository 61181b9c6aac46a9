import json
from fractions import Fraction

import numpy as np
import pytest

import hullfit as hf
from hullfit.display.document import as_text
from hullfit.display.terminal import display_width
from hullfit.report.diagnosis import diagnosis_json, diagnosis_sections
from hullfit.report.strict_json import dumps
from tests.diagnostics.examples import CEMENT_RADII, design, example, table

CEMENT = hf.diagnose(*example("cement"), radii=CEMENT_RADII)
CASES = {
    "cement": CEMENT,
    "bauer": hf.diagnose(table("bauer"), np.arange(6), radii=0.5),
    "wide": hf.diagnose(*design(0, n=5, p=30), radii=0.1),
    "many": hf.diagnose(*design(0, n=60, p=30)),
    "zeros": hf.diagnose(np.zeros((3, 2)), np.zeros(3), radii=1),
    "one cell": hf.diagnose([[2]], [3]),
    "extreme": hf.diagnose(
        design(1)[0] * [1, -1e-300, 1e300, 1], design(1)[1] * 1e100, radii=[0, 1e300, 1e-300, 1]
    ),
}


def as_read(d):
    return json.loads(dumps(diagnosis_json(d)), parse_constant=pytest.fail)


def diagnosis_text(*arguments):
    return as_text(diagnosis_sections(*arguments))


@pytest.mark.parametrize("case", CASES)
def test_text_is_ascii_in_80_columns_and_labelled(case):
    text = diagnosis_text(CASES[case])
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 80
    assert "floating-point estimates, not proved" in text.splitlines()[0]
    assert "Proved" not in text
    assert "nan" not in text


@pytest.mark.parametrize("case", CASES)
def test_json_is_strict(case):
    document = as_read(CASES[case])
    assert (document["format"], document["proved"]) == (1, False)


def test_the_figures_reach_both_reports():
    rows = [line.split() for line in diagnosis_text(CEMENT).splitlines()]
    assert ["x1", f"{CEMENT.vif[0]:.5g}", f"{CEMENT.kappa[0]:.5g}"] in [row[:3] for row in rows]
    assert "VIF is uncentred" in diagnosis_text(CEMENT)
    document = as_read(CEMENT)
    assert [column["kappa"] for column in document["columns"]] == CEMENT.kappa.tolist()
    assert document["error_effects"]["worst_tau"] == pytest.approx(0.0802, abs=5e-5)
    assert document["fit"]["coefficients"][0]["estimate"] == CEMENT.fit.coef[0]


def test_an_infinite_index_is_null_and_flagged():
    document = as_read(CASES["bauer"])
    assert [(c["vif"], c["collinear"]) for c in document["columns"][3:]] == [(None, True)] * 2
    assert document["dependencies"][0]["terms"] == [{"name": "x4", "coefficient": pytest.approx(2)}]


def test_hostile_names_stay_text():
    names = ["\x1b[2J\x07", "a\nProved\r\u202e", "温度" * 60, "long_" * 50 + "1", ""]
    d = hf.diagnose(table("bauer"), np.arange(6), names=names, radii=0.5)
    lines = diagnosis_text(d, (np.ones(5), np.full(5, np.inf))).split("\n")
    assert all(line.isprintable() and display_width(line) <= 80 for line in lines)
    assert any(line.startswith(r"\x1b[2J\x07") for line in lines)
    assert all(line.isprintable() for line in d.summary().split("\n"))
    assert [column["name"] for column in diagnosis_json(d)["columns"]] == names


def test_proved_bounds_stand_apart_and_round_outward():
    lo = np.array([1.9999999, 1.1, 1, 1, np.nan])
    hi = np.array([2.0000001, 1.3, np.inf, 1, np.nan])
    estimates, proved = diagnosis_text(CEMENT, (lo, hi)).split("\n\nProved bounds")
    assert estimates == diagnosis_text(CEMENT)
    assert [line.split() for line in proved.splitlines()[2:]] == [
        ["x1", "1.99999", "2.00001"],
        ["x2", "1.1", "1.30001"],
        ["x3", "1", "inf"],
        ["x4", "1", "1"],
    ]
    text = dumps(diagnosis_json(CEMENT, (lo, hi)))
    section = json.loads(text, parse_float=Fraction)["proved_vif"]
    assert section["proved"] is True
    for j in (0, 1, 3):
        assert section["columns"][j]["lo"] <= Fraction(lo[j])
        assert section["columns"][j]["hi"] >= Fraction(hi[j])
    assert section["columns"][2]["hi"] is None


def test_proved_bounds_must_match_the_columns():
    with pytest.raises(hf.InputError, match="two arrays of 5 bounds"):
        diagnosis_text(CEMENT, ([1], [2]))
