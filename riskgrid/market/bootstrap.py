"""Zero rates from par yields or zero quotes, for every day of a history at once."""

from collections.abc import Sequence

import numpy as np

from riskgrid.arrays import Dates, Floats, Ints
from riskgrid.market.dates import DAYS_PER_YEAR, days_between, join_months, roll_anchor
from riskgrid.market.tenors import Tenor

_NEWTON_STEPS = 40


def pillar_times(dates: Dates, tenors: Sequence[Tenor]) -> Floats:
    """Years from each day to each of its pillars: (days, tenors)."""
    return np.stack([days_between(dates, tenor.after(dates)) for tenor in tenors], axis=1) / DAYS_PER_YEAR


def zero_rates(dates: Dates, tenors: Sequence[Tenor], quotes: Floats, *, par: bool) -> Floats:
    """Continuous zero rates at every tenor, (days, tenors), from quotes that are NaN where a day has none.

    Tenors ascend. A tenor without a quote is read off that day's curve. A day whose par yields
    no curve can match comes back as NaN.
    """
    times = np.pad(pillar_times(dates, tenors), ((0, 0), (1, 0)))
    exponents = np.zeros_like(times)  # -ln P; column 0 is the day itself
    solved = np.zeros(len(dates), dtype=np.int64)  # each day's last quoted column so far
    for column, tenor in enumerate(tenors, start=1):
        rows = np.flatnonzero(~np.isnan(quotes[:, column - 1]))
        quote, previous, row_times = quotes[rows, column - 1], solved[rows], times[rows]
        left, base = times[rows, previous], exponents[rows, previous]
        width = np.maximum(row_times[:, column] - left, 1e-9)  # 4W and 1M can be one date
        if par:
            forward = _par_forward(dates[rows], tenor, quote, row_times, exponents[rows], previous)
        else:
            forward = (quote * row_times[:, column] - base) / width
        beyond = np.arange(times.shape[1]) > previous[:, None]
        extended = base[:, None] + forward[:, None] * (row_times - left[:, None])
        exponents[rows] = np.where(beyond, extended, exponents[rows])
        solved[rows] = column
    return exponents[:, 1:] / times[:, 1:]


def _par_bond(dates: Dates, tenor: Tenor, coupon: Floats) -> tuple[Floats, Floats]:
    """Times and amounts, (days, flows), of a semiannual ACT/ACT bond issued each day."""
    months, days = roll_anchor(tenor.after(dates))
    rolls = join_months(months[:, None] - 6 * np.arange(int(2 * tenor.years) + 3), days[:, None])
    offsets = days_between(dates[:, None], rolls)
    ends, starts = np.maximum(offsets[:, :-1], 0), np.maximum(offsets[:, 1:], 0)
    amounts = coupon[:, None] / 2 * (ends - starts) / (offsets[:, :-1] - offsets[:, 1:])
    amounts[:, 0] += 1
    return ends / DAYS_PER_YEAR, amounts


def _par_forward(dates: Dates, tenor: Tenor, coupon: Floats, times: Floats, exponents: Floats, solved: Ints) -> Floats:
    """The forward rate beyond each day's last solved pillar at which the par bond is worth 1."""
    flow_times, amounts = _par_bond(dates, tenor, coupon)
    left = times[np.arange(len(dates)), solved][:, None]
    known_times = np.minimum(flow_times, left)
    forwards = np.diff(exponents) / np.maximum(np.diff(times), 1e-9)
    known = np.zeros_like(flow_times)
    for interval in range(solved.max(initial=0)):
        inside = np.clip(known_times, times[:, [interval]], times[:, [interval + 1]]) - times[:, [interval]]
        known += forwards[:, [interval]] * inside
    discounted, beyond = amounts * np.exp(-known), flow_times - known_times

    forward = np.minimum(coupon, 0.0)  # from below, Newton cannot overshoot a convex, falling price
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            values = discounted * np.exp(-forward[:, None] * beyond)
            error, slope = values.sum(axis=1) - 1, (values * beyond).sum(axis=1)
            forward = forward + np.where(beyond[:, 0] > 0, error / slope, 0.0)
            if not (np.abs(error) > 1e-13).any():
                break
    return np.where(np.abs(error) < 1e-10, forward, np.nan)
