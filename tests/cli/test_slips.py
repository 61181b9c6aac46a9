"""Options that would otherwise answer another question than the one that was meant."""

import pytest

import hullfit as hf
from hullfit.cli import main
from tests.data import EXAMPLES

FIT = ["fit", str(EXAMPLES / "citac_a5.csv"), "A ~ c", "--error", "c=exact"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--predict c=0.1 --predict c=0.9 --check A>0.1", "several rows in a file"),
        ("--invert A=0.1 --invert A=0.2 --solve-for c", "several readings in a file"),
        ("--std-errors cluster:c --std-errors cluster:A", "cluster:COL,COL"),
        ("--level 0.95 --level 0.99", "--level is given twice"),
        ("--probability 0.99 --probability 0.9", "--probability is given twice"),
        ("--std-errors ordinary --std-errors robust", "--std-errors is given twice"),
        ("--level 0.05", "as in 0.95"),
        ("--invert 0.07 --solve-for c", "as in y=0.07"),
        ("--predict 3", "as in x=3"),
    ],
)
def test_a_slip_is_refused_with_its_remedy(capsys, options, words):
    assert main([*FIT, *options.split()]) == 2
    assert words in capsys.readouterr().err


def test_the_same_value_may_be_repeated(capsys):
    assert main([*FIT, *["--predict", "c=0.1", "--weights", "c"] * 2]) == 0
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("option", "first", "last"),
    [("--weights", "c", "1/c"), ("--skip-footer", "0", "2"), ("--method", "auto", "fast")],
)
def test_a_later_value_replaces_an_earlier_one_with_a_note(capsys, option, first, last):
    assert main([*FIT, option, last]) == 0
    alone = capsys.readouterr().out
    assert main([*FIT, option, first, option, last]) == 0
    out, err = capsys.readouterr()
    assert out == alone
    assert f"{option} is given twice, and only the last, '{last}', is used" in err


def test_a_later_file_of_forecasts_replaces_an_earlier_one(capsys, tmp_path):
    for name, value in (("low", 0.1), ("high", 0.9)):
        (tmp_path / name).write_text(f"c\n{value}\n")
    files = ["--predict", str(tmp_path / "low"), "--predict", str(tmp_path / "high")]
    assert main([*FIT, *files, "--check", "A > 0.1"]) == 0
    assert "only the last" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("claim", "code"), [("c > 0.2", 2), ("exp(c) > 1", 2), ("p(c) < 0.05", 0), ("Intercept > 0", 0)]
)
def test_a_claim_cannot_be_mistaken_for_one_on_the_inverse(capsys, claim, code):
    assert main([*FIT, "--invert", "A=0.03", "--solve-for", "c", "--check", claim]) == code
    assert ("about the coefficient" in capsys.readouterr().err) == bool(code)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--probability 0.5", "no error is random"),
        ("--predict c=0.1 --predict-error A=5", "no effect for 'A'"),
        ("--sheet 2", "`--sheet` / `sheet=` has no effect"),
        ("--invert A=0.03 --solve-for c --bound 50*c", "about the coefficient"),
    ],
)
def test_an_option_without_the_effect_that_was_meant_gets_a_note(capsys, options, words):
    assert main([*FIT, *options.split()]) == 0
    assert words in capsys.readouterr().err


def test_an_error_for_an_unused_column_gets_a_note(capsys):
    assert main([*FIT[:2], "A ~ 1", *FIT[3:]]) == 0
    assert "no effect for 'c'" in capsys.readouterr().err


def test_python_ignores_no_argument_in_silence(tmp_path):
    model = hf.fit("y ~ x", {"x": [1, 2, 3], "y": [2, 4, 7]}, 0.1, method="fast", skip_footer=1)
    assert "`skip_footer=` has no effect" in model.notes[0]
    page = tmp_path / "page.html"
    for ask, *given in [
        (model.check, "x > 2"),
        (model.confidence,),
        (model.error_budget,),
        (model.to_html, page),
    ]:
        with pytest.raises(hf.InputError, match="needs `at=`"):
            ask(*given, errors={"x": 5})
    with pytest.raises(hf.InputError, match="invert="):
        model.to_html(page, solve_for="x")
