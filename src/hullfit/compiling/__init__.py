"""Decides when a hot loop runs as machine code. The rules are in docs/methods/kernels.md.

A *kernel* is a loop that numba compiles. Kernels live in modules named `compiled*.py`, which
import `jit`, and which only `kernels` imports, so that a small fit never pays for numba. `cache`
keeps their machine code between processes.
"""

from __future__ import annotations

import gc
import importlib
import math
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hullfit import stages
from hullfit.errors import InputError
from hullfit.process import collector_paused, warn

_SETTING = "HULLFIT_KERNELS"
_LOADING_SECONDS, _COMPILING_SECONDS = 1.5, 6.0
"""What a time limit must leave for a module to be read from the cache, and to be compiled."""

_loaded: dict[str, Any] = {}
_seconds_needed: dict[str, float] = {}
"""For each module whose load has failed. It is infinite if no time would do."""
_loading = threading.RLock()
_is_forked_midway = False


class _NoTimeToCompile(Exception):
    pass


def kernels(module: str, repays: bool) -> Any:
    """The module of kernels with this full name, or None if the array code is to run.

    Callers judge whether it `repays` from the problem alone, so that results repeat.
    """
    choice = _choice()
    if choice == "never" or (choice == "auto" and not repays):
        return None
    needed = _seconds_needed.get(module, _LOADING_SECONDS)
    may_load = module not in _loaded and not _is_forked_midway
    if may_load and (choice == "always" or _seconds_left() > needed):
        _load_in_turn(module)
    return _loaded.get(module)


def same_bit_kernels(module: str, repays: bool = False) -> Any:
    """Likewise where both paths give the same bits, so that once loaded the kernels serve."""
    return kernels(module, repays or module in _loaded)


def before_compiling() -> None:
    """For `cache`, which lacks a kernel. Abandons the load if time is short."""
    if _seconds_left() <= _COMPILING_SECONDS:
        raise _NoTimeToCompile
    stages.current().words = "compiling it"


def _choice() -> str:
    choice = os.environ.get(_SETTING) or "auto"
    if choice not in ("auto", "always", "never"):
        raise InputError(f"{_SETTING} is {choice!r}; set it to auto, always or never")
    return choice


def _seconds_left() -> float:
    return math.inf if _choice() == "always" else stages.current().seconds_left()


def _load_in_turn(module: str) -> None:
    with stages.stage("loading compiled code"):
        # Another thread may be compiling, so a wait needs as much time as that does.
        patience = min(max(_seconds_left() - _COMPILING_SECONDS, 0), threading.TIMEOUT_MAX)
        if _loading.acquire(timeout=patience):
            try:
                _load(module)
            finally:
                _loading.release()


def _load(module: str) -> None:
    with _interrupt_held(), collector_paused():
        try:
            if not _has_compiler():
                _seconds_needed[module] = math.inf
            elif module not in _loaded:
                _loaded[module] = importlib.import_module(module)
        except _NoTimeToCompile:
            _seconds_needed[module] = _COMPILING_SECONDS
        except Exception as fault:
            if _choice() == "always":
                raise
            _seconds_needed[module] = math.inf
            warn(
                f"hullfit cannot compile {module}, so large problems will be slower. "
                f"{_SETTING}=always shows the {type(fault).__name__} that is the cause, and "
                f"{_SETTING}=never skips the attempt."
            )


def _has_compiler() -> bool:
    try:
        from numba.core import config
    except (ImportError, OSError) as fault:  # numba refuses a numpy that is newer than it knows.
        if _choice() == "always":
            raise InputError(
                f"{_SETTING} is always, but numba cannot be imported ({fault}); install a numba "
                f"that suits this numpy, or unset {_SETTING}"
            ) from fault
        return False
    # Interpreted, the loops would be far slower than the array code.
    return _choice() == "always" or not getattr(config, "DISABLE_JIT", False)


@contextmanager
def _interrupt_held() -> Iterator[None]:
    """Holds a first Ctrl-C until the kernel in hand is done.

    LLVM's callbacks would swallow it, and a half-imported numba cannot be imported again.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def hold(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stages.current().note_limit(0)

    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        if signal.signal(signal.SIGINT, signal.default_int_handler) is not hold:
            raise KeyboardInterrupt


def _note_fork() -> None:
    """A thread that was loading is gone in the child, where numba's locks stay taken for good."""
    global _is_forked_midway
    if _loading.acquire(blocking=False):
        _loading.release()
    else:
        _is_forked_midway = True
        gc.enable()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)
