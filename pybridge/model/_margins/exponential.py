"""The exponential margin: S(t) = exp(-rate t)."""

from pybridge.model._margins.weibull import Weibull


class Exponential(Weibull):
    name, title = "exponential", "exponential"
    parameter_names = ("rate",)
    has_scale = False
