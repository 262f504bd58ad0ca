"""The result of maximum likelihood."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from scipy import special

from pybridge._core import plotting
from pybridge._core.arrays import Array
from pybridge.dependence._estimate import TauEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def likelihood_drop(level: float) -> float:
    """How far below its peak the profile log-likelihood may fall within the interval."""
    return float(special.chdtri(1, 1 - level)) / 2


@dataclass(frozen=True, repr=False, eq=False)
class MleFit(TauEstimate):
    """Kendall's tau by maximum likelihood.

    Attributes:
        ci: From the lowest to the highest tau that the likelihood ratio accepts.
        se: From the observed information. On a boundary, where that does not apply, it is the longer arm
            of `ci` divided by the normal quantile.
        loglik: On the time scale, so it depends on the time unit.
        solutions: The tau of every peak that lies within the interval.
        independence_p_value: Of the likelihood-ratio test of tau = 0; None if `tau_range` leaves zero out.
    """

    _kind = "mle"

    loglik: float
    aic: float
    independence_statistic: float | None
    independence_p_value: float | None
    tau_range: tuple[float, float]
    profile_tau: Array
    profile_loglik: Array

    def _heading(self) -> list[str]:
        return self._describe("maximum likelihood")

    def _footing(self) -> list[str]:
        line = f"Log-likelihood {self.loglik:.4f}, AIC {self.aic:.2f}"
        if self.independence_p_value is not None:
            line += f"; test of independence under this model: p = {self.independence_p_value:.3g}"
        return [line, *super()._footing()]

    def plot(self, ax: Axes | None = None) -> Axes:
        """The profile log-likelihood, with the cut-off that gives the interval."""
        ax = plotting.axes(ax, x="Kendall's tau", y="Profile log-likelihood, relative to its peak")
        drop, relative = likelihood_drop(self.level), self.profile_loglik - self.loglik
        ax.axvspan(*self.ci, color=plotting.colour(0), alpha=0.1, lw=0, label=f"{self.level:.0%} interval")
        ax.plot(self.profile_tau, relative, color=plotting.colour(0))
        ax.axhline(-drop, color=plotting.GREY, lw=0.8, ls="--", label="Likelihood-ratio cut-off")
        ax.axvline(self.tau, color=plotting.colour(1), label=f"Estimate {self.tau:.2f}")
        ax.set_ylim(max(min(relative.min(), -drop) * 1.1, -8 * drop), 0.3 * drop)
        ax.legend(loc="best")
        return ax
