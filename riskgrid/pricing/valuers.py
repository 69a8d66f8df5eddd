"""The table of valuers, through which every analysis values every trade."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from riskgrid.arrays import Floats, Ints
from riskgrid.errors import InputError
from riskgrid.instruments.books import Books
from riskgrid.instruments.overnight import is_daily
from riskgrid.instruments.products import cash_flows, types_where
from riskgrid.instruments.surfaces import are_calibrated, by_formula
from riskgrid.instruments.trades import Trades
from riskgrid.market.market import Market
from riskgrid.market.moves import Moves
from riskgrid.pricing.futures.bonds import BondFutures
from riskgrid.pricing.futures.prices import future_costs
from riskgrid.pricing.futures.rates import RateFutures
from riskgrid.pricing.linear.discounting import solve_spreads
from riskgrid.pricing.linear.exposure import Exposure
from riskgrid.pricing.linear.flow_matrix import FlowMatrix
from riskgrid.pricing.options import workload
from riskgrid.pricing.options.calibrated import CalibratedChunk
from riskgrid.pricing.options.chunk import OptionChunk
from riskgrid.pricing.options.methods import Pricer
from riskgrid.pricing.options.pnl_proxy import block_pnl
from riskgrid.pricing.revaluation import NonlinearChunk, Revaluation
from riskgrid.pricing.surface.chunk import SurfaceChunk, surface_costs

LINEAR = "linear"
"""The valuer of trades that are flows, which all join one matrix."""
_CHUNK_TRADES = 10_000
_TRADES_A_DAILY_YEAR = 4


class Valuer(NamedTuple):
    """How one family of trades that are not linear is valued."""

    build: Callable[[Trades, Market, Pricer | None], NonlinearChunk]
    costs: Callable[[Trades, Market, Pricer | None], Floats]
    """Roughly the microseconds that each trade takes per scenario."""


VALUERS = {
    "rate_future": Valuer(RateFutures.build, future_costs),
    "bond_future": Valuer(BondFutures.build, future_costs),
    "option": Valuer(OptionChunk.build, workload.costs),
    "calibrated": Valuer(CalibratedChunk.build, workload.calibrated_costs),
    "surface": Valuer(SurfaceChunk.build, surface_costs),
}


class Part(NamedTuple):
    """The rows of a portfolio that make one nonlinear chunk."""

    valuer: Valuer
    rows: Ints
    cost: float


class Split(NamedTuple):
    """A portfolio's rows, dealt into chunks. It depends on the trades alone, never on the cluster."""

    linear: list[Ints]
    """At least one chunk, which may be empty."""
    nonlinear: list[Part]

    @classmethod
    def of(cls, trades: Trades, market: Market, pricer: Pricer | None) -> Self:
        linear, parts = _valued_by(LINEAR, trades), nonlinear_parts(trades, market, pricer)
        valued = np.zeros(len(trades), dtype=bool)
        valued[np.concatenate([linear, *(part.rows for part in parts)])] = True
        for row in np.flatnonzero(~valued)[:1]:
            raise InputError(f"trade {trades.trade_id[row]} is a {trades.type[row]}, which riskgrid cannot value.")
        return cls(_linear_chunks(trades, linear, market), parts)

    @property
    def rows(self) -> Ints:
        """The trades in the order of the chunks."""
        return np.concatenate([*self.linear, *(part.rows for part in self.nonlinear)])


def nonlinear_parts(trades: Trades, market: Market, pricer: Pricer | None, leaves: Ints | None = None) -> list[Part]:
    """The chunks of the trades that are not linear, with those of different ``leaves`` apart if these are given."""
    parts = []
    for name, valuer in VALUERS.items():
        if (rows := _valued_by(name, trades)).size:
            costs = valuer.costs(family := trades.take(rows), market, pricer)
            chunks = workload.chunks(family, costs, None if leaves is None else leaves[rows])
            parts += [Part(valuer, rows[at], costs[at].sum()) for at in chunks]
    return parts


def _linear_chunks(trades: Trades, rows: Ints, market: Market) -> list[Ints]:
    """A leg that has a flow for most days counts as several trades, so that all chunks take about as much memory."""
    sizes = np.ones(len(rows))
    for legs in (trades,) if trades.other is None else (trades, trades.other):
        daily = np.flatnonzero(is_daily(legs)[rows])
        sizes[daily] += _TRADES_A_DAILY_YEAR * market.years_to(legs.maturity[rows[daily]]).clip(0)
    return np.split(rows, np.flatnonzero(np.diff((np.cumsum(sizes) - sizes) // _CHUNK_TRADES)) + 1)


def _valued_by(valuer: str, trades: Trades) -> Ints:
    usual = trades.are(*types_where(lambda product: product.valuer == valuer))
    usual = np.where(are_calibrated(trades), valuer == "calibrated", usual)
    return np.flatnonzero(np.where(by_formula(trades), valuer == "surface", usual))


def without_prices(trades: Trades, market: Market, pricer: Pricer | None) -> Trades:
    """The trades with what each price implies in its place: a spread, else 0, or a multiple of the volatility."""
    (spreads, scales), rows = np.full((2, len(trades)), [[0], [np.nan]]), np.flatnonzero(~np.isnan(trades.price))
    if rows.size:
        priced = trades.take(rows)
        split = Split.of(priced, market, pricer)
        tables = [_linear_spreads(priced.take(chunk), market) for chunk in split.linear]
        tables += [part.valuer.build(priced.take(part.rows), market, pricer).measures for part in split.nonlinear]
        spreads[rows[split.rows]] = np.concatenate([table["z_spread"] for table in tables])
        scales[rows[split.rows]] = pd.concat(tables).get("volatility_scale", np.nan)
    return replace(trades, price=np.full(len(trades), np.nan), z_spread=spreads, volatility_scale=scales)


def _linear_spreads(trades: Trades, market: Market) -> pd.DataFrame:
    return pd.DataFrame({"z_spread": solve_spreads(trades, *cash_flows(trades, market), market)})


def net_flows(trades: Trades, chunks: Sequence[Ints], books: Books, market: Market) -> FlowMatrix:
    """The flows of some chunks of linear trades, by leaf of the book tree."""
    return FlowMatrix.sum([FlowMatrix.build(trades.take(rows), market).netted(books.take(rows)) for rows in chunks])


@dataclass(frozen=True)
class DirectBook:
    """A book that is revalued here and now: inside a task, or where the answer decides what the graph will be."""

    exposure: Exposure
    nonlinear: list[tuple[NonlinearChunk, Books]]
    tolerance: float
    """Above 0, the P&L of nonlinear trades may be interpolated over many paths."""

    @classmethod
    def build(
        cls,
        trades: Trades,
        books: Books,
        market: Market,
        pricer: Pricer | None,
        *,
        tolerance: float = 0.0,
        split: Split | None = None,
        laid_out: Sequence[FlowMatrix] = (),
    ) -> Self:
        """The book of these trades. ``laid_out`` are the `net_flows` of any trades that ``split`` leaves out."""
        split = split or Split.of(trades, market, pricer)
        chunks = [rows for rows in split.linear if rows.size or not laid_out]
        matrix = FlowMatrix.sum([*laid_out, *([net_flows(trades, chunks, books, market)] if chunks else [])])
        nonlinear = [
            (part.valuer.build(trades.take(part.rows), market, pricer), books.take(part.rows))
            for part in split.nonlinear
        ]
        return cls(matrix.exposure(books, market), nonlinear, tolerance)

    def pnl(self, moves: Moves, revaluation: Revaluation = "full") -> Floats:
        """The P&L of (books, scenarios)."""
        result = self.exposure.pnl(moves, revaluation)
        for chunk, books in self.nonlinear:
            result += block_pnl(chunk, books, self.tolerance, moves, revaluation)
        return result
