"""Clayton's copula: C(u, v) = (u^-theta + v^-theta - 1)^(-1/theta)."""

from typing import Any

import numpy as np

from pybridge._core.arrays import Array
from pybridge.model._copulas.base import Archimedean, Jet
from pybridge.model._special import log1mexp, softplus

# Independence is the limit at zero, and this is within rounding of it.
_SMALLEST_THETA = 1e-16


class Clayton(Archimedean):
    name, title = "clayton", "Clayton"
    # Below zero the copula gives some pairs of times no probability, and likelihoods stop being regular.
    allows_negative = False

    def parameter(self, tau: Any) -> Array:
        return np.maximum(2 * tau / (1 - tau), _SMALLEST_THETA)

    def log_joint(self, first: Array, second: Array, theta: Array) -> Array:
        a, b = np.exp(first), np.exp(second)
        return -a - softplus(theta * (b - a) + log1mexp(theta * b)) / theta

    def log_conditional(self, first: Array, second: Array, theta: Array, order: int = 0) -> Jet:
        a, b = np.exp(first), np.exp(second)
        lead = theta * (b - a)
        excess = softplus(lead + log1mexp(theta * b))
        value = -(1 + 1 / theta) * excess
        if order == 0:
            return Jet(value)
        # The shares of u^-theta and v^-theta in the sum under the root.
        first_share, second_share = np.exp(-excess), np.exp(lead - excess)
        d1 = (1 + theta) * a * (1 - first_share)
        d2 = -(1 + theta) * b * second_share
        if order == 1:
            return Jet(value, d1, d2)
        pull = theta * a * first_share
        return Jet(value, d1, d2, d1 * (1 - pull), -d2 * pull, d2 * (1 + theta * b * (1 - second_share)))

    def conditional_quantile(self, first: Array, probability: Array, theta: Array) -> Array:
        excess = -np.log(probability) * theta / (1 + theta)
        return np.log(softplus(theta * np.exp(first) + excess + log1mexp(excess)) / theta)

    def log_generator(self, hazard: Array, theta: Array) -> Array:
        return theta * hazard + np.log(-np.expm1(-theta * hazard) / theta)

    def inverse_log_generator(self, value: Array, theta: Array) -> Array:
        return softplus(value + np.log(theta)) / theta
