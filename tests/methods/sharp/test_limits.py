"""The sharp method at its limits: poor searches, overflow, memory and interrupts within a step."""

import threading

import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.methods.fast.region import Directions, Region
from hullfit.methods.inner import ascent
from hullfit.methods.sharp import recentring, refinement, relaxation, schedule, screening, signs
from hullfit.methods.sharp.bracket import Bracket
from hullfit.methods.sharp.squares import pieces
from tests import boxes


class StopAfter(threading.Event):
    """Is set once it has been asked so many times."""

    def __init__(self, questions):
        super().__init__()
        self.left = questions

    def is_set(self):
        self.left -= 1
        return self.left < 0


@pytest.mark.parametrize("seed", range(3))
def test_bounds_do_not_rest_on_the_inner_search(monkeypatch, seed):
    X, y = boxes.random_box(seed, 3, 2, 0.6)
    c = hf.IntervalMatrix.from_midrad([[1.0, -0.5]], seed / 2)
    truth = hf.lstsq(X, y, "sharp", 1e-4).enclose(c)

    def offer_a_poor_value(bracket, part, solution):
        bracket.best = -abs(bracket.upper)

    monkeypatch.setattr(Bracket, "offer", offer_a_poor_value)
    bounds = hf.lstsq(X, y, "sharp", 0, budget=150_000).enclose(c)
    assert bounds.lo <= truth.inner_lo
    assert truth.inner_hi <= bounds.hi
    fast = hf.lstsq(X, y, "fast").enclose(c)
    assert bounds.interval.width < (truth.interval.width + fast.interval.width) / 2


@quiet
def test_a_sigma_below_zero_proves_nothing():
    # t = 1/x, and the ball of the direction lets x reach zero.
    directions = Directions(Ball([[1.0, 0.0]], 0.5))
    form = Ball([[-1.0, 0.0]])
    region = Region(Ball([[1.0], [1.0]]), np.array([[0.99]]), directions, Ball(0 * np.eye(2)), form)
    where, upper = signs.locate(region, Ball(-1.0))
    assert upper.upper() == where.t_reach.upper() == where.w_reach.upper() == np.inf


@pytest.mark.parametrize("questions", [1, 2, 3, 4, 6, 9, 14, 20, 28, 40, 60])
def test_an_interrupt_at_any_point_leaves_sound_bounds(monkeypatch, questions):
    X, y = boxes.random_box(2, 8, 3, 0.4)
    truth = hf.lstsq(X, y, "fast").enclose([1, 0, 0])
    monkeypatch.setattr(recentring, "_FEWEST_ENTRIES", 0)
    monkeypatch.setattr(refinement, "_CHEAP_CELLS", 0)
    bounds = hf.lstsq(X, y, "sharp", 0, stop=StopAfter(questions)).enclose([1, 0, 0])
    assert bounds.interrupted
    assert truth.lo <= bounds.lo <= truth.inner_lo
    assert truth.inner_hi <= bounds.hi <= truth.hi
    boxes.assert_witnesses(bounds, X, y, hf.IntervalMatrix([[1, 0, 0]]))


@pytest.mark.parametrize(
    ("module", "name"), [(ascent, "best_response"), (relaxation, "best_factor"), (pieces, "step")]
)
def test_an_interrupt_ends_a_search_within_one_iteration(monkeypatch, module, name):
    stop, calls, iterate = threading.Event(), [], getattr(module, name)

    def interrupting(*arguments):
        calls.append(stop.set())
        return iterate(*arguments)

    monkeypatch.setattr(module, name, interrupting)
    monkeypatch.setattr(pieces, "is_suited", lambda _: module is pieces)
    X, y = boxes.random_box(0, 120, 14, 0.3)
    assert hf.lstsq(X, y, "sharp", 0, stop=stop).enclose(np.eye(14)[0]).interrupted
    assert len(calls) == 1


def test_directions_that_differ_by_row_count_against_memory(monkeypatch):
    held, refine = [], schedule._take_turns

    def counting(brackets, *rest):
        held.append(len(brackets))
        refine(brackets, *rest)

    monkeypatch.setattr(schedule, "_take_turns", counting)
    monkeypatch.setattr(screening, "_NUMBERS_TOGETHER", 40_000)
    values = np.random.default_rng(0).normal(size=(40, 11))
    data = pd.DataFrame(values, columns=["y", *(f"x{j}" for j in range(10))])
    model = hf.fit("y ~ . + I(x0**2)", data, errors={"*": 0.01}, tol=0.1)
    assert np.all(model.coef.lo < model.coef.hi)
    assert held == [2] * 12
