"""Paths of the multi-factor model as moves of the whole market."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import ClassVar

import numpy as np

from riskgrid.arrays import Day, Floats
from riskgrid.market.factors import FactorState, RiskFactor
from riskgrid.market.moves import CoordinateLoadings
from riskgrid.models.multi_factor import MultiFactor
from riskgrid.scenarios.monte_carlo import Paths, stratified_normals

_STRATIFIED_FACTORS = 4


@dataclass(frozen=True)
class FactorLoadings:
    """The loadings of states that are changes of a multi-factor model's factors."""

    model: MultiFactor
    market: CoordinateLoadings

    @property
    def factors(self) -> Mapping[RiskFactor, FactorState]:
        return self.market.factors

    def changes(self, states: Floats, factor: RiskFactor | None = None) -> Floats:
        return self.model.changes(states, slice(None) if factor is None else self.market.columns[factor])

    def __call__(self, states: Floats, factor: RiskFactor, points: Floats) -> Floats:
        return self.changes(states, factor) @ self.factors[factor].loadings(points)


@dataclass(frozen=True, kw_only=True)
class FactorPaths(Paths[MultiFactor]):
    """Each day has random numbers of its own, so that a sampling error does not repeat itself day after day."""

    market: CoordinateLoadings
    day: Day
    stream_paths: ClassVar[int] = 4096

    @property
    def loadings(self) -> FactorLoadings:
        return FactorLoadings(self.model, self.market)

    def _stream(self, number: int, paths: int) -> list[Floats]:
        key = number, date.fromisoformat(str(self.day)).toordinal()
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
        normals = rng.standard_normal((paths, len(self.model.shapes)))
        if self.stratified:
            leading = min(normals.shape[1], _STRATIFIED_FACTORS)
            even = stratified_normals(rng, paths, leading + 1)
            jumps, normals[:, :leading] = even[:, 1], np.delete(even, 1, axis=1)
        else:
            jumps = rng.standard_normal(paths)
        return list(self.model.states(self.horizons, normals, jumps, rng))
