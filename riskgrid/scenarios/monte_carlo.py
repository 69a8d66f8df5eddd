"""Model paths as curve moves."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

import numpy as np
from scipy.special import ndtri

from riskgrid.arrays import Floats, Ints
from riskgrid.market.dates import HORIZON_DAYS_PER_YEAR
from riskgrid.market.factors import RiskFactor
from riskgrid.market.moves import Loadings, Moves
from riskgrid.models.base import ScenarioModel

STREAM_PATHS = 8192
"""The most paths that share a random stream. Changing this changes every seeded result."""
SECTIONS = 32
"""Stratified paths come in this many independent runs of equal length, whose scatter measures the error."""
_Model = TypeVar("_Model")


@dataclass(frozen=True)
class ModelLoadings:
    """The loadings of states that are changes of a short-rate model's factors. Every curve moves alike."""

    model: ScenarioModel

    def __call__(self, states: Floats, factor: RiskFactor, times: Floats) -> Floats:
        if not factor.rules.follows_short_rate:
            return np.zeros((len(states), len(times)))
        return self.model.curve_move(states, times)


@dataclass(frozen=True)
class Paths(ABC, Generic[_Model]):
    """A model's paths, drawn in streams whose random numbers depend on the seed and the stream's number alone."""

    model: _Model
    count: int
    horizons: tuple[int, ...]
    seed: int
    stratified: bool = False
    dates: None = None
    stream_paths: ClassVar[int] = STREAM_PATHS

    @property
    @abstractmethod
    def loadings(self) -> Loadings: ...

    def moves(self, start: int, stop: int) -> list[Moves]:
        edges = self._edges()
        streams = range(int(np.searchsorted(edges, start, side="right")) - 1, int(np.searchsorted(edges, stop)))
        blocks: list[Floats] = []
        for stream in streams:  # each is put in its place at once, so that the next can use its memory
            first, end = max(edges[stream], start), min(edges[stream + 1], stop)
            drawn = self._stream(stream, edges[stream + 1] - edges[stream])
            blocks = blocks or [np.empty((stop - start, changes.shape[1])) for changes in drawn]
            for block, changes in zip(blocks, drawn, strict=True):
                block[first - start : end - start] = changes[first - edges[stream] : end - edges[stream]]
        return [Moves(block, self.loadings) for block in blocks]

    def _edges(self) -> Ints:
        """The first path of each stream, and the end of the last."""
        if not self.stratified:
            return np.arange(0, self.count + self.stream_paths, self.stream_paths)
        streams = SECTIONS * -(-self.count // (SECTIONS * self.stream_paths))
        return -(-np.arange(streams + 1) * self.count // streams)  # path i lies in section i * SECTIONS // count

    @abstractmethod
    def _stream(self, number: int, paths: int) -> list[Floats]:
        """For each horizon, the change of state from today: (paths, factors)."""


@dataclass(frozen=True)
class MonteCarlo(Paths[ScenarioModel]):
    """The paths of a short-rate model."""

    @property
    def loadings(self) -> ModelLoadings:
        return ModelLoadings(self.model)

    def _stream(self, number: int, paths: int) -> list[Floats]:
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(number,)))
        states = np.tile(self.model.initial_state, (paths, 1))
        if self.stratified:  # each horizon is reached in one step, so that the strata decide all of its move
            normals = stratified_normals(rng, *states.shape)
            reached = [self.model.advance(states, days / HORIZON_DAYS_PER_YEAR, normals, rng) for days in self.horizons]
        else:
            reached = []
            for days in np.diff(self.horizons, prepend=0):
                noise = rng.standard_normal(states.shape)
                states = self.model.advance(states, days / HORIZON_DAYS_PER_YEAR, noise, rng)
                reached.append(states)
        return [states - self.model.initial_state for states in reached]


def stratified_normals(rng: np.random.Generator, paths: int, factors: int) -> Floats:
    """Stratified normals: (paths, factors) in random order, each row a draw of independent standard normals.

    The first factor has one draw in each of ``paths`` equally likely strata. From stratum to stratum each other
    factor steps round the unit interval by its own irrational share, from a random start, and so fills it evenly.
    """
    strata = rng.permutation(paths)
    orders = np.arange(1, factors)
    steps = (orders + np.sqrt(orders**2 + 4)) / 2
    others = (strata[:, None] * steps + rng.random(factors - 1)) % 1
    uniforms = np.column_stack(((strata + rng.random(paths)) / paths, others))
    normals: Floats = ndtri(uniforms.clip(2.0**-53, 1 - 2.0**-53))
    return normals
