"""Warnings, whose filters belong to the whole process and so to every thread of the user's."""

from __future__ import annotations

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


def warn(message: str) -> None:
    """A UserWarning at the user's own line, for results that have no place for a note."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("hullfit."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
