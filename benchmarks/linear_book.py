"""A synthetic book of seasoned bonds and swaps, and QuantLib's revaluation of it."""

import time
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql

from riskgrid.api.demo import synthetic_history
from tests.support import quantlib
from tests.support.samples import AS_OF

HISTORICAL = '[var.a]\nmethod = "historical"\nwindow = 1000\n'
PATHS = """[models.cir]
type = "cir"
params = {{ r0 = 0.04, a = 0.1, b = 0.05, sigma = 0.05, jump_intensity = 4, jump_mean = 0.0, jump_std = 0.003 }}
[var.a]
method = "monte_carlo"
model = "cir"
paths = {}
horizon_days = 10
"""


def linear_book(count: int, seed: int = 1) -> pd.DataFrame:
    """Half semiannual bonds and half annual swaps, in 100 books, maturing on any day of the next 30 years."""
    rng = np.random.default_rng(seed)
    swap, book = rng.random(count) < 0.5, rng.integers(0, 100, count)
    return pd.DataFrame(
        {
            "trade_id": np.strings.add("T", np.arange(count).astype(str)),
            "book": np.array([f"Desk{each // 10}/Book{each}" for each in range(100)])[book],
            "type": np.where(swap, "swap", "bond"),
            "notional": 1000 * rng.integers(-2000, 10_000, count),
            "start": AS_OF - pd.to_timedelta(rng.integers(10, 3650, count), "D"),
            "maturity": AS_OF + pd.to_timedelta(rng.integers(30, 10_950, count), "D"),
            "rate": rng.uniform(0.5, 6.5, count).round(3),
            "side": np.where(swap, rng.choice(["pay", "receive"], count), ""),
            "fixing": np.where(swap, rng.uniform(3.5, 5, count).round(3), np.nan),
        }
    )


def write_job(folder: Path, book: pd.DataFrame, sections: str) -> Path:
    """CSV files and a config, which is returned."""
    folder.mkdir(parents=True, exist_ok=True)
    book.to_csv(folder / "book.csv", index=False)
    synthetic_history().to_csv(folder / "yields.csv", float_format="%.3f")
    head = '[portfolio]\npath = "book.csv"\nrate_unit = "percent"\n[curves.USD]\nhistory = "yields.csv"\n'
    (folder / "job.toml").write_text(head + sections)
    return folder / "job.toml"


def quantlib_pnl(book: pd.DataFrame, days: np.ndarray, discounts: np.ndarray) -> tuple[float, np.ndarray]:
    """Seconds per trade and scenario, and the book's P&L, with prebuilt instruments on a relinked curve.

    ``discounts`` has today's curve in its first row and then a row per scenario, at ``days`` from today.
    Building the instruments and the curves is not timed.
    """
    handle = ql.RelinkableYieldTermStructureHandle()
    times = days / 365
    curves = [quantlib.curve(AS_OF, times, -np.log(row) / times) for row in discounts]
    instruments = [_instrument(trade, handle) for trade in book.itertuples()]
    values, started = [], time.perf_counter()
    for curve in curves:
        handle.linkTo(curve)
        values.append(sum(each.NPV() for each in instruments))
    return (time.perf_counter() - started) / len(curves) / len(book), np.array(values[1:]) - values[0]


def _instrument(trade, handle):
    bond = trade.type == "bond"
    conventions = {"frequency": 2, "day_count": "ACT/ACT", "calendar": "none"}
    if not bond:
        conventions = {"frequency": 1, "day_count": "ACT/360", "calendar": "US"}
    terms = pd.Series(trade._asdict() | conventions | {"float_frequency": 1, "float_day_count": "ACT/360", "spread": 0})
    legs = quantlib.legs(terms, handle)
    live = [[flow for flow in leg if flow.date() > quantlib.date(AS_OF)] for _, leg in legs]
    instrument = ql.Swap(live, [sign < 0 for sign, _ in legs])
    instrument.setPricingEngine(ql.DiscountingSwapEngine(handle))
    return instrument
