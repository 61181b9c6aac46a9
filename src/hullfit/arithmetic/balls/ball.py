"""Midpoint-radius arrays of any shape: the light arithmetic inside the methods.

Balls are a few roundings wider than an `IntervalMatrix` and much cheaper. They never raise: after
an overflow or a division by zero the midpoint or the radius is infinite or NaN, and `upper` and
`lower` are infinite. Callers silence numpy's warnings with `quiet`. The proofs are in
docs/methods/balls.md.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import wraps
from operator import matmul
from typing import Any, ParamSpec, TypeVar

import numpy as np

from hullfit.arithmetic.intervals.exact_box import round_outward
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends, from_ends
from hullfit.arithmetic.rounding.exact_products import product
from hullfit.arithmetic.rounding.numbers import (
    FLOAT64,
    Array,
    Floats,
    NumberSystem,
    floats,
    working_numbers,
)

P = ParamSpec("P")
T = TypeVar("T")

_FLOAT = np.dtype(np.float64)


def quiet(function: Callable[P, T]) -> Callable[P, T]:
    """Runs a function without numpy's floating-point warnings."""

    @wraps(function)
    def quietly(*args: P.args, **kwargs: P.kwargs) -> T:
        with np.errstate(all="ignore"):
            # With a larger buffer numpy copies broadcast operands, at thrice the cost. Leaving
            # `errstate` restores the user's size.
            np.setbufsize(1024)
            return function(*args, **kwargs)

    return quietly


class Ball:
    """The arrays within `rad` of `mid`. Plain operands count as exact."""

    __slots__ = ("mid", "numbers", "rad")
    __array_ufunc__ = None  # so that `array * ball` comes here

    def __init__(self, mid: Any, rad: Any = None, numbers: NumberSystem = FLOAT64) -> None:
        self.numbers = numbers
        self.mid = numbers.array(mid)
        self.rad: Array | None = None if rad is None else numbers.array(rad)
        if self.rad is not None and self.rad.shape != self.mid.shape:
            self.rad = np.broadcast_to(self.rad, self.mid.shape)
        elif numbers.prec is None and not self.mid.ndim:
            # numpy's scalars have the attributes of its arrays, and are many times quicker.
            self.mid, self.rad = self.mid[()], None if self.rad is None else self.rad[()]

    @classmethod
    def between(cls, lo: Array, hi: Array, numbers: NumberSystem = FLOAT64) -> Ball:
        """Encloses [lo, hi]. The radius is zero exactly where lo = hi."""
        lo, hi = numbers.array(lo), numbers.array(hi)
        point = lo == hi
        mid = np.where(point, lo, lo * 0.5 + hi * 0.5)
        # A subnormal difference is exact, so no absolute term is needed.
        reach = np.maximum(hi - mid, mid - lo)
        return cls(mid, reach + reach * (4 * numbers.unit), numbers)

    @classmethod
    def of(cls, values: Any, numbers: NumberSystem | None = None) -> Ball:
        """Encloses an `IntervalMatrix`, or any exact values that make one."""
        if not isinstance(values, IntervalMatrix):
            values = IntervalMatrix(values, prec=numbers.prec if numbers else None)
        numbers = numbers or working_numbers(values.prec)
        lo, hi = (values.lo, values.hi) if numbers.prec is None else ends(values)
        if numbers.prec is not None and (values.prec or 0) > numbers.prec:
            # mpmath would round the spare bits away unnoticed, even in negating a number.
            lo, hi = round_outward((lo, hi), numbers.prec)
        return cls.between(lo, hi, numbers)

    @classmethod
    def join(cls, balls: Sequence[Ball], axis: int = 0) -> Ball:
        """The balls one after another along an existing axis."""
        mid = np.concatenate([ball.mid for ball in balls], axis)
        return cls(mid, np.concatenate([ball.radius() for ball in balls], axis), balls[0].numbers)

    def intervals(self) -> IntervalMatrix:
        return from_ends(self.lower(), self.upper(), self.numbers.prec)

    def in_float64(self) -> Ball:
        if self.numbers.prec is None:
            return self
        mid = floats(self.mid)
        return Ball(mid, FLOAT64.up(floats((self - mid).magnitude().mid), 2))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.mid.shape

    @property
    def T(self) -> Ball:
        return self._alike(self.mid.T, None if self.rad is None else self.rad.T)

    @property
    def mT(self) -> Ball:
        return self._alike(self.mid.mT, None if self.rad is None else self.rad.mT)

    def __len__(self) -> int:
        return len(self.mid)

    def __getitem__(self, key: Any) -> Ball:
        return self._alike(self.mid[key], None if self.rad is None else self.rad[key])

    def rearranged(self, move: Callable[[Array], Array]) -> Ball:
        """Applies a function that only copies or moves entries, or fills in zeros."""
        return Ball(move(self.mid), None if self.rad is None else move(self.rad), self.numbers)

    def radius(self) -> Array:
        return self.numbers.array(np.zeros(self.shape)) if self.rad is None else self.rad

    def _operand(self, value: Any) -> Ball:
        if not isinstance(value, Ball):
            is_ready = type(value) is np.ndarray and value.dtype is _FLOAT and value.ndim
            return self._alike(value, None) if is_ready else Ball(value, None, self.numbers)
        if value.numbers is not self.numbers:
            raise TypeError("balls of different number systems do not mix")
        return value

    def _alike(self, mid: Any, rad: Any) -> Ball:
        """From numbers of this system, in one shape."""
        if self.numbers.prec is not None:
            return Ball(mid, rad, self.numbers)
        # The constructor's conversions would take longer than the arithmetic on a small ball.
        ball = object.__new__(Ball)
        ball.mid, ball.rad, ball.numbers = mid, rad, self.numbers
        return ball

    def _bounded(self, mid: Any, error: Any, roundings: int) -> Ball:
        numbers = self.numbers
        rad = numbers.up(error, roundings)
        if numbers.prec is not None or rad.shape != mid.shape:
            return Ball(mid, rad, numbers)
        return self._alike(mid, rad)

    def __neg__(self) -> Ball:
        return self._alike(-self.mid, self.rad)

    def __abs__(self) -> Ball:
        return self._alike(abs(self.mid), self.rad)

    def _shifted(self, other: Ball, mid: Array) -> Ball:
        error = abs(mid) * self.numbers.unit
        for rad in (self.rad, other.rad):
            if rad is not None:
                error = error + rad
        return self._bounded(mid, error, 3)

    def __add__(self, value: Any) -> Ball:
        other = self._operand(value)
        return self._shifted(other, self.mid + other.mid)

    def __sub__(self, value: Any) -> Ball:
        other = self._operand(value)
        return self._shifted(other, self.mid - other.mid)

    def __rsub__(self, value: Any) -> Ball:
        return self._operand(value) - self

    def __mul__(self, value: Any) -> Ball:
        other = self._operand(value)
        mid = self.mid * other.mid
        error = abs(mid) * self.numbers.unit
        if other.rad is not None:
            error = error + abs(self.mid) * other.rad
        if self.rad is not None:
            error = error + self.rad * other._reach()
        return self._bounded(mid, error, 4)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, value: Any) -> Ball:
        return self * self._operand(value)._reciprocal()

    def __rtruediv__(self, value: Any) -> Ball:
        return self._reciprocal() * self._operand(value)

    def _reciprocal(self) -> Ball:
        numbers = self.numbers
        least = abs(self).lower()
        usable = (least > 0) & (least < np.inf)
        mid = 1 / _where(usable, self.mid, 1, numbers)
        relative = numbers.up(self.radius() / _where(usable, least, 1, numbers))
        error = relative * numbers.up(abs(mid)) + abs(mid) * numbers.unit
        return self._bounded(mid, _where(usable, error, np.inf, numbers), 2)

    def __matmul__(self, value: Any) -> Ball:
        other, terms = self._operand(value), self.shape[-1]
        times = matmul if self.numbers.prec is None else product
        # The rounding of the sums is charged to the smaller factor, which takes fewer passes.
        if self.mid.size <= other.mid.size:
            error = times(self._blurred(terms), abs(other.mid))
            if other.rad is not None:
                error = error + times(self._reach(), other.rad)
        else:
            error = times(abs(self.mid), other._blurred(terms))
            if self.rad is not None:
                error = error + times(self.rad, other._reach())
        return self._bounded(times(self.mid, other.mid), error, 3 * terms + 2)

    def _blurred(self, roundings: int) -> Any:
        """At least the radius plus the error of so many roundings of the midpoint."""
        blur = abs(self.mid) * self.numbers.gamma(roundings)
        return self.numbers.up(blur if self.rad is None else blur + self.rad, 2)

    def __rmatmul__(self, value: Any) -> Ball:
        return self._operand(value) @ self

    def gram(self) -> Ball:
        """self @ self.T, with errors bounded through the norms of the rows, which is quicker."""
        return gram_near(self.mid, Ball(self.radius(), None, self.numbers).norm())

    def sum(self, axis: int = -1) -> Ball:
        terms = self.shape[axis]
        return self._bounded(self.mid.sum(axis), self._blurred(terms).sum(axis), terms + 1)

    def sum_runs(self, starts: Array) -> Ball:
        """The sums along the last axis from each of the rising `starts` to the next."""
        terms = int(np.diff(starts, append=self.shape[-1]).max(initial=0))
        mid, error = (np.add.reduceat(x, starts, axis=-1) for x in (self.mid, self._blurred(terms)))
        return self._bounded(mid, error, terms + 1)

    def scaled(self, exponents: Any) -> Ball:
        """The ball times 2^exponents."""
        numbers = self.numbers
        mid = numbers.scale(self.mid, exponents)
        rad = numbers.up(numbers.scale(self.radius(), exponents))
        return Ball(mid, np.where(abs(mid) < np.inf, rad, np.inf), numbers)

    def root(self) -> Ball:
        """Encloses √max(x, 0)."""
        return Ball.between(self.root_below().mid, self.root_above().mid, self.numbers)

    def widened(self, by: Ball) -> Ball:
        """Encloses every x + d with x in this ball and |d| at most the magnitude of `by`."""
        if by.shape != self.shape:
            return self + Ball(np.zeros(by.shape), by.magnitude().mid, self.numbers)
        return self._bounded(self.mid, self.radius() + by._reach(), 2)

    def _reach(self) -> Any:
        """|mid| + rad, with one rounding that the caller counts."""
        return abs(self.mid) if self.rad is None else abs(self.mid) + self.rad

    def upper(self) -> Array:
        """Numbers that no member exceeds: +∞ where nothing is known."""
        top = self.mid
        if self.rad is not None:
            top = top + self.rad
            top = top + (abs(top) * (4 * self.numbers.unit) + self.numbers.tiny)
        return self.numbers.array(_where(abs(top) < np.inf, top, np.inf, self.numbers))

    def lower(self) -> Array:
        """Numbers that no member is below: −∞ where nothing is known."""
        return self.numbers.array(-(-self).upper())

    def signs(self) -> Floats:
        """+1 or −1 where all members have that sign, and 0 elsewhere."""
        size = abs(self.mid)
        # A sum can overflow to the wrong side on its way, and leave the radius finite.
        is_known = (size > self.radius()) & (size < np.inf)
        is_positive = is_known & (self.mid > 0)
        return floats(2 * is_positive.view(np.int8) - is_known.view(np.int8))

    # The methods below return exact balls that stand for an upper (or lower) bound.

    def ceiling(self) -> Ball:
        return Ball(self.upper(), None, self.numbers)

    def magnitude(self) -> Ball:
        """At least |x|."""
        reach = self._reach()
        return self._alike(reach if self.rad is None else self.numbers.up(reach), None)

    def root_above(self) -> Ball:
        """At least √x, for the members x ≥ 0."""
        root = np.sqrt(self.numbers.array(np.maximum(self.upper(), 0)))
        return Ball(self.numbers.up(root), None, self.numbers)

    def root_below(self) -> Ball:
        """At most √max(x, 0)."""
        root = np.sqrt(self.numbers.array(np.maximum(self.lower(), 0)))
        return Ball(root * (1 - 4 * self.numbers.unit), None, self.numbers)

    def norm(self, axis: int = -1) -> Ball:
        """At least the Euclidean norm along an axis."""
        reach, numbers = self._reach(), self.numbers
        squares = numbers.array(
            squared_lengths(reach if axis == -1 else reach.transpose(_last(axis, reach.ndim)))
        )
        root = np.sqrt(numbers.array(numbers.up(squares, self.shape[axis] + 3)))
        return Ball(numbers.up(root), None, numbers)


def _where(condition: Any, values: Any, otherwise: float, numbers: NumberSystem) -> Any:
    """Quick for a single float64, whose condition is one of numpy's two constants."""
    if condition is np.True_:
        return values
    return numbers.array(np.where(condition, values, otherwise))


def _last(axis: int, dimensions: int) -> list[int]:
    """The order of the axes that puts this one last."""
    return sorted(range(dimensions), key=lambda each: each == axis % dimensions)


def squared_lengths(vectors: Array) -> Any:
    """Along the last axis, in any number system."""
    if vectors.size and vectors.strides[-1] == vectors.itemsize:
        return np.vecdot(vectors, vectors)
    return (vectors * vectors).sum(axis=-1)


def smaller(first: Ball, second: Ball) -> Ball:
    """The better of two upper bounds."""
    return Ball(np.minimum(first.upper(), second.upper()), None, first.numbers)


def product_error(lengths: Ball, changes: Ball) -> Ball:
    """How far the inner products of vectors of these lengths move when the vectors change."""
    return lengths[:, None] * changes + changes[:, None] * (lengths + changes)


def gram_near(vectors: Array, blur: Ball) -> Ball:
    """The Gram matrix of any vectors within `blur`, in norm, of the rows of `vectors`."""
    numbers, terms, gram = blur.numbers, vectors.shape[-1], np.dot(vectors, vectors.T)
    lengths = Ball(numbers.up(np.diagonal(gram), terms), None, numbers).root_above()
    return rounded_gram(gram, lengths, blur, terms)


def rounded_gram(computed: Array, lengths: Ball, blur: Ball, roundings: int) -> Ball:
    """The Gram matrix of vectors within `blur`, in norm, of those that gave `computed`."""
    numbers = lengths.numbers
    summing = lengths[:, None] * lengths * numbers.gamma(roundings) + roundings * numbers.tiny
    return Ball(computed, None, numbers).widened(summing + product_error(lengths, blur))
