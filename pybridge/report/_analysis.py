"""The whole analysis: its findings, their cross-check against R, and the files that are handed on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from pybridge._core import storage
from pybridge._core.result import Result, table_text, wrap
from pybridge.io._export import table_to_csv
from pybridge.model._model import Model
from pybridge.report import _exhibits
from pybridge.report._html import analysis_page
from pybridge.report._record import RECORD_FILES, Crosscheck, crosscheck
from pybridge.sample import Source, SurvivalData
from pybridge.workflow._analysis import Findings, find
from pybridge.workflow._conclusions import METHOD_NAMES, conclusions
from pybridge.workflow._crosscheck.provenance import python_versions
from pybridge.workflow._crosscheck.stored import RECORD_FOLDER

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REPORT_FILE, _RESULT_FILE = "report.html", "analysis.json"

# Every file that an analysis may write, the JSON first: it is the mark of a whole folder.
ANALYSIS_FILES = (
    _RESULT_FILE,
    _REPORT_FILE,
    *_exhibits.FILES,
    *(RECORD_FOLDER + name for name in RECORD_FILES),
)


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Findings, Result):
    """The whole analysis. `conclusions` says in plain sentences what the data do and do not support.

    Attributes:
        tau, ci: By `method`. Both estimates are in `gmm` and `mle`.
        curve, curves: Of all patients and of each treatment group; the bands include tau's uncertainty.
        effect: None without covariates. `curves` is also None for a continuous treatment.
        model_effects: The treatment's hazard ratio under each model within 10 of the best AIC.
        fit_test: Of `model`; `comparison.best_fit` is that of the best model.
        crosscheck: The quick cross-check against R; None if it was switched off.
    """

    _kind = "analysis"

    conclusions: tuple[str, ...]
    crosscheck: Crosscheck | None
    source: Source | None
    versions: Mapping[str, str | None]

    def summary(self) -> pd.DataFrame:
        """The effects in each scenario or, without covariates, the two estimates of tau."""
        return _exhibits.tau_table(self) if self.effect is None else self.effect.summary()

    def plot(self, ax: Axes | None = None) -> Axes:
        """The curves at the estimated tau, against Kaplan-Meier."""
        return (self.curves or self.curve).plot(ax)

    def report(self, path: storage.PathLike, *, overwrite: bool = False) -> Path:
        """Write the report, one self-contained HTML file."""
        storage.refuse_existing(path, overwrite=overwrite)
        return storage.write_atomically(
            path, analysis_page(self, _exhibits.figures(self)), overwrite=overwrite
        )

    def write(self, folder: storage.PathLike, *, overwrite: bool = False) -> Path:
        """Write the report, each figure (PNG) and table (CSV), the cross-check's record and the JSON."""
        storage.refuse_existing_in(folder, ANALYSIS_FILES, overwrite=overwrite)
        images = _exhibits.figures(self)
        record = {} if self.crosscheck is None else self.crosscheck._files()
        files: dict[str, str | bytes] = {
            **{f"{name}.png": image for name, image in images.items()},
            **{f"{name}.csv": table_to_csv(table) for name, table in _exhibits.tables(self).items()},
            **{RECORD_FOLDER + name: content for name, content in record.items()},
            _REPORT_FILE: analysis_page(self, images),
            _RESULT_FILE: self._document(),
        }
        return storage.write_folder(folder, files, ANALYSIS_FILES, overwrite=overwrite)

    def _crosscheck_sentence(self) -> str:
        if self.crosscheck is None:
            return "The cross-check against R was switched off."
        verdict = {"pass": "passed", "fail": "FAILED", "incomplete": "is INCOMPLETE"}[self.crosscheck.status]
        return f"The quick cross-check against R {verdict}: {self.crosscheck._tally()}."

    def _heading(self) -> list[str]:
        return [f"Survival under dependent censoring: {self.model}", str(self.counts)]

    def _notes(self) -> list[str]:
        gaps = [] if self.crosscheck is None else self.crosscheck._problems()
        return [*super()._footing(), self._crosscheck_sentence(), *gaps]

    def _footing(self) -> list[str]:
        return [*self._notes(), *self.conclusions]

    def __repr__(self) -> str:
        curves = self.curves or self.curve
        sections = [
            [wrap(self._heading())],
            [f"Kendall's tau, with {self.level:.0%} intervals", table_text(_exhibits.tau_table(self))],
            [wrap(self.gmm._footing()[:1])],
            [f"Survival at tau {self.tau:.2f}, by {METHOD_NAMES[self.method]}", table_text(curves.summary())],
            ["Effects on the hazard of the event", table_text(self.effect.summary())] if self.effect else [],
            [wrap(self._notes())],
            ["Conclusion", wrap([f"- {sentence}" for sentence in self.conclusions])],
        ]
        return "\n\n".join("\n".join(section) for section in sections if section)


def analyze(
    data: SurvivalData,
    model: Model | None = None,
    *,
    method: str | None = None,
    treatment: str | None = None,
    describe: Sequence[str] = (),
    assumed_tau: float = 0.8,
    times: Sequence[float] | None = None,
    horizon: float | None = None,
    search: str = "multistart",
    n_boot: int = 200,
    seed: int = 0,
    level: float = 0.95,
    check: bool = True,
    n_jobs: int = 1,
    progress: bool = False,
) -> Analysis:
    """Estimate tau, give curves and effects under it, and say how far the conclusion depends on it.

    Args:
        method: Whose tau the curves and effects use: "gmm", which pools all censoring, or "mle". By default
            "mle" if some censoring is administrative, and otherwise "gmm".
        treatment: The covariate of interest; by default the first.
        describe: Covariates for the baseline table only. The Cox model adjusts for all the others.
        assumed_tau: The scenario shown beside the estimate and independence.
        times, horizon: As in `sensitivity`.
        check: Whether to run the quick cross-check. Checks that R cannot run are reported, not raised.
    """
    findings = find(
        data,
        model,
        method=method,
        treatment=treatment,
        describe=describe,
        assumed_tau=assumed_tau,
        times=times,
        horizon=horizon,
        search=search,
        n_boot=n_boot,
        seed=seed,
        level=level,
        n_jobs=n_jobs,
        progress=progress,
    )
    record = None
    if check:
        record = crosscheck(
            data, findings.model, tau=findings.tau, seed=findings.seed, scope="quick", progress=progress
        )
    sentences = conclusions(findings)
    if record is not None and record.status == "fail":
        sentences = (
            "The cross-check against R FAILED. Do not rely on these results until that is explained.",
            *sentences,
        )
    return Analysis(
        **vars(findings),
        conclusions=sentences,
        crosscheck=record,
        source=data.source,
        versions=python_versions(),
    )
