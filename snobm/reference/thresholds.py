"""This module holds the Laplace transform ψ(μ) = E[e^{−μℓ̂}] of a threshold ℓ̂ that has a law."""

from typing import Any

import numpy as np

from ..model import Law


def unspent(law: Law, mu: np.ndarray) -> np.ndarray:
    """Return 1 − ψ(μ), without cancellation, where Re μ > 0."""
    from scipy import integrate

    # ∫ μe^{−μℓ} P(ℓ̂ > ℓ) dℓ, in ln ℓ, so that no scale is missed.
    frozen = law.frozen()
    low, high = frozen.support()
    ends = np.log([max(low, 1e-16 / abs(mu).max()), min(high, max(40 / mu.real.min(), 2 * low))])

    def integrand(x: float) -> Any:
        return mu * np.exp(x - mu * np.exp(x)) * frozen.sf(np.exp(x))

    return -np.expm1(-mu * low) + integrate.quad_vec(integrand, *ends, epsrel=1e-12, limit=400)[0]
