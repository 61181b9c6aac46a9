import csv
import json
import shutil
from fractions import Fraction as F

import pytest

import hullfit as hf
from hullfit.cli import main
from hullfit.lab import sharpness
from tests.data import EXAMPLES

DATA, FORMULA = EXAMPLES / "cement.csv", "y ~ x1 + x2"


@pytest.fixture
def run(capsys):
    def run(*options, data=DATA):
        words = ["sharpness", data, FORMULA, "--scales", "1/2,1,50", "--tol", 0.05, *options]
        return main([str(word) for word in words]), *capsys.readouterr()

    return run


def test_text_states_the_errors_and_the_refusals_in_80_columns(run):
    code, out, err = run("--trials", 100)
    assert (code, err) == (0, "")
    assert max(map(len, out.splitlines())) <= 80
    assert "x1, x2: ±0.5" in out
    assert "gay at scale 50: rho_q is not below 1" in out


def test_json_and_csv_hold_the_frame_rounded_outward(run, tmp_path):
    code, out, _ = run("--json", "--csv", tmp_path / "out.csv", "--methods", "gay", "--trials", 0)
    document = json.loads(out, parse_float=F, parse_constant=pytest.fail)
    with (tmp_path / "out.csv").open(newline="") as file:
        saved = list(csv.DictReader(file))
    frame = hf.sharpness(FORMULA, DATA, scales=[0.5, 1], methods="gay", tol=0.05).to_frame()
    assert (code, document["format"], document["trials"]) == (0, 1, 0)
    for rows in (document["results"], saved):
        assert [row["status"] for row in rows] == ["ok"] * 6 + ["refused"] * 3
        for row, expected in zip(rows, frame.itertuples(), strict=False):
            assert row["coefficient"] == expected.coefficient
            assert float(row["excess"]) == pytest.approx(expected.excess)
            for name, toward in (("lo", -1), ("hi", 1), ("inner_lo", 1), ("inner_hi", -1)):
                assert toward * (F(row[name]) - F(getattr(expected, name))) >= 0
    assert document["results"][-1]["hi"] is None


def test_the_data_are_never_replaced(run, tmp_path):
    data = shutil.copy(DATA, tmp_path / "data.csv")
    code, out, err = run("--csv", data, data=data)
    assert (code, out) == (2, "")
    assert "it is an input" in err
    assert data.read_bytes() == DATA.read_bytes()


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [("--scales", "1,x", "'x'"), ("--methods", "gay,best", "'best'"), ("--trials", 1, "trials")],
)
def test_bad_options_exit_2(run, option, value, message):
    code, out, err = run(option, value)
    assert (code, out) == (2, "")
    assert message in err


def test_an_interrupt_keeps_the_finished_scales(run, monkeypatch):
    def interrupted(plan, sweep=sharpness.sweep):
        yield next(sweep(plan))
        raise KeyboardInterrupt

    monkeypatch.setattr(sharpness, "sweep", interrupted)
    code, out, err = run("--json")
    assert code == 130
    assert {row["scale"] for row in json.loads(out)["results"]} == {0.5}
    assert "after 1 of 3 scales" in err
