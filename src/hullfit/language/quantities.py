"""The quantities that an expression can name, and how arithmetic combines them. All is exact."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self, TypeAlias

from hullfit.arithmetic.rounding.decimals import exact_text
from hullfit.errors import InputError
from hullfit.language.formulas.expressions import (
    Call,
    Constant,
    Expression,
    Operation,
    Power,
    Variable,
    divided,
    nodes,
    substituted,
    times,
)
from hullfit.language.formulas.sizes import LARGEST_POWER, check_length, constant_value, raised
from hullfit.language.syntax import moderate

ARGUMENT = Variable("q")
"""What stands for the one quantity in the expression of a `Composed`."""
_MOST_NODES = 150


@dataclass(frozen=True)
class Affine:
    """weights·b + constant, for the coefficients b."""

    weights: tuple[Fraction, ...]
    constant: Fraction = Fraction(0)

    @property
    def leading(self) -> Fraction:
        """The first weight other than 0, or 0 for a constant."""
        return next(filter(None, self.weights), Fraction(0))

    def plus(self, other: Affine, factor: Fraction | int = 1) -> Self:
        """This plus a multiple of another."""
        pairs = zip((*self.weights, self.constant), (*other.weights, other.constant), strict=True)
        *weights, constant = (a + factor * b if b else a for a, b in pairs)
        return replace(self, weights=tuple(weights), constant=constant)

    def times(self, factor: Fraction | int) -> Self:
        return self.plus(self, factor - 1)

    @property
    def direction(self) -> Self:
        """The multiple whose leading weight is 1, without the constant."""
        return replace(self, constant=Fraction(0)).times(1 / self.leading)


@dataclass(frozen=True)
class Quotient:
    """Neither part is a multiple of the other plus a constant."""

    top: Affine
    bottom: Affine


@dataclass(frozen=True)
class Statistic:
    name: str
    form: Affine | None


@dataclass(frozen=True)
class Composed:
    """An expression in `ARGUMENT`, which stands for the `core`. An irrational constant has none."""

    expression: Expression
    core: Core | None


Core: TypeAlias = Affine | Quotient | Statistic
Value: TypeAlias = Core | Composed


class SeveralQuantities(InputError):
    """A function of more than one quantity."""


def number(value: Fraction, count: int) -> Affine:
    return Affine((Fraction(0),) * count, value)


def as_number(value: Value) -> Fraction | None:
    """Its value, if it is a rational constant."""
    return value.constant if isinstance(value, Affine) and not value.leading else None


def core_of(value: Value) -> Core | None:
    """The one quantity of which the value is a function. None for a constant."""
    if isinstance(value, Affine):
        return value.direction if value.leading else None
    return value.core if isinstance(value, Composed) else value


def forms_in(value: Value) -> list[Affine]:
    """The linear combinations that it is made of."""
    core = core_of(value)
    if isinstance(core, Quotient):
        return [core.top, core.bottom]
    form = core.form if isinstance(core, Statistic) else core
    return [form] if form else []


def added(left: Value, right: Value, sign: int, count: int) -> Value:
    if isinstance(left, Affine) and isinstance(right, Affine):
        return _checked(left.plus(right, sign))
    if ratio := next((each for each in (left, right) if isinstance(each, Quotient)), None):
        first, second = (_over(ratio.bottom, each) for each in (left, right))
        if first and second:
            return quotient(_checked(first.plus(second, sign)), ratio.bottom, count)
    return applied(lambda a, b: Operation("+" if sign > 0 else "-", a, b), [left, right], count)


def product(left: Value, right: Value, count: int) -> Value:
    for value, factor in ((left, as_number(right)), (right, as_number(left))):
        if factor is not None and isinstance(value, Affine):
            return _checked(value.times(factor))
        if factor is not None and isinstance(value, Quotient):
            return quotient(_checked(value.top.times(factor)), value.bottom, count)
    return applied(
        lambda a, b: Power(a, Fraction(2)) if a == b else times(a, b), [left, right], count
    )


def quotient(top: Value, bottom: Value, count: int) -> Value:
    """Nothing is cancelled, so the result is defined just where what was written is."""
    if (divisor := as_number(bottom)) is not None:
        if not divisor:
            raise InputError("it divides by zero")
        return product(top, number(1 / divisor, count), count)
    is_ratio = isinstance(top, Affine) and isinstance(bottom, Affine)
    if is_ratio and core_of(top) not in (None, core_of(bottom)):
        return Quotient(top, bottom)  # type: ignore[arg-type]
    return applied(divided, [top, bottom], count)


def power(base: Value, exponent: Value, count: int) -> Value:
    fixed, order = as_number(base), as_number(exponent)
    if order is None:
        return applied(lambda a, b: Call("exp", times(b, Call("log", a))), [base, exponent], count)
    if fixed and order.denominator == 1 and abs(order) <= LARGEST_POWER:
        return number(moderate(fixed ** int(order)), count)
    return applied(lambda a: raised(a, order), [base], count)


def applied(function: Callable[..., Expression], values: Sequence[Value], count: int) -> Value:
    """The function of the values, which must all be functions of one quantity."""
    cores = [core_of(value) for value in values if isinstance(value, Composed)]
    core = next(filter(None, [*cores, *map(core_of, values)]), None)
    expression = function(*(_in_terms_of(core, value) for value in values))
    if len(list(nodes(expression))) > _MOST_NODES:
        raise InputError(f"it has more than {_MOST_NODES} numbers, names and operations")
    check_length(expression)
    if core is None and (value := constant_value(expression)) is not None:
        return number(value, count)
    return Composed(expression, core)


def linear_text(
    weights: Sequence[Fraction], names: Sequence[str], written: Callable[[Fraction], str] = str
) -> str:
    """The left side of an inequality, such as "x1 - 2*x2"."""
    parts = [
        ("- " if weight < 0 else "+ ") + f"{written(abs(weight))}*" * (abs(weight) != 1) + name
        for weight, name in zip(weights, names, strict=False)
        if weight
    ]
    return " ".join(parts).removeprefix("+ ")


def core_text(core: Core, names: Sequence[str]) -> str:
    if isinstance(core, Statistic):
        return f"{core.name}({core_text(core.form, names) if core.form else ''})"
    if isinstance(core, Quotient):
        return f"({core_text(core.top, names)}) / ({core_text(core.bottom, names)})"
    constant = f" {'-' if core.constant < 0 else '+'} {exact_text(abs(core.constant))}"
    text = linear_text(core.weights, names, exact_text) + constant * bool(core.constant)
    return f"-{text[2:]}" if core.leading < 0 else text


def _checked(form: Affine) -> Affine:
    for value in filter(None, (*form.weights, form.constant)):
        moderate(value)
    return form


def _over(bottom: Affine, value: Value) -> Affine | None:
    """The numerator that gives the value over this denominator, if there is one."""
    if (constant := as_number(value)) is not None:
        return bottom.times(constant)
    if not isinstance(value, Quotient):
        return None
    factor = bottom.leading / value.bottom.leading
    return value.top.times(factor) if value.bottom.times(factor) == bottom else None


def _in_terms_of(core: Core | None, value: Value) -> Expression:
    if (constant := as_number(value)) is not None:
        return Constant(constant)
    if value == core:
        return ARGUMENT
    if isinstance(value, Composed) and value.core in (None, core):
        return value.expression
    if isinstance(value, Affine) and value.direction == core:
        return _line(value.leading, value.constant)
    if isinstance(value, Quotient) and isinstance(core, Quotient):
        return divided(_along(core, value.top), _along(core, value.bottom))
    if isinstance(value, Composed) and isinstance(value.core, Quotient):
        inner = _in_terms_of(core, value.core)
        return substituted(value.expression, lambda leaf: inner if leaf == ARGUMENT else leaf)
    raise SeveralQuantities


def _along(ratio: Quotient, form: Affine) -> Expression:
    """form/bottom = α·q + β, if form = α·top + β·bottom."""
    k = ratio.bottom.weights.index(ratio.bottom.leading)

    def reduced(each: Affine) -> Affine:
        return each.plus(ratio.bottom, -each.weights[k] / ratio.bottom.leading)

    slope = reduced(form).leading / reduced(ratio.top).leading
    rest = form.plus(ratio.top, -slope)
    if reduced(rest) != form.times(0):
        raise SeveralQuantities
    return _line(slope, rest.weights[k] / ratio.bottom.leading)


def _line(slope: Fraction, constant: Fraction) -> Expression:
    if not slope:
        return Constant(moderate(constant))
    multiple = times(Constant(moderate(slope)), ARGUMENT)
    return Operation("+", multiple, Constant(moderate(constant))) if constant else multiple
