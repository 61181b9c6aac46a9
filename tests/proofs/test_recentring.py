"""Recentring against exact least squares, and against the formulas of its proof."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.linalg import eigvalsh, norm

import hullfit as hf
from hullfit.api.model import fit_behind
from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.float_sums import Sums
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.methods.allowance import Allowance
from hullfit.methods.bounds import search_of
from hullfit.methods.fast.forms import End
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.sharp import loose_bound, recentring
from hullfit.methods.sharp.loose_bound import Guesses, LooseBound
from hullfit.sources import passes
from tests import boxes, rational
from tests.proofs.harness import assert_reaches, holds

ENDS = [End(0, -1), End(0, 1)]


def arguments(bounds):
    search = search_of(bounds)
    [(_, forms)] = search.blocks
    return search.problem, forms, search.problem.enclose(forms)


@quiet
def recentred(bounds, count=4):
    """After each pass: the bounds, without the fast ones that would hide a fault, and guesses."""
    problem, forms, bound = arguments(bounds)
    search, results = recentring.Recentring(problem, forms, bound, ENDS), []
    for _ in range(count):
        for bracket in search.brackets.values():
            bracket.upper = np.inf
        search.narrow(ENDS, Allowance({}))
        uppers = {end: each.upper for end, each in search.brackets.items()}
        interval = forms.intervals(Ball(bound.value.mid, np.inf), uppers, None)[0]
        results.append((interval, Guesses(*(each.copy() for each in search._guesses))))
    return results


def test_the_first_guesses_allow_for_the_whole_of_each_reach():
    fast = hf.lstsq(*boxes.random_box(0, 9, 2, 0.01), "fast").enclose([1, 0])
    problem, forms, bound = arguments(fast)
    wide = replace(bound, multiplier_reach=Ball([1.0], 0.5), solution_reach=Ball(2.0, 1.0))
    reaches = np.array([[1.5, 3.0]] * len(ENDS))
    doubts = reaches[..., None] * norm(problem.frame.matrix[:, :-1], axis=1)

    def run():
        guesses = recentring.Recentring(problem, forms, wide, ENDS)._guesses
        return guesses.reaches, guesses.doubts[..., :-1]

    assert_reaches(run, [reaches, doubts[..., :-1]], recentring.Recentring.__init__)


@pytest.mark.parametrize("index", [1e-9, 1e-4, 0.02, 0.3])
@pytest.mark.parametrize("seed", range(4))
def test_the_best_tables_stay_within_the_bound(monkeypatch, seed, index):
    monkeypatch.setattr(passes, "block_rows", lambda width: 5)
    X, y = boxes.random_box(seed, 12, 2, index, noise=seed % 2, collinear=10.0 ** -(seed // 2 * 4))
    C = hf.IntervalMatrix.from_midrad([[1, 0.5]], [index * (seed % 2), 0])
    best = hf.lstsq(X, y, "sharp", 1e-6, budget=10**5).enclose(C)
    results = recentred(hf.lstsq(X, y, "fast").enclose(C))
    for side in ("lo", "hi"):
        value = exact(best.form_witness(0, side)[0]) @ rational.lstsq(*best.witness(0, side))
        assert all(interval.contains(value) for interval, _ in results)


@pytest.mark.parametrize("seed", range(3))
def test_the_guesses_close_in_on_the_best_table(either_path, seed):
    """The errors are so small that the search ends at the very vertex of the greatest value."""
    X, y = boxes.random_box(seed, 9, 2, 0.002, noise=1)
    best, fast = (hf.lstsq(X, y, m, 1e-9).enclose([1, 0]) for m in ("sharp", "fast"))
    problem, forms, _ = arguments(fast)
    frame, (*_, (interval, guesses)) = problem.frame, recentred(fast, 2)
    matrix, moving = exact(frame.matrix), problem.sums.boxed
    for k, (end, side) in enumerate(zip(ENDS, ("lo", "hi"), strict=True)):
        rows = exact(np.column_stack(best.witness(0, side)) * frame.factors) @ matrix
        A, c = rows[:, :-1].T @ rows[:, :-1], end.sign * exact(forms.gradients[0])
        w, t = rational.lstsq(A, c), rational.lstsq(rows[:, :-1], rows[:, -1])
        misses = np.array([[*w, 0], [*-np.array(t), 1]]) - exact(guesses.axes[k])
        assert np.all((misses**2).sum(axis=1) <= exact(guesses.reaches[k]) ** 2)
        assert np.all(abs(misses @ matrix.T)[:, moving] <= exact(guesses.doubts[k][:, moving]))
    assert interval.width - best.interval.width[0] < (fast.hi - fast.lo - best.hi + best.lo)[0] / 20


def curved_fit():
    x, noise = np.random.default_rng(3).normal(size=(2, 30)).round(2)
    table = {"x": x, "z": x.cumsum().round(1), "y": x + noise}
    errors = {"x": 0.004, "y": 0.004, "z": 0}
    return fit_behind(hf.fit("y ~ x + I(x**2) + z", table, errors, method="fast"))


@pytest.mark.parametrize("regime", ["product", "square", "spreads", "wide", "reach"])
def test_the_bound_is_that_of_the_proof(monkeypatch, regime):
    """With a unit so large that each rounding term shows, and with any numbers as the sums."""
    sloppy = SimpleNamespace(gamma=lambda k: k / 4000, up=lambda x, k: x * (1 + k / 3000))
    monkeypatch.setattr(loose_bound, "FLOAT64", sloppy)
    monkeypatch.setattr(loose_bound, "LEAST_SIZE", 1 / 32)
    random, q, moving, boxed = np.random.default_rng(1), 3, [0, 2], np.array([2])
    matrix = np.vstack([random.normal(size=(2, 3)), [0.5, -0.25, 1]])
    Z, (N, R) = matrix[:, :-1], random.uniform(1, 2, (2, q))
    sigma, reach = (0.8, 0.05) if regime == "reach" else (0.95, 9.0)
    sums = SimpleNamespace(rows=9, generators=2, boxed=boxed, reach=Ball(reach))
    sums.lengths, sums.radius_lengths, sums.gram = Ball(N), Ball(R), Ball(1.21 * np.eye(q))
    frame = SimpleNamespace(matrix=matrix, factors=None)
    problem = FramedProblem(SimpleNamespace(numbers=None))
    problem.frame, problem.sums, problem.least = frame, sums, Ball(sigma)
    axes, mu = np.array([[0.5, -1, 0], [0.25, 2, 1]]), 0.7
    guesses = Guesses(
        axes[None], np.array([[2.0, 3]]), random.uniform(size=(1, 2, q)), np.full(1, mu)
    )
    f = Ball(random.normal(size=(1, q)), 0.125)
    columns, rows = random.uniform(1, 2, (8, q)) * [1, -1, 1], random.uniform(1, 2, 6)
    columns[4:] = abs(columns[4:]) * 40
    columns[6] *= 0.01 if regime == "square" else 10
    rows[3:5] *= 1 if regime == "spreads" else 1e4
    weighed = np.array([[1.0, 2, 3, -1, 2], [2, 1, 1, 0.5, 4]])[:, : 2 if regime == "wide" else 5]
    V, V_radius = axes @ matrix.T, random.uniform(size=(2, q)) / 8
    monkeypatch.setattr(LooseBound, "vectors", lambda *_: Ball(V, V_radius)[None])

    k = q + 5 * (1 + 2 * q) + 14
    small, gamma, up = k / 4000, (k + 9) / 4000, 1 + (k + 9) / 3000
    extent, rest = N + R + 4 * 2 * 3, R * [1, 1, 0] + 1 / 32
    most = abs(V) + V_radius
    blur = (most * small + V_radius) @ extent + most @ rest + 1 / 32
    doubts = abs(V) * small + V_radius + guesses.doubts[0]
    margin = norm(abs(Z.T) @ (small * extent + rest) + 1 / 32)
    test = [np.array([abs(V) + doubts, doubts]) * (1 + small), blur, margin, norm(Z, axis=1)]

    ell, z, y = np.sqrt(rows[:2] * up), np.sqrt(rows[3:5] * up), columns[4:7, moving] * up
    value = f.mid[0] @ axes[1] + 0.125 * abs(axes[1]).sum() + rows[2]
    value += (columns[7].sum() + rows[5]) * up + 2 * blur @ (ell + z + blur)[::-1]
    value += gamma * ell.prod()
    n = columns[:2] @ Z + np.array([f.mid[0, :-1], [0, 0]])
    n_radius = np.outer(ell, (gamma * extent + rest) @ abs(Z)) + np.array([[0.125], [0]])
    images = weighed[:, 0] * up
    if regime != "wide":
        grams = weighed[:, [[2, 3], [3, 4]]]
        largest = eigvalsh(grams)[:, -1] + gamma * up * (weighed[:, 2] + weighed[:, 4])
        images += np.sqrt(weighed[:, 1] * up * largest)
    others = np.minimum(z, images / sigma) + blur + norm(n_radius, axis=1) / sigma
    y[2] += gamma * (y[0] + mu * y[1])
    H = abs(Z @ Z.T)[moving][:, moving]
    pulled = np.sqrt(np.vecdot(y @ H, y))
    own, warp = np.minimum(pulled[:2], reach * ell), max(sigma**-2 - 1, 1 - (1.1 + reach) ** -2)
    strays = (norm(n, axis=1) + own) * warp + others / sigma
    last = (own / sigma + others).prod(), (pulled[2] / sigma + others @ [1, mu]) ** 2 / 4 / mu
    value += (abs(n @ Z[moving].T) * y[1::-1]).sum() + norm(n, axis=1) @ strays[::-1]
    value += min(last) - n[0] @ n[1]
    closer = own + strays, y[:2] @ H + np.outer(strays, norm(Z, axis=1)[moving])
    given = Sums(9, 9, (columns[None], rows[None], weighed[None], np.array([1, 0, 1])), ())

    def run():
        bound = LooseBound(problem)
        own, (upper, new, *_) = bound.test(guesses), bound.passed(f, guesses, given)
        tested = own.rates[0, 2:], own.terms[0, 2:4], own.margin, own.stretches
        # The new guess may be anywhere in its ball, so its reaches count from the exact one.
        moved = new.axes[0, :, :-1] - (axes[:, :-1] - n)
        doubts = (new.doubts - abs(moved @ Z.T))[..., moving]
        return *tested, upper, new.reaches - norm(moved, axis=1), doubts

    functions = LooseBound.__init__, LooseBound.blur, LooseBound.test, LooseBound.passed
    helpers = loose_bound._images, FramedProblem.warp.fget
    assert_reaches(run, [*test, value, *closer], *functions, *helpers)
    assert (last[1] < last[0]) == (regime == "square") or regime == "reach"


def test_a_curved_term_is_narrowed(either_path):
    fit, form = curved_fit(), [0, 1, 0, 0]
    fast, (*_, (interval, _)) = fit.enclose(form), recentred(fit.enclose(form), 2)
    assert fast.lo < interval.lo <= fast.inner_lo
    assert fast.inner_hi <= interval.hi < fast.hi


def test_errors_of_the_form_are_fixed_only_where_their_sign_is_certain():
    X, y = hf.IntervalMatrix(np.eye(2)), hf.IntervalMatrix([1, -1], [2, 1.5])
    _, forms, _ = arguments(hf.lstsq(X, y, "fast").enclose(hf.IntervalMatrix([[1, 1]], [[2, 2]])))
    center, certain, unsure = forms.objective(ENDS[1]).mid
    best = quiet(recentring._at_its_best)(forms.objective(ENDS[1]), np.eye(3)[2], 0.35)
    assert all(holds(best, exact(center + certain + side * unsure)) for side in (-1, 1))
    assert not holds(best, exact(center))


def test_the_warp_takes_the_top_of_the_largest_eigenvalue(monkeypatch):
    problem = arguments(hf.lstsq([[1], [2]], [1, 3], "fast").coef)[0]
    problem.least = Ball(1.0)
    monkeypatch.setattr("hullfit.methods.fast.problem.row_sum_norm", lambda _: Ball(5.0, 4.0))
    assert_reaches(lambda: [problem.warp.mid], [1 - 1 / 9])
