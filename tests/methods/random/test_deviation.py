"""The bound against its written formulas, against whole enumerations, and against draws."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.methods.fast.forms import form_blocks
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.random import deviation, tails
from hullfit.regression.rows.block import FormulaBlock
from hullfit.sources import passes
from tests import random_formulas, rational
from tests.data import shared_file


def table(n, seed=0):
    rng = np.random.default_rng(seed)
    x, z = rng.uniform(2, 6, (2, n))
    y = 9 + x - z / 2 + rng.normal(0, 0.4, n)
    return {"x": x, "z": z + x / 2, "y": y, "w": np.exp(-rng.exponential(size=n))}


CASES = {
    "even": ("y ~ x + z", {"x": "random:0.2", "z": "random:0.1+0.01", "y": "random:0.2+0.02"}),
    "uneven": ("log(y) ~ x + log(z)", {"x": "random:1%+0.01", "z": "random:0.1", "y": "random:3%"}),
    "very uneven": ("y ~ x + log(w)", {"x": "0.001", "w": "random:0.0001", "y": "random:1%"}),
    "one step": ("y ~ x + I(x - z)", {"x": "random:0.05", "z": "random:0.1", "y": "random:4%"}),
    "one part": ("y ~ x + z", {"x": "random:1%", "z": "random:1%", "y": "random:4%"}),
}


@pytest.mark.parametrize("case", CASES)
@quiet
def test_both_models_follow_the_written_formulas(case, monkeypatch):
    monkeypatch.setattr(deviation, "_HEADROOM", 1 + 1e-9)
    if case == "one part":  # As with a lag, two steps have the same unknowns.
        plain = FormulaBlock.scatter

        def shared(block):
            found = plain(block)
            return found._replace(steps=[s._replace(part=s.part // 2) for s in found.steps])

        monkeypatch.setattr(FormulaBlock, "scatter", shared)
    formula, errors = CASES[case]
    fit = hf.fit(formula, table(400), errors, method="fast")._fit
    steady, risk = fit._deviation.problem, Fraction(1, 100)
    poor = FramedProblem(steady.source)  # No bound may rely on a good frame.
    poor.frame = replace(steady.frame, matrix=steady.frame.matrix * (1 + 1e-3 * np.tri(4, k=-1).T))
    bound = deviation.Deviation(poor)
    C = hf.IntervalMatrix.from_midrad([[0, 1, 0], [1, 3, 2]], [[0], [0.01]])
    [(_, forms)] = form_blocks(fit._forms_source(C), bound.problem.frame)
    doubts = np.linalg.norm(abs(forms.errors.mid[..., :-1]).sum(axis=1), axis=1)
    written = random_formulas.Formulas(bound.problem, 0.01)
    cases = zip(forms.gradients, doubts, strict=True)
    B, first, second = np.transpose([written.bounds(*each) for each in cases])
    lo, hi = bound.bounds(forms, risk)
    assert lo == pytest.approx(np.minimum(B - first, -B - second), rel=1e-7)
    assert hi == pytest.approx(np.maximum(B + first, -B + second), rel=1e-7)
    for other, hi in (("_about_truth", B + first), ("_about_record", -B + second)):
        with monkeypatch.context() as patch:
            patch.setattr(bound, other, lambda *_: Ball(np.zeros(2)))
            assert bound.bounds(forms, risk)[1] == pytest.approx(hi, rel=1e-7)


def test_a_root_holds_that_of_every_member():
    root = Ball([5.0, 0.0], [4.0, 1.0]).root()
    assert np.all(root.lower() <= [1, 0])
    assert np.all(root.upper() >= [3, 1])


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ x + I(x**2)"])
@quiet
def test_steps_that_are_only_enclosed_are_bounded_at_their_worst(formula, monkeypatch):
    plain = FormulaBlock.scatter

    def measured(middle, radius):
        def changed(block):
            found = plain(block)
            steps = [s._replace(values=s.values * Ball(middle, radius)) for s in found.steps]
            return found._replace(steps=steps)

        monkeypatch.setattr(FormulaBlock, "scatter", changed)
        errors = {"x": "random:0.01%", "y": "exact"}
        bound = hf.fit(formula, table(400), errors, method="fast")._fit._deviation
        return [size.upper() for size in (bound._unit.peaks, bound._gauge.slopes[0, 0])]

    for wide, largest in zip(measured(1.0, 0.9), measured(1.9, 0.0), strict=True):
        assert np.all(wide >= largest * (1 - 1e-3))


def test_the_events_share_the_whole_risk_and_no_more():
    assert tails.VALUE + 2 * tails.SHIFT + tails.MATRIX + 2 * tails.LENGTH == 1


def test_only_a_verified_guess_bounds_a_fixed_point():
    start = Ball(np.zeros((1, 3)))
    found = deviation._solved(lambda x: x * np.array([0.5, 0.999, 1.5]) + 1, start).upper()[0]
    assert 2 <= found[0] < 2.1
    assert found[1] >= 1000
    assert found[2] == np.inf
    # These may be x ↦ 1.4x + 1, which has no bound.
    assert deviation._solved(lambda x: x * Ball(0.5, 0.9) + 1, start).upper().min() == np.inf


@quiet
def test_the_floor_allows_for_the_largest_change_of_the_matrix(monkeypatch):
    bound = hf.fit("y ~ x", table(50), "random:0.01", method="fast")._fit._deviation
    monkeypatch.setattr(bound, "_matrix", lambda *_: Ball([0.5], [0.25]))
    assert 0.24 < bound._floor(Fraction(1, 100)).mid.item() <= 0.25


@pytest.mark.parametrize("probability", [0.1, 0.6, 0.9])
def test_the_exact_probability_over_every_pattern_of_signs(probability):
    x, size = np.arange(13), Fraction(1, 2)
    y = x * x % 7
    errors = {"x": "exact", "y": "random:0.5"}
    slope = hf.fit("y ~ x", {"x": x, "y": y}, errors, probability=probability).coef["x"]
    weights = [Fraction(int(each) - 6, 182) for each in x]
    moves = np.array(list(product([-1, 1], repeat=13))) @ (x - 6)
    center = sum(weights * y)
    counts = zip(*np.unique(moves, return_counts=True), strict=True)
    held = sum(n for m, n in counts if slope.lo <= center + size * int(m) / 182 <= slope.hi)
    assert probability <= held / 2**13 < 1


@pytest.mark.parametrize("prec", [None, 80])
def test_rounding_never_hides_the_exact_value_when_the_errors_are_tiny(prec):
    rng = np.random.default_rng(1)
    x, y = 1e5 + rng.integers(0, 40, 40) / 8, rng.normal(size=40)
    coef = hf.fit("y ~ x", {"x": x, "y": y}, "random:1e-24", method="fast", prec=prec).coef
    signs = rng.choice([-1, 1], (2, 40)) * Fraction(1, 10**24)
    X = np.column_stack([[1] * 40, exact(x) + signs[0]])
    assert coef.interval.contains(rational.lstsq(X, exact(y) + signs[1])).all()


def test_both_arithmetics_and_any_blocks_agree(monkeypatch):
    formula, errors = "log(y) ~ x + I(x**2)", {"x": "random:0.1%", "y": "random:2%"}
    plain = hf.fit(formula, table(81), errors, method="fast").coef
    precise = hf.fit(formula, table(81), errors, method="fast", prec=70).coef
    monkeypatch.setattr(passes, "block_rows", lambda width: 20)
    cut = hf.fit(formula, table(81), errors, method="fast").coef
    assert (plain.hi - plain.lo < 0.7 * plain.worst_case.interval.width).all()
    for other in (precise, cut):
        assert other.lo == pytest.approx(plain.lo, rel=1e-6)
        assert other.hi == pytest.approx(plain.hi, rel=1e-6)


@pytest.mark.parametrize("record_scatters", [False, True])
@pytest.mark.parametrize(
    ("formula", "design", "sizes"),
    [
        ("y ~ x + z", lambda d: [d["x"], d["z"]], {"x": 0.3, "z": 0.2, "y": 0.1}),
        ("y ~ x * z", lambda d: [d["x"], d["z"], d["x"] * d["z"]], {"x": 0.02, "z": 0.02, "y": 1}),
        ("y ~ log(x)", lambda d: [np.log(d["x"])], {"x": 0.3, "y": 0.1}),
    ],
)
def test_draws_fall_inside_and_the_ranges_are_not_idle(formula, design, sizes, record_scatters):
    """With so many rows, the bias is most of the width in the first and last cases."""
    fixed, rng, used = table(20_000), np.random.default_rng(2), []
    errors = {name: f"random:{size}" for name, size in sizes.items()}
    for _ in range(4):
        drawn = {n: fixed[n] + s * rng.choice([-1, 1], 20_000) for n, s in sizes.items()}
        record, truth = (drawn, fixed) if record_scatters else (fixed, drawn)
        coef = hf.fit(formula, record, errors, method="fast", probability=0.9).coef
        value = np.linalg.lstsq(np.column_stack([np.ones(20_000), *design(truth)]), truth["y"])[0]
        used.append((abs(2 * value - coef.lo - coef.hi) / (coef.hi - coef.lo)).max())
    assert 0.2 < max(used) < 1


def test_a_box_with_a_singular_matrix_can_still_have_a_range():
    rng = np.random.default_rng(3)
    x = rng.choice([-1.0, 1.0], (6, 20_000))
    data = {f"x{j}": x[0] + 0.3 * x[j] for j in range(1, 6)}
    data["y"] = x[1] + x[0]
    with pytest.raises(hf.NoEnclosureError):
        hf.fit("y ~ .", data, 0.15, method="fast")
    coef = hf.fit("y ~ .", data, "random:0.15", method="fast").coef
    assert coef.worst_case is None
    assert np.isfinite([coef.lo, coef.hi]).all()
    assert "no worst case" in " ".join(repr(coef).split())
    with pytest.raises(hf.NoEnclosureError):
        hf.fit("y ~ .", data, "random:0.4", method="fast")


def test_ozone_is_far_narrower_than_its_worst_case():
    coef = hf.fit("O3 ~ .", shared_file("wide/ozone.csv"), "random:digits", method="fast").coef
    worst = coef.worst_case
    assert np.median((coef.hi - coef.lo) / (worst.inner_hi - worst.inner_lo)) < 1 / 3


def test_offsets_leave_a_slopes_range_as_it_is():
    plain, shifted = (
        hf.fit("y ~ x + z", table(400), f"random:0.1{more}", method="fast").coef
        for more in ("", "+offset:5")
    )
    assert shifted.hi[1:] == pytest.approx(plain.hi[1:], rel=1e-6)


def test_a_gain_that_is_deflated_stretches_the_steps_and_the_rest(monkeypatch):
    plain = FormulaBlock.scatter
    monkeypatch.setattr(
        FormulaBlock, "scatter", lambda block: plain(block)._replace(rests={1: Ball([1e-3])})
    )
    without, within = (
        hf.fit("y ~ x", table(400), {"x": f"random:0.1{more}"}, method="fast")._fit._deviation._unit
        for more in ("", "+gain:20%")
    )
    # The true x may be 0.8 of the recorded one, which makes every error count 1.25 times as much.
    for name in ("peaks", "spreads", "rest"):
        assert 1.25 <= (getattr(within, name).mid / getattr(without, name).mid).item() < 1.26


@pytest.mark.parametrize("record_scatters", [False, True])
def test_a_lagged_reading_is_one_draw_in_the_fit_and_in_its_forecast(record_scatters):
    rng, fixed, used = np.random.default_rng(4), np.zeros(3000), []
    for i in range(1, 3000):
        fixed[i] = 0.8 * fixed[i - 1] + rng.normal()
    for _ in range(5):
        drawn = fixed + 0.2 * rng.choice([-1, 1], 3000)
        record, truth = (drawn, fixed) if record_scatters else (fixed, drawn)
        model = hf.fit("y ~ lag(y, 1)", {"y": record}, "random:0.2", method="fast")
        line, slope, step = np.polyfit(truth[:-1], truth[1:], 1), model.coef[1], model.predict(None)
        assert step.lo[0] < np.polyval(line, truth[-1]) < step.hi[0]
        used.append(abs(2 * line[0] - slope.lo - slope.hi) / (slope.hi - slope.lo))
    assert 0.2 < max(used) < 1
    assert slope.hi - slope.lo < (slope.worst_hi - slope.worst_lo) / 4
