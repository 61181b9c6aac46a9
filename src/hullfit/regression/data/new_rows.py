"""What the listed errors of new rows add: which amounts are the fit's, and which their own."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from hullfit.display.wording import listing
from hullfit.language.parts import Gain, Offset, Outliers, Spec
from hullfit.regression.data.assumptions import Assumption
from hullfit.regression.data.observations import Observations, PartitionedObservations

Levels = Mapping[str, Sequence[str]]


def for_new_rows(
    assumed: Mapping[str, Assumption],
    data: Observations | PartitionedObservations,
    fitted: Levels,
    sharing: Collection[str],
) -> dict[str, Assumption]:
    """`fitted` has the levels of the fit, and `sharing` the variables that have its errors."""
    unseen = {name: levels[len(fitted.get(name, ())) :] for name, levels in data.levels.items()}
    listed = dict(assumed)
    for name in assumed.keys() & data.measurements.keys():
        remarks = _remarks(data.measurements[name].rule, name in sharing, unseen)
        listed[name] = replace(assumed[name], words="; ".join([assumed[name].words, *remarks]))
    return listed


def _remarks(rule: Spec, is_sharing: bool, unseen: Levels) -> Iterator[str]:
    kinds = [w for kind, w in ((Offset, "offset"), (Gain, "gain")) if _has(rule, kind)]
    shared = f"the {' and the '.join(kinds)} {'is' if len(kinds) == 1 else 'are'}"
    if kinds and not is_sharing:
        yield f"{shared} not shared with the fit"
    elif kinds:
        yield f"{shared} shared with the fit"
        for group in filter(unseen.get, rule.groups):
            yield f"levels of {group} that it has not seen have their own: {listing(unseen[group])}"
    if _has(rule, Outliers):
        yield "any new row may be an outlier, besides those of the fit"


def _has(rule: Spec, kind: type) -> bool:
    return any(isinstance(part, kind) for part in rule.parts)
