"""Files and DataFrames to SurvivalData."""

from pybridge.io._read import read

__all__ = ["read"]
