"""A pass gives the user's BLAS setting back, however it ends."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import hullfit as hf
from hullfit.sources import blas, passes
from tests import boxes


def blas_threads():
    """Other packages, such as cvxopt, bring a BLAS that was built without threads."""
    loaded = blas._blas().select(user_api="blas").info()
    return {each["num_threads"] for each in loaded if each.get("threading_layer") != "disabled"}


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setattr(passes, "_cores", lambda: 2)
    # A thread that has ended leaves threadpoolctl's control of BLAS to whichever asks next.
    with ThreadPoolExecutor(1) as pool:
        limit = pool.submit(threadpool_limits, 2, "blas").result()
    with limit:
        if blas_threads() != {2}:
            pytest.skip("BLAS's threads cannot be set")
        yield


@contextmanager
def another_thread_inside():
    inside, done = threading.Event(), threading.Event()

    def hold():
        with blas.one_blas_thread():
            inside.set()
            done.wait()

    thread = threading.Thread(target=hold)
    thread.start()
    inside.wait()
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_a_half_read_pass_holds_no_limit():
    results = passes.run(abs, range(100))
    assert next(results) == 0
    assert blas_threads() == {2}


def test_the_first_to_enter_may_be_the_first_to_leave():
    with ExitStack() as later, blas.one_blas_thread():
        assert blas_threads() == {1}
        later.enter_context(another_thread_inside())
    assert blas_threads() == {2}


def test_idle_pools_leave_the_limit_to_us_and_working_threads_do_not():
    with ThreadPoolExecutor(1) as pool:
        pool.submit(abs, 1).result()
        with blas.one_blas_thread():
            assert blas_threads() == {1}
    done = threading.Event()
    with blas.one_blas_thread():
        (thread := threading.Thread(target=lambda: done.wait(60))).start()
        list(passes.run(abs, range(9)))
        beside = blas_threads()
        done.set()
        thread.join()
        list(passes.run(abs, range(9)))
        assert (beside, blas_threads()) == ({2}, {1})
    assert blas_threads() == {2}


@pytest.mark.parametrize("runner", ["pool", "thread", "dask"])
def test_a_fit_in_a_thread_has_the_limit_once_its_caller_waits(runner):
    seen = []

    def fit():
        with blas.one_blas_thread():
            for _ in range(2000):
                list(passes.run(abs, range(9)))
                if blas_threads() == {1}:
                    return seen.append(1)
        return None

    if runner == "pool":
        with ThreadPoolExecutor(1) as pool:
            pool.submit(fit).result()
    elif runner == "thread":
        (thread := threading.Thread(target=fit)).start()
        thread.join()
    else:
        pytest.importorskip("dask").delayed(fit)().compute(scheduler="threads")
    assert (seen, blas_threads()) == ([1], {2})


def test_an_interrupt_restores_the_limit():
    def interrupt(*progress):
        raise KeyboardInterrupt

    fit = hf.lstsq(*boxes.random_box(0, 8, 2, 0.2), progress=interrupt)
    with pytest.raises(KeyboardInterrupt):
        fit.enclose([1, 0])
    assert blas_threads() == {2}


def test_concurrent_fits_agree(monkeypatch):
    monkeypatch.setattr(passes, "block_rows", lambda width: 4)
    X, y = boxes.random_box(1, 30, 2, 0.1, prec=91)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: hf.lstsq(X, y, "fast").coef.hi, range(4)))
    assert np.array_equal(found, [hf.lstsq(X, y, "fast").coef.hi] * 4)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_does_not_inherit_another_threads_limit(monkeypatch):
    monkeypatch.setattr(blas, "_runs_users_code", lambda thread: False)
    with another_thread_inside():
        assert blas_threads() == {1}
        if not (child := os.fork()):
            os._exit(max(blas_threads()))
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 2


def test_a_blas_that_is_loaded_during_a_fit_is_limited_too():
    code = """
import numpy
from threadpoolctl import threadpool_info
from hullfit.sources import blas

def show():
    print(*{each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"})

show()
with blas.one_blas_thread():
    import scipy.linalg
    blas.review_limit()
    show()
show()
with blas.one_blas_thread():
    show()
"""
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    shown = subprocess.check_output([sys.executable, "-c", code], env=settings, text=True)
    before, *later = shown.splitlines()
    assert later == ["1", before, "1"]
