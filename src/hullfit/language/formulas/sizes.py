"""Powers and constants in a term, within limits that keep its exact values short."""

from __future__ import annotations

import math
from fractions import Fraction

from hullfit.errors import InputError
from hullfit.language.formulas.expressions import ONE, Call, Constant, Expression, Operation, Power
from hullfit.language.syntax import moderate

LARGEST_POWER = 100
LONGEST_VALUE = 50_000
_DIGITS_OF_A_VARIABLE = 20


def check_length(expression: Expression) -> None:
    if _digits(expression) > LONGEST_VALUE:
        raise InputError(
            f"its exact values would have more than {LONGEST_VALUE} digits; use lower powers"
        )


def _digits(expression: Expression) -> float:
    """Roughly the length of an exact value's numerator or denominator."""
    match expression:
        case Constant(value):
            return math.log10(max(abs(value.numerator), value.denominator))
        case Operation(_, left, right):
            return _digits(left) + _digits(right)
        case Power(argument, exponent):
            return _digits(argument) * max(1.0, abs(float(exponent)))
        case Call(_, argument):
            return _digits(argument)
    return _DIGITS_OF_A_VARIABLE


def raised(base: Expression, exponent: Fraction) -> Expression:
    if abs(exponent) * _degree(base) > LARGEST_POWER:
        raise InputError(f"powers, nested ones multiplied, may reach {LARGEST_POWER} at most")
    return ONE if exponent == 0 else base if exponent == 1 else Power(base, exponent)


def _degree(expression: Expression) -> Fraction:
    """The largest product of nested exponents."""
    match expression:
        case Operation(_, left, right):
            return max(_degree(left), _degree(right))
        case Power(argument, exponent):
            return _degree(argument) * max(Fraction(1), abs(exponent))
        case Call(_, argument):
            return _degree(argument)
    return Fraction(1)


def constant_value(expression: Expression) -> Fraction | None:
    """The value of a plain fraction such as -1/3, and None for anything else."""
    match expression:
        case Constant(value):
            return value
        case Power(argument, exponent) if exponent == -1:
            bottom = constant_value(argument)
            return 1 / bottom if bottom else None
        case Operation(operator, left, right):
            a, b = constant_value(left), constant_value(right)
            if a is not None and b is not None:
                return moderate(a + b if operator == "+" else a - b if operator == "-" else a * b)
    return None
