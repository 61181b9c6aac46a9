"""Arithmetic expressions in the columns of a table."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal, TypeAlias

FunctionName: TypeAlias = Literal["exp", "log", "log10", "abs", "sin", "cos"]
Operator: TypeAlias = Literal["+", "-", "*"]


@dataclass(frozen=True)
class Constant:
    value: Fraction


@dataclass(frozen=True)
class Pi:
    """The number π."""


@dataclass(frozen=True)
class Variable:
    """A column, as it was `lag` rows earlier."""

    name: str
    lag: int = 0


@dataclass(frozen=True)
class Elapsed:
    """The time of a variable since `origin`, or since its first date, in units of so many seconds.

    It is replaced by arithmetic on the `Variable` once the table has been read.
    """

    name: str
    unit: int
    origin: str | None = None
    lag: int = 0


@dataclass(frozen=True)
class Indicator:
    """`weight` in the rows where a category has this label, −1 at those `against`, and else 0."""

    name: str
    label: str
    weight: int = 1
    against: tuple[str, ...] = ()


@dataclass(frozen=True)
class Operation:
    operator: Operator
    left: Expression
    right: Expression


@dataclass(frozen=True)
class Power:
    """Division and square roots are powers too."""

    argument: Expression
    exponent: Fraction


@dataclass(frozen=True)
class Call:
    function: FunctionName
    argument: Expression


Expression: TypeAlias = Constant | Pi | Variable | Elapsed | Indicator | Operation | Power | Call

ZERO, ONE, MINUS_ONE = Constant(Fraction(0)), Constant(Fraction(1)), Constant(Fraction(-1))
HALF = Fraction(1, 2)


def times(left: Expression, right: Expression) -> Expression:
    if ONE in (left, right):
        return right if left == ONE else left
    return Operation("*", left, right)


def divided(top: Expression, bottom: Expression) -> Expression:
    return times(top, Power(bottom, Fraction(-1)))


def nodes(expression: Expression) -> Iterator[Expression]:
    """The expression and all its parts, from left to right."""
    yield expression
    if isinstance(expression, Operation):
        yield from nodes(expression.left)
        yield from nodes(expression.right)
    elif isinstance(expression, Power | Call):
        yield from nodes(expression.argument)


def substituted(expression: Expression, leaf: Callable[[Expression], Expression]) -> Expression:
    """The expression with each of its leaves replaced."""
    match expression:
        case Operation(operator, left, right):
            return Operation(operator, substituted(left, leaf), substituted(right, leaf))
        case Power(argument, _) | Call(_, argument):
            return replace(expression, argument=substituted(argument, leaf))
    return leaf(expression)


def mentions(expression: Expression) -> list[str]:
    """The name of each variable, once for every time that it occurs."""
    return [node.name for node in nodes(expression) if isinstance(node, Variable | Elapsed)]


def rationalised(row: Sequence[Expression]) -> Sequence[Expression]:
    """If all begin with one factor √w, as those of a weighted row do, w takes its place."""
    pairs = [
        (e.left, e.right) if isinstance(e, Operation) and e.operator == "*" else (e, ONE)
        for e in row
    ]
    match list({first for first, _ in pairs}):
        case [Power(weight, exponent)] if exponent == HALF:
            return [times(weight, rest) for _, rest in pairs]
    return row


def is_rational(expression: Expression) -> bool:
    """Whether rational variables always give a rational value."""
    return not any(
        isinstance(node, Pi)
        or (isinstance(node, Call) and node.function != "abs")
        or (isinstance(node, Power) and node.exponent.denominator != 1)
        for node in nodes(expression)
    )
