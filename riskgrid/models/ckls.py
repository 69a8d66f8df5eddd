"""Chan, Karolyi, Longstaff and Sanders (1992), with jumps: dr = a (b - r) dt + sigma (r + shift)^gamma dW + J dN."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from riskgrid.arrays import Floats
from riskgrid.errors import InputError
from riskgrid.models.base import check_parameters
from riskgrid.models.decay import decay_integral

_STEPS_PER_YEAR = 1008
_HIGHEST_RATE = 2.0
_ON_FLOOR = 1e-14
"""A rate this near the floor is on it. A small gamma would turn the rounding error into most of the volatility."""


@dataclass(frozen=True, kw_only=True)
class CKLS:
    """Real-world parameters, in decimals per year. The risk-neutral drift is less by market_price_of_risk * volatility.

    Unless ``gamma`` is 0, the rate stays between -shift and 200%: above a gamma of 1 it could otherwise explode.
    Jump risk earns no premium.
    """

    r0: float
    a: float
    b: float
    sigma: float
    gamma: float
    shift: float = 0.0
    market_price_of_risk: float = 0.0
    jump_intensity: float = 0.0
    jump_mean: float = 0.0
    jump_std: float = 0.0

    factors: ClassVar[tuple[str, ...]] = ("r",)

    def __post_init__(self) -> None:
        check_parameters(self, "sigma", "gamma", "jump_intensity", "jump_std")
        if not self.domain[0] <= self.r0 < self.domain[1]:
            raise InputError(
                f"r0 is {self.r0:g}, but CKLS needs r0 + shift to be at least 0, and r0 under {_HIGHEST_RATE:g}. "
                "Give a shift, and rates as decimals."
            )

    @property
    def domain(self) -> tuple[float, float]:
        return (-self.shift, _HIGHEST_RATE) if self.gamma else (-np.inf, np.inf)

    @property
    def jumps(self) -> tuple[float, float, float]:
        return self.jump_intensity, self.jump_mean, self.jump_std

    def drift(self, rates: Floats) -> Floats:
        return np.asarray(self.a * (self.b - rates) - self.market_price_of_risk * self.volatility(rates))

    def volatility(self, rates: Floats) -> Floats:
        height = rates + self.shift
        return np.asarray(self.sigma * np.where(height < _ON_FLOOR, 0.0, height) ** self.gamma)

    @property
    def initial_state(self) -> Floats:
        return np.array([self.r0])

    def advance(self, states: Floats, years: float, normals: Floats, rng: np.random.Generator) -> Floats:
        """Four steps a day, each with the volatility of its start, along a Brownian bridge to ``normals``."""
        steps = max(math.ceil(years * _STEPS_PER_YEAR - 1e-9), 1)
        step = years / steps
        pull, spread = self.a * decay_integral(self.a, step), np.sqrt(decay_integral(2 * self.a, step))
        rates, remaining = states[:, 0], normals[:, 0] * math.sqrt(steps)
        for left in range(steps, 0, -1):
            noise = remaining / left + math.sqrt(1 - 1 / left) * rng.standard_normal(len(rates))
            remaining = remaining - noise
            rates = rates + pull * (self.b - rates) + self.volatility(rates) * spread * noise
            if self.jump_intensity:
                counts = rng.poisson(self.jump_intensity * step, len(rates))
                hit = np.flatnonzero(counts)
                rates[hit] += rng.normal(self.jump_mean * counts[hit], self.jump_std * np.sqrt(counts[hit]))
            rates = np.clip(rates, *self.domain)
        return rates[:, None]
