"""Decides when a hot loop runs as machine code. The rules are in docs/methods/kernels.md.

A *kernel* is a loop that numba compiles. Kernels live in modules named `compiled*.py`, which
import `jit`, and which only `kernels` imports, so that a small fit never pays for numba.
"""

from __future__ import annotations

import importlib
import os
import threading
from typing import Any

from hullfit import stages
from hullfit.errors import InputError

_SETTING = "HULLFIT_KERNELS"
_MOST_SECONDS = 8.0
"""What compiling one module may take, where nothing is cached."""

_loaded: dict[str, Any] = {}
_loading = threading.RLock()


def kernels(module: str, repays: bool) -> Any:
    """The module of kernels with this full name, or None if the array code is to run.

    Callers judge whether it `repays` from the problem alone, so that results repeat. Only one
    whose two paths give the same bits may also ask `is_loaded`.
    """
    choice = os.environ.get(_SETTING) or "auto"
    if choice not in ("auto", "always", "never"):
        raise InputError(f"{_SETTING} is {choice!r}; set it to auto, always or never")
    if choice == "never" or (choice == "auto" and not repays):
        return None
    if module not in _loaded:
        if choice == "auto" and stages.current().seconds_left() < _MOST_SECONDS:
            return None
        with _loading, stages.stage("loading compiled code"):
            _loaded[module] = importlib.import_module(module) if _has_compiler(choice) else None
    return _loaded[module]


def is_loaded(module: str) -> bool:
    return _loaded.get(module) is not None


def _has_compiler(choice: str) -> bool:
    try:
        from numba.core import config
    except (ImportError, OSError):  # numba refuses a numpy that is newer than it knows.
        if choice == "always":
            raise
        return False
    # Interpreted, the loops would be far slower than the array code.
    return choice == "always" or not getattr(config, "DISABLE_JIT", False)
