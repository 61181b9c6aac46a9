"""The data of a diagnosis, with their names, their errors and their factor."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from hullfit.arithmetic.rounding.labels import check_same_rows
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.diagnostics.error_sizes import ErrorSizes, read_errors
from hullfit.diagnostics.factor import Factor
from hullfit.diagnostics.inputs import (
    Names,
    given_names,
    midpoints,
    pick,
    position,
    stated_radii,
    with_intervals,
)
from hullfit.display.wording import listing
from hullfit.errors import InputError
from hullfit.pickling import State


@dataclass(frozen=True, eq=False)
class ScaledData:
    """X and y are private copies, so a later change to the user's arrays changes no result."""

    X: Floats
    y: Floats | None
    names: Names
    factor: Factor
    errors: ErrorSizes

    def state(self) -> State:
        """The sizes of the errors are as shares of the lengths of the columns."""
        sizes = {
            name: getattr(self.errors, name) for name in ("radii", "y_radii", "mean", "mixing")
        }
        return {"X": self.X, "y": self.y, "names": self.names, "errors": sizes}

    @classmethod
    def of(cls, state: State) -> ScaledData:
        factor = Factor.of(state["X"], state["y"])
        errors = ErrorSizes(**state["errors"], mean_is_absorbed=factor.intercept is not None)
        return cls(state["X"], state["y"], state["names"], factor, errors)

    def unit_X(self) -> Floats:
        return self.X / self.factor.norms

    def unit_y(self) -> Floats:
        return self.require_response("this diagnostic") / self.factor.y_norm

    def position(self, column: Any) -> int:
        return position(column, self.names)

    def require_response(self, purpose: str) -> Floats:
        if self.y is None:
            raise InputError(f"{purpose} needs a response; call diagnose(X, y)")
        return self.y

    def require_unique_fit(self, purpose: str) -> None:
        self.require_response(purpose)
        if involved := pick(self.names, self.factor.spectrum.involved):
            surplus = tuple(self.names[j] for j in self.factor.spectrum.dependent)
            raise InputError(
                f"{purpose} needs a unique fit, but there is an exact dependency in "
                f"{listing(involved)}; drop {listing(surplus)}"
            )


def read_data(
    X: Any,
    y: Any,
    *,
    names: Any,
    radii: Any,
    y_radii: Any,
    mean: Any = None,
    sd: Any = None,
    cov: Any = None,
) -> ScaledData:
    labels = given_names(names, X)
    by_entry = radii if getattr(radii, "ndim", 0) == 2 else None
    check_same_rows({"X": X, "y": y, "radii": by_entry, "y_radii": y_radii})
    X, y = with_intervals(X, "X"), with_intervals(y, "y")
    data = _read_X(X, labels)
    response = None if y is None else _read_y(y, len(data))
    if (names is not None or labels) and len(labels) != data.shape[1]:
        raise InputError(
            f"there are {len(labels)} names for {data.shape[1]} columns; give one for each"
        )
    if y is None and y_radii is not None:
        raise InputError("y_radii is given without y; pass y too")
    if (own := stated_radii(X, "X", labels)) is not None:
        if not (radii is None and sd is None and cov is None):
            raise InputError("X is an IntervalMatrix with its own errors; state no others for it")
        radii = own.reshape(data.shape)
    if (own := stated_radii(y, "y")) is not None:
        if y_radii is not None:
            raise InputError("y is an IntervalMatrix with its own errors; leave out y_radii")
        y_radii = own

    factor = Factor.of(data, response)
    labels = labels or _default_names(factor)
    errors = read_errors(factor, labels, radii=radii, y_radii=y_radii, mean=mean, sd=sd, cov=cov)
    return ScaledData(data, response, labels, factor, errors)


def _read_X(X: Any, names: Names) -> Floats:
    data = midpoints(X, "X", names)
    if data.ndim not in (1, 2) or not data.size:
        raise InputError(
            f"X has shape {data.shape}; give a matrix with at least one row and one column"
        )
    return data.reshape(len(data), -1)


def _read_y(y: Any, rows: int) -> Floats:
    response = midpoints(y, "y")
    if response.shape not in ((rows,), (rows, 1)):
        raise InputError(f"y has shape {response.shape}; give one value for each of {rows} rows")
    return response.ravel()


def _default_names(factor: Factor) -> Names:
    names = [f"x{j + 1}" for j in range(factor.p)]
    if factor.intercept is not None:
        names.insert(factor.intercept, "Intercept")
    return tuple(names[: factor.p])
