"""Inverse forecasts against exact fractions, and what is said of curves that need care."""

import itertools
import json
import pickle
import threading
from fractions import Fraction

import numpy as np
import pytest

import hullfit as hf
from hullfit.cli import main
from hullfit.methods.inner import proving
from hullfit.methods.quantity import Request
from hullfit.regression.questions.curves import Curve
from hullfit.regression.questions.inverse import solving, wording
from hullfit.regression.questions.inverse.branch import Branch
from hullfit.regression.questions.inverse.readings import Readings
from tests import rational
from tests.data import EXAMPLES

CITAC = EXAMPLES / "citac_a5.csv"
BENT = {"x": [1, 2, 4, 7], "y": ["2.9", "4.8", "8.0", "12.1"]}
ARCH = {"x": [0, 1, 2, 3, 4], "y": ["0.1", "14.9", "20.2", "15.1", "0.2"]}
QUADRATIC = "y ~ x + I(x**2)"


def powers(x, count):
    return np.array([Fraction(x) ** k for k in range(count)])


def polynomial(table, count):
    return rational.lstsq([powers(x, count) for x in table["x"]], table["y"])


def branch_of(model, new, near=None):
    readings = Readings(model._regression, new, "x", None, near)
    return Branch(Request.of(model._fit, 4), readings)


def test_a_line_has_the_range_that_its_vertices_give():
    table, size = {"x": [1, 2, 4], "y": ["7.1", "5.2", "0.8"]}, Fraction(1, 10)
    roots = []
    for *moves, own in itertools.product([-size, size], repeat=4):
        a, b = polynomial({"x": table["x"], "y": rational.fractions(table["y"]) + moves}, 2)
        roots.append((3 + own - a) / b)
    x = hf.fit("y ~ x", table, {"x": "exact", "y": "0.1"}).invert({"y": 3}, "x")[0]
    assert x.lo <= min(roots) <= x.inner_lo
    assert x.inner_hi <= max(roots) <= x.hi
    assert x.excess < 1e-9


def test_the_published_calibration():
    c = hf.fit("A ~ c", CITAC, {"c": "exact"}).invert({"A": ["0.0714"]}, "c")[0]
    assert (round(c.lo, 7), round(c.hi, 7)) == (0.2558333, 0.2644628)


@pytest.mark.parametrize(
    ("options", "trials", "sign"),
    [
        ({}, None, 1),
        ({}, None, -1),
        ({"method": "fast"}, 1, -1),
        ({"method": "gay"}, 2, 1),
        ({"prec": 80}, 3, -1),
    ],
    ids=str,
)
def test_a_curve_holds_every_root_and_its_witnesses_reach(monkeypatch, options, trials, sign):
    """With few trials the Newton steps are long, and nothing is hidden by convergence."""
    if trials:
        monkeypatch.setattr(solving, "_ROUGH_TRIALS", trials)
        monkeypatch.setattr(solving, "_SHARP_TRIALS", 1)
    size, recorded = Fraction(1, 50), rational.fractions([BENT["x"], BENT["y"]]) * [[1], [sign]]
    model = hf.fit(QUADRATIC, dict(zip("xy", recorded, strict=True)), "0.02", **options)
    readings = [sign * Fraction(y) for y in (4, 11)]
    bounds = model.invert({"y": readings}, "x")
    corners = np.random.default_rng(0).choice([-size, size], (40, 2, 4)) + recorded
    curves = [polynomial(dict(zip("xy", each, strict=True)), 3) for each in corners]
    for (k, reading), (side, up) in itertools.product(enumerate(readings), (("lo", -1), ("hi", 1))):
        table, [own] = bounds.witness(k, side), bounds.form_witness(k, side)["y"]
        assert abs(rational.fractions([table["x"], table["y"]]) - recorded).max() <= size
        assert abs(own - reading) <= size
        outer, inner = (powers(getattr(bounds[k], name + side), 3) for name in ("", "inner_"))
        curve = polynomial(table, 3)
        assert up * sign * (curve @ inner - own) <= 0
        assert all(up * sign * (b @ outer - reading) >= size for b in [curve, *curves])
    assert trials or bounds.reached.all()


def test_a_step_from_afar_allows_for_the_bend(monkeypatch):
    monkeypatch.setattr(solving, "_ROUGH_TRIALS", 1)
    monkeypatch.setattr(solving, "_SHARP_TRIALS", 1)
    model = hf.fit("y ~ I(x**2)", {"x": [1, 5, 9], "y": [1, 25, 81]}, "exact")
    x = model.invert({"y": 9}, "x")[0]
    assert 2.9 < x.lo <= 3 <= x.hi < 3.1


@pytest.mark.parametrize("prec", [None, 11])
def test_a_newton_step_holds_for_the_extreme_slopes(prec):
    random = np.random.default_rng(1)
    p, t, q = np.sort(random.normal(size=(3, 300)), axis=0)
    values, slopes = np.sort(random.normal(size=(2, 300)), 0), np.sort(random.random((2, 300)), 0)
    found = solving.newton_step((t, p, q), values, tuple(slopes), prec)
    for points, gammas, sign in zip(found, values, (1, -1), strict=True):
        kept = np.flatnonzero(abs(points) < np.inf)
        assert 30 < len(kept) < 300
        for k in kept:
            point = Fraction(float(points[k]))
            assert p[k] <= point <= q[k]
            for slope in map(Fraction, slopes[:, k]):
                assert sign * (Fraction(gammas[k]) + slope * (point - Fraction(t[k]))) >= 0


def test_a_shared_offset_and_gain_of_the_response_cancel():
    def width(spec, errors=None):
        model = hf.fit("y ~ x", BENT, {"x": "exact", "y": spec})
        return model.invert({"y": 6}, "x", errors).interval.width[0]

    assert width("offset:5+0.1") == pytest.approx(width("0.1"), rel=1e-9)
    assert width("gain:1%+0.1") < 1.03 * width("0.1")
    assert width("offset:5+0.1", {"y": "0.1"}) > 20 * width("0.1")


def test_the_answer_is_a_true_value_so_an_offset_of_x_counts_in_full():
    x = hf.fit("y ~ x", BENT, {"x": "offset:0.25", "y": "exact"}).invert({"y": 6}, "x")[0]
    assert (x.estimate - x.lo, x.hi - x.estimate) == pytest.approx((0.25, 0.25), rel=1e-3)


@pytest.mark.parametrize(
    ("formula", "curve"),
    [
        ("y ~ log(x)", np.log),
        ("y ~ I(1/x)", np.reciprocal),
        ("log(y) ~ x", np.exp),
        ("I(y/x) ~ x", lambda x: x + x * x),
    ],
)
def test_a_law_is_followed_inside_the_range_and_outside(formula, curve):
    x, true = np.arange(2.0, 7), np.array([0.01, 3.3, 20])
    model = hf.fit(formula, {"x": x, "y": curve(x)}, {"x": "0.01%", "y": "0.01%"})
    bounds = model.invert({"y": curve(true)}, "x")
    assert bounds.interval.contains(true).all()
    assert bounds.excess.max() < 0.005
    assert bounds.outside.tolist() == [True, False, True]


def test_each_reading_has_the_slope_of_its_own_predictors():
    x, z, g = np.tile([1, 2, 4], 4), np.repeat([1, 3, 1, 3], 3), np.repeat(["a", "b"], 6)
    table = {"x": x, "z": z, "g": g, "y": x * (z - 5 * (g == "b"))}
    model = hf.fit("y ~ x:z + x:g", table, {"x": "exact", "z": 0.01, "y": 0.01})
    bounds = model.invert({"y": [6, -4, 6], "z": [3, 3, 8], "g": ["a", "b", "b"]}, "x")
    assert bounds.interval.contains(2).all()
    assert bounds.reached.all()
    assert set(bounds.form_witness(1, "lo")) == {"y", "z", "g"}
    with pytest.raises(hf.NoEnclosureError, match="reading at row 2 rises for some tables"):
        model.invert({"y": 1, "z": [3, 5], "g": "b"}, "x")


def test_a_turn_is_refused_with_its_table_and_near_chooses_a_branch():
    model = hf.fit(QUADRATIC, ARCH, {"x": "exact"})
    with pytest.raises(hf.NoEnclosureError, match=r"not monotonic.*near=") as refusal:
        model.invert({"y": 10}, "x")
    _, b, c = polynomial(pickle.loads(pickle.dumps(refusal.value)).witness, 3)
    assert b > 0 > b + 8 * c
    rising, falling = (model.invert({"y": 10}, "x", near=near)[0] for near in (1, "3"))
    assert 0.5 < rising.lo < rising.hi < 0.7 < 3.3 < falling.lo < falling.hi < 3.5


def test_a_stretch_stops_short_of_every_turn_and_bounds_the_slope():
    x = np.arange(-3.0, 4)
    table = {"x": x, "y": x**3 - 3 * x}
    branch = branch_of(hf.fit("y ~ x + I(x**3)", table, "exact"), {"y": 0}, near=-3)
    [edge] = branch.reach(np.array([0]), np.array([5.0]))
    assert -1.001 < edge < -1
    assert 0 < branch.least[0] <= 3 * Fraction(edge) ** 2 - 3


def test_the_second_root_is_left_out_and_a_reading_past_the_turn_is_unbounded():
    model = hf.fit(QUADRATIC, BENT, {"x": "exact"})
    a, b, c = map(float, polynomial(BENT, 3))
    top = a - b * b / (4 * c)
    bounds = model.invert({"y": [6, top + 5]}, "x")
    assert bounds.hi[0] < 3
    assert (bounds.hi[1], bounds.inner_lo[1], bounds.inner_hi[1]) == (np.inf, np.inf, -np.inf)
    assert np.isnan(bounds.estimate[1])
    assert "before it gives the reading: reading 1." in " ".join(repr(bounds).split())
    with pytest.raises(hf.InputError, match="no witness"):
        bounds.witness(1, "lo")


@pytest.mark.parametrize("near", [None, 20])
@pytest.mark.parametrize(
    ("formula", "curve", "stray"),
    [
        ("I(y/x) ~ x", lambda x: x - x * x / 100, "0.5"),  # not 99.5
        ("I(x/y) ~ x", lambda x: x / (5 + x), "1.2"),  # not -30
        ("y ~ 0 + x + x:y", lambda x: x / (5 + x), "1.2"),
    ],
)
def test_a_slope_that_depends_on_the_reading_gives_no_root_past_a_turn(formula, curve, stray, near):
    x, true = rational.fractions([10, 15, 20, 25, 30]), rational.fractions([18, 35])
    model = hf.fit(formula, {"x": x, "y": curve(x)}, {"x": "exact", "y": "0.0001"})
    bounds = model.invert({"y": [Fraction(stray), *curve(true)]}, "x", near=near)
    assert (bounds.lo[0], bounds.hi[0], bounds.inner_hi[0]) == (-np.inf, np.inf, -np.inf)
    assert np.isnan(bounds.estimate[0])
    assert bounds.interval[1:].contains(true).all()
    assert bounds.interval[1:].width.max() < 1


def test_a_slope_that_depends_on_the_reading_needs_rows_that_show_its_branch():
    """The curve turns at 50, and gives 0.5 at 0.503 and at 99.497."""
    x = rational.fractions([30, 40, 52, 70, 90])
    model = hf.fit("I(y/x) ~ x", {"x": x, "y": x - x * x / 100}, {"x": "exact", "y": "0.0001"})
    for near in (None, 48):
        assert model.invert({"y": "0.5"}, "x", near=near).lo[0] == -np.inf
    assert model.invert({"y": "0.5"}, "x", near=60).interval.contains(50 + 2450**0.5).all()
    with pytest.raises(hf.InputError, match="from 30 to 90"):
        model.invert({"y": "0.5"}, "x", near=9)


def test_a_row_without_a_slope_shows_no_branch():
    x = rational.fractions([0, 1, 4, 9])
    table = {"x": x, "y": rational.fractions([1, 2, 3, 4]) * (x + 1)}
    model = hf.fit("I(y/(x + 1)) ~ sqrt(x)", table, "exact")
    assert model.invert({"y": "1.875"}, "x", near=0.3).interval.width[0] < 1e-9


def test_rows_of_no_weight_are_not_in_the_fitted_range():
    table = {"x": [1, 2, 3, 9], "y": [1, 2, 3, 0], "w": [1, 1, 1, 0]}
    bounds = hf.fit("y ~ x", table, "0.01", weights="w").invert({"y": [2, 5]}, "x")
    assert bounds.outside.tolist() == [False, True]


@pytest.mark.parametrize("formula", ["y ~ x + C(x):z", "y ~ I(x*z) | x"])
def test_a_predictor_that_is_a_category_too_is_refused(formula):
    table = {"x": [1, 1, 1, 2, 2, 2], "z": [1, 2, 3, 1, 2, 4], "y": [2, 3, 4, 4, 6, 10]}
    with pytest.raises(hf.InputError, match="also a category"):
        hf.fit(formula, table, "exact").invert({"y": 3, "z": 1, "x": 1}, "x")


def test_a_root_may_start_at_zero_and_a_kink_is_refused():
    table = {"x": [0, 1, 4, 9], "y": ["0.0", "1.0", "2.0", "3.0"]}
    bounds = hf.fit("y ~ sqrt(x)", table, {"x": "exact"}).invert({"y": "1.5"}, "x")
    assert bounds.interval.contains("2.25").all()
    with pytest.raises(hf.NoEnclosureError, match="may not be smooth") as refusal:
        hf.fit("y ~ x + abs(x - 3)", table, "exact", method="fast").invert({"y": 1}, "x")
    assert refusal.value.witness is None


def test_a_curve_may_end_at_its_vertex():
    model = hf.fit("y ~ I((x - 3)**2)", {"x": [0, 1, 3], "y": [9, 4, 0]}, "exact")
    assert model.invert({"y": 1}, "x").interval.contains(2).all()


def test_a_stretch_prints_inward():
    assert wording._stretch(1 / 3, 2 / 3) == "from 0.333334 to 0.666666"


def test_random_errors_are_taken_at_their_worst():
    plain, random = (
        hf.fit("y ~ x", BENT, {"x": "exact", "y": spec}, weights="1/x").invert({"y": 6}, "x")
        for spec in ("0.1", "random:0.1")
    )
    assert random.probability == 1
    assert (random.lo, random.hi) == (pytest.approx(plain.lo), pytest.approx(plain.hi))
    assert "at their worst" in " ".join(repr(random).split())


def test_a_lag_comes_from_the_table():
    x, y = [1, 3, 2, 5, 4, 7], [Fraction(0)]
    for each in x[1:]:
        y.append(2 * each + y[-1] / 2)
    model = hf.fit("y ~ x + lag(y)", {"x": x, "y": y}, {"x": "exact", "y": 0.01})
    bounds = model.invert({"y": 6 + y[-1] / 2}, "x")
    assert bounds.interval.contains(3).all()
    assert len(bounds.witness(0, "hi")["y"]) == len(y)


def test_a_slope_may_be_an_earlier_reading_whose_offset_goes_by_group():
    """The table has y = 1 + x·lag(x), and its last x is 9."""
    table = {"x": [1, 2, 4, 3, 6, 9], "y": [0, 3, 9, 13, 19, 55], "h": list("ppqqpq")}
    model = hf.fit("y ~ x:lag(x)", table, {"x": "offset:0.01@h", "y": "exact"}, method="fast")
    bounds = model.invert({"y": [37, -19], "x": [-4, None], "h": ["p", "q"]}, "x")
    assert bounds.interval.contains([4, 5]).all()
    assert (bounds.interval.width < 0.2).all()


def test_a_pickle_keeps_the_witnesses_of_several_readings(monkeypatch):
    """With no work to spare they are Gay's vertices, which a new search would improve on."""
    with monkeypatch.context() as patch:
        patch.setattr(proving, "_LEAST_WORK", 0)
        bounds = hf.fit(QUADRATIC, BENT, "0.1", method="fast").invert({"y": [4, 6, 7, 9]}, "x")
    again = pickle.loads(pickle.dumps(bounds))
    for end, name in itertools.product(itertools.product(range(4), ("lo", "hi")), "xy"):
        assert again.witness(*end)[name].tolist() == bounds.witness(*end)[name].tolist()


def test_a_stopped_answer_holds_and_a_pickled_one_is_the_same():
    (stop := threading.Event()).set()
    whole, early = (
        hf.fit(QUADRATIC, BENT, "0.05", stop=event).invert({"y": [6, 13]}, "x")
        for event in (None, stop)
    )
    assert early.interrupted
    assert (early.lo <= whole.inner_lo).all()
    assert (early.hi >= whole.inner_hi).all()
    again = pickle.loads(pickle.dumps(whole))
    assert repr(again) == repr(whole)
    assert again.to_frame().equals(whole.to_frame())
    assert again.witness(1, "lo")["x"].tolist() == whole.witness(1, "lo")["x"].tolist()


@pytest.mark.parametrize(
    ("new", "name", "options", "words"),
    [
        ({"y": 6}, "y", {}, "cannot be solved for 'y'.*has 'x'"),
        ({"x": 6}, "x", {}, "'y'"),
        ({"y": 6}, "x", {"errors": {"x": 1}}, "true value"),
        ({"y": 6}, "x", {"near": "nan"}, "one finite number"),
        ({"y": [6, 0]}, "x", {}, "logarithm of 0 or less at row 2"),
    ],
)
def test_bad_input_is_named(new, name, options, words):
    with pytest.raises(hf.InputError, match=words):
        hf.fit("log(y) ~ x", BENT).invert(new, name, **options)


def test_the_command_shows_the_rest_when_an_inversion_is_refused(capsys, tmp_path):
    data, saved, page = (tmp_path / name for name in ("arch.csv", "turn.csv", "page.html"))
    data.write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in zip(*ARCH.values(), strict=True)))
    command = ["fit", str(data), QUADRATIC, "--error", "x=exact", "--invert", "y=10"]
    command += ["--solve-for", "x", "--check", "Intercept < 100"]
    assert main([*command, "--counterexample", str(saved), "--html", str(page)]) == 3
    out, err = capsys.readouterr()
    for text in (" ".join(out.split()), page.read_text(encoding="utf-8")):
        assert "Guaranteed ranges" in text
        assert "is not monotonic" in text
    assert "is not monotonic" in err
    assert saved.exists()
    assert main([*command, "--json"]) == 3
    document = json.loads(capsys.readouterr().out)
    assert (len(document["coefficients"]), document["claims"][0]["verdict"]) == (3, "proved")
    assert (document["error"]["rank"], "inverse" in document) == ("full", False)


def test_the_command_and_the_page(capsys, tmp_path):
    command = ["fit", str(CITAC), "A ~ c", "--error", "c=exact", "--invert", "A=0.5"]
    assert main(command) == 2
    assert "--invert needs --solve-for" in capsys.readouterr().err
    assert main([*command, "--solve-for", "c", "--predict-error", "A=0.001", "--json"]) == 0
    inverse = json.loads(capsys.readouterr().out)["inverse"]
    assert (inverse["variable"], inverse["fitted_range"]) == ("c", [0.1, 0.9])
    assert inverse["errors"]["A"]["spec"] == "0.001"
    assert [(each["name"], each["outside"]) for each in inverse["ranges"]] == [("reading 1", True)]
    model, page = hf.fit("A ~ c", CITAC, {"c": "exact"}), tmp_path / "page.html"
    model.to_html(page, invert={"A": "0.5"}, solve_for="c")
    assert "extrapolated: reading 1." in page.read_text(encoding="utf-8")


def test_a_slope_that_overflows_is_named_as_such():
    table = {"a": ["1e-90", "2e-90", "3e-90"], "y": ["1e145", "2e145", "4e145"]}
    model = hf.fit("I(y / a) ~ I(1 / a)", table, "exact", method="fast")
    with pytest.raises(hf.InputError, match=r"'slope of I\(y / a\)' overflows"):
        model.invert({"y": ["2e145"]}, "a")


def test_readings_share_a_curve_only_if_their_slopes_are_the_same():
    model = hf.fit("y ~ x + x:z", ARCH | {"z": [1, 3, 2, 5, 4]}, "0.01", method="fast")
    readings = Readings(model._regression, {"y": [5, 6, 7], "z": [1, 2, 1]}, "x", None)
    assert readings.curves.tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("term", "is_straight"),
    [("2 * x + 1", True), ("x * (x + 1)", False), ("1 / (x + 1)", False), ("abs(x - 3)", False)],
)
def test_a_curve_is_straight_only_if_its_terms_are(term, is_straight):
    curve = Curve(hf.fit(f"y ~ I({term})", BENT, "0.01")._regression, "x", {})
    assert curve.is_straight is is_straight
