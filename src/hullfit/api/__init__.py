"""The front door for formulas.

Start at `fitting`, whose `fit` returns a `Model`. That answers the questions, and a claim gets a
`Check`. The command line and the page ask through `Model` too.
"""

# Unversioned pickles look for these here.
from hullfit.api.check import Check, Counterexample
from hullfit.api.fitting import fit
from hullfit.api.model import Model

__all__ = ["Check", "Counterexample", "Model", "fit"]
