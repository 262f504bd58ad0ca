"""The native part of the whole analysis: tau, curves, effects, sensitivity and model checks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pybridge._core import options
from pybridge._core.arrays import Array
from pybridge._core.errors import DataError
from pybridge._core.records import Record
from pybridge._core.result import FitWarning
from pybridge.dependence._compare import ModelComparison, compare_models, fit_test_or_none
from pybridge.dependence._gmm.fit import fit_gmm
from pybridge.dependence._gmm.result import GmmFit
from pybridge.dependence._goodness import GoodnessOfFit
from pybridge.dependence._mle.fit import fit_mle
from pybridge.dependence._mle.result import MleFit
from pybridge.dependence._warnings import SENSITIVITY_REMEDY
from pybridge.marginal._covariates import covariate_name, groups_of, is_grouping
from pybridge.marginal._curves.fit import copula_graphic, with_band
from pybridge.marginal._curves.result import Curve, GroupCurves
from pybridge.marginal._sensitivity.fit import DEFAULT_TAUS, sensitivity
from pybridge.marginal._sensitivity.result import Sensitivity
from pybridge.model._model import Model, checked_model
from pybridge.model._rows import Rows, checked_data, rows_of
from pybridge.sample import Counts, SurvivalData
from pybridge.workflow._baseline import BaselineRow, baseline_rows
from pybridge.workflow._effect_result import TreatmentEffect
from pybridge.workflow._effects import EffectModels
from pybridge.workflow._model_effects import ModelEffect, model_effects
from pybridge.workflow._resampling import JointResamples, as_seen_by, chosen_method, joint_resamples

FIT_TEST_SIMULATIONS = 99


@dataclass(frozen=True, repr=False, eq=False)
class Findings(Record):
    """`tau` and `ci` are by `method`; `curves` and `effect` use that tau and include its uncertainty."""

    model: Model
    counts: Counts
    method: str
    tau: float
    ci: tuple[float, float]
    treatment: str | None
    adjusted_for: tuple[str, ...]
    baseline: tuple[BaselineRow, ...]
    gmm: GmmFit
    mle: MleFit
    curve: Curve
    curves: GroupCurves | None
    effect: TreatmentEffect | None
    sensitivity: Sensitivity
    comparison: ModelComparison
    model_effects: tuple[ModelEffect, ...]
    fit_test: GoodnessOfFit | None
    warnings: tuple[FitWarning, ...]
    level: float
    n_boot: int
    seed: int


def find(
    data: SurvivalData,
    model: Model | None,
    *,
    method: str | None,
    treatment: str | None,
    describe: Sequence[str],
    assumed_tau: float,
    times: Sequence[float] | None,
    horizon: float | None,
    search: str,
    n_boot: int,
    seed: int,
    level: float,
    n_jobs: int,
    progress: bool,
) -> Findings:
    model, method = checked_model(model), chosen_method(checked_data(data), method)
    described = data
    data = data._without([covariate_name(data, name) for name in options.as_list(describe)])
    seen = as_seen_by(method, data)
    assumed_tau = model._copula.checked_tau(assumed_tau)
    if treatment is not None or len(data.covariates.columns):
        treatment = covariate_name(data, treatment)
    by = treatment if treatment is not None and is_grouping(data.covariates[treatment]) else None
    effect_models = None if treatment is None else EffectModels(seen, model, (0, assumed_tau), None)

    gmm = fit_gmm(
        data, model, n_boot=n_boot, seed=seed, search=search, level=level, n_jobs=n_jobs, progress=progress
    )
    n_boot, seed, n_jobs = gmm.n_boot, gmm.seed, options.job_count(n_jobs)
    mle = fit_mle(data, model, level=level)
    fit = gmm if method == "gmm" else mle
    tipping = sensitivity(
        seen,
        model.copula,
        taus=_covering_grid(fit.ci),
        treatment=treatment,
        times=times,
        horizon=horizon,
        n_boot=n_boot,
        seed=seed,
        level=level,
        n_jobs=n_jobs,
        progress=progress,
    )
    resamples = joint_resamples(data, fit, n_boot, seed, n_jobs, progress)
    effect = None if effect_models is None else effect_models.effects(fit, resamples, n_jobs, progress)
    curve, curves = _curves(seen, fit, by, horizon, resamples, n_jobs, progress)

    comparison = compare_models(
        data,
        test="best",
        n_boot=FIT_TEST_SIMULATIONS,
        seed=seed,
        level=level,
        n_jobs=n_jobs,
        progress=progress,
    )
    is_best = comparison.best == model and seen is data
    fit_test = comparison.best_fit if is_best else fit_test_or_none(seen, FIT_TEST_SIMULATIONS, seed, model)
    others = (None if is_best else fit_test, comparison, effect, tipping)
    warnings = [*fit.warnings, *_conflict(gmm, mle)]
    warnings += [warning for part in others if part for warning in part.warnings]
    return Findings(
        model=model,
        counts=data.counts,
        method=method,
        tau=fit.tau,
        ci=fit.ci,
        treatment=treatment,
        adjusted_for=tuple(name for name in data.covariates if name != treatment),
        baseline=baseline_rows(described, by),
        gmm=gmm,
        mle=mle,
        curve=curve,
        curves=curves,
        effect=effect,
        sensitivity=tipping,
        comparison=comparison,
        model_effects=() if treatment is None else model_effects(data, comparison, treatment),
        fit_test=fit_test,
        warnings=tuple(dict.fromkeys(warnings)),
        level=fit.level,
        n_boot=n_boot,
        seed=seed,
    )


def _covering_grid(ci: tuple[float, float]) -> list[float]:
    """The usual grid, stretched to cover the interval for tau."""
    low, high = math.floor(round(100 * ci[0], 6)), math.ceil(round(100 * ci[1], 6))
    below = [max(step, low) / 100 for step in range(-10, low - 10, -10)]
    return [*below, *DEFAULT_TAUS, max(high / 100, DEFAULT_TAUS[-1])]


def _conflict(gmm: GmmFit, mle: MleFit) -> list[FitWarning]:
    """With administrative censoring the two estimate different things, and so cannot conflict."""
    agree = gmm.ci[0] <= mle.tau <= gmm.ci[1] or mle.ci[0] <= gmm.tau <= mle.ci[1]
    if agree or gmm.counts.n_independent:
        return []
    message = (
        f"GMM gives tau {gmm.tau:.2f} and maximum likelihood {mle.tau:.2f}, each outside the other's "
        f"interval, which suggests that the model is wrong. {SENSITIVITY_REMEDY}"
    )
    return [FitWarning("estimators_conflict", message)]


def _curves(
    data: SurvivalData,
    fit: GmmFit | MleFit,
    by: str | None,
    horizon: float | None,
    resamples: JointResamples,
    n_jobs: int,
    progress: bool,
) -> tuple[Curve, GroupCurves | None]:
    """The curve of all patients, and of each group, with bands from resamples that re-estimate tau."""
    if len(resamples.taus) < 2:
        raise DataError(
            "Tau could not be estimated in the resamples: there are too few events or censored rows."
        )
    rows, members = rows_of(data), {} if by is None else groups_of(data, by)
    group = np.zeros(len(data), int)
    for code, at in enumerate(members.values()):
        group[at] = code
    order = np.lexsort((group, rows.outcome, rows.time))
    rows, group = rows.take(order), group[order]

    def banded(curve: Curve, included: Array) -> Curve:
        curve = replace(
            curve, n_boot=len(resamples.taus), seed=resamples.seed, level=fit.level, tau_resampled=True
        )
        return with_band(curve, partial(_joint_draw, rows, included, resamples), n_jobs, progress)

    whole = banded(
        copula_graphic(data, fit.model.copula, tau=fit.tau, horizon=horizon), np.ones(len(data), bool)
    )
    if by is None:
        return whole, None
    plain = copula_graphic(data, fit.model.copula, tau=fit.tau, by=by, horizon=horizon)
    groups = {label: banded(curve, group == code) for code, (label, curve) in enumerate(plain.groups.items())}
    return whole, replace(plain, groups=groups)


def _joint_draw(rows: Rows, included: Array, resamples: JointResamples, position: int) -> tuple[Rows, float]:
    index = resamples.indices(len(included), position)
    return rows.take(index[included[index]]), resamples.taus[position]
