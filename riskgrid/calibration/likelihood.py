"""Maximum likelihood with standard errors."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from riskgrid.arrays import Floats


class Free(NamedTuple):
    """A parameter to estimate. ``scale`` is about the size of a change that matters."""

    start: float
    scale: float
    low: float = -np.inf
    high: float = np.inf


class Estimate(NamedTuple):
    values: dict[str, float]
    std_errors: dict[str, float]
    converged: bool


def maximise(log_densities: Callable[[dict[str, float]], Floats], free: Mapping[str, Free]) -> Estimate:
    """Standard errors come from the outer product of the observations' scores."""
    start, scale, low, high = np.array(list(free.values())).T
    low, high = low / scale, high / scale

    def at(point: Floats) -> Floats:
        return log_densities(dict(zip(free, (point * scale).tolist(), strict=True)))

    best = minimize(
        lambda point: -at(point).sum(),
        start / scale,
        method="L-BFGS-B",
        jac="3-point",
        bounds=list(zip(low, high, strict=True)),
        options={"ftol": 1e-12},
    )
    scores = []
    for step in 1e-5 * np.eye(len(free)):
        up, down = np.minimum(best.x + step, high), np.maximum(best.x - step, low)
        scores.append((at(up) - at(down)) / (up - down).sum())
    errors = np.sqrt(np.diag(np.linalg.pinv(np.inner(scores, scores)))) * scale
    return Estimate(
        dict(zip(free, (best.x * scale).tolist(), strict=True)),
        dict(zip(free, errors.tolist(), strict=True)),
        bool(best.success),
    )
