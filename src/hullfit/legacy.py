"""Opens the pickles of release 96efa62, which hold inner objects under their old names.

An old name gives a `Relic`, which only keeps what the pickle hands it. The public results are then
built from those, as version 1 states. `pickling` sends the retired modules here.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from hullfit.arithmetic.intervals.exact_box import fractions
from hullfit.arithmetic.intervals.lazy_box import partition_floats
from hullfit.arithmetic.intervals.matrix import IntervalMatrix
from hullfit.arithmetic.rounding.numbers import numbers_of
from hullfit.diagnostics.scaled_data import ScaledData
from hullfit.lab.comparing import Miss
from hullfit.lab.sharpness import Sharpness
from hullfit.methods.bounds import SIGNS, Bounds
from hullfit.methods.decision import Decision
from hullfit.methods.fit import Fit
from hullfit.pickling import State, Versioned, restore


class Relic:
    """An old object: `args` are those of its call, or its fields if it was a named tuple."""

    args: tuple[Any, ...]

    def __new__(cls, *args: Any) -> Relic:
        relic = super().__new__(cls)
        relic.args = args
        return relic

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state[1] if isinstance(state, tuple) else state)


def old_name(module: str, name: str) -> Any:
    """What a pickle gets for a name in a retired module."""
    return _LIVE.get(f"{module.removeprefix('hullfit.')}.{name}") or _relic_class(name)


def upgrade(result: Versioned, attributes: State) -> None:
    """Fills in a public object, which the pickle has made empty, from its old attributes."""
    state = _STATES[result._KIND](attributes)
    vars(result).update(vars(restore(result._KIND, 1, state)))


@cache
def _relic_class(name: str) -> type[Relic]:
    return type(name, (Relic,), {})


def _box(old: Any) -> State:
    if type(old).__name__ == "Deferred":
        return _fields(old)
    low, high, radius, shape = old.args
    return {"low": low, "high": None if high is low else high, "radius": radius, "shape": shape}


def _fields(old: Relic) -> State:
    return {name: value for name, value in vars(old).items() if name != "args"}


def _source(old: Any) -> Any:
    """Results that shared their rows still do."""
    if "upgraded" not in vars(old):
        kind, state = _SOURCES[type(old).__name__](old)
        old.upgraded = restore(kind, 1, state)
    return old.upgraded


def _matrices(old: Any) -> tuple[str, State]:
    return "matrices", {"X": old.X, "y": old.y, "names": old.names}


def _lazy_matrices(old: Any) -> tuple[str, State]:
    rows, seen = old._problem, old._chunks._seen if old._chunks else {}
    return "lazy matrices", _fields(rows) | {"X": _box(rows.X), "y": _box(rows.y), "seen": seen}


def _fit(old: State) -> State:
    settings = _fields(old["_settings"])
    return {"rows": _source(old["_source"]), "settings": settings, "coef": old.get("coef")}


def _bounds(old: State) -> State:
    asked, found, exact = old["_asked"], {}, {}
    for block in asked:
        for end, witness in block.found.items():
            found[block.block.start + end.args[0], end.args[1]] = _fields(witness)
    for block, sides in zip(asked, old.get("_attained", []), strict=False):
        for sign, side in sides.items():
            for k, witness in enumerate(side.witnesses, block.block.start):
                found[k, sign] = _fields(witness)
    if "_inner" in old and len(old["interval"]) == 1:  # A claim may have made these exact.
        values = zip(SIGNS, (fractions(end)[0] for end in old["_inner"]), strict=True)
        exact = {side: value for side, value in values if not isinstance(value, float)}
    if asked:
        rows, forms = _source(asked[0].search.survey.source), _source(asked[0].source)
    else:
        rows = old["_estimate"]._source
        nothing = IntervalMatrix(np.zeros((0, len(rows.names) - 1)))
        forms = restore("matrices", 1, {"X": nothing, "y": None, "names": rows.names[:-1]})
    kept = {name: old[name] for name in ("interval", "interrupted")}
    found_at = {"rows": rows, "forms": forms, "found": found, "exact": exact}
    return kept | found_at | {"tol": old["_tol"], "names": old["_names"]}


def _sharpness(old: State) -> State:
    levels = [(list(map(_fields, level.rows)), level.misses) for level in old["_levels"]]
    return {"levels": levels, "inputs": old["_inputs"]}


# Old bounds hold this method of their fit, and need only the fit.
Fit._estimates = property(lambda fit: fit)  # type: ignore[attr-defined]

_STATES: dict[str, Callable[[State], State]] = {
    "fit": _fit,
    "bounds": _bounds,
    "decision": dict,
    "diagnosis": lambda old: ScaledData(**_fields(old["_problem"])).state(),
    "sharpness": _sharpness,
    "miss": dict,
}
_SOURCES = {"MatrixSource": _matrices, "DeferredSource": _lazy_matrices}
_LIVE: dict[str, Any] = {
    "enclosure.bounds.Bounds": Bounds,
    "enclosure.decision.Decision": Decision,
    "enclosure.fit.Fit": Fit,
    "laboratory.Sharpness": Sharpness,
    "model.sharpness.attained.Miss": Miss,
    "model.fitting.FormulaFit": Fit,
    "intervals.dask_arrays._floats": partition_floats,
    "intervals.mapped._reopened": lambda path, layout, checksums: restore(
        "map", 1, {"path": path, "layout": layout, "checksums": checksums}
    ),
    "intervals.matrix.from_stated": lambda box, prec: restore(
        "matrix", 1, _box(box) | {"prec": prec}
    ),
    "intervals.numbers._number": lambda prec, raw: numbers_of(prec).context.make_mpf(raw),
}
