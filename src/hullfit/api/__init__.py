"""The front door for formulas.

Start at `fitting`, whose `fit` returns a `model`. That answers the questions, and a claim gets a
`check`. The command line and the plots ask through `model` too, and a report reads its further
`questions`. `arguments` has the types of what they all take.

Printed figures get a `possibility`, which may hold an `example`.
"""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    """Unversioned pickles look for these names here."""
    if name not in ("Check", "Counterexample", "Model", "fit"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("hullfit"), name)
