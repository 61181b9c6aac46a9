"""Small array helpers that keep extreme units from overflowing."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module

import numpy as np
from numpy.typing import ArrayLike

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.intervals.conversion import read_only
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.pickling import State, Versioned

EPSILON = float(np.finfo(np.float64).eps)
_SAFE_LENGTH = 1e-140  # squares that underflow cannot matter to a longer column


@dataclass(frozen=True, eq=False)
class Result(Versioned):
    """A record whose arrays are read-only, because a diagnosis hands out the same one again."""

    _KIND = "diagnostic"

    def __post_init__(self) -> None:
        arrays = {name: x for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        vars(self).update({name: read_only(array) for name, array in arrays.items()})

    def _state(self) -> State:
        return {"record": type(self).__name__, "fields": dict(vars(self))}

    @classmethod
    def _restored(cls, state: State, version: int) -> Result:
        """A record is found by its public name, which it keeps for good."""
        record: Result = getattr(import_module("hullfit"), state["record"])(**state["fields"])
        return record

    def __setstate__(self, attributes: State) -> None:
        vars(self).update(attributes)
        self.__post_init__()


@quiet
def lengths(matrix: Floats) -> Floats:
    """The Euclidean length of each column, with no overflow or underflow in the squares."""
    result = np.asarray(np.sqrt(np.einsum("i...,i...->...", matrix, matrix)))
    risky = ~((result > _SAFE_LENGTH) & np.isfinite(result))
    result[risky] = np.hypot.reduce(matrix[:, risky], axis=0, initial=0.0)
    return result


@quiet
def rescale(values: ArrayLike, times: ArrayLike, over: ArrayLike) -> Floats:
    """values * times / over, which overflows only if the result does."""
    (top, top_exponent), (bottom, bottom_exponent) = np.frexp(times), np.frexp(over)
    return np.asarray(np.ldexp(np.asarray(values) * top / bottom, top_exponent - bottom_exponent))
