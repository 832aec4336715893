"""Names for the array types in signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def sum_by(codes: Integers, values: Floats, size: int = 0) -> Floats:
    """The sum of `values` for each code from 0, for at least `size` codes."""
    return np.bincount(codes, values, size).astype(float, copy=False)
