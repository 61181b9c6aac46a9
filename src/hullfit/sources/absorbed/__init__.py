"""Absorbed categories, whose dummies are projected out of the rows and never built.

Start at `protocols`. `categories` is the projection, `basis` proves how nearly it was computed,
and `effects` chooses the amounts to subtract. The proofs are in docs/methods/absorbed.md.
"""

from hullfit.sources.absorbed.protocols import (
    AbsorbingSource,
    absorbed_in,
    coefficients_in,
    in_full,
    reported,
)

__all__ = ["AbsorbingSource", "absorbed_in", "coefficients_in", "in_full", "reported"]
