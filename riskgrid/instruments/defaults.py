"""The conventions that a trade has where its row is blank."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riskgrid.arrays import Bools, Dates
from riskgrid.instruments.trades import BONDS, CAPS, ON_BONDS, OPTIONS, Trades, groups, is_blank, is_in
from riskgrid.market.calendars import CURRENCY_CALENDARS, adjust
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
    calendar = _fill(_fill(trades.calendar, "none", bond), CURRENCY_CALENDARS.get(market.currency))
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
        calendar=calendar,
        last_exercise=_last_exercise(trades, calendar),
        curve=_fill(trades.curve, next(iter(market.curves)) if len(market.curves) == 1 else None),
        currency=_fill(trades.currency, market.currency),
    )


def _last_exercise(trades: Trades, calendar: pd.Categorical) -> Dates:
    """A Bermudan swaption's moves to a business day, as the start of the period that it names does."""
    dates = trades.last_exercise.copy()
    rows = np.flatnonzero(trades.are("swaption") & is_in(trades.exercise, "bermudan") & ~np.isnat(dates))
    for name, own in groups(calendar, rows):
        dates[rows[own]] = adjust(dates[rows[own]], name, "following")
    return dates


def _fill(column: pd.Categorical, value: str | None, where: Bools | bool = True) -> pd.Categorical:
    if value is None:
        return column
    names = [*column.categories] if value in column.categories else [*column.categories, value]
    codes = np.where(is_blank(column) & where, names.index(value), column.codes.astype(np.int32))
    return pd.Categorical.from_codes(codes, pd.Index(names, dtype="str"))
