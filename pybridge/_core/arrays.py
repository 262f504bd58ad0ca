"""The array type used in annotations."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]


def read_only(values: ArrayLike) -> Array:
    """A copy of `values` that cannot be written to."""
    array = np.array(values)
    array.flags.writeable = False
    return array
