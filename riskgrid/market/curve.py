"""One day's discount curve."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riskgrid.arrays import Floats, Ints
from riskgrid.market.tenors import Tenor


def interpolate(pillars: Floats, values: Floats, times: Floats) -> Floats:
    """Piecewise linear through (0, 0) and each pillar's value, keeping the last slope beyond them.

    ``values`` is (..., pillars); the result is (..., *times.shape).
    """
    heights = np.concatenate((np.zeros((*values.shape[:-1], 1)), values), axis=-1)
    right, share = _between(pillars, times)
    result: Floats = heights[..., right - 1] * (1 - share) + heights[..., right] * share
    return result


def _between(pillars: Floats, times: Floats) -> tuple[Ints, Floats]:
    """The pillar to the right of each time, counted from 1, and the share of the way to it from the one before."""
    knots = np.concatenate(([0.0], pillars))
    right = np.searchsorted(pillars[:-1], times) + 1
    return right, (times - knots[right - 1]) / (knots[right] - knots[right - 1])


def spline(pillars: Floats, values: Floats, times: Floats) -> Floats:
    """The same as `interpolate`, but by a natural cubic spline."""
    from scipy.interpolate import CubicSpline

    heights = np.concatenate((np.zeros((*values.shape[:-1], 1)), values), axis=-1)
    curve = CubicSpline(np.concatenate(([0.0], pillars)), heights, axis=-1, bc_type="natural")
    inside = np.clip(times, 0.0, pillars[-1])
    return np.asarray(curve(inside) + curve(inside, 1) * (times - inside))


@dataclass(frozen=True)
class Curve:
    """A curve of discount factors. Times are ACT/365F years; zero rates are continuous decimals."""

    tenors: tuple[Tenor, ...]
    times: Floats
    zero_rates: Floats
    currency: str = "USD"
    cubic: bool = False
    """The logarithm of the discount factor is a `spline`, and not straight between pillars."""
    discount_curve: str | None = None
    """If given, this curve only projects coupons, and that one discounts them."""

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(map(str, self.tenors))

    @property
    def levels(self) -> Floats:
        return self.zero_rates

    @property
    def points(self) -> Floats:
        return self.times

    @property
    def aliases(self) -> Mapping[str, int]:
        return {}

    def loadings(self, points: Floats) -> Floats:
        if self.cubic:
            return spline(self.times, np.diag(self.times), points)
        (right, share), knots = _between(self.times, points), np.append(0.0, self.times)
        weights, columns = np.zeros((len(knots), len(points))), np.arange(len(points))
        weights[right - 1, columns], weights[right, columns] = knots[right - 1] * (1 - share), knots[right] * share
        return weights[1:]

    def log_value(self, points: Floats) -> Floats:
        return (spline if self.cubic else interpolate)(self.times, -self.zero_rates * self.times, points)

    def discount(self, times: Floats) -> Floats:
        return np.exp(self.log_value(times))
