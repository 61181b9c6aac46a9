"""Cut an error spec at its plus signs, but not at those inside a number or a column's name."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

from hullfit.arithmetic.time_units import SECONDS_IN
from hullfit.errors import InputError
from hullfit.language.syntax import NUMBER

MOST_PARTS = 50
UNIT = "|".join(["%", "ppm", *SECONDS_IN, ""])
EXAMPLES = {
    "sig": "sig:3",
    "col": "col:NAME",
    "between": "between:LO,HI",
    "signed": "signed:-0.1,0.3",
    "offset": "offset:0.005",
    "gain": "gain:0.05%",
    "outliers": "outliers:3,5",
    "random": "random:0.5",
}
_LIKE_A_PART = re.compile(
    rf"±?(?>{NUMBER})(?:e|\s*+(?:{UNIT}))|exact|digits|decimals|brackets"
    rf"|(?:brackets|{'|'.join(EXAMPLES)})\s*+:.*",
    re.IGNORECASE,
)
_BEFORE_A_NAME = re.compile(r"@|\bcol\s*+:|^\s*+between\s*+:(?:[^,]*+,)?", re.IGNORECASE)


def summands(text: str, columns: Collection[str]) -> Iterator[str]:
    """The text of each part. A name among the `columns` is never cut."""
    pieces = text.split("+")
    if len(pieces) > MOST_PARTS:
        raise InputError(f"it has more than {MOST_PARTS} parts")
    current = pieces[0]
    for k, piece in enumerate(pieces[1:], 1):
        if _goes_on(current, pieces[k:], columns):
            current += f"+{piece}"
        else:
            yield current
            current = piece
    yield current


def _goes_on(start: str, rest: list[str], columns: Collection[str]) -> bool:
    if marks := list(_BEFORE_A_NAME.finditer(start)):
        names = (
            column_name("+".join([start[mark.end() :], *rest[: k + 1]]))
            for mark in (marks[0], marks[-1])
            for k in range(len(rest))
        )
        is_quoted = start.rstrip().endswith("`")
        is_word = not is_quoted and not _LIKE_A_PART.fullmatch(rest[0].strip())
        is_unfinished = start.count("`") % 2 == 1 or (
            "between" in marks[0][0].lower() and "," not in start
        )
        return is_unfinished or is_word or any(name in columns for name in names)
    word, start = start.partition(":")[0].strip().lower(), start.rstrip()
    if word == "brackets" and start.endswith(",") and re.fullmatch(NUMBER, rest[0].strip()):
        size = rest[0].strip()
        raise InputError(f"write {start}{size} for a limit, or {size}+{start} for a further error")
    is_sign = word in ("signed", "brackets") and start.endswith(":")
    is_sign |= word == "signed" and start.endswith(",")
    return is_sign or bool(re.search(r"[0-9.][eE]$", start))


def column_name(text: str) -> str:
    return text.strip().strip("`")
