"""Which risk factors move each trade."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from riskgrid.arrays import Floats, Ints
from riskgrid.instruments.defaults import fill_from
from riskgrid.instruments.products import types_with
from riskgrid.instruments.trades import Trades, groups
from riskgrid.instruments.two_legs import one_row_a_leg
from riskgrid.market.factors import KINDS, RiskFactor
from riskgrid.market.market import Market
from riskgrid.market.moves import LinearLoadings, Loadings, Moves

_DISCOUNTING = ("curve", "spread_curve", "currency")
"""The columns whose factors, taken at a flow's date, multiply to its value in the reporting currency."""


@dataclass(frozen=True)
class Driver:
    """The risk factors whose moves add up to that of a flow: for a foreign coupon, a curve and an FX rate."""

    factors: tuple[RiskFactor, ...]
    """Those that are taken at the flow's date."""
    forward: RiskFactor | None = None
    """The curve whose growth multiplies a projected flow. Its times are (reset start, reset end, date)."""

    def discount(self, market: Market, times: Floats) -> Floats:
        """Today's value, in the reporting currency, of 1 at each time."""
        logs = (sign * market.factors[factor].log_value(at) for factor, sign, at in self._terms(times))
        return np.exp(sum(logs, np.zeros(times.shape[-1])))

    def pillars(self, market: Market) -> Floats:
        """The times between which every move of `factors` is smooth."""
        return np.unique(np.concatenate([[0.0], *(market.factors[factor].points for factor in self.factors)]))[1:]

    def is_moved(self, moves: Moves) -> bool:
        return any(map(moves.reach, filter(None, (*self.factors, self.forward))))

    def move(self, moves: Moves, times: Floats) -> Floats:
        """The fall in the log value of a flow at each time, as a new array of (scenarios, times)."""
        return self.mover(moves, times)(moves.states)

    def mover(self, moves: Moves, times: Floats, sign: float = 1.0) -> Callable[[Floats], Floats]:
        """A function from any of the moves' states to their `move`, times ``sign``. What they share is done once."""
        terms = [(factor, sign * side, at) for factor, side, at in self._terms(times) if moves.reach(factor)]
        loadings = moves.loadings
        if not terms:
            return lambda states: np.zeros((len(states), times.shape[-1]))
        if not isinstance(loadings, LinearLoadings):
            return partial(_summed, loadings, terms)
        rows: dict[RiskFactor, Floats] = {}
        for factor, side, at in terms:
            rows[factor] = rows.get(factor, 0.0) + side * loadings.factors[factor].loadings(at)
        matrix = np.vstack(list(rows.values()))
        return lambda states: np.hstack([loadings.changes(states, factor) for factor in rows]) @ matrix

    def _terms(self, times: Floats) -> list[tuple[RiskFactor, int, Floats]]:
        """Each factor with its sign and its times."""
        if self.forward is None:
            return [(factor, 1, times) for factor in self.factors]
        growth = [(self.forward, 1, times[0]), (self.forward, -1, times[1])]
        return growth + [(factor, 1, times[2]) for factor in self.factors]


def _summed(loadings: Loadings, terms: list[tuple[RiskFactor, float, Floats]], states: Floats) -> Floats:
    parts = [loadings(states, factor, at) for factor, _, at in terms]
    parts[0] *= terms[0][1]
    for part, (_, sign, _) in zip(parts[1:], terms[1:], strict=True):
        (np.add if sign > 0 else np.subtract)(parts[0], part, out=parts[0])
    return parts[0]


def drivers(trades: Trades, market: Market) -> tuple[list[Driver], Ints]:
    """The drivers that discount the trades' flows, and the place of each trade's among them."""
    codes = np.zeros(len(trades), dtype=np.int64)
    for column in _DISCOUNTING:
        names = getattr(trades, column)
        codes = codes * (len(names.categories) + 1) + names.codes + 1
    _, firsts, places = np.unique(codes, return_index=True, return_inverse=True)
    known = {column: market.named_by(column) for column in _DISCOUNTING}
    named = ([known[column].get(getattr(trades, column)[row]) for column in _DISCOUNTING] for row in firsts)
    return [Driver(tuple(filter(None, factors))) for factors in named], places


def forward_curves(trades: Trades, owners: Ints, market: Market) -> Iterator[tuple[RiskFactor, Ints]]:
    """Each curve that projects for some of the trades in ``owners``, with their places there."""
    known = market.named_by("forward_curve")
    for name, places in groups(fill_from(trades.forward_curve, trades.curve), owners):
        yield known[name], places


def factors_held(trades: Trades, market: Market) -> list[RiskFactor]:
    """The risk factors that any of the trades names."""
    found = {factor for factor, _ in _named_factors(trades, market)}
    return [factor for factor in market.factors if factor in found]


def risks_held(trades: Trades, market: Market) -> list[str]:
    """The risks of the factors that any of the trades needs, in the order of `KINDS`."""
    risks = {factor.rules.risk for factor, needed in _named_factors(trades, market) if needed}
    return [risk for risk in dict.fromkeys(kind.risk for kind in KINDS.values()) if risk in risks]


def _named_factors(trades: Trades, market: Market) -> Iterator[tuple[RiskFactor, bool]]:
    """Each factor that a column names, and whether that column is among the `Product.factors` of a trade that does."""
    trades = one_row_a_leg(trades)[0]
    for column in dict.fromkeys(column for kind in KINDS.values() for column in kind.columns):
        known, needing = market.named_by(column), trades.are(*types_with("factors", column))
        for name, rows in groups(getattr(trades, column)):
            if name in known:
                yield known[name], bool(needing[rows].any())


def spots(trades: Trades, market: Market) -> Floats:
    """The price of each trade's currency in the reporting currency."""
    known = market.currencies
    rates = [market.spot(name) if name in known else np.nan for name in trades.currency.categories]
    return np.array(rates).take(trades.currency.codes)
