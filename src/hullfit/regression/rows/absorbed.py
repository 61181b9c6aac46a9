"""The rows of a formula with absorbed categories, as an `AbsorbingSource`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.ball import Ball, quiet
from hullfit.arithmetic.balls.zonotopes import Generator, Rows
from hullfit.arithmetic.rounding.numbers import FLOAT64, Array, Floats, working_numbers
from hullfit.caching import cached_property
from hullfit.display.wording import listing
from hullfit.errors import InputError
from hullfit.language.formulas.design import DesignColumn
from hullfit.language.formulas.expressions import ONE, times
from hullfit.language.formulas.terms import MOST_COLUMNS
from hullfit.pickling import State
from hullfit.regression.absorbing import Absorption
from hullfit.regression.data.observations import AnyObservations, Observations
from hullfit.regression.data.stored import observations_from, packed, unpacked
from hullfit.regression.rows.block import FormulaBlock
from hullfit.regression.rows.evaluator import ColumnEvaluator
from hullfit.regression.rows.source import FormulaSource, most_entries
from hullfit.regression.rows.taylor import either
from hullfit.sources import passes
from hullfit.sources.absorbed.categories import Absorbed
from hullfit.sources.error_set import ErrorSet
from hullfit.stages import stage

T = TypeVar("T")

_NOISE = 2.0**-36
"""What is left of an offset joins the box if it is less than this share of it."""


class AbsorbedSource(FormulaSource):
    """Its own rows are in memory and in float64. Copies share the `absorbed` of the original."""

    _KIND = "absorbed rows"

    def __init__(
        self,
        columns: Sequence[DesignColumn],
        data: AnyObservations,
        absorption: Absorption,
        prec: int | None,
        errors: ErrorSet | None = None,
        absorbed: Absorbed | None = None,
    ) -> None:
        self.observed = data.in_memory("Absorbing categories")
        super().__init__(columns, data, FLOAT64, errors)
        self.absorption, self.prec = absorption, prec
        with stage("absorbing categories"):
            self.absorbed = absorbed or Absorbed(absorption.codes(self.observed), self._roots())

    def _state(self) -> State:
        return super()._state() | {"absorption": packed(tuple(self.absorption)), "prec": self.prec}

    @classmethod
    def _restored(cls, state: State, version: int) -> AbsorbedSource:
        columns, absorption = unpacked([state["columns"], state["absorption"]])
        return cls(
            columns, observations_from(state["data"]), Absorption(*absorption), state["prec"]
        )

    def map(self, work: Callable[[FormulaBlock], T]) -> Iterable[T]:
        return passes.over_rows(work, cast(list[FormulaBlock], self._demeaned[0]), self.count)

    @property
    def leak(self) -> Ball:
        return self._demeaned[1]

    @property
    def has_dummies(self) -> bool:
        width = len(self.names) + self.absorbed.rank
        return width <= MOST_COLUMNS and self.count * width <= most_entries(self.prec)

    def dummies(self, purpose: str) -> list[DesignColumn]:
        """Without the weights."""
        if not self.has_dummies:
            raise InputError(
                f"{purpose} needs a column for each absorbed level, and the "
                f"{self.absorbed.rank:,} levels of {listing(self.absorption.names)} are too many: "
                f"a model may have {MOST_COLUMNS:,} columns. Leave it out, or fit a part of the "
                "table with fewer levels. Coefficients and claims on them have no such limit."
            )
        return self._dummies

    def with_dummies(self, purpose: str) -> FormulaSource:
        self.dummies(purpose)  # refuses too many
        return self._with_dummies

    def check_new_rows(self, new: Observations) -> None:
        self.absorption.check_new_rows(self.observed, self.absorbed, new)

    def steady(self) -> None:
        """The bound on random errors is proved for plain rows only."""

    def _with(self, data: AnyObservations, errors: ErrorSet, steady: bool = False) -> FormulaSource:
        columns = self.layout.columns
        return AbsorbedSource(columns, data, self.absorption, self.prec, errors, self.absorbed)

    def _fitted_categories(self) -> set[str]:
        return super()._fitted_categories().union(*self.absorption.terms)

    @cached_property
    def _dummies(self) -> list[DesignColumn]:
        return self.absorption.dummies(self.observed, self.absorbed)

    @cached_property
    def _with_dummies(self) -> FormulaSource:
        *reported, response = self.layout.columns
        root, numbers = self.absorption.root, working_numbers(self.prec)
        dummies = [DesignColumn(name, times(root, each)) for name, each in self._dummies]
        columns = [*reported, *dummies, response]
        return FormulaSource(columns, self.data, numbers, self.errors, unreported=len(dummies))

    def _roots(self) -> Ball | None:
        if self.absorption.root == ONE:
            return None
        source = FormulaSource([DesignColumn("weights", self.absorption.root)], self.data, FLOAT64)
        return Ball.join([Ball(rows.center[0], rows.radius[0]) for rows in source.map(_rows)])

    @cached_property
    @quiet
    @stage("absorbing categories")
    def _demeaned(self) -> tuple[list[AbsorbedBlock], Ball]:
        blocks = list(super().map(_enclosed))
        plain = [block.rows() for block in blocks]
        centers = Ball(np.hstack([rows.center for rows in plain]))
        # The first round leaves about a rounding of the effects, which may dwarf what is left.
        centers, leak = self.absorbed.demeaned(self.absorbed.less_effects(centers))
        middle = centers if self.is_linear else self._at_midpoints()
        radius, generators = centers.radius().copy(), []
        for pieces in zip(*(rows.generators for rows in plain), strict=True):
            generators.append(left := self._less_effects(pieces))
            if left is not None:
                radius[list(pieces[0].columns)] += left.radius()
        demeaned = []
        for block, rows in zip(blocks, plain, strict=True):
            these = slice(block.start, block.start + rows.count)
            counts = ~self.absorbed.is_fitted[these]
            own = tuple(
                replace(each, values=(each.values if left is None else left.mid[:, these]) * counts)
                for each, left in zip(rows.generators, generators, strict=True)
            )
            wider = FLOAT64.up(rows.radius + radius[:, these], len(generators) + 2) * counts
            moved, slack = Rows(centers.mid[:, these], wider, own), radius[:, these].max(axis=1)
            demeaned.append(
                AbsorbedBlock(block, moved, slack[:, None], counts, middle.mid[:, these])
            )
        return demeaned, leak

    def _at_midpoints(self) -> Ball:
        """The centre of log [1, 3] is not log 2, so these need a demeaning of their own."""
        rows = np.hstack(list(super().map(FormulaBlock.midpoints)))
        return self.absorbed.less_effects(self.absorbed.less_effects(Ball(rows)))

    def _less_effects(self, pieces: Sequence[Generator]) -> Ball | None:
        """An offset or a gain may shed the effects of the levels in which it has one unknown."""
        if (part := pieces[0].part) is None or part.span is not None:
            return None
        keys = [np.broadcast_to(each.keys, each.values.shape[1]) for each in pieces]
        within = self.absorbed.within(np.concatenate(keys))
        if within is None:
            return None
        values = np.hstack([each.values for each in pieces])
        left = within.less_effects(Ball(values))
        is_noise = abs(left.mid).max(axis=1) <= abs(values).max(axis=1) * _NOISE
        nothing = Ball(0 * values, left.magnitude().mid)
        return either(is_noise[:, None], nothing, left)


@dataclass(frozen=True)
class AbsorbedBlock:
    """A block less some effects, by which the centres moved to within `slack`.

    The errors of a row that the dummies fit anyway are effects too, and `counts` marks the
    other rows. It has no exact rows, since least squares on those would forget the categories.
    """

    plain: FormulaBlock
    moved: Rows
    slack: Floats
    counts: NDArray[np.bool_]
    middle: Floats

    @property
    def start(self) -> int:
        return self.plain.start

    @property
    def values(self) -> ColumnEvaluator:
        return self.plain.values

    def rows(self) -> Rows:
        return self.moved

    @quiet
    def rows_at(self, choice: Floats) -> Rows:
        chosen = self.plain.rows_at(choice)
        change = Ball(chosen.center, chosen.radius) - self.plain.rows().center
        rows = change * self.counts + Ball(self.moved.center, self.slack)
        return Rows(rows.mid, rows.radius())

    def midpoints(self) -> Floats:
        """For estimates: near the demeaned midpoints."""
        return self.middle

    def level_positions(self, category: str) -> NDArray[np.intp]:
        return self.plain.level_positions(category)

    def values_at(self, choice: Floats) -> Array:
        return self.plain.values_at(choice)


def _rows(block: FormulaBlock) -> Rows:
    return block.rows()


def _enclosed(block: FormulaBlock) -> FormulaBlock:
    block.rows()
    return block
