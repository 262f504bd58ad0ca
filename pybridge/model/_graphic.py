"""The copula-graphic estimator, generalised to allow independent censoring.

Kaplan-Meier estimates the survival of min(T, C). Each of its steps belongs to one of the two times, whose
survival then falls just far enough for the copula of the two to match it.
"""

import numpy as np

from pybridge._core.arrays import Array
from pybridge.model._copulas import COPULAS
from pybridge.model._copulas.base import Archimedean, Copula
from pybridge.model._root_search import hazards_by_root_search
from pybridge.model._rows import ADMINISTRATIVE, DEPENDENT, EVENT


def joint_hazard(outcome: Array) -> Array:
    """Minus the log Kaplan-Meier survival of min(T, C) after each of the ordered rows."""
    remaining = np.arange(len(outcome) - 1, -1, -1.0)
    with np.errstate(divide="ignore"):
        return np.cumsum(np.where(outcome == ADMINISTRATIVE, 0, np.log1p(1 / remaining)))


def marginal_hazards(
    copula: Copula, tau: float, outcome: Array, causes: tuple[int, ...] = (EVENT, DEPENDENT)
) -> list[Array]:
    """For each cause, its cumulative hazard after each of the ordered rows that have that outcome.

    It is infinite at the last row of all, unless that row is administrative.
    """
    observed = outcome != ADMINISTRATIVE
    joint, cause_of_step = joint_hazard(outcome)[observed], outcome[observed]
    finite = len(joint) - int(observed[-1])
    joint, steps = joint[:finite], cause_of_step[:finite]
    if tau == 0:
        copula = COPULAS["gumbel"]  # Every copula is the product here, and Gumbel's form of it is exact.
    theta = copula.parameter(tau)
    if isinstance(copula, Archimedean):
        generator = np.concatenate([[-np.inf], copula.log_generator(joint, theta)])
        hazards = [_closed_form(copula, theta, generator, np.flatnonzero(steps == cause)) for cause in causes]
    else:
        hazard = hazards_by_root_search(copula, theta, joint, steps)
        hazards = [hazard[steps == cause] for cause in causes]
    ends_in = cause_of_step[finite:]
    return [np.append(h, np.inf) if cause in ends_in else h for h, cause in zip(hazards, causes, strict=True)]


def _closed_form(copula: Archimedean, theta: Array, log_generator: Array, steps: Array) -> Array:
    """Sums the generator's increments in logs, where strong dependence cannot overflow."""
    before, after = log_generator[steps], log_generator[steps + 1]
    log_increments = after + np.log(-np.expm1(before - after))
    return copula.inverse_log_generator(np.logaddexp.accumulate(log_increments), theta)
