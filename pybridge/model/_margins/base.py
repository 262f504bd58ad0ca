"""What a margin must provide. Log time is `location + scale * z`, where z has a fixed law."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from pybridge._core import options
from pybridge._core.arrays import Array
from pybridge._core.errors import DataError


class Margin(ABC):
    name: ClassVar[str]
    title: ClassVar[str]
    parameter_names: ClassVar[tuple[str, ...]] = ("shape", "rate")
    has_scale: ClassVar[bool] = True

    @abstractmethod
    def log_hazard(self, z: Array) -> tuple[Array, Array, Array]:
        """The log cumulative hazard of z, and its first two derivatives."""

    @abstractmethod
    def log_density(self, z: Array) -> tuple[Array, Array, Array]:
        """The log density of z, and its first two derivatives."""

    @abstractmethod
    def quantile(self, log_hazard: Array) -> Array:
        """The z with this log cumulative hazard."""

    def to_named(self, location: float, log_scale: float) -> dict[str, float]:
        """Users' parameters. By default exp(z) = rate * t^shape."""
        shape = np.exp(-log_scale)
        with np.errstate(over="ignore"):
            named = {"shape": shape, "rate": np.exp(-location * shape)}
        return {name: float(named[name]) for name in self.parameter_names}

    def _from_named(self, named: Mapping[str, Any], role: str) -> tuple[float, float]:
        shape = options.positive(f"The {role} shape", named.get("shape", 1))
        return -np.log(options.positive(f"The {role} rate", named["rate"])) / shape, -np.log(shape)

    def from_named(self, named: Any, role: str) -> tuple[float, float]:
        """Location and log scale from users' parameters."""
        if not isinstance(named, Mapping) or set(named) != set(self.parameter_names):
            raise DataError(
                f"The {self.name} {role} margin takes {' and '.join(self.parameter_names)}; got {named!r}."
            )
        return self._from_named(named, role)
