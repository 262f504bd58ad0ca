"""The outcome of a cross-check, with all that is needed to repeat it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from pybridge._core.arrays import Array
from pybridge._core.records import Record
from pybridge._core.result import Result
from pybridge.sample import Counts, Source
from pybridge.workflow._crosscheck.bench import Settings
from pybridge.workflow._crosscheck.check import Check, RCall


@dataclass(frozen=True)
class OwnCode(Record):
    """A team's own R file, as it was when it ran."""

    name: str
    sha256: str
    text: str


@dataclass(frozen=True, repr=False, eq=False)
class CrosscheckResult(Result):
    """Native results beside their R references.

    Attributes:
        status: "fail" if any check failed, else "incomplete" if any could not run, else "pass".
        not_covered: What this run says nothing about, with the reason.
        rows, terms: The data as R saw them, and the names of their covariates x1, x2, ...
        r_calls: Every call made to R, with its arguments.
    """

    _kind = "crosscheck"

    status: str
    checks: tuple[Check, ...]
    not_covered: tuple[str, ...]
    settings: Settings
    counts: Counts
    source: Source | None
    created: str
    conventions: Mapping[str, str]
    versions: Mapping[str, str | None]
    session_info: str | None
    rows_sha256: str
    python_sha256: str
    script_sha256: Mapping[str, str]
    own_code: OwnCode | None
    terms: tuple[str, ...]
    rows: Mapping[str, Array]
    r_calls: tuple[RCall, ...]

    def summary(self) -> pd.DataFrame:
        fields = ("status", "reference", "n_compared", "largest_difference")
        table = pd.DataFrame(
            [[getattr(check, field) for field in fields] for check in self.checks], columns=fields
        )
        names = pd.Index([check.name for check in self.checks], name="check")
        return table.astype({"largest_difference": float}).set_index(names)

    def _tally(self) -> str:
        counts = Counter(check.status for check in self.checks)
        return f"{counts['pass']} passed, {counts['fail']} failed, {counts['not_run']} not run"

    def _heading(self) -> list[str]:
        settings = self.settings
        return [
            f"Cross-check against R: {self.status.upper()} ({self._tally()})",
            f"Scope: {settings.scope}. Model: {settings.model}; tau {settings.tau:.3f}; seed {settings.seed}",
            str(self.counts),
        ]

    def _footing(self) -> list[str]:
        return [*self._problems(), *(f"Not covered: {gap}" for gap in self.not_covered)]

    def _problems(self) -> list[str]:
        lines = [
            f"FAILED {check.name}: {each.quantity} is {each.python:.10g} in Python and {each.r:.10g} in R "
            f"(tolerance {each.tolerance:.3g})."
            for check in self.checks
            for each in check.comparisons
            if not each.passed
        ]
        by_cause: dict[str, list[str]] = {}
        for check in self.checks:
            if check.status == "not_run":
                by_cause.setdefault(check.note, []).append(check.name)
        return lines + [f"NOT RUN {', '.join(names)}: {cause}" for cause, names in by_cause.items()]
