"""A file of stress scenarios: a row for each, and a column for each tenor."""

import numpy as np
import pandas as pd

from riskgrid.errors import InputError
from riskgrid.io.config.stress import MAX_SHOCK_BP, StressConfig
from riskgrid.io.sources import Sources
from riskgrid.io.tables.read import read_tables
from riskgrid.market.tenors import Tenor

MAX_SCENARIOS = 100_000


def read_shocks(sources: Sources, options: StressConfig) -> pd.DataFrame:
    """Basis points, indexed by scenario name, in columns named for tenors."""
    frames = []
    for table in read_tables(sources, options.path or [], options):
        table.require("scenario")
        names = table.text("scenario")
        headers = [header for header in table.columns if header != table.header("scenario")]
        if foreign := [header for header in headers if not Tenor.parse(header)]:
            raise InputError(f"{table.name}: column '{foreign[0]}' is no tenor, such as 2Y. Rename or remove it.")
        if not (headers and 0 < len(table) <= MAX_SCENARIOS):
            raise InputError(f"{table.name} needs a column for each tenor, and 1 to {MAX_SCENARIOS:,} rows.")
        table.complain(names.isna().to_numpy(), "scenario", "no name", "Fill it in.")
        table.complain(names.duplicated().to_numpy(), "scenario", "a name that is used twice", "Make each unique.")
        shocks = {header: table.numbers(header) * (1 if options.unit == "bp" else 100) for header in headers}
        for header, values in shocks.items():
            table.complain(np.isnan(values), header, "no shock", "Write 0 for none.")
            table.complain(np.abs(values) > MAX_SHOCK_BP, header, f"a shock beyond {MAX_SHOCK_BP} bp", "Check unit.")
        table.raise_problems("scenario")
        frames.append(pd.DataFrame(shocks, index=pd.Index(names)))
        if list(frames[-1].columns) != list(frames[0].columns):
            raise InputError(f"{table.name} has other tenors than the file before it. Give it its own [stress] entry.")
    return pd.concat(frames)
