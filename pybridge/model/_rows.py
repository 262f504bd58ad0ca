"""The observed outcomes as plain arrays in a canonical order, and resamples of them."""

from contextlib import suppress
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from pybridge._core import options
from pybridge._core.arrays import Array
from pybridge._core.errors import DataError
from pybridge.sample import SurvivalData

# Plain integers compare faster than enum members. At a tied time the outcomes come in this order.
EVENT, DEPENDENT, ADMINISTRATIVE = 0, 1, 2


class Stream(IntEnum):
    """Separate random streams, so that one seed can serve for simulating data and for resampling it."""

    SIMULATION = 1
    BOOTSTRAP = 2
    ANNEALING = 3
    TIED_SOLUTIONS = 4
    FIT_TEST = 5
    PERMUTATION = 6
    GROUP_BOOTSTRAP = 7


def generator(seed: int, stream: Stream, *position: int) -> np.random.Generator:
    """A stream of its own for each position, so results do not depend on how work is shared out."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *position)))


class Rows(NamedTuple):
    time: Array
    outcome: Array

    def take(self, index: Any) -> "Rows":
        return Rows(self.time[index], self.outcome[index])

    def pooled(self) -> "Rows":
        """With administrative censoring counted as dependent."""
        return Rows(self.time, np.minimum(self.outcome, DEPENDENT))

    def ordered(self) -> "Rows":
        """Sorted by time and then outcome. Merging three sorted runs is much faster than `np.lexsort`."""
        runs = [
            np.sort(self.time.compress(self.outcome == code)) for code in (EVENT, DEPENDENT, ADMINISTRATIVE)
        ]
        outcome = np.repeat(np.arange(3, dtype=np.int8), [len(run) for run in runs])
        time = np.concatenate(runs)
        return Rows(time, outcome).take(np.argsort(time, kind="stable"))


def checked_data(data: Any) -> SurvivalData:
    if not isinstance(data, SurvivalData):
        raise DataError(
            f"data must be a pybridge.SurvivalData, not {type(data).__name__}. Make one with pybridge.read."
        )
    return data


def rows_of(data: SurvivalData) -> Rows:
    """In the data's own order."""
    return Rows(checked_data(data).time, (1 - data.status + data.independent).astype(np.int8))


def resample(n: int, seed: int, number: int) -> Array:
    """The row indices of one bootstrap resample, in increasing order, so that sorted rows stay sorted."""
    return sorted_draw(n, generator(seed, Stream.BOOTSTRAP, number))


def checked_resamples(given: Any, n: int) -> Array:
    """A caller's own resamples of `n` rows, one a row, as integers."""
    indices: Array = np.empty(0)
    with suppress(TypeError, ValueError):
        indices = np.asarray(given, dtype=float)
    is_index = (indices >= 0) & (indices < n) & (indices == np.floor(indices))
    if indices.shape[1:] != (n,) or not is_index.all():
        raise DataError(f"resamples must hold, for each resample, {n:,} row indices from 0 to {n - 1:,}.")
    options.resample_count("The number of resamples", len(indices))
    return indices.astype(int)


def sorted_draw(n: int, random: np.random.Generator) -> Array:
    return np.sort(random.integers(n, size=n, dtype=np.int32)).astype(np.intp)
