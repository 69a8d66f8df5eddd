"""The columns of a portfolio file: one entry for each field of `Trades` but trade_id, book and type."""

from riskgrid.market.calendars import CALENDARS
from riskgrid.market.daycount import DAY_COUNTS

REQUIRED = ("trade_id", "type", "notional", "maturity")
NUMBERS = ("notional", "price", "strike", "underlying_strike")
RATES = ("rate", "fixing", "spread", "floor_rate")
DATES = ("maturity", "start", "expiry", "last_exercise", "underlying_expiry")
FREQUENCIES = ("frequency", "float_frequency")
NAMES = ("index", "curve", "currency")
CHOICES = {
    "day_count": DAY_COUNTS,
    "float_day_count": DAY_COUNTS,
    "calendar": CALENDARS,
    "side": ("pay", "receive", "call", "put"),
    "exercise": ("european", "bermudan", "american"),
    "payout": ("cash", "asset"),
    "underlying_side": ("call", "put"),
}
