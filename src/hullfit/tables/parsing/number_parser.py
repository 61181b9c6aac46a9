"""Parse a column's cells as numbers: the plain ones all at once, the others one by one."""

from __future__ import annotations

import re
from decimal import Decimal
from fractions import Fraction

import numpy as np

from hullfit.tables import limits
from hullfit.tables.columns.selection import Positions
from hullfit.tables.parsing.cells import CellError, Cells, OwnEnds, Scientific, Typed, show, tidy
from hullfit.tables.parsing.convention import Convention, Evidence, Sighting
from hullfit.tables.parsing.float_digits import last_digit
from hullfit.tables.parsing.number_store import LongValue, NumberStore, not_finite
from hullfit.tables.parsing.scanning import Decimals, scan
from hullfit.tables.parsing.spelling import (
    TIMES_TEN,
    Marks,
    Spelled,
    SpelledInterval,
    numbers_in,
    read_cell,
)
from hullfit.tables.parsing.units import DOSES, is_amount, read_quantity

# R writes a round number so where that is shorter: 1e+05 and 1.2e+07.
_SHORTENED = re.compile(r"-?[1-9](?:\.\d*[1-9])?e\+\d\d")
_ZEROS_DROPPED = 5


class NumberParser:
    """Fills a store, and notes the first number, the first word and the marks that it meets.

    While `marks` leave it open, the mark in 1,234 is read as decimal, and noted as doubtful.

    Attributes:
        unit, first_quantity: the first unit beside a number. A number with another is a word.
        quantities: some of the different cells with that unit.
        has_amount: whether one of them could not be a dose.
        says_none: whether a cell says "none", which is missing among numbers but not among doses.
        forms: the forms of `SpelledInterval` met, and "power" for 1.2×10^3.
        has_digit_texts: whether some cell is a plain number, but not a number object.
        are_shortened: whether the cells with an exponent all look like R's 1e+05. None if none has.
    """

    def __init__(self, store: NumberStore, convention: Convention, marks: Marks) -> None:
        self._store, self._convention, self._marks = store, convention, marks
        self._start = 0
        self.evidence = Evidence()
        self.first_number: Sighting | None = None
        self.first_word: Sighting | None = None
        self.first_quantity: Sighting | None = None
        self.unit = ""
        self.quantities: set[str] = set()
        self.forms: set[str] = set()
        self.has_amount = self.says_none = self.has_digit_texts = False
        self.are_shortened: bool | None = None

    def add(self, cells: Cells) -> None:
        decimals = scan(cells)
        decimals.plain[list(cells.typed)] = False
        self._exclude_markers(cells, decimals)
        self._note_marks(cells, decimals)
        if (others := ~decimals.plain).any():
            others &= cells.starts < cells.ends
            others[list(cells.typed)] = False
        if not self.has_digit_texts and decimals.plain.any():
            self.has_digit_texts = True
            self._saw_number(self._sighting(cells, int(decimals.plain.argmax())))
        long = self._read_others(cells, np.flatnonzero(others), decimals) if others.any() else {}
        options = self._convention.options
        listed = options.missing_markers
        for position, value in cells.typed.items():
            if not (
                listed and (cells.text(position) in listed or value in options.missing_numbers)
            ):
                long[position] = _typed_value(value, self._start + position)
                if self.first_number is None:
                    self._saw_number(self._sighting(cells, position))
        self._note_powers(cells, decimals, long)
        if self.first_word is None:
            self._store.add_decimals(decimals, long)
        self._start += len(cells)

    def _note_powers(self, cells: Cells, decimals: Decimals, long: dict[int, LongValue]) -> None:
        if any(cell.has_power for cell in long.values()):
            self.are_shortened = False
        if self.are_shortened is not False and (found := decimals.plain & decimals.has_power).any():
            self.are_shortened = bool((decimals.exponent[found] >= _ZEROS_DROPPED).all()) and all(
                _SHORTENED.fullmatch(tidy(text))
                for text in cells.distinct(np.flatnonzero(found))[0]
            )

    def _sighting(self, cells: Cells, position: int) -> Sighting:
        return Sighting(self._start + position, cells.text(position))

    def _saw_number(self, sighting: Sighting) -> None:
        self.first_number = min(self.first_number or sighting, sighting)

    def _exclude_markers(self, cells: Cells, decimals: Decimals) -> None:
        """Leave to `_read_others` the cells that may be a marker such as -999."""
        listed = self._convention.options.missing_markers
        if listed:
            markers = scan(Cells.from_texts(sorted(listed)))
            decimals.plain &= ~np.isin(decimals.nearest, markers.nearest[markers.plain])

    def _note_marks(self, cells: Cells, decimals: Decimals) -> None:
        if not (self.evidence.proofs or self.evidence.has_hundreds):
            hundreds = decimals.plain & (decimals.mark == 0) & (decimals.mantissa >= 100)
            self.evidence.has_hundreds |= bool(hundreds.any())
        for mark in ".,":
            marked = decimals.plain & (decimals.mark == ord(mark))
            if not marked.any():
                continue
            if self._marks.decimal not in (None, mark):
                decimals.plain &= ~marked
                continue
            doubtful = marked & decimals.may_group
            if not self._marks.may_group(mark):
                doubtful[:] = False
            for in_doubt, found in ((True, doubtful), (False, marked & ~doubtful)):
                earlier = self.evidence.doubts if in_doubt else self.evidence.proofs
                if mark not in earlier and found.any():
                    self.evidence.add(mark, in_doubt, self._sighting(cells, int(found.argmax())))

    def _read_others(
        self, cells: Cells, positions: Positions, decimals: Decimals
    ) -> dict[int, LongValue]:
        """Respell each different text plainly and scan it again. Return what does not fit."""
        texts, which = cells.distinct(positions)
        rows = (self._start + positions[np.unique(which, return_index=True)[1]]).tolist()
        sightings = [Sighting(row, tidy(text)) for row, text in zip(rows, texts, strict=True)]
        spelled = [self._read(sighting) for sighting in sightings]
        again = scan(Cells.from_texts([s.plain if isinstance(s, Spelled) else "" for s in spelled]))
        for field in ("plain", "mantissa", "exponent", "has_power", "nearest", "is_float"):
            getattr(decimals, field)[positions] = getattr(again, field)[which]
        long = {
            index: _long_value(cell, sightings[index])
            for index in np.flatnonzero(~again.plain).tolist()
            if (cell := spelled[index])
        }
        pairs = zip(positions.tolist(), which.tolist(), strict=True) if long else ()
        return {position: long[index] for position, index in pairs if index in long}

    def _read(self, sighting: Sighting) -> Spelled | SpelledInterval | None:
        text = sighting.text
        if not text or self._convention.is_missing_number(text):
            self.says_none |= text.lower() in ("none", "nil")
            return None
        if cell := read_cell(text, self._marks):
            self._saw_number(sighting)
        elif not (cell := self._read_quantity(sighting)):
            self.first_word = self.first_word or sighting
            return None
        if isinstance(cell, SpelledInterval):
            self.forms.add(cell.form)
        elif TIMES_TEN.search(text):
            self.forms.add("power")
        for number in numbers_in(cell):
            self.evidence.add(number.decimal, number.doubtful, sighting)
        markers = self._convention.options.missing_numbers
        if markers and isinstance(cell, Spelled):
            return None if decimal_value(cell.plain, sighting.row).value in markers else cell
        return cell

    def _read_quantity(self, sighting: Sighting) -> Spelled | SpelledInterval | None:
        found = None if self.first_word else read_quantity(sighting.text, self._marks)
        if found is None or self.unit not in ("", found[1]):
            return None
        cell, self.unit = found
        self.first_quantity = self.first_quantity or sighting
        self.has_amount = self.has_amount or is_amount(sighting.text)
        if len(self.quantities) <= DOSES:
            self.quantities.add(sighting.text)
        return cell


def _long_value(cell: Spelled | SpelledInterval, sighting: Sighting) -> LongValue:
    values = [decimal_value(number.plain, sighting.row) for number in numbers_in(cell)]
    if isinstance(cell, Spelled):
        return values[0]
    first, second = values[0].value, values[1].value
    if cell.form == "relative":
        second *= abs(first) / 100
    below = values[2].value if cell.below else second
    lo, hi = (first - below, first + second) if cell.centred else (first, second)
    if lo > hi:
        remedy = "Give a radius of zero or more" if cell.centred else "Put the lower end first"
        raise CellError(
            f"has the empty interval {show(sighting.text)} in {{0}}. {remedy}.", sighting.row
        )
    return _interval_value(lo, hi, sighting.row)


def _interval_value(lo: Fraction, hi: Fraction, row: int) -> LongValue:
    if max(-lo, hi) > np.finfo(float).max.item():
        raise not_finite(row)
    return LongValue((lo + hi) / 2, ends=(lo, hi))


def decimal_value(plain: str, row: int) -> LongValue:
    digits, _, power = plain.lower().partition("e")
    if len(plain) > limits.NUMBER_CHARACTERS or abs(int(power or 0)) > limits.EXPONENT:
        raise CellError(
            f"has {show(plain)} in {{0}}, beyond the limits for a number: "
            f"{limits.NUMBER_CHARACTERS} characters, and an exponent of ±{limits.EXPONENT}. "
            "Round it, or change the units.",
            row,
        )
    exponent = int(power or 0) - len(digits.partition(".")[2])
    return LongValue(Fraction(Decimal(plain)), exponent, has_power=bool(power))


def _typed_value(value: Typed, row: int) -> LongValue:
    if isinstance(value, OwnEnds):
        return _interval_value(*value, row)
    try:
        if isinstance(value, Fraction):
            return LongValue(value, last_digit(float(value)))
        if not isinstance(value, Decimal):
            return LongValue(Fraction(*value.as_integer_ratio()), last_digit(value))
    except OverflowError:
        raise not_finite(row) from None
    if not value.is_finite():
        raise not_finite(row)
    return decimal_value(str(value), row)._replace(has_power=isinstance(value, Scientific))
