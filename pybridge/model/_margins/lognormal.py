"""The log-normal margin: log t is normal with mean mu and standard deviation sigma."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pybridge._core import options
from pybridge._core.arrays import Array
from pybridge.model._margins.base import Margin
from pybridge.model._special import log_normal_cdf, log_normal_density, normal_score

# Below this z the cumulative hazard equals the distribution function to within rounding.
_EARLY = -30


class LogNormal(Margin):
    name, title = "lognormal", "log-normal"
    parameter_names = ("mu", "sigma")

    def log_hazard(self, z: Array) -> tuple[Array, Array, Array]:
        hazard = -log_normal_cdf(-z)
        value = np.array(np.log(hazard))
        early = z < _EARLY
        if np.any(early):
            value[early] = log_normal_cdf(z[early])
        slope = np.exp(log_normal_density(z) + hazard - value)
        return value, slope, slope * (slope * (hazard - 1) - z)

    def log_density(self, z: Array) -> tuple[Array, Array, Array]:
        return log_normal_density(z), -z, -np.ones(())

    def quantile(self, log_hazard: Array) -> Array:
        return normal_score(log_hazard)

    def to_named(self, location: float, log_scale: float) -> dict[str, float]:
        return {"mu": float(location), "sigma": float(np.exp(log_scale))}

    def _from_named(self, named: Mapping[str, Any], role: str) -> tuple[float, float]:
        sigma = options.positive(f"The {role} sigma", named["sigma"])
        return options.number(f"The {role} mu", named["mu"]), np.log(sigma)
