"""The types of the arguments of `fit` and of `Model`, for editors and type checkers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import IO, Any, Protocol, TypeAlias, TypedDict

from numpy.typing import NDArray

from hullfit.storage.paths import PathLike


class Frame(Protocol):
    """A pandas, polars or Dask frame, an Arrow table, or one row as a pandas Series."""

    @property
    def shape(self) -> tuple[Any, ...]: ...


class LazyFrame(Protocol):
    """A polars LazyFrame, or a pyarrow ParquetFile."""

    @property
    def schema(self) -> object: ...


TableLike: TypeAlias = (
    PathLike | IO[str] | IO[bytes] | Frame | LazyFrame | Mapping[str, object] | NDArray[Any]
)


class ReadKeywords(TypedDict, total=False):
    """How to read a file. `fit` explains each key."""

    encoding: str | None
    delimiter: str | None
    decimal: str | None
    thousands: str | None
    header_row: int | None
    sheet: str | int | None
    skip_footer: int | None
    comment: str | None
    missing_values: str | None
    date_order: str | None
