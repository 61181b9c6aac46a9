"""Which error each variable is taken to have, and how to say so."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from hullfit.display.wording import quote, suggest
from hullfit.errors import InputError
from hullfit.language.parts import (
    Between,
    Brackets,
    Digits,
    Outliers,
    Part,
    RadiusArray,
    Random,
    Spec,
    size_of,
)
from hullfit.language.specs import DIGITS, EXACT, SpecLike, columns_of, parse_spec
from hullfit.pickling import VersionedRecord
from hullfit.regression.data.facts import ColumnFacts
from hullfit.regression.data.words import half_of_digit, sum_in_words
from hullfit.tables import Table
from hullfit.tables.alignment import in_row_order, is_array

Errors = Mapping[str, SpecLike | ArrayLike] | SpecLike | None


@dataclass(frozen=True)
class Assumption(VersionedRecord):
    """The error assumed for one variable, as `Model.errors` lists it.

    Attributes:
        spec: the spec that applied, such as "digits" or "2%".
        words: what that came to. `str` gives this too.

    Example:
        >>> import hullfit as hf
        >>> assumed = hf.fit("y ~ 1", {"y": ["2.1", "3.9"]}).errors["y"]
        >>> assumed.spec, assumed.words
        ('digits', '±0.05 (half of the last printed digit)')
    """

    _KIND = "assumption"

    spec: str
    words: str

    def __str__(self) -> str:
        return self.words


def read_specs(errors: Errors, table: Table, data: object) -> tuple[dict[str, Spec], Table]:
    """The specs, and the table of `data` with a column for each array of radii.

    One spec alone stands for the default, like the name ``*``.
    """
    if errors is None:
        return {}, table
    specs = {}
    for name, given in errors.items() if hasattr(errors, "items") else [("*", errors)]:
        if not is_array(given):
            specs[str(name)] = _with_repeats(parse_spec(given, name, table.names), table)
        elif name == "*":
            raise InputError("An array of radii belongs to one column, as in errors={'x': radii}.")
        else:
            column = f"errors[{str(name)!r}]"
            table = table.with_column(column, in_row_order(given, data, column))
            specs[str(name)] = Spec("array", (RadiusArray("array", column),))
    return specs, table


def _with_repeats(spec: Spec, table: Table) -> Spec:
    """In between:len,len the ends are the two columns that share that name."""
    ends = spec.ranges
    if not isinstance(ends, Between) or ends.low != ends.high or not table.repeats(ends.low):
        return spec
    low, high, *more = table.repeats(ends.low)
    named = ends if more else replace(ends, low=low, high=high)
    return replace(spec, parts=tuple(named if part is ends else part for part in spec.parts))


def require_in_new_rows(name: str, rule: Spec, table: Table) -> None:
    """The fitted rule can apply to new rows only if they have all that it reads."""
    remedy = "state their error with `--predict-error` / `errors=`."
    if any(isinstance(part, RadiusArray) for part in rule.parts):
        raise InputError(
            f"The error of {quote(name)} is an array for the fitted rows, which says nothing of "
            f"new ones: {remedy}"
        )
    if absent := [
        column for column in (*columns_of(rule), *rule.groups) if column not in table.names
    ]:
        raise InputError(
            f"The error of {quote(name)} is {quote(rule.text)}, but the new rows have no column "
            f"{quote(absent[0])}. Add it, or {remedy}"
        )


def check_names(specs: Mapping[str, Spec], known: Iterable[str]) -> None:
    names = list(known)
    for name, spec in specs.items():
        for group in sorted(set(spec.groups) - set(names)):
            raise InputError(
                f"The error {quote(spec.text)} for {quote(name)} is shared within the levels of "
                f"{quote(group)}, but there is no such column.{suggest(group, names)}"
            )
        if name != "*" and name not in names:
            raise InputError(
                f"An error is given for {quote(name)}, but there is no such column."
                + (suggest(name, names) or " Errors belong to columns of the table.")
            )


def with_brackets(table: Table, chosen: Mapping[str, Spec]) -> Table:
    return table.with_brackets([n for n, s in chosen.items() if isinstance(s.ranges, Brackets)])


def columns_read(name: str, spec: Spec) -> tuple[str, ...]:
    return columns_of(spec) if isinstance(spec.ranges, Between) else (name, *columns_of(spec))


def settle(spec: Spec, facts: ColumnFacts, count: int, is_named: bool) -> tuple[Spec, Assumption]:
    """The rule for a column of `count` cells. `is_named` says that the spec is no default."""
    if spec == DIGITS and facts.is_binary and not is_named:
        return EXACT, Assumption(spec.text, "exact (only 0 and 1)")
    parts = list(filter(None, (_with_digits(part, facts) for part in spec.parts)))
    words = sum_in_words(parts) if parts or not spec.parts else "exact (only whole numbers)"
    if facts.own_intervals:
        words = _beside_own_intervals(Spec(spec.text, tuple(parts)), facts.own_intervals, count)
    kept = tuple(map(_as_number, parts))
    text = spec.text if kept == spec.parts else "+".join(part.text for part in kept)
    return Spec(text or EXACT.text, kept), Assumption(spec.text, words)


def _beside_own_intervals(spec: Spec, own: int, count: int) -> str:
    """A cell's own interval takes the place of the free parts, and the others are added to it."""
    free = sum_in_words(list(spec.free))
    words = f"{own} of {count} cells have their own interval; the others: {free}"
    if own == count:
        is_stated = any(not isinstance(part, Digits | Brackets) for part in spec.free)
        words = "each cell has its own interval" + f", in place of {free}" * is_stated
    added = sum_in_words(list(spec.structured))
    return f"{words}; added to every cell: {added}" if spec.structured else words


def _with_digits(part: Part, facts: ColumnFacts) -> Part | None:
    """The part with the column's last digit filled in, or None if nothing is left of it."""
    if isinstance(part, Brackets):
        return replace(part, digits=_settled(part.digits, facts))
    size = size_of(part)
    if not isinstance(size, Digits):
        return part
    settled = _settled(size, facts)
    is_fitted = size.exponent is not None or size.own is not None
    is_whole = settled.exponents == {0} and not settled.own  # 1.52E+02 was rounded.
    if size.spares_whole_numbers and is_whole and not is_fitted:
        return None
    has_none = settled.exponent is None and not settled.own
    return _with_size(part, replace(settled, exponent=0) if has_none else settled)


def _settled(digits: Digits, facts: ColumnFacts) -> Digits:
    """New rows keep the fitted digit, and have their own only where the fitted cells had."""
    if digits.exponent is not None:
        return digits if digits.own is None else replace(digits, own=facts.own_digits)
    exponent = facts.finest_exponent
    if exponent is None and len(facts.own_digits) == 1:
        [exponent] = facts.own_digits
    return replace(digits, exponent=exponent, own=facts.own_digits or None)


def _as_number(part: Part) -> Part:
    """Spells the digits as the number that they came to, which is how new rows list them."""
    size = size_of(part)
    if not isinstance(size, Digits) or len(size.exponents) > 1:
        return part
    return _with_size(part, replace(size, text=half_of_digit(min(size.exponents))))


def _with_size(part: Part, size: Digits) -> Part:
    if isinstance(part, Outliers | Random):
        return replace(part, text=part.text.removesuffix(part.size.text) + size.text, size=size)
    return size
