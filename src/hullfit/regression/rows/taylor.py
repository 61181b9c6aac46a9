"""Second-order Taylor models of expressions in the errors εₖ ∈ [−1, 1] of their variables."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from hullfit.arithmetic.balls.ball import Ball
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.numbers import NumberSystem
from hullfit.language.formulas.expressions import Call, Expression, Operation, Power, Variable
from hullfit.regression.rows.evaluation import OPERATIONS, NaturalExtension, constant, power

_MOST_CROSS_TERMS = 64
"""A product with more second-order terms than this bounds them instead of keeping them."""

Monomial = tuple[int, ...]
"""(k,) stands for εₖ, and (j, k) with j ≤ k for εⱼεₖ."""


@dataclass(frozen=True)
class Taylor:
    """At every ε the function is c + Σ aₘ·m(ε), for some c in `constant` and aₘ in `terms[m]`.

    Which monomials occur depends on the expression alone, never on the data.
    """

    constant: Ball
    terms: Mapping[Monomial, Ball]

    def __add__(self, other: Taylor) -> Taylor:
        return _collected(
            self.constant + other.constant, [*self.terms.items(), *other.terms.items()]
        )

    def __sub__(self, other: Taylor) -> Taylor:
        return self + other.each(operator.neg)

    def __mul__(self, other: Taylor) -> Taylor:
        terms = [(m, a * other.constant) for m, a in self.terms.items()]
        terms += [(m, b * self.constant) for m, b in other.terms.items()]
        left, right = self._of_degree(1), other._of_degree(1)
        bounded = [(1, 2), (2, 1), (2, 2)]
        if len(left) * len(right) <= _MOST_CROSS_TERMS:
            terms += [(tuple(sorted(m + n)), left[m] * right[n]) for m in left for n in right]
        else:
            bounded.append((1, 1))
        product = self.constant * other.constant
        for first, second in bounded:
            a, b = self._of_degree(first), other._of_degree(second)
            if a and b:
                product = product.widened(_size(a) * _size(b))
        return _collected(product, terms)

    def _of_degree(self, degree: int) -> dict[Monomial, Ball]:
        return {m: a for m, a in self.terms.items() if len(m) == degree}

    def each(self, change: Callable[[Ball], Ball]) -> Taylor:
        return Taylor(change(self.constant), {m: change(a) for m, a in self.terms.items()})

    def range(self) -> Ball:
        return self.constant.widened(_size(self.terms)) if self.terms else self.constant

    def with_exact_terms(self) -> Taylor:
        """The same function with exact coefficients, and with (k, k) standing for 2εₖ² − 1."""
        rest, terms = self.constant, {}
        for monomial, coefficient in self.terms.items():
            if monomial[1:] == monomial[:1]:
                coefficient = coefficient * 0.5
                rest = rest + coefficient
            terms[monomial] = Ball(coefficient.mid, None, rest.numbers)
            rest = rest.widened(Ball(coefficient.radius(), None, rest.numbers))
        return Taylor(rest, terms)

    def or_plain(self, plain: Ball, is_valid: Any = True) -> Taylor:
        """`plain` alone, in the rows where this model is invalid or has the wider constant."""
        keep = is_valid & (self.constant.radius() < plain.radius())
        if np.all(keep):
            return self
        zero = Ball(0.0, None, plain.numbers)
        terms = {m: either(keep, a, zero) for m, a in self.terms.items()}
        return Taylor(either(keep, self.constant, plain), terms)


class Expansion:
    """Taylor models of expressions. `variables` has the model of each variable with an error."""

    def __init__(
        self, variables: Mapping[str, Taylor], natural: NaturalExtension, numbers: NumberSystem
    ) -> None:
        self._natural, self._numbers = natural, numbers
        self._known: dict[Expression, Taylor] = {Variable(n): t for n, t in variables.items()}

    def __call__(self, expression: Expression) -> Taylor:
        if expression not in self._known:
            self._known[expression] = self._computed(expression)
        return self._known[expression]

    def plain(self, expression: Expression) -> Ball:
        return self._ball(self._natural(expression))

    def _ball(self, values: IntervalMatrix) -> Ball:
        return Ball.of(values, self._numbers)

    def _computed(self, expression: Expression) -> Taylor:
        match expression:
            case Operation(symbol, left, right) if self(left).terms or self(right).terms:
                result: Taylor = OPERATIONS[symbol](self(left), self(right))
                return result
            case Call("abs", argument) if self(argument).terms:
                lo, hi = ends(self._natural(argument))
                signed = self(argument).each(lambda a: either(lo >= 0, a, -a))
                return signed.or_plain(self.plain(expression), (lo >= 0) | (hi <= 0))
            case Call(_, argument) | Power(argument, _) if self(argument).terms:
                return self._composed(expression)
        return Taylor(self.plain(expression), {})

    def _composed(self, function: Call | Power) -> Taylor:
        """f(c + d) = f(c) + f′(c)·d + f″(c)/2·d² + f‴(ξ)/6·d³, with ξ between c and c + d."""
        inner, prec = self(function.argument), self._numbers.prec
        about = inner.constant.mid
        lo, hi = ends(self._natural(function.argument))
        is_finite = abs(about) < np.inf
        lo, hi = np.minimum(lo, about), np.maximum(hi, about)
        is_valid = is_finite & _is_smooth(function, lo, hi)
        about, lo, hi = (self._numbers.array(np.where(is_valid, x, 1.0)) for x in (about, lo, hi))
        point, between = from_ends(about, about, prec), from_ends(lo, hi, prec)
        f0, f1, f2, f3 = (
            self._ball(_coefficient(function, order, between if order == 3 else point))
            for order in range(4)
        )
        step = Taylor(inner.constant - about, inner.terms)
        reach = step.range().magnitude()
        model = Taylor(f0.widened(f3 * reach * reach * reach), {}) + step.each(lambda a: a * f1)
        model += (step * step).each(lambda a: a * f2)
        return model.or_plain(self.plain(function), is_valid)


def _is_smooth(function: Call | Power, lo: Any, hi: Any) -> Any:
    if isinstance(function, Call):
        return function.function in ("exp", "sin", "cos") or lo > 0
    if function.exponent.denominator != 1:
        return lo > 0
    return function.exponent > 0 or (lo > 0) | (hi < 0)


def _coefficient(function: Call | Power, order: int, x: IntervalMatrix) -> IntervalMatrix:
    """The derivative of this order over x, divided by order!."""
    if isinstance(function, Power):
        falling = math.prod(function.exponent - k for k in range(order))
        binomial = constant(Fraction(falling, math.factorial(order)), x.prec)
        return binomial * power(x, function.exponent - order) if falling else binomial
    if function.function == "exp":
        return x.exp() * constant(Fraction(1, math.factorial(order)), x.prec)
    if function.function in ("sin", "cos"):
        quarters = order + (function.function == "cos")  # Each derivative turns by a quarter.
        factor = constant(Fraction((-1) ** (quarters // 2), math.factorial(order)), x.prec)
        return (x.cos() if quarters % 2 else x.sin()) * factor
    if order == 0:
        return x.log() if function.function == "log" else x.log10()
    natural = x**-order * constant(Fraction(-((-1) ** order), order), x.prec)
    return natural if function.function == "log" else natural / constant(Fraction(10), x.prec).log()


def _collected(constant_part: Ball, terms: list[tuple[Monomial, Ball]]) -> Taylor:
    total: dict[Monomial, Ball] = {}
    for monomial, coefficient in terms:
        total[monomial] = total[monomial] + coefficient if monomial in total else coefficient
    return Taylor(constant_part, total)


def _size(terms: Mapping[Monomial, Ball]) -> Ball:
    """Holds a number that is at least |Σ aₘ·m(ε)| at every ε."""
    return reduce(operator.add, (a.magnitude() for a in terms.values()))


def either(condition: Any, yes: Ball, no: Ball) -> Ball:
    mid = np.where(condition, yes.mid, no.mid)
    return Ball(mid, np.where(condition, yes.radius(), no.radius()), yes.numbers)
