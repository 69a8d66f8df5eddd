"""Historical simulation: past changes of each pillar's zero rate, applied to today's curve."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from riskgrid.arrays import Dates, Floats
from riskgrid.errors import InputError
from riskgrid.market.history import History
from riskgrid.market.moves import Moves, PillarShape


def pillar_rates(histories: Mapping[str, History]) -> tuple[Dates, Floats, PillarShape]:
    """The days that all curves share, the zero rates of today's pillars on them, and the shape that they move."""
    dates = reduce(np.intersect1d, (history.dates for history in histories.values()))
    rates = [each.zero_rates[np.searchsorted(each.dates, dates)][:, each.pillars] for each in histories.values()]
    return dates, np.hstack(rates), PillarShape({name: history.curve for name, history in histories.items()})


@dataclass(frozen=True)
class Historical:
    horizons: tuple[int, ...]
    shape: PillarShape
    dates: Dates
    changes: Floats
    """(horizons, scenarios, pillars)"""

    @classmethod
    def latest(cls, histories: Mapping[str, History], window: int, horizons: tuple[int, ...]) -> Self:
        """The last ``window`` overlapping moves, the final one ending on the histories' last day."""
        dates, rates, shape = pillar_rates(histories)
        if len(dates) < window + horizons[-1]:
            raise InputError(
                f"a window of {window} moves over {horizons[-1]} days needs {window + horizons[-1]} days of history up "
                f"to {dates[-1]}, and there are {len(dates)}. Shorten the window, or supply a longer history."
            )
        changes = np.stack([rates[-window:] - rates[-window - days : -days] for days in horizons])
        return cls(horizons, shape, dates[-window:], changes)

    @property
    def count(self) -> int:
        return len(self.dates)

    def moves(self, start: int, stop: int) -> list[Moves]:
        return [Moves(changes[start:stop], self.shape) for changes in self.changes]
