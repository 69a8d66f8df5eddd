"""Vasicek (1977): dr = a (b - r) dt + sigma dW + J dN."""

from dataclasses import dataclass

import numpy as np

from riskgrid.arrays import Floats
from riskgrid.models.affine import AffineModel
from riskgrid.models.decay import decay_integral


@dataclass(frozen=True, kw_only=True)
class Vasicek(AffineModel):
    """The risk-neutral drift is a (b - r) - market_price_of_risk * sigma."""

    def drift(self, rates: Floats) -> Floats:
        return self.a * (self.b - rates) - self.market_price_of_risk * self.sigma

    def volatility(self, rates: Floats) -> Floats:
        return np.full_like(rates, self.sigma)

    def loading(self, times: Floats) -> Floats:
        return decay_integral(self.a, times)

    def moments(self, rates: Floats, years: Floats | float) -> tuple[Floats, Floats]:
        mean = rates + self.a * (self.b - rates) * decay_integral(self.a, years)
        return mean, self.sigma**2 * decay_integral(2 * self.a, years)

    def _diffusion_slope(self, loading: Floats) -> Floats:
        drift = self.a * self.b - self.market_price_of_risk * self.sigma
        return (self.sigma * loading) ** 2 / 2 - drift * loading

    def _diffuse(self, rates: Floats, years: Floats | float, normals: Floats, rng: np.random.Generator) -> Floats:
        mean, variance = self.moments(rates, years)
        return mean + np.sqrt(variance) * normals
