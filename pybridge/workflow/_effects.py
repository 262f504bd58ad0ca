"""The treatment effect under estimated and assumed tau, with a bootstrap that re-estimates tau."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pybridge._core import options, plotting
from pybridge._core.arrays import Array
from pybridge._core.errors import DataError
from pybridge._core.parallel import map_tasks, one_blas_thread, shares
from pybridge._core.records import Record
from pybridge._core.result import FitWarning, Result
from pybridge.dependence._gmm.fit import fit_gmm
from pybridge.dependence._gmm.result import GmmFit
from pybridge.dependence._gmm.voting import percentile_interval
from pybridge.dependence._mle.fit import fit_mle
from pybridge.dependence._mle.result import MleFit
from pybridge.marginal._covariates import design_matrix, terms_of
from pybridge.marginal._cox.fit import cox_warnings
from pybridge.marginal._cox.problem import CoxProblem, Start, ordered_by_time
from pybridge.marginal._intervals import normal_interval, wald_p_value
from pybridge.model._model import Model, checked_model
from pybridge.model._rows import Rows, checked_data, rows_of
from pybridge.sample import Counts, SurvivalData
from pybridge.workflow._resampling import JointResamples, as_seen_by, chosen_method, joint_resamples

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ESTIMATED = "estimated"


@dataclass(frozen=True)
class Effect(Record):
    """One Cox coefficient in one scenario: tau "estimated", "independence" or "assumed".

    `se` and `p_value` take tau as known. The rest come from the bootstrap, which in the estimated scenario
    re-estimates tau in each resample. `ci` is for the coefficient, and `hazard` is "event" or "censoring".
    """

    scenario: str
    tau: float
    hazard: str
    term: str
    coef: float
    se: float
    p_value: float
    bootstrap_mean: float
    bootstrap_se: float
    bootstrap_p_value: float
    ci: tuple[float, float]
    hazard_ratio: float
    hazard_ratio_ci: tuple[float, float]
    n_failed: int

    def _scenario_label(self) -> str:
        return "independence" if self.scenario == "independence" else f"{self.scenario} tau {self.tau:.2f}"


@dataclass(frozen=True, repr=False, eq=False)
class TreatmentEffect(Result):
    """Copula Cox coefficients at the estimated tau and at assumed ones, as in Table 4 of the paper."""

    _kind = "treatment_effect"

    model: Model
    counts: Counts
    method: str
    tau: float
    tau_ci: tuple[float, float]
    tau_bootstrap_mean: float
    tau_bootstrap_se: float
    effects: tuple[Effect, ...]
    reference: Mapping[str, str]
    level: float
    n_boot: int
    seed: int
    warnings: tuple[FitWarning, ...]

    def to_frame(self) -> pd.DataFrame:
        """Every figure, for both hazards."""
        table = pd.DataFrame([asdict(effect) for effect in self.effects])
        for name in ("ci", "hazard_ratio_ci"):
            table[[f"{name}_lower", f"{name}_upper"]] = table.pop(name).tolist()
        return table

    def summary(self) -> pd.DataFrame:
        """The effects on the event. `lower` and `upper` bound the hazard ratio."""
        rows = [
            (
                e.term,
                e._scenario_label(),
                e.coef,
                e.se,
                e.bootstrap_se,
                e.hazard_ratio,
                *e.hazard_ratio_ci,
                e.bootstrap_p_value,
            )
            for e in self._on_event()
        ]
        columns = ["term", "scenario", "coef", "se", "boot_se", "hazard_ratio", "lower", "upper", "boot_p"]
        return pd.DataFrame(rows, columns=columns).set_index(["term", "scenario"])

    def _on_event(self) -> list[Effect]:
        """Grouped by term."""
        effects = [effect for effect in self.effects if effect.hazard == "event"]
        terms = [effect.term for effect in effects]
        return sorted(effects, key=lambda effect: terms.index(effect.term))

    def _heading(self) -> list[str]:
        return [
            f"Effects on the event under the {self.model.copula} copula, with tau by {self.method.upper()}; ties: Breslow",
            str(self.counts),
            *(f"Reference level of {name}: {level}" for name, level in self.reference.items()),
        ]

    def _footing(self) -> list[str]:
        note = (
            f"Intervals are {self.level:.0%}, for the hazard ratio, from {self.n_boot} resamples. Where tau is "
            "estimated, each resample estimates it afresh; `se` takes tau as known."
        )
        return [note, *super()._footing()]

    def plot(self, ax: Axes | None = None) -> Axes:
        """A forest plot of the hazard ratios for the event."""
        ax, effects = (
            plotting.axes(ax, x=f"Hazard ratio, with {self.level:.0%} interval", y=""),
            self._on_event(),
        )
        for row, effect in enumerate(effects):
            colour = plotting.colour(0) if effect.scenario == ESTIMATED else plotting.GREY
            ax.plot(effect.hazard_ratio_ci, [row, row], c=colour)
            ax.plot(effect.hazard_ratio, row, "o", c=colour)
        ax.set_yticks(
            range(len(effects)), [plotting.literal(f"{e.term}, {e._scenario_label()}") for e in effects]
        )
        ax.set_ylim(len(effects) - 0.5, -0.5)
        ax.axvline(1, color=plotting.GREY, lw=0.8, ls="--")
        return ax


def treatment_effect(
    data: SurvivalData,
    model: Model | None = None,
    *,
    method: str | None = None,
    assumed_taus: Sequence[float] = (0, 0.8),
    reference: Mapping[str, Any] | None = None,
    n_boot: int = 200,
    seed: int = 0,
    level: float = 0.95,
    n_jobs: int = 1,
    progress: bool = False,
) -> TreatmentEffect:
    """The covariates' effects at the estimated tau, with intervals that include its uncertainty.

    Args:
        method: How to estimate tau: "gmm", which pools all censoring, or "mle". By default "mle" if some
            censoring is administrative, and otherwise "gmm".
        assumed_taus: Further scenarios, in which tau is taken as known.
    """
    model, method = checked_model(model), chosen_method(checked_data(data), method)
    n_boot, seed, n_jobs = (
        options.resample_count("n_boot", n_boot),
        options.whole("seed", seed),
        options.job_count(n_jobs),
    )
    models = EffectModels(as_seen_by(method, data), model, assumed_taus, reference)
    fit: GmmFit | MleFit
    if method == "gmm":
        fit = fit_gmm(data, model, n_boot=n_boot, seed=seed, level=level, n_jobs=n_jobs, progress=progress)
    else:
        fit = fit_mle(data, model, level=level)
    result = models.effects(fit, joint_resamples(data, fit, n_boot, seed, n_jobs, progress), n_jobs, progress)
    return replace(result, warnings=(*fit.warnings, *result.warnings))


class EffectModels:
    """Fits the assumed scenarios on construction, so that bad covariates are refused before any long work."""

    @one_blas_thread()
    def __init__(
        self,
        data: SurvivalData,
        model: Model,
        assumed_taus: Sequence[float],
        reference: Mapping[str, Any] | None,
    ) -> None:
        self._model = model
        self._assumed = list(
            dict.fromkeys(model._copula.checked_tau(tau) for tau in options.as_list(assumed_taus))
        )
        self._covariates, design = design_matrix(data, reference)
        self._rows, self._design = ordered_by_time(rows_of(data), design, canonical=True)
        self._problem = CoxProblem(self._rows, self._design, terms_of(self._covariates))
        self._fits = {tau: self._problem.solve(model._copula, tau) for tau in {0.0, *self._assumed}}

    @one_blas_thread()
    def effects(
        self, fit: GmmFit | MleFit, resamples: JointResamples, n_jobs: int, progress: bool
    ) -> TreatmentEffect:
        problem, copula = self._problem, self._model._copula
        self._fits[fit.tau] = problem.solve(copula, fit.tau)
        starts = {tau: problem.start_from(each) for tau, each in self._fits.items()}
        task = partial(
            _refit, self._model, self._rows, self._design, problem.terms, self._assumed, starts, resamples
        )
        label = "Effects in resamples" if progress else None
        draws = np.concatenate(map_tasks(task, shares(len(resamples.taus)), n_jobs=n_jobs, label=label))

        scenarios = [
            (ESTIMATED, fit.tau),
            *(("assumed" if tau else "independence", tau) for tau in self._assumed),
        ]
        names = [(hazard, term) for hazard in ("event", "censoring") for term in problem.terms]
        effects = []
        for index, (scenario, tau) in enumerate(scenarios):
            estimates = self._fits[tau]
            for column in np.flatnonzero(~estimates.diverged):
                values = draws[:, index, column][~np.isnan(draws[:, index, column])]
                coef, se = estimates.coefficients[column], np.sqrt(estimates.covariance[column, column])
                if 2 * len(values) >= max(resamples.n_boot, 4):
                    figures = _figures(coef, se, values, fit.level)
                    effects.append(
                        Effect(
                            scenario, tau, *names[column], **figures, n_failed=resamples.n_boot - len(values)
                        )
                    )
                elif column < len(problem.terms):
                    raise DataError(
                        f"Only {len(values)} of {resamples.n_boot} resamples could be fitted: in the rest a group has no "
                        "events, or there are too few to estimate tau. Merge levels, or use `copula_cox` at an assumed tau."
                    )
        return TreatmentEffect(
            model=self._model,
            counts=fit.counts,
            method="gmm" if isinstance(fit, GmmFit) else "mle",
            tau=fit.tau,
            tau_ci=fit.ci,
            tau_bootstrap_mean=resamples.taus.mean(),
            tau_bootstrap_se=resamples.taus.std(ddof=1),
            effects=tuple(effects),
            reference={
                covariate.name: covariate.levels[0] for covariate in self._covariates if covariate.levels
            },
            level=fit.level,
            n_boot=resamples.n_boot,
            seed=resamples.seed,
            warnings=(*cox_warnings(problem, self._fits[fit.tau]), *_failures(effects, resamples.n_boot)),
        )


def _figures(coef: float, se: float, draws: Array, level: float) -> dict[str, Any]:
    """The percentile interval follows the draws' skew, and the normal one keeps the estimate inside."""
    spread = draws.std(ddof=1)
    ends = [*percentile_interval(draws, level), *normal_interval(coef, spread, level)]
    with np.errstate(over="ignore", divide="ignore"):
        return {
            "coef": coef,
            "se": se,
            "p_value": wald_p_value(coef, se),
            "bootstrap_mean": draws.mean(),
            "bootstrap_se": spread,
            "bootstrap_p_value": wald_p_value(coef, spread),
            "ci": (min(ends), max(ends)),
            "hazard_ratio": np.exp(coef),
            "hazard_ratio_ci": tuple(np.exp([min(ends), max(ends)])),
        }


def _failures(effects: list[Effect], n_boot: int) -> list[FitWarning]:
    failed = max(effect.n_failed for effect in effects if effect.hazard == "event")
    message = (
        f"{failed} of {n_boot} resamples could not be fitted, as when a group has no events, and were left out. "
        "The intervals may be too narrow; merge small groups."
    )
    return [FitWarning("failed_resamples", message)] if failed else []


def _refit(
    model: Model,
    rows: Rows,
    design: Array,
    terms: list[str],
    assumed: list[float],
    starts: dict[float, Start],
    resamples: JointResamples,
    positions: range,
) -> Array:
    """Coefficients by resample, scenario and term; NaN where there is no finite estimate."""
    draws = np.full((len(positions), 1 + len(assumed), 2 * len(terms)), np.nan)
    for row, position in zip(draws, positions, strict=True):
        index = resamples.indices(len(design), position)
        with suppress(DataError):
            problem = CoxProblem(rows.take(index), design[index], terms)
            for coefficients, tau in zip(row, [resamples.taus[position], *assumed], strict=True):
                # Strong dependence changes the fit fastest, so nearness is judged on a scale that stretches it.
                start = starts[min(starts, key=lambda known: abs(np.arctanh(known) - np.arctanh(tau)))]
                fit = problem.solve(model._copula, tau, start._replace(row_jumps=start.row_jumps[index]))
                coefficients[: len(fit.diverged)] = np.where(fit.diverged, np.nan, fit.coefficients)
    return draws
