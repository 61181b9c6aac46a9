"""Proved bounds for least squares on data known only within intervals."""

from hullfit.diagnostics.diagnosis import Diagnosis, diagnose
from hullfit.errors import HullfitError, InputError, NoEnclosureError
from hullfit.intervals.matrix import IntervalMatrix, hstack, vstack
from hullfit.intervals.solve import solve

__all__ = [
    "Diagnosis",
    "HullfitError",
    "InputError",
    "IntervalMatrix",
    "NoEnclosureError",
    "diagnose",
    "hstack",
    "solve",
    "vstack",
]
