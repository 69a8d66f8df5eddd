"""The record of every VaR method on US Treasury curves. Run it with: python -m benchmarks.treasury YIELDS.csv

The file is the Treasury's daily par yield curve, from 1990 to 2024. The three books are made up.
"""

import sys
import tempfile

import pandas as pd

from riskgrid.api.backtest import backtest

_PATHS = {"method": "monte_carlo", "paths": 4000, "sampling": "stratified"}
MODELS = {
    "vasicek": {"type": "vasicek"},
    "cir_jumps": {"type": "cir", "jumps": True},
    "two_factor": {"type": "two_factor"},
    "vasicek_3m": {"type": "vasicek", "fit_to": "3M"},
}
ANALYSES = {
    "filtered historical": {"method": "filtered_historical"},
    "historical": {"method": "historical"},
    "stressed, worst 250 days": {"method": "historical", "stressed": "worst"},
    "delta-normal": {"method": "parametric"},
    "delta-normal, decay 0.94": {"method": "parametric", "decay": 0.94},
    "delta-gamma": {"method": "parametric", "approximation": "delta_gamma"},
    "Vasicek, closed form": {"method": "parametric", "model": "vasicek"},
    "Monte Carlo, CIR with jumps": _PATHS | {"model": "cir_jumps"},
    "Monte Carlo, two factors": _PATHS | {"model": "two_factor"},
    "Monte Carlo, Vasicek fitted to 3M": _PATHS | {"model": "vasicek_3m"},
}


def books() -> pd.DataFrame:
    """As of the end of 2024. Notionals are in millions."""
    ladder = [("ladder", "bond", 10, None, f"{2024 + years}-12-31", None) for years in range(1, 11)]
    steepener = [
        ("steepener", "bond", 43, None, "2026-12-31", None),
        ("steepener", "bond", -10, None, "2034-12-31", None),
    ]
    swaps = [
        ("swaps", "swap", notional, f"2022-{month:02}-15", f"{year}-{month:02}-15", side)
        for notional, year, month, side in (
            (80, 2027, 2, "pay"),
            (60, 2028, 5, "receive"),
            (70, 2030, 8, "receive"),
            (40, 2032, 11, "pay"),
            (50, 2035, 3, "receive"),
            (15, 2044, 9, "pay"),
        )
    ]
    trades = pd.DataFrame(ladder + steepener + swaps, columns=["book", "type", "notional", "start", "maturity", "side"])
    return trades.assign(trade_id=trades.index, rate=4.0, fixing=trades["start"].notna().map({True: 4.5}))


def record(yields: str, out: str, analyses: dict = ANALYSES, models: dict = MODELS) -> pd.DataFrame:
    """The statistics of one-day 99% VaR from 1994 to 2024, at constant maturity."""
    config = {
        "as_of": "2024-12-31",
        "portfolio": {"path": books(), "rate_unit": "percent"},
        "curves": {"UST": {"history": yields, "rate_unit": "percent"}},
        "models": models,
        "var": analyses,
        "backtest": {"refit_days": 63},
    }
    return backtest(config, "1994-01-01", "2024-12-31", out=out)["backtest_statistics"].query("book != 'Total'")


def markdown(statistics: pd.DataFrame) -> str:
    lines = ["| book | method | exceptions | rate | Kupiec p | Christoffersen p | ES statistic | ES p | worst 250 |"]
    lines.append("|---|---|" + "--:|" * 7)
    lines += [
        f"| {row.book} | {row.analysis} | {row.exceptions} | {row.exception_rate:.2%} | {row.kupiec_p:.3f} "
        f"| {row.christoffersen_p:.3f} | {row.es_statistic:.2f} | {row.es_p:.3f} | {row.worst_250} |"
        for row in statistics.sort_values("book", kind="stable").itertuples()
    ]
    return "\n".join(lines)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        found = record(sys.argv[1], scratch)
    print(f"{found['days'].max():,} days\n\n{markdown(found)}")
