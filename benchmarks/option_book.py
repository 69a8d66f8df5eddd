"""A synthetic book of swaptions, and QuantLib's revaluation of it under Hull-White."""

import time

import numpy as np
import pandas as pd
import QuantLib as ql

from tests.support import quantlib
from tests.support.options import swaption
from tests.support.samples import AS_OF

MEAN_REVERSION, SIGMA = 0.03, 0.01
PRICING = f"""[pricing]
model = "hw"
[models.hw]
type = "hull_white"
params = {{ a = {MEAN_REVERSION}, sigma = {SIGMA} }}
"""
TWO_FACTOR_PATHS = """[models.two]
type = "two_factor"
[models.two.params]
a_long = 0.02
b_long = 0.045
sigma_long = 0.009
a_spread = 0.5
b_spread = -0.01
sigma_spread = 0.011
correlation = -0.5
[var.a]
method = "monte_carlo"
model = "two"
paths = {}
horizon_days = 10
"""


def option_book(bermudans: int, europeans: int, seed: int = 1) -> pd.DataFrame:
    """Swaptions on annual swaps, long and short, in 20 books, expiring on any weekday from next week on.

    Bermudans start within 5 years and run 5 to 15; Europeans expire within 10 years and run 1 to 30.
    """
    rng, count = np.random.default_rng(seed), bermudans + europeans
    bermudan = np.arange(count) < bermudans
    waiting = rng.integers(5, np.where(bermudan, 1260, 2520))
    expiry = pd.DatetimeIndex(np.busday_offset(np.datetime64(AS_OF.date()), waiting))
    years = np.where(bermudan, rng.integers(5, 16, count), rng.choice([1, 2, 3, 5, 5, 7, 10, 10, 15, 20, 30], count))
    return pd.DataFrame(
        {
            "trade_id": np.strings.add("O", np.arange(count).astype(str)),
            "book": [f"Desk{each // 5}/Book{each}" for each in rng.integers(0, 20, count)],
            "type": "swaption",
            "notional": 1000 * rng.integers(-6000, 10_000, count),
            "expiry": expiry,
            "maturity": [day + pd.DateOffset(years=int(each)) for day, each in zip(expiry, years, strict=True)],
            "rate": rng.normal(4.5, 0.8, count).round(3),
            "side": rng.choice(["pay", "pay", "receive"], count),
            "exercise": np.where(bermudan, "bermudan", "european"),
            "calendar": "US-FED",
        }
    )


def quantlib_values(
    book: pd.DataFrame, times: np.ndarray, zero_rates: np.ndarray, grid: tuple[int, int]
) -> tuple[float, np.ndarray]:
    """Seconds per trade and curve, and values per unit of notional, (trades, curves), on a relinked curve.

    Europeans take the Jamshidian engine, and Bermudans finite differences on a ``grid`` of time steps and nodes.
    Building the instruments and the curves is not timed.
    """
    curves = [quantlib.curve(AS_OF, times, row) for row in zero_rates]
    handle = ql.RelinkableYieldTermStructureHandle(curves[-1])
    model = ql.HullWhite(handle, MEAN_REVERSION, SIGMA)
    engines = {"european": ql.JamshidianSwaptionEngine(model), "bermudan": ql.FdHullWhiteSwaptionEngine(model, *grid)}
    instruments = []
    for row in book.assign(notional=1.0).to_dict("records"):
        instruments.append(swaption(row, handle))
        instruments[-1].setPricingEngine(engines[row["exercise"]])
    values, started = [], time.process_time()
    for curve in curves:
        handle.linkTo(curve)
        values.append([each.NPV() for each in instruments])
    return (time.process_time() - started) / len(curves) / len(book), np.array(values).T
