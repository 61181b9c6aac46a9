"""Keeps BLAS to one thread during a fit, while no other thread is likely to notice.

The limit belongs to the whole process. A thread that set its own while ours was in force would take
ours for the original, lose its own when we left, and put ours back for good.
"""

from __future__ import annotations

import os
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any

OWN_THREADS = "hullfit"
"""How the names of our own threads start."""

_POOLS = ("concurrent.futures.", "multiprocessing.pool", "dask.local", "distributed.", "joblib.")


def _blas() -> Any:
    """scipy is imported late, and brings a BLAS of its own. From then on any import may load it."""
    return _controller(len(sys.modules) if "scipy" in sys.modules else 0)


@lru_cache(maxsize=1)
def _controller(imports: int) -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


_turn = threading.Lock()
_fitting: set[int] = set()
_limits: dict[int, ExitStack] = {}
"""The limit in force, if any, under the thread that set it. No other thread can lift it."""
_limited: list[Any] = []
"""The controllers that it was set through."""


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS's threads only slow small products. The outermost use in a thread lifts its limit."""
    with ExitStack() as leaving:
        if (thread := threading.get_ident()) not in _fitting:
            leaving.callback(_fitting.discard, thread)
            leaving.callback(_lift)
            _fitting.add(thread)
        review_limit()
        yield


def review_limit() -> None:
    """Within a fit, sets the limit or lifts it, by what the other threads are doing now.

    Call it also after importing a routine of scipy's that does long work in BLAS.
    """
    thread = threading.get_ident()
    if thread not in _fitting or (_turn.locked() and thread not in _limits):
        return
    others = (each for each in threading.enumerate() if each.ident != thread)
    if any(map(_runs_users_code, others)):
        _lift()
        return
    if _turn.acquire(blocking=False):
        _limits[thread] = ExitStack()
        _limited.clear()
    if thread in _limits and (blas := _blas()) not in _limited:
        _limits[thread].enter_context(blas.limit(limits=1, user_api="blas"))
        _limited.append(blas)


def _lift() -> None:
    if limit := _limits.get(threading.get_ident()):
        try:
            limit.close()
        finally:
            _limits.clear()
            _turn.release()


def _runs_users_code(thread: threading.Thread) -> bool:
    """Not if it is in hullfit, or waits for work or for its end. Notebooks always have daemons."""
    if thread.daemon or thread.name.startswith(OWN_THREADS):
        return False
    if (frame := sys._current_frames().get(thread.ident or 0)) is None:
        return False
    stack = [each for each, _ in traceback.walk_stack(frame)]
    modules = [str(each.f_globals.get("__name__")) for each in stack]
    if any(module.startswith("hullfit.") for module in modules):
        return False
    for each, module in zip(stack, modules, strict=True):
        if each.f_code.co_name == "start" or module not in ("threading", "queue"):
            return not module.startswith(_POOLS)
        if each.f_code.co_name == "join":
            return False
    return True


def _lift_orphaned_limit() -> None:
    """Only the forking thread lives on in a child, so no other will ever leave."""
    _fitting.intersection_update([threading.get_ident()])
    if _turn.locked() and threading.get_ident() not in _limits:
        while _limits:
            _limits.popitem()[1].close()
        _turn.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_lift_orphaned_limit)
