"""Linear books as weights on nodes: full revaluation at a cost that does not depend on the number of trades."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskgrid.arrays import Floats, Ints
from riskgrid.instruments.books import Books
from riskgrid.instruments.drivers import Driver
from riskgrid.market.dates import DAYS_PER_YEAR
from riskgrid.market.moves import Moves
from riskgrid.pricing.linear.projected import CouponGrid, coupon_days, coupon_keys
from riskgrid.pricing.revaluation import NonlinearChunk, Revaluation

_CELLS_IN_CACHE, _FEWEST_SCENARIOS = 2**16, 128


def relative_changes(
    moves: Moves, driver: Driver, times: Floats, revaluation: Revaluation
) -> Iterator[tuple[slice, Floats]]:
    """The change in the value of a flow at each node as a share of it, for a few scenarios at a time."""
    log_change = driver.mover(moves, times, sign=-1.0)
    size = max(_CELLS_IN_CACHE // times.shape[-1] // _FEWEST_SCENARIOS, 1) * _FEWEST_SCENARIOS
    for start in range(0, len(moves), size):
        change = log_change(moves.states[start : start + size])
        if revaluation == "full":
            np.exp(change, out=change)  # expm1 costs three times as much, and gains only 1e-16 of the gross flows
            change -= 1
        elif revaluation == "duration_convexity":
            change += change**2 / 2
        yield slice(start, start + size), change


@dataclass(frozen=True)
class Exposure:
    """The present value that each book holds at each node, in the reporting currency."""

    books: int
    times: Mapping[Driver, Floats]
    weights: Mapping[Driver, Floats]
    """For each driver, (books, nodes)."""
    grids: Mapping[Driver, CouponGrid]
    """For each driver of projected coupons."""

    @classmethod
    def sum(cls, parts: Sequence[Self]) -> Self:
        """The sum, in the order given."""
        books, grids = parts[0].books, {driver: grid for part in parts for driver, grid in part.grids.items()}
        times: dict[Driver, Floats] = {}
        weights: dict[Driver, Floats] = {}
        for driver in dict.fromkeys(driver for part in parts for driver in part.weights):
            terms = [(part.times[driver], part.weights[driver]) for part in parts if driver in part.weights]
            if len(terms) > 1 and driver in grids:  # each part has nodes of its own, and some serve for them all
                days = np.rint(np.hstack([nodes for nodes, _ in terms]) * DAYS_PER_YEAR).astype(np.int64)
                distinct, places = np.unique(coupon_keys(days), return_inverse=True)
                keys, projection = grids[driver].nodes(distinct)
                times[driver] = coupon_days(keys) / DAYS_PER_YEAR
                weights[driver] = np.hstack([values for _, values in terms]) @ projection[places]
                continue
            times[driver] = max((nodes for nodes, _ in terms), key=np.size)  # the fewer are the first of the others
            weights[driver] = np.zeros((books, times[driver].shape[-1]))
            for _, values in terms:
                weights[driver][:, : values.shape[1]] += values
        return cls(books, times, weights, grids)

    @classmethod
    def as_cash(cls, chunk: NonlinearChunk, books: Books) -> Self:
        """The exposure of cash that is worth what a chunk is, in its currency."""
        fx = chunk.market.fx_factor(str(chunk.trades.currency[0]))
        weights = {Driver((fx,)): (chunk.holdings(books) @ chunk.today)[:, None]} if fx else {}
        return cls(len(books.names), dict.fromkeys(weights, np.zeros(1)), weights, {})

    def take(self, books: Ints) -> Self:
        """The exposure of some of the books, which ascend."""
        if len(books) == self.books:
            return self
        return replace(self, books=len(books), weights={driver: rows[books] for driver, rows in self.weights.items()})

    def pnl(self, moves: Moves, revaluation: Revaluation = "full") -> Floats:
        """The P&L of (books, scenarios)."""
        result, drivers = np.zeros((self.books, len(moves))), [each for each in self.weights if each.is_moved(moves)]
        for place, driver in enumerate(drivers):
            for block, change in relative_changes(moves, driver, self.times[driver], revaluation):
                if place:
                    result[:, block] += self.weights[driver] @ change.T
                else:
                    np.matmul(self.weights[driver], change.T, out=result[:, block])
        return result
