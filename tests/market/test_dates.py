import numpy as np
import pandas as pd
import pytest

from riskgrid.market.calendars import is_business_day
from riskgrid.market.dates import add_months
from riskgrid.market.daycount import DAY_COUNTS, ICMA, year_fraction
from tests.support import quantlib

DAYS = np.arange("2011-01-01", "2034-01-01", dtype="datetime64[D]")


def test_months_add_as_in_pandas():
    for count in (-13, 1, 6, 360):
        assert (add_months(DAYS, count) == (pd.DatetimeIndex(DAYS) + pd.DateOffset(months=count)).to_numpy()).all()


@pytest.mark.parametrize("name", quantlib.CALENDARS)
def test_calendar_matches_quantlib(name):
    expected = [quantlib.CALENDARS[name].isBusinessDay(quantlib.date(day)) for day in DAYS]
    assert not DAYS[is_business_day(DAYS, name) != expected].tolist()


@pytest.mark.parametrize("name", [each for each in DAY_COUNTS if each != ICMA])
def test_day_count_matches_quantlib(name):
    awkward = DAYS[(pd.DatetimeIndex(DAYS).day > 27) | (pd.DatetimeIndex(DAYS).day == 1)]
    start, end = np.sort(np.random.default_rng(0).choice(awkward, (2, 3000)), axis=0)
    count = quantlib.DAY_COUNTS[name]
    expected = [count.yearFraction(quantlib.date(a), quantlib.date(b)) for a, b in zip(start, end, strict=True)]
    np.testing.assert_allclose(year_fraction(name, start, end), expected, atol=1e-12)
