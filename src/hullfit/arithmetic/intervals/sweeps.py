"""Runs an elementwise operation on float64 ends by its kernel, piece by piece, if that repays."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from hullfit import compiling
from hullfit.arithmetic.rounding.directed import Directed, Ends
from hullfit.arithmetic.rounding.directed_float import DirectedFloat
from hullfit.arithmetic.rounding.numbers import Array

F = TypeVar("F", bound=Callable[..., Ends])

_KERNELS = "hullfit.arithmetic.intervals.compiled_operations"
_FEWEST_TO_LOAD = 2**18
_PIECE = 2**15
_READ: Any = ("readonly", "contig", "aligned")
_WRITTEN: Any = ("writeonly", "contig")


def loops(repays: bool) -> Any:
    """The kernels, or None. They give the same bits as the array code, so once loaded they run."""
    return compiling.same_bit_kernels(_KERNELS, repays)


def swept(operation: F) -> F:
    """Marks an operation that has a kernel of the same name."""

    @wraps(operation)
    def run(arithmetic: Directed, *operands: Ends) -> Ends:
        if not isinstance(arithmetic, DirectedFloat):
            return operation(arithmetic, *operands)
        ends = [end for operand in operands for end in operand]
        # Both paths fill the same layout, because a later sum may round differently in another.
        lo, hi = _empty_ends(ends)
        if (kernels := loops(lo.size >= _FEWEST_TO_LOAD)) is None:
            lo[...], hi[...] = operation(arithmetic, *operands)
            return lo, hi
        kernel, uses = getattr(kernels, operation.__name__), [_READ] * len(ends) + [_WRITTEN] * 2
        pieces = np.nditer(
            [*ends, lo, hi], ["external_loop", "buffered", "zerosize_ok"], uses, buffersize=_PIECE
        )
        with pieces, np.errstate(all="ignore"):  # Interpreted, a kernel would warn of overflow.
            for piece in pieces:
                kernel(*piece)
        return lo, hi

    return cast(F, run)


def _empty_ends(ends: list[Array]) -> Ends:
    """In one block, whose pages the allocator keeps for the next result. Two it would give back."""
    shape = np.broadcast(*ends).shape
    steps = [end.strides for end in ends if end.ndim == 2 and min(end.shape) > 1]
    if any(0 < abs(down) < abs(across) for down, across in steps):
        block = np.empty((2, *shape[::-1])).mT
    else:
        block = np.empty((2, *shape))
    return block[0, ...], block[1, ...]
