"""IntervalMatrix: an immutable array of intervals whose operations round outward."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.intervals import operations, waves
from hullfit.arithmetic.intervals.array import IntervalArray
from hullfit.arithmetic.intervals.exact_box import ExactBox, round_outward
from hullfit.arithmetic.intervals.lazy_box import (
    LazyBox,
    box_of,
    box_state,
    lazy_box_of,
    state_bounds,
    state_midrad,
)
from hullfit.arithmetic.rounding.containers import Numbers
from hullfit.arithmetic.rounding.directed import Directed, Ends
from hullfit.arithmetic.rounding.labels import check_same_columns, check_same_rows, row_labels
from hullfit.arithmetic.rounding.limits import checked_precision
from hullfit.arithmetic.rounding.numbers import Array, numbers_of
from hullfit.arithmetic.rounding.reading import check_broadcast, refuse_where, whole_number
from hullfit.errors import InputError
from hullfit.pickling import State, Versioned


class IntervalMatrix(IntervalArray, Versioned):
    """A scalar, vector or matrix of closed intervals. Every result holds every exact result.

    It cannot be changed. It has the operators `+ - * / @`, `**` with an integer, and `abs`, and
    it indexes and broadcasts as a numpy array does. A comparison gives the answer on which all
    values in the intervals agree, or raises InputError.

    A string, Decimal, Fraction or integer means its exact value, and a float means that binary
    number, so "0.1" and 0.1 differ. The numbers and intervals of mpmath, python-flint, pandas,
    uncertainties (± one deviation) and pint (one unit a column) are read exactly too. They may
    come in lists, arrays or data frames. Large memory maps and Dask arrays stay where they are for
    `lstsq`; most other uses load them.

    Args:
        lo: the lower ends.
        hi: the upper ends. If omitted, the entries are `lo` itself. Either may be one number.
        prec: bits of precision for mpmath's arithmetic, or None for float64.

    Raises:
        InputError: for a missing entry, a type that cannot be read exactly, lo > hi, or shapes,
            units or pandas indexes that do not match.

    Example:
        >>> import hullfit as hf
        >>> X = hf.IntervalMatrix([1, "0.1"], [2, "0.3"])
        >>> print(X * 3 - 1)
        [[2, 5], [-0.700001, -0.0999999]]
        >>> X.contains("1/4").tolist()
        [False, True]
    """

    _KIND = "matrix"

    # These make numpy and pandas hand their operators over to ours.
    __array_ufunc__ = None
    __pandas_priority__ = 5000

    def __init__(
        self, lo: MatrixLike, hi: MatrixLike | None = None, *, prec: int | None = None
    ) -> None:
        stated = from_box(state_bounds(lo, hi), checked_precision(prec))
        vars(self).update(vars(stated), _row_labels=row_labels(lo, hi))

    @classmethod
    def from_midrad(
        cls, mid: MatrixLike, rad: MatrixLike, *, prec: int | None = None
    ) -> IntervalMatrix:
        """The intervals mid ± rad.

        Args:
            mid: the midpoints.
            rad: one radius, one for each column, or one for each entry.
            prec: bits of precision, or None for float64.

        Raises:
            InputError: as the class does, and for a radius that is negative or infinite.

        Example:
            >>> import hullfit as hf
            >>> print(hf.IntervalMatrix.from_midrad([1, 10], [0, 0.5]))
            [[1, 1], [9.5, 10.5]]
        """
        matrix = from_box(state_midrad(mid, rad), checked_precision(prec))
        vars(matrix)["_row_labels"] = row_labels(mid)
        return matrix

    def _state(self) -> State:
        return {"prec": self._prec, **box_state(lazy_box_of(self) or self._box)}

    @classmethod
    def _restored(cls, state: State, version: int) -> IntervalMatrix:
        return from_box(box_of(state), state["prec"])

    def _binary(
        self, operation: Callable[[Directed, Ends, Ends], Ends], other: Any, swap: bool = False
    ) -> IntervalMatrix:
        a, b = in_one_arithmetic([other, self] if swap else [self, other])
        check_broadcast(a.shape, b.shape)
        return a._like(operation(a._arithmetic, a._ends, b._ends))

    def __add__(self, other: MatrixLike) -> IntervalMatrix:
        return self._binary(operations.add, other)

    def __sub__(self, other: MatrixLike) -> IntervalMatrix:
        return self._binary(operations.subtract, other)

    def __rsub__(self, other: MatrixLike) -> IntervalMatrix:
        return self._binary(operations.subtract, other, swap=True)

    def __mul__(self, other: MatrixLike) -> IntervalMatrix:
        return self._binary(operations.multiply, other)

    def __truediv__(self, other: MatrixLike) -> IntervalMatrix:
        return self._binary(operations.divide, other)

    def __rtruediv__(self, other: MatrixLike) -> IntervalMatrix:
        return self._binary(operations.divide, other, swap=True)

    __radd__ = __add__
    __rmul__ = __mul__

    def __matmul__(self, other: MatrixLike) -> IntervalMatrix:
        from hullfit.arithmetic.intervals.product import product

        a, b = in_one_arithmetic([self, other])
        if not a.ndim or not b.ndim or a.shape[-1] != b.shape[0]:
            raise InputError(
                f"shapes {a.shape} and {b.shape} have no matrix product; "
                "make the inner sizes equal, or use * to multiply entry by entry"
            )
        left, right = a if a.ndim == 2 else a[None], b if b.ndim == 2 else b[:, None]
        result = a._like(product(left, right))
        return result.reshape(a.shape[:-1] + b.shape[1:])

    def __rmatmul__(self, other: MatrixLike) -> IntervalMatrix:
        left, right = in_one_arithmetic([other, self])
        return left @ right

    def __neg__(self) -> IntervalMatrix:
        return self._like(operations.negate(self._ends))

    def __pos__(self) -> IntervalMatrix:
        return self

    def __abs__(self) -> IntervalMatrix:
        return self._like(operations.absolute(self._arithmetic, self._ends))

    def __pow__(self, exponent: MatrixLike) -> IntervalMatrix:
        whole = whole_number(exponent)
        if whole is None:
            raise InputError("the power must be one integer; use sqrt(), or (y * X.log()).exp()")
        return self._like(operations.power(self._arithmetic, self._ends, whole))

    def sqrt(self) -> IntervalMatrix:
        """The square root of each entry. Raises InputError if one reaches below 0."""
        message = "the argument{place} of sqrt reaches below 0; intersect it with [0, inf] first"
        refuse_where(lambda lo: lo < 0, [self._ends[0]], message)
        return self._like(operations.root(self._arithmetic, self._ends))

    def exp(self) -> IntervalMatrix:
        """e to the power of each entry. Overflow gives an infinite end."""
        return self._like(operations.increasing(self._arithmetic.exp, self._ends))

    def log(self) -> IntervalMatrix:
        """The natural logarithm of each entry. Raises InputError if one reaches 0."""
        return self._logarithm(self._arithmetic.log)

    def log10(self) -> IntervalMatrix:
        """The logarithm to base 10 of each entry. Raises InputError if one reaches 0."""
        return self._logarithm(self._arithmetic.log10)

    def sin(self) -> IntervalMatrix:
        """The sine of each entry, in radians."""
        return self._like(waves.sine(self._arithmetic, self._ends, quarters=0))

    def cos(self) -> IntervalMatrix:
        """The cosine of each entry, in radians."""
        return self._like(waves.sine(self._arithmetic, self._ends, quarters=1))

    def _logarithm(self, function: Callable[[Array, int], Array]) -> IntervalMatrix:
        message = "the argument{place} of a logarithm reaches 0 or below; narrow it or shift it"
        refuse_where(lambda lo: lo <= 0, [self._ends[0]], message)
        return self._like(operations.increasing(function, self._ends))

    def sum(self, axis: int | None = None) -> IntervalMatrix:
        """The sum of all entries, or the sums along `axis`: 0 gives one for each column."""
        if axis is None:
            terms = self.reshape(self.size)
        elif isinstance(axis, int | np.integer) and -self.ndim <= axis < self.ndim:
            terms = self.T if axis % self.ndim else self
        else:
            raise InputError(f"shape {self.shape} has no axis {axis}; omit it to sum everything")
        return self._like(operations.total(self._arithmetic, terms._ends))

    def norm(self, ord: float | Literal["fro", "inf"] | None = None) -> IntervalMatrix:
        """The range of a norm, as one interval.

        Args:
            ord: by default the root of the sum of squares, which is also 2 for a vector and "fro"
                for a matrix. 1 is the largest absolute sum of a column, and inf that of a row. A
                vector counts as a column.
        """
        if ord is None or ord == ("fro" if self.ndim == 2 else 2):
            # In units of the largest entry, no square overflows.
            unit = exponents(self.reshape(self.size))
            return scaled((scaled(self, -unit) ** 2).sum().sqrt(), unit)
        if ord not in (1, np.inf, "inf"):
            raise InputError(f"there is no norm {ord!r}; use 1, inf, 2 (vector) or 'fro' (matrix)")
        sizes = abs(self if self.ndim == 2 else self.reshape(self.size, 1))
        sums = sizes.sum(axis=0 if ord == 1 else 1)
        lo, hi = (np.asarray(np.max(end, initial=0.0)) for end in sums._ends)
        return from_ends(lo, hi, self._prec)

    def hull(self, other: MatrixLike) -> IntervalMatrix:
        """Entry by entry, the least interval that holds both this one and that of `other`."""
        return self._binary(operations.hull, other)

    def intersection(self, other: MatrixLike) -> IntervalMatrix:
        """The part of each entry that is in `other` too. Raises InputError if one is empty."""
        return self._binary(operations.intersection, other)


MatrixLike: TypeAlias = IntervalMatrix | Numbers
"""Anything that makes an IntervalMatrix."""


def hstack(parts: Iterable[MatrixLike]) -> IntervalMatrix:
    """Join matrices side by side, or vectors end to end, as `numpy.hstack` does.

    Args:
        parts: interval matrices, or anything that makes one.

    Returns:
        A matrix in the most precise arithmetic among the parts.

    Raises:
        InputError: if their heights, or their pandas indexes, differ.

    Example:
        >>> import hullfit as hf
        >>> x = hf.IntervalMatrix.from_midrad([[2], [3]], 0.5)
        >>> hf.hstack([[[1], [1]], x]).lo.tolist()
        [[1.0, 1.5], [1.0, 2.5]]
    """
    given = list(parts)
    tables = {f"part {k}": part for k, part in enumerate(given) if getattr(part, "ndim", 0) == 2}
    check_same_rows(tables)
    matrix = _stacked(given, np.hstack)
    vars(matrix)["_row_labels"] = row_labels(*tables.values())
    return matrix


def vstack(parts: Iterable[MatrixLike]) -> IntervalMatrix:
    """Join matrices or rows one below the other, as `numpy.vstack` does.

    Args:
        parts: interval matrices, or anything that makes one.

    Returns:
        A matrix in the most precise arithmetic among the parts.

    Raises:
        InputError: if their widths differ, or frames have the same columns in different orders.

    Example:
        >>> import hullfit as hf
        >>> hf.vstack([hf.IntervalMatrix([1, 2], [3, 4]), [5, 6]]).hi.tolist()
        [[3.0, 4.0], [5.0, 6.0]]
    """
    given = list(parts)
    check_same_columns({f"part {k}": part for k, part in enumerate(given)})
    return _stacked(given, np.vstack)


def ends(matrix: IntervalMatrix) -> Ends:
    """The read-only ends at full precision: float64, or object arrays of mpmath numbers."""
    return matrix._ends


def exact_box_of(matrix: IntervalMatrix) -> ExactBox:
    """What was stated, before any rounding. Data on disk are loaded."""
    return matrix._box


def from_ends(lo: Any, hi: Any, prec: int | None) -> IntervalMatrix:
    """Unchecked ends, rounded outward to `prec`. Float arrays are kept: do not write to them."""
    low = np.asarray(lo)
    rounded = round_outward((low, low if hi is lo else np.asarray(hi)), prec)
    return IntervalMatrix._bare(prec)._like(rounded)


def from_box(stated: ExactBox | LazyBox, prec: int | None) -> IntervalMatrix:
    """The matrix of an unchecked statement."""
    return IntervalMatrix._from_box(stated, prec)


def greatest_precision(operands: Iterable[Any]) -> int | None:
    precisions = [part.prec for part in operands if isinstance(part, IntervalMatrix)]
    # At 53 bits mpmath wins, by its wider range.
    return max(precisions, key=lambda bits: bits or 52.5, default=None)


def in_one_arithmetic(operands: Iterable[Any]) -> list[IntervalMatrix]:
    """The operands in the most precise arithmetic among them. Plain numbers have no say."""
    given = list(operands)
    prec = greatest_precision(given)
    return [
        part
        if isinstance(part, IntervalMatrix) and part.prec == prec
        else from_box(ExactBox.from_bounds(part, name="the operand"), prec)
        for part in given
    ]


def exponents(matrix: IntervalMatrix, axis: int = 0) -> NDArray[np.int64]:
    """Along `axis`, the least e with every magnitude below 2^e. 0 for zeros or an infinity."""
    largest = np.asarray(np.max(operations.magnitude(matrix._ends), axis=axis, initial=0.0))
    return numbers_of(matrix.prec).exponents(np.where(largest == np.inf, 0.0, largest))


def exponents_in(matrix: IntervalMatrix, units: Any, axis: int = 0) -> NDArray[np.int64]:
    """The `exponents` of matrix · 2^−units, even where that would overflow or underflow."""
    sizes = exponents(matrix.reshape(1, matrix.size)).reshape(matrix.shape) - units
    nonzero = matrix.mag > 0
    largest = np.max(sizes, axis, where=nonzero, initial=np.iinfo(np.int64).min)
    return np.where(nonzero.any(axis), largest, 0)


def scaled(matrix: IntervalMatrix, by: Any) -> IntervalMatrix:
    """matrix · 2^by: exact, but for overflow and underflow, which round outward."""
    lo, hi = operations.increasing(
        lambda end, toward: matrix._arithmetic.scale(end, by, toward), matrix._ends
    )
    is_point = matrix._ends[0] is matrix._ends[1] and np.all(lo == hi)
    return matrix._like((lo, lo if is_point else hi))


def _stacked(parts: Iterable[Any], join: Callable[[list[Array]], Array]) -> IntervalMatrix:
    matrices = in_one_arithmetic(parts)
    try:
        if matrices and not any(matrix._has_box for matrix in matrices):
            lows, highs = zip(*map(ends, matrices), strict=True)
            return matrices[0]._like((join(list(lows)), join(list(highs))))
        statements = [matrix._box for matrix in matrices]
        return from_box(ExactBox.joined(statements, join), matrices[0].prec)
    except ValueError:
        shapes = [matrix.shape for matrix in matrices]
        raise InputError(f"cannot stack shapes {shapes}; give parts whose sides match") from None
