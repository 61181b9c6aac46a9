"""What every method promises, against exact rationals."""

import pickle
import threading
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hullfit as hf
from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.float_sums import gram_sums
from hullfit.arithmetic.balls.row_sums import RowSums
from hullfit.arithmetic.balls.zonotopes import Generator, Rows, as_directions
from hullfit.arithmetic.intervals.matrix import ends, scaled
from hullfit.arithmetic.rounding.numbers import exact, working_numbers
from hullfit.methods import enclosing
from hullfit.methods.fast import preconditioner
from hullfit.methods.settings import METHODS
from hullfit.methods.sharp import recentring
from hullfit.sources import passes
from hullfit.sources.matrices import MatrixSource
from tests import boxes, gay_problems, nist, rational
from tests.boxes import random_box

QUICK = {"budget": 60_000}
every_method = pytest.mark.parametrize("method", METHODS)
both_arithmetics = pytest.mark.parametrize("prec", [None, 80])


@every_method
@both_arithmetics
@settings(max_examples=10)
@given(
    seed=st.integers(0, 10**6),
    columns=st.integers(1, 3),
    spare=st.integers(0, 4),
    index=st.sampled_from([0, 1e-15, 1e-8, 0.01, 0.1]),
    collinear=st.sampled_from([1, 1e-2, 1e-6]),
    noise=st.sampled_from([0, 1]),
    exponent=st.sampled_from([0, 500, -500, 1000, -1000]),
)
def test_bounds_hold_members_and_witnesses_reach(
    method, prec, seed, columns, spare, index, collinear, noise, exponent
):
    X, y = boxes.random_box(seed, columns + spare, columns, index, collinear=collinear, noise=noise)
    X = hf.IntervalMatrix(scaled(X, exponent * (-1) ** np.arange(columns)), prec=prec)
    y = hf.IntervalMatrix(scaled(y, exponent), prec=prec)
    if method == "normal" and not hf.lstsq(X, y, "fast").rho_n < 1:
        with pytest.raises(hf.NoEnclosureError):
            hf.lstsq(X, y, method)
    else:
        boxes.assert_sound(hf.lstsq(X, y, method, **QUICK).coef, X, y)


@every_method
@pytest.mark.parametrize("seed", range(3))
def test_bounds_hold_every_vertex(method, seed):
    X, y = boxes.random_box(seed, 3, 2, 0.1)
    bounds = hf.lstsq(X, y, method).coef
    values = np.array([rational.lstsq(*vertex) for vertex in boxes.vertices(X, y)])
    boxes.assert_holds(bounds, values.min(axis=0))
    boxes.assert_holds(bounds, values.max(axis=0))


@every_method
@both_arithmetics
def test_uncertain_forms(method, prec):
    X, y = boxes.random_box(1, 6, 3, 0.03, prec=prec)
    C = hf.IntervalMatrix(
        [["1", "-0.3", "2"], [0, 0, 0], ["0.1", "7", "-1"]],
        [["1", "0.1", "2.5"], [0, 0, 0], ["0.1", "7", "-1"]],
        prec=prec,
    )
    bounds = hf.lstsq(X, y, method).enclose(C)
    boxes.assert_witnesses(bounds, X, y, C)
    for Xm, ym, Cm in boxes.members([X, y, C], 10):
        boxes.assert_holds(bounds, Cm @ rational.lstsq(Xm, ym))
    if method in ("auto", "sharp"):
        assert bounds.reached[[0, 2]].all()


@pytest.mark.parametrize("method", ["fast", "sharp"])
@pytest.mark.parametrize("gram_from", [0, 10**6], ids=["gram", "qr"])
@pytest.mark.parametrize("radii", ["entry", "column", "bounds"])
def test_uneven_blocks_change_nothing(monkeypatch, method, gram_from, radii):
    X, y = boxes.random_box(2, 47, 3, 0.05)
    if radii == "column":
        X, y = (hf.IntervalMatrix.from_midrad(a.mid, a.rad.mean(axis=0)) for a in (X, y))
    elif radii == "bounds":
        X, y = (hf.IntervalMatrix(a.lo, a.hi) for a in (X, y))
    whole = hf.lstsq(X, y, method).coef
    monkeypatch.setattr(passes, "block_rows", lambda width: 2)
    monkeypatch.setattr(preconditioner, "_SMALL_ROWS", gram_from)
    cut = hf.lstsq(X, y, method).coef
    boxes.assert_sound(cut, X, y, samples=2)
    closeness = 1e-9 if method == "fast" else 1e-3
    assert cut.interval.width == pytest.approx(whole.interval.width, rel=closeness)


@pytest.mark.parametrize("seed", range(4))
def test_the_stage_for_long_tables(monkeypatch, seed):
    X, y = boxes.random_box(seed, 23, 3, 0.001, noise=seed % 2)
    monkeypatch.setattr(passes, "block_rows", lambda width: 5)
    truth = hf.lstsq(X, y, "sharp", 1e-5).coef
    monkeypatch.setattr(recentring, "_FEWEST_ENTRIES", 0)
    bounds = hf.lstsq(X, y, "sharp", 0, budget=1).coef
    assert bounds.excess.max() < hf.lstsq(X, y, "fast").coef.excess.max() / 2
    assert np.all((bounds.lo <= truth.inner_lo) & (truth.inner_hi <= bounds.hi))
    boxes.assert_sound(bounds, X, y, samples=2)


@pytest.mark.parametrize("name", gay_problems.TABLE_3)
def test_excess_on_gays_problems(name):
    X, y = gay_problems.problem(name)
    printed = gay_problems.TABLE_3[name]
    fit = hf.lstsq(X, y, "fast")
    assert round(fit.rho_s, 3) == printed.rho_s
    assert fit.coef.excess.max() < printed.excess
    assert hf.lstsq(X, y, "gay").coef.excess.max() <= 1.1 * printed.excess


@pytest.mark.parametrize("name", nist.NAMES)
def test_nist_from_exact_decimals(name):
    data = nist.load(name)
    solution = rational.lstsq(data.X, data.y)
    precise = hf.lstsq(
        hf.IntervalMatrix(data.X, prec=200), hf.IntervalMatrix(data.y, prec=200)
    ).coef
    boxes.assert_holds(precise, solution)
    lo, hi = map(exact, ends(precise.interval))
    assert np.all(hi - lo < abs(solution) / 10**15)
    boxes.assert_holds(hf.lstsq(data.X, data.y).coef, solution)


@both_arithmetics
@pytest.mark.parametrize("method", ["auto", "fast", "sharp"])
def test_exact_X_gives_the_true_range_at_once(method, prec):
    X, y = boxes.random_box(3, 9, 3, 0.2, prec=prec)
    bounds = hf.lstsq(X.mid, y, method, tol=0, budget=0).coef
    assert bounds.excess.max() < (1e-11 if prec is None else 1e-18)


@every_method
def test_a_change_of_units_changes_nothing(method):
    X, y = boxes.random_box(4, 8, 3, 0.05)
    units = np.array([-400, 3, 450])
    plain = hf.lstsq(X, y, method).coef
    X, y = (
        hf.IntervalMatrix.from_midrad(np.ldexp(a.mid, by), np.ldexp(a._box.radius, by))
        for a, by in ((X, units), (y, 77))
    )
    moved = hf.lstsq(X, y, method).coef
    for field in ("lo", "hi", "inner_lo", "inner_hi"):
        assert np.array_equal(getattr(moved, field), np.ldexp(getattr(plain, field), 77 - units))


def test_results_beyond_float64_have_outward_ends():
    X = hf.IntervalMatrix.from_midrad([[1e-300], [2e-300]], 1e-302)
    huge = hf.lstsq(X, [1e300, 2e300]).coef
    assert (huge.lo[0], huge.hi[0]) == (np.finfo(float).max, np.inf)
    tiny = hf.lstsq(1 / X, [1e-300, 2e-300]).coef
    assert (tiny.lo[0], tiny.hi[0]) == (0, 5e-324)


def test_a_witness_is_exact_where_no_float_lies_in_the_box():
    X = hf.IntervalMatrix([["0.1"], ["0.7"]], [["0.1"], ["0.9"]])
    Xw, yw = hf.lstsq(X, [1, 2]).coef.witness(0, "hi")
    assert Xw[0, 0] == Fraction(1, 10)
    assert Xw[1, 0] == Fraction(np.nextafter(0.7, 1))
    assert yw.dtype == np.float64


def test_the_estimate_is_the_midpoint_fit():
    X, y = boxes.random_box(5, 30, 4, 0.1)
    assert hf.lstsq(X, y, "fast").coef.estimate == pytest.approx(np.linalg.lstsq(X.mid, y.mid)[0])


@both_arithmetics
def test_each_form_is_as_sharp_as_it_is_alone(prec):
    fit = hf.lstsq(*boxes.random_box(1, 6, 2, 0.03, prec=prec))
    bounds = fit.enclose([["1.1e40", "0.1"], ["0.1", "0.1"], [0, 0]])
    assert bounds.reached.all()
    assert bounds.lo[2] == bounds.hi[2] == 0


def test_a_frame_of_forms_may_have_any_column_names():
    assert hf.lstsq([[1]], [2]).enclose(pd.DataFrame({"witness": [3]})).interval.contains([6])


def test_subnormal_data_have_inner_bounds():
    X, y = hf.IntervalMatrix([[1e-310], [2e-310]]), hf.IntervalMatrix([1e-310, 0], [2e-310, 1e-310])
    bounds = hf.lstsq(X, y).coef
    boxes.assert_sound(bounds, X, y)
    assert bounds.excess[0] < 1e-9


def test_an_overflowed_sum_has_no_sign():
    with np.errstate(all="ignore"):
        assert Ball([[1e308, 1e308, -1.5e308, -1.5e308]]).sum().signs() <= 0


def test_a_ball_keeps_a_more_precise_point():
    value = 1 + Fraction(1, 2**100)
    ball = -Ball.of(hf.IntervalMatrix([value], prec=200), working_numbers(64))
    assert exact(ball.lower()) <= -value <= exact(ball.upper())


@both_arithmetics
def test_a_generator_of_the_response_does_not_move_X(prec):
    array = (numbers := working_numbers(prec)).array
    generators = tuple(Generator((j,), array([[1e-6]])) for j in range(2))
    rows, unit = Rows(array([[1], [1]]), array([[0], [0]]), generators), array(np.eye(2))
    with np.errstate(all="ignore"):
        reach = RowSums(gram_sums(rows, unit, numbers), unit, numbers).reach
    assert 1e-6 <= reach.mid < 1.001e-6


def test_float_sizes_leave_the_rest_of_a_radius_to_the_centre():
    numbers = working_numbers(100)
    radius = numbers.nearest(np.array([[Fraction(1, 3), Fraction(1, 10)]]))
    rows = Rows(numbers.array(np.zeros((1, 2))), radius)
    center, sizes, _ = as_directions(rows, numbers.array(np.eye(1)), np.arange(1), numbers)
    assert np.all(exact(sizes) <= exact(radius))
    assert np.all(exact(radius) <= exact(sizes) + exact(center.radius()))


def test_no_forms_give_empty_bounds():
    bounds = hf.lstsq(*boxes.random_box(6, 5, 2, 0.1)).enclose(np.zeros((0, 2)))
    assert bounds.lo.shape == bounds.inner_hi.shape == bounds.excess.shape == (0,)


@both_arithmetics
def test_results_pickle(prec):
    fit = hf.lstsq(*boxes.random_box(7, 5, 2, 0.1, prec=prec), "fast", stop=threading.Event())
    bounds = pickle.loads(pickle.dumps(fit.coef))
    assert np.array_equal(bounds.inner_hi, fit.coef.inner_hi)


@pytest.mark.parametrize(
    ("X", "y", "options", "message"),
    [
        ([1, 2, 3], [1, 2, 3], {}, r"X has shape \(3,\)"),
        ([[1], [2]], [1, 2, 3], {}, r"y has shape \(3,\) but X has shape \(2, 1\)"),
        ([[1, 2]], [1], {}, "1 rows and 2 columns"),
        (np.zeros((0, 2)), [], {}, "no rows"),
        (np.zeros((2, 0)), [1, 2], {}, "no columns"),
        ([[1], [np.nan]], [1, 2], {}, r"X\[1, 0\]"),
        ([[1], [2]], [1, np.inf], {}, r"y\[1\]"),
        (hf.IntervalMatrix([[1], [2]], [[1], [np.inf]]), [1, 2], {}, r"X\[1, 0\] is unbounded"),
        ([["1e400"], ["1"]], [1, 2], {}, "column 0 has values beyond the range of float64"),
        ([[1]], [1], {"method": "qr"}, "choose one of auto"),
        ([[1]], [1], {"tol": -1}, "tol is -1"),
        ([[1]], [1], {"budget": "lots"}, "budget is 'lots'"),
        ([[1]], [1], {"names": ["a", "b"]}, "a list of 1"),
        ([[1]], [1], {"names": 3}, "a list of 1"),
        ([[1]], [1], {"tol": 10**400}, "give a finite number"),
        ([[1]], [1], {"progress": True}, "progress is True"),
        ([[1]], [1], {"stop": True}, "stop is True"),
    ],
)
def test_bad_input_names_its_place(X, y, options, message):
    with pytest.raises(hf.InputError, match=message):
        hf.lstsq(X, y, **options)


def test_bad_requests_name_their_place():
    fit = hf.lstsq([[1], [2]], [1, 2])
    with pytest.raises(hf.InputError, match=r"C has shape \(1, 2\)"):
        fit.enclose([[1, 2]])
    with pytest.raises(hf.InputError, match="C has values beyond the range of float64"):
        fit.enclose(hf.IntervalMatrix([1], ["1e400"]))
    with pytest.raises(hf.InputError, match="from 0 to 0"):
        fit.coef.witness(1, "hi")
    with pytest.raises(hf.InputError, match='"lo" or "hi"'):
        fit.coef.witness(0, "top")


def test_an_arrow_table_lends_its_column_names():
    table = pytest.importorskip("pyarrow").table({"left": [1, 2, 3], "right": [2, 4, 6]})
    with pytest.raises(hf.NoEnclosureError) as refusal:
        hf.lstsq(table, [1, 2, 4])
    assert set(refusal.value.columns) == {"left", "right"}


@every_method
def test_the_sign_of_a_zero_changes_nothing(method):
    X, y = boxes.random_box(8, 12, 4, 0)
    X = np.array(X.mid)
    results = []
    for zero in (0.0, -0.0):
        X[0, 0] = zero
        results.append(hf.lstsq(X, y.mid, method).coef)
    assert np.array_equal(results[0].lo, results[1].lo)
    assert np.array_equal(results[0].hi, results[1].hi)


@pytest.mark.parametrize("method", ["gay", "fast"])
def test_a_form_with_a_response_takes_it_off(method):
    rows = MatrixSource(hf.IntervalMatrix([[2]]), hf.IntervalMatrix([1], [2]), ("c", "h"))
    bounds = hf.lstsq([[1], [1]], [2, 4], method).enclose(rows)
    assert 4 - 1e-9 < bounds.lo[0] <= 4 < 5 <= bounds.hi[0] < 5 + 1e-9


def test_a_form_is_scaled_in_the_units_of_its_columns():
    y = hf.IntervalMatrix.from_midrad([1, 3], 0.5)
    coef = hf.lstsq(np.full((2, 1), 2.0**-900), y, "fast").coef
    assert np.ldexp([coef.lo[0], coef.hi[0]], -900) == pytest.approx([1.5, 2.5])


def test_each_block_of_forms_has_its_share_of_the_work_and_its_own_witnesses(monkeypatch):
    X, y = random_box(0, 6, 2, 0.2, noise=1)
    C, shares, refine = [[1, 0], [0, 1], [1, 1]], [], enclosing.refine
    whole = hf.lstsq(X, y, "sharp", 1e-6).enclose(C)
    monkeypatch.setattr(passes, "block_rows", lambda width: 1 if width == 2 else 8)
    monkeypatch.setattr(enclosing, "refine", lambda *a: shares.append(a[5]) or refine(*a))
    apart = hf.lstsq(X, y, "sharp", 1e-6).enclose(C)
    assert shares == [1 / 3, 1 / 2, 1]
    assert np.allclose([apart.inner_lo, apart.inner_hi], [whole.inner_lo, whole.inner_hi])
