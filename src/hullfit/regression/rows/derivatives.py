"""The derivative of an expression by one variable, as an expression."""

from __future__ import annotations

from fractions import Fraction

from hullfit.language.formulas.expressions import (
    MINUS_ONE,
    ONE,
    Call,
    Constant,
    Expression,
    Operation,
    Operator,
    Power,
    Variable,
    divided,
    times,
)


def derivative(expression: Expression, name: str) -> Expression | None:
    """None stands for 0. Wherever the function is not smooth, the result divides by 0."""
    match expression:
        case Operation("*", left, right):
            return _sum("+", _scaled(left, right, name), _scaled(right, left, name))
        case Operation(symbol, left, right):
            return _sum(symbol, derivative(left, name), derivative(right, name))
        case Power(argument, _) | Call(_, argument):
            return _scaled(_outer(expression), argument, name)
    return ONE if expression == Variable(name) else None


def _scaled(factor: Expression, varying: Expression, name: str) -> Expression | None:
    inner = derivative(varying, name)
    return inner and times(factor, inner)


def _sum(symbol: Operator, left: Expression | None, right: Expression | None) -> Expression | None:
    if left and right:
        return Operation(symbol, left, right)
    return times(MINUS_ONE, right) if right and symbol == "-" else left or right


def _outer(function: Power | Call) -> Expression:
    x = function.argument
    if isinstance(function, Power):
        lowered = function.exponent - 1
        return times(Constant(function.exponent), Power(x, lowered) if lowered else ONE)
    return {
        "exp": function,
        "log": divided(ONE, x),
        "log10": divided(ONE, times(x, Call("log", Constant(Fraction(10))))),
        "abs": divided(x, function),
        "sin": Call("cos", x),
        "cos": times(MINUS_ONE, Call("sin", x)),
    }[function.function]
