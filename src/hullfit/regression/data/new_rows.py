"""The errors of new rows: which rule each has, and which amounts are the fit's."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from hullfit.display.wording import listing
from hullfit.language.formulas.design import Levels
from hullfit.language.parts import Gain, Offset, Outliers, Spec
from hullfit.language.specs import is_exact
from hullfit.regression.data.assumptions import Assumption
from hullfit.regression.data.observations import (
    AnyObservations,
)
from hullfit.regression.data.timing import in_unit
from hullfit.tables.parsing.times.clock import Clock


def rules_of_new_rows(
    stated: Mapping[str, Spec], fitted: Mapping[str, Spec], clocks: Mapping[str, Clock]
) -> tuple[dict[str, Spec], dict[str, Spec], list[str]]:
    """The stated specs in their units, each variable's spec, and those that keep the fitted one."""
    specs = {name: in_unit(name, spec, clocks.get(name)) for name, spec in stated.items()}
    if "*" in specs and not is_exact(specs["*"]):  # A default has no unit of time.
        specs = {name: rule for name, rule in fitted.items() if name in clocks} | specs
    chosen = {name: specs.get(name, specs.get("*", rule)) for name, rule in fitted.items()}
    return specs, chosen, [name for name in chosen if specs.keys().isdisjoint([name, "*"])]


def for_new_rows(
    assumed: Mapping[str, Assumption],
    data: AnyObservations,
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
