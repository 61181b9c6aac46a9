import csv
import math
from fractions import Fraction as F

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import hullfit as hf
from hullfit.sources.matrices import with_scaled_errors
from tests import gay_problems, rational
from tests.data import EXAMPLES

X, Y = gay_problems.problem("line")
QUICK = {"scales": [1], "trials": 0, "tol": 0.05}
HOSTILE = ["=<b>$\\x$\x1b[2J" * 5, "_b"]


@pytest.fixture(scope="module")
def lab():
    return hf.sharpness(X, Y, scales=[4, 1, "0.01", 40], names=HOSTILE, trials=2000, tol=0.01)


def first_order(X, y):
    linear = hf.diagnose(X, y).first_order()
    return linear.estimate - linear.half_width, linear.estimate + linear.half_width


def test_the_stated_errors_give_gays_row(lab):
    row = lab.to_frame(worst=True).query("scale == 1 and method == 'gay'").iloc[0]
    printed = gay_problems.TABLE_3["line"]
    assert round(row.rho_s, 3) == printed.rho_s
    assert row.rho_q == pytest.approx(printed.rho_q, rel=0.06)
    assert row.excess == pytest.approx(printed.excess, rel=0.02)
    assert row.excess_over_rho_q == row.excess / row.rho_q
    assert row.seconds > 0


def test_all_methods_share_the_best_inner_bounds(lab):
    frame = lab.to_frame()
    assert list(frame.scale.unique()) == [0.01, 1, 4, 40]
    inner = frame.groupby(["scale", "coefficient"])[["inner_lo", "inner_hi"]]
    assert (inner.nunique() == 1).all(axis=None)
    for method in ("normal", "gay", "fast", "auto"):
        rows = frame.query("scale == 1 and method == @method")
        alone = hf.lstsq(X, Y, method, tol=0.01).coef
        assert (list(rows.lo), list(rows.hi)) == (list(alone.lo), list(alone.hi))
        assert (rows.inner_lo <= alone.inner_lo).all()
        assert (rows.inner_hi >= alone.inner_hi).all()
    assert not lab.misses


def test_the_excess_is_rounded_up(lab):
    for row in lab.to_frame().query("status == 'ok'").itertuples():
        exact = (F(row.hi) - F(row.lo)) / (F(row.inner_hi) - F(row.inner_lo)) - 1
        assert exact <= F(row.excess) <= exact * (1 + F(1, 2**51))


def test_a_refusal_is_a_row_that_says_why(lab):
    rows = lab.to_frame(worst=True).set_index(["scale", "method"])
    assert list(rows.loc[4].status) == ["refused", "ok", "ok", "ok"]
    assert set(rows.loc[40].status) == {"refused"}
    assert rows.loc[40].excess.isna().all()
    assert "rank-deficient" in rows.loc[40, "auto"].note
    assert "normal at scales 4, 40: rho_n is not below 1" in repr(lab)


def test_the_bias_is_that_of_the_scaled_errors(lab):
    wider = hf.IntervalMatrix.from_midrad(X.mid, 4 * X.rad)
    expected = hf.diagnose(wider, Y).bias(trials=2000).relative
    np.testing.assert_allclose(lab.to_frame().query("scale == 4").bias[:2], expected)


@pytest.mark.parametrize("prec", [None, 80])
def test_a_miss_comes_with_a_witness_that_is_right_in_exact_arithmetic(prec):
    problem = gay_problems.problem("line", prec)
    found = hf.sharpness(*problem, methods=first_order, **QUICK | {"scales": ["0.3", 1]})
    assert {miss.scale for miss in found.misses} == {F(3, 10), 1}
    for miss in found.misses:
        witness = [rational.fractions(part) for part in miss.witness]
        for part, box in zip(witness, (X, Y), strict=True):
            mid, rad = rational.fractions(box.mid), rational.fractions(box.rad)
            assert (abs(part - mid) <= miss.scale * rad).all()
        value = rational.lstsq(*witness)[int(miss.coefficient[-1])]
        outward = 1 if miss.side == "hi" else -1
        assert outward * value >= outward * miss.attained > outward * miss.bound
    assert set(found.to_frame(worst=True).status) == {"missed"}
    assert "Wrong bounds" in repr(found)


def test_a_miss_by_less_than_a_float_is_found():
    inner = hf.sharpness(X, Y, methods="gay", **QUICK).to_frame()
    lo, hi = rational.fractions(inner.inner_lo), rational.fractions(inner.inner_hi)
    methods = {"tight": lambda X, y: (lo, hi), "short": lambda X, y: (lo, hi - [0, F(1, 10**40)])}
    [miss] = hf.sharpness(X, Y, methods=methods, **QUICK).misses
    assert (miss.method, miss.coefficient, miss.side) == ("short", "column 1", "hi")
    bound, attained = (F(word.rstrip(",")) for word in repr(miss).split() if word[:2] == "1.")
    assert miss.bound <= bound < attained <= miss.attained


def refuses(X, y):
    raise hf.NoEnclosureError("too wide")


@pytest.mark.parametrize(
    ("method", "status", "note"),
    [
        (lambda X, y: hf.lstsq(X, y, "fast").coef, "ok", ""),
        (lambda X, y: hf.solve(X.T @ X, X.T @ y), "ok", ""),
        (lambda X, y: hf.IntervalMatrix([-9, -9], 9).to_mpmath(), "ok", ""),
        (lambda X, y: ([-math.inf] * 2, [math.inf] * 2), "ok", ""),
        (lambda X, y: None, "refused", "None"),
        (refuses, "refused", "too wide"),
        (lambda X, y: 1 / 0, "failed", "ZeroDivisionError"),
        (lambda X, y: ([0, math.nan], [1, 2]), "failed", "NaN"),
        (lambda X, y: ([3, 3], [1, 2]), "failed", "greater"),
        (lambda X, y: np.ones((2, 2)), "failed", "tuple (lo, hi)"),
        (lambda X, y: ([math.inf] * 2, [math.inf] * 2), "failed", "infinite"),
    ],
)
def test_what_a_function_may_return(method, status, note):
    found = hf.sharpness(X, Y, methods={"mine": method}, **QUICK)
    row = found.to_frame().iloc[0]
    assert row.status == status
    assert note in row.note
    assert "mine" in repr(found)


def test_beyond_hullfits_reach_smaller_scales_still_check_a_claim():
    def stubborn(X, y):
        return [0.6, -9], [9, 9]

    beyond = hf.sharpness(X, Y, methods=stubborn, **QUICK | {"scales": [40]})
    assert set(beyond.to_frame().status) == {"unchecked"}
    both = hf.sharpness(X, Y, methods=stubborn, **QUICK | {"scales": [1, 40]})
    assert [miss.scale for miss in both.misses] == [1, 40]
    assert "smaller scale" in both.to_frame().note.iloc[-1]


def test_a_formula_keeps_its_shared_errors_and_names_its_witness():
    data = {"x": [1, 2, 3, 4, 5, 6], "y": [2, 3, 7, 9, 16, 21]}
    methods = ["gay", "fast", lambda X, y: (np.zeros(3), np.zeros(3))]
    found = hf.sharpness("y ~ x + I(x**2)", data, "0.01", methods=methods, **QUICK)
    gay, fast, _ = found.to_frame(worst=True).excess
    assert fast < 0.2 < 1 < gay
    miss = found.misses[-1]
    x, y = miss.witness["x"], miss.witness["y"]
    assert (miss.coefficient, miss.side) == ("I(x ** 2)", "hi")
    assert rational.lstsq(np.column_stack([x**0, x, x**2]), y)[2] >= miss.attained


def test_errors_that_leave_a_domain_refuse_only_their_scales():
    sweep = ("y ~ log(x)", EXAMPLES / "line.csv", 0.1)
    rows = hf.sharpness(*sweep, methods="fast", **QUICK | {"scales": [1, 20]}).to_frame(worst=True)
    assert list(rows.status) == ["ok", "refused"]
    assert "log(x)" in rows.note[1]
    with pytest.raises(hf.InputError, match="At 20 times the errors"):
        hf.sharpness(*sweep, scales=20)


@pytest.mark.parametrize("scales", [["1e-100"], ["1e100"], [1]])
@pytest.mark.parametrize("second", [[1, 2, 3, 5], [1, 1, 1, 1], [0, 0, 0, 0]])
def test_extreme_scales_and_singular_midpoints_are_tabulated(scales, second):
    A = hf.IntervalMatrix.from_midrad(np.column_stack([np.ones(4), second]), [0, 0.01])
    found = hf.sharpness(A, [1, 2, 2, 4], scales=scales, trials=4, budget=0)
    is_regular = second[-1] == 5 and scales != ["1e100"]
    assert set(found.to_frame().status) == {"ok" if is_regular else "refused"}
    assert max(map(len, repr(found).splitlines())) <= 80
    plt.close(found.plot().figure)


def test_names_stay_text(lab, tmp_path):
    assert "\x1b" not in repr(lab)
    assert max(map(len, repr(lab).splitlines())) <= 80
    assert "<table>" in lab._repr_html_()
    assert "<b>" not in lab._repr_html_()
    lab.to_csv(tmp_path / "sweep.csv")
    with (tmp_path / "sweep.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    frame = lab.to_frame()
    assert list(rows[0]) == list(frame.columns)
    assert rows[0]["coefficient"] == "'" + HOSTILE[0]
    assert F(rows[0]["lo"]) <= F(frame.lo[0]) < F(frame.inner_lo[0]) <= F(rows[0]["inner_lo"])
    assert rows[-1]["lo"] == ""


def test_plots_draw_the_figures_of_the_frame(lab):
    ax = Figure().subplots()
    assert lab.plot(against="scale", ax=ax) is ax
    gay = lab.to_frame(worst=True).query("method == 'gay'")
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), gay.excess)
    ax = lab.plot("bias", "rho_s", ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.get_legend().get_texts()][1:] == ["_b", "stated errors"]
    for bad in ({"quantity": "width"}, {"against": "rho"}, {"method": "sharp"}):
        with pytest.raises(hf.InputError, match="choose one of"):
            lab.plot(**bad)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scales": []}, "empty"),
        ({"scales": [1, 0]}, "positive"),
        ({"scales": [math.inf]}, "positive"),
        ({"scales": ["two"]}, "not a number"),
        ({"methods": []}, "empty"),
        ({"methods": ["gai"]}, "no method 'gai'"),
        ({"methods": [lambda X, y: None, lambda X, y: None]}, "dict from labels"),
        ({"trials": 2}, "4 or more"),
        ({"seed": -1}, "seed"),
        ({"tol": -1}, "tol"),
        ({"method": "gay"}, "methods"),
        ({"errors": 0.5}, "must be a dict"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(hf.InputError, match=message):
        hf.sharpness(X, Y, **options)


def test_there_must_be_errors_and_a_response():
    with pytest.raises(hf.InputError, match="carry the errors"):
        hf.sharpness(X.mid, Y.mid)
    with pytest.raises(hf.InputError, match="no error to scale"):
        hf.sharpness("y ~ x", EXAMPLES / "line.csv", "exact")
    with pytest.raises(hf.InputError, match="no response"):
        hf.sharpness("~ x", EXAMPLES / "line.csv")


@pytest.mark.parametrize("factor", [F(0), F(1, 4), F(1, 3), F(10**400), F(1, 2**1074)])
@pytest.mark.parametrize(
    "box",
    [
        hf.IntervalMatrix.from_midrad([[0.1, 2.0], [3.0, 4.0]], [0.3, 0.0]),
        hf.IntervalMatrix.from_midrad(["0.1", 2], ["0.3", 1], prec=80),
        hf.IntervalMatrix([0.1, 2.0], [0.7, 2.0]),
        hf.IntervalMatrix([0.1, 2.0]),
    ],
)
def test_scaling_the_errors_is_exact(box, factor):
    (lo, hi), (low, high) = (m._box.exact_ends() for m in (box, with_scaled_errors(box, factor)))
    assert (low + high == lo + hi).all()
    assert (high - low == factor * (hi - lo)).all()
