"""What was stated about the columns of [X y], and the generators that follow from it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullfit.arithmetic.balls.error_parts import ErrorPart, Keys
from hullfit.language.parts import Random, Spec
from hullfit.language.specs import EXACT, parse_spec
from hullfit.sources.error_set import ErrorSet
from hullfit.sources.uses import PartUse, numbered, uses_of


@dataclass(frozen=True)
class Statement:
    """Checked, and in plain values, so that a pickle can hold its fields. Columns go by position.

    Attributes:
        names, count: those of the columns of the fitted [X y], and how many rows it has.
        specs: the text or the radius for some columns, none of which is a lag.
        lags: for some columns, the series and how many rows back. No series is itself a lag.
        wide: those series that have intervals of their own.
        levels: the different labels of each group.
        codes: for each group, the level of each row. Those of earlier readings may come first.
        are_new_rows: the codes are for new rows of X, which share only the offsets and gains.
        scale: multiplies every size.
        is_steady: the random parts are left out of the rows.
    """

    names: Sequence[str]
    count: int
    specs: Mapping[int, str | Fraction]
    lags: Mapping[int, tuple[int, int]] = field(default_factory=dict)
    wide: Sequence[int] = ()
    levels: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    codes: Mapping[str, NDArray[np.integer]] = field(default_factory=dict)
    are_new_rows: bool = False
    scale: Fraction = Fraction(1)
    is_steady: bool = False

    def span(self, series: int) -> int:
        return max((lag for of, lag in self.lags.values() if of == series), default=0)


class TiedLayout:
    """For a source of `count` rows.

    Attributes:
        specs: that of each column which is more than its own interval.
        uses: for each of those, its uses of the set of errors, by the position of their generator.
        loose: and its amounts that nothing ties, which join its box.
        random: the uses that steady rows leave out.
        generators: the use behind each, and the span of its series.
    """

    def __init__(self, stated: Statement, count: int) -> None:
        self.stated, self._count = stated, count
        self.specs: dict[int, Spec] = {}
        self.uses: dict[int, dict[int, PartUse]] = {}
        self.loose: dict[int, list[PartUse]] = {}
        self.random: dict[int, list[PartUse]] = {}
        self.generators: list[tuple[PartUse, int]] = []
        parts: dict[str, ErrorPart] = {}
        for j in range(len(stated.names)):
            series, lag = stated.lags.get(j, (j, 0))
            name, span = stated.names[series], stated.span(series)
            spec = parse_spec(stated.specs[series], name) if series in stated.specs else EXACT
            if stated.names.count(name) > 1:
                name = f"{name} [{series}]"  # Parts of the same name would be one part.
            is_free = spec.free or not span or series in stated.wide
            amounts = (None, *spec.structured) if is_free else spec.structured
            uses = [
                numbered(use, parts, stated.count + span, span, stated.levels)
                for use in uses_of(name, amounts, lag)
            ]
            if stated.are_new_rows and not is_free:
                uses.append(PartUse(name))  # They may have intervals where the series has none.
            if (spec.parts or span) and not (stated.are_new_rows and j == len(stated.names) - 1):
                self._add(j, spec, uses, span)
        self.errors = ErrorSet(tuple(parts.values()))

    def _add(self, column: int, spec: Spec, uses: list[PartUse], span: int) -> None:
        self.specs[column], self.uses[column], self.loose[column] = spec, {}, []
        for use in uses:
            if self.stated.is_steady and isinstance(use.stated, Random):
                self.random.setdefault(column, []).append(use)
            elif use.fits_a_box or (self.stated.are_new_rows and not use.is_shared):
                self.loose[column].append(use)
            else:
                if (use, span) not in self.generators:
                    self.generators.append((use, span))
                self.uses[column][self.generators.index((use, span))] = use

    def keys(self, k: int, part: ErrorPart, rows: NDArray[np.intp]) -> Keys:
        """The unknown of generator k in each of these rows."""
        use, span = self.generators[k]
        if use.group:
            codes = self.stated.codes[use.group]
            return part.keys(codes[rows + (len(codes) - self._count - use.lag)])
        if use.is_shared:
            return np.broadcast_to(part.keys(0), len(rows))
        return rows + part.keys(span - use.lag)
