"""The answer to any question that is a table of ranges."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hullfit.display.document import Section, TextTable
from hullfit.methods.bounds import Bounds
from hullfit.report.bounds_table import bounds_cells, shortfall
from hullfit.report.json import entries


@dataclass(frozen=True)
class Ranges:
    """An `Answer` with a row for each entry of `bounds`, laid out as the coefficients are.

    Attributes:
        key: that of its list in the JSON.
        title, label: those of its section, and of the column of `names`.
        method: the fit's, which decides the remedy for a range that is not sharp.
        remarks: sentences to follow the table.
        fields: more keys for the top level of the JSON.
    """

    key: str
    title: str
    label: str
    names: Sequence[str]
    bounds: Bounds
    method: str
    remarks: Sequence[str] = ()
    fields: Mapping[str, Any] = field(default_factory=dict)

    @property
    def _interrupted(self) -> bool:
        return self.bounds.interrupted

    def _sections(self) -> list[Section]:
        table = TextTable(*bounds_cells(self.label, self.names, self.bounds))
        return [Section(self.title, [table, *self.remarks, shortfall(self.bounds, self.method)])]

    def _json(self) -> dict[str, Any]:
        return {self.key: entries(self.names, self.bounds), **self.fields}
