"""Linear trades as amounts by driver and day, which any day's market can value."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Self

import numpy as np
from scipy import sparse

from riskgrid.arrays import Floats, Ints
from riskgrid.instruments.books import Books
from riskgrid.instruments.cashflows import Flows
from riskgrid.instruments.drivers import Driver, drivers, forward_curves
from riskgrid.instruments.products import cash_flows
from riskgrid.instruments.trades import Trades
from riskgrid.instruments.two_legs import one_row_a_leg
from riskgrid.market.dates import DAYS_PER_YEAR, EARLIEST, LATEST, days_between
from riskgrid.market.market import Market
from riskgrid.market.moves import Moves
from riskgrid.pricing.linear.discounting import solve_spreads
from riskgrid.pricing.linear.exposure import Exposure, relative_changes
from riskgrid.pricing.linear.nodes import Nodes
from riskgrid.pricing.linear.projected import CouponGrid, coupon_days, coupon_keys
from riskgrid.pricing.revaluation import Revaluation

_ALL_DAYS = int((LATEST - EARLIEST).astype(int))


@dataclass(frozen=True)
class FlowMatrix:
    """The flows of some holders, which are trades or the leaves of a book tree."""

    holders: int
    amounts: Mapping[Driver, sparse.csr_array]
    """For each driver, (holders, days from today), in the trades' currency and net of their z-spreads."""
    coupons: Mapping[Driver, Ints]
    """A driver of projected flows has a column for each of these keys, which ascend, in place of each day."""

    @classmethod
    def build(cls, trades: Trades, market: Market) -> Self:
        legs, owner = one_row_a_leg(trades)
        flows, accrued = cash_flows(legs, market)
        matrix = cls.of(legs, flows, solve_spreads(legs, flows, accrued, market), market)
        return matrix if legs is trades else matrix.summed(owner, len(trades))

    @classmethod
    def of(cls, trades: Trades, flows: Flows, spreads: Floats, market: Market) -> Self:
        amounts = flows.amount * trades.notional[flows.trade]
        if spreads.any():
            amounts *= np.exp(-spreads[flows.trade] * market.years_to(flows.pay))
        places = flows.trade.astype(np.int32), days_between(market.as_of, flows.date).astype(np.int32)
        found, of_trade = drivers(trades, market)
        matrices, coupons, projected, driver_of = {}, {}, flows.projected, of_trade[flows.trade]
        if projected.size:
            keys = coupon_keys(flows.projected_days(market.as_of))
            for forward, among in forward_curves(trades, flows.trade[projected], market):
                for place in np.unique(driver_of[projected[among]]):
                    alike, driver = among[driver_of[projected[among]] == place], replace(found[place], forward=forward)
                    coupons[driver], columns = np.unique(keys[alike], return_inverse=True)
                    entries = amounts[projected[alike]], (places[0][projected[alike]], columns.astype(np.int32))
                    matrices[driver] = sparse.csr_array(entries, (len(trades), len(coupons[driver])))
            driver_of[projected] = -1
        for place, driver in enumerate(found):
            rows = np.flatnonzero(driver_of == place) if len(found) > 1 or projected.size else slice(None)
            entries = amounts[rows], (places[0][rows], places[1][rows])
            matrices[driver] = sparse.csr_array(entries, (len(trades), _ALL_DAYS))
        return cls(len(trades), matrices, coupons)

    @classmethod
    def sum(cls, parts: Sequence[Self]) -> Self:
        """The sum of matrices of the same holders."""
        amounts, coupons = {}, {}
        for driver in dict.fromkeys(driver for part in parts for driver in part.amounts):
            holding = [part for part in parts if driver in part.amounts]
            terms = [part.amounts[driver] for part in holding]
            if driver.forward:
                keys = coupons[driver] = reduce(np.union1d, (part.coupons[driver] for part in holding))
                places = (np.searchsorted(keys, part.coupons[driver]) for part in holding)
                terms = [
                    sparse.csr_array((term.data, at[term.indices], term.indptr), (term.shape[0], len(keys)))
                    for term, at in zip(terms, places, strict=True)
                ]
            amounts[driver] = reduce(add, terms)
        return cls(parts[0].holders, amounts, coupons)

    def netted(self, books: Books) -> Self:
        """The flows of trades, summed by the leaves of their book tree."""
        return self.summed(books.leaf, books.rollup.shape[0])

    def summed(self, owner: Ints, owners: int) -> Self:
        """The flows of so many new holders, given which of them owns each of the present ones."""
        shape = owners, self.holders
        leaves = sparse.csr_array((np.ones(self.holders), (owner, np.arange(self.holders))), shape)
        return replace(
            self, holders=shape[0], amounts={driver: leaves @ flows for driver, flows in self.amounts.items()}
        )

    def aged(self, days: int) -> Self:
        """The same flows so many days later, when those up to that day are paid. None may be projected."""
        if not days:
            return self
        later = {}
        for driver, amounts in self.amounts.items():
            left = amounts.indices - days
            later[driver] = sparse.csr_array((amounts.data * (left > 0), left.clip(0), amounts.indptr), amounts.shape)
        return replace(self, amounts=later)

    def present_values(self, market: Market) -> Floats:
        """What each holder's flows are worth, in the reporting currency, in any market of the same day."""
        result = np.zeros(self.holders)
        for driver, amounts in self.amounts.items():
            last = int(amounts.indices.max(initial=0))
            days = coupon_days(self.coupons[driver]) if driver.forward else np.arange(last + 1)
            discounts = driver.discount(market, days / DAYS_PER_YEAR)
            result += amounts @ np.pad(discounts, (0, amounts.shape[1] - len(discounts)))
        return result

    def exposure(self, books: Books, market: Market) -> Exposure:
        """The exposure of a matrix that is `netted` by these books."""
        times, weights = {}, {}
        for driver, values, nodes in self.on_nodes(market):
            at_nodes = (values @ nodes.projection).toarray()
            times[driver], weights[driver] = nodes.times, books.rollup.T @ at_nodes
        grids = {driver: CouponGrid.of(driver, market) for driver in self.coupons}
        return Exposure(len(books.names), times, weights, grids)

    def weighted_pnl(self, market: Market, moves: Moves, weights: Floats, revaluation: Revaluation) -> Floats:
        """Each holder's P&L summed over scenarios with ``weights`` (sums, scenarios): (holders, sums)."""
        result = np.zeros((self.holders, len(weights)))
        for driver, values, nodes in self.on_nodes(market):
            at_nodes = np.zeros((len(weights), nodes.projection.shape[1]))
            for block, change in relative_changes(moves, driver, nodes.times, revaluation):
                at_nodes += weights[:, block] @ change
            result += values @ (nodes.projection @ at_nodes.T)
        return result

    def on_nodes(self, market: Market) -> Iterator[tuple[Driver, sparse.csr_array, Nodes]]:
        """Each driver's present values by holder and column, and the nodes that cover those columns."""
        for driver, amounts in self.amounts.items():
            if driver.forward:
                keys, projection = CouponGrid.of(driver, market).nodes(self.coupons[driver])
                nodes, days = Nodes(coupon_days(keys) / DAYS_PER_YEAR, projection), coupon_days(self.coupons[driver])
            else:
                nodes = Nodes.covering(driver.pillars(market), int(amounts.indices.max(initial=0)))
                days = np.arange(nodes.projection.shape[0])
            discounts = driver.discount(market, days / DAYS_PER_YEAR)
            entries = amounts.data * discounts[amounts.indices], amounts.indices, amounts.indptr
            yield driver, sparse.csr_array(entries, (self.holders, len(discounts))), nodes
