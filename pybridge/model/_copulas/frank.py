"""Frank's copula: C(u, v) = -log(1 + expm1(-theta u) expm1(-theta v) / expm1(-theta)) / theta."""

from typing import Any

import numpy as np
from scipy import special

from pybridge._core.arrays import Array
from pybridge.model._copulas.base import Archimedean, Jet
from pybridge.model._special import TINY, softplus

# Independence is the limit at zero, and this is within rounding of it.
_SMALLEST_THETA = 1e-16
_SMALLEST_PROBABILITY = 1e-200


def _tau_and_slope(theta: Array) -> tuple[Array, Array]:
    """Kendall's tau for theta >= 0, from Debye's integral or, where that cancels, its series."""
    large, square = np.maximum(theta, 0.3), theta * theta
    rest = -np.expm1(-large)
    debye = np.pi**2 / 6 + large * np.log(rest) - special.spence(rest)
    series = theta * (1 / 9 - square * (1 / 900 - square * (1 / 52920 - square / 2721600)))
    tau = np.where(theta < 0.3, series, 1 - 4 / large + 4 * debye / large**2)
    slope = 4 / large**2 - 8 * debye / large**3 + 4 * (1 - rest) / (large * rest)
    return tau, np.where(theta < 0.3, 1 / 9 - square / 300, slope)


_TABLE_THETA = np.sinh(np.linspace(0, 7, 4000))
_TABLE_TAU = _tau_and_slope(_TABLE_THETA)[0]


def _both_tails(hazard: Array) -> tuple[Array, Array]:
    """Survival and its complement, each to full relative accuracy and never zero."""
    survival, complement = np.exp(-hazard), -np.expm1(-hazard)
    return np.maximum(survival, _SMALLEST_PROBABILITY), np.maximum(complement, _SMALLEST_PROBABILITY)


def _mean_decay(x: Array) -> Array:
    """(1 - exp(-x)) / x."""
    return -np.expm1(-x) / x


def _log_one_plus(x: Array, one_plus_x: Array) -> Array:
    """log(1 + x), taken from whichever of the two arguments is the more accurate."""
    return np.where(x > -0.5, np.log1p(np.maximum(x, -0.5)), np.log(np.maximum(one_plus_x, TINY)))


class Frank(Archimedean):
    name, title = "frank", "Frank"
    allows_negative = True

    def parameter(self, tau: Any) -> Array:
        size = np.abs(tau)
        theta = np.interp(size, _TABLE_TAU, _TABLE_THETA)
        value, slope = _tau_and_slope(theta)
        return np.copysign(np.maximum(theta - (value - size) / slope, _SMALLEST_THETA), tau)

    def log_joint(self, first: Array, second: Array, theta: Array) -> Array:
        a, b = np.exp(first), np.exp(second)
        (u, _), (v, v_rest) = _both_tails(a), _both_tails(b)
        factor = _mean_decay(theta * u) / _mean_decay(theta) * _mean_decay(theta * v)
        x = -theta * np.maximum(u * v * factor, _SMALLEST_PROBABILITY)
        whole = np.expm1(-theta)
        one_plus_x = np.exp(-theta * u) * (np.expm1(-theta * v) / whole)
        one_plus_x = one_plus_x + np.exp(-theta * v) * (np.expm1(-theta * v_rest) / whole)
        return np.log(factor * _log_one_plus(x, one_plus_x) / x) - a - b

    def log_conditional(self, first: Array, second: Array, theta: Array, order: int = 0) -> Jet:
        a, b = np.exp(first), np.exp(second)
        u, (v, v_rest) = np.exp(-a), _both_tails(b)
        scaled, scaled_rest = theta * v, theta * v_rest
        decay, decay_rest = _mean_decay(scaled), _mean_decay(scaled_rest)
        log_odds = theta * u - scaled + b + np.log(v_rest * decay_rest / decay)
        value = -softplus(log_odds)
        if order == 0:
            return Jet(value)
        ended = np.exp(log_odds + value)
        odds_ratio = v * b / v_rest
        late, early = b / decay, odds_ratio / decay_rest
        odds_d1 = -theta * u * a
        odds_d2 = late + early - theta * v * b
        d1, d2 = -ended * odds_d1, -ended * odds_d2
        if order == 1:
            return Jet(value, d1, d2)
        odds_d22 = odds_d2 * (1 - b) + late * (late - scaled * b) - early * (early - scaled * b)
        running = np.exp(value)
        d11 = d1 * (1 - a + running * odds_d1)
        return Jet(value, d1, d2, d11, d1 * running * odds_d2, d2 * running * odds_d2 - ended * odds_d22)

    def conditional_quantile(self, first: Array, probability: Array, theta: Array) -> Array:
        other = (1 - probability) * np.exp(-theta * np.exp(-np.exp(first)))
        total = probability + other
        x = probability * np.expm1(-theta) / total
        v = -_log_one_plus(x, (probability * np.exp(-theta) + other) / total) / theta
        return np.log(np.maximum(-np.log(v), TINY))

    def log_generator(self, hazard: Array, theta: Array) -> Array:
        u, u_rest = _both_tails(hazard)
        return np.log(np.log1p(np.exp(-theta * u) * np.expm1(-theta * u_rest) / np.expm1(-theta * u)))

    def inverse_log_generator(self, value: Array, theta: Array) -> Array:
        generator = np.exp(value)
        x = np.exp(-generator) * np.expm1(-theta)
        u = -_log_one_plus(x, np.exp(-generator - theta) - np.expm1(-generator)) / theta
        return -np.log(np.minimum(u, 1))
