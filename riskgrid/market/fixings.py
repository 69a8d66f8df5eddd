"""Past values of a floating-rate index."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from riskgrid.arrays import Dates, Day, Floats
from riskgrid.market.calendars import adjust, business_days, is_business_day
from riskgrid.market.dates import days_between


@dataclass(frozen=True)
class Fixings:
    dates: Dates
    """Ascending."""
    rates: Floats
    kind: Literal["overnight", "term"]
    calendar: str
    days_per_year: int = 360
    lag_days: int = 0
    """Business days from a term rate's fixing to the start of its period."""

    def on(self, dates: Dates) -> Floats:
        """The fixing of each date; NaN where there is none."""
        place = np.minimum(np.searchsorted(self.dates, dates), len(self.dates) - 1)
        return np.where(self.dates[place] == dates, self.rates[place], np.nan)

    def fixing_dates(self, starts: Dates) -> Dates:
        """The day whose fixing applies from each start."""
        calendar = business_days(self.calendar)
        dates: Dates = np.busday_offset(starts, -self.lag_days, roll="backward", busdaycal=calendar)
        return dates

    def known_until(self, as_of: Day) -> Day:
        """The day to which overnight fixings published before ``as_of`` accrue."""
        day: Day = adjust(np.array([as_of]), self.calendar, "following")[0]
        return day

    def compound(self, starts: Dates, ends: Dates) -> tuple[Floats, Dates]:
        """The growth of 1 over each period, and the first day whose fixing that lacks (NaT if none).

        A fixing earns simple interest until the next business day.
        """
        firsts = self.fixing_dates(starts)
        days = np.arange(firsts.min(), ends.max() + np.timedelta64(1, "D"))
        days = days[is_business_day(days, self.calendar)]
        found = self.on(days)
        daily = np.nan_to_num(found) / self.days_per_year
        log_index = np.concatenate(([0.0], np.cumsum(np.log1p(daily[:-1] * days_between(days[:-1], days[1:])))))

        first = np.searchsorted(days, firsts)
        last = np.maximum(np.searchsorted(days, ends) - 1, first)
        second = np.minimum(first + 1, last)
        head = daily[first] * days_between(starts, np.where(last > first, days[second], ends))
        tail = np.where(last > first, daily[last] * days_between(days[last], ends), 0.0)
        growth = (1 + head) * np.exp(log_index[last] - log_index[second]) * (1 + tail)

        gaps = np.append(days[np.isnan(found)], np.datetime64("NaT"))
        gap = gaps[np.searchsorted(gaps[:-1], firsts)]
        return growth, np.where(gap < ends, gap, np.datetime64("NaT"))
