"""How much larger the errors would have to be for an exact fit, and the refusal that says so."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from hullfit.arithmetic.rounding.decimals import rounded_decimal
from hullfit.arithmetic.rounding.directed_float import directed_float
from hullfit.display.wording import counted
from hullfit.errors import InputError, NoEnclosureError
from hullfit.methods.allowance import Allowance
from hullfit.methods.exact_fit.existence import Existence, existence
from hullfit.methods.exact_fit.pool import Positions, selected
from hullfit.methods.fast.problem import FramedProblem
from hullfit.methods.rank.full_rank import with_full_rank
from hullfit.methods.settings import Settings
from hullfit.sources.protocols import FormulaRows, RowSource

_MOST_PROBES = 40
_WIDEST = Fraction(10**12)
_RESOLUTION = Fraction(10011, 10000)
_JUST_BELOW = 1 - 2.0**-32
_ROWS_SHOWN = 10
_REMEDY = "or leave out `--exact-fit` / `exact_fit=True` for the ranges of least squares."


class Growth(NamedTuple):
    """Multiples of the errors: the `rows` prove that `none` has no exact fit. `some` has one."""

    none: Fraction
    some: Fraction | None
    rows: tuple[int, ...]


def refusal(
    source: RowSource, found: Existence, settings: Settings, allowance: Allowance
) -> NoEnclosureError:
    """Why there are no ranges, given what was `found` with the stated errors."""

    def probe(scale: Fraction) -> Existence:
        """With half the work that is left, so that one hard multiple cannot end the search."""
        own = replace(allowance, limits={0.0: (allowance.most + allowance.spent) // 2})
        try:
            return existence(source.scaled(scale), settings, own)
        except InputError:  # larger errors may leave a term's domain
            return Existence("undecided")
        finally:
            allowance.spent, allowance.interrupted = own.spent, own.interrupted

    if found.verdict == "none":
        return _none(source, find_growth(probe, found, allowance), allowance.interrupted)
    if found.verdict == "unbounded" and not allowance.interrupted:
        return _unbounded(source, settings)
    larger = (Fraction(text) for text in ("1.001", "1.1", "2") if not allowance.must_stop())
    some = next((scale for scale in larger if probe(scale).verdict == "some"), None)
    return _undecided(source, some, allowance)


def find_growth(
    probe: Callable[[Fraction], Existence], stated: Existence, allowance: Allowance
) -> Growth:
    """Follows each search's own estimate. Where that creeps or strays, it doubles or bisects."""
    best, ceiling = Growth(Fraction(1), None, stated.rows), _WIDEST * _RESOLUTION
    guess, gaps = stated.needed, [math.inf] * 3
    for _ in range(_MOST_PROBES):
        if ceiling <= best.none * _RESOLUTION or allowance.must_stop():
            break
        gaps.append(math.log(ceiling / best.none))
        if gaps[-1] > gaps[-4] / 2:
            guess = None if ceiling <= _WIDEST else max(guess or 0, 2 * float(best.none))
        scale = _next_scale(best.none, ceiling, guess)
        found = probe(scale)
        guess = found.needed and found.needed * float(scale)
        if found.verdict == "none":
            best = Growth(scale, best.some, found.rows)
        else:
            ceiling, best = scale, best._replace(some=scale) if found.fits else best
    return best


def _next_scale(low: Fraction, high: Fraction, guess: float | None) -> Fraction:
    """Strictly between the two."""
    if guess is not None and guess <= low * (1 + 1e-6):
        scale = _short(low * (1 + Fraction(1, 10**14)), 4, up=True)
    elif guess is not None and guess < high * (1 + 1e-6):
        scale = _short(min(guess, float(high)) * _JUST_BELOW, 11, up=False)
    else:
        scale = _WIDEST if guess is not None and high > _WIDEST else high
    if low < scale < high:
        return scale
    return _short(min(math.sqrt(low * high), 8 * float(low)), 5, up=False)


def _short(value: Fraction | float, digits: int, *, up: bool) -> Fraction:
    return Fraction(rounded_decimal(value, digits, up=up))


def _none(source: RowSource, growth: Growth, interrupted: bool) -> NoEnclosureError:
    none, some, rows = growth
    low = rounded_decimal(none, 4, up=False)
    is_close = some is not None and some <= none * _RESOLUTION
    if none >= _WIDEST:
        factor = (
            "Larger errors would not help: there is none even with 10^12 times the stated ones."
        )
    elif some is None:
        factor = "The factor by which the errors would have to grow was not found."
        factor += f" There is no such table even with {low} times the stated ones." * (low != "1")
    else:
        high = rounded_decimal(some, 4, up=True)
        amount = high if is_close else f"{low} to {high}"
        factor = (
            f"The errors would have to grow by a factor of {amount}: there is proved to be no such "
            f"table with {low} times the stated errors, and one with {high} times."
        )
    places = dict(zip(sorted(rows), _places(source, np.sort(np.array(rows, np.intp))), strict=True))
    shown = ", ".join(places[row] for row in sorted(rows[:_ROWS_SHOWN]))
    more = f", and {counted(len(rows) - _ROWS_SHOWN, 'other')}" * (len(rows) > _ROWS_SHOWN)
    # Far below the factor, one row may refute the first box, which all the others have made.
    blame = "force this" if is_close else "disagree most with the rest"
    lines = [
        "No table within the stated errors is fitted without residual.",
        factor + " The search was stopped early." * interrupted,
        *[f"The rows that {blame}: {shown}{more}."] * bool(rows),
        f"{'Look at those rows, state' if rows else 'State'} larger errors or `outliers:`, add "
        f"terms, {_REMEDY}",
    ]
    return NoEnclosureError(
        "\n".join(lines),
        rank="full",
        exact_fit="none",
        growth=(directed_float(none, -1), math.inf if some is None else directed_float(some, 1)),
        rows={row: places[row] for row in rows},
    )


def _undecided(source: RowSource, some: Fraction | None, allowance: Allowance) -> NoEnclosureError:
    lines = ["A table that is fitted without residual was neither found nor ruled out."]
    if allowance.interrupted:
        lines.append("The search was stopped early.")
    elif some is not None:
        lines.append(f"There is one with {float(some):g} times the stated errors.")
    if any(part.span for part in source.errors.parts):
        lines.append("With lags, one is found only if each row has an error that no other shares.")
    larger = "State slightly larger errors, give a larger budget"
    lines.append(f"{'Allow more time' if allowance.interrupted else larger}, {_REMEDY}")
    growth = 0.0, math.inf if some is None else directed_float(some, 1)
    return NoEnclosureError("\n".join(lines), exact_fit="undecided", growth=growth)


def _unbounded(source: RowSource, settings: Settings) -> NoEnclosureError:
    """Least squares can usually name the cause."""
    opening = "The exact fits, if there are any, could not be proved to be bounded."
    try:
        with_full_rank(FramedProblem(source), settings)
    except NoEnclosureError as cause:
        cause.args, cause.exact_fit = (f"{opening}\n{cause}",), "undecided"
        return cause
    remedy = f"State smaller errors, give a larger budget, {_REMEDY}"
    return NoEnclosureError(f"{opening}\n{remedy}", rank="full", exact_fit="undecided")


def _places(source: RowSource, positions: Positions) -> Sequence[str]:
    blocks = [each for each in source.map(partial(selected, positions)) if each is not None]
    named = (block for block in blocks if isinstance(block, FormulaRows))
    places = [block.place(k) for block in named for k in range(block.rows().count)]
    return places or [f"position {row}" for row in positions]
