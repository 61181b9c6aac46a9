import platform
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from hullfit.arithmetic.rounding import selfcheck
from hullfit.errors import HullfitError

SCRIPT = """
import ctypes, hullfit
libm, environment = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
libm.fegetenv(environment)
environment[7] |= {bits}  # The MXCSR register.
libm.fesetenv(environment)
hullfit.IntervalMatrix(1) + 1
"""


@pytest.mark.skipif(
    (platform.machine(), platform.libc_ver()[0]) != ("x86_64", "glibc"),
    reason="changes the floating-point environment through glibc on x86-64",
)
@pytest.mark.parametrize(
    ("bits", "fault"),
    [
        (0x2000, "does not round to nearest"),
        (0x4000, "does not round to nearest"),
        (0x8000, "flushes subnormal"),
        (0x0040, "flushes subnormal"),
    ],
    ids=["down", "up", "results flushed", "operands flushed"],
)
def test_an_unsound_environment_is_refused(bits, fault):
    # -B, or constants folded in the unsound environment would be cached as bytecode.
    command = [sys.executable, "-B", "-c", SCRIPT.format(bits=bits)]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert f"HullfitError: this process {fault}" in run.stderr


def test_a_small_addend_that_moves_a_sum_up_is_noticed(monkeypatch):
    """As in rounding up. Here the addend is made larger instead."""
    larger = {"ldexp": lambda values, exponent: np.ldexp(values, exponent + 2)}
    monkeypatch.setattr(selfcheck, "np", SimpleNamespace(**vars(np) | larger))
    with pytest.raises(HullfitError, match="does not round to nearest"):
        selfcheck.check_rounding.__wrapped__()
