"""What a model must offer to drive scenarios."""

from typing import Protocol

import numpy as np

from riskgrid.arrays import Floats


class ScenarioModel(Protocol):
    @property
    def factors(self) -> tuple[str, ...]:
        """The names of the state variables."""

    @property
    def initial_state(self) -> Floats:
        """(factors,)"""

    def advance(self, states: Floats, years: float, normals: Floats, rng: np.random.Generator) -> Floats:
        """States, (paths, factors), ``years`` later under the real-world measure.

        ``normals`` are independent standard normals of the same shape. They carry as much of the variance as
        the model can give them, so that stratifying them pays; any other randomness comes from ``rng``.
        """

    def curve_move(self, changes: Floats, times: Floats) -> Floats:
        """ln P(x0, t) - ln P(x0 + change, t) for changes of (paths, factors): a new array of (paths, times)."""
