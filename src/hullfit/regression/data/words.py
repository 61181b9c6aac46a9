"""An error spec in words. A size is printed in full, so what is listed is what is assumed."""

from __future__ import annotations

from decimal import Decimal

from hullfit.display.wording import counted
from hullfit.language.parts import (
    Amount,
    Between,
    Brackets,
    Digits,
    Figures,
    Gain,
    Offset,
    Outliers,
    Part,
    RadiusArray,
    RadiusColumn,
    Random,
    Signed,
    Size,
)


def sum_in_words(parts: list[Part]) -> str:
    amounts = [part for part in parts if isinstance(part, Amount)]
    words = []
    for part in parts:
        if len(amounts) < 2 or not isinstance(part, Amount):
            words.append(in_words(part))
        elif part is amounts[0]:
            words.append(f"±({' + '.join(amount.text for amount in amounts)})")
    return ", plus ".join(words) or "exact"


def in_words(part: Part) -> str:
    match part:
        case Figures(_, count):
            return f"rounded to {counted(count, 'significant figure')}"
        case Signed(_, low, high):
            return f"from {_with_sign(low)} to {_with_sign(high)}"
        case Between(_, low, high):
            return f"between columns {low} and {high}"
        case Brackets(_, low, high, digits):
            words = "the range in each cell"
            words += f", from {low.text} if open below" if low else ""
            words += f", up to {high.text} if open above" if high else ""
            has_numbers = digits.exponent is not None or digits.own
            return words + (f"; plain numbers {_size(digits)}" if has_numbers else "")
        case Offset(_, size, group) | Gain(_, size, group):
            kind = "offset" if isinstance(part, Offset) else "gain error"
            rows = f"each level of {group}" if group else "all rows"
            return f"one {kind} within {_size(size)} for {rows}"
        case Outliers(_, size, count):
            return f"at most {counted(count, 'row')} off by up to {_size(size)}"
        case Random(_, size):
            return f"independent random errors of mean zero within {_size(size)}"
    return _size(part)


def half_of_digit(exponent: int) -> str:
    radius = Decimal((0, (5,), exponent - 1))
    return format(radius, "f" if abs(radius.adjusted()) < 8 else "e")


def _size(size: Size) -> str:
    match size:
        case Digits() if len(size.exponents) > 1:
            least, most = (half_of_digit(pick(size.exponents)) for pick in (min, max))
            return f"± half of each cell's last printed digit, from {least} to {most}"
        case Digits("digits" | "decimals"):  # For new rows, the fit has put a number here.
            return f"±{half_of_digit(min(size.exponents))} (half of the last printed digit)"
        case Figures(_, count):
            return f"± half of the last of {counted(count, 'significant figure')}"
        case RadiusArray():
            return "± the radius given for each row"
        case RadiusColumn(_, column):
            return f"± the value in column {column}"
    return f"±{size.text}"


def _with_sign(amount: Amount) -> str:
    return f"+{amount.text}" if amount.value > 0 else amount.text
