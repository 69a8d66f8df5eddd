"""Model paths as curve moves."""

from dataclasses import dataclass

import numpy as np

from riskgrid.arrays import Floats
from riskgrid.market.dates import HORIZON_DAYS_PER_YEAR
from riskgrid.market.moves import Moves
from riskgrid.models.base import ScenarioModel

STREAM_PATHS = 8192
"""Paths per random stream. Changing this changes every seeded result."""


@dataclass(frozen=True)
class ModelShape:
    """States are changes in the model's factors. Every curve moves alike."""

    model: ScenarioModel

    def __call__(self, states: Floats, curve: str, times: Floats) -> Floats:
        return self.model.curve_move(states, times)


@dataclass(frozen=True)
class MonteCarlo:
    model: ScenarioModel
    count: int
    horizons: tuple[int, ...]
    seed: int
    dates: None = None

    @property
    def shape(self) -> ModelShape:
        return ModelShape(self.model)

    def moves(self, start: int, stop: int) -> list[Moves]:
        first = start // STREAM_PATHS
        changes = np.concatenate([self._stream(each) for each in range(first, -(-stop // STREAM_PATHS))], axis=1)
        wanted = slice(start - first * STREAM_PATHS, stop - first * STREAM_PATHS)
        return [Moves(each[wanted], self.shape) for each in changes]

    def _stream(self, number: int) -> Floats:
        """The change of state from today: (horizons, paths, factors). Each path runs through all the horizons."""
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(number,)))
        states = np.tile(self.model.initial_state, (STREAM_PATHS, 1))
        reached = []
        for days in np.diff(self.horizons, prepend=0):
            states = self.model.advance(states, days / HORIZON_DAYS_PER_YEAR, rng.standard_normal(states.shape), rng)
            reached.append(states - self.model.initial_state)
        return np.stack(reached)
