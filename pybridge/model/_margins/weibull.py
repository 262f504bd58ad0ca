"""The Weibull margin: S(t) = exp(-rate t^shape)."""

import numpy as np

from pybridge._core.arrays import Array
from pybridge.model._margins.base import Margin

_ONE, _ZERO = np.ones(()), np.zeros(())


class Weibull(Margin):
    name, title = "weibull", "Weibull"

    def log_hazard(self, z: Array) -> tuple[Array, Array, Array]:
        return z, _ONE, _ZERO

    def log_density(self, z: Array) -> tuple[Array, Array, Array]:
        hazard = np.exp(z)
        return z - hazard, 1 - hazard, -hazard

    def quantile(self, log_hazard: Array) -> Array:
        return log_hazard
