"""The bound from a difference of squares, with multipliers that no search has made safe."""

from dataclasses import replace

import numpy as np
import pytest

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.methods.fast.region import Directions
from hullfit.methods.inner.ascent import ascend, solve_at
from hullfit.methods.sharp.bracket import Bracket
from hullfit.methods.sharp.signs import locate
from hullfit.methods.sharp.squares import pieces
from hullfit.methods.sharp.squares.bound import (
    Covers,
    Quadratic,
    Slabs,
    Squares,
    SquaresCertificate,
    Tangents,
    majorant,
    prove,
)
from hullfit.methods.sharp.squares.moments import Iterate, SolutionMoments, step
from hullfit.methods.sharp.squares.pairs import leaned, no_pairs, pair_sums
from tests.methods.sharp.test_stages import exactly, solved
from tests.proofs.harness import assert_reaches, ends_of, flat, growth
from tests.proofs.test_searches import ROWS, SHAPE, WHERE, Pieces, T, W, random_region, whole

SLABS = Slabs(np.array([[0.6, 0.8], [1.0, -0.5]]), np.array([-1.0, -0.5]), np.array([0.5, 2.0]))


def poor_certificate(region, random):
    halves = random.uniform(-0.5, 0.5, (ROWS, 2, 2))
    pairs = (halves - halves.mT)[None, :, 1, 0]
    normals = region.sketch.center[:-1] * random.uniform(0.7, 1, ROWS)
    tangents = Tangents(T, W, 1.5, random.normal(size=ROWS) / 3, normals, pairs)
    mu, shares = random.uniform(0.5, 2, SHAPE), random.uniform(0.2, 0.8, SHAPE)
    covers = Covers(random.choice([-1.0, 1.0], SHAPE), mu, random.normal(size=SHAPE) / 3, shares)
    return SquaresCertificate(tangents, covers, np.array([0.7]), np.array([0.25, 0.5]))


def at(bound, s):
    return bound.constant + bound.linear @ s - s @ bound.curvature @ s


def in_fractions(record):
    return type(record)(*(exact(np.asarray(each))[()] for each in record))


@pytest.mark.parametrize("seed", range(24))
def test_the_quadratic_lies_above_the_lagrangian_and_can_touch_it(seed):
    """In exact arithmetic. Multipliers that suit one ε and s leave no slack there."""
    random, region = np.random.default_rng(seed), random_region(size=0.5)
    if seed % 2:
        region = replace(region, directions=Directions(region.directions.values[..., 0]))
    tangents, covers, own, _ = poor_certificate(region, random)
    region, tangents, covers = exactly(region), in_fractions(tangents), in_fractions(covers)
    (t, w, kappa, _, normals, _), s = tangents, exact(random.normal(size=2))
    beta, moved = np.append(-t - s, 1), w + kappa * s

    def slack(eps, tangents, covers, own):
        z = region.rows_at(eps)
        lagrangian = region.form[0] @ beta + abs(region.form[1] @ beta)
        lagrangian += (moved @ z[:-1]) @ (beta @ z) + moved @ region.settled[:-1] @ beta
        squares = Squares.of(region, tangents)
        return at(majorant(region, squares, tangents, covers, own), s) - lagrangian

    eps = exact(np.clip(2 * random.normal(size=SHAPE), -1, 1))
    assert slack(eps, tangents, covers, exact(own)) >= 0

    # Each ε flips against its sign at just the s where its square touches.
    eps, squares = exact(random.choice([-1.0, 1.0], SHAPE)), Squares.of(region, tangents)
    z, order = region.rows_at(eps), eps * np.sign(squares.alpha)
    touch = (beta @ z - moved @ z[:-1] / kappa) / 2
    pairs = (order[:1] - order[1:]) / 2
    tangents = tangents._replace(offsets=touch + s @ normals, pairs=pairs)
    squares, own = Squares.of(region, tangents), abs(region.form[1:] @ beta) / 2
    Gamma, factor = squares.alpha * squares.levers, squares.b - region.directions.of_x.dot(s)
    mu, signs = abs(touch / factor), np.sign(Gamma)
    product, v = signs * factor * touch, mu * factor + signs * touch
    is_flipped = product > abs(Gamma)
    shares = np.where(is_flipped, abs(Gamma) / abs(product), exact(np.array(0.5)))
    covers = Covers(signs, mu, np.where(is_flipped, shares * v, v), shares)
    # A square that is not needed vanishes where it is centred, and costs its shift.
    left = 2 * np.maximum(covers.shifts**2 / (4 * mu * shares) - abs(Gamma), 0)
    G = Gamma - factor * touch
    unused = 2 * kappa * (region.sizes * (abs(G) - eps * G + left)).sum()
    assert slack(eps, tangents, covers, own) == unused


def test_the_majorant_has_every_term_of_its_proof():
    region, random = random_region(), np.random.default_rng(3)
    (tangents, covers, own, prices), p = poor_certificate(region, random), Pieces(region)
    (_, _, kappa, offsets, normals, pairs), (signs, mu, shifts, shares) = tangents, covers
    s = random.random(2)
    P, N = (p.r + p.u / kappa) / 2, (p.r - p.u / kappa) / 2 - s @ p.x
    alpha, b = (p.c + p.a / kappa) / 2, (p.c - p.a / kappa) / 2 - s @ p.dx
    touch, beta = offsets - s @ normals, np.append(-T - s, 1)
    Gamma = alpha * (P + pairs * [[-1], [1]] * (p.sizes * abs(alpha))[::-1])
    flip = (mu * b + signs * touch - shifts) ** 2 / (4 * mu * (1 - shares))
    flip += np.maximum(shifts**2 / (4 * mu * shares) - signs * Gamma, 0)
    rows = P**2 + p.spread(alpha) ** 2 + touch**2 - 2 * touch * N
    rows += 2 * (p.sizes * (signs * (Gamma - b * touch) + 2 * flip)).sum(0)
    needed = kappa * rows.sum() + (W + kappa * s) @ p.settled[:-1] @ beta
    needed += p.form[0] @ beta + (p.form[1] @ beta) ** 2 / (4 * own) + own
    places = SLABS.normals @ (T + s)
    needed += prices @ ((SLABS.hi - places) * (places - SLABS.lo))

    bound = majorant(region.sketch, Squares.of(region.sketch, tangents), tangents, covers, own)
    assert_reaches(lambda: [at(bound.within(SLABS, T, prices), s)], [needed])


def test_a_certificate_proves_the_peak_of_its_majorant():
    region = random_region()
    certificate = tangents, covers, own, prices = poor_certificate(region, np.random.default_rng(4))
    bound = majorant(region.sketch, Squares.of(region.sketch, tangents), tangents, covers, own)
    constant, linear, curvature = bound.within(SLABS, T, prices)
    peak = constant + linear @ np.linalg.solve(curvature, linear) / 4
    functions = prove, majorant, Squares.of, Quadratic.within
    assert_reaches(lambda: [prove(region, SLABS, certificate).upper()], [peak], *functions)


@pytest.mark.parametrize(
    ("part", "name", "spoiled"),
    [
        ("tangents", "kappa", lambda kappa: -kappa),
        ("tangents", "pairs", lambda pairs: np.full_like(pairs, 1.01)),
        ("tangents", "pairs", lambda pairs: np.full_like(pairs, -1.01)),
        ("tangents", "pairs", lambda pairs: pairs * np.nan),
        ("covers", "signs", lambda signs: 0.99 * signs),
        ("covers", "mu", lambda mu: -mu),
        ("covers", "shares", lambda shares: -shares),
        ("covers", "shares", lambda shares: 1 + shares),
        (None, "form_stiffness", lambda own: -own),
        (None, "prices", lambda prices: -prices / 100),
    ],
)
@quiet
def test_numbers_out_of_their_ranges_prove_nothing(part, name, spoiled):
    region = random_region()
    certificate = poor_certificate(region, np.random.default_rng(4))
    record = getattr(certificate, part) if part else certificate
    record = record._replace(**{name: spoiled(getattr(record, name))})
    certificate = certificate._replace(**{part: record}) if part else record
    assert prove(region, SLABS, certificate).upper() == np.inf


@pytest.mark.parametrize(("directions", "rows"), [(1, 3), (2, 1), (5, 19)])
@pytest.mark.parametrize("scale", [1, 2.0**-1070])
def test_sums_over_pairs_hold_those_of_the_whole_matrix(either_path, directions, rows, scale):
    random, region = np.random.default_rng(0), random_region()
    z, answers, mid = random.uniform(0.1, 1, (3, directions, rows))
    pairs = leaned(region, no_pairs(directions, rows), 3 * z, answers)
    matrix = np.zeros((directions, directions, rows))
    matrix[np.tril_indices(directions, -1)] = pairs
    matrix -= matrix.swapaxes(0, 1).copy()
    wanted = 3 * (z - z[:, None]) / (answers + answers[:, None])
    np.testing.assert_allclose(matrix, np.clip(wanted, -1, 1), atol=1e-5)
    for values in (Ball(mid * scale), Ball(mid * scale, mid * scale / 4)):
        for end in ends_of(values):
            lo, hi = ends_of(pair_sums(region, pairs, values))
            assert np.all((lo <= (true := (exact(matrix) * end).sum(1))) & (true <= hi))
    assert pair_sums(region, pairs, Ball(mid)).radius().max() < 1e-13


def test_sums_over_pairs_count_every_rounding():
    pairs, small = no_pairs(100, 2), np.full((100, 2), 0.99 * 2.0**-53)
    small[0] = 1
    rounding = pair_sums(random_region(), pairs, Ball(np.ones((100, 2))))
    assert exact(rounding.radius()).min() >= 100 * growth(100)
    radii = pair_sums(random_region(), pairs, Ball(0 * small, small))
    assert exact(radii.radius()).min() >= exact(small[:, 0]).sum()


@pytest.mark.parametrize("seed", range(2))
@quiet
def test_both_paths_take_the_same_steps(monkeypatch, seed):
    sketch, ends = random_region(size=0.2).sketch, []
    if seed:
        sketch = replace(sketch, directions=Directions(sketch.directions.values[..., 0]))
    for path in ("never", "always"):
        monkeypatch.setenv("HULLFIT_KERNELS", path)
        state = Iterate.first(sketch, SolutionMoments(T, np.eye(2) / 3, W, 1.5, np.zeros(2)))
        for _ in range(3):
            (tangents, covers, *_), _, mean, doubts, state = step(sketch, SLABS, state, 1.0)
        ends.append(flat([*tangents, *covers, mean, doubts, *state.moments]))
    np.testing.assert_allclose(*ends, rtol=1e-5, atol=1e-9)


def new_search(region, balls=WHERE):
    bracket = Bracket(whole(region), 1e3, 0.0)
    bracket.climb(whole(region), solve_at(region.sketch, np.zeros(SHAPE)))
    return pieces._Search(whole(region), balls, bracket)


@quiet
def test_a_piece_takes_the_top_of_its_proof(monkeypatch):
    monkeypatch.setattr(pieces, "prove", lambda *_: Ball(3.0, 1.0))
    search = new_search(random_region())
    assert_reaches(lambda: [search.visit(search.root, np.inf)[1][0].bound], [4])


@quiet
def test_the_first_slabs_hold_the_ball_of_solutions():
    search = new_search(random_region())

    def run():
        parts = search._split(search.root, None)
        return -parts[0].slabs.lo, parts[-1].slabs.hi

    place = search._split(search.root, None)[0].slabs.normals @ T
    assert_reaches(run, [0.3 - place, 0.3 + place], pieces._Search._split)


@pytest.mark.parametrize("seed", range(4))
@quiet
def test_every_table_stays_in_a_piece_whose_bound_holds_it(seed):
    """No piece is dropped, and the best value is held low, so that it can hide no wrong bound."""
    random, region = np.random.default_rng(seed), random_region(size=0.1 + 0.03 * seed)
    search, sketch = new_search(region, locate(region, Ball(0.0))[0]), region.sketch
    points = [np.clip(2 * random.normal(size=SHAPE), -1, 1) for _ in range(6)]
    points += [ascend(sketch, solve_at(sketch, eps))[0].eps for eps in points[:2]]
    search._bracket.climb = lambda *_: 0
    search._most_kept = 3
    for _ in range(40):
        search.advance()
    waiting = [piece for _, _, piece in search._waiting]
    assert sum(piece.state is not None for piece in waiting) <= 3
    assert len(waiting) > 4
    for eps in points:
        value, t, _, _ = solved(region, eps)
        holders = [piece.bound for piece in waiting if holds(search, piece, eps, t)]
        assert holders
        assert value <= exact(min(holders))


def holds(search, piece, eps, t):
    (normals, lo, hi), (_, middle, half) = map(exact, piece.slabs), search.box_of(piece).placement
    return np.all(abs(eps - middle) <= half) and np.all((lo <= normals @ t) & (normals @ t <= hi))
