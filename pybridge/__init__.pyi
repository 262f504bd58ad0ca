from ._core.errors import BridgeError as BridgeError
from ._core.errors import DataError as DataError
from ._core.result import FitWarning as FitWarning
from .sample import SurvivalData as SurvivalData

__version__: str
from .model._model import Model as Model
from .model._simulate import simulate as simulate
