"""The proved collinearity indices and variance inflation factors, against those of members."""

from fractions import Fraction
from functools import partial

import numpy as np

from audit.oracle import exact, integers, sqrt

_QUESTION = "collinearity"


def collinearity(trial, method):
    fit, judge, members = trial.fits[method], trial.judge, list(trial.members)[:60]
    units = [integers(unit) for unit in exact(np.eye(len(trial.case.coefficients)))]
    constant = trial.case.constant_column

    def inflation(solution, j, is_centred):
        if is_centred and j == constant:
            return Fraction(1)
        return solution.squares(j, is_centred) * solution.variance_factor(units[j])

    def judged(name, bounds, is_centred, then):
        for j, ends in enumerate(judge.ends(method, _QUESTION, bounds)):
            values = [inflation(each, j, is_centred) for each in members]
            known = partial(tuple, map(then, (min(values), max(values))))
            judge.enclosure(method, _QUESTION, f"{name} {j}", ends, known)

    judged("kappa", fit.kappa_bounds(), False, sqrt)
    # Whether several columns make a constant is settled in floating point.
    if constant is not None or trial.members.middle.distance_to_constant() > 1e-6:
        judged("VIF", fit.vif_bounds(), constant is not None, Fraction)
