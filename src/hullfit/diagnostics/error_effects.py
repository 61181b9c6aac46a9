"""Stewart's estimates of what errors in the columns do to the coefficients (his section 6)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.diagnostics.arrays import Result
from hullfit.diagnostics.inputs import Names, pick
from hullfit.diagnostics.nonlinearity import amplification
from hullfit.diagnostics.scaled_data import ScaledData
from hullfit.errors import InputError

_BIAS_LIMIT = 0.1
_LINEAR_LIMIT = 0.32


@dataclass(frozen=True, eq=False)
class ErrorEffects(Result):
    """The effect of the errors in each column on that column's coefficient.

    Attributes:
        names: the columns.
        epsilon: the size ε_j of the errors in the column.
        tau: τ_j = √(n − p)·κ_j·ε_j/‖x_j‖.
        re_bias: τ_j²/(1 + τ_j²), the share by which the coefficient is pulled towards 0.
        re_lin: τ_j/√(n − p), the relative size of the unbiased scatter in the coefficient.
        worst_tau, worst_re_bias, worst_re_lin: the same for the most sensitive combination of
            coefficients, by (6.23).
        frobenius_tau: (6.23) in the Frobenius norm. For uncorrelated errors its square is
            (6.20), the sum of the τ_j².
    """

    names: Names
    epsilon: Floats
    tau: Floats
    re_bias: Floats
    re_lin: Floats
    worst_tau: float
    worst_re_bias: float
    worst_re_lin: float
    frobenius_tau: float

    def rejected(self, *, bias: float = _BIAS_LIMIT, linear: float = _LINEAR_LIMIT) -> Names:
        """The columns whose errors matter too much. Stewart rejects the model if there is any.

        Args:
            bias, linear: the largest `re_bias` and `re_lin` to accept, by his (6.18) and (6.19).

        Raises:
            InputError: if either is negative, or above its default.
        """
        if not (0 <= bias <= _BIAS_LIMIT and 0 <= linear <= _LINEAR_LIMIT):
            raise InputError(
                f"choose bias from 0 to {_BIAS_LIMIT} and linear from 0 to {_LINEAR_LIMIT}; "
                "beyond those limits the errors spoil the estimates themselves"
            )
        return pick(self.names, (self.re_bias > bias) | (self.re_lin > linear))


@quiet
def error_effects(problem: ScaledData) -> ErrorEffects:
    factor, errors = problem.factor, problem.errors
    root = errors.moment_root
    linear = np.where(errors.epsilon > 0, factor.spectrum.kappa * errors.epsilon, 0.0)
    worst = amplification(factor.spectrum, root)
    total = amplification(factor.spectrum, root, frobenius=True)

    def tau(re_lin: Floats | float) -> Floats:
        return np.where(np.isinf(re_lin), np.inf, math.sqrt(factor.degrees_of_freedom) * re_lin)

    def bias(re_lin: Floats | float) -> Floats:
        return 1 / (1 + tau(re_lin) ** -2.0)

    return ErrorEffects(
        names=problem.names,
        epsilon=errors.epsilon * factor.norms,
        tau=tau(linear),
        re_bias=bias(linear),
        re_lin=linear,
        worst_tau=float(tau(worst)),
        worst_re_bias=float(bias(worst)),
        worst_re_lin=worst,
        frobenius_tau=float(tau(total)),
    )
