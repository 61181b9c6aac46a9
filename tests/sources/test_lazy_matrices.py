import pickle
from fractions import Fraction
from itertools import count

import numpy as np
import pytest

import hullfit as hf
from hullfit.arithmetic.balls.float_sums import Sums
from hullfit.methods.arguments import problem_source
from hullfit.methods.fast import preconditioner
from hullfit.methods.inner import vertices
from hullfit.sources import passes
from hullfit.sources.matrices import MatrixBlock
from hullfit.storage import chunks, mapped
from tests import rational

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")

_generator = np.random.default_rng(0)
X = _generator.integers(-99, 99, (120, 3)) / 8
y = np.rint(X @ [1, 2, 3] + _generator.normal(size=len(X)))
RAD = _generator.integers(0, 9, X.shape) / 64


@pytest.fixture(autouse=True)
def small_blocks_and_batches(monkeypatch):
    monkeypatch.setattr(passes, "block_rows", lambda width: 13)
    monkeypatch.setattr(chunks, "_FIRST_BATCH", 2)
    with dask.config.set(scheduler="synchronous"):
        yield


def of_unknown_size(array):
    lazy = da.from_array(array, chunks=(50, -1)[: array.ndim])
    return lazy[da.ones(len(array), dtype=bool, chunks=50)]


def as_frame(array):
    import dask.dataframe as dd

    return dd.from_array(array, chunksize=45)


LAYOUTS = {
    "rows": lambda array: da.from_array(array, chunks=(50, -1)[: array.ndim]),
    "columns": lambda array: da.from_array(array, chunks=(33, 2)[: array.ndim]),
    "empty": lambda array: da.from_array(array, chunks=((0, 70, 0, 50, 0), -1)[: array.ndim]),
    "unknown": of_unknown_size,
    "frame": as_frame,
    "memory": lambda array: array,
}


@pytest.mark.parametrize("first", range(len(LAYOUTS)))
def test_every_layout_gives_the_bounds_from_memory(first):
    of_X, of_rad, of_y = np.roll(list(LAYOUTS.values()), first)[:3]
    expected = hf.lstsq(hf.IntervalMatrix.from_midrad(X, RAD), y, "fast").coef
    for matrix in (
        hf.IntervalMatrix.from_midrad(of_X(X), of_rad(RAD)),
        hf.IntervalMatrix(of_X(X - RAD), of_rad(X + RAD)),
    ):
        found = hf.lstsq(matrix, of_y(y), "fast").coef
        assert [*found.lo, *found.hi] == pytest.approx([*expected.lo, *expected.hi], rel=1e-11)
        assert "not loaded" in repr(matrix)


@pytest.mark.parametrize(
    ("method", "prec"), [("fast", None), ("auto", None), ("gay", None), ("fast", 100)]
)
def test_exact_solutions_are_held(method, prec):
    matrix = hf.IntervalMatrix.from_midrad(LAYOUTS["columns"](X), ["0.1", 0, "1/3"], prec=prec)
    fit = hf.lstsq(matrix, hf.IntervalMatrix.from_midrad(LAYOUTS["empty"](y), 0.5), method)
    bounds = pickle.loads(pickle.dumps(fit)).enclose([0, 0, 1])
    least, greatest = (rational.lstsq(*bounds.witness(0, side))[2] for side in ("lo", "hi"))
    assert bounds.lo[0] <= least <= bounds.inner_lo[0] < bounds.inner_hi[0] <= greatest
    assert greatest <= bounds.hi[0]


def test_building_a_matrix_computes_nothing():
    def refuse(chunk):
        raise AssertionError

    lazy = LAYOUTS["rows"](X).map_blocks(refuse, meta=X[:0])
    matrix = hf.IntervalMatrix(hf.IntervalMatrix.from_midrad(lazy, lazy), prec=80)
    assert (matrix.shape, len(matrix), matrix.prec) == (X.shape, len(X), 80)


def test_other_uses_load_the_exact_matrix():
    matrix = hf.IntervalMatrix.from_midrad(LAYOUTS["rows"](X), "0.1")
    assert matrix[100:, 1].mid.tolist() == X[100:, 1].tolist()
    assert "not loaded" in repr(matrix)
    assert np.array_equal(hf.hstack([matrix, matrix]).T.mid, np.vstack([X.T, X.T]))


@pytest.mark.parametrize(
    ("build", "value", "message"),
    [
        (lambda bad: bad, np.nan, r"X\[77, 2\] is NaN"),
        (lambda bad: bad, np.inf, r"X\[77, 2\] is infinite"),
        (lambda bad: hf.IntervalMatrix(bad, X), -np.inf, r"X\[77, 2\] is unbounded"),
        (lambda bad: hf.IntervalMatrix(bad, X), 99, r"lo\[77, 2\] is greater than hi\[77, 2\]"),
        (lambda bad: hf.IntervalMatrix.from_midrad(X, X - bad), 99, r"rad\[77, 2\] is negative"),
        (lambda bad: bad.map_blocks(lambda chunk: chunk[1:]), 0, r"row 0 has shape \(49, 3\)"),
    ],
)
def test_faults_name_their_place(build, value, message):
    bad = X.copy()
    bad[77, 2] = value
    with pytest.raises(hf.InputError, match=message):
        hf.lstsq(build(LAYOUTS["rows"](bad)), y)


def test_a_graph_that_is_not_deterministic_is_refused():
    calls = count()
    drifting = LAYOUTS["rows"](X).map_blocks(lambda chunk: chunk + next(calls), meta=X[:0])
    with pytest.raises(hf.InputError, match="not the same each time"):
        hf.lstsq(drifting, y)


def test_a_refusal_says_how_far_to_shrink():
    def refusal(mid):
        with pytest.raises(hf.NoEnclosureError) as caught:
            hf.lstsq(hf.IntervalMatrix.from_midrad(mid, 20), y)
        return caught.value.rank, caught.value.shrink

    assert refusal(LAYOUTS["rows"](X)) == refusal(X)


def test_a_frame_of_large_integers_is_not_rounded():
    with pytest.raises(hf.InputError, match="not floats"):
        hf.IntervalMatrix(as_frame(np.full((3, 2), 2**53 + 1)))


def test_a_memory_map_beside_a_dask_array(tmp_path, monkeypatch):
    monkeypatch.setattr(mapped, "SMALL_BYTES", 0)
    np.save(tmp_path / "X.npy", X)
    matrix = hf.IntervalMatrix.from_midrad(np.load(tmp_path / "X.npy", mmap_mode="r"), RAD)
    found = pickle.loads(pickle.dumps(hf.lstsq(matrix, LAYOUTS["rows"](y), "fast"))).coef
    expected = hf.lstsq(hf.IntervalMatrix.from_midrad(X, RAD), y, "fast").coef
    assert found.lo == pytest.approx(expected.lo, rel=1e-11)


def test_a_chunk_sends_back_one_sum_for_all_its_blocks():
    source = problem_source(LAYOUTS["rows"](X), y, None)
    sums = source.map(lambda block: Sums(block.rows().count, 0, (), ()))
    assert [part.rows for part in sums] == [50, 50, 20]
    assert list(source.map(lambda block: block.start))[3:6] == [39, 50, 63]


def test_the_rounding_check_runs_beside_the_work(monkeypatch):
    fit = hf.lstsq(LAYOUTS["rows"](X), y)

    def flushing():
        raise hf.HullfitError("this process flushes")

    monkeypatch.setattr(passes.check_rounding, "__wrapped__", flushing)
    with pytest.raises(hf.HullfitError, match="flushes"):
        fit.enclose([1, 0, 0])


def test_assigning_to_a_dask_array_leaves_the_matrix_as_it_was():
    lazy = da.from_array(X)
    matrix = hf.IntervalMatrix(lazy)
    lazy[0, 0] = 1000
    assert np.array_equal(matrix.lo, X)


def test_a_wrapper_with_the_dask_protocol_is_read_as_an_array():
    class Labelled:  # As xarray.DataArray is, when it holds a numpy array.
        ndim, shape, chunks = X.ndim, X.shape, None

        def __dask_graph__(self):
            return None

        def __array__(self, dtype=None, copy=None):
            return X

    assert np.array_equal(hf.lstsq(Labelled(), y).coef.lo, hf.lstsq(X, y).coef.lo)


def test_very_long_fractions_have_a_checksum():
    hair = Fraction(1, 3**10000)
    assert (1 + hair) / 2 in hf.lstsq(da.ones((2, 1)), [hair, 1]).coef.interval


@pytest.mark.parametrize("route", ["dask", "map"])
def test_lazy_rows_go_through_the_same_kernels(route, monkeypatch, tmp_path):
    expected = hf.lstsq(hf.IntervalMatrix.from_midrad(X, RAD / 8), y, "fast").coef
    np.save(tmp_path / "X.npy", X)
    lazy = np.load(tmp_path / "X.npy", mmap_mode="r") if route == "map" else LAYOUTS["rows"](X)
    monkeypatch.setenv("HULLFIT_KERNELS", "always")
    monkeypatch.setattr(preconditioner, "_SMALL_ROWS", 0)
    monkeypatch.setattr(vertices, "_MOST_SEARCHED_ENTRIES", 0)
    # The sweeps read the stated arrays, and the array code would have to build rows.
    monkeypatch.setattr(MatrixBlock, "_enclosed", _only_for_forms(MatrixBlock._enclosed))
    bounds = hf.lstsq(hf.IntervalMatrix.from_midrad(lazy, RAD / 8), y, "fast").coef
    np.testing.assert_allclose([bounds.lo, bounds.hi], [expected.lo, expected.hi], rtol=1e-10)
    np.testing.assert_allclose(bounds.excess, expected.excess, rtol=0.1)


def _only_for_forms(enclosed):
    def checked(block):
        assert len(block.parts) == 1
        return enclosed(block)

    return checked
