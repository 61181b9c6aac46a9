"""What is said of an inverse forecast, or of a curve that cannot be read backwards."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from hullfit.arithmetic.rounding.decimals import rounded_decimal
from hullfit.display.wording import shown
from hullfit.errors import NoEnclosureError
from hullfit.methods.bounds import Bounds, Side
from hullfit.methods.fit import Fit
from hullfit.methods.quantity import Request
from hullfit.methods.tabulation import ONLY_EXACT_FITS
from hullfit.regression.questions.inverse.branch import Branch
from hullfit.regression.questions.inverse.readings import Readings

_VERBS = {1: "rises", -1: "falls"}
_PROBES, _PROBE_TOL = 17, 0.05
_DIGITS = 6


def scope(readings: Readings, branch: Branch, fit: Fit) -> str:
    """What the ranges hold, and what was proved of the curves."""
    (first, last), start, end = readings.fitted, branch.edges[-1].max(), branch.edges[1].min()
    fitted = f"the fitted range, {first:.10g} to {last:.10g}"
    verb = " or ".join(verb for sign, verb in _VERBS.items() if sign in branch.signs)
    where = f"over {fitted}"
    if start > first or end < last:
        stretch = _stretch(
            max(start, min(first, readings.start)), min(end, max(last, readings.start))
        )
        where = f"{stretch}, and only that branch counts, even within {fitted}"
    worst = " Random errors are taken at their worst here, so these ranges are certain."
    whose, only = ("exact fit", f" {ONLY_EXACT_FITS}") if fit.exact_fit else ("table", "")
    return (
        "Each range covers only the stated errors, and is no confidence interval. "
        f"It is of {shown(readings.axis)} itself, not of a measurement of it. "
        f"Every {whose}'s {readings.noun} {verb} {where}.{only}{worst * (fit.probability < 1)}"
    )


def refusal(request: Request, readings: Readings, branch: Branch, curve: int) -> NoEnclosureError:
    """Looks along the fitted range for a table whose slope has the wrong sign."""
    x, (first, last) = shown(readings.variable), readings.fitted
    at = np.linspace(first, last, _PROBES)
    if readings.is_chosen or readings.is_straight:
        at = np.array([readings.start])
    curves = np.full(len(at), curve)
    at = at[readings.is_smooth(curves, at, at)]
    found = None
    if len(at):
        slopes = replace(request, tol=_PROBE_TOL).linear(readings.slopes(curves[: len(at)], at, at))
        found = next(_faults(slopes, [f"{x} = {each:.{_DIGITS}g}" for each in at]), None)
    fault = found[0] if found else "could not be proved to rise or to fall throughout"
    if not found:
        fault += ": its slope may be 0, or a term may not be smooth"
    whose = f" of the reading at {readings.rows.table.place(int(readings.examples[curve]))}"
    sentences = [f"Along {x}, the {readings.noun}{whose * (len(readings.examples) > 1)} {fault}."]
    if sign := int(branch.signs[curve]):
        stretch = _stretch(branch.edges[-1][curve], branch.edges[1][curve])
        sentences.append(f"For every table it {_VERBS[sign]} {stretch}.")
    if request.interrupted:
        sentences.append("The proof was stopped early.")
    elif not found:
        sentences.append("The sharp method, or a larger budget, may prove more.")
    sentences.append(
        f"So a reading may not limit {x}. Use smaller errors, or rows that span more of it."
        if readings.is_straight
        else f"To read one branch, give a value of {x} on it with `--near` / `near=`."
    )
    witness = partial(slopes.witness, *found[1:]) if found else None
    return NoEnclosureError(" ".join(sentences), rank="full", witness=witness)


def _faults(slopes: Bounds, places: list[str]) -> Iterator[tuple[str, int, Side]]:
    """What the slopes prove, the strongest first, each with the end whose witness shows it."""
    every = {1: slopes.lo > 0, -1: slopes.hi < 0}
    some = {1: slopes.inner_hi, -1: -slopes.inner_lo}
    for sign in (1, -1):
        if every[sign].any() and some[-sign].max() > 0:
            k, j = int(every[sign].argmax()), int(some[-sign].argmax())
            words = (
                f"is not monotonic over the fitted range. For every table it {_VERBS[sign]} at "
                f"{places[k]}, but for {'every' if every[-sign][j] else 'some'} table it "
                f"{_VERBS[-sign]} at {places[j]}"
            )
            yield words, j, "lo" if sign > 0 else "hi"
    for k in np.flatnonzero((some[1] > 0) & (some[-1] > 0)).tolist():
        yield f"rises for some tables at {places[k]}, and falls for others", k, "lo"


def _stretch(lo: float, hi: float) -> str:
    """Rounded inward."""
    low, high = rounded_decimal(lo, _DIGITS, up=True), rounded_decimal(hi, _DIGITS, up=False)
    return f"from {low} to {high}" if float(low) < float(high) else f"at {lo:.{_DIGITS}g}"
