"""The conventions that a trade has where its row is blank."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riskgrid.arrays import Bools
from riskgrid.instruments.trades import BONDS, CAPS, ON_BONDS, OPTIONS, Trades, is_blank
from riskgrid.market.calendars import CURRENCY_CALENDARS
from riskgrid.market.curve import Market
from riskgrid.market.daycount import ICMA


def with_defaults(trades: Trades, market: Market) -> Trades:
    bond = trades.are(*BONDS, *ON_BONDS)
    frequency = np.where(np.isnan(trades.frequency), np.where(bond, 2.0, 1.0), trades.frequency)
    day_count = _fill(_fill(trades.day_count, ICMA, bond), "ACT/360")
    float_day_count = trades.float_day_count
    for name in day_count.categories:
        float_day_count = _fill(float_day_count, name, np.asarray(day_count == name))
    redeemable = trades.are("callable_bond")
    start = np.where(trades.are("swaption", *CAPS) & np.isnat(trades.start), trades.expiry, trades.start)
    new_cap = trades.are(*CAPS) & np.isnat(start) & np.isnan(trades.fixing) & is_blank(trades.index)
    return replace(
        trades,
        start=np.where(new_cap & (trades.maturity > market.as_of), market.as_of, start),
        side=_fill(trades.side, "call", redeemable),
        strike=np.where(redeemable & np.isnan(trades.strike), 100.0, trades.strike),
        exercise=_fill(trades.exercise, "european", trades.are(*OPTIONS)),
        payout=_fill(trades.payout, "cash", trades.are("binary")),
        rate=np.where(trades.are("zero", *ON_BONDS) & ~redeemable & np.isnan(trades.rate), 0.0, trades.rate),
        spread=np.nan_to_num(trades.spread),
        frequency=frequency,
        float_frequency=np.where(np.isnan(trades.float_frequency), frequency, trades.float_frequency),
        day_count=day_count,
        float_day_count=float_day_count,
        calendar=_fill(_fill(trades.calendar, "none", bond), CURRENCY_CALENDARS.get(market.currency)),
        curve=_fill(trades.curve, next(iter(market.curves)) if len(market.curves) == 1 else None),
        currency=_fill(trades.currency, market.currency),
    )


def _fill(column: pd.Categorical, value: str | None, where: Bools | bool = True) -> pd.Categorical:
    if value is None:
        return column
    names = [*column.categories] if value in column.categories else [*column.categories, value]
    codes = np.where(is_blank(column) & where, names.index(value), column.codes.astype(np.int32))
    return pd.Categorical.from_codes(codes, pd.Index(names, dtype="str"))
