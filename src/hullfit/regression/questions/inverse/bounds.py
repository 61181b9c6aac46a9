"""The result of reading a curve backwards."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.rounding.directed import Ends
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.display.document import Content, TextTable
from hullfit.display.wording import listing, plural
from hullfit.errors import InputError
from hullfit.hints import OnDemand
from hullfit.methods.bounds import Bounds, Side
from hullfit.methods.fast.forms import End
from hullfit.methods.tabulation import preview
from hullfit.pickling import State

if TYPE_CHECKING:
    import pandas as pd
else:
    pd = OnDemand("pandas")


@dataclass(frozen=True, eq=False, repr=False)
class InverseBounds(Bounds):
    """What `Model.invert` returns: `Bounds` on a predictor, with an entry for each reading.

    `witness` gives a table, and `form_witness` the reading that goes with it. An end is infinite if
    the curve may turn or end before it gives the reading, and then it has no witness.
    """

    _KIND = "inverse bounds"

    _variable: str = field(kw_only=True)
    _fitted: tuple[float, float] = field(kw_only=True)
    _scope: str = field(kw_only=True)

    @property
    def outside(self) -> NDArray[np.bool_]:
        """Whether each range reaches beyond the predictor's values in the fitted table."""
        return (self.lo < self._fitted[0]) | (self.hi > self._fitted[1])

    def form_witness(self, k: int | str, side: Side) -> dict[str, Array]:
        """The reading and the other predictors that go with `witness(k, side)`, as one row."""
        row = cast(dict[str, Array], super().form_witness(k, side))
        return {name: cells for name, cells in row.items() if name != self._variable}

    def to_frame(self) -> pd.DataFrame:
        """A pandas frame with a row for each reading: the fields of `Range`, and `outside`."""
        return super().to_frame().assign(outside=self.outside)

    def _blocks(self) -> list[Content]:
        table = preview(self.interval, self.estimate, None)
        return [TextTable(["Reading", *table.header[1:]], table.rows), *notes_on(self, 0)]

    @property
    def _inner(self) -> Ends:
        """Not cut to the outer bounds, which hold even where no x gives the reading."""
        return self._search.inner_ends()

    def _end(self, form: int | str, side: Side) -> End:
        end = super()._end(form, side)
        if not abs(self._inner[end.sign > 0][end.form]) < np.inf:
            raise InputError(
                f"The {side!r} end of entry {end.form} has no inner bound, and so no witness."
            )
        return end

    def _state(self) -> State:
        own = {"variable": self._variable, "fitted": self._fitted, "scope": self._scope}
        return super()._state() | own

    @classmethod
    def _restored(cls, state: State, version: int) -> InverseBounds:
        given = (state[name] for name in ("interval", "interrupted", "attained", "tol"))
        own = {f"_{name}": state[name] for name in ("variable", "fitted", "scope")}
        return cls(*given, _caption=state.get("caption", ""), **own)


def notes_on(bounds: InverseBounds, first: int) -> list[str]:
    """What the ranges hold, and which readings need care. Those are numbered from `first`."""
    is_beyond = (bounds.hi < bounds._fitted[0]) | (bounds.lo > bounds._fitted[1])
    is_open = np.isinf(bounds.lo) | np.isinf(bounds.hi)
    notes = [bounds._scope]
    for these, words in (
        (is_beyond, "Outside the fitted range, where the formula is extrapolated"),
        (bounds.outside & ~is_beyond, "Perhaps outside the fitted range"),
        (is_open, "Unbounded, as the curve may turn, level off or end before it gives the reading"),
    ):
        if numbers := [str(first + k) for k in np.flatnonzero(these)]:
            notes.append(f"{words}: {plural('reading', len(numbers))} {listing(numbers)}.")
    return notes
