"""The lower bounds σ, against exact members of boxes that fail the norm test."""

from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.methods.allowance import Allowance
from hullfit.methods.arguments import problem_source
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.fast.region import Directions
from hullfit.methods.rank.cells import least_by_cells
from hullfit.methods.rank.design import Design, sample_rows
from hullfit.methods.rank.quadratic import least_by_quadratic
from hullfit.methods.rank.rank_test import RankTest
from hullfit.methods.rank.search import descend
from hullfit.methods.settings import Settings
from tests import rational
from tests.data import EXAMPLES

WORK = 400_000


def framed_of(mid, rad, prec=None):
    X = hf.IntervalMatrix.from_midrad(mid, rad, prec=prec)
    return FramedProblem(problem_source(X, np.zeros(len(mid)), None))


def box(seed, n, p, index):
    """A random box on which the norm test has this index."""
    random = np.random.default_rng(seed)
    mid, rad = random.normal(size=(n, p)), random.uniform(0, 1, (n, p))
    return mid, rad * index / framed_of(mid, rad).index


@quiet
def bounds(framed):
    """σ by the quadratic and by cells, and the least value seen with its t."""
    design = sample_rows(framed).design
    lowest, t = descend(design.sketch, Allowance({0.0: WORK}))[0]
    by_cells = least_by_cells(design, lowest, Allowance({0.0: WORK})).least
    return least_by_quadratic(design, Allowance({0.0: WORK})), by_cells, lowest, t


def in_data(framed, t):
    frame = framed.frame
    units = np.array([F(2) ** -int(e) for e in frame.exponents[:-1]])
    return exact(frame.matrix[:-1, :-1]) @ exact(t) * units


@pytest.mark.parametrize("prec", [None, 100])
@pytest.mark.parametrize("seed", range(8))
def test_sigma_is_true_and_within_half(seed, prec):
    mid, rad = box(seed, 20, 2 + seed % 3, 1.1)
    framed = framed_of(mid, rad, prec)
    by_quadratic, by_cells, lowest, t = bounds(framed)
    v = in_data(framed, t)
    nearest = np.maximum(abs(exact(mid) @ v) - exact(rad) @ abs(v), 0)
    attained = nearest @ nearest / (exact(t) @ exact(t))
    assert F(max(by_quadratic, by_cells)) ** 2 <= attained
    assert by_quadratic > 0
    assert by_cells > 0.45 * lowest


@pytest.mark.parametrize("seed", range(12))
def test_a_barely_singular_box_gets_no_sigma(seed):
    mid, rad = box(seed, 10, 2 + seed % 3, 0.5)
    v = np.random.default_rng(seed).normal(size=mid.shape[1])
    rad *= (abs(mid @ v) / (rad @ abs(v)))[:, None] * (1 + 1e-12)
    assert all(abs(exact(mid) @ exact(v)) <= exact(rad) @ abs(exact(v)))
    design = sample_rows(framed_of(mid, rad)).design
    with np.errstate(all="ignore"):
        assert least_by_quadratic(design, Allowance({0.0: WORK})) == 0
        assert least_by_cells(design, 1.0, Allowance({0.0: WORK / 4})).least == 0


def test_cells_decide_what_the_quadratic_cannot():
    mid = np.random.default_rng(0).normal(size=(60, 3))
    by_quadratic, by_cells, _, _ = bounds(framed_of(mid, 1.9 / framed_of(mid, 1.0).index))
    assert by_quadratic == 0 < by_cells


def test_sigma_holds_with_shared_errors():
    formula, path = "y ~ x2 + I(x2**2) + I(x2**3)", EXAMPLES / "cement.csv"
    framed = FramedProblem(hf.fit(formula, path, {"x2": 3.5})._regression.source)
    assert not framed.has_full_rank
    by_quadratic, by_cells, _, t = bounds(framed)
    x = exact(pd.read_csv(path)["x2"].tolist())[:, None] + exact(np.arange(-14, 15) / 4)
    nearest = abs(sum(v * x**k for k, v in enumerate(in_data(framed, t)))).min(axis=1)
    assert min(by_quadratic, by_cells) > 0
    assert F(max(by_quadratic, by_cells)) ** 2 <= nearest @ nearest / (exact(t) @ exact(t))


@pytest.mark.parametrize(("seed", "prec"), [(0, None), (1, None), (2, 100), (3, None)])
def test_bounds_beyond_the_norm_test_hold_exact_solutions(seed, prec):
    mid, rad = box(seed, 12, 2 + seed % 2, 1.15)
    random = np.random.default_rng(seed)
    y = random.normal(size=12)
    coef = hf.lstsq(hf.IntervalMatrix.from_midrad(mid, rad, prec=prec), y, budget=200_000).coef
    vertices = [exact(mid) + exact(rad * random.choice([-1, 1], rad.shape)) for _ in range(10)]
    extremes = [coef.witness(k, side)[0] for k in range(len(coef)) for side in ("lo", "hi")]
    assert np.isfinite(coef.hi - coef.lo).all()
    for X in vertices + extremes:
        b = rational.lstsq(X, y)
        assert all(exact(coef.lo) <= b)
        assert all(b <= exact(coef.hi))


def test_cells_decline_more_columns_than_a_float_can_count_corners_for():
    design = Design(np.zeros((1100, 1)), np.ones((1, 1)), Directions(np.ones((1, 1100))))
    assert least_by_cells(design, 1.0, Allowance({0.0: WORK})) is None


@pytest.mark.parametrize(("time_limit", "work"), [(None, 10**9), (4, 2_000_000), (0, WORK)])
def test_a_time_limit_caps_the_budget_of_the_proof(time_limit, work):
    settings = Settings("sharp", budget=10**9, time_limit=time_limit)
    assert RankTest(framed_of(np.eye(2), 0.1), settings)._proof_allowance().most == work
