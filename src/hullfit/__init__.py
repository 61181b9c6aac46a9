"""Proved bounds for least squares on data known only within intervals."""

from hullfit.errors import HullfitError, InputError, NoEnclosureError
from hullfit.intervals.matrix import IntervalMatrix, hstack, vstack

__all__ = [
    "HullfitError",
    "InputError",
    "IntervalMatrix",
    "NoEnclosureError",
    "hstack",
    "vstack",
]
