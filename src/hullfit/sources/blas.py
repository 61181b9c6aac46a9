"""Keeps BLAS to one thread during a fit, unless another thread could notice.

The limit belongs to the whole process. A thread that set its own while ours was in force would take
ours for the original, lose its own when we left, and put ours back for good.
"""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


_turn = threading.Lock()
_limits: dict[int, Any] = {}
"""The limit in force, if any, under the thread that set it."""


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS's threads only slow small products. The outermost use sets the limit and lifts it."""
    if _turn.locked() or not _is_alone() or not _turn.acquire(blocking=False):
        yield
        return
    try:
        with _blas().limit(limits=1, user_api="blas") as _limits[threading.get_ident()]:
            yield
    finally:
        _limits.clear()
        _turn.release()


def _is_alone() -> bool:
    """Whether this is the main thread, and every other is a daemon or waits in a pool for work.

    Notebooks always have daemons, and Dask keeps its pool.
    """
    main = threading.main_thread()
    if threading.current_thread() is not main:
        return False
    others = [each for each in threading.enumerate() if each is not main and not each.daemon]
    return all(map(_is_idle, others))


def _is_idle(thread: threading.Thread) -> bool:
    frame = sys._current_frames().get(thread.ident or 0)
    return frame is None or frame.f_globals.get("__name__", "").startswith("concurrent.futures.")


def _lift_orphaned_limit() -> None:
    """Only the forking thread lives on in a child, so no other will ever leave."""
    if _turn.locked() and threading.get_ident() not in _limits:
        while _limits:
            _limits.popitem()[1].restore_original_limits()
        _turn.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_lift_orphaned_limit)
