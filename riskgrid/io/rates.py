"""Curve histories and single rate series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskgrid.arrays import Dates, Floats
from riskgrid.errors import InputError
from riskgrid.io.config.files import CurveConfig, FileOptions
from riskgrid.io.sources import Sources
from riskgrid.io.tables.read import read_tables
from riskgrid.market.tenors import Tenor


@dataclass(frozen=True)
class Quotes:
    """Dates and tenors ascend. Every day has a quote."""

    dates: Dates
    tenors: tuple[Tenor, ...]
    rates: Floats
    """(days, tenors), decimals; NaN where there is no quote."""
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Series:
    """Dates ascend, and no rate is missing. Rates are decimals."""

    dates: Dates
    rates: Floats
    notes: tuple[str, ...]


def read_quotes(sources: Sources, options: CurveConfig) -> Quotes:
    frames = []
    for table in read_tables(sources, options.history, options):
        tenors = {header: tenor for header in table.columns if (tenor := Tenor.parse(header))}
        if not tenors:
            raise InputError(f"{table.name} has no column named for a tenor, such as 3M or 10 Yr.")
        dates = table.dates(table.header("date") or next(iter(table.columns)))
        frames.append(pd.DataFrame(dict(zip(tenors.values(), table.rates(*tenors), strict=True)), index=dates))
        table.raise_problems()
    merged = _merge(frames, options.history)
    order = tuple(sorted(merged.columns.to_numpy(), key=lambda tenor: tenor.years))
    dates = merged.index.to_numpy().astype("datetime64[D]")
    note = f"{', '.join(options.history)}: {len(dates):,} days, {dates[0]} to {dates[-1]}"
    return Quotes(dates, order, merged[list(order)].to_numpy(), (note,))


def read_series(sources: Sources, locations: Sequence[str], options: FileOptions) -> Series:
    """A table of a date and one rate."""
    frames = []
    for table in read_tables(sources, locations, options):
        headers = list(table.columns)
        dates = table.dates(table.header("date") or headers[0])
        frames.append(pd.DataFrame({"rate": table.rates(table.header("rate") or headers[-1])[0]}, index=dates))
        table.raise_problems()
    merged = _merge(frames, locations)
    dates = merged.index.to_numpy().astype("datetime64[D]")
    note = f"{', '.join(locations)}: {len(dates):,} days, {dates[0]} to {dates[-1]}"
    return Series(dates, merged["rate"].to_numpy(), (note,))


def _merge(frames: list[pd.DataFrame], locations: Sequence[str]) -> pd.DataFrame:
    by_date = pd.concat(frames).groupby(level=0)
    clash = np.asarray((by_date.max() > by_date.min()).any(axis=1))
    merged = by_date.first()
    if clash.any():
        raise InputError(f"{', '.join(locations)}: {merged.index[clash][0]:%Y-%m-%d} has two different quotes.")
    if merged.dropna(how="all").empty:
        raise InputError(f"{', '.join(locations)} holds no rates.")
    return merged.dropna(how="all")
