"""Thirty years of daily VaR, timed."""

from pathlib import Path

import numpy as np
import pandas as pd

import riskgrid
from benchmarks.harness import agree, report, timed
from riskgrid.api.demo import synthetic_history

DAYS, WINDOW, BONDS = 7560, 500, 1000
CONFIG = f"""
portfolio = {{ path = "bonds.csv", rate_unit = "percent" }}
curves.USD = {{ history = "synthetic_yields.csv", rate_unit = "percent" }}
var.historical = {{ method = "historical", window = {WINDOW} }}
"""


def write_workload(folder: Path) -> tuple[Path, pd.DatetimeIndex]:
    """A config for bonds of distinct maturities in ten books, and the days that it can be tested on."""
    rng, history = np.random.default_rng(1), synthetic_history(WINDOW + DAYS + 1)
    bonds = {
        "trade_id": np.arange(BONDS),
        "book": [f"Desk {number % 10}" for number in range(BONDS)],
        "type": "bond",
        "notional": rng.uniform(-1e6, 3e6, BONDS).round(),
        "maturity": history.index[-1] + pd.to_timedelta(30 + rng.choice(10_900, BONDS, replace=False), "D"),
        "rate": rng.uniform(1, 6, BONDS).round(3),
    }
    pd.DataFrame(bonds).to_csv(folder / "bonds.csv", index=False)
    history.to_csv(folder / "synthetic_yields.csv", float_format="%.3f")
    (folder / "backtest.toml").write_text(CONFIG)
    return folder / "backtest.toml", history.index[WINDOW:-1]


def backtest(folder: Path) -> None:
    """Thirty years of daily historical VaR on 1,000 bonds, on two workers"""
    config, days = write_workload(folder)
    result = timed("backtest", config, "--from", days[0].date(), "--workers", 2, out=folder / "out", repeats=1)
    report(f"{len(days):,} days, whole process", result, "under 60 s", result.seconds < 60)

    bonds = pd.read_csv(folder / "bonds.csv")
    # With every yield a day late, today's run sees what the backtest saw on its last day.
    late = pd.read_csv(folder / "synthetic_yields.csv", index_col="date").shift().dropna()
    settings = {
        "portfolio": {"path": bonds, "rate_unit": "percent"},
        "curves": {"USD": {"history": late, "rate_unit": "percent"}},
        "var": {"historical": {"method": "historical", "window": WINDOW}},
    }
    expected = riskgrid.run(settings, out=folder / "check")["var"].set_index("book")["var"]
    found = result.run["backtest"].groupby("book")["var"].last()
    agree("last day's VaR against a run's, relative", (found / expected - 1).abs().max(), 1e-2)
