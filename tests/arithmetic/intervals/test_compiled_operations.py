"""The kernels of the elementwise operations against the array code, bit for bit."""

import importlib.util
import itertools
import math
import operator
import subprocess
import sys

import numpy as np
import pytest

from hullfit import IntervalMatrix

SIZES = [0.0, 5e-324, 2.0**-1022, 2.0**-537 * 1.1, 0.1, 1, 3, sys.float_info.max, math.inf]
OPERATORS = [operator.add, operator.sub, operator.mul, operator.truediv]


def edge_intervals():
    ends = sorted([*SIZES, *np.negative(SIZES)])
    pairs = itertools.combinations_with_replacement(ends, 2)
    return np.array([(lo, hi) for lo, hi in pairs if lo < math.inf and hi > -math.inf]).T


def assert_same_bits(work, monkeypatch):
    results = []
    for choice in ("never", "always"):
        monkeypatch.setenv("HULLFIT_KERNELS", choice)
        result = work()
        results.append([(end.shape, end.strides, end.tobytes()) for end in (result.lo, result.hi)])
    assert results[0] == results[1]
    return result


@pytest.mark.parametrize("operation", OPERATORS)
def test_zeros_infinities_and_the_ends_of_the_range(operation, monkeypatch):
    A = B = IntervalMatrix(*edge_intervals())
    if operation is operator.truediv:
        B = B[~B.contains(0)]
    assert_same_bits(lambda: operation(A[:, None], B[::3]), monkeypatch)
    assert_same_bits(lambda: operation(A[::7, None], B), monkeypatch)


def test_squares_roots_and_radii(monkeypatch):
    lo, hi = edge_intervals()
    assert_same_bits(lambda: IntervalMatrix(lo, hi) ** 2, monkeypatch)
    assert_same_bits(IntervalMatrix(lo[lo >= 0], hi[lo >= 0]).sqrt, monkeypatch)
    tall = IntervalMatrix(lo, hi)[:, None][:, [0] * (len(SIZES) - 1)]
    assert_same_bits(lambda: IntervalMatrix.from_midrad(tall, SIZES[:-1]), monkeypatch)


@pytest.mark.parametrize(
    "arrange",
    [
        lambda a: (a, a[::-1]),
        lambda a: (a.T, a.T),
        lambda a: (a.T, a.reshape(7, 9)),
        lambda a: (a[::2, ::-3], a[0, :3]),
        lambda a: (a[:, :1], a[0]),
        lambda a: (a.T, a[0, 0]),
        lambda a: (a[0, 0], a[1, 1]),
        lambda a: (a[:0], a[0]),
    ],
)
def test_layouts_and_broadcasting(arrange, monkeypatch):
    monkeypatch.setattr("hullfit.arithmetic.intervals.sweeps._PIECE", 16)
    values = np.arange(1.0, 64).reshape(9, 7)
    wide, points = arrange(IntervalMatrix(values, 2 * values)), arrange(IntervalMatrix(values))
    exact = operator.mul(*arrange(values))
    for left, right, factor in [(wide, wide, 4), (wide, points, 2), (points, points, 1)]:
        result = assert_same_bits(lambda a=left[0], b=right[1]: a * b, monkeypatch)
        assert np.array_equal(result.lo, exact)
        assert np.array_equal(result.hi, factor * exact)


def test_only_long_operations_load_the_compiler(monkeypatch):
    monkeypatch.delenv("HULLFIT_KERNELS", raising=False)
    code = (
        "import sys, numpy, hullfit; hullfit.IntervalMatrix(numpy.ones(1000)) * 3;"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "faulty",
    [
        lambda fused: lambda c, a, b: c + a * b,
        lambda fused: lambda c, a, b: fused(c, a, b) if c else c + a * b,
        lambda fused: lambda c, a, b: fused(c, a, b) + 0.0 if c else fused(c, a, b),
    ],
    ids=["rounds twice", "rounds before adding zero, as musl did", "loses the sign of zero"],
)
def test_a_faulty_fma_keeps_the_kernels_from_loading(faulty, monkeypatch):
    from hullfit.compiling import jit

    monkeypatch.setattr(jit, "fused", faulty(jit.fused))
    for name in ("kernel", "inner"):
        monkeypatch.setattr(jit, name, lambda function: function)
    spec = importlib.util.find_spec("hullfit.arithmetic.intervals.compiled_operations")
    with pytest.raises(FloatingPointError, match="fused multiply-add"):
        spec.loader.exec_module(importlib.util.module_from_spec(spec))


def test_a_sound_fma_passes_that_check():
    from hullfit.arithmetic.intervals import compiled_operations

    assert compiled_operations._check_fused() is None


def test_a_radius_moves_each_end_outward(either_path):
    box = IntervalMatrix.from_midrad([1.0, -3.0], [2.0**-60, 0.25])
    assert (box.lo.tolist(), box.hi.tolist()) == ([1 - 2**-53, -3.25], [1 + 2**-52, -2.75])
