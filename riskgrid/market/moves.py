"""Moves of risk factors: the one form that every scenario takes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Protocol, Self, TypeAlias, runtime_checkable

import numpy as np

from riskgrid.arrays import Floats, Ints
from riskgrid.market.factors import FactorState, RiskFactor

Loadings: TypeAlias = Callable[[Floats, RiskFactor, Floats], Floats]
"""From states (scenarios, entries), a risk factor and points, to the fall in its log value: (scenarios, points).

It is 0 for a state of zeros, and smooth between the factor's own points.
"""


@runtime_checkable
class LinearLoadings(Protocol):
    """Loadings whose moves are linear in the changes of coordinates, so that sums of moves can be fused."""

    @property
    def factors(self) -> Mapping[RiskFactor, FactorState]: ...

    def changes(self, states: Floats, factor: RiskFactor | None = None) -> Floats:
        """The changes of one factor's coordinates, or of all: (scenarios, coordinates)."""


@dataclass(frozen=True)
class Moves:
    """A block of scenarios. Under each, a discount factor or an FX rate is multiplied by exp(-move)."""

    states: Floats
    loadings: Loadings
    risks: frozenset[str] | None = None
    """If given, only the factors of these risks move."""

    @classmethod
    def none(cls) -> Self:
        """One scenario, in which nothing moves."""
        return cls(np.zeros((1, 0)), CoordinateLoadings({}), frozenset())

    def __len__(self) -> int:
        return len(self.states)

    def reach(self, factor: RiskFactor) -> bool:
        """Whether these moves may move a factor: False if it is known to stand still."""
        return self.risks is None or factor.rules.risk in self.risks

    def at(self, factor: RiskFactor, points: Floats) -> Floats:
        """The move of one factor, as a new array of (scenarios, points)."""
        return self.loadings(self.states, factor, points) if self.reach(factor) else np.zeros((len(self), len(points)))

    def changes(self, factor: RiskFactor, state: FactorState) -> Floats:
        """The change of each of a factor's coordinates: (scenarios, coordinates)."""
        return self.at(factor, state.points) / np.diag(state.loadings(state.points))

    def take(self, scenarios: slice | Ints) -> Self:
        return replace(self, states=self.states[scenarios])

    def in_blocks(self, size: int) -> list[Self]:
        return [self.take(slice(start, start + size)) for start in range(0, len(self), size)]

    def in_coordinates(self) -> Self:
        """The same moves with the coordinates' changes as their states, if that spares each user working them out."""
        if not isinstance(self.loadings, LinearLoadings):
            return self
        changes = self.loadings.changes(self.states)
        return replace(self, states=changes, loadings=CoordinateLoadings(self.loadings.factors))

    def only(self, risks: Iterable[str]) -> Self:
        """The same scenarios, with every other risk standing still."""
        return replace(self, risks=frozenset(risks))


@dataclass(frozen=True)
class CoordinateLoadings:
    """The loadings of states that are changes of every coordinate of the market, factor after factor."""

    factors: Mapping[RiskFactor, FactorState]

    @cached_property
    def columns(self) -> dict[RiskFactor, slice]:
        """Where each factor's coordinates lie in a state."""
        edges = accumulate((len(state.levels) for state in self.factors.values()), initial=0)
        return {factor: slice(*ends) for factor, ends in zip(self.factors, pairwise(edges), strict=True)}

    @property
    def width(self) -> int:
        """The number of coordinates."""
        return sum(len(state.levels) for state in self.factors.values())

    def changes(self, states: Floats, factor: RiskFactor | None = None) -> Floats:
        return states if factor is None else states[:, self.columns[factor]]

    def __call__(self, states: Floats, factor: RiskFactor, points: Floats) -> Floats:
        return self.changes(states, factor) @ self.factors[factor].loadings(points)
