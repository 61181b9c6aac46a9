"""One table within the errors, as users get it."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from hullfit.arithmetic.rounding.numbers import Array
from hullfit.pickling import State, Versioned
from hullfit.regression.data.observations import categorical
from hullfit.report import files
from hullfit.report.csv import table_csv
from hullfit.sources.departures import Departure
from hullfit.storage.paths import PathLike


class Example(Versioned, dict[str, Array]):
    """A table within the stated errors, as a dict of columns.

    Numbers are exact fractions, and categories are pandas Categoricals. Fit it with exact errors
    to see what it gives.

    Attributes:
        errors: its offsets, gains and outliers, as `Bounds.witness_errors` lists them.

    Example:
        >>> import hullfit as hf
        >>> table = {"x": [1, 2, 3, 4], "y": ["2.1", "3.9", "6.2", "7.8"]}
        >>> model = hf.fit("y ~ x", table, {"x": "exact", "y": 0.1})
        >>> example = model.possible("x = 2.00").example
        >>> round(hf.fit("y ~ x", example, "exact").coef["x"].estimate, 2)
        2.0
    """

    _KIND = "example"

    def __init__(
        self,
        data: Mapping[str, Array],
        inputs: Collection[str],
        errors: Sequence[Departure] = (),
    ) -> None:
        super().__init__(data)
        self._inputs, self.errors = inputs, list(errors)

    def to_csv(self, path: PathLike) -> None:
        """Save the table with every digit.

        Args:
            path: the file to write. It is replaced whole or not at all.

        Raises:
            InputError: the path cannot be written, or is a file that the model has read.
        """
        files.write_text(path, table_csv(self), self._inputs)

    def _state(self) -> State:
        return {"columns": _plain(self), "inputs": set(self._inputs), "errors": self.errors}

    @classmethod
    def _restored(cls, state: State, version: int) -> Example:
        return cls(_columns(state["columns"]), state["inputs"], state["errors"])


class Counterexample(Example):
    """A table within the stated errors that breaks a claim, as a dict of columns.

    Numbers are exact fractions, and categories are pandas Categoricals. Fit it with exact errors
    to see the claim fail. With `exact_fit` and curved terms, it may miss the model by a rounding
    error, so refit it by least squares.

    Attributes:
        at: for a claim about a forecast, the values of the new row; otherwise None.
        errors: its offsets, gains and outliers, as `Bounds.witness_errors` lists them.

    Example:
        >>> import hullfit as hf
        >>> table = {"x": [1, 2, 3, 4], "y": ["2.1", "3.9", "6.2", "7.8"]}
        >>> model = hf.fit("y ~ x", table, {"x": "exact", "y": 0.1})
        >>> broken = model.check("x < 2").counterexample
        >>> round(hf.fit("y ~ x", broken, "exact").coef["x"].estimate, 3)
        2.02
    """

    _KIND = "counterexample"

    def __init__(
        self,
        data: Mapping[str, Array],
        at: dict[str, Array] | None,
        inputs: Collection[str],
        errors: Sequence[Departure] = (),
    ) -> None:
        super().__init__(data, inputs, errors)
        self.at = at

    def _state(self) -> State:
        return super()._state() | {"at": self.at and _plain(self.at)}

    @classmethod
    def _restored(cls, state: State, version: int) -> Counterexample:
        at = state["at"] and _columns(state["at"])
        return cls(_columns(state["columns"]), at, state["inputs"], state.get("errors", ()))


def _plain(table: Mapping[str, Any]) -> State:
    """A Categorical becomes its codes and its levels, which any version of pandas can take."""
    return {
        name: (column.codes, list(column.categories)) if hasattr(column, "codes") else column
        for name, column in table.items()
    }


def _columns(state: State) -> dict[str, Any]:
    return {n: categorical(*c) if isinstance(c, tuple) else c for n, c in state.items()}
