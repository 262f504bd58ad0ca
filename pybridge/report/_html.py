"""The analysis as one self-contained HTML page."""

import base64
import re
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup, escape

from pybridge._core.result import format_number
from pybridge.dependence._compare import PLAUSIBLE_AIC
from pybridge.dependence._warnings import SENSITIVITY_REMEDY
from pybridge.marginal._sensitivity.result import HAZARD_RATIO, MEAN_DIFFERENCE, SURVIVAL
from pybridge.workflow._analysis import FIT_TEST_SIMULATIONS
from pybridge.workflow._baseline import baseline_frame
from pybridge.workflow._conclusions import METHOD_NAMES

_SMALLEST_P = 0.001
_NEVER = "not reached"


def _figure(value: float | None) -> str:
    return _NEVER if value is None else format_number(value).replace("-", "\N{MINUS SIGN}")


def _span(limits: tuple[float | None, float | None]) -> str:
    return _NEVER if limits[0] is None else f"{_figure(limits[0])} to {_figure(limits[1])}"


def _p_value(value: float | None) -> str:
    return "not tested" if value is None else f"< {_SMALLEST_P}" if value < _SMALLEST_P else f"{value:.3f}"


def _prose(message: str) -> Markup:
    """A message for a reader of the report, who has the sensitivity analysis at hand."""
    text = escape(message.replace(SENSITIVITY_REMEDY, "Rely on the results across the range of tau."))
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", text))


@cache
def templates() -> jinja2.Environment:
    """Everything is escaped, so that users' text stays text."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pybridge.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": _figure, "span": _span, "p_value": _p_value, "prose": _prose}
    return environment


def analysis_page(analysis: Any, images: dict[str, bytes]) -> str:
    tipping = analysis.sensitivity
    return (
        templates()
        .get_template("analysis.html")
        .render(
            a=analysis,
            level=f"{analysis.level:.0%}",
            method_names=METHOD_NAMES,
            images={name: base64.b64encode(image).decode() for name, image in images.items()},
            baseline=baseline_frame(analysis.baseline, analysis.treatment),
            ratios=tipping._series(HAZARD_RATIO),
            differences=tipping._series(MEAN_DIFFERENCE),
            survival=tipping._series(SURVIVAL),
            simulations=FIT_TEST_SIMULATIONS,
            plausible_aic=PLAUSIBLE_AIC,
        )
    )
