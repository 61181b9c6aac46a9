"""The list of types that may stand for a number in a matrix, a cell or an error.

Each is read exactly, from its own fields. Any other is refused: nothing is read through its
printout, or because it has an attribute of a familiar name. An object can exist only once its
package is loaded, so the types are looked up in `sys.modules` and nothing is imported for them.
"""

from __future__ import annotations

import math
import reprlib
import sys
from collections.abc import Callable
from decimal import Context, Decimal, InvalidOperation
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, NoReturn, TypeAlias

import numpy as np

from hullfit.arithmetic.rounding.limits import (
    MOST_BINARY_EXPONENT,
    MOST_DECIMAL_DIGITS,
    MOST_DECIMAL_EXPONENT,
)
from hullfit.errors import InputError

Exact: TypeAlias = Fraction | float
"""Only an infinity is a float."""

IS_NAN = "is NaN; drop it, or give bounds for it"
HARD_LIMIT = (
    "each standard deviation was taken as a hard limit, and correlations were ignored, so that "
    "each value may be anywhere in its own interval"
)
_ENDS_INCLUDED = "each open interval was taken with its ends"
_CONSTANTS = ("pi", "e", "ln2", "ln10", "phi", "degree", "euler", "catalan")
_CONSTANT_BITS, _GUARD_BITS = 1024, 64
_OWN_CONTEXT = Context(traps=[InvalidOperation])  # The user's would take a flag, or give a NaN.


class Reading(NamedTuple):
    """What one object stands for: a number from `low` to `high`.

    Attributes:
        is_interval: whether its type states its own uncertainty, even one of zero.
        unit: the name of its unit. The ends are in that unit, and are never converted.
        note: what was assumed in reading it, as a clause to pass on to the user.
    """

    low: Exact
    high: Exact
    is_interval: bool = False
    unit: str | None = None
    note: str | None = None


class MissingNumberError(InputError):
    """The object is a NaN, a null or a masked entry."""


def read_number(value: object) -> Reading:
    """Read one object. The text of an InputError reads on from the object's name or place."""
    reader = _reader_of(type(value))  # type: ignore[arg-type]
    if reader is None:
        raise InputError(
            f"is {reprlib.repr(value)}, not a real number of a type that can be read exactly "
            f"({type(value).__name__}); give a number or a decimal"
        )
    found = reader(value)
    return found if isinstance(found, Reading) else Reading(found, found)


def exact_number(value: object) -> Exact:
    """Read an object that must be one number, with no uncertainty and no unit."""
    # A fraction made of numpy integers keeps them, and its arithmetic then wraps around.
    if type(value) is Fraction and type(value.numerator) is type(value.denominator) is int:
        return value
    low, high, _, unit, _ = read_number(value)
    if unit is not None:
        raise InputError(f"is in {unit}, but a plain number belongs here; give its magnitude")
    if low is not high and low != high:
        raise InputError("is an interval, but one exact number belongs here; give a decimal")
    return low


def is_listed(value: object) -> bool:
    """Whether `read_number` knows its type. It may still refuse the value."""
    return _reader_of(type(value)) is not None  # type: ignore[arg-type]


def loaded_type(name: str) -> type | tuple[()]:
    """The class of this full name, for `isinstance`. It matches nothing until that is loaded."""
    module, _, attribute = name.rpartition(".")
    found = getattr(sys.modules.get(module), attribute, None)
    return found if isinstance(found, type) else ()


def unit_of(quantity: Any) -> str | None:
    """The unit of a pint quantity, spelled alike under any display setting."""
    name = format(quantity.units, "D")
    return None if name == "dimensionless" else name


@lru_cache(maxsize=256)
def _reader_of(kind: type) -> Callable[[Any], Reading | Exact] | None:
    return next(
        (read for name, read in _TYPES.items() if issubclass(kind, loaded_type(name))), None
    )


def _missing(_: object) -> NoReturn:
    raise MissingNumberError("is missing or masked; drop it, or give bounds for it")


def _duration(value: np.timedelta64) -> NoReturn:
    raise InputError(f"is {value!r}, not a real number; divide it by a unit of time")


def _rational(value: Any) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def _float(value: Any) -> Exact:
    if value != value:
        raise MissingNumberError(IS_NAN)
    return float(value) if abs(value) == math.inf else Fraction(*value.as_integer_ratio())


def _text(text: str) -> Exact:
    top, slash, bottom = text.replace("−", "-").partition("/")
    try:
        if slash:
            return Fraction(int(top), int(bottom))
        number = Decimal(top, _OWN_CONTEXT)
    except (InvalidOperation, ValueError, ZeroDivisionError):
        raise InputError(
            f"is {reprlib.repr(str(text))}, not a number; write it like 0.1, 2.5e-3 or 1/3"
        ) from None
    return _decimal(number)


def _decimal(value: Decimal) -> Exact:
    if not value.is_finite():
        return _float(math.nan if value.is_nan() else float(value))
    if value.is_zero():
        return Fraction(0)
    if abs(value.adjusted()) > MOST_DECIMAL_EXPONENT:
        raise InputError(f"has an exponent beyond ±{MOST_DECIMAL_EXPONENT}; change its units")
    if len(value.as_tuple().digits) > MOST_DECIMAL_DIGITS:
        raise InputError(f"has over {MOST_DECIMAL_DIGITS} digits; give shorter bounds for it")
    return Fraction(value)


def _binary(mantissa: Any, exponent: Any) -> Fraction:
    """mantissa · 2^exponent, from the integers of any library."""
    top, shift = int(mantissa), int(exponent)
    if not top:
        return Fraction(0)
    if abs(shift + top.bit_length()) > MOST_BINARY_EXPONENT:
        raise InputError(f"has a binary exponent beyond ±{MOST_BINARY_EXPONENT}; change its units")
    return Fraction(top << shift) if shift >= 0 else Fraction(top, 1 << -shift)


def _mpmath_raw(raw: Any) -> Exact:
    sign, mantissa, exponent, _ = raw
    if not mantissa:  # Zero, an infinity or NaN.
        from mpmath import libmp

        return _float(libmp.to_float(raw))
    return _binary(-mantissa if sign else mantissa, exponent)


def _mpmath_interval(value: Any) -> Reading:
    low, high = map(_mpmath_raw, value._mpi_)
    return Reading(low, high, True)


def _mpmath_constant(constant: Any) -> Reading:
    """Its value is rounded anew at each use, so it is evaluated with guard bits, and widened."""
    from mpmath import libmp

    from hullfit.arithmetic.rounding.directed_mp import CONSTANTS_LOCK

    if not any(constant.func is getattr(libmp, f"mpf_{name}", None) for name in _CONSTANTS):
        raise InputError(
            f"is mpmath's {constant.name}, whose value depends on the precision; give bounds for it"
        )
    with CONSTANTS_LOCK:
        near = _mpmath_raw(constant.func(_CONSTANT_BITS + _GUARD_BITS, "n"))
    return _around(near, near / 2**_CONSTANT_BITS)


def _around(middle: Exact, radius: Exact, note: str | None = None) -> Reading:
    if isinstance(radius, float):
        return Reading(-math.inf, math.inf, True, note=note)
    if isinstance(middle, float):
        return Reading(middle, middle, True, note=note)
    return Reading(middle - radius, middle + radius, True, note=note)


def _flint_float(value: Any) -> Exact:
    """An arf, or an arb of no radius."""
    return _binary(*value.man_exp()) if value.is_finite() else _float(float(value))


def _gmpy_float(value: Any) -> Exact:
    return _binary(*value.as_mantissa_exp()) if value.is_finite() else _float(float(value))


def _uncertain(value: Any) -> Reading:
    middle, deviation = exact_number(value.nominal_value), value.std_dev
    if not deviation >= 0:
        raise InputError(f"has a standard deviation of {deviation}; give one of 0 or more")
    return _around(middle, exact_number(deviation), HARD_LIMIT)


def _pandas_interval(value: Any) -> Reading:
    if value.is_empty:
        raise InputError("is an empty interval; close both its ends, or widen it")
    note = None if value.closed == "both" else _ENDS_INCLUDED
    return Reading(exact_number(value.left), exact_number(value.right), True, note=note)


def _own_interval(value: Any) -> Reading:
    if value.ndim:
        _sequence(value)
    low, high = value._box.exact_ends()
    return Reading(low[()], high[()], True)


def _sequence(_: object) -> NoReturn:
    raise InputError("is a sequence where a number belongs; give rows of equal length")


def _array(value: Any) -> Reading:
    if value.ndim:
        _sequence(value)
    if type(value) not in (np.ndarray, np.ma.MaskedArray):  # It may carry a unit or a mask.
        raise InputError(f"is a {type(value).__name__}, which cannot be read; give a plain number")
    return read_number(value[()])


# The first that matches is used, so a subclass stands before its base.
_TYPES: dict[str, Callable[[Any], Reading | Exact]] = {
    "builtins.float": _float,
    "builtins.int": _rational,
    "builtins.str": _text,
    "decimal.Decimal": _decimal,
    "types.NoneType": _missing,
    "numpy.floating": _float,
    "numpy.bool_": lambda value: Fraction(int(value)),
    "numpy.timedelta64": _duration,
    "numpy.ma.core.MaskedConstant": _missing,
    "numpy.ndarray": _array,
    "builtins.list": _sequence,
    "builtins.tuple": _sequence,
    # Fraction, numpy's integers, and the integers and rationals of gmpy2 and sympy.
    "numbers.Rational": _rational,
    "hullfit.arithmetic.intervals.array.IntervalArray": _own_interval,
    "mpmath.ctx_mp_python._constant": _mpmath_constant,
    "mpmath.ctx_mp_python._mpf": lambda value: _mpmath_raw(value._mpf_),
    "mpmath.ctx_iv.ivmpf": _mpmath_interval,
    "flint.fmpz": lambda value: Fraction(int(value)),
    "flint.fmpq": lambda value: Fraction(int(value.p), int(value.q)),
    "flint.arf": _flint_float,
    "flint.arb": lambda ball: _around(_flint_float(ball.mid()), _flint_float(ball.rad())),
    "gmpy2.mpfr": _gmpy_float,
    "sympy.Float": lambda value: _mpmath_raw(value._mpf_),
    "uncertainties.UFloat": _uncertain,
    "pandas.Interval": _pandas_interval,
    "pandas._libs.missing.NAType": _missing,
    "pandas._libs.tslibs.nattype.NaTType": _missing,
    "pint.facets.plain.PlainQuantity": lambda q: read_number(q.magnitude)._replace(unit=unit_of(q)),
}
