"""Clean columns with no outcome attached, for tables of baseline characteristics."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pybridge._core.options import as_list
from pybridge._core.storage import PathLike
from pybridge.io._cells import Cleaner
from pybridge.io._formats import open_table
from pybridge.io._matching import conditions
from pybridge.io._selection import Selection, find_columns
from pybridge.io._table import Request


def load_table(
    source: PathLike | pd.DataFrame,
    columns: Any = None,
    *,
    where: Mapping[str, Any] | None = None,
    categorical: Any = None,
    missing: Any = None,
    table: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
) -> pd.DataFrame:
    """Each column is float or categorical, with missing values kept. Options are those of `read`.

    The index holds the file's row numbers, so `.loc[data._rows]` gives the rows of a sample that was read
    from the same source. Named `columns` are checked as covariates are; with None, every column is loaded,
    and any that is not all numbers becomes a factor.
    """
    landmarks = [] if columns is None else as_list(columns)
    opened, _ = open_table(source, Request(landmarks, table, encoding, decimal, delimiter))
    names = opened.names
    wanted = find_columns(names, [name for name in names if name] if columns is None else columns, "columns")
    cleaner, factors = Cleaner.of(opened, missing), list(find_columns(names, categorical, "categorical"))
    selection = Selection.of(cleaner, wanted, conditions(where, names, "where"), factors)

    def load(name: str) -> pd.Series:
        if columns is None and cleaner.values(selection.raw(name)).dtype == object:
            return cleaner.covariate(selection.raw(name), categorical=True)
        return selection.covariate(name)

    return pd.DataFrame({spelling: load(name) for name, spelling in wanted.items()})
