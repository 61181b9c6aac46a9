"""The objects that may stand in a cell: text, the labels listed here, and the listed numbers."""

from __future__ import annotations

import datetime
import enum
import math
import uuid
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from pathlib import PurePath
from typing import Any

import numpy as np

from hullfit.arithmetic.rounding.containers import QUANTITY
from hullfit.arithmetic.rounding.number_types import (
    MissingNumberError,
    is_listed,
    loaded_type,
    read_number,
    unit_of,
)
from hullfit.errors import InputError
from hullfit.tables.parsing.cells import (
    Annotated,
    Cells,
    Coded,
    OwnEnds,
    Run,
    Scientific,
    Typed,
    Unreadable,
    literal,
    mixed_units,
)

_TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
_LABELS = (bool, np.bool_, uuid.UUID, PurePath, *_TIMES)


def from_objects(values: Sequence[Any]) -> Run:
    if set(map(type, values)) <= {str, type(None)}:
        return Cells.from_texts([value or "" for value in values])
    texts: list[str] = []
    typed: dict[int, Typed] = {}
    units: set[str] = set()
    notes: dict[str, None] = {}
    quantity = loaded_type(QUANTITY)
    for position, value in enumerate(values):
        if type(value) is Unreadable:
            return value._replace(position=position)
        unit = ""
        if isinstance(value, quantity):
            value, unit = value.magnitude, unit_of(value) or ""  # type: ignore[attr-defined]
        try:
            text, number, note = _cell(value)
        except InputError as error:
            return Unreadable(f"has a cell in {{0}} that {literal(str(error))}.", position)
        texts.append(text)
        if number is not None:
            typed[position] = number
        if note:
            notes[note] = None
        if text:
            units.add(unit)
        if len(units) > 1:
            return Unreadable(mixed_units(*sorted(units)), position)
    cells = Cells.from_texts(texts, typed)
    return Annotated(cells, "".join(units), tuple(notes)) if notes or any(units) else cells


def from_codes(values: Sequence[Any], codes: Any, is_ordered: bool) -> Run:
    """Declared categories, of which a null is missing.

    They are sorted unless `is_ordered`. Where they are in order anyway, the categories of other
    runs of the column may be sorted in among them.
    """
    try:
        labels = [None if _is_null(value) else _cell(value)[0] for value in values]
    except InputError as error:
        return Unreadable(f"has a category that {literal(str(error))}.")
    keys = {label: value for label, value in zip(labels, values, strict=True) if label is not None}
    try:
        in_order = sorted(keys, key=keys.__getitem__)
    except TypeError:
        in_order = []
    sorts = in_order == list(keys) or (bool(in_order) and not is_ordered)
    order = {label: code for code, label in enumerate(in_order if sorts else keys)}
    lookup = np.array([*(order.get(label, -1) for label in labels), -1])  # type: ignore[arg-type]
    return Coded(list(order), lookup[codes], [keys[label] for label in order] if sorts else None)


def keeping_figures(values: Sequence[Any]) -> Sequence[Any]:
    """Decimals forget that they were written like 1.52E+02, but keep their number of figures."""
    decimals = [value for value in values if isinstance(value, Decimal) and value.is_finite()]
    if not decimals:
        return values
    figures = {len(value.as_tuple().digits) for value in decimals if value}
    exponents = {int(value.as_tuple().exponent) for value in decimals}
    are_all = len(decimals) == sum(not _is_null(value) for value in values)
    are_rounded_alike = (
        are_all and len(figures) == 1 and (min(figures) > 2 or max(exponents) - min(exponents) > 1)
    )
    if not are_rounded_alike and max(exponents) <= 0 and min(exponents) > -7:
        return values
    return [
        Scientific(value)
        if isinstance(value, Decimal)
        and value.is_finite()
        and (are_rounded_alike or int(value.as_tuple().exponent) > 0 or value.adjusted() < -6)
        else value
        for value in values
    ]


def _cell(value: Any) -> tuple[str, Typed | None, str | None]:
    """Its text, its exact value if the text is only a label, and what was assumed."""
    if isinstance(value, str):
        return value, None, None
    if isinstance(value, bytes):
        return value.decode("utf-8", "surrogateescape"), None, None
    if type(value) is np.ndarray and not value.ndim:
        return _cell(value[()])
    if _is_null(value):
        return "", None, None
    if isinstance(value, Decimal | float | np.floating):
        return _plain_text(value), value, None
    if isinstance(value, (*_LABELS, loaded_type("pandas.Period"))):
        return str(value), None, None
    if isinstance(value, int | np.integer):
        return str(Decimal(int(value))), None, None  # str() of an int refuses 4300 digits.
    if isinstance(value, enum.Enum):
        return f"{type(value).__name__}.{value.name}", None, None
    if type(value) is tuple and str in map(type, value) and set(map(type, value)) <= {str, int}:
        return repr(value), None, None  # The key of a group.
    if type(value) is list and len(value) == 2 and set(map(type, value)) <= {int, float}:
        return _pair(*value)
    if isinstance(value, list | tuple | dict | set) or not is_listed(value):
        raise InputError(
            f"is a {type(value).__name__}, which cannot be read exactly. Give a number, a label, "
            "or an interval as text such as '[1.2, 1.4]'"
        )
    return _listed_number(value)


def _pair(low: float, high: float) -> tuple[str, Typed | None, str | None]:
    """[1.2, 1.4] holds both the binary numbers and the decimals that they are typed as."""
    if not -math.inf < low <= high < math.inf:
        raise InputError("is a list, but no interval. Give two finite ends, the lower first")
    lows, highs = ((Fraction(end), Fraction(_cell(end)[0])) for end in (low, high))
    text = f"[{_cell(low)[0]}, {_cell(high)[0]}]"
    return text, OwnEnds(min(lows), max(highs)), "a list was taken as the two ends of an interval"


def _listed_number(value: Any) -> tuple[str, Typed | None, str | None]:
    label = str(value) if isinstance(value, loaded_type("pandas.Interval")) else None
    if label and isinstance(value.left, _TIMES):
        return label, None, None
    try:
        low, high, is_interval, _, note = read_number(value)
    except MissingNumberError:
        return "", None, None
    if isinstance(low, float) or isinstance(high, float):  # A label, unless it is among numbers.
        return label or "inf", None, None
    if is_interval or low != high:
        return label or f"[{_label(low)}, {_label(high)}]", OwnEnds(low, high), note
    return _label(low), low, note


def _plain_text(value: Decimal | float | np.floating[Any]) -> str:
    return str(float(value) if isinstance(value, float) else value)


def _label(value: Fraction) -> str:
    """A short decimal where there is one, so that `C(x)` sorts these levels as numbers."""
    if value.denominator == 1:
        return str(Decimal(value.numerator))
    if abs(value) < 2**53:
        nearest = float(value)
        if value in (nearest, Fraction(repr(nearest))):
            return repr(nearest)
    return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}"


def _is_null(value: object) -> bool:
    if isinstance(value, Decimal):
        return value.is_nan()
    if isinstance(value, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(value != value)
    return value is None or isinstance(value, loaded_type("pandas._libs.tslibs.nattype.NaTType"))
