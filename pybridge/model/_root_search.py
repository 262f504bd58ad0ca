"""Zheng and Klein's copula-graphic estimator, for copulas without a generator.

Step i asks for the hazard of its own cause at which the joint hazard is `joint[i]`, given the other cause's
hazard at that cause's latest step. Taken one by one these root searches are slow in Python, so Newton's
method solves a block of them at once. A block that does not converge is halved; one step alone always does.
"""

import numpy as np
from scipy.linalg import lapack

from pybridge._core.arrays import Array
from pybridge._core.errors import DataError
from pybridge.model._copulas.base import Copula

_FIRST_BLOCK, _LARGEST_BLOCK = 512, 4096
_BLOCK_ITERATIONS, _SINGLE_ITERATIONS = 30, 200
# Newton's method converges quadratically, so the error after a relative step this small is about its square.
_LAST_STEP = 1e-6
_NOT_BEGUN = 1e-100


def hazards_by_root_search(copula: Copula, theta: Array, joint: Array, cause: Array) -> Array:
    """After each step, the cumulative hazard of that step's cause (0 or 1)."""
    hazard, latest = np.empty(len(joint)), np.full(2, _NOT_BEGUN)
    done, size = 0, _FIRST_BLOCK
    while done < len(joint):
        block = slice(done, done + size)
        solved = _solve_block(
            copula, theta, joint[block], cause[block], latest, joint[done - 1] if done else 0
        )
        if solved is None:
            if size == 1:
                raise DataError(
                    f"The {copula.name} copula-graphic curve cannot be solved at so extreme a tau."
                )
            size = min(size, len(joint) - done + 1) // 2
            continue
        hazard[block] = solved
        np.maximum.at(latest, cause[block], solved)
        done, size = done + len(solved), min(2 * size, _LARGEST_BLOCK)
    return hazard


def _solve_block(
    copula: Copula, theta: Array, joint: Array, cause: Array, latest: Array, joint_before: float
) -> Array | None:
    changes = cause[1:] != cause[:-1]
    run, run_ends = np.concatenate([[0], np.cumsum(changes)]), np.flatnonzero(np.append(changes, True))
    other_before, floor = latest[1 - cause[0]], latest[cause]
    hazard = _first_guess(copula, theta, joint, cause, latest, joint_before)
    band = np.ones((2, len(run_ends)))
    for _ in range(_SINGLE_ITERATIONS if len(joint) == 1 else _BLOCK_ITERATIONS):
        other = np.concatenate([[other_before], hazard[run_ends]])[run]
        with np.errstate(all="ignore"):
            jet = copula.log_joint_jet(np.log(hazard), np.log(other), theta, 1)
            alone, coupling = -(jet.value + joint) / jet.d1, jet.d2 / jet.d1
            # Only the last step of a run matters to later ones, which makes the system bidiagonal.
            band[1, :-1] = coupling[run_ends[1:]]
            end_steps, _ = lapack.dtbtrs(band, alone[run_ends], uplo="L")
            step = alone - coupling * np.concatenate([[0], end_steps])[run]
        if np.isnan(step).any():
            return None
        hazard = np.clip(hazard * (1 + np.clip(step, -0.5, 1e6)), floor, joint)
        if np.abs(step).max() < _LAST_STEP:
            return hazard
    return None


def _first_guess(
    copula: Copula, theta: Array, joint: Array, cause: Array, latest: Array, joint_before: float
) -> Array:
    """Follows the copula's tangent at the start of the block. A lone step starts from its upper limit."""
    if len(joint) == 1:
        return joint
    gain = np.ones(2)
    if latest.min() > _NOT_BEGUN:
        jet = copula.log_joint_jet(np.log(latest[:1]), np.log(latest[1:]), theta, 1)
        gain = latest / np.maximum(-np.concatenate([jet.d1, jet.d2]), _NOT_BEGUN)
    rise = np.diff(joint, prepend=joint_before)
    own_rise = np.where(cause == 1, np.cumsum(rise * cause), np.cumsum(rise * (1 - cause)))
    return np.minimum(latest[cause] + gain[cause] * own_rise, joint)
