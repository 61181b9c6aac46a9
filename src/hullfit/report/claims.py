"""The verdict on a claim, in words. Bounds are rounded outward, attained values inward."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import groupby
from operator import itemgetter
from typing import Any

from hullfit.arithmetic.intervals.matrix import IntervalMatrix, ends
from hullfit.arithmetic.intervals.printing import all_digits
from hullfit.arithmetic.rounding.decimals import exact_text, rounded_decimal
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.display.document import Items, Section, Tone
from hullfit.methods.bounds import exact_values, inner_ends
from hullfit.methods.decision import HOLDING, Decision, Verdict
from hullfit.methods.tabulation import cells, digits_of
from hullfit.regression.questions.margin import Margin
from hullfit.sources.departures import Departure

_DEPARTURES_SHOWN = 10
_TONES: dict[Verdict, Tone] = {
    "proved": "good",
    "probable": "good",
    "refuted": "bad",
    "undecided": "unsure",
}


def verdict_section(claim: str, verdict: Verdict, details: Sequence[str]) -> Section:
    return Section(f"Claim {claim}: {verdict}", [Items(details)], _TONES[verdict])


def evidence(
    decision: Decision, threshold: Fraction, quantity: str, row: Mapping[str, Array] | None = None
) -> Iterator[str]:
    """`row` is the new row at which a claim about forecasts fails."""
    bounds, entry = decision.bounds, decision.bounds.interval[0]
    if decision.verdict != "refuted":
        lo, hi = (end[0] for end in ends(bounds.interval))
        low, high = _beside(lo, entry, threshold, up=False), _beside(hi, entry, threshold, up=True)
        is_proved = decision.verdict in HOLDING
        effort = ", narrowed only as far as the claim needs" if is_proved else ""
        chance = f" with probability at least {bounds.probability}" * (bounds.probability < 1)
        yield f"{quantity} lies in [{low}, {high}]{chance}{effort}."
        if bounds.worst_case is not None:
            _, low, high = cells(bounds.worst_case.interval[0], 0)
            yield f"In the worst case it lies in [{low}, {high}]."
        if not is_proved and bounds.interrupted:
            yield "The search was stopped early."
        return
    is_low = decision.side == "lo"
    inner = exact_values(bounds).get(decision.side, inner_ends(bounds)[not is_low][0])
    attained = _beside(inner, entry, threshold, up=is_low)
    beyond = "less" if is_low else "more"
    yield f"For some table within the errors, {quantity} is {attained} or {beyond}."
    if row:
        given = (f"{k} = {v if isinstance(v, str) else exact_text(v)}" for k, [v] in row.items())
        yield f"There the new row has {', '.join(given)}."


def everywhere_sentence(
    opposite: Decision, threshold: Fraction, quantity: str, is_exact_fit: bool
) -> str:
    """For a claim whose opposite is proved."""
    is_high, entry = opposite.side == "hi", opposite.bounds.interval[0]
    limit = _beside(ends(entry)[is_high][()], entry, threshold, up=is_high)
    tables = "exact fit" if is_exact_fit else "table within the errors"
    return (
        f"It fails for every {tables}: {quantity} is at {'most' if is_high else 'least'} {limit}."
    )


def exact_fit_sentence(verdict: Verdict, is_linear: bool) -> str:
    scope = "Only tables that the model fits without residual count."
    rounding = " A counterexample may miss the model by a rounding error, as some terms are curved."
    return scope + rounding * (verdict == "refuted" and not is_linear)


def _beside(value: Any, entry: IntervalMatrix, threshold: Fraction, *, up: bool) -> str:
    """A rounded bound, with enough digits to show on which side of the threshold it lies."""
    most = all_digits(entry.prec)
    fine = rounded_decimal(value, most, up=up)
    if math.isinf(float(fine)):
        return fine
    least = digits_of(value, float(entry.width), entry.prec)
    texts = (rounded_decimal(value, count, up=up) for count in range(least, most))
    offset = Fraction(fine) - threshold
    return next((text for text in texts if (Fraction(text) - threshold) * offset > 0), fine)


def departure_sentences(departures: Sequence[Departure]) -> Iterator[str]:
    """The offsets, gains and outliers of a counterexample, with a few of each part."""
    for (variable, part), group in groupby(departures, itemgetter("variable", "part")):
        words = [departure["words"] for departure in group]
        yield from (f"{phrase}." for phrase in words[:_DEPARTURES_SHOWN])
        if rest := len(words[_DEPARTURES_SHOWN:]):
            yield f"There are {rest:,} more for {part} in {variable}. JSON and Python list all."


def margin_sentences(margin: Margin) -> list[str]:
    rows = margin.wrong_rows
    return [margin_sentence(margin), *([_wrong_rows_sentence(rows)] if rows else [])]


def _wrong_rows_sentence(rows: Margin) -> str:
    opening = "Wrong rows, in each column that has outliers:"
    if rows.refuted == 0:
        return f"{opening} the claim fails even with none."
    proved = "never shown to hold" if rows.proved is None else f"proved with up to {rows.proved}"
    if rows.probable is not None:
        proved = f"probable with up to {rows.probable}"
    refuted = "not refuted with any number tried"
    if rows.refuted is not None:
        refuted = f"refuted with {rows.refuted}"
    return f"{opening} {proved}, {refuted}."


def margin_sentence(margin: Margin) -> str:
    if margin.refuted == 0:
        return "Margin: none. The claim fails even with no errors."
    proved, refuted = "never shown to hold", "not refuted at any multiple tried"
    if margin.proved is not None:
        proved = f"proved up to {exact_text(Fraction(margin.proved))} times the errors"
    if margin.probable is not None:
        proved = f"probable up to {exact_text(Fraction(margin.probable))} times the errors"
    if margin.refuted is not None:
        refuted = f"refuted from {exact_text(Fraction(margin.refuted))} times the errors"
    return f"Margin: {proved}, {refuted}."
