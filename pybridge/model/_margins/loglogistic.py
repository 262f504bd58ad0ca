"""The log-logistic margin: S(t) = 1 / (1 + rate t^shape)."""

import numpy as np

from pybridge._core.arrays import Array
from pybridge.model._margins.base import Margin
from pybridge.model._special import log1mexp, softplus

# Below this z the cumulative hazard is exp(z) to within rounding.
_EARLY = -40


class LogLogistic(Margin):
    name, title = "loglogistic", "log-logistic"

    def log_hazard(self, z: Array) -> tuple[Array, Array, Array]:
        bounded = np.maximum(z, _EARLY)
        hazard = softplus(bounded)
        slope = np.exp(bounded - hazard) / hazard
        return np.log(hazard) + (z - bounded), slope, slope * (np.exp(-hazard) - slope)

    def log_density(self, z: Array) -> tuple[Array, Array, Array]:
        hazard = softplus(z)
        value = z - 2 * hazard
        return value, 2 * np.exp(-hazard) - 1, -2 * np.exp(value)

    def quantile(self, log_hazard: Array) -> Array:
        hazard = np.exp(log_hazard)
        return np.where(log_hazard < _EARLY, log_hazard, hazard + log1mexp(hazard))
