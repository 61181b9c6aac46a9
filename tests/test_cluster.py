"""Fits on worker processes of a cluster on this machine, one of which is killed on the way."""

import os
import signal
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import hullfit as hf
from tests import rational

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
da = pytest.importorskip("dask.array")
dd = pytest.importorskip("dask.dataframe")

_generator = np.random.default_rng(0)
X = _generator.integers(-99, 99, (400, 2)) / 8
y = np.rint(X @ [1, 2] + _generator.normal(size=len(X)))


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        # On a busy machine, the cluster would give up on a worker that is still restarting.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "120s"}),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs=http, **options
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def tripwire(path):
    """A step for a chunk. The first worker to find the file at `path` removes it and dies."""
    tester = os.getpid()

    def step(chunk):
        assert os.getpid() != tester, "a chunk was computed on the client"
        with suppress(FileNotFoundError):
            os.remove(path)
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return chunk

    return step


def array_fit(step):
    lazy = da.from_array(X, chunks=(70, 1)).map_blocks(step, meta=X[:0])
    return hf.lstsq(hf.IntervalMatrix.from_midrad(lazy, 0.125), da.from_array(y, 90), "fast")


def frame_fit(step):
    frame = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": y})
    lazy = dd.from_pandas(frame, npartitions=3).map_partitions(step, meta=frame[:0])
    return hf.fit("y ~ 0 + a + b", lazy, "0.125", method="fast")


def as_arrays(witness):
    if isinstance(witness, tuple):
        return witness
    return np.column_stack([witness["a"], witness["b"]]), witness["y"]


@pytest.mark.parametrize("fitted", [array_fit, frame_fit])
def test_a_killed_worker_changes_nothing(client, tmp_path, fitted):
    client.wait_for_workers(2, timeout=30)
    wire, before = tmp_path / "wire", set(client.run(os.getpid).values())
    calm = fitted(tripwire(wire)).coef

    fit = fitted(tripwire(wire))
    wire.touch()
    bounds = fit.coef
    client.wait_for_workers(2, timeout=30)
    assert len(before & set(client.run(os.getpid).values())) == 1

    assert [*bounds.lo, *bounds.hi] == [*calm.lo, *calm.hi]
    for side in ("lo", "hi"):
        exact = rational.lstsq(*as_arrays(bounds.witness(0, side)))
        assert all(bounds.lo <= exact)
        assert all(exact <= bounds.hi)
        assert not bounds.inner_lo[0] < exact[0] < bounds.inner_hi[0]


def test_a_fault_on_a_worker_reaches_the_client(client):
    lazy = da.from_array(np.where(np.arange(len(y)) >= 333, np.nan, y), 90)
    with pytest.raises(hf.InputError, match=r"y\[333\] is NaN"):
        hf.lstsq(X, lazy)
