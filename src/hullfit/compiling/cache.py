"""Keeps machine code in numba's cache, and trusts only what is found there as it was written."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding

from hullfit.compiling import before_compiling

_SETTINGS = (
    "OPT",
    "LOOP_VECTORIZE",
    "SLP_VECTORIZE",
    "BOUNDSCHECK",
    "CPU_NAME",
    "CPU_FEATURES",
    "ENABLE_AVX",
)
"""Those of numba that change the machine code, though never the rules of its arithmetic."""


def compiled(
    function: Callable[..., Any], signature: Any, options: Mapping[str, Any], source: str
) -> Any:
    """The function as machine code for this one signature. `source` is all that it depends on."""
    if numba.config.DISABLE_JIT:
        return function
    # numba updates a cache's index before its code, so an interrupt or a race could leave code of
    # another release or processor under this one's entry. Under a name of its own, none is there.
    function.__qualname__ += f"_{_identity(source)}"
    dispatcher = None
    with suppress(Exception):  # No folder is writable, or the disk is full.
        dispatcher = numba.njit(cache=True, **options)(function)
        if not _through_cache(dispatcher, signature, function.__qualname__):
            dispatcher = None
    if dispatcher is not None and dispatcher.signatures:
        dispatcher.disable_compile()
        return dispatcher
    before_compiling()
    return numba.njit(signature, **options)(function)


def _identity(source: str) -> str:
    facts = [source, numba.__version__, sys.version, binding.get_host_cpu_name()]
    facts += [getattr(numba.config, name, None) for name in _SETTINGS]
    with suppress(RuntimeError):  # LLVM cannot list them on every system.
        facts.append(binding.get_host_cpu_features().flatten())
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:12]


def _through_cache(dispatcher: Any, signature: Any, name: str) -> bool:
    """numba runs whatever bytes it finds, so a checksum is kept beside them.

    False if numba took the code from files that are not named as we expect, and so not checked.
    """
    folder = Path(dispatcher.stats.cache_path)
    seal = folder / f"{name}.sha256"

    def files() -> list[Path]:
        return sorted(folder.glob(f"*.{name}-*.nb[ic]"))

    def checksum() -> bytes:
        return hashlib.sha256(b"".join(file.read_bytes() for file in files())).hexdigest().encode()

    if not (files() and seal.exists() and seal.read_bytes() == checksum()):
        before_compiling()
        for file in files():
            file.unlink(missing_ok=True)
    dispatcher.compile(signature)
    if dispatcher.stats.cache_misses:
        seal.write_bytes(checksum())
    return bool(dispatcher.stats.cache_misses or files())
