from ._core.errors import BridgeError as BridgeError
from ._core.errors import DataError as DataError
from ._core.result import FitWarning as FitWarning
from .sample import SurvivalData as SurvivalData

__version__: str
from .model._model import Model as Model
from .model._simulate import simulate as simulate
from .dependence._gmm.fit import fit_gmm as fit_gmm
from .dependence._gmm.result import GmmFit as GmmFit
from .dependence._mle.fit import fit_mle as fit_mle
from .dependence._mle.result import MleFit as MleFit
from .marginal._cox.fit import copula_cox as copula_cox
from .marginal._cox.result import CoxFit as CoxFit
from .marginal._curves.fit import copula_graphic as copula_graphic
from .marginal._curves.result import Curve as Curve
from .marginal._curves.result import GroupCurves as GroupCurves
