"""The bivariate normal distribution function, on arrays and in logs."""

import numpy as np
from scipy import special

from pybridge._core.arrays import Array
from pybridge.model._special import TINY, log_normal_cdf, log_normal_density

# Owen's formula is a difference with an absolute error near 1e-16, so small values need another route.
_SMALL = 1e-7
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(32)


def log_bivariate_normal_cdf(h: Array, k: Array, rho: Array) -> Array:
    h, k, rho = np.broadcast_arrays(h, k, rho)
    probability = _by_owens_t(h, k, rho)
    value = np.array(np.log(np.clip(probability, TINY, 1)))
    small = probability < _SMALL
    if np.any(small):
        value[small] = _log_lower_tail(np.minimum(h, k)[small], np.maximum(h, k)[small], rho[small])
    return value


def _by_owens_t(h: Array, k: Array, rho: Array) -> Array:
    h, k = np.where(h == 0, 1e-100, h), np.where(k == 0, 1e-100, k)
    spread = np.sqrt(1 - rho * rho)
    return (
        0.5 * (special.ndtr(h) + special.ndtr(k) - (h * k < 0))
        - special.owens_t(h, (k / h - rho) / spread)
        - special.owens_t(k, (h / k - rho) / spread)
    )


def _log_lower_tail(low: Array, high: Array, rho: Array) -> Array:
    """Gauss-Laguerre quadrature of the density of the lower variable, which falls steeply below `low`."""
    low, high, rho = low[:, None], high[:, None], rho[:, None]
    spread = np.sqrt(1 - rho * rho)
    edge = (high - rho * low) / spread
    decay = -low - rho / spread * np.exp(log_normal_density(edge) - log_normal_cdf(edge))
    # Under strong negative correlation the integrand ends in a cliff, which the nodes must not step over.
    decay = np.maximum(decay, 0) + np.maximum(-rho, 0) / spread + 1
    x = low - _NODES / decay
    log_integrand = log_normal_density(x) + log_normal_cdf((high - rho * x) / spread) + _NODES
    return special.logsumexp(log_integrand, b=_WEIGHTS / decay, axis=1)
