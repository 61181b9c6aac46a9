"""The result of an enclosure: outer bounds, inner bounds, and the data that attain the latter."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.intervals.conversion import as_floats, read_only
from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends
from hullfit.arithmetic.rounding.directed import DOWN, UP, Ends, directed
from hullfit.arithmetic.rounding.numbers import Array, Floats
from hullfit.display.document import Content, Displayed, Section
from hullfit.display.wording import find_name, quote, suggest
from hullfit.errors import InputError
from hullfit.hints import OnDemand
from hullfit.methods.attained import Attained
from hullfit.methods.fast.forms import End
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.inner.search import InnerSearch
from hullfit.methods.inner.witness import Witness
from hullfit.methods.tabulation import STOPPED, preview
from hullfit.pickling import State, Versioned
from hullfit.sources.departures import Departure

if TYPE_CHECKING:
    import pandas as pd
else:
    pd = OnDemand("pandas")

Side: TypeAlias = Literal["lo", "hi"]
WitnessData: TypeAlias = tuple[Array, Array] | dict[str, Array]
SIGNS = {"lo": -1, "hi": 1}
_FIELDS = ("estimate", "lo", "hi", "inner_lo", "inner_hi", "excess")


@dataclass(frozen=True)
class Range:
    """The bounds on one form, as `bounds["x"]` or `bounds[0]` gives them.

    Attributes:
        estimate, lo, hi, inner_lo, inner_hi, excess: as in `Bounds`, but each is one float.
    """

    estimate: float
    lo: float
    hi: float
    inner_lo: float
    inner_hi: float
    excess: float


@dataclass(frozen=True, eq=False, repr=False)
class Bounds(Displayed, Versioned):
    """Proved bounds on some quantities of a fit, such as coefficients, forecasts or ratios.

    Each array has one entry a quantity, and for each

        lo ≤ true minimum ≤ inner_lo,   inner_hi ≤ true maximum ≤ hi.

    The inner bounds are computed when they are first used. `bounds["x"]` and `bounds[0]` give the
    `Range` of one.

    With `random` errors, each range holds only with the `probability`, and has no inner bounds,
    excess or witnesses. `worst_case` then has the proved bounds.

    Attributes:
        interval: the outer bounds at full precision.
        interrupted: whether a time limit or an interrupt ended the refinement. The bounds hold
            all the same.

    Example:
        >>> import hullfit as hf
        >>> y = hf.IntervalMatrix.from_midrad([1, 3], 0.5)
        >>> coef = hf.lstsq([[1, 0], [1, 1]], y, names=["a", "b"]).coef
        >>> round(coef["b"].lo, 6), round(coef["b"].hi, 6)
        (1.0, 3.0)
        >>> coef.witness("b", "hi")[1].tolist()
        [0.5, 3.5]
    """

    _KIND = "bounds"

    interval: IntervalMatrix
    interrupted: bool
    _search: Attained
    _tol: float
    _names: Sequence[str] | None = None
    _exact: Mapping[Side, Fraction] = field(default_factory=dict)
    """Where known, the exact value of the only form at a witness."""
    _caption: str = field(default="", kw_only=True)
    """What the ranges hold, where that is not the least-squares value of every table."""

    def __len__(self) -> int:
        return len(self.interval)

    def __getitem__(self, form: int | str) -> Range:
        k = self._position(form)
        return Range(*(float(getattr(self, name)[k]) for name in _FIELDS))

    def __iter__(self) -> Iterator[Range]:
        return (self[k] for k in range(len(self)))

    def _sections(self) -> list[Section]:
        return [Section("", [*self._blocks(), self._caption, STOPPED * self.interrupted])]

    def _blocks(self) -> list[Content]:
        return [preview(self.interval, self.estimate, self._names, noun=self._noun)]

    @property
    def _noun(self) -> str:
        """What the names are of."""
        return getattr(self._search, "noun", "coefficient")

    @cached_property
    def estimate(self) -> Floats:
        """The values at the midpoint data, or at one central exact fit. They are not proved."""
        return read_only(np.clip(self._search.estimates(), self.lo, self.hi))

    @property
    def lo(self) -> Floats:
        """No data in the box give less."""
        return self.interval.lo

    @property
    def hi(self) -> Floats:
        """No data in the box give more."""
        return self.interval.hi

    @property
    def probability(self) -> float:
        """The least probability with which each range holds: 1 unless some errors are random."""
        return 1.0

    @property
    def worst_case(self) -> Bounds | None:
        """With random errors, the bounds if they all conspire, if there are any. Else None."""
        return None

    @cached_property
    def inner_lo(self) -> Floats:
        """Some data in the box give this or less."""
        return as_floats(self._inner[0], UP)

    @cached_property
    def inner_hi(self) -> Floats:
        """Some data in the box give this or more."""
        return as_floats(self._inner[1], DOWN)

    @cached_property
    def excess(self) -> Floats:
        """Outer over inner width, less 1, rounded up: the most by which a range is too wide.

        It describes `interval`. With `prec`, rounding to the floats `lo` and `hi` adds to that.
        It is ∞ where the inner bounds cross, as they do around a range that is a single point,
        and where they would take more than the budget or the time limit allows.
        """
        arithmetic = directed(self.interval.prec)
        (lo, hi), (inner_lo, inner_hi) = ends(self.interval), self._inner
        gap = arithmetic.add(
            arithmetic.add(hi, -inner_hi, UP), arithmetic.add(inner_lo, -lo, UP), UP
        )
        inner = arithmetic.add(inner_hi, -inner_lo, DOWN)
        usable = (inner > 0) & (gap < np.inf)
        excess = np.where(lo == hi, 0.0, np.inf)
        excess[usable] = as_floats(arithmetic.divide(gap[usable], inner[usable], UP), UP)
        return read_only(excess)

    @cached_property
    def reached(self) -> NDArray[np.bool_]:
        """Whether the excess is at most the fit's `tol`."""
        return read_only(self.excess <= self._tol)

    def witness(self, k: int | str, side: Side) -> WitnessData:
        """Data within the errors at which a form reaches its inner bound.

        Args:
            k: the position of the form, or its name.
            side: "lo" for `inner_lo`, or "hi" for `inner_hi`.

        Returns:
            For a formula, a dict of columns that can be fitted again. For `lstsq`, a pair (X, y).
            An array is float64 if all its values are floats, and otherwise holds exact fractions.
            With `exact_fit`, a table that needs irrational entries, as for `log(y)`, is rounded,
            and reaches the bound only to that accuracy.

        Raises:
            InputError: if there is no such form or side.
        """
        return cast(WitnessData, self._search.data(self._end(k, side)))

    def witness_errors(self, k: int | str, side: Side) -> list[Departure]:
        """The value of each offset and gain in `witness(k, side)`, and the rows that are outliers.

        Args:
            k, side: as for `witness`.

        Returns:
            A dict for each, with these keys.

            - `variable`, `part`: the column, and the part of its spec.
            - `row`, `place`: an outlier's position in the witness, from 0, and where it is in
              your table, such as "line 17 of data.csv". Otherwise None. For `lstsq`, a lagged
              reading from before the first row has a negative position.
            - `level`: the group that an offset or a gain belongs to, or None.
            - `amount`: the exact fraction that is added to the recorded value. For a gain it is
              a multiple of that value, and for `offset:col:NAME` a multiple of that column.
            - `words`: all this in a phrase.

        Example:
            >>> import hullfit as hf
            >>> table = {"x": [1, 2, 3, 5], "y": [2, 4, 6, 10]}
            >>> coef = hf.fit("y ~ x", table, {"x": "exact", "y": "outliers:1,3"}).coef
            >>> [error["words"] for error in coef.witness_errors("x", "lo")]
            ['An outlier adds -3 to y at row 4']
        """
        return self._search.departures(self._end(k, side))

    def form_witness(self, k: int | str, side: Side) -> Array | dict[str, Array]:
        """The value of an uncertain form, or new row, that goes with `witness(k, side)`.

        Args:
            k, side: as for `witness`.

        Returns:
            One row: of a matrix for `Fit.enclose`, and of a dict of columns for a formula.
        """
        return cast(Array | dict[str, Array], self._search.form(self._end(k, side)))

    def to_frame(self) -> pd.DataFrame:
        """A pandas frame with a row for each form, and the fields of `Range` as its columns."""
        import pandas as pd

        index = None if self._names is None else list(self._names)
        return pd.DataFrame({name: getattr(self, name) for name in _FIELDS}, index=index)

    @cached_property
    def _inner(self) -> Ends:
        """At full precision. Every witness has a value within the outer bounds too."""
        (lo, hi), (low, high) = ends(self.interval), self._search.inner_ends()
        rounded = directed(self.interval.prec).round
        if "lo" in self._exact:
            low = rounded(np.array([self._exact["lo"]]), UP)
        if "hi" in self._exact:
            high = rounded(np.array([self._exact["hi"]]), DOWN)
        return np.minimum(low, hi), np.maximum(high, lo)

    def _end(self, form: int | str, side: Side) -> End:
        if not isinstance(side, str) or side not in SIGNS:
            raise InputError(f'side is {side!r}; give "lo" or "hi"')
        return End(self._position(form), SIGNS[side])

    def _position(self, form: int | str) -> int:
        if isinstance(form, str) and self._names is not None:
            if found := find_name(form, self._names):
                if len(found) == 1:
                    return found[0]
                raise InputError(f"{quote(form)} names more than one {self._noun}; give a position")
            hint = suggest(form, self._names)
            raise InputError(f"There is no {self._noun} {quote(form)} among these bounds.{hint}")
        try:
            return range(len(self))[operator.index(form)]  # type: ignore[arg-type]
        except (IndexError, TypeError):
            raise InputError(
                f"k is {form!r}; give a form's position, from 0 to {len(self) - 1}"
            ) from None

    def _state(self) -> State:
        search = self._search
        state: State = {
            "interval": self.interval,
            "interrupted": self.interrupted,
            "tol": self._tol,
            "names": self._names and list(self._names),
            "exact": dict(self._exact),
            "caption": self._caption,
        }
        if not isinstance(search, InnerSearch):
            return state | {"attained": search}
        # Many ends may share one witness, and then share its state.
        known = search.known()
        states = {key: each.state() for key, each in {id(w): w for w in known.values()}.items()}
        return state | {
            "rows": search.problem.source,
            "forms": search.source,
            "found": {tuple(end): states[id(witness)] for end, witness in known.items()},
        }

    @classmethod
    def _restored(cls, state: State, version: int) -> Bounds:
        """The outer bounds are as stored. A linear form's inner ones are proved again."""
        if (search := state.get("attained")) is None:
            problem = FramedProblem(state["rows"])
            states = {id(each): each for each in state["found"].values()}
            shared = {key: Witness.of(each, problem) for key, each in states.items()}
            found = {End(*end): shared[id(each)] for end, each in state["found"].items()}
            search = InnerSearch(problem, state["forms"], found)
        given = (state[name] for name in ("tol", "names", "exact"))
        caption = state.get("caption", "")
        return cls(state["interval"], state["interrupted"], search, *given, _caption=caption)


def inner_ends(bounds: Bounds) -> Ends:
    """The inner bounds at full precision."""
    return bounds._inner


def exact_values(bounds: Bounds) -> Mapping[Side, Fraction]:
    return bounds._exact


def tol_of(bounds: Bounds) -> float:
    return bounds._tol


def without_excess(bounds: Bounds) -> tuple[int, bool]:
    """How many ranges lack an excess for want of work, and whether a limit or Ctrl-C is why."""
    if not isinstance(search := bounds._search, InnerSearch):
        return 0, False
    return int(np.sum(search.skimped() & (bounds.excess == np.inf))), search.interrupted


def attained_of(bounds: Bounds) -> Attained:
    """What holds the witnesses."""
    return bounds._search


def search_of(bounds: Bounds) -> InnerSearch:
    """The same, for bounds on linear forms."""
    assert isinstance(bounds._search, InnerSearch)
    return bounds._search
