"""The columns of a portfolio file: one entry for each field of `Trades` but trade_id, book and type."""

from riskgrid.market.calendars import CALENDARS
from riskgrid.market.daycount import DAY_COUNTS

REQUIRED = ("trade_id", "type", "notional", "maturity")
NUMBERS = ("notional", "price")
RATES = ("rate", "fixing", "spread")
DATES = ("maturity", "start")
FREQUENCIES = ("frequency", "float_frequency")
NAMES = ("index", "curve", "currency")
CHOICES = {
    "day_count": DAY_COUNTS,
    "float_day_count": DAY_COUNTS,
    "calendar": CALENDARS,
    "side": ("pay", "receive", "call", "put"),
}
