"""What every chunk of a portfolio can do, and the ways to revalue it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Protocol, Self, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from riskgrid.arrays import Floats, Ints
from riskgrid.instruments.books import Books
from riskgrid.instruments.drivers import factors_held, spots
from riskgrid.instruments.trades import Trades
from riskgrid.market.market import Market
from riskgrid.market.moves import Moves

Revaluation: TypeAlias = Literal["full", "duration", "duration_convexity"]
"""Exact, or the expansion to first or second order in the move of the whole market."""

_MONEY = ("pv", "accrued", "dv01", "vega", "pv_std_error")
_MANY_BUMPS = 200
_EXPANSION_STEP = 1 / 64
"""The share of a scenario's move over which its first and second derivatives are taken."""


class Chunk(Protocol):
    """Some trades, valued today and ready for scenarios. Money is in the reporting currency."""

    @property
    def measures(self) -> pd.DataFrame:
        """A row per trade: pv, accrued, clean_price, ytm, modified_duration, convexity, dv01, vega, and any more."""

    def weighted_pnl(self, moves: Moves, weights: Floats, revaluation: Revaluation) -> Floats:
        """Each trade's P&L summed over scenarios with ``weights`` (sums, scenarios): (trades, sums)."""


def in_reporting_currency(measures: pd.DataFrame, trades: Trades, market: Market) -> pd.DataFrame:
    """Measures in the trades' own currencies, converted at today's FX rates. ``local_pv`` keeps the value as it was."""
    spot, measures = spots(trades, market), measures.assign(local_pv=measures["pv"])
    return measures if (spot == 1).all() else measures.assign(**{name: measures[name] * spot for name in _MONEY})


@dataclass(frozen=True)
class NonlinearChunk(ABC):
    """Trades of one currency that are valued again in each scenario. A subclass says what they are worth in it."""

    trades: Trades
    market: Market

    @property
    @abstractmethod
    def today(self) -> Floats:
        """Each trade's value per unit of notional, in its own currency."""

    @property
    @abstractmethod
    def measures(self) -> pd.DataFrame:
        """The table of `Chunk.measures`."""

    @abstractmethod
    def take(self, rows: Ints) -> Self:
        """The chunk of some of the trades."""

    @abstractmethod
    def local_values(self, moves: Moves, share: float, *, decided: bool) -> Floats:
        """The values of `today` under a share of each move: (trades, scenarios).

        If ``decided``, any choice that the holder has today is made as in the first scenario.
        """

    @property
    def scenarios_at_once(self) -> int:
        """Few enough for the cache, and enough that threads seldom wait for the interpreter."""
        return 2048 if len(self.trades) <= 256 else 1024 if len(self.trades) <= 1024 else 256

    @cached_property
    def amounts(self) -> Floats:
        """Each trade's notional in the reporting currency, at today's FX rate."""
        return self.trades.notional * spots(self.trades, self.market)

    def unit_pnl(self, moves: Moves, revaluation: Revaluation) -> Floats:
        """The P&L per unit of `amounts`: (trades, scenarios)."""
        result = np.zeros((len(self.today), len(moves)))
        moving = self._moving(moves)
        for start in range(0, len(moving), self.scenarios_at_once):
            span = slice(start, start + self.scenarios_at_once)
            rows = span if len(moving) == len(moves) else moving[span]
            if revaluation == "full":
                result[:, rows] = self._change(moves.take(rows), 1.0, decided=False)
                continue
            ahead, behind = (self._nudged(moves.take(rows), step) for step in (_EXPANSION_STEP, -_EXPANSION_STEP))
            result[:, rows] = (ahead - behind) / (2 * _EXPANSION_STEP)
            if revaluation == "duration_convexity":
                result[:, rows] += (ahead + behind) / (2 * _EXPANSION_STEP**2)
        return result

    def holdings(self, books: Books) -> sparse.csc_array:
        """The `amounts` that each book holds: (books, trades)."""
        member = books.membership
        amounts = member.data * self.amounts.repeat(np.diff(member.indptr))
        return sparse.csc_array((amounts, member.indices, member.indptr), member.shape[::-1])

    def pnl(self, books: Books, moves: Moves, revaluation: Revaluation) -> Floats:
        """The P&L of (books, scenarios)."""
        holdings, blocks = self.holdings(books), moves.in_blocks(self.scenarios_at_once) or [moves]
        return np.hstack([holdings @ self.unit_pnl(block, revaluation) for block in blocks])

    def weighted_pnl(self, moves: Moves, weights: Floats, revaluation: Revaluation = "full") -> Floats:
        result, used = np.zeros((len(self.today), len(weights))), np.flatnonzero(weights.any(axis=0))
        for start in range(0, len(used), self.scenarios_at_once):
            rows = used[start : start + self.scenarios_at_once]
            result += self.unit_pnl(moves.take(rows), revaluation) @ weights[:, rows].T
        return result * self.amounts[:, None]

    def _moving(self, moves: Moves) -> Ints:
        """The scenarios that can change a value. Bumps move one coordinate each, mostly of factors that others hold."""
        sample = moves.states[:: len(moves) // 16 + 1]
        if len(moves) < _MANY_BUMPS or 2 * np.count_nonzero(sample) > sample.size:
            return np.flatnonzero(moves.states.any(axis=1))
        factors = factors_held(self.trades, self.market)
        changes = [moves.at(factor, self.market.factors[factor].points) for factor in factors]
        return np.flatnonzero(np.hstack(changes).any(axis=1))

    def _nudged(self, moves: Moves, share: float) -> Floats:
        """The change under a share of each move, with today's exercise held: its kink would pass for curvature."""
        return self._change(replace(moves, states=np.pad(moves.states, ((1, 0), (0, 0)))), share, decided=True)[:, 1:]

    def _change(self, moves: Moves, share: float, *, decided: bool) -> Floats:
        return self.converted(self.local_values(moves, share, decided=decided), moves, share) - self.today[:, None]

    def converted(self, values: Floats, moves: Moves, share: float) -> Floats:
        """Values of (holders, scenarios), times the change of their currency's FX rate."""
        if fx := self.market.fx_factor(str(self.trades.currency[0])):
            values = values * np.exp(-share * moves.at(fx, np.zeros(1))[:, 0])
        return values
