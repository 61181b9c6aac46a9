import pickle
import re

import pytest

import hullfit as hf
from hullfit.display.document import Items, Section, Summary, TextTable, as_html, as_text
from tests.data import EXAMPLES

HOSTILE = "<b>&\x1b"
DOCUMENT = [
    Section(HOSTILE, [HOSTILE, "", Items([HOSTILE]), TextTable([HOSTILE] * 2, [[HOSTILE] * 2])])
]


def test_every_string_is_escaped_in_both_forms():
    assert as_html(DOCUMENT).count(r"&lt;b&gt;&amp;\x1b") == 7
    assert as_text(DOCUMENT).count(r"<b>&\x1b") == 7


def test_colour_changes_nothing_else():
    coloured = as_text(DOCUMENT, colour=True)
    assert coloured != as_text(DOCUMENT) == re.sub("\x1b\\[[0-9;]+m", "", coloured)


def test_a_summary_is_a_string_that_shows_itself():
    summary = pickle.loads(pickle.dumps(Summary("a\nb", DOCUMENT)))
    assert summary == repr(summary) == "a\nb"
    assert summary._repr_html_() == as_html(DOCUMENT)


@pytest.mark.parametrize(
    ("result", "cell"),
    [
        (lambda model: model, "<th>x1</th><td>1.468</td>"),
        (lambda model: model.coef, "<th>x1</th><td>1.468</td>"),
        (lambda model: model.summary(), "<td>+</td><td>0.121</td>"),
        (lambda model: model.predict({"x1": [0], "x2": [0]}), "<th>0</th><td>52.6</td>"),
        (lambda model: model.check("x1 > 0"), "Claim x1 &gt; 0: proved"),
        (lambda model: model.diagnose(), "<th>x1</th><td>1.055</td>"),
        (lambda model: model.diagnose().summary(), "<li>No dependency stands out"),
        (lambda _: hf.lstsq([[1], [1]], hf.IntervalMatrix([1, 2], [2, 3])), "<td>2.00</td>"),
    ],
)
def test_results_show_themselves(result, cell):
    shown = result(hf.fit("y ~ x1 + x2", EXAMPLES / "cement.csv", method="fast"))
    assert cell in shown._repr_html_()
    words = re.sub("<.*?>", " ", cell).replace("&gt;", ">").split()
    assert " ".join(words) in " ".join(repr(shown).split())


LINE = {"x": [1, 2, 3, 4], "y": [2, 4, 6, 8]}


@pytest.mark.parametrize(
    "result",
    [
        lambda model: model,
        lambda model: model.coef,
        lambda model: model.predict("x=5"),
        lambda model: model.bound("Intercept / x"),
        lambda model: model.invert("y=5", "x"),
        lambda model: model.check("x > 0"),
    ],
)
@pytest.mark.parametrize("exact_fit", [False, True])
def test_a_result_says_if_it_counts_only_exact_fits(result, exact_fit):
    shown = result(hf.fit("y ~ x", LINE, {"x": "exact"}, exact_fit=exact_fit, method="fast"))
    for each in (shown, pickle.loads(pickle.dumps(shown))):
        assert each._repr_html_().count("fits without residual") == exact_fit


def test_limits_say_of_which_interval_they_are():
    model = hf.fit("y ~ x", LINE | {"y": [2, 4, 9, 8]}, {"x": "exact"}, method="fast")
    assert "90% confidence interval" in model.confidence(0.9)._repr_html_()
    assert "95% prediction interval" in model.confidence(at="x=5", prediction=True)._repr_html_()


def test_bounds_say_if_they_were_stopped_early():
    cement = "y ~ x1 + x2", EXAMPLES / "cement.csv"
    assert "Stopped early" in repr(hf.fit(*cement, time_limit=1e-9))
    assert "Stopped early" not in repr(hf.fit(*cement, method="fast"))
