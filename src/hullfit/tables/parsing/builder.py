"""Decide, in one pass over its blocks, whether a column holds numbers or categories."""

from __future__ import annotations

import numpy as np

from hullfit.tables.columns.spool import Spool
from hullfit.tables.columns.views import ParsedCategories, ParsedNumbers
from hullfit.tables.options import spell
from hullfit.tables.parsing.cells import (
    Annotated,
    CellError,
    Cells,
    Coded,
    Integers,
    Run,
    Unreadable,
    Values,
    literal,
    mixed_units,
)
from hullfit.tables.parsing.convention import Convention, Notation, Sighting
from hullfit.tables.parsing.levels import LevelStore
from hullfit.tables.parsing.number_parser import NumberParser
from hullfit.tables.parsing.number_store import NumberStore
from hullfit.tables.parsing.refusals import (
    as_levels,
    check_labels,
    refuse_spreadsheet_errors,
    stray,
)
from hullfit.tables.parsing.sentinels import note_on_sentinel
from hullfit.tables.parsing.spelling import MISSING_WORDS, Marks
from hullfit.tables.parsing.units import DOSES

_HARD_LIMIT = "The uncertainty was taken as a hard limit."
_FORMS = {
    "concise": f"has cells like 1.234(5), read as 1.234 ± 0.005. {_HARD_LIMIT}",
    "factored": f"has cells like (1.0 ± 0.1)e-5, read as 1.0e-5 ± 0.1e-5. {_HARD_LIMIT}",
    "relative": "has cells like 2.0 ± 2%, read as 2.0 ± 0.04. If both numbers are percentages, "
    "write (2.0 ± 2)%.",
    "power": "has cells like 1.2×10^3, read as 1.2e3.",
}


class ColumnBuilder:
    """Keeps the numbers until a word appears, and the labels until a number does.

    Numbers with a unit are kept as both, until they are too many to be doses.
    """

    def __init__(
        self, name: str, spool: Spool, convention: Convention, marks: Marks, as_categories: bool
    ) -> None:
        self._name, self._convention = name, convention
        self._numbers = NumberStore(spool)
        self._parser = NumberParser(self._numbers, convention, marks)
        self._levels = LevelStore(spool, convention)
        self._as_categories = as_categories
        self._rows = 0
        self._object_unit: str | None = None
        self._is_numeric = self._has_marker_label = False
        self.notes = self._levels.notes

    @property
    def notation(self) -> Notation:
        return Notation(
            decimal=self._parser.evidence.decimal(self._convention),
            unit=self._unit or self._convention.heading_unit,
            is_numeric=self._is_numeric,
            has_marker_label=self._has_marker_label,
        )

    @property
    def _unit(self) -> str:
        return self._object_unit or (self._parser.unit if self._is_numeric else "")

    def add(self, run: Run) -> None:
        if isinstance(run, Unreadable):
            raise CellError(run.message, *[self._rows + run.position] * ("{0}" in run.message))
        block, unit, notes = run if isinstance(run, Annotated) else Annotated(run)
        if self._object_unit not in (None, unit):
            raise CellError(mixed_units(self._object_unit or "", unit), self._rows)
        self._object_unit = unit
        self.notes += [f"holds objects for which {note}." for note in notes]
        self._add_values(self._without_markers(block))
        self._rows += len(block[1] if isinstance(block, Coded | Integers) else block)

    def _without_markers(self, block: Values) -> Values:
        """A marker such as -999 is missing in an array of numbers too."""
        listed = self._convention.options.missing_numbers
        if not listed or isinstance(block, Cells | Coded):
            return block
        if isinstance(block, Integers):
            whole = [int(number) for number in listed if number == int(number)]
            return Integers(block.values, block.missing | np.isin(block.values, whole))
        with np.errstate(over="ignore"):
            markers = np.array(list(listed), np.float64).astype(block.dtype)
        return np.where(np.isin(block, markers), np.nan, block)

    def _add_values(self, block: Values) -> None:
        if self._as_categories or isinstance(block, Coded):
            self._as_categories = True
            self._levels.add(block)
        elif isinstance(block, Cells):
            parser = self._parser
            was_many = self._is_numeric and len(parser.quantities) > DOSES
            parser.add(block)
            number = parser.first_number or (parser.first_quantity if was_many else None)
            if number and parser.first_word:
                raise self._stray(parser.first_word, number)
            self._is_numeric = not parser.first_word and self._holds_numbers()
            if not (number or (self._is_numeric and len(parser.quantities) > DOSES)):
                self._levels.add(block)
        elif isinstance(block, Integers):
            self._numbers.add_integers(block)
        else:
            self._numbers.add_floats(block)

    def _holds_numbers(self) -> bool:
        """Whether the cells so far, of which none is a word, are numbers and not doses."""
        parser, fitted = self._parser, self._convention.fitted
        if parser.first_number or len(parser.quantities) > DOSES:
            return True
        if not parser.unit:
            return False
        return bool(fitted and fitted["is_numeric"]) or (parser.has_amount and not parser.says_none)

    def regrouping(self) -> Marks | None:
        """The marks for a second pass, if the column turned out to group its thousands."""
        if not self._is_numeric:
            return None
        self._parser.evidence.is_dollars = self._parser.unit in ("$", "£", "US$", "USD", "GBP")
        self._parser.evidence.is_euros = self._parser.unit in ("€", "EUR", "R$")
        self._parser.evidence.is_concise = "concise" in self._parser.forms
        marks = self._parser.evidence.regrouping(self._convention)
        if marks:
            group = "." if marks.decimal == "," else ","
            self.notes.append(
                f"has numbers like 1{group}234, read as 1234 because the table's "
                f"decimal mark is '{marks.decimal}'. If that is wrong, use "
                f"{spell('thousands', 'none')}."
            )
        elif self._parser.evidence.assumes_points(self._convention):
            self.notes.append(
                "has numbers like 1.234, read with a decimal point. If the point groups "
                f"thousands, use {spell('decimal', ',')}."
            )
        return marks

    def finish(self) -> ParsedNumbers | ParsedCategories:
        parser = self._parser
        word = parser.first_word or (None if self._is_numeric else parser.first_quantity)
        self._is_numeric = not (self._as_categories or word)
        self._check_unit()
        if self._is_numeric:
            return self._finish_numbers()
        categories = self._levels.finish()
        self._has_marker_label = any(label.lower() in MISSING_WORDS for label in categories.labels)
        refuse_spreadsheet_errors(categories)
        if word:
            check_labels(self._name, categories, word)
        if word and not parser.first_word:
            self.notes.append(
                "has a few numbers with a unit, which were read as categories, like doses. To fit "
                "a slope, leave only the numbers in the cells."
            )
        return categories

    def _finish_numbers(self) -> ParsedNumbers:
        parser = self._parser
        if parser.first_quantity and parser.first_number:
            raise self._stray(parser.first_quantity, parser.first_number)
        self.notes += [note for form, note in _FORMS.items() if form in parser.forms]
        if parser.are_shortened and not self._numbers.unshorten():
            self.notes.append(
                "has cells like 1e+05, whose last printed digit is the 1. If they are round "
                "numbers written short, as R does, state the column's error."
            )
        if unit := self._unit:
            self.notes.append(
                f"is in {unit}, which was dropped from its cells. Its errors and coefficients are "
                "in that unit."
            )
        if parser.has_digit_texts and self._convention.has_types:
            self.notes.append(
                f"holds digits as text, which were read as numbers; {as_levels(self._name)}"
            )
        numbers = self._numbers.finish(unit)
        may_refuse = self._convention.options.missing_markers is None
        self.notes += note_on_sentinel(numbers.nearest, *self._numbers.extremes, may_refuse)
        return numbers

    def _check_unit(self) -> None:
        """New rows may leave out the fitted unit, but not have another."""
        fitted = self._convention.fitted
        if not (fitted and (fitted["is_numeric"] or fitted["unit"])):
            return
        was, unit = fitted["unit"], self.notation["unit"]
        if was == "%" and "relative" in self._parser.forms and not unit:
            raise CellError(
                "was fitted in %, so a cell like 2.0 ± 1% has two meanings. Write (2.0 ± 1)%."
            )
        if unit and unit != was and (self._unit or was):
            raise CellError(
                f"is in {literal(unit)} in the new rows, but was fitted "
                f"{f'in {literal(was)}' if was else 'without a unit'}. Convert the new values, "
                "and give them as plain numbers."
            )

    def _stray(self, word: Sighting, number: Sighting | None) -> CellError:
        return stray(self._name, word, number)
