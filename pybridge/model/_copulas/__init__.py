"""The copulas by name. To add one, write its class and list it here."""

from pybridge._core import options
from pybridge.model._copulas.base import Copula
from pybridge.model._copulas.clayton import Clayton
from pybridge.model._copulas.frank import Frank
from pybridge.model._copulas.gumbel import Gumbel
from pybridge.model._copulas.normal import Normal

COPULAS: dict[str, Copula] = {copula.name: copula for copula in (Normal(), Clayton(), Gumbel(), Frank())}


def copula_named(name: str) -> Copula:
    return COPULAS[options.choice("copula", name, COPULAS)]
