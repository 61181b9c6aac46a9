"""The value at Gay's vertex, with every term of its proof made large enough to see."""

from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.balls import box
from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.float_sums import Sums
from hullfit.arithmetic.balls.row_sums import RowSums
from hullfit.arithmetic.balls.zonotopes import Generator, Rows
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact
from hullfit.methods.allowance import Allowance
from hullfit.methods.bounds import search_of
from hullfit.methods.inner import first_order, values
from hullfit.methods.inner.first_order import GaysVertices
from hullfit.methods.inner.witness import Witness, data_at
from tests import rational
from tests.boxes import random_box
from tests.proofs.harness import LEAST_FLOAT, UNIT, assert_reaches, growth

FRAME = SimpleNamespace(numbers=FLOAT64, factors=np.ones(3), scaled=lambda rows: rows)


@pytest.mark.parametrize(("bottom", "top", "slip"), [(9.5, 11.75, 1.75), (8.25, 11.0, 1.25)])
def test_the_slip_of_each_kind_of_column(bottom, top, slip):
    """A box that is not reached, a column of generators, and one that has only rounding."""
    generators = Generator((1,), np.array([[-3.0]])), Generator((1,), np.array([[-0.5]]), (0, 0))
    rows = Rows(np.array([[10.0], [1], [5]]), np.array([[2.0], [1], [0.125]]), generators)
    block = SimpleNamespace(
        rows=lambda: rows,
        rows_at=lambda choice: Rows(
            np.array([[top if choice[0, 0] > 0 else bottom], [1], [5]]), np.full((3, 1), 0.25)
        ),
    )
    source = SimpleNamespace(map=lambda work: [work(block)] * 4)
    sums = SimpleNamespace(boxed=[0, 1], radius_lengths=Ball(2 * rows.radius[:, 0]))
    problem = SimpleNamespace(frame=FRAME, source=source, sums=sums)

    def run():
        vertices = GaysVertices(problem, Allowance({}))
        return vertices.moves.mid, vertices.slips.mid

    needed = 2 * np.array([[2, 4.5, 0.125], [slip, 3, 0.25]])
    assert_reaches(run, needed, first_order._squares, first_order._slips, GaysVertices.__init__)


def test_one_radius_counts_for_every_row():
    rows = Rows(np.ones((3, 4)), np.array([[0.5], [0], [3]]))
    block = SimpleNamespace(rows=lambda: rows)

    def run():
        return first_order._squares(FRAME, [], block).upper()[1, ::2]

    assert_reaches(run, [4, 144], first_order._squares)


@pytest.mark.parametrize(
    ("length", "radius", "factor"), [(3, 0, 1), (0, 5, 1), (0, 0, 2.0**1000), (0, 0, 1)]
)
def test_the_slip_of_a_stated_box(length, radius, factor):
    """Each term alone, by the count in balls.md."""
    rows = 10**6

    def run():
        return box.slip_lengths(Ball([length]), Ball([radius]), np.array([factor]), rows).mid

    underflows = (8 * Fraction(factor) + 2**53) * LEAST_FLOAT * rows
    assert exact(run())[0] >= UNIT * (6 * length + 10 * radius) + underflows
    assert_reaches(run, None, box.slip_lengths)


def test_the_loss_at_the_vertex():
    vertices, axes = GaysVertices.__new__(GaysVertices), np.array([[2.0, 0], [0, 1]])
    mid, rad, blur = np.array([[3.0, -1], [-2, 5]]), np.array([[0.5, 0.25], [1, 2]]), [0.5, 0.75]
    moves, slips = np.array([0.25, 1.5]), np.array([2.0, 0.125])
    vertices.moves, vertices.slips = Ball(moves), Ball(slips)
    vertices._sums = SimpleNamespace(
        numbers=SimpleNamespace(gamma=lambda roundings: roundings / 16),
        vectors=lambda _: Ball(mid, rad),
        blur=lambda _: Ball(blur),
        gram=Ball([[4.0, 1], [1, 9]]),
    )
    forms = SimpleNamespace(axes=lambda: axes)
    bound = SimpleNamespace(remainder=Ball([7.0]), least_first_order=Ball([1000.0]))
    lengths, sizes = np.add([4, 3], blur), abs(mid) + rad
    error = (blur + lengths * 4 / 16)[::-1] @ sizes @ moves + lengths[::-1] @ rad @ moves
    loss = 2 * error + lengths[::-1] @ sizes @ slips + 7

    def run():
        _, centers, reach = vertices.reached(forms, bound)
        return -reach.lower(), centers.upper()

    assert_reaches(run, [loss - 1000, 2], GaysVertices.reached)


def test_the_first_order_term_is_not_overrated():
    count, frame = 1000, np.eye(2)
    plain = (np.eye(2), np.eye(2) * 1e-30, np.ones(2))
    sums = RowSums(Sums(count, count, plain, ()), frame, FLOAT64)
    slopes = Sums(
        count, count, (np.ones(1), np.zeros((2, 2))), (Ball([2.0]), Ball(np.zeros((2, 1))))
    )
    least = quiet(sums.slopes)(slopes, frame).least
    assert 2.999 < exact(least.lower())[0] <= 2 + 1 / (1 + growth(count))
    sums.blur, sums.spread = (lambda _: Ball([0.25, 0.5])), (lambda _: Ball([0.5, 1]))
    assert_reaches(lambda: [-sums.slopes(slopes, frame).least.lower()], [-2.5], RowSums.slopes)


def test_values_at_vertices_hold_the_whole_of_each_ball():
    search = search_of(hf.lstsq(*random_box(0, 5, 2, 0.05), method="fast").coef)
    problem, [(block, forms)] = search.problem, search.blocks
    bound = problem.enclose(forms)
    wide = (np.zeros((3, 3)), Ball(np.zeros(2), 1e-3), Ball(np.full(2, 1e-2), 1e-3))
    vertices = SimpleNamespace(reached=lambda *_: wide)
    low, high = quiet(values.at_vertices)(problem, block, forms, bound, vertices).values()
    middle, unit = forms.approximate(forms.center.mid[:, -1]), forms.approximate(np.ones(2))
    np.testing.assert_allclose(high.values.lo - middle, 8e-3 * unit)
    np.testing.assert_allclose(middle - low.values.hi, 8e-3 * unit)
    np.testing.assert_allclose(high.values.hi, forms.approximate(bound.value.upper()), rtol=1e-12)
    np.testing.assert_allclose(low.values.lo, forms.approximate(bound.value.lower()), rtol=1e-12)


@pytest.mark.parametrize("error", ["1e-14", "0.0001", "0.05"])
@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("y ~ x + z | g", lambda x, z, y: [x, z, y]),
        ("I(1/y) ~ I(x*x - 3*x) + z | g", lambda x, z, y: [x * x - 3 * x, z, 1 / y]),
        ("y ~ x + I(x*z) | g", lambda x, z, y: [x, x * z, y]),
    ],
)
def test_absorbed_witnesses_reach_the_linear_term(formula, columns, error):
    """Without the remainder, which would hide a fault. One row is alone in its level."""
    random, levels = np.random.default_rng(1), np.array([0] + [1, 2, 3] * 4)
    table = {name: [f"{v:.2f}" for v in random.uniform(0.5, 3, 13)] for name in "xzy"}
    table["g"] = [f"g{level}" for level in levels]
    search = search_of(hf.fit(formula, table, dict.fromkeys("xzy", error), method="fast").coef)
    problem, [(_, forms)] = search.problem, search.blocks
    bound = replace(quiet(problem.enclose)(forms), remainder=Ball(np.zeros(2)))
    near, _, reach = quiet(lambda: GaysVertices(problem, Allowance({})).reached(forms, bound))()

    [centers] = problem.source.map(lambda block: exact(block.plain.rows().center))
    vectors = exact(forms.axes()) @ exact(problem.frame.matrix).T * exact(problem.frame.factors)
    dummies, at_center = np.eye(4, dtype=int)[levels].astype(object), vectors @ centers
    *us, r = (each - dummies @ rational.lstsq(dummies, each) for each in at_center)
    for k, u in enumerate(us):
        for sign in (-1, 1):
            data = data_at(problem, Witness(near[k], near[-1], sign), None)
            change = vectors @ (columns(*(exact(data[name]) for name in "xzy")) - centers)
            assert sign * (change[k] @ r + change[-1] @ u) >= exact(reach.lower())[k]
    assert error != "0.0001" or np.all(reach.lower() > 0.99 * bound.least_first_order.mid)
