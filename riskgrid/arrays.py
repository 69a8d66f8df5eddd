"""Names for the array types that every layer passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Dates: TypeAlias = NDArray[np.datetime64[Any]]
"""Whole days: ``datetime64[D]``."""
Day: TypeAlias = np.datetime64[Any]


def sum_by(group: Ints, values: Floats, groups: int) -> Floats:
    """The sum of ``values`` in each of ``groups`` groups, taken in input order."""
    return np.bincount(group, weights=values, minlength=groups).astype(float, copy=False)
