"""The normal copula, whose parameter is the correlation of the two normal scores."""

from typing import Any

import numpy as np
from scipy import special

from pybridge._core.arrays import Array
from pybridge.model._bivariate_normal import log_bivariate_normal_cdf
from pybridge.model._copulas.base import Copula, Jet
from pybridge.model._special import log_normal_cdf, log_normal_density, normal_score


def _score_slope(log_hazard: Array, score: Array) -> Array:
    return np.exp(log_hazard - np.exp(log_hazard) - log_normal_density(score))


class Normal(Copula):
    name, title = "normal", "normal"
    allows_negative = True

    def parameter(self, tau: Any) -> Array:
        return np.sin(np.pi / 2 * tau)

    def log_joint(self, first: Array, second: Array, theta: Array) -> Array:
        return log_bivariate_normal_cdf(-normal_score(first), -normal_score(second), theta)

    def log_conditional(self, first: Array, second: Array, theta: Array, order: int = 0) -> Jet:
        x, y = normal_score(first), normal_score(second)
        steepness = 1 / np.sqrt(1 - theta * theta)
        gap = (theta * x - y) * steepness
        value = log_normal_cdf(gap)
        if order == 0:
            return Jet(value)
        mills = np.exp(log_normal_density(gap) - value)
        x_slope, y_slope = _score_slope(first, x), _score_slope(second, y)
        gap_d1, gap_d2 = theta * steepness * x_slope, -steepness * y_slope
        d1, d2 = mills * gap_d1, mills * gap_d2
        if order == 1:
            return Jet(value, d1, d2)
        bend = gap + mills
        d11 = d1 * (1 - np.exp(first) + x * x_slope - bend * gap_d1)
        d22 = d2 * (1 - np.exp(second) + y * y_slope - bend * gap_d2)
        return Jet(value, d1, d2, d11, -d1 * bend * gap_d2, d22)

    def conditional_quantile(self, first: Array, probability: Array, theta: Array) -> Array:
        y = theta * normal_score(first) - np.sqrt(1 - theta * theta) * special.ndtri(probability)
        return np.log(-log_normal_cdf(-y))
