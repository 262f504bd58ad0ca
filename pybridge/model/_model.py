"""A parametric model: a copula and two margins.

Inside pybridge the margins' parameters travel as one vector, called `margins`: the location and log scale
of the log event time, then those of the log censoring time. An exponential's log scale stays at zero.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pybridge._core import options
from pybridge._core.arrays import Array
from pybridge._core.errors import DataError
from pybridge.model._copulas import COPULAS
from pybridge.model._copulas.base import Copula
from pybridge.model._margins import MARGINS
from pybridge.model._margins.base import Margin

IS_LOCATION = np.array([True, False, True, False])


@dataclass(frozen=True)
class Model:
    """A copula that joins the survival functions of the event time and the censoring time.

    Copulas: normal, clayton, gumbel, frank. Margins: exponential, weibull, lognormal, loglogistic.
    """

    copula: str = "clayton"
    event: str = "weibull"
    censoring: str = "weibull"

    def __post_init__(self) -> None:
        options.choice("copula", self.copula, COPULAS)
        options.choice("event margin", self.event, MARGINS)
        options.choice("censoring margin", self.censoring, MARGINS)

    def __str__(self) -> str:
        event, censoring = self._margins
        return f"{self._copula}, {event.title} event time, {censoring.title} censoring time"

    @property
    def _copula(self) -> Copula:
        return COPULAS[self.copula]

    @property
    def _margins(self) -> tuple[Margin, Margin]:
        return MARGINS[self.event], MARGINS[self.censoring]

    @property
    def _free(self) -> Array:
        """Which entries of `margins` are estimated."""
        return np.array([True, MARGINS[self.event].has_scale, True, MARGINS[self.censoring].has_scale])

    def _to_vector(self, event: Mapping[str, float], censoring: Mapping[str, float]) -> Array:
        first, second = self._margins
        return np.array([*first.from_named(event, "event"), *second.from_named(censoring, "censoring")])

    def _to_named(self, margins: Array) -> tuple[dict[str, float], dict[str, float]]:
        first, second = self._margins
        return first.to_named(*margins[:2]), second.to_named(*margins[2:])


def checked_model(model: Any) -> Model:
    if model is None:
        return Model()
    if not isinstance(model, Model):
        raise DataError(f"model must be a pybridge.Model, such as Model(copula='clayton'); got {model!r}.")
    return model
