"""JSON that any reader accepts, in which a bound is still a bound after it is read."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np

from hullfit.arithmetic.rounding.decimals import shortest_decimal


class JsonNumber(str):
    """A number that goes into the document as it stands, since `repr` would round to nearest."""


def bound(value: float, *, up: bool) -> JsonNumber | None:
    """Digits on the chosen side of `value`, or None if no finite ones exist."""
    text = shortest_decimal(float(value), up=up) if math.isfinite(value) else "inf"
    return None if text.endswith("inf") else JsonNumber(text)


def dumps(value: Any, indent: str = "") -> str:
    """Like `json.dumps`, but it takes numpy's values, and a number that is not finite is null."""
    if isinstance(value, JsonNumber):
        return value
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return "null"
    if not value or not isinstance(value, dict | list | tuple):
        return json.dumps(value)
    inner = indent + "  "
    if isinstance(value, dict):
        brackets, items = "{}", [f"{json.dumps(k)}: {dumps(v, inner)}" for k, v in value.items()]
    else:
        brackets, items = "[]", [dumps(item, inner) for item in value]
    return f"{brackets[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{brackets[1]}"
