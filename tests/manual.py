"""Reads the manual: its pages, their fenced blocks, and the output that they show."""

import re
from decimal import Decimal
from typing import NamedTuple

from tests.data import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]

_FENCE = re.compile(
    r"^```(?P<language>\w*) ?(?P<file>\S*)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<shown>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)
# Where narrowing stops depends on the BLAS. That moves the last digit of a bound, and leaves the
# excess, which stands before the sign, anywhere below the tolerance.
_SMALL_EXCESS = r"(?:<0\.01|0\.0\d+|0\.1)%(?= [-+0?](?: |$))"
_VARIABLE = re.compile(rf"( ?\.\.\. ?|{_SMALL_EXCESS}|\d+\.\d+)")
_FEWEST_VARIABLE_DIGITS = 3


class Block(NamedTuple):
    """`file` follows the language in the fence. `shown` is a text block straight after it."""

    line: int
    language: str
    file: str
    code: str
    shown: str | None


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(text):
    return [
        Block(text.count("\n", 0, fence.start()) + 1, **fence.groupdict())
        for fence in _FENCE.finditer(text)
    ]


def prose(text):
    return _FENCE.sub("", text)


def anchors(text):
    headings = re.findall(r"^#+ (.*)", prose(text), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def agrees(shown, printed):
    """Whether this is the output shown, but for spacing. `...` stands for anything."""
    parts = _VARIABLE.split(" ".join(shown.split()))
    pattern = "".join(_allowed(part) if k % 2 else re.escape(part) for k, part in enumerate(parts))
    return re.fullmatch(pattern, " ".join(printed.split())) is not None


def _allowed(part):
    if "..." in part:
        return ".*?"
    if part.endswith("%"):
        return _SMALL_EXCESS
    number = Decimal(part)
    if len(number.as_tuple().digits) < _FEWEST_VARIABLE_DIGITS:
        return re.escape(part)
    unit = Decimal(1).scaleb(number.as_tuple().exponent)
    return "(?:" + "|".join(re.escape(f"{number + k * unit:f}") for k in (0, -1, 1)) + ")"
