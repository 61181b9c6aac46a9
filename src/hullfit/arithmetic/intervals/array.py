"""What an IntervalMatrix holds, and the ways to read and rearrange it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np

from hullfit.arithmetic.intervals import conversion, operations, printing
from hullfit.arithmetic.intervals.comparison import Comparable
from hullfit.arithmetic.intervals.conversion import as_floats, read_only
from hullfit.arithmetic.intervals.exact_box import ExactBox, fractions
from hullfit.arithmetic.intervals.lazy_box import LazyBox, lazy_box_of
from hullfit.arithmetic.rounding.directed import DOWN, UP, Directed, Ends, directed, each_end
from hullfit.arithmetic.rounding.numbers import Array, Floats
from hullfit.errors import InputError
from hullfit.hints import OnDemand

if TYPE_CHECKING:
    import mpmath
else:
    mpmath = OnDemand("mpmath")


class IntervalArray(Comparable):
    """An immutable array of intervals, without arithmetic."""

    _prec: int | None
    _lazy: LazyBox | None = None

    @classmethod
    def _bare(cls, prec: int | None) -> Self:
        matrix = object.__new__(cls)
        vars(matrix)["_prec"] = prec
        return matrix

    @classmethod
    def _from_box(cls, stated: ExactBox | LazyBox, prec: int | None) -> Self:
        matrix = cls._bare(prec)
        vars(matrix)["_box" if isinstance(stated, ExactBox) else "_lazy"] = stated
        return matrix

    def _like(self, ends: Ends) -> Self:
        result = self._bare(self._prec)
        vars(result)["_ends"] = each_end(ends, read_only)
        return result

    # A matrix is born with its statement or with its ends, and derives the other on first use.

    @cached_property
    def _box(self) -> ExactBox:
        if self._lazy is not None:
            return self._lazy.read()
        return ExactBox(*(self._ends if self._prec is None else each_end(self._ends, fractions)))

    @cached_property
    def _ends(self) -> Ends:
        return each_end(self._box.outward(self._prec), read_only)

    @property
    def _has_box(self) -> bool:
        return "_box" in vars(self) or self._lazy is not None

    @property
    def _arithmetic(self) -> Directed:
        return directed(self._prec)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("an IntervalMatrix cannot be changed; build a new one")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    @property
    def prec(self) -> int | None:
        """Bits of precision, or None for float64. `IntervalMatrix(X, prec=...)` changes it."""
        return self._prec

    @property
    def shape(self) -> tuple[int, ...]:
        """(), (entries,) or (rows, columns)."""
        if self._lazy is not None:
            return self._lazy.shape
        return (self._ends[0] if "_ends" in vars(self) else self._box.low).shape

    @property
    def ndim(self) -> int:
        """0 for one interval, 1 for a vector and 2 for a matrix."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of entries."""
        return int(np.prod(self.shape))

    @cached_property
    def lo(self) -> Floats:
        """The lower ends, rounded down."""
        return as_floats(self._ends[0], DOWN)

    @cached_property
    def hi(self) -> Floats:
        """The upper ends, rounded up."""
        return as_floats(self._ends[1], UP)

    @cached_property
    def mid(self) -> Floats:
        """Finite floats near the midpoints."""
        return read_only(conversion.midpoints(self._box.low, self._box.high))

    @property
    def rad(self) -> Floats:
        """Radii, rounded up so that mid ± rad covers each interval."""
        return conversion.radii(self._ends, self.mid, self._prec)

    @property
    def width(self) -> Floats:
        """hi − lo, rounded up."""
        return as_floats(self._arithmetic.add(self._ends[1], -self._ends[0], UP), UP)

    @property
    def mag(self) -> Floats:
        """The greatest absolute values, rounded up."""
        return as_floats(operations.magnitude(self._ends), UP)

    @property
    def mig(self) -> Floats:
        """The least absolute values, rounded down."""
        return as_floats(operations.absolute(self._arithmetic, self._ends)[0], DOWN)

    def to_mpmath(self) -> mpmath.iv.mpf | mpmath.iv.matrix:
        """An `mpmath.iv` interval or matrix with exactly these ends. A vector gives a column."""
        return conversion.to_mpmath(self._ends)

    def __repr__(self) -> str:
        if lazy_box_of(self):
            return f"<IntervalMatrix of shape {self.shape}, not loaded>"
        body = printing.text(self, printing.all_digits(self._prec), prefix="IntervalMatrix(")
        return f"IntervalMatrix({body}{'' if self._prec is None else f', prec={self._prec}'})"

    def __str__(self) -> str:
        return format(self)

    def __format__(self, spec: str) -> str:
        if not spec and lazy_box_of(self):
            return repr(self)
        return printing.text(self, printing.digits_of(spec))

    # Rearranging

    def _rearranged(self, move: Callable[[Array], Array]) -> Self:
        moved = self._bare(self._prec)
        if self._has_box:
            vars(moved)["_box"] = self._box.rearranged(move)
        if "_ends" in vars(self):
            vars(moved)["_ends"] = each_end(self._ends, lambda end: read_only(move(end)))
        if moved.ndim > 2:
            raise InputError(f"the result would have {moved.ndim} dimensions; keep to 0, 1 or 2")
        return moved

    def __getitem__(self, key: Any) -> Self:
        parts = key if isinstance(key, tuple) else (key,)
        rows = parts[0] if parts else None
        if isinstance(rows, slice) and rows.step is None and (deferred := lazy_box_of(self)):
            loaded = self._from_box(deferred.read(rows.start, rows.stop), self._prec)
            return loaded[:, *parts[1:]]
        # With an ellipsis, numpy returns an array even for a single entry.
        index = parts if any(part is ... for part in parts) else (*parts, ...)
        return self._rearranged(lambda array: array[index])

    def __len__(self) -> int:
        if self.ndim == 0:
            raise TypeError("a single interval has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator[Self]:
        return (self[row] for row in range(len(self)))

    @property
    def T(self) -> Self:
        """The transpose."""
        return self._rearranged(np.transpose)

    def reshape(self, *shape: int | Sequence[int]) -> Self:
        """The same entries, row by row, in a new `shape`. One length may be −1, as in numpy."""
        try:
            return self._rearranged(lambda array: array.reshape(*shape))  # type: ignore[arg-type]
        except ValueError as error:
            raise InputError(f"cannot reshape {self.shape}: {error}") from None
