"""The grid on which a formula's rows follow a choice, so that witnesses are short decimals."""

from __future__ import annotations

import numpy as np

from hullfit.arithmetic.rounding.numbers import Floats

STEP = 2.0**-16


def in_steps(epsilon: Floats, most: float = 1.0) -> Floats:
    """The nearest multiples of `STEP` within ±`most`.

    Fractions are no choice but the very values of a table, and stay as they are.
    """
    if epsilon.dtype == object:
        return epsilon
    steps = epsilon * (1 / STEP)
    np.rint(steps, out=steps).clip(-most / STEP, most / STEP, out=steps)
    steps *= STEP
    return steps
