"""Typed wrappers of the R references. R runs in a child process, started on first use."""

from pybridge.bridge._results import RCox, RCurve, RGmmFit, RMleFit
from pybridge.bridge._wrappers import cg, coxph, depend_cox, fit_gmm, fit_mle, survfit

__all__ = [
    "RCox",
    "RCurve",
    "RGmmFit",
    "RMleFit",
    "cg",
    "coxph",
    "depend_cox",
    "fit_gmm",
    "fit_mle",
    "survfit",
]
