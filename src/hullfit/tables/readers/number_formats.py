"""The digits that a workbook's number formats show."""

from __future__ import annotations

import re
from decimal import MAX_PREC, Context, Decimal
from functools import lru_cache

from hullfit.tables.parsing.cells import Scientific

_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')
_DIGITS = re.compile(r"(?P<whole>[0#?][0#?,]*)?(?:\.(?P<zeros>0*)[#?]*)?(?P<power>[eE][-+])?")

_EXACT = Context(MAX_PREC)


class Percent(Decimal):
    """A number whose format shows it as a percentage."""


def as_shown(value: float, number_format: str) -> Decimal:
    """The stored decimal, with the trailing zeros that the format shows. It is never rounded.

    Excel writes 4.61 as 4.6100000000000003, so the shortest equivalent is what was typed.
    """
    stored = Decimal(repr(value).removesuffix(".0"))
    decimals, is_scientific = _decimals_shown(number_format)
    sign, digits, exponent = (stored.normalize(_EXACT) if is_scientific else stored).as_tuple()
    shown = (stored.adjusted() if is_scientific and stored else 0) - decimals
    zeros = max(int(exponent) - shown, 0)
    is_percent = "%" in number_format and "%" in _LITERALS.sub("", number_format[:255])
    kind = Scientific if is_scientific else Percent if is_percent else Decimal
    return kind((sign, digits + (0,) * zeros, int(exponent) - zeros))


@lru_cache(maxsize=256)
def _decimals_shown(number_format: str) -> tuple[int, bool]:
    """How many decimals a format always shows, and whether it is scientific."""
    positive = _LITERALS.sub("", number_format[:255]).partition(";")[0]
    match = next((m for m in _DIGITS.finditer(positive) if m["whole"] or m["zeros"]), None)
    if match is None or re.search(r"[0#],+(?![0#,])", positive):  # The latter shows thousands.
        return 0, False
    return len(match["zeros"] or "") + 2 * positive.count("%"), bool(match["power"])
