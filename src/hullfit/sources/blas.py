"""Keeps BLAS to one thread during a fit, and leaves its setting as it was found."""

from __future__ import annotations

import os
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
    """BLAS's threads only slow small products. The first to enter sets the limit and lifts it.

    No other thread could: threadpoolctl ignores them, and with OpenMP each has its own setting.
    """
    if not _turn.acquire(blocking=False):
        yield
        return
    try:
        with _blas().limit(limits=1, user_api="blas") as _limits[threading.get_ident()]:
            yield
    finally:
        _limits.clear()
        _turn.release()


def _lift_orphaned_limit() -> None:
    """Only the forking thread lives on in a child, so no other will ever leave."""
    if _turn.locked() and threading.get_ident() not in _limits:
        while _limits:
            _limits.popitem()[1].restore_original_limits()
        _turn.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_lift_orphaned_limit)
