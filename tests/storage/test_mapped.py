import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

import hullfit as hf
from hullfit.sources import passes
from hullfit.storage import mapped
from tests import rational

ROWS = 5000


@pytest.fixture(autouse=True)
def every_map_is_large(monkeypatch):
    monkeypatch.setattr(mapped, "SMALL_BYTES", 0)


@pytest.fixture
def on_disk(tmp_path):
    def save(array, mode="r"):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.npy"
        np.save(path, array)
        return np.load(path, mmap_mode=mode)

    return save


@pytest.fixture
def data():
    generator = np.random.default_rng(0)
    X = generator.integers(-99, 99, (ROWS, 3)).astype(float)
    return X, np.rint(X @ [1, 2, 3] + generator.normal(0, 9, ROWS))


def assert_same(found, expected):
    for field in ("lo", "hi", "inner_lo", "inner_hi"):
        assert getattr(found, field) == pytest.approx(getattr(expected, field), rel=1e-11)


@pytest.mark.parametrize("mode", ["r", "r+", "c"])
@pytest.mark.parametrize("shape", [(), (3,), (ROWS, 1), (ROWS, 3)])
def test_radii_of_every_shape(on_disk, data, mode, shape):
    X, y = data
    rad = np.random.default_rng(1).uniform(0, 0.1, shape)
    matrix = hf.IntervalMatrix.from_midrad(on_disk(X, mode), on_disk(rad, mode))
    found = hf.lstsq(matrix, on_disk(y, mode), "fast").coef
    assert "not loaded" in repr(matrix)
    assert_same(found, hf.lstsq(hf.IntervalMatrix.from_midrad(X, rad), y, "fast").coef)


@pytest.mark.parametrize("dtype", ["f4", "i2", ">f8", "i8"])
def test_bounds_of_other_types_and_layouts(on_disk, data, dtype):
    X, y = data
    both = on_disk(np.asfortranarray(np.hstack([X, X + 1]).astype(dtype)))
    matrix = hf.IntervalMatrix(both[::-1, :3], both[::-1, 3:])
    found = hf.lstsq(matrix, y[::-1, None], "fast").coef
    assert_same(found, hf.lstsq(hf.IntervalMatrix(X, X + 1), y, "fast").coef)


@pytest.mark.parametrize("method", ["fast", "auto", "gay"])
def test_uneven_blocks_hold_the_exact_solutions(on_disk, data, monkeypatch, method):
    monkeypatch.setattr(passes, "block_rows", lambda width: 7)
    X, y = data[0][:300], data[1][:300]
    matrix = hf.IntervalMatrix.from_midrad(on_disk(X), 0.25)
    bounds = hf.lstsq(matrix, hf.IntervalMatrix.from_midrad(y, "0.1"), method).coef
    least, greatest = (rational.lstsq(*bounds.witness(1, side))[1] for side in ("lo", "hi"))
    assert bounds.lo[1] <= least <= bounds.inner_lo[1] < bounds.inner_hi[1] <= greatest
    assert greatest <= bounds.hi[1]


def test_large_integers_stay_exact(on_disk):
    y = on_disk(np.full(4, 2**53 + 1))
    bounds = hf.lstsq(hf.IntervalMatrix(np.ones((4, 1)), prec=100), y).coef
    assert bounds.interval.contains(2**53 + 1).all()
    assert not bounds.interval.contains(2**53).any()


def test_faults_name_their_place(on_disk, data):
    X = data[0]
    bad = np.ones_like(X)
    bad[4321, 1] = -1
    with pytest.raises(hf.InputError, match=r"rad\[4321, 1\] is negative"):
        hf.IntervalMatrix.from_midrad(X, on_disk(bad))
    with pytest.raises(hf.InputError, match=r"lo\[4321, 1\] is greater than hi\[4321, 1\]"):
        hf.IntervalMatrix(on_disk(X), on_disk(X + bad))
    with pytest.raises(hf.InputError, match=r"X\[4321, 1\] is unbounded"):
        hf.lstsq(hf.IntervalMatrix(X, on_disk(np.where(bad < 0, np.inf, X))), data[1])


@pytest.mark.parametrize("mode", ["r+", "c"])
def test_a_change_is_refused(on_disk, data, mode):
    X = on_disk(data[0], mode)
    X[7, 0] = 1000
    matrix = hf.IntervalMatrix(X)
    fit = hf.lstsq(matrix, data[1])
    assert X[7, 0] == matrix[7:8].lo[0, 0] == 1000
    X[[4000, 4001]] = X[[4001, 4000]]
    for use in (lambda: fit.coef, lambda: matrix.lo):
        with pytest.raises(hf.InputError, match="changed while it was in use"):
            use()


@pytest.mark.skipif(sys.platform == "win32", reason="a mapped file cannot be shortened there")
def test_a_shortened_file_is_refused(on_disk, data):
    X = on_disk(data[0])
    fit = hf.lstsq(X, data[1])
    Path(X.filename).write_bytes(b"")
    with pytest.raises(hf.InputError, match="changed"):
        fit.enclose([1, 0, 0])


def test_a_pickle_names_the_file(on_disk, data):
    table = on_disk(np.column_stack(data))
    fit = hf.lstsq(hf.IntervalMatrix.from_midrad(table[9:, :3], 0.1), table[9:, 3], "fast")
    packed = pickle.dumps(fit)
    assert len(packed) < table.nbytes / 10
    assert_same(pickle.loads(packed).coef, fit.coef)


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's account of mapped pages")
def test_pages_are_released(on_disk):
    X = on_disk(np.random.default_rng(0).normal(size=(1_000_000, 3)))

    def resident_kilobytes():
        after = Path("/proc/self/smaps").read_text().partition(str(X.filename))[2]
        return int(after.partition("Rss:")[2].split()[0])

    hf.lstsq(X[:, :2], X[:, 2], "fast").enclose([1, 0])
    after_fit = resident_kilobytes()
    X.sum()
    assert after_fit < resident_kilobytes() / 4
