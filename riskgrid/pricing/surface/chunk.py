"""Europeans, caps and floaters with limits on one surface, valued today and ready for scenarios."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from riskgrid.arrays import Floats, Ints, sum_by
from riskgrid.errors import InputError
from riskgrid.instruments.books import Books
from riskgrid.instruments.cashflows import Flows
from riskgrid.instruments.products import cash_flows
from riskgrid.instruments.settlement import quoted_face
from riskgrid.instruments.surfaces import has_caplets, has_limits
from riskgrid.instruments.trades import Trades
from riskgrid.market.dates import days_between
from riskgrid.market.factors import BASIS_POINT
from riskgrid.market.market import Market
from riskgrid.market.moves import Moves
from riskgrid.pricing.linear.discounting import discount_factors, solve_spreads
from riskgrid.pricing.linear.yields import measures
from riskgrid.pricing.options.methods import Pricer
from riskgrid.pricing.parallel import parallel
from riskgrid.pricing.revaluation import NonlinearChunk, Revaluation, in_reporting_currency
from riskgrid.pricing.surface.formulas import SCALES, implied_scale
from riskgrid.pricing.surface.kernel import Europeans, Underlyings
from riskgrid.pricing.surface.node_values import NodeValues, in_batches

_MICROSECONDS = 0.05
"""To revalue one option."""
_VEGA_STEP = 1e-3
"""In points of volatility."""
_ALL = slice(None)


def surface_costs(trades: Trades, market: Market, pricer: Pricer | None) -> Floats:
    """Roughly the microseconds that each trade takes per scenario."""
    years = market.years_to(trades.maturity) - market.years_to(np.fmax(trades.start, np.array([market.as_of])))
    caplets = np.maximum(years * trades.float_frequency, 1) * np.where(np.isnan(trades.floor_rate), 1, 2)
    return _MICROSECONDS * np.where(has_caplets(trades), caplets, 1)


@dataclass(frozen=True)
class SurfaceChunk(NonlinearChunk):
    """Trades that share their curves and their surface. Each is a sum of European options, and perhaps a floater."""

    europeans: Europeans
    weights: sparse.csr_array
    """How much of each option a trade holds: (trades, options)."""
    floaters: NodeValues
    """The flows that the trades of `has_limits` would have without them."""
    known: pd.DataFrame
    """The measures that need no scenario: accrued, per unit of notional; ytm, z_spread and the implied volatility."""

    @classmethod
    def build(cls, trades: Trades, market: Market, pricer: Pricer | None = None) -> Self:
        europeans = Europeans.of(trades, market)
        options, now = europeans.options, europeans.now()
        _require_reachable(trades, europeans, now)
        scales, implied = _implied(trades, europeans, now)
        europeans = replace(europeans, scales=np.nan_to_num(scales, nan=1.0)[options.trade])
        values = options.weight * europeans.formula(_ALL, now)[:, 0]
        floaters, known = _floaters(trades, europeans, values, market)
        weights = options.weight * np.exp(-known["z_spread"].to_numpy()[options.trade] * market.years_to(options.pay))
        matrix = sparse.csr_array((weights, (options.trade, np.arange(len(options)))), (len(trades), len(options)))
        return cls(
            trades,
            market,
            europeans,
            matrix,
            floaters,
            known.assign(implied_volatility=implied, volatility_scale=scales),
        )

    def __sizeof__(self) -> int:
        """Roughly. A scheduler that knows it takes tasks to the chunk, and not the chunk to them."""
        return 2000 * len(self.europeans.options)

    def take(self, rows: Ints) -> Self:
        whole = np.array_equal(rows, np.arange(len(self.trades)))
        return self if whole else self.build(self.trades.take(rows), self.market)

    @property
    def today(self) -> Floats:
        return self._today

    @cached_property
    def _today(self) -> Floats:
        return self.local_values(Moves.none(), 1.0, decided=False)[:, 0]

    def local_values(self, moves: Moves, share: float, *, decided: bool) -> Floats:
        values: Floats = self.weights @ self.europeans.values(moves, share, straight=decided)
        if batches := range(len(self.floaters.batches)):
            changes = self.floaters.changes(moves, share)
            values[has_limits(self.trades)] += np.vstack([self.floaters.under(changes, batch) for batch in batches])
        return values

    def pnl(self, books: Books, moves: Moves, revaluation: Revaluation) -> Floats:
        """Each batch is summed by book while it is in the cache, and no trade's value is kept."""
        if revaluation != "full":
            return super().pnl(books, moves, revaluation)
        holdings, floaters = self.holdings(books), np.flatnonzero(has_limits(self.trades))
        of_options = in_batches(sparse.csr_array((holdings @ self.weights).T))
        of_floaters = in_batches(sparse.csr_array(holdings[:, floaters].T))
        values, start = np.zeros((len(books.names), len(moves))), 0
        for block in moves.in_blocks(self.scenarios_at_once):
            sums, start = values[:, start : start + len(block)], start + len(block)
            for (held_by, amounts), (rows, market) in zip(
                of_options, self.europeans.underlyings(block, 1.0), strict=True
            ):
                sums[held_by] += amounts.T @ self.europeans.formula(rows, market)
            changes = self.floaters.changes(block, 1.0)
            for batch, (held_by, amounts) in enumerate(of_floaters):
                sums[held_by] += amounts.T @ self.floaters.under(changes, batch)
        values = self.converted(values, moves, 1.0) - (holdings @ self.today)[:, None]
        return np.where(moves.states.any(axis=1), values, 0.0)

    @property
    def measures(self) -> pd.DataFrame:
        """Duration and convexity are against a parallel move: per unit of notional, or of a floater's value."""
        steps = np.array([[0, 0], [BASIS_POINT, 0], [-BASIS_POINT, 0], [0, _VEGA_STEP], [0, -_VEGA_STEP]])
        moves, notional = parallel(steps[:, 0], steps[:, 1], self.europeans.volatilities.surface), self.trades.notional
        value, (_, up, down, more, less) = self.today, self.local_values(moves, 1.0, decided=False).T
        bend = self.local_values(moves.take(slice(3)), 1.0, decided=True) @ np.array([-2, 1, 1])
        accrued, base = self.known["accrued"].to_numpy(), np.where(self.trades.are("frn") & (value != 0), value, 1)
        table = self.known.assign(
            pv=notional * value,
            accrued=notional * accrued,
            clean_price=100 * (value - accrued) / quoted_face(self.trades, self.market.as_of),
            modified_duration=(down - up) / (2 * BASIS_POINT) / base,
            convexity=bend / BASIS_POINT**2 / base,
            dv01=notional * (down - up) / 2,
            vega=notional * (more - less) / (2 * _VEGA_STEP),
            pv_std_error=0.0,
        )
        return in_reporting_currency(table, self.trades, self.market)


def _require_reachable(trades: Trades, europeans: Europeans, now: Underlyings) -> None:
    quoting, options = europeans.quoting, europeans.options
    below = (now.forwards[:, 0] + quoting.shift <= 0) & (options.variance_time > 0) & quoting.lognormal
    for option in np.flatnonzero(below)[:1]:
        raise InputError(
            f"trade {trades.trade_id[options.trade[option]]} has a forward rate of {now.forwards[option, 0]:.3%}, "
            "which the "
            f"lognormal quotes of {trades.volatility[0]} cannot reach with a shift of {quoting.shift:.2%}. "
            "Check the shift, or use normal quotes."
        )


def _implied(trades: Trades, europeans: Europeans, now: Underlyings) -> tuple[Floats, Floats]:
    """The multiple of the surface that gives each priced option its price, and the one volatility that does.

    Both are NaN for any other trade, but that a swaption always has its volatility.
    """
    options, scales = europeans.options, trades.volatility_scale.copy()
    implied, swaptions = np.full(len(trades), np.nan), trades.are("swaption")[options.trade]
    implied[options.trade[swaptions]] = (now.volatilities[:, 0] * np.nan_to_num(scales, nan=1.0)[options.trade])[
        swaptions
    ]
    live = sum_by(options.trade, options.variance_time, len(trades)) > 0
    if not (priced := ~np.isnan(trades.price) & ~has_limits(trades) & live).any():
        return scales, implied

    def solve(volatilities: Floats) -> Floats:
        def value(multiples: Floats) -> Floats:
            market = now._replace(volatilities=volatilities * multiples[options.trade, None])
            return sum_by(options.trade, options.weight * europeans.formula(_ALL, market)[:, 0], len(trades)) * priced

        found = implied_scale(value, np.where(priced, trades.price / 100, 0))
        for row in np.flatnonzero(priced & ((found < 2 * SCALES[0]) | (found > SCALES[1] / 2)))[:1]:
            raise InputError(
                f"no volatility gives trade {trades.trade_id[row]} its price of {trades.price[row]:g}: with none, "
                "it is "
                f"worth {100 * value(np.zeros(len(trades)))[row]:.6g}. Give the premium per 100 of notional, or "
                "clear it."
            )
        return found

    typical = float(np.median(now.volatilities))
    scales[priced] = solve(now.volatilities)[priced]
    implied[priced] = typical * solve(np.full(now.volatilities.shape, typical))[priced]
    return scales, implied


def _floaters(trades: Trades, europeans: Europeans, values: Floats, market: Market) -> tuple[NodeValues, pd.DataFrame]:
    """A floater's spread and yield count what its options are worth, ``values``, as part of each coupon."""
    rows, options = np.flatnonzero(has_limits(trades)), europeans.options
    floaters, table = (
        trades.take(rows),
        pd.DataFrame({"accrued": np.zeros(len(trades)), "ytm": np.nan, "z_spread": 0.0}),
    )
    flows, accrued = cash_flows(floaters, market)
    limits = np.flatnonzero(has_limits(trades)[options.trade])
    owner, pay, zeros = np.searchsorted(rows, options.trade[limits]), options.pay[limits], np.zeros(len(limits))
    accrued = accrued + sum_by(owner, (options.weight * options.accrued)[limits], len(rows))
    keys, wanted = (
        (trade << 20) + days_between(market.as_of, dates) for trade, dates in ((flows.trade, flows.pay), (owner, pay))
    )
    order = np.argsort(keys)
    yield_times = flows.yield_time[order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]]
    paid = Flows(trade=owner, date=pay, pay=pay, amount=zeros + 1, annuity=zeros, yield_time=yield_times)
    whole = Flows.concat([flows, replace(paid, amount=values[limits] / discount_factors(floaters, paid, market)[0])])
    spreads = solve_spreads(floaters, whole, accrued, market)
    widening = np.exp(-spreads[whole.trade] * market.years_to(whole.pay))
    discounts, pay_discounts = (factors * widening for factors in discount_factors(floaters, whole, market))
    yields = measures(floaters, whole, accrued, whole.amount * discounts, market.years_to(whole.date), pay_discounts)
    table.loc[rows] = np.column_stack((accrued, yields["ytm"], spreads))
    return NodeValues.of(floaters, flows, spreads, market), table
