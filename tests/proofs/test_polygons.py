"""The sums of the rows' greatest products, on both paths, against exact rationals."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from numpy.linalg import norm

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.polygons import covered, highest_points, peak_slack, peak_sums
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact
from hullfit.methods.fast.region import Directions, Region
from hullfit.methods.sharp.corners import Corners
from tests.proofs.harness import assert_reaches


def exact_peak(u, r, runs, rises):
    """Over every edge of the cube of ε, so that no order of slopes is relied on."""
    peaks = []
    for e, (a, c) in enumerate(zip(runs, rises, strict=True)):
        for signs in product((-1, 1), repeat=len(runs) - 1):
            others = np.insert(np.array(signs, object), e, 0)
            U, R = u + others @ runs, r + others @ rises
            top = max(-1, min(1, -(U * c + R * a) / (2 * a * c))) if a * c else 0
            peaks += [(U + step * a) * (R + step * c) for step in (-1, top, 1)]
    return max(peaks)


def exact_sum(u, r, a, c, sizes):
    runs, rises = (exact(each) * exact(sizes) for each in (a, c))
    return sum(map(exact_peak, exact(u), exact(r), runs.T, rises.T))


def random_polygons(random, count, rows, is_shared):
    """With level, vertical, parallel and absent directions."""
    a, c = (random.integers(-2, 3, (2, count, 1 if is_shared else rows)) / 3 for _ in range(2))
    sizes = random.uniform(size=(count, rows)) * (random.random((count, rows)) < 0.8)
    return *random.normal(size=(2, 2, rows)) / 2, a, c, sizes


@pytest.mark.parametrize("is_shared", [True, False])
@pytest.mark.parametrize(("count", "rows"), [(1, 1), (2, 19), (3, 8), (3, 5), (4, 3)])
@quiet
def test_peaks_and_their_places_are_the_exact_ones(either_path, count, rows, is_shared):
    u, r, a, c, sizes = random_polygons(np.random.default_rng(rows), count, rows, is_shared)
    sums = peak_sums(u, r, a, c, sizes, False)
    for j in range(2):
        eps = highest_points(u[j], r, a[j], c, sizes, False)
        assert abs(eps).max() <= 1
        reached = (u[j] + (eps * sizes * a[j]).sum(1)) * (r + (eps * sizes * c).sum(1))
        needed = [float(exact_sum(u[j], r[k], a[j], c[k], sizes)) for k in range(2)]
        np.testing.assert_allclose([sums[j], reached.sum(1)], [needed] * 2, atol=1e-13)


@pytest.mark.parametrize(("count", "rows"), [(0, 3), (2, 0), (0, 0)])
def test_without_entries_the_sum_is_that_of_the_centres(either_path, count, rows):
    u, r, a, c, sizes = random_polygons(np.random.default_rng(0), count, rows, True)
    needed = (exact(u)[:, None] * exact(r)).sum(-1).astype(float)
    np.testing.assert_allclose(peak_sums(u, r, a, c, sizes, False), needed, atol=1e-15)
    assert highest_points(u[0], r, a[0], c, sizes, False).shape == (2, count, rows)


@quiet
def corner_bound(center, sizes, directions, w, t):
    nothing = Ball(np.zeros((len(center),) * 2))
    corners = Corners(Region(center, sizes, Directions(directions), nothing, nothing[:1]), t, t)
    return corners.normal_sums(corners.trial(w[None])).upper()[0, 0]


@pytest.mark.parametrize("shape", [(3, 3), (3, 3, 2)], ids=["shared", "by row"])
def test_a_corner_is_above_the_exact_sum_at_any_scale(either_path, shape):
    random, finite = np.random.default_rng(0), 0
    for case in range(40):

        def drawn(*size, is_wild=case % 2):
            powers = [0, 0, 0, 0, 30, 90, -30, -90, -300, -540, -1060] if is_wild else [0]
            return random.normal(size=size) * 2.0 ** random.choice(powers, size)

        center, directions, sizes, (w, t) = (
            drawn(3, 2),
            drawn(*shape),
            abs(drawn(3, 2)),
            drawn(2, 2),
        )
        if case % 4 == 0:  # The residuals cancel, so rounding is all that is left.
            center[-1] = t @ center[:-1]
            sizes *= 1e-17
        bound = corner_bound(Ball(center), sizes, Ball(directions), w, t)
        v, beta, along = (
            exact(np.append(w, 0)),
            exact(np.append(-t, 1)),
            Directions(exact(directions)),
        )
        needed = exact_sum(
            v @ exact(center), beta @ exact(center), along.dot(v), along.dot(beta), sizes
        )
        assert needed <= bound
        finite += bound < np.inf
    assert finite > 20


@pytest.mark.parametrize("width", [0, 0.25])
def test_the_slack_has_every_term_of_its_proof(width):
    random = np.random.default_rng(0)
    center, directions = (Ball(random.normal(size=shape), width) for shape in ((3, 5), (2, 3, 5)))
    sizes = random.uniform(size=(2, 5))
    lengths = norm(abs(center.mid) + abs(directions.mid).max(-1).T @ sizes, axis=1)
    blurs = np.full(3, norm(width + width * sizes.sum(0)))
    needed = np.outer(lengths, blurs) + np.outer(blurs, lengths + blurs)
    needed += np.outer(lengths, lengths) * FLOAT64.gamma(2 * 3 + 6 * 2 + 5 + 24)
    assert_reaches(lambda: [peak_slack(center, sizes, directions).mid], [needed])


def test_a_corner_covers_the_radii_of_its_rows(either_path):
    center, directions = Ball([[1.0], [3.0]], 0.5), Ball([[1.0, 2.0]], 0.25)
    bound = corner_bound(center, np.ones((1, 1)), directions, np.ones(1), np.zeros(1))
    assert_reaches(lambda: [bound], [(1.5 + 1.25) * (3.5 + 2.25)])


def test_underflow_is_covered():
    w = beta = np.ones((1, 1))
    assert exact(covered(np.zeros((1, 1)), w, beta).upper()) >= Fraction(1, 2**250)


@pytest.mark.parametrize("name", ["center", "sizes", "directions", "w", "t"])
@pytest.mark.parametrize("value", [1e154, np.inf, np.nan])
def test_what_may_overflow_gives_no_bound(either_path, name, value):
    # The others are so small that only this one's own limit can refuse it.
    given = {"center": (2, 1), "sizes": (1, 1), "directions": (1, 2), "w": 1, "t": 1}
    given = {
        each: np.full(shape, value if each == name else 1e-200) for each, shape in given.items()
    }
    given |= {each: Ball(given[each]) for each in ("center", "directions")}
    assert corner_bound(**given) == np.inf


def test_the_slack_covers_radii_too_small_to_add_to_the_first():
    sizes = np.full((20_000, 1), 0.99 * 2.0**-53)
    sizes[:64] = 1
    slack = peak_slack(Ball([[0.0]]), sizes, Ball(np.zeros((len(sizes), 1, 1)), 1.0))
    assert exact(slack.mid).item() >= (64 + (len(sizes) - 64) * Fraction(sizes[-1, 0])) ** 2
