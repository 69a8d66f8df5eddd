"""One day's discount curve, and the market that holds a run's curves."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from riskgrid.arrays import Dates, Day, Floats
from riskgrid.market.dates import DAYS_PER_YEAR, days_between
from riskgrid.market.fixings import Fixings
from riskgrid.market.tenors import Tenor


def interpolate(pillars: Floats, values: Floats, times: Floats) -> Floats:
    """Piecewise linear through (0, 0) and each pillar's value, keeping the last slope beyond them.

    ``values`` is (..., pillars); the result is (..., *times.shape).
    """
    knots = np.concatenate(([0.0], pillars))
    heights = np.concatenate((np.zeros((*values.shape[:-1], 1)), values), axis=-1)
    right = np.clip(np.searchsorted(knots, times), 1, len(pillars))
    share = (times - knots[right - 1]) / (knots[right] - knots[right - 1])
    result: Floats = heights[..., right - 1] * (1 - share) + heights[..., right] * share
    return result


@dataclass(frozen=True)
class Curve:
    """Log-linear in the discount factor. Times are ACT/365F years; zero rates are continuous decimals."""

    tenors: tuple[Tenor, ...]
    times: Floats
    zero_rates: Floats

    def log_discount(self, times: Floats) -> Floats:
        return interpolate(self.times, -self.zero_rates * self.times, times)

    def discount(self, times: Floats) -> Floats:
        return np.exp(self.log_discount(times))


@dataclass(frozen=True)
class Market:
    """All that valuation knows of ``as_of``."""

    as_of: Day
    currency: str
    curves: Mapping[str, Curve]
    fixings: Mapping[str, Fixings] = field(default_factory=dict)

    def years_to(self, dates: Dates) -> Floats:
        return days_between(self.as_of, dates) / DAYS_PER_YEAR
