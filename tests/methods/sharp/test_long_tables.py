"""What `auto` does with tables that are long enough to be recentred."""

import dask.array as da
import numpy as np
import pytest

import hullfit as hf
from hullfit.methods import settings
from hullfit.methods.sharp import recentring, schedule


def table(rows, radius, columns=4):
    """Half of the coefficients are zero."""
    random = np.random.default_rng(0)
    X = random.normal(size=(rows, columns))
    return X, X[:, ::2].sum(axis=1) + random.normal(size=rows), radius


def boxes(X, y, radius):
    return hf.IntervalMatrix.from_midrad(X, radius), hf.IntervalMatrix.from_midrad(y, radius)


@pytest.fixture
def regions(monkeypatch):
    """The ends whose regions were opened. Small tables are recentred too."""
    opened, refinement = [], schedule.Refinement

    def opening(problem, forms, bound, end, *rest):
        opened.append(end)
        return refinement(problem, forms, bound, end, *rest)

    monkeypatch.setattr(schedule, "Refinement", opening)
    monkeypatch.setattr(recentring, "_FEWEST_ENTRIES", 0)
    return opened


def test_passes_alone_reach_the_tolerance_where_signs_stay_open(regions, either_path):
    X, y = boxes(*table(3000, 0.004))
    assert hf.lstsq(X, y, "fast").coef.excess.min() > 0.01
    assert hf.lstsq(X, y).coef.reached.all()
    assert not regions


def test_a_table_too_long_for_regions_is_still_recentred(regions, monkeypatch):
    monkeypatch.setattr(settings, "_AUTO_MOST_OPENING", 0)
    X, y = boxes(*table(500, 0.02))
    fast, auto = (hf.lstsq(X, y, method, 0).coef for method in ("fast", "auto"))
    assert np.all(auto.excess < fast.excess / 4)
    assert not regions
    monkeypatch.setattr(settings, "_AUTO_MOST_PASS", 0)
    assert np.array_equal(hf.lstsq(X, y).coef.hi, fast.hi)


def test_auto_alone_spares_the_regions_that_it_cannot_finish(regions, monkeypatch):
    monkeypatch.setattr(schedule, "_work_of_regions", lambda problem: 10**9)
    X, y = boxes(*table(500, 0.02))
    assert not hf.lstsq(X, y, tol=1e-9).coef.reached.any()
    assert not regions
    assert hf.lstsq(X, y, tol=1e-9, budget=200_000).enclose([0, 1, 0, 0]).excess < 1
    assert len(regions) == 2


def test_a_region_that_is_cut_short_leaves_the_better_witness(regions, monkeypatch):
    X, y = boxes(*table(3000, 0.01))
    monkeypatch.setattr(schedule, "_take_turns", lambda *_: None)
    opened = hf.lstsq(X, y, "sharp", 0).coef
    monkeypatch.setattr(schedule, "_refine_together", lambda *_: {})
    recentred = hf.lstsq(X, y, "sharp", 0).coef
    assert regions
    assert np.all(opened.inner_lo <= recentred.inner_lo + 1e-12)
    assert np.all(opened.inner_hi >= recentred.inner_hi - 1e-12)


def test_climbing_finds_a_better_vertex(regions, monkeypatch):
    monkeypatch.setattr(settings, "_AUTO_MOST_OPENING", 0)
    X, y = boxes(*table(3000, 0.03))
    climbed = hf.lstsq(X, y).coef
    monkeypatch.setattr(recentring.Recentring, "climb", lambda *_: None)
    plain = hf.lstsq(X, y).coef
    assert np.array_equal(climbed.hi, plain.hi)
    assert climbed.excess.sum() < 0.9 * plain.excess.sum()


@pytest.mark.parametrize("seed", range(6))
def test_a_witness_is_not_overrated(regions, monkeypatch, seed):
    """A search that overrated it would stop early, and leave these claims undecided."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(100, 1 + seed % 2))
    data, form = boxes(X, X[:, 0] + random.normal(size=100), 0.02), np.eye(X.shape[1])[0]
    with monkeypatch.context() as patch:
        patch.setattr(recentring, "_FEWEST_ENTRIES", np.inf)
        sharp = hf.lstsq(*data, "sharp", 1e-6).enclose(form)
    fit, room = hf.lstsq(*data), 1e-5 * sharp.interval.width[0]
    assert fit.decide(form, sharp.hi[0] + room, "<=").verdict == "proved"
    assert fit.decide(form, sharp.inner_hi[0] - room, "<=").verdict == "refuted"


def test_memory_maps_and_dask_give_the_same_bounds(regions, either_path, tmp_path):
    X, y, radius = table(3000, 0.004)
    wanted = hf.lstsq(*boxes(X, y, radius)).coef
    np.save(tmp_path / "X.npy", X)
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r"), y
    for data in mapped, (da.from_array(X, (700, 4)), da.from_array(y, 700)):
        found = hf.lstsq(*boxes(*data, radius)).coef
        assert found.reached.all()
        np.testing.assert_allclose(found.interval.width, wanted.interval.width, rtol=1e-8)
    assert not regions


def test_measured_terms_of_a_wide_model_are_narrowed_before_its_dummies():
    random, g = np.random.default_rng(0), np.arange(3600) % 80
    x = random.normal(size=3600).round(2)
    table = {"g": [f"g{k}" for k in g], "x": x, "y": (x + g + random.normal(size=3600)).round(2)}
    coef = hf.fit("y ~ 0 + g + x", table, {"x": 0.005, "y": 0.005}, budget=1).coef
    assert coef.reached.tolist() == [False] * 80 + [True]
