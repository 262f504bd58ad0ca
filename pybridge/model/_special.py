"""Elementary functions that stay accurate in the tails, built from NumPy's fastest primitives."""

import numpy as np
from scipy import special

from pybridge._core.arrays import Array

LOG_SQRT_2PI = 0.5 * np.log(2 * np.pi)
TINY = 1e-300


def softplus(x: Array) -> Array:
    """log(1 + exp(x)), several times faster than `np.logaddexp`."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def log1mexp(x: Array) -> Array:
    """log(1 - exp(-x)) for x >= 0, to full absolute accuracy."""
    return np.log(np.maximum(-np.expm1(-x), TINY))


def log_normal_density(x: Array) -> Array:
    return -0.5 * x * x - LOG_SQRT_2PI


def log_normal_cdf(x: Array) -> Array:
    tail = np.maximum(special.ndtr(-np.abs(x)), TINY)
    value = np.where(x > 0, np.log1p(-tail), np.log(tail))
    underflows = x < -37
    if np.any(underflows):
        value[underflows] = special.log_ndtr(np.asarray(x)[underflows])
    return value


def normal_score(log_hazard: Array) -> Array:
    """The x at which a standard normal variable has the given log cumulative hazard."""
    hazard = np.exp(log_hazard)
    early = hazard < np.log(2)
    tail_score = special.ndtri(np.where(early, -np.expm1(-hazard), np.exp(-hazard)))
    score = np.where(early, tail_score, -tail_score)
    underflows = (log_hazard < -700) | (hazard > 700)
    if np.any(underflows):
        exact = np.where(early, special.ndtri_exp(np.minimum(log_hazard, 0)), -special.ndtri_exp(-hazard))
        score = np.where(underflows, exact, score)
    return score
