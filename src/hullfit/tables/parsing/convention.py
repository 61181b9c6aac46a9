"""Decide whether a point or a comma is the decimal mark, from the cells that prove it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hullfit.tables.options import ReadOptions, spell
from hullfit.tables.parsing.cells import CellError, show
from hullfit.tables.parsing.spelling import MISSING_NUMBERS, Marks, numbers_in, read_cell


class Sighting(NamedTuple):
    row: int
    text: str


@dataclass(frozen=True)
class Convention:
    """What is known of a source's cells before a column is parsed.

    Attributes:
        seen: the decimal marks that the first rows of the numeric columns prove.
        delimiter: that of a text file. Semicolons suggest decimal commas, and commas points.
        has_nulls: whether the source can mark a missing value without using a word.
    """

    options: ReadOptions
    seen: frozenset[str] = frozenset()
    delimiter: str = ""
    has_nulls: bool = False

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
    """

    proofs: dict[str, Sighting] = field(default_factory=dict)
    doubts: dict[str, Sighting] = field(default_factory=dict)
    has_hundreds: bool = False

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
            raise CellError(
                f"has {show(text)} in {{0}}, where the mark may be a decimal mark or a thousands "
                f"separator. Give the decimal mark: {spell('decimal', ',')}, or "
                f"{spell('decimal', '.')}.",
                row,
            )
        return None if set(self.doubts) == {decimal} else Marks(decimal)

    def assumes_points(self, convention: Convention) -> bool:
        """Whether nothing but custom says that 1.234 in this file's column is not 1234."""
        is_known = bool(self.proofs or convention.seen) or convention.delimiter in ("", ",")
        return "." in self.doubts and not is_known

    def _from_other_columns(self, convention: Convention) -> str | None:
        if convention.seen == {"."}:
            return "."
        if convention.seen == {","}:
            return None if convention.delimiter == "," and "." in self.doubts else ","
        if convention.seen or "," in self.doubts or convention.delimiter == ";":
            return None
        return None if self.has_hundreds and convention.delimiter != "," else "."


def proved_marks(columns: Iterable[Sequence[str]]) -> frozenset[str]:
    """The decimal marks that are proved by those columns of tidy cells that hold only numbers."""
    marks: set[str] = set()
    for column in columns:
        cells = [read_cell(text, Marks()) for text in column if text.lower() not in MISSING_NUMBERS]
        if all(cells):
            numbers = (number for cell in cells if cell for number in numbers_in(cell))
            marks.update(number.decimal for number in numbers if not number.doubtful)
    return frozenset(marks - {""})
