"""What every chunk of a portfolio can do, and the ways to revalue it."""

from typing import Literal, Protocol, TypeAlias

import pandas as pd

from riskgrid.arrays import Floats
from riskgrid.market.moves import Moves

Revaluation: TypeAlias = Literal["full", "duration", "duration_convexity"]
"""Exact, or the expansion to first or second order in the move of the whole curve."""


class Chunk(Protocol):
    """Some trades, valued today and ready for scenarios."""

    @property
    def measures(self) -> pd.DataFrame:
        """A row per trade: pv, accrued, clean_price, ytm, modified_duration, convexity, dv01, vega, and any more."""

    def weighted_pnl(self, moves: Moves, weights: Floats, revaluation: Revaluation) -> Floats:
        """Each trade's P&L summed over scenarios with ``weights`` (sums, scenarios): (trades, sums)."""
