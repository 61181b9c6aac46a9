"""From proved ends to what users read: outer bounds round outward, and attained values inward."""

import csv
import json
import re
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.intervals.matrix import ends
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.lab import comparing, sheets, sweep
from hullfit.methods import tabulation
from hullfit.methods.attained import AtWitnesses
from hullfit.methods.bounds import Bounds
from hullfit.report import bounds_table, claims, diagnosis
from hullfit.report import json as report_json
from hullfit.report.json import refusal_fields
from hullfit.report.strict_json import dumps

LO, INNER_LO, INNER_HI, HI = (Fraction(k, 7) for k in (1, 3, 15, 20))
NUMBER = r"\d+\.\d+"


def bounds_of(lo, inner_lo, inner_hi, hi, prec):
    interval = hf.IntervalMatrix(lo, hi, prec=prec)
    low, high = (hf.IntervalMatrix(end, prec=prec) for end in (inner_lo, inner_hi))
    return Bounds(interval, False, AtWitnesses(None, {}, low, high, np.ones(len(lo))), 0)


@pytest.fixture(params=[None, 100])
def bounds(request):
    return bounds_of([LO], [INNER_LO], [INNER_HI], [HI], request.param)


def exact_pair(pair):
    return [exact(end)[0] for end in pair]


def assert_outward(texts, pair):
    (low, high), (lo, hi) = map(Fraction, texts), exact_pair(pair)
    assert low <= lo < hi <= high


def assert_inward(texts, pair):
    (low, high), (lo, hi) = map(Fraction, texts), exact_pair(pair)
    assert lo <= low < high <= hi


def parsed(text):
    return json.loads(text, parse_float=Fraction)


@pytest.mark.parametrize("prec", [None, 100])
def test_the_excess_is_rounded_up(prec):
    random = np.random.default_rng(0)
    values = exact(random.normal(size=(4, 600)) * 4.0 ** random.integers(-2, 3, (4, 600))) / 3
    bounds = bounds_of(*np.sort(values, axis=0), prec)
    (lo, hi), (low, high) = map(exact, ends(bounds.interval)), map(exact, bounds._inner)
    assert np.all(exact(bounds.excess) >= (hi - lo) / (high - low) - 1)


def test_inner_floats_are_rounded_inward(bounds):
    assert_inward([bounds.inner_lo[0], bounds.inner_hi[0]], bounds._inner)


def test_exact_values_at_witnesses_are_rounded_inward(bounds):
    bounds = replace(bounds, _exact={"lo": INNER_LO, "hi": INNER_HI})
    assert_inward(exact_pair(bounds._inner), [[INNER_LO], [INNER_HI]])


def test_json_keeps_each_figure_on_its_side(bounds):
    [entry] = parsed(dumps(report_json.entries(["x"], bounds, None)))
    assert_outward([entry["lo"], entry["hi"]], [bounds.lo, bounds.hi])
    assert_inward([entry["inner_lo"], entry["inner_hi"]], [bounds.inner_lo, bounds.inner_hi])
    assert entry["excess"] >= bounds.excess[0]
    if bounds.interval.prec:
        assert_outward([entry["lo_decimal"], entry["hi_decimal"]], ends(bounds.interval))


def test_a_table_keeps_each_figure_on_its_side(bounds):
    assert_outward(tabulation.cells(bounds.interval[0], 1.0)[1:], ends(bounds.interval))
    assert bounds_table._percent(0.12345) == "13%"


@pytest.mark.parametrize("threshold", [Fraction(1), HI - Fraction(1, 10**40)])
def test_a_claim_quotes_outer_bounds_outward(bounds, threshold):
    decision = SimpleNamespace(verdict="undecided", bounds=bounds)
    [text] = claims.evidence(decision, threshold, "x")
    assert_outward(re.findall(NUMBER, text), ends(bounds.interval))


def test_a_bound_on_the_threshold_is_quoted_in_full_and_outward(bounds):
    hi = ends(bounds.interval)[1]
    entry = bounds.interval[0]
    assert Fraction(claims._beside(hi[0], entry, exact(hi)[0], up=True)) > exact(hi)[0]
    fine = Fraction(claims.rounded_decimal(hi[0], claims.all_digits(bounds.interval.prec), up=True))
    assert Fraction(claims._beside(hi[0], entry, fine, up=True)) == fine


def test_a_refutation_quotes_attained_values_inward(bounds):
    def quoted(side):
        decision = SimpleNamespace(verdict="refuted", bounds=bounds, side=side)
        [text] = claims.evidence(decision, 1, "x")
        return re.search(NUMBER, text)[0]

    assert_inward([quoted("lo"), quoted("hi")], bounds._inner)


def test_proved_inflation_factors_are_rounded_outward():
    d, proved = hf.diagnose(np.array([[1.0], [2.0]])), ([8 / 7], [20 / 7])
    [column] = parsed(dumps(diagnosis.diagnosis_json(d, proved)))["proved_vif"]["columns"]
    assert_outward([column["lo"], column["hi"]], proved)
    assert_outward(diagnosis._proved(d, proved).blocks[0].rows[0][1:], proved)


@pytest.fixture
def row():
    """The laboratory's row for ends that no float equals."""
    known, interval = comparing.BestInnerBounds(["x"]), hf.IntervalMatrix([LO], [HI])
    known.include(SimpleNamespace(_inner=(np.array([INNER_LO]), np.array([INNER_HI]))))
    blank = sweep.SweepRow(1.0, "fast", "x", "ok")
    return sweep._compared(blank, Fraction(1), 0, SimpleNamespace(interval=interval), known)[0]


def assert_sides(figures, true):
    for name in ("hi", "inner_lo", "outer_width", "excess"):
        assert Fraction(figures[name]) >= true[name]
    for name in ("lo", "inner_hi", "inner_width"):
        assert Fraction(figures[name]) <= true[name]


def test_the_laboratory_keeps_each_figure_on_its_side(row, monkeypatch):
    outer, inner = HI - LO, INNER_HI - INNER_LO
    true = {"lo": LO, "hi": HI, "inner_lo": INNER_LO, "inner_hi": INNER_HI}
    true |= {"outer_width": outer, "inner_width": inner, "excess": outer / inner - 1}
    assert_sides(vars(row), true)

    levels, plan = [sweep.ScaleResult([row], [])], SimpleNamespace(tol=0, trials=0, seed=0)
    monkeypatch.setattr(sheets, "problem_fields", lambda _: {})
    document = sheets.sharpness_json(SimpleNamespace(prec=None), plan, levels)
    assert_sides(parsed(document)["results"][0], vars(row))
    assert_sides(next(csv.DictReader(sheets.sharpness_csv(levels).splitlines())), vars(row))
    assert sheets._figures(row)[1:4] == ["2.715", "1.714", "58.4%"]


def test_a_miss_is_not_overstated():
    miss = comparing.Miss("fast", Fraction(1), "x", "hi", INNER_HI, HI, None, 0)
    assert_inward(re.findall(NUMBER, repr(miss)), [[INNER_HI], [HI]])


def test_the_factors_of_a_refusal_are_printed_outward():
    for factor in (0.1, 0.3, np.pi):
        refusal = hf.NoEnclosureError("", exact_fit="none", growth=(factor, factor))
        growth = refusal_fields(refusal)["growth"]
        assert Fraction(growth["none"]) < Fraction(factor) < Fraction(growth["some"])
