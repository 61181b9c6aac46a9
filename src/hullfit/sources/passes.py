"""How rows are cut into blocks, and how a pass runs over them."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain, islice
from operator import itemgetter
from typing import Any, Generic, TypeVar

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.balls.float_sums import Sums, total, totals
from hullfit.arithmetic.rounding.selfcheck import check_rounding
from hullfit.sources.blas import OWN_THREADS, one_blas_thread, review_limit
from hullfit.stages import tracked
from hullfit.storage.chunks import Chunks

B = TypeVar("B")
T = TypeVar("T")

BLOCK_ENTRIES = 1 << 17
"""A block's centres, radii and scratch arrays should fit in a core's own cache together."""

_FEWEST_ROWS = 520
_MOST_THREADS = 8
_BLOCKS_A_TASK, _BLOCKS_A_SWEEP = 2, 4
_MOST_WAITING_BYTES = 1 << 26


def block_rows(width: int) -> int:
    """How many rows of this width make a block.

    An odd multiple of 8, so that the columns of a block do not all share one set of the cache.
    """
    return max(_FEWEST_ROWS, BLOCK_ENTRIES // width // 16 * 16 - 8)


@dataclass(frozen=True)
class Sweep(Generic[B, T]):
    """Work that reads a block of matrices in place. It gains by longer blocks."""

    work: Callable[[B], T]

    def __call__(self, block: B) -> T:
        return self.work(block)


def rows_for(work: object, width: int) -> int:
    """How many rows of matrices to give this work at a time."""
    return block_rows(width) * (_BLOCKS_A_SWEEP if isinstance(work, Sweep) else 1)


def over_rows(work: Callable[[B], T], blocks: Iterable[B], rows: int) -> Iterator[T]:
    """`run`, while the stage shows where among so many rows the blocks `start`, if they say."""

    def placed(block: Any) -> tuple[int, T]:
        return getattr(block, "start", 0), work(block)

    return (result for _, result in tracked(run(placed, blocks), rows, itemgetter(0)))


def run(work: Callable[[B], T], blocks: Iterable[B], are_large: bool = False) -> Iterator[T]:
    """`work` on each block, in order, on all cores and with only a few blocks in hand.

    Of blocks that `are_large`, or whose results are, only three are in hand at a time.
    A traceback can keep a half-read pass alive for good, so a pass holds no setting. Callers
    whose work uses BLAS hold `one_blas_thread`, which ends any limit that a pass renews.
    """
    _keep_temporaries_in_the_heap()
    work, waiting = quiet(work), iter(blocks)
    tasks = iter(lambda: list(islice(waiting, 1 if are_large else _BLOCKS_A_TASK)), [])
    first = list(islice(tasks, 2))
    threads = min(_cores(), _MOST_THREADS)
    if len(first) < 2 or threads < 2:
        yield from map(work, chain(*first, waiting))
        return
    pending: deque[Future[list[T]]] = deque()
    pool, ahead = ThreadPoolExecutor(threads, OWN_THREADS), 2 * are_large
    try:
        for task in chain(first, tasks):
            review_limit()
            pending.append(pool.submit(lambda some: [work(block) for block in some], task))
            if len(pending) > (ahead or 1):
                results = pending.popleft().result()
                # The sums of a wide block are larger than its rows.
                ahead = ahead or max(1, min(2 * threads, _MOST_WAITING_BYTES // _bytes(results)))
                yield from results
        while pending:
            yield from pending.popleft().result()
        pool.shutdown()
    finally:
        # The garbage collector may close this on any thread, even the pool's own, so never wait.
        pool.shutdown(wait=False, cancel_futures=True)


def _bytes(result: object) -> int:
    if isinstance(result, tuple | list):
        return 1 + sum(map(_bytes, result))
    return result.nbytes if isinstance(result, np.ndarray) else 1


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _keep_temporaries_in_the_heap() -> None:
    """Freeing one large array makes glibc keep smaller ones in its heap.

    Otherwise it maps each temporary afresh, and the page faults cost more than the arithmetic.
    No page is touched here.
    """
    np.empty(3 << 20)


def folded(results: Iterable[T]) -> list[T]:
    """The results of a chunk's blocks. Sums, which every caller only adds, are added here."""
    waiting: Iterator[Any] = iter(results)
    for first in waiting:
        everything = chain([first], waiting)
        if isinstance(first, Sums):
            return [total(everything)]  # type: ignore[list-item]
        if isinstance(first, list) and first and isinstance(first[0], Sums):
            return [totals(everything)]  # type: ignore[list-item]
        return list(everything)
    return []


def _on_worker(work: Callable[..., T], *inputs: Any) -> T:
    """Does a chunk's work under the settings that the caller of a local pass would hold."""
    # The rounding mode belongs to a thread, so an earlier pass of the check says nothing here.
    check_rounding.__wrapped__()
    with one_blas_thread():
        return quiet(work)(*inputs)


def over_chunks(chunks: Chunks, work_for: Callable[[int], Callable[..., T]]) -> Iterator[T]:
    """Like `run`, on Dask's workers: for each chunk k in order, `work_for(k)` of its inputs."""
    return tracked(chunks.map(lambda k: partial(_on_worker, work_for(k))), len(chunks))
