"""A statement whose arrays stay on disk or in a Dask graph until some rows are asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hullfit.arithmetic.intervals.exact_box import (
    ExactBox,
    bounds_shape,
    broadcast_box,
    compact,
    midrad_shape,
    read_radius,
)
from hullfit.arithmetic.rounding.containers import as_array, holds_only_floats
from hullfit.arithmetic.rounding.labels import paired
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.errors import InputError
from hullfit.pickling import State
from hullfit.storage.dask_arrays import computed, is_dask, sized_array
from hullfit.storage.mapped import Mapped, is_large_map

_CHECKED_ENTRIES = 1 << 19


@dataclass(frozen=True, eq=False)
class LazyBox:
    """The set [low − radius, high + radius], unchecked. A `high` of None means `low`.

    Attributes:
        name: what messages call `low`.
        start: the position of the first row in the user's matrix.
    """

    low: Any
    high: Any
    radius: Any
    shape: tuple[int, ...]
    name: str
    start: int = 0

    @classmethod
    def of(cls, stated: ExactBox) -> LazyBox:
        high = None if stated.high is stated.low else stated.high
        radius = None if stated.radius is None else compact(stated.radius)
        return cls(stated.low, high, radius, stated.low.shape, "lo")

    @property
    def tall(self) -> dict[str, Any]:
        """The arrays that have a row for each row of the matrix, by field."""
        arrays = {"low": self.low, "high": self.high, "radius": self.radius}
        return {
            field: array
            for field, array in arrays.items()
            if array is not None and array.ndim == len(self.shape) and array.shape[0] == len(self)
        }

    @property
    def uses_dask(self) -> bool:
        return any(map(is_dask, self.tall.values()))

    def __len__(self) -> int:
        return self.shape[0]

    def with_rows(self, arrays: dict[str, Any], start: int, count: int) -> LazyBox:
        """The `count` rows from `start` on, given their part of each `tall` array."""
        return replace(self, **arrays, shape=(count, *self.shape[1:]), start=self.start + start)

    def read(self, start: int = 0, stop: int | None = None) -> ExactBox:
        """These rows, in memory and checked."""
        rows = range(len(self))[start:stop]
        arrays = {field: array[start:stop] for field, array in self.tall.items()}
        if self.uses_dask:
            arrays = computed(arrays)
        part = self.with_rows(arrays, rows.start, len(rows))
        stated = ExactBox.from_bounds(part.low, part.high, self.name, part.start)
        return stated if part.radius is None else stated.widened(part.radius, part.start)

    def spans(self, entries: int) -> Iterator[tuple[int, int]]:
        """Runs of rows with about so many entries each."""
        step = max(1, entries // max(1, int(np.prod(self.shape[1:]))))
        return ((start, min(start + step, len(self))) for start in range(0, len(self), step))


def state_bounds(lo: Any, hi: Any = None, name: str = "lo") -> ExactBox | LazyBox:
    """Like `ExactBox.from_bounds`, but large data stay where they are."""
    if hi is None and (known := lazy_box_of(lo)) is not None:
        return known
    lo, hi = paired(lo, hi, (name, "hi"))
    if not (_stays(lo) or _stays(hi)):
        return ExactBox.from_bounds(lo, hi, name)
    low = _operand(lo, lambda: ExactBox.from_bounds(lo, name=name).without_radius()[0])
    if hi is None:
        return _settled(LazyBox(low, None, None, low.shape, name))
    high = _operand(hi, lambda: ExactBox.from_bounds(hi, name="hi").without_radius()[1])
    return _settled(LazyBox(low, high, None, bounds_shape(low.shape, high.shape), name))


def state_midrad(mid: Any, rad: Any) -> ExactBox | LazyBox:
    """Like `ExactBox.from_midrad`, but large data stay where they are."""
    mid, rad = paired(mid, rad, ("mid", "rad"))
    if not (_stays(mid) or _stays(rad)):
        return ExactBox.from_midrad(mid, rad)
    low, high = _operand(mid, lambda: None), None
    if low is None:
        low, top = ExactBox.from_bounds(mid, name="mid").without_radius()
        high = None if top is low else top
    radius = _operand(rad, lambda: read_radius(rad))
    shape = midrad_shape(low.shape, radius.shape)
    if isinstance(radius, np.ndarray) and low.ndim:
        radius = compact(radius)
    return _settled(LazyBox(low, high, radius, shape, "mid"))


def lazy_box_of(values: Any) -> LazyBox | None:
    """The statement of an IntervalMatrix that has not been loaded."""
    attributes = getattr(values, "__dict__", {})
    known = attributes.get("_lazy")
    return known if isinstance(known, LazyBox) and "_box" not in attributes else None


def box_state(box: ExactBox | LazyBox) -> State:
    """The box for a pickle, without the repeats that broadcasting made."""
    if isinstance(box, LazyBox):
        return dict(vars(box))
    small = box.rearranged(compact)
    high = None if small.high is small.low else small.high
    return {"low": small.low, "high": high, "radius": small.radius, "shape": box.low.shape}


def box_of(state: State) -> ExactBox | LazyBox:
    low, high, radius, shape = (state[name] for name in ("low", "high", "radius", "shape"))
    if "name" in state:
        return LazyBox(low, high, radius, shape, state["name"], state["start"])
    return broadcast_box(low, low if high is None else high, radius, shape)


def _stays(values: Any) -> bool:
    return is_dask(values) or is_large_map(values)


def _operand(values: Any, in_memory: Callable[[], Any]) -> Any:
    if is_dask(values):
        return sized_array(values, partition_floats)
    return Mapped(values) if is_large_map(values) else in_memory()


def _settled(given: LazyBox) -> ExactBox | LazyBox:
    """Loads what has no rows to cut, such as a radius for each column, and checks files at once."""
    if len(given.shape) > 2:
        raise InputError(f"{given.name} has {len(given.shape)} dimensions; give 0, 1 or 2")
    tall = given.tall if given.shape else {}
    loaded = {
        field: array.compute() if is_dask(array) else array[:]
        for field, array in vars(given).items()
        if field not in tall and (is_dask(array) or isinstance(array, Mapped))
    }
    deferred = replace(given, **{field: np.asanyarray(array) for field, array in loaded.items()})
    if not deferred.shape:
        stated = ExactBox.from_bounds(deferred.low, deferred.high, deferred.name)
        return stated if deferred.radius is None else stated.widened(deferred.radius)
    if not deferred.uses_dask:
        if not any(isinstance(array, Mapped) for array in tall.values()):
            return deferred.read()
        for span in deferred.spans(_CHECKED_ENTRIES):
            deferred.read(*span)
    return deferred


def partition_floats(partition: Any) -> Floats:
    """Dask's own conversion would round large integers."""
    given = as_array(partition, "the data frame")
    if not holds_only_floats(given):
        raise InputError(
            "the Dask data frame holds values that are not floats; convert it, or use hullfit.fit"
        )
    return np.asarray(given, np.float64)
