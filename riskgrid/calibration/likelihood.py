"""Maximum likelihood with standard errors."""

from collections.abc import Callable, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from riskgrid.arrays import Floats
from riskgrid.calibration.estimate import Estimate, Values

_ON_LIMIT = 1e-4
_STEP = 1e-6
"""The step of the search's differences, as a share of each scale. No error is stated as less."""
_SEARCHES = 3
"""A search can stall on a flat ridge, at a point that rounding decides. The next one starts there afresh."""
_CLOSE_ENOUGH = 0.05
"""A fit has converged when a Newton step would move it by less than this many standard errors."""


class Free(NamedTuple):
    """A parameter to estimate. ``scale`` is about the size of a change that matters."""

    start: float
    scale: float
    low: float = -np.inf
    high: float = np.inf


def maximise(log_densities: Callable[[Values], Floats], free: Mapping[str, Free], tolerance: float = 1e-9) -> Estimate:
    """Maximises a sum with a term for each day, until a step adds less than ``tolerance`` of the gain so far.

    The covariance is the sandwich of White (1982), which holds when the tails are fatter than the model's, and for
    a sum that is no likelihood at all.
    """
    from scipy.optimize import minimize

    start, scale, low, high = np.array(list(free.values())).T
    start, low, high = np.clip(start, low, high) / scale, low / scale, high / scale

    def at(point: Floats) -> Floats:
        return log_densities(dict(zip(free, (point * scale).tolist(), strict=True)))

    best = start
    for _ in range(_SEARCHES):
        best = minimize(
            lambda point, first: (first - at(point)).sum(),
            best,
            args=(at(best),),
            method="L-BFGS-B",
            bounds=list(zip(low, high, strict=True)),
            options={"ftol": tolerance, "eps": _STEP, "maxiter": 200, "maxcor": 20},
        ).x
        covariance, converged = _errors(at, best, np.minimum(best - low, high - best), scale)
        if converged:
            break
    return Estimate(dict(zip(free, (best * scale).tolist(), strict=True)), covariance, converged)


def _errors(at: Callable[[Floats], Floats], best: Floats, room: Floats, scale: Floats) -> tuple[Floats, bool]:
    """The covariance of the estimates, and whether they are at a peak. ``room`` is the way to each nearest limit."""
    inside = np.flatnonzero(room > _ON_LIMIT)
    sizes = np.minimum(room[inside], 2e-3)
    scores, information = _derivatives(at, best, np.eye(len(best))[inside] * sizes[:, None])
    spread = scores @ scores.T
    peaked = bool((np.linalg.eigvalsh(information) > 0).all())
    inverse = np.linalg.inv(information) if peaked else np.linalg.pinv(spread)
    covariance, units = np.zeros((len(best), len(best))), sizes * scale[inside]
    covariance[np.ix_(inside, inside)] = inverse @ spread @ inverse * np.outer(units, units)
    covariance[inside, inside] += (_STEP * scale[inside]) ** 2
    gradient = scores.sum(axis=1)
    converged = gradient @ np.linalg.pinv(spread) @ gradient < _CLOSE_ENOUGH**2 or gradient @ inverse @ gradient < 1e-4
    return covariance, bool(converged)


def _derivatives(at: Callable[[Floats], Floats], point: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """Each day's scores, (steps, days), and minus the Hessian of the sum, both per step."""
    middle = at(point)
    up, down = (np.reshape([at(point + side * step) - middle for step in steps], (-1, len(middle))) for side in (1, -1))
    hessian = np.diag((up + down).sum(axis=1))
    for one, other in combinations(range(len(steps)), 2):
        both = steps[one] + steps[other]
        along = (at(point + both) + at(point - both) - 2 * middle).sum()
        hessian[one, other] = hessian[other, one] = (along - hessian[one, one] - hessian[other, other]) / 2
    return (up - down) / 2, -hessian
