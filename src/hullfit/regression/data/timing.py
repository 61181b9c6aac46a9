"""The variables that a formula uses in days(), seconds() or years(): their clocks and errors.

Each is read as a number of its finest unit since its first origin. Every use of it is then an
exact affine expression of that number.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from fractions import Fraction
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

from hullfit.arithmetic.time_units import UNIT_NAMES
from hullfit.display.wording import listing, quote
from hullfit.errors import InputError
from hullfit.language.formulas.design import DesignColumn
from hullfit.language.formulas.expressions import (
    Constant,
    Elapsed,
    Expression,
    Operation,
    Variable,
    nodes,
    substituted,
    times,
)
from hullfit.language.formulas.factors import Factor, expressions_in
from hullfit.language.parts import (
    Amount,
    Between,
    Brackets,
    Digits,
    Figures,
    RadiusColumn,
    Signed,
    Spec,
)
from hullfit.regression.data.assumptions import Assumption
from hullfit.tables import ReadOptions, Table, read_table
from hullfit.tables.table import Partitions

if TYPE_CHECKING:
    from hullfit.tables.parsing.times.clock import Clock
    from hullfit.tables.parsing.times.spellings import Kind
    from hullfit.tables.parsing.times.survey import TimeSurvey

Uses = Mapping[str, Sequence[Elapsed]]


def uses_of_time(factors: Iterable[Factor]) -> Uses:
    uses: dict[str, list[Elapsed]] = {}
    for node in dict.fromkeys(node for whole in expressions_in(factors) for node in nodes(whole)):
        if isinstance(node, Elapsed):
            uses.setdefault(node.name, []).append(node)
    return uses


def time_columns(name: str, spec: Spec) -> tuple[str, ...]:
    """Those that hold the variable's times."""
    return (spec.ranges.low, spec.ranges.high) if isinstance(spec.ranges, Between) else (name,)


def clocks_of(
    uses: Uses, chosen: Mapping[str, Spec], partitions: Partitions, orders: Sequence[str]
) -> dict[str, Clock]:
    """Takes a pass over each column of times. `orders` are those that the user allows."""
    if not uses:
        return {}
    from hullfit.tables.parsing.times.clock import Clock

    clocks = {}
    for name, counts in uses.items():
        survey, fitting = _surveyed(name, chosen[name], partitions, orders)
        kind: Kind = next(iter(survey.kinds), "date")
        first = survey.spans[fitting[0]][0] if survey.spans and kind != "duration" else Fraction(0)
        origins = {
            use.origin: first if use.origin is None else _origin(use, kind, fitting)
            for use in counts
        }
        units = tuple(sorted({use.unit for use in counts}))
        clocks[name] = Clock(kind, origins, units, fitting, None in origins)
    return clocks


def clocks_of_new_rows(
    fitted: Mapping[str, Clock], chosen: Mapping[str, Spec], partitions: Partitions
) -> dict[str, Clock]:
    clocks = {}
    for name in (name for name in chosen if name in fitted):
        clock = fitted[name]
        survey, fitting = _surveyed(name, chosen[name], partitions, clock.orders)
        for kind, cell in survey.kinds.items():
            if kind != clock.kind:
                from hullfit.tables.parsing.times.clock import spelled
                from hullfit.tables.parsing.times.survey import KINDS

                raise InputError(
                    f"Column {quote(name)} has {KINDS[kind]}, {cell}, where the fitted table has "
                    f"{KINDS[clock.kind]}. Write it like {spelled(clock.origin, clock.kind)}."
                )
        clocks[name] = clock._replace(orders=fitting, starts_with_table=False)
    return clocks


def on_clocks(
    partitions: Partitions, clocks: Mapping[str, Clock], chosen: Mapping[str, Spec]
) -> Partitions:
    """The partitions with their times read as numbers."""
    by_column: dict[str, Clock] = {}
    for name, clock in clocks.items():
        for column in time_columns(name, chosen[name]):
            if by_column.setdefault(column, clock) != clock:
                raise InputError(
                    f"The column {quote(column)} is counted from two origins. Use a copy of it."
                )
    return partitions.timed(by_column) if clocks else partitions


def with_times_as_numbers(column: DesignColumn, clocks: Mapping[str, Clock]) -> DesignColumn:
    """With every use of a time written in the number that is read."""

    def affine(node: Expression) -> Expression:
        if isinstance(node, Variable) and node.name in clocks:
            raise InputError(
                f"The column {quote(node.name)} is used both as a time and as a plain number. "
                f"Write days({node.name}) in {quote(column.name)} too."
            )
        if not isinstance(node, Elapsed):
            return node
        clock = clocks[node.name]
        scaled = times(Constant(Fraction(clock.unit, node.unit)), Variable(node.name, node.lag))
        shift = (clock.origin - clock.origins[node.origin]) / node.unit
        return Operation("+", scaled, Constant(shift)) if shift else scaled

    return DesignColumn(column.name, substituted(column.expression, affine)) if clocks else column


def notes_on_origins(factors: Iterable[Factor], clocks: Mapping[str, Clock]) -> list[str]:
    """days(end) − days(start) looks like the time between the two, and is not."""
    notes = []
    for factor in factors:
        uses = uses_of_time([factor])
        own = [n for n in uses if any(use.origin is None for use in uses[n])]
        if len({clocks[n].origins[None] for n in own if clocks[n].kind != "duration"}) > 1:
            notes.append(
                f"In {quote(factor.name)}, {listing(own)} each count from their own first date. "
                f'For the time between them, give one origin, as in days({own[0]}, "2000-01-01").'
            )
    return notes


def in_unit(name: str, spec: Spec, clock: Clock | None) -> Spec:
    """The spec with its amounts in the unit in which the variable is read."""

    def refuse(reason: str) -> InputError:
        return InputError(f"The error {quote(spec.text)} for {quote(name)}: {reason}.")

    def converted(part: Any) -> Any:
        if isinstance(part, Amount) and part.is_time:
            if clock is None:
                raise refuse(
                    "only a column inside days(), seconds() or years() takes a unit of time"
                )
            return Amount(part.text, part.value / clock.unit)
        if clock is not None and (reason := _unclear(part, clock)):
            raise refuse(f"{reason}; give a length of time, such as 12h or 0.5 days")
        if clock is not None and isinstance(part, Amount) and not part.is_relative:
            return replace(part, text=f"{part.text} {UNIT_NAMES[clock.unit]}")
        inner = {field.name: getattr(part, field.name) for field in fields(part)}
        part = replace(part, **{k: converted(v) for k, v in inner.items() if is_dataclass(v)})
        if clock is not None and isinstance(part, Signed) and part.low.value > part.high.value:
            raise refuse("put the lower end first")
        return part

    return replace(spec, parts=tuple(map(converted, spec.parts)))


def with_clocks(
    assumed: Mapping[str, Assumption], clocks: Mapping[str, Clock]
) -> dict[str, Assumption]:
    """The assumptions, in which each time names its units and origins."""
    stated = dict(assumed)
    for name, clock in clocks.items():
        words = f"{assumed[name].words}; in {clock.counting(clock.units, clock.origins.values())}"
        stated[name] = replace(assumed[name], words=words)
    return stated


def _unclear(part: object, clock: Clock) -> str | None:
    if isinstance(part, Digits | Figures | Brackets):
        return "a time has no last digit and no brackets"
    if isinstance(part, Amount) and part.is_relative:
        is_from_zero = clock.kind == "duration" and not clock.origin
        return None if is_from_zero else "a percentage of a time would depend on its origin"
    is_plain = isinstance(part, RadiusColumn) or (isinstance(part, Amount) and part.value != 0)
    if is_plain and len(clock.units) > 1:
        units = listing(UNIT_NAMES[unit] for unit in clock.units)
        return f"the formula counts in {units}, so the unit of a plain number is unclear"
    return None


def _surveyed(
    name: str, spec: Spec, partitions: Partitions, orders: Sequence[str]
) -> tuple[TimeSurvey, tuple[str, ...]]:
    from hullfit.tables.parsing.times.survey import TimeSurvey

    columns = time_columns(name, spec)
    parts = partitions.map(lambda _: partial(Table.survey_times, names=columns, orders=orders))
    survey, subject = reduce(TimeSurvey.merged, parts), f"Column {' or '.join(map(quote, columns))}"
    partitions.table.add_notes(survey.notes(subject))
    return survey, survey.settled(subject, orders)


def _origin(use: Elapsed, kind: Kind, orders: Sequence[str]) -> Fraction:
    from hullfit.tables.parsing.times.survey import KINDS

    try:
        survey = read_table({"origin": [use.origin]}, ReadOptions()).survey_times(
            ["origin"], orders
        )
        time = survey.spans[survey.settled("", orders)[0]][0]
        is_clear = kind in survey.kinds and "short year" not in survey.customs
    except (InputError, KeyError):
        is_clear = False
    if not is_clear:
        example = {"date": "2024-03-01", "zoned": "2024-03-01T00:00+01:00"}.get(kind, "8:30:00")
        raise InputError(
            f"The origin {quote(use.origin)} must be {KINDS[kind]}, as the column "
            f'{quote(use.name)} holds, in a clear spelling such as "{example}".'
        )
    return time
