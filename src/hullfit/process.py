"""What every thread of the user's has in common: warnings' filters, the collector and memory."""

from __future__ import annotations

import gc
import math
import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any


@contextmanager
def ignoring_warnings(message: str = "", module: str = "") -> Iterator[None]:
    """Adds one filter, and takes that one away again. Both patterns match from the start.

    `warnings.catch_warnings` restores the whole list, which undoes what other threads did since.
    """
    entry = ("ignore", re.compile(message), Warning, re.compile(module), 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # The user has reset the filters.
            filters.remove(entry)


@contextmanager
def collector_paused() -> Iterator[None]:
    """For long imports, which make many objects and no garbage. It saves a tenth of their time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def most_memory() -> float:
    """The bytes that the machine has, or that the process may take. ∞ where neither is known."""
    if sys.platform == "win32":
        return math.inf
    import resource

    allowed = resource.getrlimit(resource.RLIMIT_AS)[0]
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min((size for size in (allowed, physical) if size > 0), default=math.inf)


def warn(message: str) -> None:
    """A UserWarning at the user's own line, for results that have no place for a note."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("hullfit."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
