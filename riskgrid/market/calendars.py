"""Business-day calendars. Outside the years that the holidays package covers, only weekends are closed."""

from datetime import date, timedelta
from functools import cache
from typing import Literal

import numpy as np

from riskgrid.arrays import Bools, Dates

_MARKETS = {"US": "SIFMA", "US-FED": "FED", "SOFR": "SIFMA", "TARGET": "ECB", "UK": "XLON", "JP": "XJPX", "MX": "XMEX"}
CALENDARS = ("none", "weekends", *_MARKETS)
CURRENCY_CALENDARS = {"USD": "US", "EUR": "TARGET", "GBP": "UK", "JPY": "JP", "MXN": "MX"}
_YEARS = range(1950, 2101)
_PAGE_DAYS = 1024

Roll = Literal["following", "modifiedfollowing"]


@cache
def business_days(calendar: str) -> np.busdaycalendar:
    if calendar not in _MARKETS:
        return np.busdaycalendar(weekmask="1111111" if calendar == "none" else "1111100")
    import holidays

    closed: list[date] = list(holidays.financial_holidays(_MARKETS[calendar], years=_YEARS))
    if calendar == "SOFR":  # not published on any Good Friday, even one on which the bond market opens
        from dateutil.easter import easter

        closed += [easter(year) - timedelta(days=2) for year in _YEARS]
    return np.busdaycalendar(holidays=np.array(closed, dtype="datetime64[D]"))


def is_business_day(dates: Dates, calendar: str) -> Bools:
    return np.is_busday(dates, busdaycal=business_days(calendar))


def adjust(dates: Dates, calendar: str, roll: Roll = "modifiedfollowing") -> Dates:
    """Each date, or the business day that ``roll`` moves it to."""
    if calendar == "none" or not dates.size:
        return dates
    assert not np.isnat(dates.min())
    days = dates.astype("datetime64[D]", copy=False).view(np.int64)
    first, last = int(days.min()) // _PAGE_DAYS, int(days.max()) // _PAGE_DAYS
    pages = np.concatenate([_adjusted_page(page, calendar, roll) for page in range(first, last + 1)])
    return pages.take(days - first * _PAGE_DAYS)


@cache
def _adjusted_page(page: int, calendar: str, roll: Roll) -> Dates:
    days = np.arange(page * _PAGE_DAYS, (page + 1) * _PAGE_DAYS).astype("datetime64[D]")
    return np.busday_offset(days, 0, roll=roll, busdaycal=business_days(calendar))
