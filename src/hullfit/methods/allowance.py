"""The work and time that a request for bounds, or a test of rank, may take.

Work is counted, not timed, so results repeat. A unit is roughly a microsecond of one core.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

from hullfit import stages

T = TypeVar("T")

Progress: TypeAlias = Callable[[int, int, float], None]


class Stopped(Exception):
    """Abandons a step, because time is up or the user has interrupted."""


@dataclass
class Allowance:
    """`limits` gives the work allowed while the worst excess is at least each of its keys.

    The `time_limit` runs from the start of the outermost stage, if there is one. Compiled code is
    loaded once the work that is spent, or that is `foreseen`, comes to `compiles_from`. Work that
    gains little is left undone if it `is_thrifty`, and all but recentring unless it `keeps_rows`.
    """

    limits: dict[float, int]
    time_limit: float | None = None
    stop: threading.Event | None = None
    progress: Progress | None = None
    compiles_from: int = 600_000
    is_thrifty: bool = False
    keeps_rows: bool = True
    spent: int = 0
    foreseen: int = 0
    interrupted: bool = False
    _clock: float = field(default_factory=lambda: stages.current().began)

    def __post_init__(self) -> None:
        stages.current().note_limit(self.time_limit, self.stop)

    @property
    def most(self) -> int:
        return max(self.limits.values())

    def limit_at(self, excess: float) -> int:
        return max(work for least, work in self.limits.items() if excess >= least)

    def repays_compiling(self) -> bool:
        least = self.compiles_from
        return self.spent >= least or (self.foreseen >= least and self.most >= least)

    def must_stop(self) -> bool:
        is_late = self.time_limit is not None and time.monotonic() - self._clock >= self.time_limit
        self.interrupted = is_late or (self.stop is not None and self.stop.is_set())
        if self.interrupted:
            stages.current().note_cut()
        return self.interrupted

    def spend(self, work: float) -> bool:
        """Whether this much more work may be done. If so, it is counted."""
        if self.spent + work > self.most or self.must_stop():
            return False
        self.spent += round(work)
        return True

    def checkpoint(self) -> None:
        """For use inside long steps."""
        if self.must_stop():
            raise Stopped

    def watched(self, items: Iterable[T]) -> Iterator[T]:
        """The items, with a checkpoint after each."""
        for item in items:
            yield item
            self.checkpoint()

    def allows(self, excess: float, began: int, share: float) -> bool:
        """Whether to go on with work that may use this share of what was left when it began."""
        limit = self.limit_at(excess)
        reached = f", excess {excess * 100:.3g}%" if math.isfinite(excess) else ""
        stages.current().words = f"{min(self.spent / max(limit, 1), 1):.0%} of the budget{reached}"
        if self.progress is not None:
            self.progress(min(self.spent, limit), limit, excess)
        return self.spent - began < (limit - began) * share and not self.must_stop()
