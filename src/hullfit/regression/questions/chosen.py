"""The coefficients that a user asks for by name."""

from __future__ import annotations

import re
from collections.abc import Sequence

from hullfit.checking import as_list
from hullfit.display.wording import find_name, quote, suggest
from hullfit.errors import InputError

_LEVEL = re.compile(r"\[[^\]]*\]")
_OUTER_COMMA = re.compile(r",(?![^(\[]*[)\]])")


def chosen_positions(only: object, names: Sequence[str]) -> tuple[int, ...]:
    """In the order given. A text may list several, and a category stands for all its levels."""
    given = as_list(only)
    if not given or not all(isinstance(each, str) for each in given):
        raise InputError(f"only is {only!r}. Give names of coefficients, as in {[names[-1]]}.")
    terms = [_LEVEL.sub("", name) for name in names]

    def found(text: str) -> list[int]:
        return find_name(text.strip(), names) or find_name(text.strip(), terms)

    positions: list[int] = []
    for text in map(str, given):
        for name in [text] if found(text) else _OUTER_COMMA.split(text):
            if not found(name):
                raise InputError(
                    f"`--only` / `only=` names {quote(name.strip())}, which is no coefficient."
                    + suggest(name.strip(), list(dict.fromkeys(terms)))
                )
            positions += found(name)
    return tuple(dict.fromkeys(positions))
