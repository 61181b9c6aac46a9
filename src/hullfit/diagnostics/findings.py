"""The findings of a diagnosis, in a few plain sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.diagnostics.error_effects import ErrorEffects
from hullfit.diagnostics.inputs import Names, pick
from hullfit.diagnostics.nonlinearity import BIAS_WARNING
from hullfit.diagnostics.relations import Dependency
from hullfit.display.wording import ENCLOSING_BOX, listing, plural, shown

CAVEAT = "These are floating-point estimates, not proved bounds."
ENCLOSING = f"The errors are taken as {ENCLOSING_BOX}. That can overstate their effects greatly."
_DEPENDENCIES_TOLD = 5
_TERMS_TOLD = 6
_LARGE_VIF = 10.0


def on_shape(rows: int, columns: int) -> Iterator[str]:
    if rows < columns:
        yield f"There are fewer rows ({rows}) than columns ({columns}), which forces collinearity."


def on_dependencies(
    dependencies: Sequence[Dependency], names: Names, intercept: str | None, condition_number: float
) -> Iterator[str]:
    if not dependencies:
        yield f"No dependency stands out: the largest condition index is {condition_number:.3g}."
    for dependency in dependencies[:_DEPENDENCIES_TOLD]:
        yield _describe(dependency, names, intercept)
    if len(dependencies) > _DEPENDENCIES_TOLD:
        yield f"Those are the strongest {_DEPENDENCIES_TOLD} of {len(dependencies)} dependencies."


def on_coefficients(names: Names, unaffected: Names, kappa: Floats, vif: Floats) -> Iterator[str]:
    if undetermined := pick(names, np.isinf(kappa)):
        yield f"The data cannot determine {_coefficients(undetermined)}."
    if not unaffected:
        yield "No coefficient is unaffected."
    elif unaffected != names:
        yield f"That leaves {_coefficients(unaffected)} unaffected."
    inflated = tuple(name for name in pick(names, vif > _LARGE_VIF) if name in unaffected)
    if inflated:
        yield f"Even so, the VIF is above {_LARGE_VIF:g} for {listing(inflated)}."


def on_errors(effects: ErrorEffects, rho_s: float) -> Iterator[str]:
    if not effects.epsilon.any():
        yield "The columns are taken as exact, so no bias from errors in them is assessed."
        return
    if math.isinf(rho_s):
        yield "The stated errors matter: they fall on collinear columns, so rho_S is infinite."
        return
    index = f"rho_S = {rho_s:.3g}"
    if rho_s >= 1:
        yield (
            f"The stated errors matter: {index} is 1 or more, so they may be enough to make the "
            "columns exactly collinear, and the coefficients may be badly biased."
        )
    elif rho_s >= BIAS_WARNING:
        yield (
            f"The stated errors may matter: {index}, and {BIAS_WARNING} or more warns of bias "
            "in the coefficients."
        )
    else:
        yield f"The stated errors should cause little bias: {index} is below {BIAS_WARNING}."
    if rejected := effects.rejected():
        yield f"Stewart's test rejects the model, for the errors in {listing(rejected)}."
    elif rho_s >= BIAS_WARNING:
        j = int(np.argmax(effects.re_bias))
        yield (
            f"Stewart's estimate of the bias is {100 * effects.re_bias[j]:.2g}% for "
            f"{shown(effects.names[j])}, the largest for one column, and "
            f"{100 * effects.worst_re_bias:.2g}% for the most sensitive combination."
        )


def on_definition(vif_definition: str) -> Iterator[str]:
    if vif_definition == "uncentred":
        yield "There is no constant column, so the VIFs are uncentred."


def _describe(dependency: Dependency, names: Names, intercept: str | None) -> str:
    column, others = shown(dependency.column), tuple(name for name, _ in dependency.terms)
    index = f"(condition index {dependency.condition_index:.3g})"
    if not others:
        return f"The column {column} is all zeros."
    if others == (intercept,):
        if dependency.exact:
            return f"The column {column} is constant, so it repeats the intercept."
        return (
            f"The column {column} varies little beside its mean, so it is entangled with the "
            f"intercept {index}; centring it would cure that."
        )
    state = "exactly collinear" if dependency.exact else f"entangled {index}"
    if len(others) > _TERMS_TOLD:
        return f"The column {column} is {state} with {listing(others)}."
    columns = tuple(sorted(dependency.columns, key=names.index))
    return f"The columns {listing(columns)} are {state}: {dependency}."


def _coefficients(names: Names) -> str:
    return f"the {plural('coefficient', len(names))} of {listing(names)}"
