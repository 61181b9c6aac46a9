"""The leak of absorbed categories on its way to a bound, and the Gram matrix of a witness."""

from types import SimpleNamespace

import numpy as np

import hullfit as hf
from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.float_sums import gram_sums
from hullfit.arithmetic.balls.row_sums import RowSums
from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact
from hullfit.methods.fast import preconditioner
from hullfit.methods.fit import problem_of
from hullfit.methods.inner import witness
from tests.proofs.harness import LEAST_FLOAT, assert_reaches


def test_blur_adds_the_leak_to_the_width_of_the_vector():
    rows, frame = Rows(np.array([[3.0], [4.0]]), np.zeros((2, 1))), np.eye(2)
    sums = RowSums(gram_sums(rows, frame, FLOAT64), frame, FLOAT64, Ball([0.5, 0.25]))
    needed = 0.5 * (3 + 4) + 1.5 * 0.5 + 2.5 * 0.25
    assert_reaches(lambda: [sums.blur(Ball([[1.0, -2.0]], 0.5)).mid], [needed], RowSums.blur)


def test_a_frame_takes_the_top_of_the_leak(monkeypatch):
    source = problem_of(hf.lstsq([[1.0], [3.0]], [2.0, 5.0]))
    source.source.leak = Ball([2.0, 4.0], 1.0)
    monkeypatch.setattr(preconditioner, "absorbed_in", lambda _: True)
    frame = preconditioner.choose_preconditioner(source.source)
    assert_reaches(lambda: [frame.leak.mid], [np.ldexp([3.0, 5.0], -frame.exponents)])


def test_a_wide_gram_matrix_goes_by_the_bottom_of_its_bound(monkeypatch):
    monkeypatch.setattr(witness, "_FEWEST_WIDE", 1)
    A = Ball(np.array([[1.0, 0.25], [0.25, 1.0]]), 0.125)
    assert_reaches(lambda: [-witness._least(A).mid], [-0.5], witness._least)


def test_the_rows_of_a_witness_keep_their_radius_and_their_underflow(monkeypatch):
    monkeypatch.setattr(witness, "choice_of", lambda *_: None)
    rows = Rows(np.zeros((1, 2)), np.array([[0.5, 0.0]]))
    frame = SimpleNamespace(scaled=lambda rows: rows, matrix=np.array([[2.0**99]]), numbers=FLOAT64)
    [tops] = exact(witness._framed_at(frame, None, SimpleNamespace(rows_at=lambda _: rows)).upper())
    assert tops[0] >= 2**98
    assert tops[1] >= 2**99 * LEAST_FLOAT
