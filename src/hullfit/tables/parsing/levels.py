"""Collect a column as categories, and put its levels in order."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit.tables import limits
from hullfit.tables.columns.selection import ColumnStore, Positions
from hullfit.tables.columns.spool import Spool, SpooledArray
from hullfit.tables.columns.views import ParsedCategories
from hullfit.tables.options import spell
from hullfit.tables.parsing.cells import CellError, Cells, Coded, Integers, Values, is_legacy, tidy
from hullfit.tables.parsing.convention import Convention, Evidence, Sighting
from hullfit.tables.parsing.number_store import not_finite
from hullfit.tables.parsing.spelling import MISSING_WORDS, Marks, Spelled, read_cell

_OTHER_SCRIPT = re.compile("[\udc80-\udcff]{3}|^[\udc80-\udcff]{2}$")
_REGION_CODE = re.compile("[A-Z]{2,5}")
_ANSWERS = {"NO", "YES", "OK", "ON", "OFF", "TRUE", "FALSE"}
_LONGEST_NUMERIC_LEVEL = 60
_PLAIN_MARKS = str.maketrans("‐‒–—−‘’ʼ“”", "-----'''\"\"")


@dataclass(frozen=True)
class _Recoded:
    codes: ColumnStore
    lookup: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, key: slice | Positions, /) -> NDArray[np.int32]:
        return self.lookup.take(self.codes[key])


class LevelStore:
    """Codes texts in order of appearance; `finish` merges and sorts them."""

    def __init__(self, spool: Spool, convention: Convention) -> None:
        self._convention = convention
        self._codes = SpooledArray(spool, np.int32)
        self._texts: dict[str, int] = {}
        self._keeps_order = False
        self._values: dict[str, float] = {}
        self._numbers: dict[object, tuple[NDArray[Any], NDArray[np.intp]]] = {}
        self._first_rows: dict[str, int] = {}
        self.notes: list[str] = []

    def add(self, block: Values) -> None:
        if isinstance(block, Cells):
            texts, codes = block.distinct(np.arange(len(block)))
        elif isinstance(block, Coded):
            texts, codes = list(block.labels), block.codes.astype(np.intp)
            self._keeps_order |= block.keys is None
            self._values.update(zip(texts, block.keys or (), strict=False))
        else:
            values, missing = block if isinstance(block, Integers) else (block, np.isnan(block))
            if (infinite := np.isinf(values)).any():
                raise not_finite(len(self._codes) + int(infinite.argmax()))
            # Adding zero turns -0.0 into 0.0.
            levels, which = np.unique(values[~missing] + 0, return_inverse=True)
            # Only numbers that no earlier block had are spelled, which is the slow part.
            seen, own = self._numbers.get(levels.dtype, (levels[:0], which[:0]))
            new = np.setdiff1d(levels, seen, assume_unique=True)
            texts = list(map(str, new))
            self._values.update(zip(texts, new.tolist(), strict=True))
            own = np.append(own, np.array(self._coded(texts), np.intp))
            order = np.argsort(seen := np.append(seen, new))
            self._numbers[levels.dtype] = seen, own = seen[order], own[order]
            codes = np.full(len(values), -1)
            codes[~missing] = own[np.searchsorted(seen, levels)][which]
            self._codes.append(codes)
            return
        known = len(self._texts)
        lookup = self._coded(texts)
        if isinstance(block, Cells) and len(self._texts) > known:
            for text, row in zip(texts, np.unique(codes, return_index=True)[1], strict=True):
                first = self._first_rows.setdefault(text, len(self._codes) + int(row))
                if len(text) > limits.LABEL_CHARACTERS:
                    raise CellError(
                        f"has more than {limits.LABEL_CHARACTERS:,} characters in {{0}}, which is "
                        "the limit for a cell. Shorten it, and look for a misplaced quote.",
                        first,
                    )
        self._codes.append(np.array([*lookup, -1])[codes])

    def _coded(self, texts: list[str]) -> list[int]:
        lookup = [self._texts.setdefault(text, len(self._texts)) for text in texts]
        if len(self._texts) > limits.LEVELS:
            from hullfit.tables.parsing.times.labels import time_function

            function = time_function([text for text in map(tidy, texts) if len(text) > 4])
            raise CellError(
                f"has more than {limits.LEVELS:,} different values, which is the limit for "
                "categories. Merge some, or leave the column out."
                + f" For a trend in time, write {function}() around it."
                * bool(function)
            )
        return lookup

    def finish(self) -> ParsedCategories:
        if self._keeps_order:
            names = {text: text for text in self._texts}
            self._note_lookalikes(names)
        elif self._values:
            names = {text: text for text in sorted(self._texts, key=self._values.__getitem__)}
            self._note_lookalikes(text for text in names if isinstance(self._values[text], str))
        else:
            self._check_encoding()
            tidied = {text: tidy(text) for text in self._texts}
            named = self._name_levels(set(tidied.values()))
            rank = {level: index for index, level in enumerate(named)}
            present = sorted(
                (t for t in tidied if tidied[t] in rank), key=lambda t: rank[tidied[t]]
            )
            names = {text: named[tidied[text]] for text in present}
        codes = {label: code for code, label in enumerate(dict.fromkeys(names.values()))}
        lookup = [codes[names[text]] if text in names else -1 for text in self._texts]
        return ParsedCategories(
            tuple(codes), _Recoded(self._codes, np.array([*lookup, -1], np.int32))
        )

    def _check_encoding(self) -> None:
        for text in filter(is_legacy, self._texts):
            if _OTHER_SCRIPT.search(text):
                raise CellError(
                    "has text in {0} that is not UTF-8 and does not look like Windows-1252. "
                    f"Name the file's encoding, as in {spell('encoding', 'cp1251')}.",
                    self._first_rows[text],
                )
            self.notes.append(
                "is not UTF-8, and was read as Windows-1252. If its labels look wrong, name the "
                f"encoding, as in {spell('encoding', 'cp1250')}."
            )

    def _name_levels(self, texts: set[str]) -> dict[str, str]:
        """The label of each text that is not missing, in the order of the levels."""
        numbers = self._numeric_levels(texts)
        words = texts - numbers.keys()
        markers = self._convention.options.missing_numbers
        numbers = {text: value for text, value in numbers.items() if value not in markers}
        if numbers and all(map(self._convention.is_missing_number, words)):
            # Like pandas, show whole numbers as floats if the column has a fraction or a gap.
            whole = len(numbers) == len(texts) and all(
                text.lstrip("+-").isdigit() for text in numbers
            )
            labels = {t: str(int(v) if whole else float(v) + 0) for t, v in numbers.items()}
            if len(set(labels.values())) == len(set(numbers.values())):
                self._note_merged(labels)
                return labels
            words = set()
        words -= self._missing_words(words)
        if not numbers and {word.lower() for word in words} <= {"false", "true"}:
            return {word: word.capitalize() for word in sorted(words, key=str.lower)}
        self._note_lookalikes(words)
        if numbers:
            return {text: text for text in [*numbers, *sorted(words)]}
        from hullfit.tables.parsing.times.labels import in_order_of_time

        return {
            text: text for text in in_order_of_time(sorted(words), self._convention, self.notes)
        }

    def _numeric_levels(self, texts: set[str]) -> dict[str, Decimal]:
        """The texts that are numbers, by rising value; none if their marks are ambiguous."""
        listed = self._convention.options.missing_markers or ()
        short = [t for t in sorted(texts) if len(t) <= _LONGEST_NUMERIC_LEVEL and t not in listed]
        numbers, evidence = _numbers_among(short, self._convention.marks), Evidence()
        for text, number in numbers.items():
            evidence.add(number.decimal, number.doubtful, Sighting(0, text))
        try:
            if marks := evidence.regrouping(self._convention):
                numbers = _numbers_among(short, marks)
            values = {text: Decimal(number.plain) for text, number in numbers.items()}
        except (CellError, ArithmeticError):
            return {}
        return dict(sorted(values.items(), key=lambda item: item[1]))

    def _missing_words(self, words: set[str]) -> frozenset[str] | set[str]:
        if (listed := self._convention.options.missing_markers) is not None:
            return listed
        if self._convention.has_nulls:
            return {""}
        # Na is sodium and Nan a name: only the usual spellings mark a missing label.
        markers = {w for w in words if w.lower() in MISSING_WORDS and not w.istitle()}
        markers |= words & {"N/A", "#N/A", "\\N"}
        others = words - markers
        if "NA" in markers and _are_codes(others):
            markers.remove("NA")
            self.notes.append(
                "has NA among other codes, so it was read as a label. If it marks a missing "
                f"value, use {spell('missing_values', 'NA')}."
            )
        elif shown := ", ".join(sorted(markers - {""})):
            self.notes.append(
                f"has {shown}, which was read as missing. To keep it as a label, use "
                f"{spell('missing_values', '')}."
            )
        return markers

    def _note_merged(self, labels: dict[str, str]) -> None:
        """Codes such as 1.1 and 1.10 may be meant to differ. The labels are in order of value."""
        for first, second in pairwise(labels):
            if labels[first] == labels[second]:
                self.notes.append(
                    f"has the labels {first!r} and {second!r}, which are the same number and "
                    "count as one level. If they are two, put a letter before each."
                )
                return

    def _note_lookalikes(self, words: Iterable[str]) -> None:
        seen: dict[str, str] = {}
        for word in sorted(words):
            if (other := seen.setdefault(_looks(word), word)) != word:
                self.notes.append(
                    f"has the labels {other[:40]!r} and {word[:40]!r}, which count as different "
                    "levels. If they are one, spell them alike."
                )
                return


def _looks(label: str) -> str:
    """Without case, spaces, unprintable letters, a final point, or styles of dash and quote."""
    if not label.isascii():
        label = unicodedata.normalize("NFKC", label).translate(_PLAIN_MARKS)
    if not label.isprintable():
        label = "".join(filter(str.isprintable, label))
    return label.casefold().replace(" ", "").rstrip(".")


def _numbers_among(texts: list[str], marks: Marks) -> dict[str, Spelled]:
    return {text: cell for text in texts if isinstance(cell := read_cell(text, marks), Spelled)}


def _are_codes(words: set[str]) -> bool:
    """Whether these look like the codes of countries or regions, among which NA is one."""
    return bool(words) and not words & _ANSWERS and all(map(_REGION_CODE.fullmatch, words))
