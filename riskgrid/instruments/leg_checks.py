"""What is wrong with a leg's stubs, lags, observation or amortisation."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskgrid.arrays import Bools
from riskgrid.instruments.blank_columns import any_filled
from riskgrid.instruments.floating import IndexInterest
from riskgrid.instruments.invalid_rows import InvalidRows
from riskgrid.instruments.overnight import is_observed
from riskgrid.instruments.rolls import AT_MATURITY, NEARBY_DAYS, Rolls, has_odd_dates, stub_dates
from riskgrid.instruments.schedule import periods
from riskgrid.instruments.trades import CAPS, FREQUENCIES, LAGS, LINEAR, TWO_LEGS, Trades, is_blank, is_in
from riskgrid.market.conventions import CONVENTIONS, EVERY_28_DAYS
from riskgrid.market.dates import days_between
from riskgrid.market.market import Market

_MOST_DAYS = 60
_STUB_COLUMNS = ("first_coupon", "last_coupon", "float_first_coupon", "float_last_coupon")


def leg_errors(trades: Trades, market: Market) -> Iterator[InvalidRows]:
    """The errors that the terms show by themselves, once their defaults are filled in."""
    yield from _frequency_errors(trades)
    if trades.are(*TWO_LEGS).any():
        yield from _one_leg_errors(trades)
    for column in (name for name in LAGS if any_filled(getattr(trades, name))):
        days = np.nan_to_num(getattr(trades, column))
        wrong = (days < 0) | (days > _MOST_DAYS) | (days % 1 != 0)
        yield InvalidRows(wrong, column, "no number of business days", f"Use a whole number from 0 to {_MOST_DAYS}.")
    for column in (name for name in _STUB_COLUMNS if any_filled(getattr(trades, name))):
        dates = getattr(trades, column)
        outside = (dates <= trades.start) | (dates > trades.maturity + NEARBY_DAYS)
        yield InvalidRows(
            outside, column, "a stub outside the trade's life", "Give a date after the start, and up to the maturity."
        )
        if "first" in column:
            unbegun = (dates > market.as_of) & np.isnat(trades.start)
            yield InvalidRows(unbegun, column, "a first period with no start", "Give the dated date as 'start'.")
            late = dates > getattr(trades, column.replace("first", "last"))
            yield InvalidRows(late, column, "a first coupon after the start of the last period", "Check both.")
    if any_filled(trades.amortisation):
        amortises = ~is_blank(trades.amortisation)
        remedy = "Give the start, on which the notional was whole."
        yield InvalidRows(amortises & np.isnat(trades.start), "amortisation", "amortisation with no start", remedy)
        twice = amortises & trades.have_schedule("notional")
        yield InvalidRows(twice, "amortisation", "amortisation, and notionals by date too", "Keep one of them.")
        rateless = trades.are("frn", *CAPS) | np.isnan(trades.rate) | trades.have_schedule("rate") | (trades.rate <= -1)
        cause, remedy = "an annuity without one fixed rate", "Give its notionals in a file of schedules."
        yield InvalidRows(is_in(trades.amortisation, "annuity") & rateless, "amortisation", cause, remedy)
    if any_filled(trades.fixed_compounding):
        wrong = is_in(trades.fixed_compounding, "annual") & (trades.frequency != AT_MATURITY)
        yield InvalidRows(wrong, "fixed_compounding", "compounding on a leg that does not pay at maturity", "Clear it.")
    if any_filled(trades.settlement_date):
        late = (trades.settlement_date >= trades.maturity) & (trades.settlement_date > market.as_of + NEARBY_DAYS)
        yield InvalidRows(late, "settlement_date", "a settlement that is not before the maturity", "Check both.")
    yield from _observation_errors(trades, market)
    if any_filled(trades.floor_rate) or any_filled(trades.cap_rate):
        limited = ~(np.isnan(trades.floor_rate) & np.isnan(trades.cap_rate))
        for column in ("settlement_days", "settlement_date"):
            cause = "a later settlement of a floater with a floor or a cap, which riskgrid cannot value"
            yield InvalidRows(limited & pd.notna(getattr(trades, column)), column, cause, "Clear it.")


def _one_leg_errors(trades: Trades) -> Iterator[InvalidRows]:
    """The errors of either leg of a trade that has two."""
    fixed, floats = (
        ~np.isnan(trades.rate),
        ~(is_blank(trades.index) & is_blank(trades.forward_curve) & np.isnan(trades.fixing)),
    )
    remedy = "Clear it. A floating leg's margin is its 'spread'."
    yield InvalidRows(trades.are("basis_swap") & fixed, "rate", "a fixed rate on a basis swap", remedy)
    yield InvalidRows(trades.are("xccy_swap") & fixed & floats, "rate", "a fixed rate on a leg that floats", remedy)
    remedy = "Clear it. The two notionals give the FX rate."
    yield InvalidRows(
        trades.are("fx_forward") & (np.nan_to_num(trades.rate) != 0), "rate", "a rate on an FX forward", remedy
    )
    wrong = trades.are(*TWO_LEGS) & is_in(trades.side, "call", "put")
    yield InvalidRows(wrong, "side", "no side of the first leg", "Use pay or receive.")


def _frequency_errors(trades: Trades) -> Iterator[InvalidRows]:
    linear = trades.are(*LINEAR, *TWO_LEGS)
    for column in ("frequency", "float_frequency"):
        frequency = getattr(trades, column)
        if (rare := ~np.isin(frequency, FREQUENCIES)).any():
            known = (frequency == EVERY_28_DAYS) | ((frequency == AT_MATURITY) & linear)
            remedy = "Use 1, 2, 3, 4, 6 or 12 payments a year, 28D, or on a trade that is no option, 'at maturity'."
            yield InvalidRows(rare & ~known, column, "an unknown frequency", remedy)
            endless = (frequency == AT_MATURITY) & np.isnat(trades.start) & ~trades.are("fx_forward")
            yield InvalidRows(endless, column, "a leg that pays at maturity, with no start", "Give its start.")


def _observation_errors(trades: Trades, market: Market) -> Iterator[InvalidRows]:
    if any_filled(trades.observation_shift):
        wrong = is_in(trades.observation_shift, "true") & ~(trades.lookback > 0)
        yield InvalidRows(wrong, "observation_shift", "a shift of no days", "Give the business days as 'lookback'.")
    if (observed := is_observed(trades)).any():
        term = is_in(trades.index, *(name for name, series in market.fixings.items() if series.kind == "term"))
        term |= is_in(trades.convention, *(name for name, terms in CONVENTIONS.items() if terms.floating == "term"))
        cause = "a lookback, a lockout or an average on a term rate"
        remedy = "They are for overnight rates. The days by which a term rate is fixed early are its series' lag_days."
        for column in ("lookback", "lockout", "averaging"):
            given = is_in(trades.averaging, "simple") if column == "averaging" else getattr(trades, column) > 0
            yield InvalidRows(observed & term & given, column, cause, remedy)


def roll_errors(trades: Trades, sound: Bools) -> Iterator[InvalidRows]:
    """Stubs and roll days that lie on no one cycle of dates."""
    if not has_odd_dates(trades):
        return
    for floating in (False, True):
        frequency, prefix = trades.float_frequency if floating else trades.frequency, "float_" * floating
        rows = np.flatnonzero(sound & (frequency != AT_MATURITY) & ~trades.are("fra") & ~np.isnat(trades.maturity))
        rolls, legs, stubs = (
            Rolls.of(trades, rows, floating=floating),
            np.arange(len(rows)),
            stub_dates(trades, floating),
        )
        for column, dates in zip(("first_coupon", "last_coupon"), stubs, strict=True):
            off, stated = np.zeros(len(trades), dtype=bool), dates[rows] < trades.maturity[rows]
            off[rows] = stated & ~rolls.holds(trades, rows, np.where(stated, dates[rows], trades.maturity[rows]))
            remedy = (
                "first_coupon and last_coupon are whole periods apart, and on the roll day. Check the frequency too."
            )
            yield InvalidRows(off, prefix + column, "a date that is not on the cycle of the coupons", remedy)
        begins = np.where(np.isnat(trades.start), trades.maturity, trades.start)[rows]
        adrift = np.abs(days_between(rolls.dates(legs, 0 * legs), trades.maturity[rows])) > NEARBY_DAYS
        off = np.zeros(len(trades), dtype=bool)
        off[rows] = adrift & ~rolls.holds(trades, rows, begins) & np.isnat(stubs[0][rows]) & np.isnat(stubs[1][rows])
        cause = "a roll day on which neither the start nor the maturity falls"
        yield InvalidRows(off, "roll", cause, "Give first_coupon or last_coupon too, or clear it.")


def fixing_errors(trades: Trades, market: Market, floating: Bools) -> Iterator[InvalidRows]:
    """The ``floating`` trades that need a past rate which neither their row nor their index has."""
    looking = np.nan_to_num(trades.lookback).astype(np.int64) if any_filled(trades.lookback) else 0
    begun = floating & ~(trades.start > market.as_of + 3 * looking + NEARBY_DAYS * (looking > 0))
    begun &= ~(trades.are("fra") & (trades.start <= market.as_of))
    one_rate_set = ~(is_observed(trades) | (trades.payment_lag > 0) | (trades.due_today == 1))
    doubtful = np.flatnonzero(begun & ~(one_rate_set & ~np.isnan(trades.fixing)))
    leg = periods(trades, doubtful, market.as_of, floating=True, most=2 if np.any(looking) else 1)
    term = is_in(trades.index, *(name for name, series in market.fixings.items() if series.kind == "term"))
    compounds = (trades.float_frequency == AT_MATURITY) & term & ~trades.are("fra")
    cause = "a running leg that pays at maturity on a term index, whose several fixings riskgrid does not compound"
    long = compounds & begun & (trades.maturity > trades.start + np.timedelta64(375, "D"))
    yield InvalidRows(long, "index", cause, "Clear it, and give as 'fixing' the simple rate of the whole period.")
    if (missing := IndexInterest.of(trades, leg, market).missing) is None:
        return
    ended = (leg.end <= market.as_of) & ~leg.is_last
    for column, periods_of_kind, cause in (
        ("previous_fixing", ended, "a period that has ended and is not yet paid, with no fixing"),
        ("fixing", leg.start <= market.as_of, "a running period with no fixing"),
        ("index", leg.start > market.as_of, "a period whose lookback has begun, with no fixing"),
    ):
        lacking = np.flatnonzero(~np.isnat(missing) & periods_of_kind)
        lacking = lacking[np.diff(leg.trade[lacking], prepend=-1) != 0]
        remedy = "as 'index' the name of a [fixings] series that has the date."
        yield InvalidRows(
            np.bincount(leg.trade[lacking], minlength=len(trades)) > 0,
            column,
            cause,
            f"Give {remedy}" if column == "index" else f"Give the rate as '{column}', or {remedy}",
            np.strings.add("needs the fixing of ", missing[lacking].astype(str)).tolist(),
        )
