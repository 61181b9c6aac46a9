"""Each stage's inequality on its own, with multipliers that no search has made safe."""

from dataclasses import replace

import numpy as np
import pytest

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.methods.fast.region import Directions, Region
from hullfit.methods.inner.ascent import ascend, solve_at
from hullfit.methods.sharp.corners import Corners
from hullfit.methods.sharp.quadratic import Certificate, Weights, curvatures, majorant, prove
from hullfit.methods.sharp.signs import Geometry, fix_signs, locate, slopes
from hullfit.methods.sharp.sub_box import Placement, SubBox
from hullfit.methods.sharp.trimming import trimmed
from tests import rational

ROWS, UNKNOWNS, DIRECTIONS = 4, 2, 3


@pytest.fixture(params=range(12))
def random(request):
    return np.random.default_rng(request.param)


@pytest.fixture(params=["shared", "by row"])
def region(request, random):
    width = UNKNOWNS + 1
    data = np.linalg.qr(random.normal(size=(ROWS + 1, width)))[0].T * random.choice(
        [1, 3], (width, 1)
    )
    shape = (DIRECTIONS, width) + (ROWS,) * (request.param == "by row")
    sizes = random.uniform(0, random.choice([0.005, 0.05]), (DIRECTIONS, ROWS))
    settled, form = Ball(data[:, -1:]).gram(), random.normal(size=(2, width)) * [[1], [0.05]]
    return Region(
        Ball(data[:, :-1]), sizes, Directions(Ball(random.normal(size=shape))), settled, Ball(form)
    )


def exactly(region):
    sketch = region.sketch
    directions = Directions(exact(sketch.directions.values))
    return Region(
        exact(sketch.center),
        exact(sketch.sizes),
        directions,
        exact(sketch.settled),
        exact(sketch.form),
    )


def solved(region, eps):
    """The exact value, solution, multiplier and rows at ε."""
    region = exactly(region)
    z = region.rows_at(exact(eps))
    gram = region.settled + z @ z.T
    t = rational.solve(gram[:-1, :-1], gram[:-1, -1])
    parts = region.form @ np.append(-t, 1)
    form = np.array([1, *(1 if part > 0 else -1 for part in parts[1:])]) @ region.form
    return form @ np.append(-t, 1), t, rational.solve(gram[:-1, :-1], -form[:-1]), z


def samples(region, random):
    shape = region.sizes.shape
    yield ascend(region.sketch, solve_at(region.sketch, np.zeros(shape)))[0].eps
    for _ in range(4):
        yield np.clip(random.normal(size=shape) * 3, -1, 1)


def test_the_norm_bound_locates_solutions_and_derivatives(region, random):
    where, upper = locate(region, Ball(0.0))
    bounds = slopes(region, Geometry.of(region), where)
    directions = exactly(region).directions
    for eps in samples(region, random):
        value, t, w, z = solved(region, eps)
        assert value <= exact(upper.upper())
        assert sum((t - exact(where.t)) ** 2) <= exact(where.t_reach.upper()) ** 2
        assert sum((w - exact(where.w)) ** 2) <= exact(where.w_reach.upper()) ** 2
        beta = np.append(-t, 1)
        derivatives = directions.of_x.dot(w) * (beta @ z) + directions.dot(beta) * (w @ z[:-1])
        assert np.all(
            (exact(bounds.lower()) <= derivatives) & (derivatives <= exact(bounds.upper()))
        )


def test_fixing_signs_keeps_the_maximum(region, random):
    shape = region.sizes.shape
    part = fix_signs(
        SubBox(region, Placement(np.arange(ROWS), np.zeros(shape), np.ones(shape))),
        locate(region, Ball(0.0))[0],
    )
    upper = exact(locate(part.region, Ball(0.0))[1].upper())
    is_fixed = part.placement.middle != 0
    for eps in samples(region, random):
        assert (
            solved(region, eps)[0]
            <= solved(region, np.where(is_fixed, part.placement.middle, eps))[0]
            <= upper
        )


def test_corners_bound_the_data_that_solve_inside(region, random):
    for eps in samples(region, random):
        value, t, w, _ = solved(region, eps)
        near = t.astype(float)
        corners = Corners(
            region, near - random.uniform(1e-9, 1e-3, 2), near + random.uniform(1e-9, 1e-3, 2)
        )
        for multiplier in (w.astype(float), random.normal(size=UNKNOWNS)):
            assert value <= exact(corners.bounds(corners.trial(multiplier[None])).upper().max())


def random_weights(region, random):
    shape = region.sizes.shape
    positive = (np.exp(random.normal(size=size)) for size in ((), shape, (DIRECTIONS, 1)))
    return Weights(next(positive), random.uniform(0.02, 0.6, ROWS), *positive)


def test_the_quadratic_lies_above_the_lagrangian(region, random):
    """In exact arithmetic, at any ε and s, and with D as small as the inequality allows."""
    region = exactly(replace(region, sizes=region.sizes * 10))
    shape = region.sizes.shape
    weights = Weights(*(exact(each)[()] for each in random_weights(region, random)))
    reference, t, w = (exact(random.uniform(-1, 1, size)) for size in (shape, UNKNOWNS, UNKNOWNS))
    point = region.point(region.rows_at(reference), t, w)
    q = curvatures(region, point, weights)
    for _ in range(6):
        eps, s = exact(random.choice([-1.0, 1.0], shape)), exact(random.normal(size=UNKNOWNS))
        z, beta, moved = region.rows_at(eps), np.append(-t - s, 1), w + weights.kappa * s
        lagrangian = region.form[0] @ beta + abs(region.form[1] @ beta)
        lagrangian += (moved @ z[:-1]) @ (beta @ z) + moved @ region.settled[:-1] @ beta
        D = exact(np.exp(random.normal(size=shape)))
        own = abs(region.form[1:] @ beta) / 2
        bound = majorant(region, point, reference, weights, D, np.maximum(D + q, 0), own)
        assert lagrangian <= bound.constant + bound.linear @ s - s @ (bound.firm - bound.loose) @ s


def test_a_certificate_proves_a_bound_or_nothing(region, random):
    shape = region.sizes.shape
    top = solve_at(region.sketch, next(samples(region, random)))
    weights = random_weights(region, random)._replace(kappa=np.float64(1))
    certificate = Certificate(top.t, top.w, top.eps, weights, np.full(shape, 10.0), np.ones(1))
    bound = float(prove(region, certificate).upper())
    assert solved(region, top.eps)[0] <= bound < np.inf
    assert prove(region, certificate._replace(stiffness=np.full(shape, 1e-9))).upper() == np.inf
    assert prove(region, certificate._replace(stiffness=np.full(shape, -10.0))).upper() == np.inf


@quiet
def test_trimming_keeps_all_that_may_reach_the_level():
    lo, hi = np.array([0.0, 0.0]), np.array([3.0, 1.0])
    rising = np.array([0.0, 3.0, 0.0, 3.0])
    kept = trimmed(lo, hi, np.array([rising, -rising]), np.array([1.0, -2.0]))
    assert 1 - 1e-14 < kept[0][0] <= 1
    assert 2 <= kept[1][0] < 2 + 1e-14
    assert (kept[0][1], kept[1][1]) == (0, 1)
    assert np.all(np.greater(*trimmed(lo, hi, rising[None], np.array([4.0]))))
