"""Error specs and lags beside matrices, against enumeration in fractions and against formulas."""

import pickle
from fractions import Fraction as F
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from hullfit.arithmetic.rounding.numbers import exact
from hullfit.methods.arguments import problem_source
from hullfit.sources import passes
from tests import rational

M = hf.IntervalMatrix
x = np.array([F(v) for v in ("-1.3", "0.4", "1.1", "2.7", "3.2", "4.9")])
y = np.array([F(v) for v in ("0.2", "1.9", "2.1", "4.4", "4.3", "6.8")])
ONES, BATCH = np.full(6, F(1)), np.array(list("aabbba"))
X = np.column_stack([ONES, x])
ENDS = (-1, 0, 1)


def by_batch():
    return [np.where(BATCH == "a", a, b).astype(object) for a, b in product(ENDS, repeat=2)]


def wrong_rows(count):
    for rows in combinations(np.eye(6, dtype=object), count):
        yield from (np.dot(signs, rows) for signs in product((-1, 1), repeat=count))


# Each has the specs, and the (x, y) at the corners of their set.
CASES = {
    "offset": ({"x": "offset:0.1"}, [(x + F(e, 10), y) for e in ENDS]),
    "gain": (
        {"x": "gain:2%", "y": "gain:1%"},
        [(x * (1 + F(a, 50)), y * (1 + F(b, 100))) for a, b in product(ENDS, repeat=2)],
    ),
    "groups": ({"x": "offset:0.05@batch"}, [(x + e * F(1, 20), y) for e in by_batch()]),
    "gains by group": ({"y": "gain:3%@batch"}, [(x, y + y * e * F(3, 100)) for e in by_batch()]),
    "outliers in y": ({"y": "outliers:2,10%"}, [(x, y + y * e / 10) for e in wrong_rows(2)]),
    "outliers in x": (
        {"x": "outliers:1,0.2+offset:0.1"},
        [(x + e * F(1, 5) + F(o, 10), y) for e in wrong_rows(1) for o in ENDS],
    ),
    "signed": (
        {"y": "signed:-1%,3%"},
        [(x, y + y * np.array(e) / 100) for e in product((-1, 3), repeat=6)],
    ),
}


def fitted(errors, X=X, y=y, **options):
    groups = {"batch": BATCH} if "@" in str(errors) else None
    return hf.lstsq(X, y, names=["one", "x"], errors=errors, groups=groups, **options)


def assert_holds(bounds, members, excess=None):
    members = np.array(members)
    lo, hi = members.min(axis=0), members.max(axis=0)
    assert np.all(exact(bounds.interval.lo) <= lo)
    assert np.all(hi <= exact(bounds.interval.hi))
    if excess is not None:
        assert np.all(bounds.hi - bounds.lo <= (hi - lo) * (1 + excess) + 1e-12)


@pytest.mark.parametrize("case", CASES)
def test_bounds_hold_every_corner_and_witnesses_are_corners(case):
    errors, corners = CASES[case]
    members = [np.ravel(rational.lstsq(np.column_stack([ONES, u]), v)) for u, v in corners]
    assert_holds(fitted(errors, method="gay").coef, members)
    assert_holds(fitted(errors, M(X, prec=100), method="fast").coef, members)
    coef = fitted(errors).coef
    assert_holds(coef, members, 0.01)
    for side in ("lo", "hi"):
        seen, response = coef.witness(0, side)
        assert any(np.all(seen[:, 1] == u) and np.all(response == v) for u, v in corners)


@pytest.mark.parametrize("case", CASES)
def test_a_formula_gives_the_same(case):
    errors = {"x": "exact", "y": "exact"} | CASES[case][0]
    model = hf.fit("y ~ x", {"x": x, "y": y, "batch": BATCH}, errors, method="fast")
    coef = fitted(errors, method="fast").coef
    assert np.allclose([coef.lo, coef.hi], [model.coef.lo, model.coef.hi], rtol=1e-10)


def test_a_gain_covers_every_value_of_an_interval():
    coef = hf.lstsq([[1]], M([1], [3]), errors={"y": "gain:50%"}).coef
    assert_holds(coef, [[F(1, 2)], [F(9, 2)]])
    assert coef.hi[0] == pytest.approx(4.5)
    coef = hf.lstsq([[1]], M([1], [3]), errors={"y": "10%+outliers:1,10%"}).coef
    assert_holds(coef, [[F("0.4")], [F("3.6")]], 1e-9)


@pytest.mark.parametrize("prec", [None, 70])
@pytest.mark.parametrize(
    ("spec", "least", "greatest"),
    [("gain:50%", "0.5", "4.5"), ("signed:0,10%", "1", "3.3"), ("signed:-10%,-10%", "0.9", "2.7")],
)
def test_a_witness_takes_a_factor_of_a_value_in_the_interval(spec, least, greatest, prec):
    fit = hf.lstsq([[1]], M([1], [3], prec=prec), "fast", errors={"y": spec})
    ends = [F(least), F(greatest)]
    assert_holds(fit.coef, [[end] for end in ends])
    assert [fit.coef.witness(0, side)[1][0] for side in ("lo", "hi")] == ends
    assert [fit.coef.inner_lo[0], fit.coef.inner_hi[0]] == pytest.approx(ends)
    assert fit.decide([1], ends[0] - F(1, 100), ">").verdict != "refuted"


def test_a_gain_of_a_lagged_interval_is_one_factor():
    given, lags = M.from_midrad(autoregression(SERIES), [0, "0.1", "0.1"]), {1: ("y", 1), 2: (1, 1)}
    stated = {"lags": lags, "errors": {"y": "gain:10%"}}
    fit = hf.lstsq(given, M.from_midrad(SERIES[2:], "0.1"), "fast", **stated)
    for side in ("lo", "hi"):
        (seen, response), [gain] = fit.coef.witness(0, side), fit.coef.witness_errors(0, side)
        series = np.append(seen[0, :0:-1], response)
        assert np.all(seen == autoregression(series))
        assert max(abs(series / (1 + gain["amount"]) - SERIES)) == F(1, 10)


def test_a_number_and_a_percentage_need_values_that_are_not_negative():
    errors = {"x": "signed:-0.1,2%"}
    with pytest.raises(hf.InputError, match=r"Row 0 of .x. can be less than 0"):
        fitted(errors)
    fit = fitted(errors, X=abs(X))
    with pytest.raises(hf.InputError, match=r"Row 1 of .x. can be less than 0"):
        fit.enclose(M.from_midrad([[1, 3], [1, 1]], [0, 2]), same_instrument=True)


@pytest.mark.parametrize("prec", [None, 70])
@pytest.mark.parametrize("kind", ["points", "radii", "ends", "decimals"])
def test_blocks_enclose_their_exact_values(kind, prec):
    rng = np.random.default_rng(1)
    Z = rng.normal(size=(30, 3)) * [1, 1e-5, 1e7]
    Z = {
        "points": M(Z, prec=prec),
        "radii": M.from_midrad(Z, "1e-7", prec=prec),
        "ends": M(Z, Z + abs(Z) / 7, prec=prec),
        "decimals": M(exact(Z) / 3, prec=prec),
    }[kind]
    errors = {0: "offset:0.1@g+0.3", 1: "gain:0.7%+signed:1%,2%", "y": "outliers:2,30%"}
    source = problem_source(Z[:, :2], Z[:, 2], None, errors, {"g": np.arange(30) % 4})
    part = source.errors.parts[1]
    narrow = source.within(source.errors.with_part(part.split(int(part.keys(0)), 1)[0]))
    for each in (source, narrow, source.scaled(F(1, 3))):
        [block] = each.map(lambda block: block)
        rows = block.rows()
        for choice in (rng.uniform(-1, 1, (6, 30)), rng.choice([-1.0, 1.0], (6, 30))):
            values, near = block.values_at(choice), block.rows_at(choice)
            assert np.all(abs(values - exact(near.center)) <= exact(near.radius))
            for generator, epsilons in zip(rows.generators, choice[3:], strict=True):
                values[list(generator.columns)] -= exact(generator.values) * exact(epsilons)
            assert np.all(abs(values - exact(rows.center)) <= exact(rows.radius))


SERIES = np.array([F(v) for v in ("1", "2.2", "2.9", "2.1", "0.7", "0.3", "1.4", "2.6")])


def autoregression(series):
    return np.column_stack([np.ones(len(series) - 2, series.dtype), series[1:-1], series[:-2]])


def test_lags_are_one_reading():
    given = M.from_midrad(autoregression(SERIES), [0, "0.01", "0.01"])
    lags = {1: ("y", 1), 2: (1, 1)}
    coef = hf.lstsq(given, M.from_midrad(SERIES[2:], "0.01"), lags=lags).coef
    corners = [SERIES + np.array(e) * F(1, 100) for e in product((-1, 1), repeat=8)]
    assert_holds(coef, [np.ravel(rational.lstsq(autoregression(s), s[2:])) for s in corners], 0.01)
    seen, response = coef.witness(1, "hi")
    series = np.append(seen[0, :0:-1], response)
    assert np.all(seen == autoregression(series))
    assert np.all(abs(series - SERIES) <= F(1, 100))


@pytest.mark.parametrize("spec", ["0.01+gain:1%", "outliers:1,0.1", "offset:0.02@batch"])
def test_lags_have_the_errors_of_their_series(spec):
    batch, lags = list("aabbbaab"), {1: ("y", 1), 2: ("y", 2)}
    options = {"errors": {"y": spec}, "method": "fast"}
    model = hf.fit("y ~ lag(y, 1) + lag(y, 2)", {"y": SERIES, "batch": batch}, **options)
    groups = {"batch": batch} if "@" in spec else None
    coef = hf.lstsq(autoregression(SERIES), SERIES[2:], lags=lags, groups=groups, **options).coef
    assert np.allclose([coef.lo, coef.hi], [model.coef.lo, model.coef.hi], rtol=1e-9)


@pytest.mark.parametrize("spec", ["random:0.01", "random:1%+offset:0.1+random:0.01"])
def test_random_errors_are_those_of_a_formula(spec):
    series = np.random.default_rng(3).normal(size=2002)
    options = {"errors": {"y": spec}, "method": "fast", "probability": 0.9}
    model = hf.fit("y ~ lag(y, 1) + lag(y, 2)", {"y": exact(series)}, **options)
    lags = {1: ("y", 1), 2: ("y", 2)}
    coef = hf.lstsq(autoregression(series), series[2:], lags=lags, **options).coef
    assert coef.probability == 0.9
    assert np.allclose([coef.lo, coef.hi], [model.coef.lo, model.coef.hi], rtol=1e-7)


def test_blocks_files_and_dask_agree(monkeypatch, tmp_path):
    da = pytest.importorskip("dask.array")
    monkeypatch.setattr("hullfit.arithmetic.intervals.lazy_box.is_large_map", _is_map)
    series = np.random.default_rng(2).normal(size=1502)
    A, b = autoregression(series), series[2:]
    stated = {
        "errors": {"y": "0.001+outliers:2,0.1+offset:0.01@g"},
        "groups": {"g": np.arange(1502) // 100},
        "lags": {1: ("y", 1), 2: ("y", 2)},
    }
    whole = hf.lstsq(A, b, "fast", **stated).coef
    monkeypatch.setattr(passes, "BLOCK_ENTRIES", 1)
    np.save(tmp_path / "X.npy", A)
    for each in (A, np.load(tmp_path / "X.npy", mmap_mode="r"), da.from_array(A, (700, 3))):
        coef = pickle.loads(pickle.dumps(hf.lstsq(each, b, "fast", **stated))).coef
        assert np.allclose([coef.lo, coef.hi], [whole.lo, whole.hi], rtol=1e-6)
    A[1024, 2] = np.nextafter(A[1024, 2], 9)
    with pytest.raises(hf.InputError, match=r"row 1024 of .column 2.* row 1023 of .column 1"):
        hf.lstsq(da.from_array(A, (512, 3)), b, **stated)


def _is_map(values):
    return isinstance(values, np.memmap)


def test_the_same_instrument_cancels():
    fit, new = fitted({"x": "offset:0.1+gain:2%"}), [[1, 2], [1, 7]]
    value = np.dot(new, np.ravel(rational.lstsq(X, y)))
    assert_holds(fit.enclose(new, same_instrument=True), [value], 0)
    assert np.all(fit.enclose(new).interval.width > 0.2)
    assert fit.decide(new[0], value[0] + F(1, 1000), "<", same_instrument=True).verdict == "proved"


@pytest.mark.parametrize("spec", ["exact", "offset:0.01"])
def test_a_new_row_keeps_its_intervals_where_the_lags_are_points(spec):
    given, lags = autoregression(SERIES), {1: ("y", 1), 2: ("y", 2)}
    fit = hf.lstsq(given, SERIES[2:], lags=lags, errors={"y": spec})
    b = np.ravel(rational.lstsq(given, SERIES[2:]))
    shifts = [0] if spec == "exact" else [F(-1, 100), F(1, 100)]
    members = [[b @ [1, u, v] + shift] for u, v, shift in product((1, 3), (0, 2), shifts)]
    assert_holds(fit.enclose(M([1, 1, 0], [1, 3, 2]), same_instrument=True), members, 0.01)


def test_labelled_new_rows_are_not_read_in_another_order():
    fit = hf.lstsq(
        pd.DataFrame(X, columns=["one", "x"]),
        y,
        errors={"x": "offset:0.05@batch"},
        groups={"batch": BATCH},
    )
    new, batch = pd.DataFrame({"one": [1, 1], "x": [2, 7]}), pd.Series(["a", "b"])
    assert len(fit.enclose(new, same_instrument={"batch": batch})) == 2
    for swapped in new[["x", "one"]], new.iloc[0, ::-1]:
        with pytest.raises(hf.InputError, match="different orders"):
            fit.enclose(swapped)
    with pytest.raises(hf.InputError, match="different indexes"):
        fit.enclose(new[::-1], same_instrument={"batch": batch})


def test_new_rows_have_a_group_and_errors_of_their_own():
    fit = fitted({"x": "offset:0.05@batch+outliers:1,0.1"})
    bounds = fit.enclose([[1, 2], [1, 7]], same_instrument={"batch": ["b", "a"]})
    members = [
        np.ravel(rational.lstsq(np.column_stack([ONES, x + e * F(1, 20) + w * F(1, 10)]), y))
        @ [[1, 1], [2 + F(e[2], 20) + F(own, 10), 7 + F(e[0], 20) + F(own, 10)]]
        for e, w, own in product(by_batch(), wrong_rows(1), (-1, 1))
    ]
    assert_holds(pickle.loads(pickle.dumps(bounds)), members, 0.01)
    for wrong, message in [(True, "labels"), ({"batch": ["c"]}, "no fitted row")]:
        with pytest.raises(hf.InputError, match=message):
            fit.enclose([1, 2], same_instrument=wrong)


def test_errors_that_cancel_at_two_corners_are_still_errors():
    fit = hf.lstsq([[1]], [-1], "fast", errors={"y": "offset:0.5+gain:50%"})
    assert fit.decide([1], -1, "<=").verdict == "refuted"


def test_sharpness_scales_the_specs():
    lab = hf.sharpness(X, y, {"y": "offset:0.5"}, scales=[1, 2], methods=["fast"], trials=0)
    assert np.allclose(lab.to_frame().eval("hi - lo"), [1, 0, 2, 0])


def test_a_refusal_says_how_far_the_errors_must_shrink():
    with pytest.raises(hf.NoEnclosureError, match=r"shr[iu]nk|smaller"):
        fitted({"x": "5+outliers:1,1"})


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"errors": "offset:1"}, "must be a dict"),
        ({"errors": {2: 1}}, "from 0 to 1"),
        ({"errors": {True: 1}}, "no column"),
        ({"errors": {1: 1, "column 1": 2}}, "twice"),
        ({"errors": {"y": 1}, "names": ["a", "y"]}, "either of two"),
        ({"errors": {0: 1}, "names": [1, 0]}, "either of two"),
        ({"errors": {1: "random:digits"}}, "as they were printed"),
        ({"errors": {1: "col:s"}}, "needs a table"),
        ({"errors": {1: "offset:2 s"}}, "duration"),
        ({"errors": {1: [1] * 6}}, "one spec"),
        ({"errors": {1: "offset:1@g"}}, "groups="),
        ({"errors": {1: "offset:1"}, "groups": {"g": BATCH}}, "no error is stated"),
        ({"errors": {1: "offset:1@g"}, "groups": {"g": BATCH[1:]}}, "each of the 6 rows"),
        ({"errors": {1: "offset:1@g"}, "groups": {"g": [1, 1, 2, 2, 2, np.nan]}}, "missing"),
        ({"lags": {1: ("y", 1)}}, "they differ"),
        ({"lags": {1: ("y", 0)}}, "positive whole"),
        ({"lags": {1: ("y", 6)}}, "only 6"),
        ({"lags": {1: (0, 1), 0: (1, 1)}}, "circle"),
        ({"lags": {1: ("y", 1)}, "errors": {1: 1}}, "whose errors it has"),
    ],
)
def test_what_makes_no_sense_is_refused(stated, message):
    with pytest.raises(hf.InputError, match=message):
        hf.lstsq(X, y, **stated)


def test_lags_must_have_the_same_intervals():
    with pytest.raises(hf.InputError, match="they differ"):
        hf.lstsq(autoregression(SERIES), M.from_midrad(SERIES[2:], 1), lags={1: ("y", 1)})
