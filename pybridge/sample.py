"""SurvivalData: the one place where input is validated."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pybridge._core.arrays import Array, read_only
from pybridge._core.errors import DataError
from pybridge._core.records import Record

__all__ = ["Counts", "Source", "SurvivalData"]


@dataclass(frozen=True)
class Counts(Record):
    """The rows behind a result. `n_censored` includes the `n_independent` administrative ones."""

    n: int
    n_events: int
    n_censored: int
    n_independent: int
    n_dropped: int

    def __str__(self) -> str:
        text = f"{self.n:,} rows: {self.n_events:,} events, {self.n_censored:,} censored"
        if self.n_independent:
            text += f" ({self.n_independent:,} of them administrative)"
        return text + (f"; {self.n_dropped:,} more dropped for missing values" if self.n_dropped else "")


@dataclass(frozen=True)
class Source(Record):
    """Where the rows came from. `options` are the arguments that `pybridge.read` needs to read them again."""

    name: str
    path: str | None = None
    sha256: str | None = None
    options: Mapping[str, Any] | None = None


class SurvivalData:
    """Follow-up times with their outcomes, validated and immutable."""

    def __init__(
        self,
        time: ArrayLike,
        status: ArrayLike,
        covariates: pd.DataFrame | Mapping[str, ArrayLike] | None = None,
        independent: ArrayLike | None = None,
    ) -> None:
        self._time = read_only(np.asarray(time, dtype=float))
        self._status = read_only(np.asarray(status, dtype=np.int64))
        self._independent = read_only(np.zeros(len(self), bool) if independent is None else independent)
        self._covariates = pd.DataFrame(covariates if covariates is not None else {}, index=range(len(self)))
        self._n_dropped = 0
        self._source: Source | None = None
        self._time_name = "time"
        if not np.all(np.isfinite(self._time) & (self._time >= 0)):
            raise DataError("Times must be finite and not negative.")

    def __len__(self) -> int:
        return len(self._time)

    @property
    def time(self) -> Array:
        return self._time

    @property
    def status(self) -> Array:
        """1 for an event, 0 for a censored row."""
        return self._status

    @property
    def independent(self) -> Array:
        """True for the censored rows that are administrative."""
        return self._independent

    @property
    def covariates(self) -> pd.DataFrame:
        """A copy, in which every column is float or categorical. The first level is the reference."""
        return self._covariates.copy()

    @property
    def time_name(self) -> str:
        return self._time_name

    @property
    def source(self) -> Source | None:
        return self._source

    @property
    def n_events(self) -> int:
        return int(self._status.sum())

    @property
    def counts(self) -> Counts:
        n = len(self)
        return Counts(n, self.n_events, n - self.n_events, int(self._independent.sum()), self._n_dropped)

    def to_frame(self) -> pd.DataFrame:
        """Columns time, status, then `independent` if any row is, then the covariates."""
        outcome = {"time": self._time, "status": self._status}
        if self._independent.any():
            outcome["independent"] = self._independent.astype(int)
        return pd.concat([pd.DataFrame(outcome), self._covariates], axis=1)

    def _require_positive_times(self) -> None:
        """Parametric margins work on log time."""
        if np.any(self._time == 0):
            raise DataError("Times of zero have no logarithm.")
