"""Day-count fractions."""

import numpy as np

from riskgrid.arrays import Dates, Floats
from riskgrid.market.dates import days_between, is_month_end, join_months, split_months

ICMA = "ACT/ACT"
DAY_COUNTS = (ICMA, "ACT/ACT ISDA", "ACT/360", "ACT/365F", "30/360", "30/360 US", "30E/360")


def year_fraction(day_count: str, start: Dates, end: Dates, icma_year: Floats | None = None) -> Floats:
    """Years from ``start`` to ``end``.

    ACT/ACT (ICMA) needs ``icma_year``: the days of the regular period that holds both dates, times the frequency.
    """
    if day_count == ICMA:
        if icma_year is None:
            raise ValueError("ACT/ACT (ICMA) needs the length of the regular period")
        return days_between(start, end) / icma_year
    if day_count == "ACT/ACT ISDA":
        return _calendar_years(end) - _calendar_years(start)
    if day_count in ("ACT/360", "ACT/365F"):
        return days_between(start, end) / (360 if day_count == "ACT/360" else 365)
    return _thirty_360(day_count, start, end)


def _calendar_years(dates: Dates) -> Floats:
    years = split_months(dates)[0] // 12
    first = np.ones_like(years)
    new_year, next_new_year = join_months(12 * years, first), join_months(12 * years + 12, first)
    return years + days_between(new_year, dates) / days_between(new_year, next_new_year)


def _thirty_360(day_count: str, start: Dates, end: Dates) -> Floats:
    (month1, day1), (month2, day2) = split_months(start), split_months(end)
    if day_count == "30/360 US":
        from_february = (month1 % 12 == 1) & is_month_end(start)
        day2 = np.where(from_february & (month2 % 12 == 1) & is_month_end(end), 30, day2)
        day1 = np.where(from_february, 30, day1)
    day1 = np.minimum(day1, 30)
    day2 = np.where((day1 == 30) | (day_count == "30E/360"), np.minimum(day2, 30), day2)
    return (30 * (month2 - month1) + day2 - day1) / 360
