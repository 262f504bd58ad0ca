"""Data sets that come with R packages."""

import pandas as pd

from pybridge.bridge._session import call
from pybridge.bridge._support import SUPPORT


def r_dataset(package: str, name: str) -> pd.DataFrame:
    """Factors keep their order of levels. Raises BridgeError if R or the package is absent."""
    arguments = {"package": package, "name": name}
    return call("package_dataset", arguments, scripts=SUPPORT, packages=[package]).value
