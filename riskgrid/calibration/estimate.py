"""Estimated numbers with their sampling covariance."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from riskgrid.arrays import Floats

Values: TypeAlias = dict[str, float]


@dataclass(frozen=True)
class Estimate:
    values: Values
    covariance: Floats
    """In the order of ``values``. A value that was held, or that ended on a limit, has no variance."""
    converged: bool = True

    @property
    def std_errors(self) -> Values:
        variances = zip(self.values, np.diag(self.covariance).tolist(), strict=True)
        return {name: variance**0.5 for name, variance in variances if variance > 0}

    def slopes(self, function: Callable[[Values], Floats]) -> Floats:
        """The derivative of a vector by each value that has an error, and 0 by the others: (vector, values)."""
        base, errors = function(self.values), self.std_errors
        slopes = np.zeros((len(base), len(self.values)))
        for place, (name, value) in enumerate(self.values.items()):
            if name in errors:
                step = 1e-4 * min(errors[name], abs(value) or np.inf)
                slopes[:, place] = (function(self.values | {name: value + step}) - base) / step
        return slopes

    def transform(self, function: Callable[[Values], Mapping[str, float]]) -> Self:
        """Functions of the values, with their covariance by the delta method."""
        slopes = self.slopes(lambda values: np.array(list(function(values).values())))
        return replace(self, values=dict(function(self.values)), covariance=slopes @ self.covariance @ slopes.T)

    def beside(self, other: "Estimate") -> "Estimate":
        """Both as one, their errors independent. No name may be in both."""
        count = len(self.values)
        covariance = np.pad(self.covariance, (0, len(other.values)))
        covariance[count:, count:] = other.covariance
        return Estimate(self.values | other.values, covariance, self.converged and other.converged)

    @classmethod
    def independent(cls, values: Mapping[str, float], std_errors: Mapping[str, float] | None = None) -> Self:
        return cls(dict(values), np.diag([(std_errors or {}).get(name, 0.0) ** 2 for name in values]))


def long_run_covariance(terms: Floats, lags: int | None = None) -> Floats:
    """Newey and West (1987): days times the covariance of the mean of ``terms``, which is (days, count)."""
    days = len(terms)
    lags = int(4 * (days / 100) ** (2 / 9)) if lags is None else lags
    centred = terms - terms.mean(axis=0)
    total = centred.T @ centred
    for lag in range(1, lags + 1):
        cross = centred[lag:].T @ centred[:-lag]
        total += (1 - lag / (lags + 1)) * (cross + cross.T)
    return np.asarray(total / days)
