"""The values of the points of some rights, on today's curves and on moved ones."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskgrid.arrays import Floats, Ints
from riskgrid.instruments.blank_columns import any_filled
from riskgrid.instruments.drivers import drivers, forward_curves
from riskgrid.instruments.trades import Trades
from riskgrid.market.factors import RiskFactor
from riskgrid.market.market import Market
from riskgrid.market.moves import Moves


@dataclass(frozen=True, kw_only=True)
class PointValues:
    """What turns moves into a table of (points, scenarios), in the trades' own currency."""

    discounting: tuple[RiskFactor, ...]
    times: Floats
    """Those of the points that are discount factors, and then any more that the floating periods need."""
    logs: Floats
    plain: int
    """The number of points that are discount factors."""
    forward: RiskFactor
    periods: Ints
    """The places in ``times`` of each period's start, end and payment: (3, periods)."""
    forward_logs: Floats
    """The logarithm of the forward curve's growth over each period."""

    @classmethod
    def of(cls, points: Floats, trades: Trades, market: Market, *, risk_free: bool = False) -> Self:
        """Today's values for `Rights.points`, of trades that share their curves.

        ``risk_free`` leaves out any spread curve.
        """
        discounting: tuple[RiskFactor, ...] = (market.curve_factor(str(trades.curve[0])),)
        if not risk_free and any_filled(trades.spread_curve):
            discounting = tuple(each for each in drivers(trades, market)[0][0].factors if each.kind != "fx")
        plain = int((points == points[0]).all(axis=0).sum())
        times = np.append(points[0, :plain], np.setdiff1d(points[:, plain:], points[0, :plain]))
        order = np.argsort(times)
        periods = order[np.searchsorted(times, points[:, plain:], sorter=order)]
        forward = next(forward_curves(trades, np.zeros(1, dtype=int), market))[0] if periods.size else discounting[0]
        return cls(
            discounting=discounting,
            times=times,
            logs=np.sum([market.factors[factor].log_value(times) for factor in discounting], axis=0),
            plain=plain,
            forward=forward,
            periods=periods,
            forward_logs=np.subtract(*market.factors[forward].log_value(times)[periods[:2]]),
        )

    def are_moved(self, moves: Moves) -> bool:
        return any(map(moves.reach, (*self.discounting, self.forward)))

    def under(self, moves: Moves, share: float = 1.0) -> Floats:
        """The table under a share of each move."""
        falls = moves.at(self.discounting[0], self.times)
        for factor in self.discounting[1:]:
            falls += moves.at(factor, self.times)
        table: Floats = np.multiply(falls.T, -share, order="C")
        table += self.logs[:, None]
        np.exp(table, out=table)
        if not self.periods.size:
            return table
        (start, end, pay), falls = self.periods, np.multiply(moves.at(self.forward, self.times).T, share, order="C")
        result = np.empty((self.plain + len(start), len(moves)))
        result[: self.plain], beyond = table[: self.plain], result[self.plain :]
        np.subtract(falls[end], falls[start], out=beyond)
        beyond += self.forward_logs[:, None]
        np.exp(beyond, out=beyond)
        beyond -= 1
        beyond *= table[pay]
        beyond -= table[start]
        beyond += table[end]
        return result
