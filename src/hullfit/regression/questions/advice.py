"""Advice for a first run: the default gives counts and years an error that they do not have."""

from __future__ import annotations

import json
import shlex
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Literal, TypedDict, TypeVar

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.display.wording import counted, listing, quote
from hullfit.errors import HullfitError, InputError, NoEnclosureError
from hullfit.regression.regression import Regression
from hullfit.regression.rows.source import FormulaSource
from hullfit.sources.absorbed import coefficients_in

T = TypeVar("T")


class Advice(TypedDict):
    """As it appears in JSON. `option` adds to the command line; `errors` is the whole argument."""

    cause: Literal["refusal", "width"]
    columns: list[str]
    finding: str
    option: str
    errors: dict[str, str]


def on_widths(
    regression: Regression, budget: Callable[[], Mapping[str, Floats]], names: Sequence[str] = ()
) -> Advice | None:
    """Names whole-number columns, the worst first, until the others make most of every width."""
    if not regression.whole_numbers:
        return None
    shares = budget()
    left, named = dict(shares), list[str]()
    while whole := [name for name in regression.whole_numbers if name in left]:
        total = sum(left.values())
        is_mostly = sum(left[name] for name in whole) > total / 2
        if not np.any(is_mostly):
            break
        named.append(max(whole, key=lambda name: left[name][is_mostly].sum()))
        del left[named[-1]]
    if not named:
        return None
    share = np.sum([shares[name] for name in named], axis=0)
    worst = int(share.argmax())
    name = (names or regression.names)[worst]
    effect = f"That makes {share[worst]:.0%} of the width of {listing([name])}"
    if others := int((share > 0.5).sum()) - 1:
        effect += f", and most of {counted(others, 'other width')}"
    return _advice(regression, "width", named, f"{effect}.")


def advised(regression: Regression, attempt: Callable[[FormulaSource], T]) -> T:
    """`attempt` on the regression's rows. Its refusal carries any advice, for `advice_in`."""
    try:
        return attempt(regression.source)
    except HullfitError as refusal:
        if isinstance(refusal, NoEnclosureError) and (words := _on_zero_weights(regression)):
            refusal.args = (words,)
        elif advice := _on_refusal(regression, refusal, attempt):
            refusal.args, vars(refusal)["_advice"] = (f"{refusal}\n{in_words(advice)}",), advice
        raise


def advice_in(refusal: HullfitError) -> Advice | None:
    return getattr(refusal, "_advice", None)


def _on_zero_weights(regression: Regression) -> str:
    """Where weights of 0 leave too few rows, no one term is to blame."""
    from hullfit.regression.questions.statistics import degrees_of_freedom

    freedom = 0
    with suppress(InputError):  # A weight may be 0 to within rounding.
        freedom = degrees_of_freedom(regression) if regression.weights else 0
    if freedom >= 0:
        return ""
    terms = coefficients_in(regression.source)
    return (
        f"The model has {counted(terms, 'coefficient')}, but the weights "
        f"{quote(regression.weights)} are above 0 in {counted(terms + freedom, 'row')}, so the fit "
        "is not unique. Give more rows a weight."
    )


def _on_refusal(
    regression: Regression,
    refusal: HullfitError,
    attempt: Callable[[FormulaSource], object],
) -> Advice | None:
    """Names whole-number columns only if `attempt` succeeds once they are exact."""

    def cures(names: Sequence[str]) -> bool:
        try:
            attempt(source.scaled(Fraction(0), names))
        except HullfitError:
            return False
        return True

    source, whole = regression.source, regression.whole_numbers
    # Smaller errors cannot make an exact fit appear.
    if getattr(refusal, "growth", None) or not (whole and cures(whole)):
        return None
    # The fewer are named, the fewer true errors are given up.
    columns = [*zip(source.names, source.layout.variables, strict=True)]
    blamed = getattr(refusal, "columns", ())
    suspects = {v for name, variables in columns if name in blamed for v in variables}
    some = [name for name in whole if name in suspects]
    named = some if 0 < len(some) < len(whole) and cures(some) else list(whole)
    return _advice(regression, "refusal", named, "Without that error there is a bound.")


def in_words(advice: Advice) -> str:
    return f"{advice['finding']} The option is `{advice['option']}` / `{keyword(advice)}`."


def options(names: Sequence[str]) -> list[str]:
    """Quoted for a shell. A value that starts with a dash must be joined to its option."""
    return [f"--error{' ='[n.startswith('-')]}{shlex.quote(f'{n}=exact')}" for n in names]


def keyword(advice: Advice) -> str:
    entries = (f"{_literal(name)}: {_literal(spec)}" for name, spec in advice["errors"].items())
    return f"errors={{{', '.join(entries)}}}"


def _literal(text: str) -> str:
    return json.dumps(text, ensure_ascii=False) if text.isprintable() else repr(text)


def _advice(
    regression: Regression, cause: Literal["refusal", "width"], names: list[str], effect: str
) -> Advice:
    finding = (
        f"The whole numbers in {listing(names)} were given the default error, ±0.5. {effect} "
        "Rounded measurements do have it. Counts, years and nominal values do not, so mark any "
        "of those as exact."
    )
    errors = {**regression.stated, **dict.fromkeys(names, "exact")}
    return Advice(
        cause=cause, columns=names, finding=finding, option=" ".join(options(names)), errors=errors
    )
