"""A curve's past: zero rates by day and tenor."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskgrid.arrays import Bools, Dates, Floats, Ints
from riskgrid.market import bootstrap
from riskgrid.market.curve import Curve
from riskgrid.market.tenors import Tenor


@dataclass(frozen=True)
class History:
    """Days and tenors ascend. Each day's rates depend on that day's quotes alone."""

    dates: Dates
    tenors: tuple[Tenor, ...]
    quotes: Floats
    """(days, tenors), decimals; NaN where the day has no quote."""
    par: bool
    zero_rates: Floats
    """(days, tenors), with the tenors that a day lacks read off its curve."""

    @classmethod
    def from_quotes(cls, dates: Dates, tenors: tuple[Tenor, ...], quotes: Floats, *, par: bool) -> Self:
        return cls(dates, tenors, quotes, par, bootstrap.zero_rates(dates, tenors, quotes, par=par))

    def take(self, days: slice | Ints | Bools) -> Self:
        return replace(self, dates=self.dates[days], quotes=self.quotes[days], zero_rates=self.zero_rates[days])

    @property
    def pillars(self) -> Ints:
        """The columns that the last day quotes."""
        return np.flatnonzero(~np.isnan(self.quotes[-1]))

    @property
    def curve(self) -> Curve:
        """The last day's curve."""
        tenors = tuple(self.tenors[column] for column in self.pillars)
        return Curve(tenors, bootstrap.pillar_times(self.dates[-1:], tenors)[0], self.zero_rates[-1, self.pillars])
