"""Each count of roundings against those that the code performs. `counting` checks every `up`."""

from functools import reduce
from operator import add

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.balls import box, float_sums, polygons
from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.balls.deflation import Deflation, Mix
from hullfit.arithmetic.balls.error_parts import ErrorPart, Tally
from hullfit.arithmetic.balls.group_sums import GroupSums
from hullfit.arithmetic.balls.measured import step_error
from hullfit.arithmetic.balls.row_sums import RowSums
from hullfit.arithmetic.balls.zonotopes import Generator, Rows, as_directions, blur_of_rows
from hullfit.arithmetic.intervals import product
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact, floats
from hullfit.methods.sharp.squares.pairs import pair_sums
from hullfit.methods.sharp.trimming import trimmed
from hullfit.sources.absorbed.basis import dual_lengths
from hullfit.sources.absorbed.categories import Absorbed
from hullfit.sources.error_set import ErrorSet
from hullfit.sources.tied import block as tied
from tests.proofs.counting import COUNTED, PREC, afresh, counting, met
from tests.proofs.harness import UNIT

LONG = 24


def drawn(*shape):
    return afresh(np.random.default_rng(shape).uniform(1, 2, shape))


def ball(*shape):
    return Ball(drawn(*shape), drawn(*shape) / 8, COUNTED)


def by_group(groups, terms, size=0):
    sums = np.zeros(max(size, groups.max() + 1), object)
    np.add.at(sums, groups, terms)
    return sums


def test_roundings_are_counted_along_the_longest_path():
    a, b, c = drawn(3)
    with counting():
        assert [met(a + b), met(a * b + c), met((a + b) * (b + c)), met(2 * a + 0)] == [1, 2, 3, 0]
        assert met(drawn(LONG) @ drawn(LONG, 2)) == LONG
        assert met(Ball(a + b, None, COUNTED).mid) == 0


def test_a_count_that_falls_short_fails():
    with pytest.raises(AssertionError), counting():
        COUNTED.up(drawn(LONG).sum(), LONG - 2)


@pytest.mark.parametrize(
    ("formula", "errors"),
    [
        ("y ~ a + I(a * b)", "0.01"),
        ("y ~ lag(y, 1) + lag(y, 2)", "0.01"),
        ("y ~ a + b", {"a": "0.01+offset:0.1@g+gain:1%", "b": "outliers:2,0.1", "y": "offset:0.1"}),
    ],
)
def test_no_count_falls_short_in_a_whole_fit(formula, errors):
    a, b, y = np.random.default_rng(0).uniform(1, 9, (3, 12))
    data = {"a": a, "b": b, "y": y, "g": list("pqr" * 4)}
    with counting() as ledger:
        assert hf.fit(formula, data, errors, method="fast", prec=PREC).coef.lo.size == 3
    assert len(ledger.ups) > 100


def test_the_operations_of_balls_count_enough():
    with counting() as ledger:
        a, b = ball(LONG), ball(LONG + 1)[1:]
        _ = a + b, a * b, a / b, a.widened(b), a.norm()
    assert max(found for *_, found in ledger.ups) >= LONG


@pytest.mark.parametrize(
    "operation",
    [
        lambda: ball(1, LONG) @ ball(LONG, 2),
        lambda: ball(2, LONG) @ ball(LONG, 1),
        lambda: ball(LONG).sum(),
        lambda: ball(LONG + 2).sum_runs(np.array([0, 2])),
    ],
)
def test_sums_of_balls_charge_for_their_midpoints(operation):
    with counting() as ledger:
        operation()
    assert ledger.claimed("Ball._blurred") >= ledger.in_midpoints("Ball._bounded") >= LONG - 1


def test_a_gram_matrix_charges_for_its_midpoints():
    with counting() as ledger:
        ball(2, LONG).gram()
    assert ledger.claimed("rounded_gram") >= ledger.in_midpoints("rounded_gram") >= LONG


def rows_of(width, count, generators=()):
    return Rows(drawn(width, count), drawn(count, width).T, generators)


def test_the_sums_over_rows_charge_for_their_depth():
    """The rows are long where the sums are judged, and wide where each row's value is."""
    frame, axes = afresh(np.eye(3)), afresh(np.eye(3)[1:])
    with counting() as ledger:
        blocks = [rows_of(3, LONG)] * 5
        grams = float_sums.total(float_sums.gram_sums(rows, frame, COUNTED) for rows in blocks)
        slopes = float_sums.total(
            float_sums.slope_sums(r, frame, axes, axes, COUNTED) for r in blocks
        )
        RowSums(grams, frame, COUNTED).slopes(slopes, axes)
    assert ledger.claimed("rounded_gram") >= met(grams.plain[0]) > LONG
    assert ledger.claimed("RowSums.slopes") >= met(slopes.plain[0]) > LONG


def test_blur_charges_for_each_value_and_two_more_roundings():
    rows, vectors, frame = rows_of(8, 2), drawn(1, 8), afresh(np.eye(8))
    with counting() as ledger:
        RowSums(float_sums.gram_sums(rows, frame, COUNTED), frame, COUNTED).blur(
            Ball(vectors, None, COUNTED)
        )
        found = met(float_sums.combined(vectors, rows.center))
    assert ledger.claimed("RowSums._rounding") >= found + 2


@pytest.mark.parametrize("size", [1, 20])
def test_sums_by_group_know_their_additions(size):
    with counting():
        parts = [GroupSums.of(size, np.zeros(LONG, int), drawn(1, LONG), drawn(2, LONG))] * 5
        sums, additions = reduce(add, parts).finished()
    assert additions >= met(sums) > LONG


@pytest.mark.parametrize("span", [None, 0])
def test_the_slopes_of_a_part_charge_for_their_products(span):
    part = ErrorPart(0, "", 1 if span is None else LONG, span)
    keys = part.keys(np.arange(LONG) % part.size)
    generator = Generator((0,), drawn(1, LONG), (), part, keys)
    rows = Rows(drawn(2, LONG), afresh(np.zeros((2, 1))), (generator,))
    frame = afresh(np.eye(2))
    with counting() as ledger:
        # With no box, no sum is deeper than the rows.
        slopes = float_sums.slope_sums(rows, frame, frame, frame, COUNTED)._replace(depth=LONG)
        RowSums(float_sums.gram_sums(rows, frame, COUNTED), frame, COUNTED).slopes(slopes, frame)
        sums, *_ = slopes.parts[0]._tallies(0)
    assert ledger.claimed("PartSlopes.bounds") >= max(met(sums.open), met(sums.total)) >= LONG - 1


def test_supports_count_their_terms():
    part = ErrorPart(0, "", LONG, 0)
    keys = part.keys(np.arange(LONG))
    with counting() as ledger:
        Tally.of(part, [(keys, drawn(1, LONG))], 0).support(LONG, COUNTED)
    assert max(found for *_, found in ledger.ups) >= LONG - 2
    with counting(in_float64=True) as ledger:
        ErrorSet((part,)).support(keys, ball(1, LONG))
    assert max(found for *_, found in ledger.ups) >= LONG - 1


def test_the_hull_counts_its_generators():
    with counting() as ledger:
        rows_of(1, 2, (Generator((0,), drawn(1, 2)),) * LONG).hull(COUNTED)
    assert ledger.ups[-1][-1] == LONG


def test_what_float64_leaves_of_the_generators_is_counted():
    rows = rows_of(1, 2, (Generator((0,), drawn(1, 2) / 3),) * LONG)
    with counting() as ledger:
        as_directions(rows, afresh(np.eye(1)), np.arange(1), COUNTED)
    assert max(found for *_, found in ledger.ups) >= LONG


@pytest.mark.parametrize(("groups", "others", "width"), [(1, 0, 12), (1, LONG, 2), (12, 0, 2)])
def test_deflation_charges_for_what_it_takes_off(groups, others, width):
    part = ErrorPart(0, "", groups)
    M = np.random.default_rng(0).uniform(0.001, 0.002, (groups, width, width))
    M[:, -1] = 0
    keys, columns = part.keys(np.arange(groups)), tuple(range(width))
    generator = Generator(columns, drawn(width, groups), (), part, keys)
    rows = rows_of(width, groups, (generator, *[Generator((0,), drawn(1, groups))] * others))
    deflation = Deflation.proved([Mix(0, keys, M)])
    with counting() as ledger:
        left = deflation.of_rows(rows, COUNTED).generators[0].values
    # The last subtraction is charged to the size of its own result.
    assert ledger.claimed("_left") >= met(left) - 1 >= width - 1


def test_a_step_in_a_box_charges_for_its_product_and_sum():
    with counting() as ledger:
        interval = ball(2)
        step_error(interval, interval)
        assert ledger.claimed("step_error") >= met(interval.mid + drawn(2) * interval.rad)


def test_a_chosen_reading_charges_for_each_amount():
    spec = "0.1+" + "+".join(f"offset:0.0{k}" for k in range(1, 8))
    X = hf.IntervalMatrix(np.random.default_rng(0).uniform(1, 2, (4, 1)), prec=PREC)
    with counting() as ledger:
        bounds = hf.lstsq(X, X[:, 0], "fast", errors={"y": spec}).coef
        assert bounds.lo <= bounds.inner_lo
        amounts = tied.AffineValue(*drawn(2), dict(enumerate(drawn(7))))
        assert ledger.claimed("TiedBlock._near") >= met(tied._chosen(amounts, drawn(1), drawn(7)))


def test_moved_rows_charge_for_each_direction():
    with counting(in_float64=True) as ledger:
        center, sizes, directions = ball(2, 3), drawn(LONG, 3), ball(LONG, 2, 1)
        blur_of_rows(center, sizes, directions)
        moved = center.mid + directions.mid[..., 0].T @ (drawn(3, LONG).T * sizes)
    assert ledger.claimed("blur_of_rows") >= met(moved) > LONG


def test_the_sums_of_levels_charge_for_their_rows(monkeypatch):
    levels = [np.zeros(LONG, int)]
    monkeypatch.setattr(np, "bincount", by_group)
    with counting(in_float64=True) as ledger:
        dual_lengths(levels, Ball(drawn(LONG)))
    assert ledger.claimed("dual_lengths") >= ledger.in_midpoints("dual_lengths") >= LONG - 1


def test_the_products_with_dummies_charge_for_their_rows(monkeypatch):
    absorbed, frexp = Absorbed([np.zeros(LONG, int)]), np.frexp
    monkeypatch.setattr(np, "bincount", by_group)
    monkeypatch.setattr(np, "frexp", lambda value: frexp(float(value)))
    monkeypatch.setattr(np, "trunc", lambda values: afresh(floats(values) // 1))
    with counting(in_float64=True) as ledger:
        absorbed._products(afresh(drawn(LONG) / 3))
    # Each rest is the exact result of a subtraction, which is counted as a rounding.
    found = ledger.in_midpoints("Absorbed._products") - 1
    assert ledger.claimed("Absorbed._products") >= found > LONG * 0.75


def test_an_interval_product_charges_for_its_centre_and_its_radius(monkeypatch):
    monkeypatch.setattr(product, "midpoints", lambda lo, hi: afresh((lo + hi) / 2))
    a, b = ((drawn(*shape), drawn(*shape) + 3) for shape in ((1, LONG), (LONG, 1)))
    with counting(in_float64=True) as ledger:
        center, radius = product._on_blas(a, b)
    for_center, for_radius = (k for _, k in ledger.gammas)
    assert for_center >= met(center) == LONG
    assert for_radius >= met(radius) - 2  # The factor 1 + γ and the underflow are γ's own spare.


@pytest.mark.parametrize(("width", "count", "rows"), [(2, 1, 3 * LONG), (2, LONG, 1), (60, 1, 1)])
def test_the_peaks_of_polygons_charge_for_their_edges_and_rows(width, count, rows):
    """The directions fall, so that no edge is straight: mpmath cannot divide by 0."""
    with counting(in_float64=True) as ledger:
        center, directions, sizes = ball(width, rows), ball(count, width, 1), drawn(count, rows)
        w, beta = drawn(1, width), -drawn(2, width)[:1]
        a, c = ((each @ directions.mid[..., 0].T)[..., None] for each in (w, beta))
        _, *chains = polygons._chains(w @ center.mid, beta @ center.mid, a, c, sizes)
        polygons.peak_slack(center, sizes, directions)
        # The step along an edge is a choice, so its own roundings do not count.
        found = max(met(chain.slope.sum(axis=-1)) for chain in chains) + 4
    assert ledger.claimed("peak_slack") >= found > LONG


def test_the_sums_of_pairs_charge_for_their_terms():
    with counting(in_float64=True) as ledger:
        pair_sums(None, drawn(LONG * (LONG - 1) // 2, 1), ball(LONG, 1))
    assert ledger.claimed("pair_sums") >= ledger.in_midpoints("pair_sums") >= LONG - 1


def test_a_trim_charges_for_its_move(monkeypatch):
    monkeypatch.setattr(np, "nextafter", lambda values, _: values)
    (lo, hi, near, far), level = drawn(4, 1) + np.array([[0], [4], [0], [4]]), afresh([3.1])
    with counting(in_float64=True) as ledger:
        moved, _ = trimmed(afresh(lo), afresh(hi), afresh([[*near, *far]]), level)
    # The last sum is rounded down, and 1 − γ is charged to γ's own spare.
    assert ledger.claimed("trimmed") >= met(moved) - 2 >= 5


def test_the_slack_around_a_chosen_point_covers_ten_roundings_of_the_radius():
    """These are steps between neighbouring floats, which docs/methods/balls.md adds up."""
    radius = np.random.default_rng(0).uniform(1, 2, (200, 1))
    assert np.all(exact(box._slack(0 * radius, radius, FLOAT64)) >= 10 * UNIT * exact(radius))
