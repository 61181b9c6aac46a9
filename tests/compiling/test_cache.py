"""The cache of machine code, when it is damaged, full, unwritable or wanted twice at once."""

import errno
import importlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import ModuleType

import numba
import pytest

from hullfit import compiling, stages

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="needs machine code")

SOURCE = """
from hullfit.compiling.jit import kernel

@kernel
def halved(x: float) -> float:
    return x * 0.5
"""


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.delenv("HULLFIT_KERNELS", raising=False)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    (file := tmp_path / "compiled_halves.py").write_text(SOURCE)
    yield file
    sys.modules.pop(file.stem, None)


@pytest.fixture
def load(source, monkeypatch):
    """Loads the kernel as a new process would."""

    def afresh():
        monkeypatch.setattr(compiling, "_loaded", {})
        monkeypatch.setattr(compiling, "_seconds_needed", {})
        sys.modules.pop(source.stem, None)
        importlib.invalidate_caches()
        module = compiling.kernels(source.stem, True)
        return module and module.halved

    return afresh


def is_from_cache(kernel):
    assert kernel(3.0) == 1.5
    return bool(kernel.stats.cache_hits)


def flipped(data):
    return data[:200] + bytes([data[200] ^ 1]) + data[201:]


def test_damage_is_noticed_and_mended(source, load):
    assert [is_from_cache(load()), is_from_cache(load())] == [False, True]
    for pattern, damage in [
        ("*.nbc", lambda data: data[: len(data) // 2]),
        ("*.nbc", flipped),
        ("*.nbi", lambda data: b""),
        ("*.sha256", lambda data: b"\xff"),
    ]:
        [file] = source.parent.glob(f"__pycache__/{pattern}")
        file.write_bytes(damage(file.read_bytes()))
        assert [is_from_cache(load()), is_from_cache(load())] == [False, True]


def test_another_source_or_setting_never_gets_the_same_code(source, load, monkeypatch):
    load()
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    assert not is_from_cache(load())
    source.write_text(SOURCE.replace("0.5", "0.25"))
    assert load()(3.0) == 0.75


def test_an_upgrade_under_a_running_process_leaves_no_old_code(source, load, monkeypatch):
    shared = source.with_name("compiled_shared.py")
    text = SOURCE.replace("import kernel", "import inner, kernel") + "\n@inner\ndef of(x):\n"
    shared.write_text(text + "    return x * 0.5\n")
    caller = SOURCE.replace("x * 0.5", "compiled_shared.of(x)")
    source.write_text("from nest import compiled_shared" + caller)
    nest = ModuleType("nest")
    nest.__path__ = [str(source.parent)]
    monkeypatch.setitem(sys.modules, "nest", nest)
    try:
        importlib.import_module("nest.compiled_shared")
        shared.write_text(text + "    return x * 0.25\n")
        assert load()(3.0) == 1.5
        del sys.modules["nest.compiled_shared"], nest.compiled_shared
        assert load()(3.0) == 0.75
    finally:
        sys.modules.pop("nest.compiled_shared", None)


def test_operations_compiled_in_two_processes_are_not_mistaken_for_each_other(source):
    """Without inlining or an instruction that fuses, only `fused` finds the rounding error."""
    for name in ("fused", "plus_product"):
        source.with_name(f"compiled_{name}.py").write_text(
            SOURCE.replace("import kernel", f"import kernel, {name}").replace(
                "x * 0.5", f"{name}(-x * x, x, x)"
            )
        )
    plain = {"NUMBA_OPT": "0", "NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    for others in ("", "compiled_plus_product, "):
        code = f"import {others}compiled_fused as loops; print(loops.halved(1 + 2.0**-30))"
        command = [sys.executable, "-B", "-c", code]
        shown = subprocess.check_output(command, cwd=source.parent, env=os.environ | plain)
        assert float(shown) == 2.0**-60


def test_code_in_files_that_have_no_checksum_is_not_used(load, monkeypatch):
    """As it would be if numba named its files in another way."""
    monkeypatch.setattr(Path, "glob", lambda *_: [])
    assert [is_from_cache(load()), is_from_cache(load())] == [False, False]


def test_a_kernel_takes_only_its_own_signature(load):
    with pytest.raises(TypeError, match="No matching definition"):
        load()(1j)


def test_a_short_time_limit_uses_the_cache_but_does_not_fill_it(load):
    with stages.limited(5.9):
        assert load() is None
    load()
    with stages.limited(5.9):
        assert is_from_cache(load())


def test_an_unwritable_package_is_cached_at_home_and_else_not_at_all(source, load, monkeypatch):
    refused, make = [source.parent / "__pycache__"], tempfile.TemporaryFile

    def guarded(*arguments, dir=None, **options):
        if dir and any(Path(dir).is_relative_to(folder) for folder in refused):
            raise PermissionError(errno.EACCES, "Permission denied")
        return make(*arguments, dir=dir, **options)

    # This is how numba tries a folder. Modes would not do, since root may write anywhere.
    monkeypatch.setattr(tempfile, "TemporaryFile", guarded)
    refused.append(Path(source.anchor))
    assert [is_from_cache(load()), is_from_cache(load())] == [False, False]
    if sys.platform == "linux":
        refused.pop()
        monkeypatch.setenv("XDG_CACHE_HOME", str(source.parent / "home"))
        assert [is_from_cache(load()), is_from_cache(load())] == [False, True]
        assert list(source.parent.glob("home/numba/*/*.nbc"))


@pytest.mark.parametrize("ending", [".nbi", ".nbc"])
def test_a_full_disk_costs_only_time(load, monkeypatch, ending):
    def replace(temporary, path, replace=os.replace):
        if str(path).endswith(ending):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(temporary, path)

    with monkeypatch.context() as full:
        full.setattr(os, "replace", replace)
        assert not is_from_cache(load())
    assert [is_from_cache(load()), is_from_cache(load())] == [False, True]


def test_a_cache_that_is_removed_is_made_again(source, load):
    load()
    shutil.rmtree(source.parent / "__pycache__")
    assert [is_from_cache(load()), is_from_cache(load())] == [False, True]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_processes_may_compile_at_once_and_children_keep_the_kernels(source, load):
    code = """
import multiprocessing, sys
import numba
from hullfit import compiling

def halved(x):
    return compiling.kernels("compiled_halves", True).halved(x)

sys.path.insert(0, sys.argv[1])
numba.njit("void()")(lambda: None)  # so that the children start level
for _ in range(2):
    with multiprocessing.get_context("fork").Pool(3) as pool:
        print(*pool.map(halved, [1.0, 3.0, 5.0]), halved(7.0))
"""
    shown = subprocess.check_output([sys.executable, "-B", "-c", code, source.parent], timeout=120)
    assert shown.split() == [b"0.5", b"1.5", b"2.5", b"3.5"] * 2
    load()
    assert is_from_cache(load())
