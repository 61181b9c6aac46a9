"""Check that the processor rounds as the float64 proofs assume."""

from __future__ import annotations

from functools import cache

import numpy as np

from hullfit.errors import HullfitError


@cache
def check_rounding() -> None:
    """Raise unless numpy and BLAS round to nearest and keep subnormals. A pass is remembered."""
    ones = np.ones(16)
    quarter_ulp = np.ldexp(ones, -54)  # 2.0**-54 is itself inexact in some rounding modes.
    # Made from bits and compared as bits, because a flushing processor reads them as zero.
    subnormal = np.full(16, 4, dtype=np.int64).view(np.float64)
    with np.errstate(all="ignore"):
        nearest = (ones + quarter_ulp == 1) & (ones + 3 * quarter_ulp > 1)
        halved = np.concatenate([subnormal * 0.5, (np.diag(subnormal) @ np.diag(ones / 2)).sum(0)])
    if not nearest.all():
        fault = "does not round to nearest"
    elif (halved.view(np.int64) != 2).any():
        fault = "flushes subnormal numbers to zero"
    else:
        return
    raise HullfitError(
        f"this process {fault}, so float64 bounds would not be proved. A library built with "
        "-ffast-math, or one that sets the rounding mode, is the usual cause: run without it"
    )
