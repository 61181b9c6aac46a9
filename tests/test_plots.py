import io
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import hullfit as hf
from tests import rational
from tests.data import EXAMPLES

LINE = hf.fit("y ~ x", EXAMPLES / "line.csv", 0.25, method="fast")
CEMENT = hf.fit("y ~ x1 + x2", EXAMPLES / "cement.csv", method="fast")


@pytest.fixture
def ax():
    return Figure().add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_bars_are_the_outer_and_inner_ranges(ax):
    assert CEMENT.plot(ax) is ax
    coef = CEMENT.coef
    for bars, ends in zip(
        ax.containers, [(coef.lo, coef.hi), (coef.inner_lo, coef.inner_hi)], strict=True
    ):
        percent = np.array([(bar.get_x(), bar.get_x() + bar.get_width()) for bar in bars]).T
        assert coef.estimate * (1 + percent / 100) == pytest.approx(np.array(ends))


def test_the_lines_are_those_of_gays_figures(ax):
    assert LINE.plot(ax) is ax
    assert legend(ax) == ["data", "proved band", "OLS", "ODR (stated errors)", "TLS (unscaled)"]
    ols, _, odr, tls = (np.polyfit(*line.get_data(), 1) for line in ax.lines[2:])
    assert [*ols, *odr] == pytest.approx([0.603, 1.017, 0.624, 0.902], abs=5e-4)
    x, y = np.loadtxt(EXAMPLES / "line.csv", delimiter=",", skiprows=1).T
    least = np.linalg.svd(np.column_stack([x, np.ones(6), y]))[2][-1]
    assert tls == pytest.approx(-least[:2] / least[2])


def test_the_band_of_a_line_holds_extreme_fits_between_its_points(ax):
    lower, upper = (line.get_data() for line in LINE.plot(ax).lines[:2])
    x = np.linspace(0.75, 10.25, 333)
    for k, side in [(0, "lo"), (0, "hi"), (1, "lo"), (1, "hi")]:
        data = LINE.coef.witness(k, side)
        b = rational.lstsq([[1, value] for value in data["x"]], data["y"]).astype(float)
        assert (np.interp(x, *lower) <= b[0] + b[1] * x).all()
        assert (b[0] + b[1] * x <= np.interp(x, *upper)).all()


@pytest.mark.parametrize("formula", ["y ~ x + I(x**2)", "y ~ log(x)", "y ~ I(x*x)"])
def test_the_band_of_a_curve_says_where_it_is_proved(ax, formula):
    hf.fit(formula, EXAMPLES / "line.csv", 0.1, method="fast").plot(ax)
    assert legend(ax) == ["data", "band, proved at 61 marked points", "OLS"]


def test_boxes_are_not_weighted(ax):
    data = {"x": [1, 2, 4], "y": [3, 5, 6], "w": [4, 9, 100]}
    hf.fit("y ~ x", data, 0.125, weights="w", method="fast").plot(ax)
    box = ax.collections[1].get_paths()[2].get_extents()
    assert box.extents == pytest.approx([3.875, 5.875, 4.125, 6.125])


def test_a_thin_band_is_drawn_about_the_fit(ax):
    hf.fit("y ~ x", EXAMPLES / "line.csv", 1e-4, method="fast").plot(ax)
    assert ax.get_ylabel() == "y, less the fitted value"
    assert abs(ax.lines[1].get_ydata()).max() < 1e-3


def test_other_predictors_are_held(ax):
    x, y = hf.plots.forecast(CEMENT, "x1", {"x2": 50}, ax=ax).lines[1].get_data()
    assert y[0] == pytest.approx(CEMENT.predict({"x1": x[:1], "x2": [50]}, "exact").hi[0])


def test_shares_fill_each_bar(ax):
    hf.plots.error_budget(CEMENT, ["x2"], ax=ax)
    widths = {
        name: bars[0].get_width() for name, bars in zip(legend(ax), ax.containers, strict=True)
    }
    assert widths == pytest.approx(dict(100 * CEMENT.error_budget().loc["x2"]))


def test_the_cells_are_the_proportions(ax):
    [mesh] = hf.plots.variance_proportions(CEMENT, ax=ax).collections
    assert np.array_equal(mesh.get_array(), CEMENT.diagnose().proportions.T)


@pytest.mark.parametrize(
    "plot",
    [
        hf.plots.coefficients,
        hf.plots.forecast,
        hf.plots.error_budget,
        hf.plots.variance_proportions,
        lambda model, ax: hf.plots.joint(model, 0, 1, ax=ax),
    ],
)
def test_names_are_never_mathtext_or_tex(plot):
    name = "_$\\nope{$"
    model = hf.fit(f"y ~ `{name}`", {name: [1, 4, 9], "y": [2, 3, 7]}, 0.1, method="fast")
    plot(model, ax=Figure().add_subplot()).figure.savefig(io.BytesIO(), dpi=20)
    with mpl.rc_context({"text.usetex": True}):
        ax = plot(model, ax=Figure().add_subplot())
    labels = [text for text in ax.findobj(Text) if name in text.get_text()]
    assert labels
    assert not any(text.get_usetex() or text.get_parse_math() for text in labels)


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (lambda: hf.plots.joint(CEMENT, "x1", "X2"), "Did you mean 'x2'"),
        (lambda: hf.plots.joint(CEMENT, "x1", 1), "two different"),
        (lambda: hf.plots.coefficients(CEMENT, []), "empty"),
        (lambda: hf.plots.coefficients(CEMENT.coef), "Model or Fit"),
        (lambda: hf.plots.forecast(CEMENT, "x1"), "each other predictor: 'x2'"),
        (lambda: hf.plots.forecast(LINE, "y"), "numeric predictor"),
    ],
)
def test_bad_requests(plot, message):
    with pytest.raises(hf.InputError, match=message):
        plot()


def test_matplotlib_waits_to_be_used_and_needs_no_display(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND"):
        monkeypatch.delenv(name, raising=False)
    code = (
        "import sys, hullfit as hf, hullfit.cli.commands; fit = hf.lstsq([[1], [2]], [1, 3]); "
        "plot = hf.plots.coefficients; assert 'matplotlib' not in sys.modules; "
        "plot(fit).figure.canvas.draw()"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
