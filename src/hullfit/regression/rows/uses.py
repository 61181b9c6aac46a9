"""From the specs of the variables to the set of errors, and each variable's uses of it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from hullfit.arithmetic.balls.error_parts import ErrorPart
from hullfit.language.parts import Gain, Offset, Outliers, Random, Structured
from hullfit.regression.data.observations import Lag, Observations, PartitionedObservations
from hullfit.sources.error_set import ErrorSet


class Use(NamedTuple):
    """One amount that is added to a variable: a size in each row, times some ε.

    Attributes:
        name: that of the part. Two uses with one name, lag and group have the same ε in every row.
        stated: the part of the spec that gives the size, or None for all its free parts together.
        number: that of the part in the set of errors, or None if each row's ε is its own affair.
        lag, group: a row's unknown is that of the reading so far back, or that of its level.
            The group is a category with the same lag, so it has the level of the reading.
        is_loose: whether it is random and in one row only, so that its worst case is a box.
    """

    name: str
    stated: Structured | None = None
    number: int | None = None
    lag: int = 0
    group: str | None = None
    is_loose: bool = False

    @property
    def fits_a_box(self) -> bool:
        return self.is_loose or (self.stated is None and self.number is None)


def read_uses(
    data: Observations | PartitionedObservations,
    fitted: ErrorSet | None = None,
    sharing: Collection[str] = (),
) -> tuple[dict[str, list[Use]], ErrorSet]:
    """The uses of each inexact variable.

    New rows have no set of their own. The variables `sharing` the `fitted` one are tied to its
    offsets and gains, and to its readings if they are lagged.
    """
    uses, parts = {}, {part.name: part for part in (fitted or ErrorSet()).parts}
    lags = {name: data.lags.get(name, Lag(name, 0)) for name in data.measurements}
    spans = _spans(lags.values())
    for variable, measurement in data.measurements.items():
        series, lag, is_new = reading = lags[variable]
        span, count = spans[series], (data.whole or data).count
        stated, is_fitted_reading = measurement.rule.structured, lag > 0 and not is_new
        own: list[Use] = []
        for each in (None, *stated) if measurement.has_free_part else stated:
            name = _name(series, each, own)
            is_shared = isinstance(each, Offset | Gain)
            group = each.group if isinstance(each, Offset | Gain) else None
            group = group and reading._replace(series=group).name
            if fitted is None and name not in parts and (each or span):
                parts[name] = ErrorPart(
                    len(parts),
                    name,
                    size=(len(data.levels[group]) if group else 1) if is_shared else count,
                    span=None if is_shared else span,
                    most=each.count if isinstance(each, Outliers) else None,
                    is_random=isinstance(each, Random),
                )
            is_tied = fitted is None or (variable in sharing and (is_shared or is_fitted_reading))
            number = parts[name].number if is_tied and name in parts else None
            back = lag if group or not is_shared else 0
            is_loose = isinstance(each, Random) and (number is None or not parts[name].span)
            own.append(Use(name, each, number, back, group, is_loose))
        if own:
            uses[variable] = own
    return uses, ErrorSet(tuple(parts.values()))


def random_uses(
    data: Observations | PartitionedObservations, uses: Mapping[str, Sequence[Use]]
) -> dict[str, list[Use]]:
    """Those that have a probabilistic bound.

    Weights and the origin of time come from the record. The random errors of the variables that
    they read would change the problem itself, so those stay in the worst case.
    """
    found = {}
    for variable, own in uses.items():
        series = data.lags[variable].series if variable in data.lags else variable
        if recorded(series) not in data.measurements and series not in data.clocks:
            found[variable] = [use for use in own if isinstance(use.stated, Random)]
    return {variable: own for variable, own in found.items() if own}


def recorded(name: str) -> str:
    """The variable by which weights read the recorded values of this one."""
    return f"{name} (recorded)"


def _spans(lags: Iterable[Lag]) -> dict[str, int]:
    """For each column, how many rows lie from its shortest lag to its longest."""
    found: dict[str, list[int]] = {}
    for each in lags:
        found.setdefault(each.series, []).append(each.lag)
    return {series: max(own) - min(own) for series, own in found.items()}


def _name(series: str, stated: Structured | None, earlier: list[Use]) -> str:
    name = series if stated is None else f"{series} ({stated.text})"
    return name + "'" * sum(use.name.rstrip("'") == name for use in earlier)
