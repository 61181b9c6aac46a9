"""The checks that several public arguments have in common."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from numbers import Real
from typing import Any

import numpy as np

from hullfit.errors import InputError


def require_among(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r}; choose one of {', '.join(choices)}")


def require_flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} is {value!r}; give True or False")


def require_chance(name: str, value: float, example: str) -> None:
    """Also as a float, since a fraction may round to 0 or 1."""
    if not (isinstance(value, Real) and 0 < value < 1 and 0 < float(value) < 1):
        raise InputError(f"{name} is {value!r}; give a number between 0 and 1, such as {example}")


def as_list(given: Any) -> list[Any]:
    """One value or several. A text is one."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
