"""The figures and tables of an analysis, by the names of their files."""

import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from pybridge._core import plotting
from pybridge.io._export import table_to_csv
from pybridge.marginal._sensitivity.result import HAZARD_RATIO, MEAN_DIFFERENCE, SURVIVAL
from pybridge.workflow._analysis import Findings
from pybridge.workflow._baseline import baseline_frame

_FIGURES = ("curves", "tau_bootstrap", "tau_profile", "models", "effects", "fit")
_TABLES = ("baseline", "tau", "votes", "curves", "curve_summary", "sensitivity", "models", "effects")
FILES = (
    *(f"{name}.png" for name in _FIGURES),
    *(f"sensitivity_{quantity}.png" for quantity in (HAZARD_RATIO, MEAN_DIFFERENCE, SURVIVAL)),
    *(f"{name}.csv" for name in _TABLES),
)

_DOTS_PER_INCH = 150


def png(draw: Callable[[Any], Any], height: float = plotting.FIGURE_SIZE[1]) -> bytes:
    """Drawn without pyplot, so that no window opens and no figure stays behind."""
    from matplotlib.figure import Figure

    figure, file = Figure(figsize=(plotting.FIGURE_SIZE[0], height), layout="constrained"), io.BytesIO()
    draw(figure.subplots())
    with warnings.catch_warnings():
        # A label in a script that the font lacks is no reason to stop; the tables show it properly.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(
            file, dpi=_DOTS_PER_INCH, metadata={"Software": None}, pil_kwargs={"compress_level": 3}
        )
    return file.getvalue()


def result_files(result: Any, stem: str) -> dict[str, str | bytes]:
    """Any one result as JSON, its fullest table as CSV and, if it has one, its picture."""
    table = result.to_frame() if hasattr(result, "to_frame") else result.summary()
    files: dict[str, str | bytes] = {f"{stem}.json": result._document(), f"{stem}.csv": table_to_csv(table)}
    return files | ({f"{stem}.png": png(result.plot)} if hasattr(result, "plot") else {})


def figures(findings: Findings) -> dict[str, bytes]:
    curves, tipping = findings.curves or findings.curve, findings.sensitivity
    images = {
        "curves": png(curves.plot, 4.4 + 0.17 * len(getattr(curves, "groups", ()))),
        "tau_bootstrap": png(findings.gmm.plot),
        "tau_profile": png(findings.mle.plot),
        "models": png(findings.comparison.plot),
    }
    if findings.effect is not None:
        images["effects"] = png(findings.effect.plot, 1 + 0.3 * len(findings.effect._on_event()))
    for quantity in (HAZARD_RATIO, MEAN_DIFFERENCE) if findings.effect else (SURVIVAL,):
        if tipping._series(quantity):
            images[f"sensitivity_{quantity}"] = png(partial(tipping.plot, quantity=quantity))
    if findings.fit_test is not None:
        images["fit"] = png(findings.fit_test.plot)
    return images


def tau_table(findings: Findings) -> pd.DataFrame:
    fits = {"bagged GMM": findings.gmm, "maximum likelihood": findings.mle}
    rows = [(name, fit.tau, fit.se, *fit.ci, fit.theta) for name, fit in fits.items()]
    return pd.DataFrame(rows, columns=["method", "tau", "se", "lower", "upper", "theta"])


def tables(findings: Findings) -> dict[str, pd.DataFrame]:
    curves = findings.curves or findings.curve
    votes = [
        (label, won, each.tau, each.objective)
        for (label, won), each in zip(findings.gmm.votes.items(), findings.gmm.ranges, strict=True)
    ]
    frames = {
        "baseline": baseline_frame(findings.baseline, findings.treatment),
        "tau": tau_table(findings),
        "votes": pd.DataFrame(votes, columns=["range", "votes", "tau", "objective"]),
        "curves": curves.to_frame(),
        "curve_summary": curves.summary(),
        "sensitivity": findings.sensitivity.summary(),
        "models": findings.comparison.summary(),
    }
    if findings.effect is not None:
        frames["effects"] = findings.effect.to_frame()
    return frames
