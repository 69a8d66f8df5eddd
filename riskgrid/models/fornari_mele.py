"""Fornari and Mele (2006): CIR with a volatility that is itself random.

dr = a (b - r) dt + sigma sqrt(r + shift) dW,    d sigma = a_sigma (b_sigma - sigma) dt + omega sigma dZ
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from riskgrid.arrays import Floats
from riskgrid.errors import InputError
from riskgrid.models.base import check_parameters
from riskgrid.models.cir import CIR
from riskgrid.models.decay import decay_integral
from riskgrid.models.stepping import bridged_steps


@dataclass(frozen=True, kw_only=True)
class FornariMele:
    """Real-world parameters, in decimals per year; ``correlation`` is that of W and Z.

    As in CIR, the risk-neutral drift of r is less by market_price_of_risk * (r + shift). Volatility risk earns no
    premium.
    """

    r0: float
    a: float
    b: float
    sigma0: float
    a_sigma: float
    b_sigma: float
    omega: float
    correlation: float = 0.0
    shift: float = 0.0
    market_price_of_risk: float = 0.0

    factors: ClassVar[tuple[str, ...]] = ("r", "sigma")

    def __post_init__(self) -> None:
        check_parameters(self, "sigma0", "a_sigma", "b_sigma", "omega")
        if abs(self.correlation) > 1:
            raise InputError(f"correlation is {self.correlation:g}, but must be from -1 to 1.")
        self.frozen()  # checks what the two models share

    def frozen(self) -> CIR:
        """The model whose volatility stays at today's."""
        shared = {name: getattr(self, name) for name in ("r0", "a", "b", "shift", "market_price_of_risk")}
        return CIR(sigma=self.sigma0, **shared)

    @property
    def initial_state(self) -> Floats:
        return np.array([self.r0, self.sigma0])

    def step_volatility(self, sigmas: Floats, years: float, normals: Floats) -> Floats:
        """Half the reversion, the whole lognormal shock, and the other half. The mean is exact."""
        kept = np.exp(-self.a_sigma * years / 2)
        pull = self.b_sigma * (1 - kept)
        growth = kept * np.exp(self.omega * np.sqrt(years) * normals - self.omega**2 * years / 2)
        return np.asarray(pull + (pull + kept * sigmas) * growth)

    def advance(self, states: Floats, years: float, normals: Floats, rng: np.random.Generator) -> Floats:
        """Euler steps of the rate, which stops at -shift."""
        rates, sigmas = states.T
        for step, noise in bridged_steps(years, normals, rng):
            spread = sigmas * np.sqrt((rates + self.shift) * decay_integral(2 * self.a, step))
            rates = rates + self.a * (self.b - rates) * decay_integral(self.a, step) + spread * noise[:, 0]
            rates = np.maximum(rates, -self.shift)
            sigmas = self.step_volatility(sigmas, step, noise @ [self.correlation, (1 - self.correlation**2) ** 0.5])
        return np.stack((rates, sigmas), axis=1)
