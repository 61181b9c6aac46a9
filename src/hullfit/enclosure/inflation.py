"""Proved ranges of Stewart's collinearity indices and of the variance inflation factors."""

from hullfit.enclosure.fast import Survey
from hullfit.intervals.matrix import IntervalMatrix


def kappa_bounds(survey: Survey) -> IntervalMatrix:
    raise NotImplementedError


def vif_bounds(survey: Survey) -> IntervalMatrix:
    raise NotImplementedError
