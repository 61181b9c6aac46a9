"""When kernels load, and what happens if that goes wrong. Stand-ins take the place of modules."""

import gc
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numba
import numpy as np
import pytest

import hullfit as hf
from hullfit import compiling, stages
from hullfit.cli import main
from hullfit.cli.console import progress_text, stop_on_interrupt

CEMENT = "docs/examples/cement.csv"


@pytest.fixture(autouse=True)
def nothing_loaded(monkeypatch):
    monkeypatch.delenv("HULLFIT_KERNELS", raising=False)
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 0)
    monkeypatch.setattr(compiling, "_loaded", {})
    monkeypatch.setattr(compiling, "_seconds_needed", {})


@pytest.fixture
def on_import(monkeypatch):
    """Sets the steps that the import of a module takes, and gives the list of those imports."""

    def install(*steps):
        imports = []

        def import_module(name):
            imports.append(name)
            for step in steps:
                step()
            return name.upper()

        monkeypatch.setattr(compiling, "importlib", SimpleNamespace(import_module=import_module))
        return imports

    return install


@pytest.fixture
def press():
    """Presses Ctrl-C where exceptions are dropped, as they are in a callback from LLVM."""

    def swallowed():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            return True
        return False

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield swallowed
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.parametrize(
    ("choice", "expected"),
    [("", [None, "M"]), ("auto", [None, "M"]), ("always", ["M", "M"]), ("never", [None, None])],
)
def test_the_setting_chooses_the_path(monkeypatch, on_import, choice, expected):
    on_import()
    monkeypatch.setenv("HULLFIT_KERNELS", choice)
    assert [compiling.kernels("m", repays) for repays in (False, True)] == expected
    assert (compiling.same_bit_kernels("m") is not None) == (choice != "never")


def test_a_bad_setting_is_refused(monkeypatch, capsys):
    monkeypatch.setenv("HULLFIT_KERNELS", "yes")
    assert main(["fit", CEMENT, "y ~ x1"]) == 2
    assert "HULLFIT_KERNELS is 'yes'; set it to auto, always or never" in capsys.readouterr().err


@pytest.mark.parametrize("fault", [ImportError("Numba needs NumPy 2.0 or less"), OSError("no .so")])
def test_without_numba_the_array_code_runs(monkeypatch, fault):
    def find_spec(name, *_):
        if name.startswith("numba"):
            raise fault

    monkeypatch.delitem(sys.modules, "numba.core")
    monkeypatch.setattr(sys, "meta_path", [SimpleNamespace(find_spec=find_spec), *sys.meta_path])
    assert compiling.kernels("m", True) is None
    monkeypatch.setenv("HULLFIT_KERNELS", "always")
    with pytest.raises(hf.InputError, match=f"numba cannot be imported .{fault}"):
        compiling.kernels("m", True)


def test_interpreted_kernels_run_only_on_demand(monkeypatch, on_import):
    on_import()
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    assert compiling.kernels("m", True) is None
    monkeypatch.setenv("HULLFIT_KERNELS", "always")
    assert compiling.kernels("m", True) == "M"


def test_a_failure_to_compile_warns_once_and_leaves_the_array_code(monkeypatch, on_import):
    imports = on_import(lambda: 1 / 0)
    with pytest.warns(UserWarning, match="cannot compile m.*ZeroDivisionError"):
        assert compiling.kernels("m", True) is None
    assert compiling.kernels("m", True) is None
    assert imports == ["m"]
    monkeypatch.setenv("HULLFIT_KERNELS", "always")
    with pytest.raises(ZeroDivisionError):
        compiling.kernels("m", True)


@pytest.mark.parametrize("is_enabled", [True, False])
def test_the_garbage_collector_is_left_as_it_was(on_import, is_enabled):
    on_import()
    (gc.enable if is_enabled else gc.disable)()
    try:
        compiling.kernels("m", True)
        assert gc.isenabled() == is_enabled
    finally:
        gc.enable()


def test_threads_that_ask_at_once_load_once(on_import):
    together, waited = threading.Barrier(4), threading.Event()
    imports = on_import(lambda: waited.wait(0.05))

    def ask(_):
        together.wait()
        return compiling.kernels("m", True)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, range(4))) == ["M"] * 4
    assert imports == ["m"]


def test_a_short_time_limit_does_not_wait_for_another_threads_compiling(on_import):
    inside, asked = threading.Event(), threading.Event()
    imports = on_import(inside.set, lambda: asked.wait(10))
    with ThreadPoolExecutor(1) as pool:
        loading = pool.submit(compiling.kernels, "m", True)
        inside.wait()
        with stages.limited(3):
            found = compiling.kernels("m", True)
        asked.set()
    assert (found, loading.result(), imports) == (None, "M", ["m"])


def in_a_child(check):
    if (child := os.fork()) == 0:
        signal.alarm(20)
        try:
            os._exit(0 if check() else 1)
        finally:
            os._exit(2)
    return os.waitpid(child, 0)[1] == 0


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_never_waits_for_a_thread_that_was_loading(on_import):
    on_import()
    compiling.kernels("m", True)
    assert in_a_child(lambda: compiling.kernels("n", True) == "N")
    inside, forked = threading.Event(), threading.Event()
    on_import(inside.set, forked.wait)
    with ThreadPoolExecutor(1) as pool:
        loading = pool.submit(compiling.kernels, "n", True)
        inside.wait()
        is_well = in_a_child(
            lambda: (
                [compiling.kernels(name, True) for name in "mn"] == ["M", None] and gc.isenabled()
            )
        )
        forked.set()
    assert is_well
    assert loading.result() == "N"


def test_ctrl_c_is_never_lost_and_ends_the_load_at_the_next_kernel(on_import, press):
    reached = []
    on_import(press, compiling.before_compiling, lambda: reached.append("the next kernel"))
    with pytest.raises(KeyboardInterrupt):
        compiling.kernels("m", True)
    assert not reached
    on_import()
    assert compiling.kernels("m", True) == "M"


def test_a_second_ctrl_c_is_not_held(on_import, press):
    raised = []
    on_import(lambda: raised.extend([press(), press()]))
    with pytest.raises(KeyboardInterrupt):
        compiling.kernels("m", True)
    assert raised == [False, True]


def test_the_commands_first_ctrl_c_ends_the_compiling_and_keeps_the_fit(on_import, press):
    on_import(press, compiling.before_compiling)
    with stages.stage(), stop_on_interrupt() as stop:
        assert compiling.kernels("m", True) is None
    assert stop.is_set()


def test_the_line_of_progress_tells_of_compiling(on_import):
    lines = []
    with stages.stage() as command, stages.stage("reading"):
        on_import(compiling.before_compiling, lambda: lines.append(progress_text(command)))
        compiling.kernels("m", True)
    assert "s: reading, loading compiled code, compiling it." in lines[0]


@pytest.mark.parametrize(
    ("limit", "is_cached", "expected", "attempts"),
    [(1, True, None, 0), (5, True, "M", 1), (5, False, None, 1), (600, False, "M", 1)],
)
def test_a_time_limit_must_leave_room(on_import, limit, is_cached, expected, attempts):
    imports = on_import(*[compiling.before_compiling] * (not is_cached))
    with stages.limited(limit):
        assert [compiling.kernels("m", True) for _ in range(3)] == [expected] * 3
    assert len(imports) == attempts
    assert compiling.kernels("m", True) == "M"


def test_stop_ends_a_compile_at_the_next_kernel(on_import):
    stop = threading.Event()
    on_import(compiling.before_compiling, stop.set, compiling.before_compiling)
    with stages.limited(None, stop):
        assert compiling.kernels("m", True) is None
    assert compiling.kernels("m", True) == "M"


def _matrices():
    t = np.arange(12.0)
    return map(hf.IntervalMatrix.from_midrad, (np.c_[t**0, t], np.cos(t)), (0.01, 0.01))


def test_a_fit_that_is_stopped_leaves_no_time_for_kernels(monkeypatch):
    stop, left = threading.Event(), set()
    stop.set()
    monkeypatch.setattr(compiling, "kernels", lambda *_, **__: left.add(compiling._seconds_left()))
    hf.fit("y ~ x1", CEMENT, stop=stop).predict({"x1": [3]}).excess.max()
    hf.lstsq(*_matrices(), stop=stop).enclose([[1, 2]]).excess.max()
    assert left == {0}


def test_every_entry_point_notes_its_time_limit_before_it_asks_for_kernels(monkeypatch, tmp_path):
    X, y = _matrices()
    new, unlimited, asked = tmp_path / "new.csv", set(), set()
    new.write_text("x1\n3\n")

    def kernels(module, repays):
        asked.add(module)
        if stages.current().seconds_left() > 600:
            frame = sys._getframe()
            while frame.f_back.f_globals["__name__"] != __name__:
                frame = frame.f_back
            unlimited.add((frame.f_code.co_name, frame.f_back.f_lineno, module))

    monkeypatch.setattr(compiling, "kernels", kernels)
    for method in ("fast", "auto"):
        main(["fit", CEMENT, "y ~ log(x1)", "--method", method, "--time-limit", "600"])
        model = hf.fit("y ~ log(x1)", CEMENT, {"x1": 0.01}, method=method, time_limit=600)
        model.summary()
        model.predict(new)
        model.check("y > 0", at=new)
        fit = hf.lstsq(X, y, method, time_limit=600)
        fit.enclose([[1, 2]])
        fit.decide([0, 1], -1, ">")
        assert np.isfinite(fit.coef.excess).all()
    assert asked
    assert not unlimited
