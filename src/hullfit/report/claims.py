"""The verdict on a claim, in words. Bounds are rounded outward, attained values inward."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from hullfit.arithmetic.intervals.matrix import ends
from hullfit.arithmetic.intervals.printing import all_digits
from hullfit.arithmetic.rounding.decimals import rounded_decimal
from hullfit.display.document import Items, Section, Tone
from hullfit.methods.tabulation import digits_of
from hullfit.regression.questions.analysis import Outcome
from hullfit.regression.questions.margin import Margin
from hullfit.regression.questions.verdicts import Finding, Verdict
from hullfit.report.csv import exact_text

_TONES: dict[Verdict, Tone] = {"proved": "good", "refuted": "bad", "undecided": "unsure"}


def claim_section(outcome: Outcome) -> Section:
    finding = outcome.finding
    quantity = outcome.claim.quantity(finding.inequality)
    if finding.row is not None:
        quantity += f" at row {finding.row + 1}"
    details = list(_evidence(finding, quantity))
    if outcome.margin:
        details.append(_margin_sentence(outcome.margin))
    title = f"Claim {outcome.claim.text}: {finding.verdict}"
    return Section(title, [Items(details)], _TONES[finding.verdict])


def _evidence(finding: Finding, quantity: str) -> Iterator[str]:
    bounds = finding.bounds
    if finding.verdict != "refuted":
        lo, hi = (end[0] for end in ends(bounds.interval))
        low, high = _beside(lo, finding, up=False), _beside(hi, finding, up=True)
        is_proved = finding.verdict == "proved"
        effort = ", narrowed only as far as the claim needs" if is_proved else ""
        yield f"{quantity} lies in [{low}, {high}]{effort}."
        if not is_proved and bounds.interrupted:
            yield "The search was stopped early."
        return
    is_low = finding.decision.side == "lo"
    attained = _beside(finding.attained(), finding, up=is_low)
    beyond = "less" if is_low else "more"
    yield f"For some table within the errors, {quantity} is {attained} or {beyond}."
    if row := finding.new_row():
        cells = (f"{k} = {v if isinstance(v, str) else exact_text(v)}" for k, [v] in row.items())
        yield f"There the new row has {', '.join(cells)}."


def _beside(value: Any, finding: Finding, *, up: bool) -> str:
    """A rounded bound, with enough digits to show on which side of the threshold it lies."""
    entry, threshold = finding.bounds.interval[0], finding.inequality.threshold
    most = all_digits(entry.prec)
    fine = rounded_decimal(value, most, up=up)
    if math.isinf(float(fine)):
        return fine
    texts = (rounded_decimal(value, count, up=up) for count in range(digits_of(value, entry), most))
    offset = Fraction(fine) - threshold
    return next((text for text in texts if (Fraction(text) - threshold) * offset > 0), fine)


def _margin_sentence(margin: Margin) -> str:
    if margin.refuted == 0:
        return "Margin: none. The claim fails even with no errors."
    proved, refuted = "never proved", "not refuted at any multiple tried"
    if margin.proved is not None:
        proved = f"proved up to {exact_text(margin.proved)} times the errors"
    if margin.refuted is not None:
        refuted = f"refuted from {exact_text(margin.refuted)} times the errors"
    return f"Margin: {proved}, {refuted}."
