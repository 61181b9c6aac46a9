"""How rows are cut into blocks, and how a pass runs over them."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np

from hullfit.intervals.ball import quiet

B = TypeVar("B")
T = TypeVar("T")

BLOCK_ENTRIES = 1 << 17
"""A block's centres, radii and scratch arrays should fit in a core's own cache together."""

_FEWEST_ROWS = 512
_MOST_THREADS = 8
_BLOCKS_A_TASK = 2


# Freeing one large array makes glibc keep smaller ones in its heap. Otherwise it maps each
# temporary afresh, and the page faults cost more than the arithmetic. No page is touched here.
np.empty(3 << 20)


def block_rows(width: int) -> int:
    """How many rows of this width make a block."""
    return max(_FEWEST_ROWS, BLOCK_ENTRIES // width // 64 * 64)


def run(work: Callable[[B], T], blocks: Iterable[B]) -> Iterator[T]:
    """`work` on each block, in order, on all cores and with only a few blocks in hand.

    A traceback can keep a half-read pass alive for good, so a pass changes no setting. Callers
    whose work uses BLAS hold `one_blas_thread`.
    """
    work, waiting = quiet(work), iter(blocks)
    tasks = iter(lambda: list(islice(waiting, _BLOCKS_A_TASK)), [])
    first = list(islice(tasks, 2))
    threads = min(_cores(), _MOST_THREADS)
    if len(first) < 2 or threads < 2:
        yield from map(work, chain(*first, waiting))
        return
    pending: deque[Future[list[T]]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for task in chain(first, tasks):
            pending.append(pool.submit(lambda some: [work(block) for block in some], task))
            if len(pending) > 2 * threads:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()
        pool.shutdown()
    finally:
        # The garbage collector may close this on any thread, even the pool's own, so never wait.
        pool.shutdown(wait=False, cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
