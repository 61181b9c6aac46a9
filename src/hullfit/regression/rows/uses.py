"""From the specs of the variables to the set of errors, and each variable's uses of it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence

from hullfit.display.wording import quote
from hullfit.language.parts import Random
from hullfit.regression.data.observations import (
    AnyObservations,
    Lag,
)
from hullfit.sources.error_set import ErrorSet
from hullfit.sources.uses import PartUse, numbered, tied, uses_of


def read_uses(
    data: AnyObservations,
    fitted: ErrorSet | None = None,
    sharing: Collection[str] = (),
) -> tuple[dict[str, list[PartUse]], ErrorSet]:
    """The uses of each inexact variable.

    New rows have no set of their own. The variables `sharing` the `fitted` one are tied to its
    offsets and gains, and to its readings if they are lagged.
    """
    uses, parts = {}, {part.name: part for part in (fitted or ErrorSet()).parts}
    lags = {name: data.lags.get(name, Lag(name, 0)) for name in data.measurements}
    spans = _spans(lags.values())
    for variable, measurement in data.measurements.items():
        series, lag, _ = reading = lags[variable]
        span, count = spans[series], (data.whole or data).count
        stated = measurement.rule.structured
        own: list[PartUse] = []
        for use in uses_of(series, (None, *stated) if measurement.has_free_part else stated, lag):
            use = use._replace(group=use.group and reading._replace(series=use.group).name)
            if fitted is None:
                use = numbered(use, parts, count, span, data.levels)
            elif (
                variable in sharing and (use.is_shared or reading.is_earlier) and use.name in parts
            ):
                use = tied(use, parts[use.name])
            own.append(use)
        if own:
            uses[variable] = own
    return uses, ErrorSet(tuple(parts.values()))


def random_uses(
    data: AnyObservations, uses: Mapping[str, Sequence[PartUse]]
) -> dict[str, list[PartUse]]:
    """Those that have a probabilistic bound.

    Weights and the origin of time come from the record. The random errors of the variables that
    they read would change the problem itself, so those stay in the worst case.
    """
    found = {}
    for variable, own in uses.items():
        series = data.lags[variable].series if variable in data.lags else variable
        if recorded(series) not in data.measurements and variable not in data.clocks:
            found[variable] = [use for use in own if isinstance(use.stated, Random)]
    return {variable: own for variable, own in found.items() if own}


def notes_on_random(data: AnyObservations, uses: Mapping[str, Sequence[PartUse]]) -> list[str]:
    """For each column whose random errors are not among the `random_uses`."""
    bounded, notes = random_uses(data, uses), {}
    for variable, own in uses.items():
        if variable not in bounded and any(isinstance(use.stated, Random) for use in own):
            name = data.lags.get(variable, Lag(variable, 0)).series
            reader = "the count of time" if variable in data.clocks else "each weight"
            notes[name] = (
                f"The random errors of {quote(name)} are taken at their worst, since {reader} "
                "depends on its recorded values."
            )
    return list(notes.values())


def recorded(name: str) -> str:
    """The variable by which weights read the recorded values of this one."""
    return f"{name} (recorded)"


def _spans(lags: Iterable[Lag]) -> dict[str, int]:
    """For each column, how many rows lie from its shortest lag to its longest."""
    found: dict[str, list[int]] = {}
    for each in lags:
        found.setdefault(each.series, []).append(each.lag)
    return {series: max(own) - min(own) for series, own in found.items()}
