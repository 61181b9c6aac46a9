"""How near the errors bring X to losing rank: Gay's index ρ_S, and the rank they leave."""

from __future__ import annotations

import math

import numpy as np

from hullfit.arithmetic.balls.ball import quiet
from hullfit.arithmetic.rounding.numbers import Floats
from hullfit.diagnostics.arrays import lengths
from hullfit.diagnostics.spectrum import Spectrum

BIAS_WARNING = 0.1


def rho_s_of(spectrum: Spectrum, radius_norms: Floats) -> float:
    """ρ_S from the spectrum of the unit columns, and radii on their scale.

    With the exact columns K first, the rows of R⁻¹ for the uncertain columns W are [0 R_WW⁻¹].
    Their norm is thus 1/svmin(R_WW), and no reordering is needed to regress K out.
    """
    uncertain = int(np.count_nonzero(radius_norms))
    return math.sqrt(uncertain) * amplification(spectrum, np.diag(radius_norms))


@quiet
def amplification(spectrum: Spectrum, errors: Floats, *, frobenius: bool = False) -> float:
    """‖errors·X⁺‖, which is infinite if the errors reach a collinear column."""
    product = errors @ spectrum.inverse
    if errors[:, spectrum.involved].any() or not np.isfinite(product).all():
        return math.inf
    if frobenius:
        return float(lengths(product.ravel()))
    return float(np.linalg.norm(product, 2))


@quiet
def rank_within_errors(spectrum: Spectrum, radius_norms: Floats, tolerance: float) -> int:
    """The number of directions of X that errors of these lengths cannot remove.

    Once the exact columns are regressed out and each error has length 1, the errors together
    have norm at most √p_W, and move no singular value further than that.
    """
    R = spectrum.values[:, None] * spectrum.V.T
    uncertain = radius_norms > tolerance
    U, values, _ = np.linalg.svd(R[:, ~uncertain])
    exact_rank = int(np.count_nonzero(values > tolerance))
    rest = U[:, exact_rank:].T @ (R[:, uncertain] / radius_norms[uncertain])
    safe = np.linalg.svd(rest, compute_uv=False) > math.sqrt(np.count_nonzero(uncertain))
    return min(spectrum.rank, exact_rank + int(np.count_nonzero(safe)))
