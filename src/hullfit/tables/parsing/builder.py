"""Decide, in one pass over its blocks, whether a column holds numbers or categories."""

from __future__ import annotations

import re

from hullfit.tables.columns.spool import Spool
from hullfit.tables.columns.views import ParsedCategories, ParsedNumbers
from hullfit.tables.options import spell
from hullfit.tables.parsing.cells import CellError, Cells, Coded, Integers, Run, show, tidy
from hullfit.tables.parsing.convention import Convention, Sighting
from hullfit.tables.parsing.levels import LevelStore
from hullfit.tables.parsing.number_parser import NumberParser
from hullfit.tables.parsing.number_store import NumberStore, not_finite
from hullfit.tables.parsing.spelling import INFINITE, SPREADSHEET_ERROR, Marks, is_number

# A number with a unit, a currency, a comparison or an accountant's minus.
_DECORATED = re.compile(
    r"(?P<before>[-−(<>≤≥~$€£¥ ]{0,4})(?P<number>\d[\d.,' ]{0,30})(?P<after>\D{0,12}[23]?)"
)
_LEVELS_WITH_UNITS = 12  # Up to so many whole numbers with a unit, like 10mg, may be doses.


class ColumnBuilder:
    """Keeps the numbers until a word appears, and the labels until a number does."""

    def __init__(
        self, name: str, spool: Spool, convention: Convention, marks: Marks, as_categories: bool
    ) -> None:
        self._name, self._convention = name, convention
        self._numbers = NumberStore(spool)
        self._parser = NumberParser(self._numbers, convention, marks)
        self._levels = LevelStore(spool, convention)
        self._as_categories = as_categories
        self.notes = self._levels.notes

    def add(self, block: Run) -> None:
        if self._as_categories or isinstance(block, Coded):
            self._as_categories = True
            self._levels.add(block)
        elif isinstance(block, Cells):
            self._parser.add(block)
            if self._parser.first_number is None:
                self._levels.add(block)
            elif self._parser.first_word:
                raise self._stray(self._parser.first_word, self._parser.first_number)
        elif isinstance(block, Integers):
            self._numbers.add_integers(block)
        else:
            self._numbers.add_floats(block)

    def regrouping(self) -> Marks | None:
        """The marks for a second pass, if the column turned out to group its thousands."""
        marks = self._parser.evidence.regrouping(self._convention)
        if marks:
            group = "." if marks.decimal == "," else ","
            self.notes.append(
                f"has numbers like 1{group}234, read as 1234 because other numbers have the "
                f"decimal mark '{marks.decimal}'. If that is wrong, use "
                f"{spell('thousands', 'none')}."
            )
        elif self._parser.evidence.assumes_points(self._convention):
            self.notes.append(
                "has numbers like 1.234, read with a decimal point. If the point groups "
                f"thousands, use {spell('decimal', ',')}."
            )
        return marks

    def finish(self) -> ParsedNumbers | ParsedCategories:
        if self._as_categories:
            return self._levels.finish()
        if self._parser.first_word is None:
            return self._numbers.finish()
        categories = self._levels.finish()
        word = self._parser.first_word
        if all(is_number(label) or INFINITE.fullmatch(label) for label in categories.labels):
            raise self._stray(word, None)
        if _are_measurements(categories.labels):
            raise CellError(
                f"has numbers with a unit or a sign beside them, such as {show(word.text)} in "
                f"{{0}}. Leave only the numbers in the cells; {self._as_levels()}",
                word.row,
            )
        return categories

    def _stray(self, word: Sighting, number: Sighting | None) -> CellError:
        if INFINITE.fullmatch(word.text):
            return not_finite(word.row)
        found = f"has {show(word.text)} in {{0}}"
        if number is None or is_number(word.text):
            return CellError(
                f"{found}, which does not fit the decimal mark or the thousands separator that "
                f"was given. Check the options, such as {spell('decimal', ',')} and "
                f"{spell('thousands', '.')}.",
                word.row,
            )
        if SPREADSHEET_ERROR.fullmatch(word.text):
            return CellError(f"{found}, a spreadsheet's error. Correct or empty it.", word.row)
        return CellError(
            f"{found}, which is not a number, while {{1}} has the number {show(number.text)}. "
            "Correct it, or empty the cell if the value is missing; "
            f"{self._as_levels()}",
            word.row,
            number.row,
        )

    def _as_levels(self) -> str:
        name = self._name if self._name.isidentifier() else f"`{show(self._name)[1:-1]}`"
        return f"if the column holds categories, write C({name}) in the formula."


def _are_measurements(labels: tuple[str, ...]) -> bool:
    """Whether all the labels are numbers with one unit, which nobody means as categories."""
    matches = [match for label in labels if (match := _DECORATED.fullmatch(label))]
    if len(matches) < len(labels) or len({m["after"].strip(" )-") for m in matches}) > 1:
        return False
    is_amount = any(re.search(r"[.,]\d|[%$€£¥]", label) for label in labels)
    readable = all(is_number(tidy(match["number"])) for match in matches)
    return readable and (is_amount or len(labels) > _LEVELS_WITH_UNITS)
