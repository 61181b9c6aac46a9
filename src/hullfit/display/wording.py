"""How a message quotes, lists and corrects the names and texts of a user."""

import re
from collections.abc import Iterable, Sequence

ENCLOSING_BOX = (
    "the enclosing box, in which every cell is free to take its largest error, as if no error "
    "were shared, rare or random"
)
_NAMES_LISTED = 8
_LONGEST_QUOTE = 80
_PIECE = re.compile(r"[^\W\d_]+|\d+(?:\.\d+)?|[^\w\s.`'\"]")
"""A word, a number or a symbol. Spaces, dots, underscores and quotes only part them."""


def quote(text: object) -> str:
    """A user's text as a message shows it: escaped, and cut short."""
    try:
        whole = str(text)
    except ValueError:  # Python refuses to print an integer of thousands of digits.
        whole = "..."
    return repr(whole if len(whole) <= _LONGEST_QUOTE else whole[: _LONGEST_QUOTE - 3] + "...")


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name of which this is a misspelling, or nothing.

    Another number, symbol or short word is another meaning: R2 is not x2, and 1/x is not x.
    """
    typed = _PIECE.findall(name.casefold())
    pieces = {other: _PIECE.findall(other.casefold()) for other in known}
    found = [other for other, meant in pieces.items() if _is_respaced(typed, meant)] or [
        other
        for other, meant in pieces.items()
        if len(typed) == len(meant) and all(map(_is_slip, typed, meant))
    ]
    return f" Did you mean {quote(found[0])}?" if len(found) == 1 else ""


def _is_respaced(typed: list[str], meant: list[str]) -> bool:
    numbers = [[piece for piece in name if not piece.isalpha()] for name in (typed, meant)]
    return "".join(typed) == "".join(meant) and numbers[0] == numbers[1]


def _is_slip(typed: str, meant: str) -> bool:
    """Whether at most one letter is swapped, lost, added or wrong, where that can be told."""
    if typed == meant or not meant.isalpha() or typed[0] != meant[0]:
        return typed == meant
    start = next(k for k in range(len(meant) + 1) if typed[k : k + 1] != meant[k : k + 1])
    a, b = typed[start:], meant[start:]
    if a[1::-1] + a[2:] == b or (a + b == "s" and start >= 3):
        return True
    # Short words, and last letters, tell names apart: sinh and sin, tempF and tempC.
    if a[1:] == b or a == b[1:]:
        return len(meant) >= (4 if a and b else 5)
    return a[1:] == b[1:] != "" and len(meant) >= 5


def shown(name: str) -> str:
    """A name as it appears in a sentence: quoted if it is blank or holds control characters."""
    return name if name.isprintable() and name.strip() else repr(name)


def in_formula(name: str) -> str:
    """A column's name as a formula spells it."""
    return name if name.isidentifier() else f"`{quote(name)[1:-1]}`"


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """A phrase such as "1 row" or "3 rows"."""
    return f"{count} {plural(noun, count)}"


def listing(names: Iterable[str]) -> str:
    """The names in a phrase such as "a, b and c", cut short if there are many."""
    words = [shown(name) for name in names]
    if len(words) > _NAMES_LISTED:
        words[_NAMES_LISTED - 1 :] = [f"{len(words) - _NAMES_LISTED + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def spelling(name: str) -> str:
    """A term's name without the differences that mean nothing: spaces, quotes, ``np.``, ``^``."""
    plain = re.sub(r"\b(?:np|numpy|math)\.|[\s`]", "", name)
    return _without_default_lags(plain.replace("^", "**").replace('"', "'"))


def _without_default_lags(name: str) -> str:
    """lag(y,1) is lag(y), and likewise for diff."""
    pieces, is_lag = re.split(r"(\b(?:lag|diff)\(|\(|,1\)|\))", name), []
    for k in range(1, len(pieces), 2):
        if pieces[k].endswith("("):
            is_lag.append(pieces[k] != "(")
        elif is_lag and is_lag.pop():
            pieces[k] = ")"
    return "".join(pieces)


def find_name(name: str, names: Sequence[str]) -> list[int]:
    """The positions of the names that are written the same, or else that mean the same."""
    for same in (lambda text: text.replace("`", ""), spelling):
        if found := [k for k, other in enumerate(names) if same(other) == same(name)]:
            return found
    return []
