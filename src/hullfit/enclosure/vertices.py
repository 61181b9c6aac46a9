"""Vertex search: witnesses for the ends that no refinement has searched already."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial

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


class VertexSearch:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey

    @cached_property
    def whole(self) -> Region:
        """The whole box as a region. It holds every row in memory."""
        survey = self.survey
        work = partial(_block_region, survey.frame, survey.sums.boxed)
        return Region.join(list(survey.source.map(work)))

    def witness(self, forms: Forms, end: End) -> Witness:
        survey = self.survey
        vertex = gays_vertex(survey, forms, end)
        most = min(_MOST_SEARCHED_ENTRIES, _MOST_STORED_ENTRIES // len(forms))
        if not 0 < survey.entries <= most:
            return vertex
        sketch = replace(self.whole.sketch, form=forms.objective(end).mid)
        top = ascend(sketch, solve_at(sketch, np.zeros(sketch.sizes.shape)))[0]
        return with_places(survey, vertex, np.arange(survey.source.count), top.eps)


def gays_vertex(survey: Survey, forms: Forms, end: End) -> Witness:
    matrix = survey.frame.matrix
    return Witness(matrix[:, :-1] @ forms.gradients[end.form], matrix[:, -1], end.sign)


def with_places(survey: Survey, vertex: Witness, rows: NDArray[np.intp], eps: Floats) -> Witness:
    """The vertex, but for some rows of the table, which take the ε of the survey's regions."""
    sums = survey.sums
    slots = np.concatenate([sums.boxed, len(vertex.w) + np.arange(sums.generators)])
    return replace(vertex, rows=rows, slots=slots, places=np.clip(np.nan_to_num(eps), -1, 1))


def _block_region(frame: Frame, boxed: NDArray[np.intp], block: Block) -> Region:
    return Region.of(frame.scaled(block.rows()), frame, boxed)
