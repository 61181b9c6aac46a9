"""Proved bounds for least squares on data known only within intervals."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hullfit.errors import HullfitError, InputError, NoEnclosureError

if TYPE_CHECKING:
    from hullfit import plots
    from hullfit.api import Model, fit
    from hullfit.diagnostics.diagnosis import Diagnosis, diagnose
    from hullfit.enclosure.fit import Bounds, Fit, lstsq
    from hullfit.intervals.matrix import IntervalMatrix, hstack, vstack
    from hullfit.intervals.solve import solve
    from hullfit.laboratory import Sharpness, sharpness

__all__ = [
    "Bounds",
    "Diagnosis",
    "Fit",
    "HullfitError",
    "InputError",
    "IntervalMatrix",
    "Model",
    "NoEnclosureError",
    "Sharpness",
    "diagnose",
    "fit",
    "hstack",
    "lstsq",
    "plots",
    "sharpness",
    "solve",
    "vstack",
]

# Each name loads its module on first use, so that `import hullfit` and `--help` are quick.
_HOMES = {
    "Bounds": "enclosure.fit",
    "Diagnosis": "diagnostics.diagnosis",
    "Fit": "enclosure.fit",
    "IntervalMatrix": "intervals.matrix",
    "Model": "api",
    "Sharpness": "laboratory",
    "diagnose": "diagnostics.diagnosis",
    "fit": "api",
    "hstack": "intervals.matrix",
    "lstsq": "enclosure.fit",
    "sharpness": "laboratory",
    "solve": "intervals.solve",
    "vstack": "intervals.matrix",
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("hullfit.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'hullfit' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"hullfit.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*(name for name in globals() if name.startswith("__")), *__all__]
