"""Kernels round as they are written. `python -m audit.kernels` reads the LLVM code of them all."""

import ast
import inspect
import re
from fractions import Fraction
from importlib import import_module

import numba
import numpy as np
import pytest

from audit.kernels import PACKAGE, faults, kernel_files

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="needs machine code")

ALLOWED_IMPORTS = {"__future__", "typing", "math", "numpy", "numpy.typing", "hullfit.compiling.jit"}


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """Compiled afresh, since numba cannot show code that came from its cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NUMBA_CACHE_DIR", folder := str(tmp_path_factory.mktemp("cache")))
        patch.setattr(numba.config, "CACHE_DIR", folder)
        return import_module("tests.compiling.compiled_sample")


def code_of(kernel):
    [code] = kernel.inspect_llvm().values()
    return code


def test_only_the_marked_additions_may_be_reordered(sample):
    code = code_of(sample.lost_in_sums)
    assert not faults(code, inspect.getsource(sample))
    assert faults(code, "")
    assert not faults(code_of(sample.lost_in_product), "")


def test_rounding_errors_and_subnormal_numbers_survive(sample):
    for tiny in (2.0**-60, 2.0**-1074):
        assert sample.lost_in_sums(np.ones(99), np.full(99, tiny)) == 198 * tiny
    assert np.isnan(sample.lost_in_sums(np.full(99, np.inf), np.ones(99)))
    assert sample.lost_in_product(0.1, 0.3) == Fraction(0.1) * Fraction(0.3) - Fraction(0.1 * 0.3)


@pytest.mark.parametrize(
    "line",
    [
        "%2 = fadd fast double %0, %1",
        "%2 = fadd reassoc nsz double %0, %1",
        "%2 = fsub reassoc double %0, %1",
        "%2 = fmul contract double %0, %1",
        "%2 = fcmp nnan olt double %0, %1",
        "%1 = tail call double @llvm.log.f64(double %0)",
        'attributes #0 = { "denormal-fp-math"="preserve-sign" }',
        'attributes #0 = { "unsafe-fp-math"="true" }',
    ],
)
def test_the_audit_sees_each_liberty(line):
    assert faults(line, "added(a, b)") == [line]


def test_the_audit_lets_no_product_be_regrouped():
    lone, chained = "%2 = fmul reassoc double %0, %1", "%3 = fmul reassoc double %2, %1"
    assert faults(f"{lone}\n{chained}", "added_product(a, b, c)") == [chained]


def imports_of(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                is_module = alias.name.startswith("compiled_")
                yield f"{node.module}.{alias.name}" if is_module else node.module


def test_every_kernel_is_compiled_by_jit_and_so_under_its_rules():
    assert kernel_files()
    for file in kernel_files():
        others = set(imports_of(ast.parse(file.read_text("utf-8")))) - ALLOWED_IMPORTS
        assert all(re.match(r"hullfit\..*\.compiled", name) for name in others), file
        # The cache follows only the modules that are imported whole, and not their own imports.
        tree = ast.parse(file.read_text("utf-8"))
        whole = {each.name for each in ast.walk(tree) if isinstance(each, ast.alias)}
        for name in others:
            assert name.rpartition(".")[2] in whole, file
            inner = ast.parse(PACKAGE.parent.joinpath(f"{name.replace('.', '/')}.py").read_bytes())
            assert set(imports_of(inner)) - ALLOWED_IMPORTS <= others, file
    for file in PACKAGE.rglob("*.py"):
        text = file.read_text("utf-8")
        if file.parent.name != "compiling" and ("numba" in text or "llvmlite" in text):
            roots = {name.partition(".")[0] for name in imports_of(ast.parse(text))}
            assert not roots & {"numba", "llvmlite"}, file
