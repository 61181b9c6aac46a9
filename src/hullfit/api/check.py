"""The answer to a claim."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, cast

from hullfit.api.example import Counterexample
from hullfit.arithmetic.rounding.numbers import Array
from hullfit.display.document import Displayed, Section
from hullfit.methods.bounds import Bounds
from hullfit.methods.decision import HOLDING, Decision, Verdict
from hullfit.methods.fit import Fit
from hullfit.pickling import State, VersionedRecord
from hullfit.regression.questions.margin import Margin, margin_of
from hullfit.regression.questions.verdicts import Claim
from hullfit.regression.regression import Regression
from hullfit.report.claims import (
    departure_sentences,
    everywhere_sentence,
    evidence,
    exact_fit_sentence,
    margin_sentences,
    verdict_section,
)
from hullfit.report.json import decision_fields
from hullfit.sources.departures import Departure
from hullfit.stages import stage


@dataclass(frozen=True, repr=False, eq=False)
class Check(Displayed, VersionedRecord):
    """What `Model.check` returns: the answer to a claim. It is true only if that holds.

    Attributes:
        claim: the text as it was given.
        row: for a claim about forecasts, the position of the row that `bounds` belongs to.
        margin: the `Margin`, if it was asked for.

    Example:
        >>> import hullfit as hf
        >>> table = {"x": [1, 2, 3, 4], "y": ["2.1", "3.9", "6.2", "7.8"]}
        >>> model = hf.fit("y ~ x", table, {"x": "exact", "y": 0.1})
        >>> check = model.check("x > 1.9")
        >>> bool(check), check.verdict, round(check.bounds[0].inner_lo, 3)
        (False, 'refuted', 1.86)
    """

    _KIND = "check"

    claim: str
    row: int | None
    margin: Margin | None
    _decision: Decision
    _quantity: str
    _threshold: Fraction
    _inputs: Collection[str]
    _everywhere: str = ""
    """The sentence that says why it fails for every table, if that is proved."""
    _scope: str = ""
    """The sentences that say which tables count, unless all do, and how new rows were read."""
    _is_random: bool = False

    @classmethod
    def _restored(cls, state: State, version: int) -> Check:
        return super()._restored(
            {"everywhere": "", "scope": "", "is_random": False} | state, version
        )

    @property
    def verdict(self) -> Verdict:
        """Whether the claim holds.

        It is "proved" if it holds for every table within the errors, "refuted" if one is found
        that breaks it, and otherwise "undecided". With random errors, "probable" takes the place
        of "proved": a false claim gets it with a chance of at most 1 − `probability`. With
        `exact_fit`, only the tables count that the model fits without residual.
        """
        return self._decision.verdict

    @property
    def fails_for_all(self) -> bool:
        """Whether a refuted claim is proved to fail for every table, and not just for some."""
        return bool(self._everywhere)

    @property
    def bounds(self) -> Bounds:
        """The one quantity that settles the claim, narrowed only as far as that needed."""
        return self._decision.bounds

    @cached_property
    def counterexample(self) -> Counterexample | None:
        """A table within the errors that breaks the claim, if it is refuted. Otherwise None."""
        if self.verdict != "refuted":
            return None
        table = cast(dict[str, Array], self.bounds.witness(0, self._decision.side))
        return Counterexample(table, self._new_row(), self._inputs, self._departures)

    def __bool__(self) -> bool:
        return self.verdict in HOLDING

    @property
    def _interrupted(self) -> bool:
        return self.bounds.interrupted

    @cached_property
    def _departures(self) -> list[Departure]:
        is_refuted = self.verdict == "refuted"
        return self.bounds.witness_errors(0, self._decision.side) if is_refuted else []

    def _new_row(self) -> dict[str, Array] | None:
        if self.row is None or self.verdict != "refuted":
            return None
        return dict(self.bounds.form_witness(0, self._decision.side))

    def _sections(self) -> list[Section]:
        quantity = _at_row(self._quantity, self.row)
        details = [*evidence(self._decision, self._threshold, quantity, self._new_row())]
        details += departure_sentences(self._departures)
        details += [self._everywhere] * self.fails_for_all
        details += margin_sentences(self.margin) if self.margin else []
        details += [self._scope] if self._scope else []
        return [verdict_section(self.claim, self.verdict, details)]

    def _json(self) -> dict[str, Any]:
        row = None if self.row is None else self.row + 1
        head = {"claim": self.claim, "verdict": self.verdict, "quantity": self._quantity}
        given = self._decision, self._new_row(), self.margin, self._departures, self._is_random
        return head | {"row": row, "fails_for_all": self.fails_for_all} | decision_fields(*given)


@stage("deciding a claim")
def check_of(
    claim: Claim,
    fit: Fit,
    regression: Regression,
    inputs: Collection[str],
    settings: Mapping[str, Any] | None,
) -> Check:
    """With the `settings` of the fit, the margin is found too."""
    decision, (_, _, threshold, name), row = claim.decide(fit)
    everywhere = ""
    if decision.verdict == "refuted" and (failure := claim.failure_everywhere(fit, row)):
        opposite, broken, place = failure
        quantity = _at_row(broken.name, place)
        everywhere = everywhere_sentence(opposite, broken.threshold, quantity, fit.exact_fit)
    margin = None if settings is None else margin_of(claim, decision.verdict, regression, settings)
    scope = exact_fit_sentence(decision.verdict, regression.source.is_linear) * fit.exact_fit
    said = everywhere, scope, fit.probability < 1
    return Check(claim.text, row, margin, decision, name, threshold, inputs, *said)


def _at_row(name: str, row: int | None) -> str:
    return name if row is None else f"{name} at row {row + 1}"
