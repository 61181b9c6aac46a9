"""How data reach the methods: blocks of rows, each row a centre, a box and a few generators.

A row of a least-squares problem is (x, y), with the response last. A row of forms is c.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.zonotopes import Rows
from hullfit.arithmetic.rounding.numbers import Array, Floats, NumberSystem
from hullfit.sources.error_set import ErrorSet

T = TypeVar("T")


class Block(Protocol):
    """Consecutive rows of the user's data, small enough to hold in cache.

    A *choice* names one possible value of each row. It is a (width + generators, rows) array in
    [−1, 1]: for each column its place between the bottom and the top of its box, then ε for each
    generator. A block follows a choice as closely as the user's data allow, always in the same way.
    A column that no generator moves follows its own place alone. If the source's `errors` have no
    parts, a linear generator whose ε is chosen as ±1 has exactly that ε in `rows`.
    A choice names possible data only if its tied ε are a point of the source's `errors`.
    """

    @property
    def start(self) -> int:
        """The position of the first row in the whole table."""

    def rows(self) -> Rows:
        """Encloses every possible value of the rows. The caller must not write to it."""

    def rows_at(self, choice: Floats) -> Rows:
        """Encloses the chosen rows, with no generators and a radius for rounding only."""

    def exact_at(self, choice: Floats) -> tuple[Array, Array]:
        """Fractions below and above the chosen rows, equal wherever an entry is rational."""

    def values_at(self, choice: Floats) -> Array:
        """The chosen data as the user measured them, exactly: (variables, rows).

        They lie inside the stated errors. Floats if all are floats, otherwise fractions.
        """

    def select(self, positions: NDArray[np.intp]) -> Block:
        """The rows at these positions of the block."""


@runtime_checkable
class KnowsSlips(Protocol):
    """A block that can say this more quickly than `rows_at` would show it."""

    def slips(self) -> Array:
        """(width, rows or 1): at least how far an entry at the place ±1 is from center ± radius.

        Only the columns that no generator moves count.
        """


@runtime_checkable
class AddsAmounts(Protocol):
    """A block whose variables may have several amounts of error, which can cancel at a choice."""

    def is_exact(self) -> bool:
        """Whether every amount is exactly 0."""


@runtime_checkable
class FormulaRows(Protocol):
    """A block whose columns are computed from the variables of a table."""

    def multiples_at(self, values: Array) -> tuple[Array, Array]:
        """Like `exact_at`, for these values of the variables, and up to a factor > 0 in each row.

        The two arrays are one and the same if every entry is rational.
        """

    def place(self, position: int) -> str:
        """Where a row of the block is in the user's table."""


class RowSource(Protocol):
    """A least-squares problem, or a list of forms, read in passes over its blocks.

    Every pass gives the same rows, bit for bit and on any worker, in the same blocks unless its
    work is a `Sweep`. All blocks have generators of the same structure.
    """

    @property
    def count(self) -> int:
        """The number of rows."""

    @property
    def names(self) -> Sequence[str]:
        """One name for each entry of a row."""

    @property
    def numbers(self) -> NumberSystem:
        """The number system of the rows."""

    @property
    def is_linear(self) -> bool:
        """Whether every entry is just a measured value, or exact."""

    @property
    def errors(self) -> ErrorSet:
        """The parts of the errors as they were stated, or as `within` has narrowed them."""

    def within(self, errors: ErrorSet) -> RowSource:
        """The same rows, enclosed for a narrowed copy of `errors`."""

    def map(self, work: Callable[[Block], T]) -> Iterable[T]:
        """The blocks' results, in order. `work` is picklable and may run anywhere.

        Results that are `Sums`, or lists of them, may come added over neighbouring blocks.
        """

    def scaled(self, factor: Fraction) -> RowSource:
        """The same midpoints, with every stated error multiplied by `factor` ≥ 0."""

    def witness(self, values: Array) -> Any:
        """The blocks' `values_at`, joined, in the shape that users get them."""


@runtime_checkable
class StatedBox(Protocol):
    """A problem whose rows and witnesses are those of `arithmetic.balls.box`, and nothing more."""

    is_stated_box: bool


@runtime_checkable
class SeriesSource(Protocol):
    """A problem whose data may have cells that no row uses, such as the readings of a forecast."""

    def whole_witness(
        self,
        values: Array,
        unknowns: Callable[[NDArray[np.int64]], Floats],
        form: Callable[[], tuple[object, Array]],
    ) -> Any:
        """Like `witness`, given the value of any tied unknown, and the form with its values."""


class FormSource(RowSource, Protocol):
    """A list of forms, whose witnesses are given one form at a time."""

    def within(self, errors: ErrorSet) -> FormSource:
        """Errors that the forms share with a problem are narrowed with that problem's."""

    def row(self, position: int) -> FormSource:
        """The form at this position, alone."""
