"""The kinds of case, and how often each is drawn."""

from dataclasses import replace
from decimal import localcontext

import numpy as np

from audit.absorbed_cases import AbsorbedCase, AbsorbedTiedCase
from audit.cases import Settings, pick
from audit.exact_fits import ExactFitTrial
from audit.formula_cases import FormulaCase, LongFormulaCase
from audit.matrix_cases import LongMatrixCase, MatrixCase
from audit.oracle import NEVER_ROUNDING
from audit.random_errors import RandomTrial
from audit.tied_cases import TiedCase
from audit.tied_matrices import TiedMatrixCase
from audit.trial import Trial

_MOST_PRECISE_FORECASTS = 120


def _trials_of(kind):
    def draw(number, random):
        settings = Settings.draw(random, issubclass(kind, TiedCase), kind.is_long)
        case = kind.draw(random, settings.is_staged)
        if settings.prec is not None and len(case.forecasts) > _MOST_PRECISE_FORECASTS:
            settings = replace(settings, prec=None)
        return Trial(number, case, settings, random)

    return draw


FAMILIES = {
    "matrix": (_trials_of(MatrixCase), 6),
    "long-matrix": (_trials_of(LongMatrixCase), 0.6),
    "formula": (_trials_of(FormulaCase), 4),
    "long-formula": (_trials_of(LongFormulaCase), 0.3),
    "tied": (_trials_of(TiedCase), 1.2),
    "tied-matrix": (_trials_of(TiedMatrixCase), 0.4),
    "absorbed": (_trials_of(AbsorbedCase), 0.4),
    "absorbed-tied": (_trials_of(AbsorbedTiedCase), 0.2),
    "exact-fit": (ExactFitTrial, 0.5),
    "random": (RandomTrial, 0.5),
}
"""For each, what draws a trial, and its odds."""


def draw_trial(seed, number, family=None):
    """Everything about a trial follows from these."""
    random = np.random.default_rng([seed, number])
    drawn = pick(random, {name: odds for name, (_, odds) in FAMILIES.items()})
    with localcontext(NEVER_ROUNDING):
        trial = FAMILIES[family or drawn][0](number, random)
    trial.judge.rows["family"] = [family or drawn]
    return trial
