"""What is already known of a floating period that has begun."""

from dataclasses import dataclass

import numpy as np

from riskgrid.arrays import Dates, Floats, Ints
from riskgrid.instruments.schedule import Periods
from riskgrid.instruments.trades import Trades, groups
from riskgrid.market.curve import Market


@dataclass(frozen=True)
class Running:
    """One entry for each period that has begun. 1 lent at its start is worth ``growth`` at ``known_until``."""

    period: Ints
    growth: Floats
    known_until: Dates
    accrued: Floats
    """Index interest from the start to ``as_of``, per unit of notional."""
    missing: Dates
    """The first date whose fixing is needed and absent; NaT if there is none."""


def running_periods(trades: Trades, leg: Periods, market: Market) -> Running:
    """A trade's ``fixing`` comes before its ``index``. A period that starts today is projected if it has neither."""
    period = np.flatnonzero(leg.start <= market.as_of)
    trade, start, end = leg.trade[period], leg.start[period], leg.end[period]
    rate, needed = trades.fixing[trade], start.copy()
    overnight = []
    for name, own in groups(trades.index, trade):
        own = own[np.isnan(rate[own])]
        if name in market.fixings and market.fixings[name].kind == "term":
            needed[own] = market.fixings[name].fixing_dates(start[own])
            rate[own] = market.fixings[name].on(needed[own])
        elif name in market.fixings:
            overnight.append((market.fixings[name], own[start[own] < market.as_of]))

    unknown = np.isnan(rate)
    rate = np.nan_to_num(rate)
    growth, accrued = 1 + rate * leg.fraction[period], rate * leg.elapsed[period]
    known_until = np.where(unknown, start, end)
    missing = np.where(unknown & (needed < market.as_of), needed, np.datetime64("NaT"))
    for fixings, own in overnight:
        if own.size:
            known_until[own] = np.minimum(fixings.known_until(market.as_of), end[own])
            growth[own], missing[own] = fixings.compound(start[own], known_until[own])
            accrued[own] = fixings.compound(start[own], np.full(own.size, market.as_of))[0] - 1
    return Running(period, growth, known_until, accrued, missing)
