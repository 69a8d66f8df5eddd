"""Short steps for the models that have no exact transition."""

import math
from collections.abc import Iterator

import numpy as np

from riskgrid.arrays import Floats

_STEPS_PER_YEAR = 504


def bridged_steps(years: float, normals: Floats, rng: np.random.Generator) -> Iterator[tuple[float, Floats]]:
    """Half-day steps, each with its length and independent standard normals whose scaled sum is ``normals``."""
    count = max(math.ceil(years * _STEPS_PER_YEAR - 1e-9), 1)
    owed = normals * math.sqrt(count)
    for left in range(count, 1, -1):
        noise = rng.normal(owed / left, math.sqrt(1 - 1 / left))
        owed = owed - noise
        yield years / count, noise
    yield years / count, owed
