"""Hull and White (1990): r = x + a function of time that fits the curve, with dx = -a x dt + sigma dW."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from riskgrid.arrays import Floats
from riskgrid.models.base import check_parameters
from riskgrid.models.decay import decay_integral


@dataclass(frozen=True, kw_only=True)
class HullWhite:
    """The state is x, which starts at 0. The real world adds market_price_of_risk * sigma to its drift.

    With ``a`` at 0 this is the model of Ho and Lee (1986).
    """

    a: float
    sigma: float
    market_price_of_risk: float = 0.0

    factors: ClassVar[tuple[str, ...]] = ("x",)
    r0: ClassVar[float] = 0.0
    domain: ClassVar[tuple[float, float]] = (-np.inf, np.inf)
    jumps: ClassVar[tuple[float, float, float]] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        check_parameters(self, "a", "sigma")

    def drift(self, rates: Floats) -> Floats:
        return -self.a * rates

    def volatility(self, rates: Floats) -> Floats:
        return np.full_like(rates, self.sigma)

    def loading(self, times: Floats) -> Floats:
        return decay_integral(self.a, times)

    @property
    def initial_state(self) -> Floats:
        return np.zeros(1)

    def curve_move(self, changes: Floats, times: Floats) -> Floats:
        return changes * self.loading(times)

    def advance(self, states: Floats, years: float, normals: Floats, rng: np.random.Generator) -> Floats:
        mean = states + (self.drift(states) + self.market_price_of_risk * self.sigma) * decay_integral(self.a, years)
        return mean + self.sigma * np.sqrt(decay_integral(2 * self.a, years)) * normals
