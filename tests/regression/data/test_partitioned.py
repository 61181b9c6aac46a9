from itertools import count, pairwise

import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from tests import rational

dask = pytest.importorskip("dask")
dd = pytest.importorskip("dask.dataframe")

ROWS = 60


@pytest.fixture(autouse=True)
def in_this_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def frame():
    """No partition shows the finest digit, the levels or the kind of every column."""
    generator = np.random.default_rng(0)
    x = generator.integers(10, 99, ROWS) / 10
    x[-1] = 1.234
    flag = generator.integers(0, 2, ROWS)
    return pd.DataFrame(
        {
            "y": (2 * x + generator.normal(size=ROWS)).round(1),
            "x": x,
            "flag": flag,
            "tally": np.where(np.arange(ROWS) < 40, flag[::-1], 7),
            "site": np.repeat(["c", "a", "b"], ROWS // 3),
            "dose": np.tile([10, 2], ROWS // 2),
            "typed": [*(f"{value:.2f}" for value in x[:-1] ** 2), "1.5±0.25"],
            "w": generator.integers(1, 4, ROWS),
        }
    )


def split(frame):
    cuts = [0, 0, 17, 17, 40, 59, ROWS]
    parts = [frame[start:stop] for start, stop in pairwise(cuts)]
    return dd.from_delayed([dask.delayed(part) for part in parts], meta=frame[:0])


def assert_same(found, expected):
    assert (found.names, found.errors) == (expected.names, expected.errors)
    assert found.dropped == expected.dropped
    assert found.coef.lo == pytest.approx(expected.coef.lo, rel=1e-9)
    assert found.coef.hi == pytest.approx(expected.coef.hi, rel=1e-9)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x + flag + tally", {}),
        ("y ~ log(x)*site + C(dose)", {"weights": "w"}),
        ("y ~ typed + dose + flag:C(dose)", {"errors": {"dose": "exact", "y": "2%"}}),
        ("y ~ x", {"errors": {"y": "col:w", "x": "sig:2"}}),
    ],
)
def test_the_fit_is_that_of_the_gathered_frame(frame, formula, options):
    found, expected = (hf.fit(formula, t, method="fast", **options) for t in (split(frame), frame))
    assert_same(found, expected)


@pytest.mark.parametrize("kind", ["str", "category"])
def test_missing_values(frame, kind):
    frame.loc[17:39, "x"] = np.nan
    frame.loc[:16, "site"] = None
    frame["site"] = frame["site"].astype(kind).where(frame["site"].notna())
    with pytest.raises(hf.InputError, match=r"'x'.* missing values at row 18, row 19"):
        hf.fit("y ~ x", split(frame))
    options = {"method": "fast", "drop_missing": True}
    assert_same(*(hf.fit("y ~ x + site", t, **options) for t in (split(frame), frame)))


def test_everything_a_model_offers(frame):
    found, expected = (hf.fit("y ~ x + site", table) for table in (split(frame), frame))
    k = found.names.index("x")
    table = found.coef.witness(k, "hi")
    design = [np.ones(ROWS), table["x"], *(1.0 * (table["site"] == level) for level in "bc")]
    slope = rational.lstsq(np.column_stack(design), table["y"])[1]
    assert found.coef.inner_hi[k] <= slope <= found.coef.hi[k]
    assert found.predict(split(frame)).lo == pytest.approx(expected.predict(frame).lo, rel=1e-3)
    assert found.check("x > 1")
    assert np.allclose(found.error_budget(), expected.error_budget())
    assert np.allclose(found.diagnose().kappa, expected.diagnose().kappa)
    assert f"{ROWS} rows" in found.summary()


@pytest.mark.parametrize(
    ("column", "row", "value", "message"),
    [
        ("x", 44, -3.0, "at row 45"),
        ("y", 44, np.inf, "in row 45"),
        ("w", 44, -1, "At row 45"),
        ("typed", 44, "oops", "'oops' in row 45"),
        ("typed", 44, "1,234", "'1,234' in row 45"),
        ("typed", 59, "oops", "numbers in some partitions and words in others"),
    ],
)
def test_faults_name_their_place(frame, column, row, value, message):
    frame.loc[row, column] = value
    with pytest.raises(hf.InputError, match=message):
        hf.fit("y ~ log(x) + typed", split(frame), weights="w")


def test_a_graph_that_is_not_deterministic_is_refused(frame):
    calls = count()
    drifting = split(frame).map_partitions(lambda part: part.assign(x=part.x + next(calls)))
    with pytest.raises(hf.InputError, match="not the same each time"):
        hf.fit("y ~ x", drifting)


@pytest.mark.parametrize("last", ["9e2", "[8, 9]"])
def test_cells_with_intervals_have_no_digits(last):
    frame = pd.DataFrame({"y": ["[1, 2]", "[3, 5]", "[2, 4]", last]})
    found, expected = (hf.fit("y ~ 1", t) for t in (dd.from_pandas(frame, chunksize=3), frame))
    assert_same(found, expected)


def test_a_witness_keeps_the_order_of_the_levels(frame):
    frame["site"] = pd.Categorical(frame["site"], ["c", "a", "b"])
    model = hf.fit("y ~ site", split(frame), method="fast")
    assert hf.fit("y ~ site", model.coef.witness(1, "hi"), "exact").names == model.names
