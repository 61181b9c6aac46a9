"""Compiles kernels with numba, under IEEE rules. Importing this imports numba.

No function gets a fast-math flag. Only an addition that is written with `added` or `added_product`
may be reordered, so everything else rounds as it is written. Each name here is also plain Python,
which the mutation audit runs under NUMBA_DISABLE_JIT.
"""

from __future__ import annotations

import inspect
import math
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from types import ModuleType
from typing import Annotated, Any, TypeAlias, TypeVar, cast, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload, register_jitable
from numpy.typing import NDArray

from hullfit.compiling.cache import compiled

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"fastmath": False, "error_model": "numpy"}
"""With numpy's model, a division by zero gives an infinity or a NaN."""

_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean, type(None): types.void}


def array(dtype: Any, dimensions: int, layout: str = "C", writes: bool = False) -> Any:
    """For `Annotated`. "C" takes only contiguous arrays, and "A" any strides. All are aligned."""
    return types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, layout, readonly=not writes)


def several(*hints: Any) -> Any:
    """For `Annotated`: a plain tuple."""
    return types.Tuple([_type(hint) for hint in hints])


def _type(hint: Any) -> Any:
    return _SCALARS.get(hint) or hint.__metadata__[0]


Vector: TypeAlias = Annotated[NDArray[np.float64], array(float, 1)]
Matrix: TypeAlias = Annotated[NDArray[np.float64], array(float, 2)]
Stack: TypeAlias = Annotated[NDArray[np.float64], array(float, 3)]
Strided: TypeAlias = Annotated[NDArray[np.float64], array(float, 2, "A")]
VectorOut: TypeAlias = Annotated[NDArray[np.float64], array(float, 1, writes=True)]
MatrixOut: TypeAlias = Annotated[NDArray[np.float64], array(float, 2, writes=True)]
StackOut: TypeAlias = Annotated[NDArray[np.float64], array(float, 3, writes=True)]
Positions: TypeAlias = Annotated[NDArray[np.intp], array(np.intp, 1)]
Words: TypeAlias = Annotated[NDArray[np.uint64], array(np.uint64, 1)]
MaskOut: TypeAlias = Annotated[NDArray[np.bool_], array(np.bool_, 1, writes=True)]

NO_SIGN = (1 << 63) - 1
"""All the bits of a word but the highest."""


@cache
def _source(module: ModuleType) -> str:
    """First read as the module loads, since an upgrade may later replace the file."""
    return inspect.getsource(module)


_source(sys.modules[__name__])


def kernel(function: F) -> F:
    """Compiles a function now, for its annotated types alone. It runs without the GIL.

    It checks no index, so its caller answers for the shapes. It may use the names here, and
    another module of kernels that is imported whole. The cache notices no change in any other.
    """
    hints = get_type_hints(function, include_extras=True)
    *given, result = map(_type, hints.values())
    used = [each.__name__ for each in function.__globals__.values() if inspect.ismodule(each)]
    modules = [function.__module__, __name__, *(name for name in used if ".compiled" in name)]
    source = "".join(_source(sys.modules[name]) for name in modules)
    return cast(F, compiled(function, result(*given), {"nogil": True, **_OPTIONS}, source))


def inner(function: F) -> F:
    """A function for the kernels of its own module to call."""
    return cast(F, register_jitable(**_OPTIONS)(function))


def added(total: float, term: float) -> float:
    """total + term, in a sum whose terms may be added in any order."""
    return total + term


def added_product(total: float, left: float, right: float) -> float:
    """The same for the term left·right, which may be added unrounded."""
    return total + left * right


def plus_product(value: float, left: float, right: float) -> float:
    """value + left·right, with one rounding or two, and never reordered."""
    return value + left * right


def fused(value: float, left: float, right: float) -> float:
    """value + left·right with exactly one rounding, as IEEE 754's fusedMultiplyAdd."""
    if not (math.isfinite(left) and math.isfinite(right) and left and right):
        return value + left * right  # The product is exact.
    if not math.isfinite(value):
        return value
    exact = Fraction(value) + Fraction(left) * Fraction(right)
    try:
        return float(exact)  # What underflows keeps its sign.
    except OverflowError:
        return math.inf if exact > 0 else -math.inf


def _lower(function: Callable[..., float], emit: Callable[..., Any]) -> None:
    """Has compiled code do `function` by the instruction that `emit` builds from its floats."""
    is_binary = len(inspect.signature(function).parameters) == 2
    signature = types.float64(*[types.float64] * (2 if is_binary else 3))
    typed = signature, lambda context, builder, signature, values: emit(builder, values)
    two = intrinsic(lambda context, a, b: typed)
    three = intrinsic(lambda context, a, b, c: typed)
    body: Any = (lambda a, b: two(a, b)) if is_binary else (lambda a, b, c: three(a, b, c))
    # Machine code is linked by name and a counter, and counters from two processes may clash.
    body.__qualname__ = function.__qualname__
    choose: Any = (lambda a, b: body) if is_binary else (lambda a, b, c: body)
    overload(function, jit_options=_OPTIONS)(choose)


def _multiply_add(builder: Any, values: Any, flags: tuple[str, ...]) -> Any:
    double = ir.DoubleType()
    shape = ir.FunctionType(double, [double] * 3)
    fused = builder.module.declare_intrinsic("llvm.fmuladd", [double], shape)
    return builder.call(fused, [values[1], values[2], values[0]], fastmath=flags)


_lower(added, lambda builder, values: builder.fadd(*values, flags=("reassoc",)))
_lower(added_product, lambda builder, values: _multiply_add(builder, values, ("reassoc",)))
_lower(plus_product, lambda builder, values: _multiply_add(builder, values, ()))
_lower(fused, lambda builder, values: builder.fma(values[1], values[2], values[0]))
