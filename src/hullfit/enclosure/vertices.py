"""Vertex search: witnesses for the ends that no refinement has searched already."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hullfit.enclosure.ascent import ascend, solve_at
from hullfit.enclosure.fast import Survey
from hullfit.enclosure.forms import End, Forms
from hullfit.enclosure.frame import Frame
from hullfit.enclosure.region import Region
from hullfit.enclosure.rows import Block
from hullfit.enclosure.witness import Witness
from hullfit.intervals.numbers import Floats

_MOST_SEARCHED_ENTRIES = 1 << 17
_MOST_STORED_ENTRIES = 1 << 22
"""Above these sizes, of one witness and of all, the search stops at Gay's one step."""


class Found(NamedTuple):
    """The ε that a search gave to some rows of the table."""

    rows: NDArray[np.intp]
    places: Floats


class VertexSearch:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey

    @cached_property
    def whole(self) -> Region:
        """The whole box as a region. It holds every row in memory."""
        survey = self.survey
        work = partial(_block_region, survey.frame, survey.sums.boxed)
        return Region.join(list(survey.source.map(work)))

    def witness(self, forms: Forms, end: End, found: Found | None) -> Witness:
        survey = self.survey
        matrix, sums = survey.frame.matrix, survey.sums
        w = matrix[:, :-1] @ forms.gradients[end.form]
        most = min(_MOST_SEARCHED_ENTRIES, _MOST_STORED_ENTRIES // len(forms))
        if found is None and 0 < survey.entries <= most:
            sketch = replace(self.whole.sketch, form=forms.objective(end).mid)
            top = ascend(sketch, solve_at(sketch, np.zeros(sketch.sizes.shape)))[0]
            found = Found(np.arange(survey.source.count), top.eps)
        if found is None:
            return Witness(w, end.sign)
        slots = np.concatenate([sums.boxed, len(matrix) + np.arange(sums.generators)])
        places = np.clip(np.nan_to_num(found.places), -1, 1)
        return Witness(w, end.sign, found.rows, slots, places)


def _block_region(frame: Frame, boxed: NDArray[np.intp], block: Block) -> Region:
    return Region.of(frame.scaled(block.rows()), frame, boxed)
