"""How much larger the errors could be before a claim fails."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from typing import Any

from hullfit.errors import InputError, NoEnclosureError
from hullfit.methods.allowance import Allowance
from hullfit.methods.decision import HOLDING, Verdict
from hullfit.methods.random.fit import fit_of
from hullfit.pickling import VersionedRecord
from hullfit.regression.questions.verdicts import Claim
from hullfit.regression.regression import Regression
from hullfit.regression.rows.source import FormulaSource
from hullfit.stages import stage

_STRIDE = 4
_WIDEST = Fraction(10**12)
_TRIES_BEYOND_DOUBT = 4
_RESOLUTION = Fraction(101, 100)


@dataclass(frozen=True)
class Margin(VersionedRecord):
    """Multiples of all the stated errors. None means that no such multiple was found.

    Scaling keeps every midpoint, so the tables allowed at a smaller multiple are among those at
    a larger one. A new search there may still end undecided. A multiple scales the sizes of
    outliers, but not their count.

    Attributes:
        proved: the claim is proved at this multiple, so it is true at every smaller one.
        refuted: the claim is refuted at this multiple, so it is false at every larger one.

    Example:
        >>> import hullfit as hf
        >>> table = {"x": [1, 2, 3, 4], "y": ["2.1", "3.9", "6.2", "7.8"]}
        >>> model = hf.fit("y ~ x", table, {"x": "exact", "y": 0.1})
        >>> margin = model.check("x > 1.5", margin=True).margin
        >>> 5.4 < margin.proved <= 5.5 <= margin.refuted < 5.6
        True
    """

    _KIND = "margin"

    proved: Fraction | int | None
    refuted: Fraction | int | None

    @property
    def probable(self) -> Fraction | int | None:
        """With random errors, this takes the place of `proved`, which is then None."""
        return None

    @property
    def wrong_rows(self) -> Margin | None:
        """If the fit has outliers, the margin in their number, at the stated sizes. Otherwise None.

        Its `proved` is the most wrong rows with which the claim is proved, and its `refuted` the
        fewest with which it is refuted. Such a number replaces the count in every `outliers` part
        at once.
        """
        return None


@dataclass(frozen=True, repr=False)
class FullMargin(Margin):
    """A `Margin` under random errors or outliers. Others have just the two fields."""

    _KIND = "full margin"

    _probable: Fraction | int | None = None
    _wrong_rows: Margin | None = None

    @property
    def probable(self) -> Fraction | int | None:
        return self._probable

    @property
    def wrong_rows(self) -> Margin | None:
        return self._wrong_rows

    def __repr__(self) -> str:
        names = ["proved" if self.probable is None else "probable", "refuted"]
        names += ["wrong_rows"] if self.wrong_rows else []
        return f"Margin({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"


@stage("seeking the margin")
def margin_of(
    claim: Claim, stated: Verdict, regression: Regression, settings: Mapping[str, Any]
) -> Margin:
    """`stated` is the verdict with the stated errors. Every new fit is made with `settings`."""
    source = regression.source
    limits = Allowance({}, settings.get("time_limit"), settings.get("stop"))

    def verdict_at(claim: Claim, source: FormulaSource, scale: Fraction) -> Verdict:
        if limits.must_stop():
            return "undecided"
        try:
            fit = fit_of(source.scaled(scale), **settings)
            return claim.decide(fit, scale).decision.verdict
        except (NoEnclosureError, InputError):  # larger errors may leave a term's domain
            return "undecided"

    margin = find_margin(partial(verdict_at, claim, source), stated)
    counted = [part for part in source.errors.parts if part.most is not None]
    if not counted:
        return margin

    def verdict_with(count: int) -> Verdict:
        if all(part.most == count for part in counted):
            return stated
        errors = source.errors.with_count(count)
        recounted = replace(claim, rows=claim.rows and claim.rows.within(errors))
        return verdict_at(recounted, source.within(errors), Fraction(1))

    rows = find_wrong_rows(verdict_with, max(part.size for part in counted))
    return FullMargin(margin.proved, margin.refuted, margin.probable, rows)


def find_margin(verdict_at: Callable[[Fraction], Verdict], stated: Verdict) -> Margin:
    """Brackets both multiples to about 1%. `stated` is the verdict at 1."""
    known: dict[Fraction, Verdict] = {}
    seen: set[Verdict] = set()

    def record(scale: Fraction, verdict: Verdict) -> Verdict:
        seen.add(verdict)
        known[scale] = "proved" if verdict == "probable" else verdict
        return known[scale]

    def attempt(scale: Fraction) -> Verdict:
        return record(scale, verdict_at(scale))

    def having(verdict: Verdict) -> list[Fraction]:
        return [scale for scale, found in known.items() if found == verdict]

    def bisect(edge: Callable[[], tuple[Fraction, Fraction]]) -> None:
        while True:
            low, high = edge()
            middle = _short(math.sqrt(low * high))
            if high <= low * _RESOLUTION or not low < middle < high:
                return
            attempt(middle)

    def last_proved() -> tuple[Fraction, Fraction]:
        low = max(having("proved"))
        return low, min((scale for scale in known if scale > low), default=low)

    def first_refuted() -> tuple[Fraction, Fraction]:
        high = min(having("refuted"))
        return max((scale for scale in known if scale < high), default=high), high

    scale = Fraction(1)
    if record(scale, stated) == "proved":
        while scale < _WIDEST and attempt(scale := _short(scale * _STRIDE)) == "proved":
            pass
    elif attempt(Fraction(0)) != "refuted":
        while scale > 1 / _WIDEST and attempt(scale := _short(scale / _STRIDE)) != "proved":
            if known[Fraction(0)] != "proved" and known[scale] != "refuted":
                break
    if having("proved"):
        bisect(last_proved)
    if doubtful := [scale for scale in having("undecided") if scale]:
        # Larger errors may leave no enclosure at all, so look close to the doubt first.
        for step in range(_TRIES_BEYOND_DOUBT):
            if not having("refuted"):
                attempt(_short(min(doubtful) * (1 + Fraction(_STRIDE**step, 20))))
    if having("refuted"):
        bisect(first_refuted)
    held, refuted = max(having("proved"), default=None), min(having("refuted"), default=None)
    return _margin(held, refuted, "probable" in seen)


def find_wrong_rows(verdict_with: Callable[[int], Verdict], rows: int) -> Margin:
    """Searches the counts from 0 to `rows`, beyond which nothing changes."""
    verdict = cache(verdict_with)
    doubtful = _first(lambda count: verdict(count) not in HOLDING, 0, rows)
    refuted = _first(lambda count: verdict(count) == "refuted", doubtful, rows)
    held = doubtful - 1 if doubtful else None
    is_random = held is not None and verdict(held) == "probable"
    return _margin(held, refuted if refuted <= rows else None, is_random)


def _margin(held: Fraction | int | None, refuted: Fraction | int | None, is_random: bool) -> Margin:
    return FullMargin(None, refuted, held) if is_random else Margin(held, refuted)


def _first(holds: Callable[[int], bool], start: int, last: int) -> int:
    """A count at which it holds, and did not just before; or else `last` + 1.

    The steps grow from `start`, since large counts are slow and may leave no enclosure.
    """
    low, high, step = start - 1, last + 1, 1
    while high - low > 1:
        count = min(low + step, last) if high > last else (low + high) // 2
        low, high = (low, count) if holds(count) else (count, high)
        step = max(1, (count - start) // 2 + 1)
    return high


def _short(value: Fraction | float) -> Fraction:
    return Fraction(f"{float(value):.3g}")
