"""What a benchmark's process runs on, and how much memory it holds."""

import os
import resource
import sys
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

_LINUX = Path("/proc/self")


def blas_in_use():
    kernels = [
        f"{blas['internal_api']} {blas['version']}, kernel {blas.get('architecture', 'unknown')}, "
        f"{blas['num_threads']} thread{'s' * (blas['num_threads'] > 1)}"
        for blas in threadpool_info()
        if blas["user_api"] == "blas"
    ]
    blas = "; ".join(kernels) or "an unknown BLAS"
    return f"numpy {np.__version__} with {blas}, on {os.cpu_count()} cores."


def peak_resident():
    """In bytes. Linux's `ru_maxrss` would start from the peak of the parent process."""
    if sys.platform == "linux":
        return 1024 * int((_LINUX / "status").read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def peak_growth(work):
    """What `work` returns, and how far it raised the peak, which only Linux can reset first."""
    if sys.platform == "linux":
        (_LINUX / "clear_refs").write_text("5")
    before = peak_resident()
    return work(), peak_resident() - before
