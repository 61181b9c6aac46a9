"""What a refusal says, and that each thing it says is true."""

import pickle
import threading
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import longley

import hullfit as hf
from hullfit.methods.rank import design, members, shrink
from hullfit.sources import passes
from tests.data import EXAMPLES, shared_file
from tests.rational import fractions

CEMENT = EXAMPLES / "cement.csv"
MIXTURE = "y ~ x1 + x2 + x3 + x4"
PRECISIONS = [None, 100]


def refused(call, *arguments, **options):
    with pytest.raises(hf.NoEnclosureError) as caught:
        call(*arguments, **options)
    return caught.value


def solve(mid, rad=0, prec=None, **options):
    X = hf.IntervalMatrix.from_midrad(mid, rad, prec=prec)
    return hf.lstsq(X, np.arange(len(mid)), **options)


def assert_deficient(error, mid, rad=0):
    v, mid = np.array(error.dependency), fractions(mid)
    assert error.rank == "deficient"
    assert v.any()
    assert all(abs(mid @ v) <= fractions(np.broadcast_to(rad, mid.shape)) @ abs(v))


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.mark.parametrize("prec", PRECISIONS)
def test_cement_gets_its_mixture(prec):
    error = refused(hf.fit, MIXTURE, CEMENT, prec=prec)
    assert (error.rank, error.dependency) == ("deficient", (-97, 1, 1, 1, 1))
    assert error.columns == ("Intercept", "x1", "x2", "x3", "x4")
    assert "x4 = 97*Intercept - x1 - x2 - x3" in str(error)
    assert "errors in x1, x2, x3 and x4" in str(error)


@pytest.mark.parametrize(
    ("method", "name"),
    [("auto", "index"), ("fast", "index"), ("gay", "rho_Q"), ("normal", "rho_N")],
)
def test_longley_blames_the_years_and_its_factor_is_true(method, name):
    table = longley.load_pandas().exog
    mid, names = np.column_stack([np.ones(16), table]), ["one", *table]
    rad = fractions([0, "0.05", *["0.5"] * 5])
    error = refused(solve, mid, rad, method=method, names=names)
    assert_deficient(error, mid, rad)
    assert f"{name} is {error.index:.3g}" in str(error)
    assert "The errors in YEAR cause" in str(error)
    assert set(error.columns) == {n for n, v in zip(names, error.dependency, strict=True) if v}
    assert "ARMED" not in error.columns
    assert np.isfinite(solve(mid, rad / F(error.shrink), method=method, budget=0).coef.hi).all()
    if method != "auto":
        assert refused(solve, mid, rad * F(3, 2) / F(error.shrink), method=method).index >= 1


def test_energy_efficiency_names_only_its_three_areas():
    path = shared_file("tables/energy_efficiency_data.csv")
    error = refused(hf.fit, "Heating_Load ~ . - Cooling_Load", path)
    assert error.columns == ("Surface_Area", "Wall_Area", "Roof_Area")
    assert error.shrink is None
    assert "Smaller errors cannot help: drop Roof_Area" in str(error)


@pytest.mark.parametrize("prec", PRECISIONS)
@pytest.mark.parametrize("method", ["auto", "gay", "normal"])
@pytest.mark.parametrize("ratio", [F(2), F(-1, 3), F(123456789123457, 987654321987), F(1, 10**200)])
def test_exact_dependencies_of_any_ratio(ratio, method, prec):
    mid = fractions(normal(9, 4))
    mid[:, 2] = (mid[:, 0] + F(7, 11) * mid[:, 1]) * ratio
    error = refused(solve, mid, prec=prec, method=method, names=list("abcd"))
    assert_deficient(error, mid)
    assert (error.columns, error.shrink) == (("a", "b", "c"), None)
    assert "drop c" in str(error)


def test_a_column_of_zeros():
    error = refused(solve, normal(5, 3) * [1, 0, 1], names=list("abc"))
    assert (error.dependency, error.columns) == ((0, 1, 0), ("b",))
    assert "b = 0" in str(error)


@pytest.mark.parametrize("prec", PRECISIONS)
def test_exact_rows_are_met_exactly(prec):
    mid, rad = normal(12, 4), np.full((12, 4), 0.2)
    mid[:, 3] = mid[:, :3] @ [0.3, -1.7, 0.9] + 0.05 * normal(12, seed=1)
    rad[[2, 7]] = 0
    assert_deficient(refused(solve, mid, rad, prec), mid, rad)


def test_a_box_that_only_touches_a_singular_matrix():
    mid, rad = fractions([[3, 1], [1, 1]]), fractions([[0, 0], [0, "2/3"]])
    assert_deficient(refused(solve, mid, rad), mid, rad)


@pytest.mark.parametrize("prec", PRECISIONS)
def test_a_member_of_the_rounded_box_alone_is_no_witness(prec):
    rad = [[0, 0], [0, F(2, 3) - F(1, 10**60)]]
    error = refused(solve, [[3, 1], [1, 1]], rad, prec)
    assert (error.rank, error.dependency) == ("undecided", None)
    assert "undecided" in str(error)


def test_shared_errors_get_a_member_that_the_measurements_can_reach():
    error = refused(hf.fit, "y ~ x2 + I(x2**2) + I(x2**3)", CEMENT, {"x2": 8})
    x = fractions(pd.read_csv(CEMENT)["x2"].tolist())
    low, high = (sum(v * end**k for k, v in enumerate(error.dependency)) for end in (x - 8, x + 8))
    assert all(low * high <= 0)
    smaller = {"x2": 8 / error.shrink}
    assert hf.fit("y ~ x2 + I(x2**2) + I(x2**3)", CEMENT, smaller, method="fast").names


def test_rounding_asks_for_precision_and_precision_helps():
    hilbert = [[F(1, i + j + 1) for j in range(14)] for i in range(16)]
    error = refused(solve, hilbert)
    assert (error.rank, error.shrink, error.dependency) == ("undecided", None, None)
    assert "The cause is rounding" in str(error)
    assert "prec=200 (--prec 200)" in str(error)
    assert np.isfinite(solve(hilbert, prec=200).coef.hi).all()


def test_a_dependency_that_does_not_check_is_not_claimed():
    a, b = normal(2, 20)
    error = refused(solve, np.column_stack([a, b, a + b]), names=list("abc"))
    assert (error.rank, error.dependency) == ("undecided", None)
    assert "Up to rounding, c = a + b" in str(error)
    assert "--prec" in str(error)


@pytest.mark.parametrize("method", ["fast", "gay", "normal"])
def test_a_box_of_full_rank_points_to_the_sharp_method(method):
    error = refused(hf.fit, MIXTURE, CEMENT, 0.3, method=method)
    assert error.rank == "full"
    assert 'method="sharp"' in str(error)
    assert hf.fit(MIXTURE, CEMENT, 0.3, method="sharp").names


def test_an_interrupted_proof_is_undecided():
    stop = threading.Event()
    stop.set()
    mid = pd.read_csv(CEMENT)[["x1", "x2", "x3", "x4"]].assign(one=1).to_numpy(float)
    assert solve(mid, [0.37] * 4 + [0])
    assert refused(solve, mid, [0.37] * 4 + [0], stop=stop).rank == "undecided"


def test_names_stay_text_and_errors_survive_pickling():
    error = refused(solve, [[1, 1], [2, 2]], names=["a\n\x1b[2J", "{b}"])
    assert error.columns == ("a\n\x1b[2J", "{b}")
    assert str(error).isprintable()
    assert "drop {b}" in str(error)
    assert pickle.loads(pickle.dumps(error)).dependency == (-1, 1)


@pytest.fixture
def as_if_huge(monkeypatch):
    monkeypatch.setattr(passes, "BLOCK_ENTRIES", 1)
    monkeypatch.setattr(design, "_MOST_ENTRIES", 1000)
    monkeypatch.setattr(members, "_MOST_EXACT_ENTRIES", 100)
    monkeypatch.setattr(shrink, "_MOST_WORK", 100)


@pytest.mark.usefixtures("as_if_huge")
def test_huge_tables_stay_in_blocks():
    a, b = normal(2, 3000)
    trap = np.column_stack([np.ones(3000), a, b > 0, b <= 0])
    assert refused(solve, trap).dependency == (-1, 0, 1, 1)

    near = np.column_stack([a, a + 0.01 * b])
    error = refused(solve, near, 0.1)
    assert_deficient(error, near, 0.1)
    assert f"about {error.shrink:g}" in str(error)
    assert solve(near, 0.1 / error.shrink, method="fast")

    near[-1] = 0, 0.5
    assert refused(solve, near, 0.1).rank == "undecided"
    thirds = fractions(a) / 3
    assert refused(solve, np.column_stack([a, thirds])).rank == "undecided"


@pytest.mark.parametrize("seed", range(40))
def test_random_boxes_get_true_answers_at_any_scale(seed):
    random = np.random.default_rng(seed)
    p = random.integers(1, 5)
    n, units = p + random.integers(0, 6), 10.0 ** random.integers(-250, 250, p)
    mid = random.integers(-3, 4, (n, p)) * units
    rad = random.choice([0, 0.5, 1, 3], (n, p)) * units
    try:
        solve(mid, rad, PRECISIONS[seed % 2], method="fast")
    except hf.NoEnclosureError as caught:
        error = caught
    else:
        return
    assert error.columns
    if error.rank == "deficient":
        assert_deficient(error, mid, rad)
    if error.shrink is not None:
        assert solve(mid, fractions(rad) / F(error.shrink), PRECISIONS[seed % 2], method="fast")


@pytest.mark.parametrize("method", ["fast", "gay", "normal"])
@pytest.mark.parametrize("radius", [1e10, 1e100, 1e200])
def test_errors_that_swamp_the_data_still_get_a_true_factor(radius, method):
    error = refused(solve, normal(6, 2), radius, method=method)
    assert_deficient(error, normal(6, 2), radius)
    assert solve(normal(6, 2), radius / error.shrink, method=method)
