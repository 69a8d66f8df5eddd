"""Every rate model on US Treasury curves, as in docs/models.md. Run it with: python -m benchmarks.models YIELDS.csv

The file is the Treasury's daily par yield curve, from 1990 to 2024. The books are those of benchmarks.treasury.
"""

import sys
import tempfile
import tomllib
from pathlib import Path

import pandas as pd

from benchmarks.treasury import record
from riskgrid.api.calibrate import calibrate

MODELS = tomllib.loads((Path(__file__).parents[1] / "configs/models/side_by_side.toml").read_text())["models"]


def exception_rates(yields: str, out: str) -> pd.DataFrame:
    """The percentage of days on which each book lost more than its one-day 99% VaR, by model."""
    paths = {"method": "monte_carlo", "paths": 4000, "sampling": "stratified"}
    statistics = record(yields, out, {name: paths | {"model": name} for name in MODELS}, MODELS)
    print(f"{statistics['days'].max():,} days")
    return 100 * statistics.pivot(index="analysis", columns="book", values="exception_rate").loc[list(MODELS)]


def comparisons(yields: str, out: str) -> list[pd.DataFrame]:
    """On the whole history: the models nested in CKLS for the 3-month rate, and one factor against two."""
    whole = {"fit_to": "3M", "start": "1990-01-02"}
    config = {
        "curves": {"UST": {"history": yields, "rate_unit": "percent"}},
        "models": {"ckls": {"type": "ckls", **whole}, "two_factor": {"type": "two_factor", **whole}},
    }
    run = calibrate(config, out=out)
    nested = run["calibration_nested"].set_index("nested")[["shift", "gamma", "gamma_std_error", "p_value"]]
    return [nested, run["calibration_errors"].pivot_table("mape", "forecaster", "horizon_days")]


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        for table in comparisons(sys.argv[1], scratch):
            print(table.round(4).to_string(), end="\n\n", flush=True)
        print(exception_rates(sys.argv[1], scratch).round(2).to_string())
