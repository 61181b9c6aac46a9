"""The words of a refusal."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hullfit.arithmetic.rounding.decimals import rounded_decimal
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.display.wording import ENCLOSING_BOX, listing, shown
from hullfit.errors import NoEnclosureError, Rank
from hullfit.methods.rank.guesses import subject
from hullfit.methods.rank.shrink import Shrink
from hullfit.methods.settings import Settings
from hullfit.sources.error_set import NO_TIES, ErrorSet

_INDEX_NAMES = {"gay": "index rho_Q", "normal": "index rho_N"}
_DIGITS, _MOST_TERMS = 8, 12
_SMALL_INTEGER = 10**6


@dataclass(frozen=True)
class Refusal:
    """What was found out about a box for which a method gives no bound.

    Attributes:
        relation: the proved dependency of a deficient box. Otherwise one that the midpoints
            satisfy up to rounding, if there is one.
        suspects: the columns whose errors are the cause. None are if the midpoints fail too.
    """

    names: Sequence[str]
    settings: Settings
    prec: int | None
    index: float
    rank: Rank
    relation: Array | None
    is_midpoint_singular: bool
    suspects: Sequence[int]
    shrink: Shrink | None
    errors: ErrorSet = NO_TIES

    def error(self) -> NoEnclosureError:
        involved = sorted({*self.suspects, *self._related})
        is_proved = self.relation is not None and self.rank == "deficient"
        return NoEnclosureError(
            " ".join(filter(None, [self._verdict(), self._box(), self._index(), self._remedy()])),
            rank=self.rank,
            index=self.index,
            columns=[self.names[column] for column in involved],
            shrink=self.shrink and self.shrink.factor,
            dependency=_tidied(self._solved) if is_proved else None,
        )

    @property
    def _related(self) -> list[int]:
        return [] if self.relation is None else np.flatnonzero(self.relation).tolist()

    @property
    def _subject(self) -> int:
        assert self.relation is not None
        return subject(self.relation, self.suspects)

    @property
    def _solved(self) -> list[Fraction]:
        assert self.relation is not None
        return [Fraction(entry) / self.relation[self._subject] for entry in self.relation]

    @property
    def _is_tidy(self) -> bool:
        """Whether the relation looks intended, unlike one that only rounding makes."""
        return all(_is_short(abs(entry)) for entry in self._solved)

    def _listing(self, columns: Sequence[int]) -> str:
        return listing(tuple(self.names[column] for column in columns))

    def _verdict(self) -> str:
        if self.rank == "full":
            method = self.settings.method
            return (
                f"All data within the errors have full rank, but the {method} method cannot "
                'bound the solutions. Use method="sharp" (--method sharp).'
            )
        if self.rank == "deficient":
            balls = "The data" if self.is_midpoint_singular else "Some data within the errors"
            return f"{balls} are rank deficient, so the fit is not unique: {self._equation()}."
        verdict = "It is undecided whether all data within the errors have full rank."
        if self.relation is None:
            return verdict
        if not self._is_tidy:
            return f"{verdict} Up to rounding, {self._listing(self._related)} are dependent."
        return f"{verdict} Up to rounding, {self._equation()}."

    def _box(self) -> str:
        is_boxed = self.settings.method in _INDEX_NAMES and self.errors.ties_rows
        return f"The {self.settings.method} method uses {ENCLOSING_BOX}." * is_boxed

    def _index(self) -> str:
        name = _INDEX_NAMES.get(self.settings.method, "index")
        size = f"{self.index:.3g}" if self.index < math.inf else "infinite"
        return f"The nonlinearity {name} is {size}, and must be below 1."

    def _remedy(self) -> str:
        drop = "" if self.relation is None else f"drop {shown(self.names[self._subject])}"
        if self.is_midpoint_singular:
            return f"Smaller errors cannot help: {drop}."
        if not self.suspects:
            bits = max(200, 2 * (self.prec or 0))
            precision = f"more precision, such as prec={bits} (--prec {bits})."
            if self.rank == "deficient":
                return f"Even without errors the columns are dependent up to rounding: {drop}."
            if not (drop and self._is_tidy):
                return f"The cause is rounding, not the stated errors: ask for {precision}"
            return f"If that is meant to be exact, {drop}. If not, ask for {precision}"
        cause = f"The errors in {self._listing(self.suspects)} cause this."
        if self.shrink is None:
            return f"{cause} State smaller errors, or use fewer columns."
        factor = str(self.shrink)
        if any(part.most for part in self.errors.parts):
            factor += ", with as many outliers"
        is_only_relation = drop and set(self.suspects) <= set(self._related)
        other = f" Or {drop if is_only_relation else 'use fewer columns'}." * (self.rank != "full")
        return f"{cause} A bound exists once all errors shrink by a factor of {factor}.{other}"

    def _equation(self) -> str:
        """The relation, solved for its subject. `~` marks coefficients that were cut short."""
        v, others = self._solved, [column for column in self._related if column != self._subject]
        text, is_exact = "", True
        for column in others[:_MOST_TERMS]:
            size = _number(abs(v[column]))
            is_exact &= "/" in size or Fraction(size) == abs(v[column])
            factor = "" if size == "1" else f"{size}*"
            text += f" {'-' if v[column] > 0 else '+'} {factor}{shown(self.names[column])}"
        if len(others) > _MOST_TERMS:
            text += f" and {len(others) - _MOST_TERMS} more terms"
        right = f"-{text[3:]}" if text.startswith(" -") else text[3:] or "0"
        return f"{shown(self.names[self._subject])} {'=' if is_exact else '~'} {right}"


def _number(size: Fraction) -> str:
    text = rounded_decimal(size, _DIGITS, up=False)
    return f"({size})" if _is_short(size) and Fraction(text) != size else text


def _is_short(size: Fraction) -> bool:
    return max(size.numerator, size.denominator) < _SMALL_INTEGER


def _tidied(v: Sequence[Fraction]) -> list[Fraction]:
    """Coprime integers if those are small. One entry of v is 1."""
    multiple = math.lcm(*(entry.denominator for entry in v))
    integers = [entry * multiple for entry in v]
    return integers if max(map(abs, integers)) < _SMALL_INTEGER else list(v)
