"""The sharp method as a whole: how close it gets, and how it stops."""

import threading

import numpy as np
import pytest

import hullfit as hf
from tests import boxes, gay_problems, rational


@pytest.mark.parametrize(
    ("name", "tol"),
    [
        *((name, 1e-4) for name in ("line", "fuel", "longley", "spray", "water")),
        ("anderson", 1e-2),
        ("asphalt", 1e-2),
    ],
)
def test_gays_problems_reach_the_tolerance(name, tol):
    X, y = gay_problems.problem(name)
    sharp, fast = hf.lstsq(X, y, "sharp", tol).coef, hf.lstsq(X, y, "fast").coef
    assert sharp.reached.all()
    assert np.all((fast.lo <= sharp.lo) & (sharp.hi <= fast.hi))
    assert np.all((sharp.lo <= fast.inner_lo) & (fast.inner_hi <= sharp.hi))


@pytest.mark.parametrize("seed", range(8))
def test_wide_boxes_hold_vertices_and_interior_points(seed):
    X, y = boxes.random_box(seed, 3, 2, 0.7, noise=seed % 2)
    bounds = hf.lstsq(X, y, "sharp", 1e-4).coef
    assert bounds.reached.all()
    boxes.assert_sound(bounds, X, y, samples=40)
    values = np.array([rational.lstsq(*vertex) for vertex in boxes.vertices(X, y)])
    boxes.assert_holds(bounds, values.min(axis=0))
    boxes.assert_holds(bounds, values.max(axis=0))


def test_an_extreme_inside_the_box_is_found():
    # b = x/(1 + x²) peaks at x = 1.
    bounds = hf.lstsq(hf.IntervalMatrix([[1], [0.5]], [[1], [1.75]]), [0, 1], "sharp", 1e-6).coef
    assert 0.5 - 1e-7 < bounds.inner_hi[0] <= 0.5 <= bounds.hi[0] < 0.5 + 1e-7
    assert bounds.witness(0, "hi")[0][1, 0] == pytest.approx(1, abs=1e-3)


def test_many_columns_are_refined_without_cells():
    X, y = boxes.random_box(0, 120, 14, 0.1)
    c = np.eye(14)[:1]
    assert hf.lstsq(X, y, "fast").enclose(c).excess[0] > 0.1
    assert hf.lstsq(X, y).enclose(c).excess[0] < 0.005


def test_more_budget_never_widens_and_results_repeat():
    X, y = boxes.random_box(1, 10, 3, 0.3)
    runs = [
        hf.lstsq(X, y, "sharp", 0, budget=budget).coef for budget in (0, 100_000, 200_000, 200_000)
    ]
    widths = [bounds.interval.width for bounds in runs]
    assert np.array_equal(widths[0], hf.lstsq(X, y, "fast").coef.interval.width)
    assert np.all(widths[0] > widths[1])
    assert np.all(widths[1] >= widths[2])
    assert np.array_equal(widths[2], widths[3])
    assert not runs[2].reached.any()
    assert not runs[2].interrupted


@pytest.mark.parametrize("steps", [0, 3, 20])
def test_an_interrupt_leaves_sound_bounds(steps):
    X, y = boxes.random_box(2, 8, 3, 0.5)
    stop, seen = threading.Event(), []

    def progress(done, total, excess):
        seen.append(done)
        if len(seen) > steps:
            stop.set()

    bounds = hf.lstsq(X, y, "sharp", 0, stop=stop, progress=progress).coef
    assert bounds.interrupted
    assert len(seen) == steps + 1
    boxes.assert_sound(bounds, X, y)


def test_a_time_limit_of_zero_gives_the_fast_bounds():
    X, y = boxes.random_box(2, 8, 3, 0.5)
    bounds = hf.lstsq(X, y, time_limit=0).coef
    assert bounds.interrupted
    assert np.array_equal(bounds.hi, hf.lstsq(X, y, "fast").coef.hi)


@pytest.mark.parametrize(("side", "relation", "sign"), [("hi", "<", 1), ("lo", ">=", -1)])
def test_claims_close_to_the_true_end_are_decided(side, relation, sign):
    X, y = boxes.random_box(3, 8, 3, 0.4)
    fit, c = hf.lstsq(X, y, "sharp", 1e-5), [1, -1, 0]
    bounds = fit.enclose(c)
    end, step = getattr(bounds, side)[0], sign * 1e-3 * bounds.interval.width[0]
    assert fit.decide(c, end + step, relation).verdict == "proved"
    assert hf.lstsq(X, y, "fast").decide(c, end + step, relation).verdict == "undecided"
    refuted = fit.decide(c, end - step, relation)
    assert (refuted.verdict, refuted.side) == ("refuted", side)
    assert sign * (c @ rational.lstsq(*refuted.bounds.witness(0, side))) > float(
        sign * (end - step)
    )
