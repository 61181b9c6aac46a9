"""Supports, and the sharp method on tied regions, each held to its inequality in docs/methods."""

from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.linalg import eigvalsh, norm

import hullfit as hf
from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.error_parts import FREE, ErrorPart, Tally, summed
from hullfit.arithmetic.rounding.numbers import FLOAT64, exact
from hullfit.methods.arguments import problem_source
from hullfit.methods.fast.region import Directions, Region
from hullfit.methods.fast.ties import Ties
from hullfit.methods.inner.ascent import solve_at
from hullfit.methods.sharp import branching, schedule, signs
from hullfit.methods.sharp.branching import Branching
from hullfit.methods.sharp.corners import Corners
from hullfit.methods.sharp.quadratic import Certificate, Toll, curvatures, majorant, prove
from hullfit.methods.sharp.screening import FixedUnknowns
from hullfit.methods.sharp.sub_box import Placement, SubBox
from hullfit.methods.sharp.tied_gains import TiedGains
from hullfit.regression.questions.margin import find_wrong_rows
from hullfit.regression.regression import Regression
from hullfit.regression.rows.generators import Generators
from hullfit.regression.rows.taylor import Taylor
from hullfit.sources import passes
from hullfit.sources.error_set import ErrorSet
from tests.proofs.harness import LEAST_FLOAT, assert_reaches, holds, outward
from tests.proofs.test_searches import BETA, ROWS, Pieces, T, W, random_weights

SHARED, RARE = ErrorPart(0, "offsets", 2), ErrorPart(1, "outliers", ROWS, span=0, most=2)
ERRORS = ErrorSet((SHARED, RARE))
SPECK = Fraction(1, 10**30)
GROUPS = np.arange(ROWS) % 2


def test_a_tally_adds_the_closed_the_open_and_the_largest():
    part = replace(RARE, span=1, exempt=tuple(RARE.keys([1, 3, 5]).tolist()))
    terms = np.array([[1.0, -2, 4, 8, -16, 32, 0.5]])
    first, second = (
        Tally.of(part, [(RARE.keys(readings), terms[:, readings])], 1)
        for readings in ([0, 1, 2, 3], [3, 4, 5, 6])
    )
    own = Ball([[-64.0]], 1.0)
    found = (first + second).support(8, FLOAT64, RARE.keys([0]), own)
    assert_reaches(lambda: [found.mid], [(2 + 2 * 8 + 32) + (64 + 16)])


def test_supports_cover_the_rounding_of_their_sums():
    sizes, keys = np.random.default_rng(0).uniform(1, 2, (40, 2)), SHARED.keys([0, 1])
    closed = Tally.of(SHARED, [(keys, sizes)], 0)
    for bound in (closed.support(2, FLOAT64), ERRORS.support(keys, Ball(sizes))):
        assert np.all(exact(bound.mid) >= exact(sizes).sum(axis=1))


def test_a_support_takes_the_far_end_of_each_slope():
    slopes = Ball([-1.0, 2.0, -4.0], [4.0, 0.5, 1.0])
    assert_reaches(lambda: [ERRORS.support(RARE.keys(range(3)), slopes).mid], [10])


def test_an_outlier_is_settled_only_if_enough_others_are_sure_to_gain_more():
    slopes = Ball([-10.0, 6.0, 3.0, -1.0], [1.0, 2.0, 1.5, 2.0])
    middle, half = RARE.settled(RARE.keys(range(4)), slopes)
    assert (middle.tolist(), half.tolist()) == ([0, 0, 0, 0], [1, 1, 1, 0])


@pytest.mark.parametrize(("end", "cut"), [(-1.0, -0.75), (0.5, 0), (1.0, 0.75)])
def test_the_pieces_of_a_range_meet_near_the_favoured_end(end, cut):
    pieces = [each.ranges[0] for each in SHARED.split(0, end)]
    assert [(mid - half, mid + half) for mid, half in pieces] == [(-1, cut), (cut, 1)]


def tied_region():
    """Directions that are free, shared by group, and counted. The form has a tied error too."""
    random = np.random.default_rng(4)
    center, sizes = random.normal(size=(3, ROWS)), random.uniform(0.01, 0.2, (3, ROWS))
    directions, form = random.normal(size=(3, 3, ROWS)), random.normal(size=(3, 3))
    keys = np.array([[FREE] * ROWS, SHARED.keys(GROUPS), RARE.keys(range(ROWS))])
    balls = Directions(Ball(directions)), Ball(100 * np.eye(3)), Ball(form)
    return Region(Ball(center), sizes, *balls, ERRORS, keys, np.array([SHARED.keys(1), FREE]))


def two_largest(values):
    return np.sort(values)[..., -2:].sum(-1)


def support(terms, own=0):
    """For terms (..., directions, rows), and the form's term for the second group."""
    free, shared, counted = np.moveaxis(terms, -2, 0)
    by_group = shared @ (GROUPS[:, None] == [0, 1]) + [0, own]
    return abs(free).sum(-1) + abs(by_group).sum(-1) + two_largest(abs(counted))


def test_locating_among_ties_has_every_term_of_its_proof(monkeypatch):
    region = tied_region()
    monkeypatch.setattr(signs, "solve_at", lambda *at: solve_at(*at)._replace(t=T, w=W))
    p = Pieces(region)

    def worst(first, second):
        calm, whole = (
            (p.sizes * abs(first))[:k].sum(0) * (p.sizes * abs(second))[:k].sum(0) for k in (2, 3)
        )
        return calm.sum() + two_largest(whole - calm)

    gram, e = p.settled + p.z @ p.z.T, worst(p.lengths, p.lengths) ** 0.5
    sigma = eigvalsh(gram[:-1, :-1])[0] ** 0.5 - e

    def size_of(at_center, values, changes):
        pull = norm(support(p.dx.swapaxes(0, 1) * p.sizes * values))
        image = norm(support(p.x[:, None] * p.sizes * changes))
        return (norm(at_center) + pull + image + e * worst(changes, changes) ** 0.5) / sigma

    g, (value, tied, free) = gram[:-1] @ BETA, p.form @ BETA
    G = size_of(g, p.r, p.c)
    S = size_of(abs(p.form[0, :-1] + gram[:-1, :-1] @ W) + abs(p.form[1:, :-1]).sum(0), p.u, p.a)
    first_order = support(p.sizes * (p.a * p.r + p.c * p.u), tied) + abs(free)
    top = value + W @ g + first_order + worst(p.a, p.c) + S * G

    def run():
        where, upper = signs.locate(region, Ball(0.0))
        return where.t_reach.upper(), where.w_reach.upper(), upper.upper()

    assert_reaches(run, [G / sigma, S / sigma, top], Ties.worst_sum, signs._length)


def test_a_worst_sum_takes_the_top_of_each_row():
    region = tied_region()
    bound = region.ties.worst_sum(lambda sizes: Ball(sizes.sum(0), 0.5), region.sizes)
    needed = region.sizes[:2].sum() + two_largest(region.sizes[2]) + 0.5 * ROWS
    assert_reaches(lambda: [bound.upper()], [needed])


def test_an_average_over_tied_entries_keeps_the_radius():
    region = tied_region()
    averaged = region.ties.averaged(Ball(np.ones((3, ROWS)), 0.5), region.sizes)
    assert_reaches(lambda: outward(averaged), [np.full((3, ROWS), end) for end in (-0.5, 1.5)])


def test_a_corner_among_ties_has_every_term_of_its_proof():
    region = tied_region()
    p, corners = Pieces(region), Corners(region, T, T)
    A, C = p.a * p.sizes, p.c * p.sizes
    products = abs(A[:, None] * C + C[:, None] * A)
    others = products[:, 0] + products[1, 2] / 2

    def gains(k, by_unknown):
        size = abs((A[k] * p.r + C[k] * p.u) @ by_unknown) + others[k] @ by_unknown
        bend = (A[k] * C[k]) @ by_unknown
        D = np.maximum(size / 2, -bend)
        return size**2 / (4 * D) + bend + D

    trial, (value, *own) = corners.trial(W[None]), p.form @ BETA
    phi = value + np.abs(own).sum() + trial.peaks[0, 0] + W @ p.settled[:-1] @ BETA
    phi += gains(1, GROUPS[:, None] == [0, 1]).sum() + two_largest(gains(2, np.eye(ROWS)))
    assert_reaches(lambda: [corners.bounds(trial).upper()[0, 0]], [phi], TiedGains.bound)


def counted_region():
    """A free and a counted direction, which all rows share."""
    region = tied_region()
    directions = Directions(region.directions.values[::2, :, 0])
    parts = {"sizes": region.sizes[::2], "keys": region.keys[::2], "form_keys": None}
    return replace(region, directions=directions, **parts)


def test_a_toll_is_refunded_and_only_the_heaviest_rows_wobble():
    sketch, random = counted_region().sketch, np.random.default_rng(5)
    weights, own, shape = random_weights(), np.ones(2), sketch.sizes.shape
    weights = weights._replace(pi=np.ones(shape), nu=np.ones(shape))
    (eps, D, d), s = random.uniform(0.2, 0.9, (3, *shape)), random.random(2)
    toll = Toll(*random.uniform(-1, 1, (2, *shape)) * [[0], [1]])
    point = sketch.point(sketch.rows_at(eps), T, W)

    def value(region, *toll):
        constant, linear, firm, loose = majorant(region, point, eps, weights, D, d, own, *toll)
        return constant + linear @ s - s @ (firm - loose) @ s

    (kappa, theta, _, _), sizes = weights, sketch.sizes
    eta, xi = sketch.directions.of_x.dot(s), s @ sketch.center[:-1]
    slope = point.slopes - 2 * d * eps + (kappa * point.r - point.u) * eta
    slope += (1 - theta) * (kappa * point.c - point.a) * xi
    lowered = slope - toll.linear - 2 * toll.square * eps
    paid = toll.linear * eps + toll.square * eps**2
    wobbles = (kappa * (1 / theta - 1) * sizes.sum(0) * sizes * eta**2)[1]
    needed = value(replace(sketch, keys=None)) + two_largest(wobbles) - wobbles.sum()
    needed += np.sum(sizes * ((lowered**2 - slope**2) / (4 * D) - paid))
    needed += two_largest((sizes * (abs(toll.linear) + abs(toll.square)))[1])
    assert_reaches(lambda: [value(sketch, toll)], [needed])


def test_a_certificate_takes_a_toll_from_counted_entries_alone():
    region, shape = counted_region(), (2, ROWS)
    sketch, eps, D, own = region.sketch, np.zeros(shape), np.full(shape, 2.0), np.ones(2)
    weights = random_weights()._replace(pi=np.ones(shape), nu=np.ones(shape))
    point, toll = sketch.point(sketch.center, T, W), Toll(0.5, -0.25)
    counted = Toll(*(each * sketch.ties.is_counted for each in toll))
    d = np.maximum(D + curvatures(sketch, point, weights) - counted.square, 0)
    constant, linear, firm, loose = majorant(sketch, point, eps, weights, D, d, own, counted)
    peak = constant + linear @ np.linalg.solve(firm - loose, linear) / 4
    certificate = Certificate(T, W, eps, weights, D, own, toll)
    assert_reaches(lambda: [prove(region, certificate).upper()], [peak], prove)


def test_the_heaviest_weights_are_taken_at_their_tops():
    ties, weights = counted_region().ties, np.tile(np.arange(1.0, ROWS + 1), (2, 1))
    needed = [weights[0].sum() + 0.5 * ROWS, 2 * ROWS]
    assert_reaches(lambda: [ties.heaviest(Ball(weights, 0.5)).sum().upper()], [needed])


def test_a_piece_is_carried_back_from_its_own_centre_and_unit():
    def forms(center, exponent):
        return SimpleNamespace(center=Ball([[center]], 0.25), exponents=np.array([exponent]))

    whole = SimpleNamespace(_sign=-1, _forms=forms(3.0, 2))
    piece = SimpleNamespace(end=SimpleNamespace(form=0), forms=forms(5.0, 3))
    carried = Branching._converted(whole, piece, 1.0)
    assert_reaches(lambda: [carried.upper()], [(1 - 4.75) * 2 + 3.25])


@quiet
def test_a_piece_takes_the_top_of_what_is_carried_back(monkeypatch):
    made = []
    monkeypatch.setattr(schedule, "Branching", lambda *a: made.append(Branching(*a)) or made[-1])
    table = {"x": [1, 2, 4, 5], "y": [1, 3, 2, 6]}
    assert hf.fit("y ~ 0 + x", table, {"x": "offset:1", "y": 0}, budget=1).coef
    search, carried = made[0], [Ball(3.0, 2.0)]
    monkeypatch.setattr(Branching, "_converted", lambda *_: carried[0])
    node = branching._Node(search._problem.source.errors, 10.0, tried=np.inf)
    search._open(node)
    assert_reaches(lambda: [node.upper], [5])
    search.bracket.best, search.bracket.floor, carried[0] = 3.0, 3.5, Ball(3.0, 1.0)
    search._advance(node)
    assert_reaches(lambda: [node.upper], [4])


def only_block(formula, value, spec):
    source = Regression(formula, {"x": [value], "y": [0]}, {"x": spec, "y": "exact"}).source
    [block] = source.map(lambda block: block)
    return source, block


def model_and_surplus(calm, whole):
    source, block = only_block("y ~ 0 + I(x**2)", "1", "outliers:1,1")
    generators = Generators(source.layout, block.amounts, 1, FLOAT64)
    models = (
        Taylor(Ball([mid], rad), {(0,): Ball([slope]), (0, 0): Ball([bend])})
        for mid, rad, slope, bend in (calm, whole)
    )
    return generators.add_surplus(0, *models), generators.finished()[0].values.item()


def test_a_surplus_reaches_the_far_end_of_the_whole_model():
    model, surplus = model_and_surplus((1, 0.125, 0, 0.25), (3, 0.5, 4, 1))
    assert model.terms[0,].mid == 4
    assert_reaches(lambda: [model.constant.upper(), surplus], [1.125, 2 + 0.5 + 0.75])


def test_a_surplus_of_rounding_size_joins_the_box():
    model, surplus = model_and_surplus((1, 0, 0, 0), (1 + 2.0**-45, 0, 0, 0))
    assert surplus == 0
    assert holds(model.constant, exact([1 + 2.0**-45]))


def test_a_chosen_row_keeps_the_slack_of_its_box_when_an_offset_is_added():
    _, block = only_block("y ~ 0 + x", "1000000.3", "1000000.1+offset:0.001")
    rows = block.rows_at(np.array([[-1.0], [0.0], [1.0]]))
    assert holds(Ball(rows.center[0], rows.radius[0]), Fraction("0.201"))


def test_a_narrowed_amount_moves_to_the_middle_of_its_range():
    source, _ = only_block("y ~ 0 + x", "10", "offset:4")
    piece = source.within(source.errors.with_part(source.errors.parts[0].split(0, 1.0)[1]))
    [hull] = piece.map(lambda block: block.rows().hull(FLOAT64))
    assert_reaches(lambda: outward(hull[0]), [-13, 14])


@pytest.mark.parametrize(
    ("box", "spec", "bottom", "top"),
    [
        (("0.1", "0.1"), "offset:1e-30", Fraction("0.1") - SPECK, Fraction("0.1") + SPECK),
        ((0, 0), "offset:0.7", Fraction("-0.7"), Fraction("0.7")),
        ((0, 0), "0.7+offset:1e-30", Fraction("-0.7") - SPECK, Fraction("0.7") + SPECK),
        ((1.0, 1.0), "offset:1e-30", 1 - SPECK, 1 + SPECK),
        ((1, 3), "0.5+signed:1,2+gain:50%", 1, 7),
        ((0, 0), "8+offset:0.7", Fraction("-8.7"), Fraction("8.7")),
        (
            ("1000.3", "1000.3"),
            "signed:-1000,-1000+offset:0.125",
            *map(Fraction, ["0.175", "0.425"]),
        ),
        ((1, 3), "signed:50%,50%+offset:1", 0.5, 5.5),
    ],
)
def test_matrices_with_errors_hold_their_exact_corners(box, spec, bottom, top):
    y = hf.IntervalMatrix(*([end] for end in box))
    [block] = problem_source([[1]], y, None, {"y": spec}, None, None).map(lambda block: block)
    rows = block.rows()
    for side, end in ((-1.0, bottom), (1.0, top)):
        choice = np.full((rows.width + len(rows.generators), 1), side)
        corner = block.values_at(choice)
        assert holds(rows.hull(FLOAT64), corner)
        assert holds(block.rows_at(choice).hull(FLOAT64), corner)
        reach = exact(rows.radius[1]) + sum(exact(each.values) for each in rows.generators)
        assert abs(corner[1] - exact(rows.center[1])) <= reach
        assert corner[1, 0] == end


def test_a_chosen_row_of_matrices_covers_an_amount_that_underflows():
    y = hf.IntervalMatrix.from_midrad(np.zeros(2), 5e-324)
    [block] = problem_source(y[:, None], y, None, None, None, {0: ("y", 1)}).map(lambda each: each)
    assert holds(block.rows_at(np.full((4, 2), 0.25)).hull(FLOAT64)[1], LEAST_FLOAT / 4)


def test_a_settled_unknown_has_no_room_left():
    middle, half = SHARED.settled(SHARED.keys([0, 1]), Ball([-2.0, 1.0], 1.5))
    assert (middle.tolist(), half.tolist()) == ([-1, 0], [0, 1])
    middle, half = FixedUnknowns(SHARED.keys([0]), -np.ones(1)).at(SHARED.keys([0, 1]))
    assert (middle.tolist(), half.tolist()) == ([-1, 0], [0, 1])


def test_a_point_of_a_narrowed_range_is_stated_from_its_middle():
    errors = ErrorSet((SHARED.split(0, 1.0)[1],))
    assert errors.as_stated(SHARED.keys([0, 1]), -np.ones(2)).tolist() == [0.75, -1]


def placed_halves(region, entry):
    whole = Placement(np.arange(ROWS), np.zeros((3, ROWS)), np.ones((3, ROWS)))
    return [box.placement for box in SubBox(region, whole).halves(entry)]


def test_the_halves_of_a_shared_unknown_meet_at_zero_in_all_its_rows():
    for side, placement in zip((-1, 1), placed_halves(tied_region(), (1, 0)), strict=True):
        assert np.all(placement.middle[1] == np.where(GROUPS, 0, side / 2))
        assert np.all(placement.half[1] == np.where(GROUPS, 1, 1 / 2))


@pytest.mark.parametrize("most", [1, 2])
def test_an_outlier_is_zero_or_uses_up_one_of_the_count(most):
    region = replace(tied_region(), errors=ERRORS.with_count(most))
    wrong, right = placed_halves(region, (2, 0))
    assert wrong.half[2].tolist() == [1] + [most - 1] * (ROWS - 1)
    assert right.half[2].tolist() == [0] + [1] * (ROWS - 1)


@pytest.mark.parametrize("scale", [0, 1])
@quiet
def test_the_estimate_of_the_tied_gains_is_their_bound(scale):
    trial = Corners(tied_region(), T, T).trial(scale * W[None])
    [gains] = trial.gains
    assert gains.estimate == pytest.approx(gains.bound().mid)


@pytest.mark.parametrize("spec", ["outliers:1,1+offset:1", "offset:1+offset:2+outliers:1,1"])
def test_products_and_surpluses_have_parts_of_their_own(spec):
    """Two generators with one key are taken to move together."""
    errors, offsets = {"x": spec, "y": "exact"}, spec.count("offset")
    source = Regression("y ~ 0 + I(x**2) + I(x**3)", {"x": [3], "y": [2]}, errors).source
    [rows] = source.map(lambda block: block.rows())
    numbers = [each.part.number for each in rows.generators if each.part is not None]
    stated, products, surpluses = 1 + offsets, offsets * (offsets + 1) // 2, 2
    assert len(set(numbers)) == len(numbers) == stated + products + surpluses


def test_a_product_of_shared_errors_has_the_keys_of_its_group():
    table = {"x": [1, 2, 3], "y": [0] * 3, "g": list("aba")}
    for spec in ("offset:0.1@g+gain:1%", "gain:1%+offset:0.1@g"):
        source = Regression("y ~ 0 + I(x**2)", table, {"x": spec, "y": 0}).source
        [rows] = source.map(lambda block: block.rows())
        [keys] = (each.keys for each in rows.generators if each.factors == (0, 1))
        assert keys[0] == keys[2] != keys[1]


@pytest.fixture
def short_blocks(monkeypatch):
    monkeypatch.setattr(passes, "block_rows", lambda width: 2)


def test_the_outliers_of_a_witness_are_named_by_their_readings(short_blocks):
    y, stated = [9, 3, 2, 2, 1], {"errors": {"y": "outliers:5,0.5"}, "lags": {0: ("y", 1)}}
    coef = hf.lstsq(np.c_[y[:-1]], y[1:], "fast", **stated).coef
    (X, later), departures = coef.witness(0, "lo"), coef.witness_errors(0, "lo")
    amounts = np.array([X[0, 0], *later]) - y
    assert {each["row"]: each["amount"] for each in departures} == dict(enumerate(amounts, -1))


def test_a_value_below_zero_is_named_by_its_row_in_any_block(short_blocks):
    with pytest.raises(hf.InputError, match=r"Row 3 of .y. can be less than 0"):
        hf.lstsq(np.ones((4, 1)), [1, 2, 3, -4], errors={"y": "signed:-0.1,2%"})


def test_the_pieces_of_a_narrowed_range_cover_it():
    pieces = [each.ranges[0] for each in SHARED.split(0, 0)[1].split(0, 0)]
    assert [(mid - half, mid + half) for mid, half in pieces] == [(0, 0.5), (0.5, 1)]


def test_sums_by_key_skip_the_keys_that_are_absent():
    keys, sums = summed([(np.array([-1, 1]), np.array([2.0, 4.0]))])
    assert (keys.tolist(), sums.tolist()) == ([-1, 1], [2, 4])


def test_only_readings_that_another_block_may_use_stay_open():
    tally = Tally.of(RARE, [(RARE.keys(range(5)), np.ones((1, 5)))], 1)
    assert tally.keys.tolist() == RARE.keys([0, 4]).tolist()


def test_a_lagged_series_has_an_unknown_for_each_reading():
    y, errors = [9, 3, 2, 2, 1, 4], {"y": "outliers:1,1"}
    source = problem_source(np.c_[y[:-1]], y[1:], None, errors, None, {0: ("y", 1)})
    assert [(part.size, part.span) for part in source.errors.parts] == [(6, 1)]
    source = Regression("x ~ 0 + lag(y, 2) + lag(y, 3)", {"x": y, "y": y}, errors).source
    assert [part.span for part in source.errors.parts] == [1]


def test_two_offsets_of_one_size_are_two_unknowns():
    coef = hf.lstsq([[1]], [0], "fast", errors={"y": "offset:1+offset:1"}).coef
    assert len(coef.witness_errors(0, "hi")) == 2


def test_the_count_that_holds_is_one_short_of_the_first_in_doubt():
    margin = find_wrong_rows(lambda count: "proved" if count < 3 else "undecided", 9)
    assert (margin.proved, margin.refuted) == (2, None)


@pytest.mark.parametrize(("term", "sign"), [("1/x", -1), ("-1/x", 1)])
def test_the_slope_of_a_term_has_its_own_sign_and_not_that_of_its_value(term, sign):
    _, block = only_block(f"y ~ 0 + I({term})", "2", "1")
    assert block.values.slope_signs(0, "x") == sign


def test_a_chosen_row_evaluates_a_term_that_has_a_box():
    _, block = only_block("y ~ 0 + I(1/x)", "2", "1")
    assert holds(block.rows_at(np.zeros((2, 1))).hull(FLOAT64)[0], Fraction(1, 2))
