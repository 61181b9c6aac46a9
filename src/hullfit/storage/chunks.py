"""Passes over data that arrive in chunks of many blocks, here or on Dask's workers."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar
from uuid import uuid4

from hullfit.errors import InputError

T = TypeVar("T")

_FIRST_BATCH = 32
_BATCH_BYTES = 1 << 26
"""Later batches have as many chunks as send back about this much."""


class Chunks:
    """Delayed inputs for each chunk, guarded so that every pass sees the data that the first did.

    Dask computes a chunk afresh for each pass, and again if its worker is lost.
    """

    def __init__(self, inputs: Sequence[Sequence[Any]], checksum: Callable[..., int]) -> None:
        self.inputs, self._checksum = inputs, checksum
        self.seen: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self.inputs)

    def map(self, work_for: Callable[[int], Callable[..., T]]) -> Iterator[T]:
        """For each chunk k in order, `work_for(k)` of its inputs. The first fault is raised."""
        from dask.base import compute
        from dask.delayed import delayed

        done, size, largest = 0, _FIRST_BATCH, 1
        while batch := range(len(self))[done : done + size]:
            tasks = [
                delayed(
                    partial(_guarded, work_for(k), self._checksum, self.seen.get(k)),
                    name="hullfit",
                    pure=False,
                )(*self.inputs[k], dask_key_name=f"hullfit-{uuid4().hex}")
                for k in batch
            ]
            for k, (checksum, packed) in zip(batch, compute(*tasks), strict=True):  # type: ignore[no-untyped-call]
                if self.seen.setdefault(k, checksum) != checksum:
                    raise _changed(k)
                result, largest = pickle.loads(packed), max(largest, len(packed))
                if isinstance(result, InputError):
                    raise result
                yield result
            done, size = batch.stop, max(1, _BATCH_BYTES // largest)


def _changed(position: int) -> InputError:
    return InputError(
        f"chunk {position} of the Dask data is not the same each time it is computed, so no bound "
        "would be proved; make its graph deterministic, or write the data to a file first"
    )


def _guarded(
    work: Callable[..., Any], checksum: Callable[..., int], expected: int | None, *inputs: Any
) -> tuple[int, bytes]:
    """The checksum, and the result or the fault, packed so that the client can tell its size."""
    found = checksum(*inputs)
    if expected is not None and found != expected:
        return found, b""
    try:
        result = work(*inputs)
    except InputError as fault:
        result = InputError(str(fault))  # Its causes need not survive pickling.
    return found, pickle.dumps(result, pickle.HIGHEST_PROTOCOL)
