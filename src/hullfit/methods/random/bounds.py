"""Bounds that hold with a probability, and so have no inner bounds."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf, nan
from typing import TYPE_CHECKING, NoReturn

from hullfit.display.document import Content
from hullfit.errors import InputError
from hullfit.hints import OnDemand
from hullfit.methods import tabulation
from hullfit.methods.bounds import Bounds, Range, Side
from hullfit.pickling import State

if TYPE_CHECKING:
    import pandas as pd
else:
    pd = OnDemand("pandas")

_FIELDS = ("estimate", "lo", "hi", "probability", "worst_lo", "worst_hi")


@dataclass(frozen=True, repr=False)
class ProbableRange(Range):
    """A `Range` under random errors. Its inner bounds and its excess are NaN.

    Attributes:
        probability: at least this, for `lo` and `hi` together.
        worst_lo, worst_hi: the bounds if the errors all conspire, infinite if there are none.
    """

    probability: float
    worst_lo: float
    worst_hi: float

    def __repr__(self) -> str:
        return f"Range({', '.join(f'{name}={getattr(self, name)!r}' for name in _FIELDS)})"


@dataclass(frozen=True, eq=False, repr=False)
class ProbableBounds(Bounds):
    """`Bounds` under random errors: each range holds with at least the `probability`.

    They have no inner bounds, excess or witnesses. `worst_case` has those, if it exists.
    """

    _KIND = "probable bounds"

    _probability: float = field(kw_only=True)
    _worst_case: Bounds | None = field(kw_only=True)

    @property
    def probability(self) -> float:
        return self._probability

    @property
    def worst_case(self) -> Bounds | None:
        return self._worst_case

    def __getitem__(self, form: int | str) -> ProbableRange:
        k, worst = self._position(form), self.worst_case
        estimate, lo, hi = (float(each[k]) for each in (self.estimate, self.lo, self.hi))
        beside = (-inf, inf) if worst is None else (float(worst.lo[k]), float(worst.hi[k]))
        return ProbableRange(estimate, lo, hi, nan, nan, nan, self.probability, *beside)

    def to_frame(self) -> pd.DataFrame:
        """A pandas frame with estimate, lo, hi, probability, worst_lo and worst_hi by form."""
        import pandas as pd

        rows = [[getattr(each, name) for name in _FIELDS] for each in self]
        index = None if self._names is None else list(self._names)
        return pd.DataFrame(rows, index, list(_FIELDS))

    def _blocks(self) -> list[Content]:
        worst = None if self.worst_case is None else self.worst_case.interval
        table = tabulation.preview(self.interval, self.estimate, self._names, worst, self._noun)
        return [table, tabulation.likelihood(self.probability, worst)]

    @property
    def _inner(self) -> NoReturn:
        self._refuse()

    def _end(self, form: int | str, side: Side) -> NoReturn:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise InputError(
            f"These ranges hold with probability {self.probability}, so they have no inner bounds, "
            "excess or witnesses."
            + " Ask `.worst_case` for its own."
            * (self.worst_case is not None)
        )

    def _state(self) -> State:
        return super()._state() | {"probability": self.probability, "worst": self.worst_case}

    @classmethod
    def _restored(cls, state: State, version: int) -> ProbableBounds:
        return cls.of(Bounds._restored(state, version), state["probability"], state["worst"])

    @classmethod
    def of(cls, plain: Bounds, probability: float, worst: Bounds | None) -> ProbableBounds:
        """With the interval, the names, the estimates and the caption of `plain`."""
        given = plain.interval, plain.interrupted, plain._search, plain._tol, plain._names
        return cls(*given, _caption=plain._caption, _probability=probability, _worst_case=worst)
