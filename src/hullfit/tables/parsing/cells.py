"""The forms in which a source hands over a run of one column's rows."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit import compiling
from hullfit.tables import limits
from hullfit.tables.columns.selection import Positions

# Every buffer ends with this padding, so that a window of this size fits after any cell's start.
WINDOW = 32
PADDING = bytes(WINDOW)

_KERNELS = "hullfit.tables.parsing.compiled_cells"
_FEWEST_COMPILED = 256
_INVISIBLE = dict.fromkeys(map(ord, "\0\ufeff\u200b\u200e\u200f\u202a\u202c\u2060"))


def cell_kernels(load: bool = False) -> Any:
    """The compiled loops over text, or None. They change no result, so once loaded they serve."""
    return compiling.same_bit_kernels(_KERNELS, load)


class Scientific(Decimal):
    """A decimal that was written with an exponent, so that its last digit is its own."""


class OwnEnds(NamedTuple):
    """The exact ends of an object that states its own uncertainty."""

    lo: Fraction
    hi: Fraction


Typed = Decimal | Fraction | float | np.floating[Any] | OwnEnds


class CellError(Exception):
    """A fault in a column. `{0}`, `{1}` in the message stand for the places of `rows`."""

    def __init__(self, message: str, *rows: int) -> None:
        super().__init__(message)
        self.rows = rows


@dataclass(frozen=True)
class Cells:
    """Cells as ranges of a buffer, which is UTF-8 unless the file has a legacy code page.

    Attributes:
        doubled_quotes: whether a quote in a cell is written twice.
        typed: the cells that came as number objects. Their text serves as a label only.
        scanned: holds the result of `scan_ahead` until `scan` takes it. A copy starts without.
    """

    buffer: bytes
    starts: Positions
    ends: Positions
    doubled_quotes: bool = False
    typed: Mapping[int, Typed] = field(default_factory=dict)
    scanned: list[Any] = field(default_factory=list, init=False, compare=False)

    @classmethod
    def from_texts(cls, texts: Sequence[str], typed: Mapping[int, Typed] | None = None) -> Cells:
        try:
            encoded = [text.encode("utf-8", "surrogateescape") for text in texts]
        except UnicodeEncodeError:
            encoded = [text.encode("utf-8", "backslashreplace") for text in texts]
        lengths = np.fromiter(map(len, encoded), np.intp, len(encoded))
        ends = np.cumsum(lengths)
        return cls(b"".join([*encoded, PADDING]), ends - lengths, ends, typed=typed or {})

    def __len__(self) -> int:
        return len(self.starts)

    def distinct(self, positions: Positions) -> tuple[list[str], Positions]:
        """The different texts at `positions` in order of appearance, and which one each has."""
        seen: dict[bytes, int] = {}
        buffer, starts, ends = self.buffer, self.starts[positions], self.ends[positions]
        firsts, alike = _without_repeats(buffer, starts, ends)
        ranges = zip(starts[firsts].tolist(), ends[firsts].tolist(), strict=True)
        which = [seen.setdefault(buffer[start:end], len(seen)) for start, end in ranges]
        texts = [raw.decode("utf-8", "surrogateescape") for raw in seen]
        if self.doubled_quotes:
            texts = [text.replace('""', '"') for text in texts]
        return texts, np.array(which, np.intp)[alike]

    def text(self, position: int) -> str:
        return tidy(self.distinct(np.array([position]))[0][0])


def _without_repeats(
    buffer: bytes, starts: Positions, ends: Positions
) -> tuple[Positions | slice, Positions | slice]:
    """Some cells, with each text's first among them, and which of those each cell is like."""
    if len(starts) < _FEWEST_COMPILED or (loops := cell_kernels()) is None:
        return slice(None), slice(None)
    slots, firsts = np.full(1 << len(starts).bit_length(), -1, np.intp), np.empty_like(starts)
    loops.find_repeats(np.frombuffer(buffer, np.uint8), starts, ends, slots, firsts)
    kept = np.flatnonzero(firsts == np.arange(len(starts)))
    slots[kept] = np.arange(len(kept))
    return kept, slots[firsts]


class Coded(NamedTuple):
    """Declared categories. The code of a missing cell is -1.

    Attributes:
        keys: what the labels sort by, or None if their source gives their order.
    """

    labels: Sequence[str]
    codes: NDArray[np.integer[Any]]
    keys: Sequence[Any] | None = None


class Integers(NamedTuple):
    values: NDArray[np.integer[Any]]
    missing: NDArray[np.bool_]


Values = Cells | Coded | Integers | NDArray[np.floating[Any]]


class Annotated(NamedTuple):
    """Values whose objects had a unit, or needed an assumption that the user must hear of."""

    values: Values
    unit: str = ""
    notes: tuple[str, ...] = ()


class Unreadable(NamedTuple):
    """A run with a fault at `position`. `message` is that of its CellError."""

    message: str
    position: int = 0


Run = Values | Annotated | Unreadable


def is_legacy(text: str) -> bool:
    """Whether the text holds bytes that were not UTF-8."""
    return not text.isascii() and any("\udc80" <= letter <= "\udcff" for letter in text)


def tidy(text: str) -> str:
    """The text as it looks: no padding, composed accents, and stray bytes as Windows-1252."""
    if text.isascii():
        return text.replace("\0", "").strip()
    letters = (_western(letter) if "\udc80" <= letter <= "\udcff" else letter for letter in text)
    visible = "".join(letters).translate(_INVISIBLE).strip()
    # Sorting a run of accents takes quadratic time, and so long a cell is refused anyway.
    is_too_long = len(visible) > limits.LABEL_CHARACTERS
    return visible if is_too_long else unicodedata.normalize("NFC", visible)


def show(text: str) -> str:
    """A cell quoted for the message of a CellError: short, and without control characters."""
    return literal(repr(text if len(text) <= 40 else text[:39] + "…"))


def literal(text: str) -> str:
    """Text for the message of a CellError, in which no brace stands for a place."""
    return text.replace("{", "{{").replace("}", "}}")


def mixed_units(first: str, second: str) -> str:
    return (
        f"mixes {literal(first or 'plain numbers')} and {literal(second or 'plain numbers')}, "
        "first in {0}. Convert all its values to one unit."
    )


def _western(escaped: str) -> str:
    byte = ord(escaped) - 0xDC00
    return bytes([byte]).decode("cp1252", "ignore") or chr(byte)
