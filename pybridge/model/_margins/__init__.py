"""The margins by name. To add one, write its class and list it here."""

from pybridge.model._margins.base import Margin
from pybridge.model._margins.exponential import Exponential
from pybridge.model._margins.loglogistic import LogLogistic
from pybridge.model._margins.lognormal import LogNormal
from pybridge.model._margins.weibull import Weibull

MARGINS: dict[str, Margin] = {
    margin.name: margin for margin in (Exponential(), Weibull(), LogNormal(), LogLogistic())
}
