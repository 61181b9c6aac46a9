"""How a message quotes, lists and corrects the names and texts of a user."""

import difflib
from collections.abc import Iterable

_NAMES_LISTED = 8
_LONGEST_QUOTE = 80
_LONGEST_SUGGESTED = 200  # Comparing two names takes the product of their lengths.


def quote(text: object) -> str:
    """A user's text as a message shows it: escaped, and cut short."""
    try:
        whole = str(text)
    except ValueError:  # Python refuses to print an integer of thousands of digits.
        whole = "..."
    return repr(whole if len(whole) <= _LONGEST_QUOTE else whole[: _LONGEST_QUOTE - 3] + "...")


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing."""
    if len(name) > _LONGEST_SUGGESTED:
        return ""
    folded = {other.casefold(): other for other in known}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    return f" Did you mean {quote(folded[nearest[0]])}?" if nearest else ""


def shown(name: str) -> str:
    """A name as it appears in a sentence: quoted if it is blank or holds control characters."""
    return name if name.isprintable() and name.strip() else repr(name)


def listing(names: Iterable[str]) -> str:
    """The names in a phrase such as "a, b and c", cut short if there are many."""
    words = [shown(name) for name in names]
    if len(words) > _NAMES_LISTED:
        words[_NAMES_LISTED - 1 :] = [f"{len(words) - _NAMES_LISTED + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
