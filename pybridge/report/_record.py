"""The cross-check as a record: HTML, versioned JSON, and a stand-alone R script."""

from dataclasses import dataclass
from pathlib import Path

from pybridge._core import storage
from pybridge._core.records import to_plain
from pybridge.bridge._session import DEFAULT_TIMEOUT
from pybridge.model._model import Model
from pybridge.report._html import templates
from pybridge.sample import SurvivalData
from pybridge.workflow._crosscheck.result import CrosscheckResult
from pybridge.workflow._crosscheck.run import run_crosscheck
from pybridge.workflow._crosscheck.standalone import STANDALONE_FILES, standalone_files
from pybridge.workflow._crosscheck.stored import RECORD_FILE

_HTML_FILE = "crosscheck.html"
RECORD_FILES = (RECORD_FILE, _HTML_FILE, *STANDALONE_FILES)


@dataclass(frozen=True, repr=False, eq=False)
class Crosscheck(CrosscheckResult):
    """Native results beside their R references.

    Attributes:
        status: "fail" if any check failed, else "incomplete" if any could not run, else "pass".
        checks: Each with `name`, `status` ("pass", "fail" or "not_run"), its tolerance and its values.
        not_covered: What this run says nothing about, with the reason.
    """

    def report(self, path: storage.PathLike, *, overwrite: bool = False) -> Path:
        """Write the record as one self-contained HTML file."""
        return storage.write_atomically(path, self._html(), overwrite=overwrite)

    def write(self, folder: storage.PathLike, *, overwrite: bool = False) -> Path:
        """Write the HTML, the JSON that `verify` reads, and the R script with its data.

        The JSON and the script's data hold each patient's time, status and covariates. The HTML does not.
        """
        return storage.write_folder(folder, self._files(), RECORD_FILES, overwrite=overwrite)

    def _files(self) -> dict[str, str]:
        return {**standalone_files(self), _HTML_FILE: self._html(), RECORD_FILE: self._document()}

    def _html(self) -> str:
        page, options = templates().get_template("record.html"), self.source and self.source.options
        return page.render(
            record=self,
            tally=self._tally(),
            problems=self._problems(),
            reading=to_plain(options or {}).items(),
            format_version=storage.FORMAT_VERSION,
        )


def crosscheck(
    data: SurvivalData,
    model: Model | None = None,
    *,
    tau: float | None = None,
    seed: int = 0,
    scope: str = "full",
    n_boot: int = 8,
    r_likelihood: storage.PathLike | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    progress: bool = False,
) -> Crosscheck:
    """Run each native estimator beside its R reference. What R cannot run is "not_run", with the remedy.

    Args:
        tau: Where to check the curves and Cox models; by default the GMM's estimate, or 0.5 if there is none.
        seed: For the resamples, any subsample, and R's annealing.
        scope: "full" takes minutes for a thousand rows. "quick" takes seconds: it leaves out the GMM's
            search in R, and gives the slow references smaller subsamples.
        n_boot: The number of resamples that both languages' GMM share.
        r_likelihood: An R file of your own that defines `log_likelihood(parameters, data, model)`,
            `fit(data, model)` or both.
        timeout: Seconds allowed for each call to R.
    """
    result = run_crosscheck(
        data,
        model,
        tau=tau,
        seed=seed,
        scope=scope,
        n_boot=n_boot,
        r_likelihood=r_likelihood,
        timeout=timeout,
        progress=progress,
    )
    return Crosscheck(**vars(result))
