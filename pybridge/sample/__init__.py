"""SurvivalData: the one place where input is validated."""

from pybridge.sample._data import SurvivalData
from pybridge.sample._origin import Counts, Source

__all__ = ["Counts", "Source", "SurvivalData"]
