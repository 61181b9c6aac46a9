"""Decide whether a point or a comma is the decimal mark, from the cells that prove it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypedDict

from hullfit.tables.options import ReadOptions, spell
from hullfit.tables.parsing.cells import CellError, show
from hullfit.tables.parsing.spelling import MISSING_NUMBERS, Marks, numbers_in, read_cell
from hullfit.tables.parsing.units import without_unit


class Sighting(NamedTuple):
    row: int
    text: str


class Notation(TypedDict):
    """How a column turned out to be written. It is plain, since the pickle of a model holds it.

    Attributes:
        decimal: the decimal mark, or "" if nothing showed it.
        unit: that of its cells or its heading, or "".
        is_numeric: whether it was read as numbers.
        has_marker_label: whether a label such as NA is a level.
    """

    decimal: str
    unit: str
    is_numeric: bool
    has_marker_label: bool


def plain_notation(is_numeric: bool) -> Notation:
    return Notation(decimal="", unit="", is_numeric=is_numeric, has_marker_label=False)


Conventions = dict[str, Notation]
"""The notation of each column that was read."""

SHOWN_AS_PERCENT = "fractions shown as percentages"


@dataclass(frozen=True)
class Convention:
    """What is known of a source's cells before a column is parsed.

    Attributes:
        seen: the decimal marks that the first rows of the numeric columns prove.
        delimiter: that of a text file. Semicolons suggest decimal commas, and commas points.
        has_nulls: whether the source can mark a missing value without using a word.
        has_types: whether its columns have types, so that digits held as text may be codes.
        heading_unit: the unit that a row of units or a number format gives the column.
        fitted: for new rows, the notation of this column in the fitted table.
    """

    options: ReadOptions
    seen: frozenset[str] = frozenset()
    delimiter: str = ""
    has_nulls: bool = False
    has_types: bool = False
    heading_unit: str = ""
    fitted: Notation | None = None

    @property
    def fitted_decimal(self) -> str:
        return self.fitted["decimal"] if self.fitted else ""

    @property
    def marks(self) -> Marks:
        return Marks.given(self.options.decimal, self.options.thousands)

    def is_missing_number(self, text: str) -> bool:
        listed = self.options.missing_markers
        return text.lower() in MISSING_NUMBERS if listed is None else text in listed


@dataclass
class Evidence:
    """The first cell of a column that proves each decimal mark, and that leaves each in doubt.

    Attributes:
        has_hundreds: whether there are numbers like 987, beside which 1.234 may well be 1234.
        is_dollars: whether these are dollars or pounds, in which a comma groups thousands.
        is_euros: whether these are euros, in which a point often does.
        is_concise: whether there are cells like 1.234(5), in which a mark seldom does.
    """

    proofs: dict[str, Sighting] = field(default_factory=dict)
    doubts: dict[str, Sighting] = field(default_factory=dict)
    has_hundreds: bool = False
    is_dollars: bool = False
    is_euros: bool = False
    is_concise: bool = False

    def add(self, mark: str, doubtful: bool, sighting: Sighting) -> None:
        first = self.doubts if doubtful else self.proofs
        if mark:
            first[mark] = min(first.get(mark, sighting), sighting)

    def regrouping(self, convention: Convention) -> Marks | None:
        """The marks to parse again with, if a mark that was read as decimal groups thousands."""
        if len(self.proofs) > 1:
            first, second = sorted(self.proofs.values())
            raise CellError(
                f"mixes decimal points and decimal commas: {show(first.text)} in {{0}}, and "
                f"{show(second.text)} in {{1}}. Write all its numbers in one way.",
                first.row,
                second.row,
            )
        if not self.doubts:
            return None
        decimal = next(iter(self.proofs), None) or self._from_other_columns(convention)
        if decimal is None:
            row, text = self.doubts.get(",") or self.doubts["."]
            if convention.fitted_decimal:
                raise CellError(
                    f"has {show(text)} in {{0}}. The fitted table has the decimal mark "
                    f"'{convention.fitted_decimal}', but the new rows seem to have the other. "
                    "Write them as the fitted table is written.",
                    row,
                )
            raise CellError(
                f"has {show(text)} in {{0}}, where the mark may be a decimal mark or a thousands "
                f"separator. Give the decimal mark: {spell('decimal', ',')}, or "
                f"{spell('decimal', '.')}.",
                row,
            )
        return None if set(self.doubts) == {decimal} else Marks(decimal)

    def decimal(self, convention: Convention) -> str:
        """The decimal mark of a column that was read without a fault, or "" if nothing shows it."""
        if mark := convention.marks.decimal or next(iter(self.proofs or self.doubts), None):
            return mark
        return next(iter(convention.seen)) if len(convention.seen) == 1 else ""

    def assumes_points(self, convention: Convention) -> bool:
        """Whether nothing but custom says that 1.234 in this file's column is not 1234."""
        is_known = bool(self.proofs or convention.seen or convention.fitted_decimal)
        is_known |= convention.delimiter in ("", ",")
        return "." in self.doubts and not is_known

    def _from_other_columns(self, convention: Convention) -> str | None:
        seen = convention.seen | set(convention.fitted_decimal)
        if self.is_concise and not convention.fitted_decimal and seen - set(self.doubts):
            return None
        if seen == {"."} or (not seen and self.is_dollars and "." not in self.doubts):
            return "."
        if seen == {","}:
            return None if convention.delimiter == "," and "." in self.doubts else ","
        if seen or "," in self.doubts or convention.delimiter == ";" or self.is_euros:
            return None
        return None if self.has_hundreds and convention.delimiter != "," else "."


def proved_marks(columns: Iterable[Sequence[str]]) -> frozenset[str]:
    """The decimal marks that are proved by those columns of tidy cells that hold only numbers."""
    marks: set[str] = set()
    for column in columns:
        texts = [text for text in column if text.lower() not in MISSING_NUMBERS]
        cells = [read_cell(t, Marks()) or read_cell(without_unit(t), Marks()) for t in texts]
        if all(cells):
            numbers = (number for cell in cells if cell for number in numbers_in(cell))
            marks.update(number.decimal for number in numbers if not number.doubtful)
    return frozenset(marks - {""})
