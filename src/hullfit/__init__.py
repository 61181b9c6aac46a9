"""Proved bounds for least squares on data known only within intervals."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hullfit.errors import HullfitError, InputError, NoEnclosureError
from hullfit.pickling import serve_retired_modules

if TYPE_CHECKING:
    from hullfit import plots
    from hullfit.api.check import Check, Counterexample
    from hullfit.api.fitting import fit
    from hullfit.api.model import Model
    from hullfit.arithmetic.intervals.matrix import IntervalMatrix, hstack, vstack
    from hullfit.arithmetic.intervals.solve import solve
    from hullfit.diagnostics.diagnosis import Diagnosis, diagnose
    from hullfit.lab.sharpness import Sharpness, sharpness
    from hullfit.methods.bounds import Range
    from hullfit.methods.fit import Bounds, Decision, Fit, lstsq
    from hullfit.regression.data.assumptions import Assumption
    from hullfit.regression.questions.margin import Margin

__all__ = [
    "Assumption",
    "Bounds",
    "Check",
    "Counterexample",
    "Decision",
    "Diagnosis",
    "Fit",
    "HullfitError",
    "InputError",
    "IntervalMatrix",
    "Margin",
    "Model",
    "NoEnclosureError",
    "Range",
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
    "Assumption": "regression.data.assumptions",
    "Check": "api.check",
    "Counterexample": "api.check",
    "Margin": "regression.questions.margin",
    "Bounds": "methods.fit",
    "Decision": "methods.decision",
    "Range": "methods.bounds",
    "Diagnosis": "diagnostics.diagnosis",
    "Fit": "methods.fit",
    "IntervalMatrix": "arithmetic.intervals.matrix",
    "Model": "api.model",
    "Sharpness": "lab.sharpness",
    "diagnose": "diagnostics.diagnosis",
    "fit": "api.fitting",
    "hstack": "arithmetic.intervals.matrix",
    "lstsq": "methods.fit",
    "sharpness": "lab.sharpness",
    "solve": "arithmetic.intervals.solve",
    "vstack": "arithmetic.intervals.matrix",
}

serve_retired_modules()


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("hullfit.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'hullfit' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"hullfit.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*(name for name in globals() if name.startswith("__")), *__all__]
