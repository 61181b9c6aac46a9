"""The work that a question of rank may take. It is counted, so that answers repeat."""

from __future__ import annotations

import threading
from dataclasses import dataclass


@dataclass
class Effort:
    """A unit is roughly a microsecond of one core."""

    left: float
    stop: threading.Event | None = None

    def spend(self, work: float) -> bool:
        """Whether this much work may be done. If so, it is counted."""
        if work > self.left or (self.stop is not None and self.stop.is_set()):
            return False
        self.left -= work
        return True
