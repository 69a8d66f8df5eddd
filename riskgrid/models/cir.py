"""Cox, Ingersoll and Ross (1985), shifted: dr = a (b - r) dt + sigma sqrt(r + shift) dW + J dN."""

from dataclasses import dataclass

import numpy as np

from riskgrid.arrays import Floats
from riskgrid.errors import InputError
from riskgrid.models.affine import AffineModel
from riskgrid.models.decay import decay_integral


@dataclass(frozen=True, kw_only=True)
class CIR(AffineModel):
    """The risk-neutral drift is a (b - r) - market_price_of_risk * (r + shift).

    On a path, a jump that would take the rate below -shift stops there. Bond prices are those of the affine
    formula, which lets it cross; the two differ only as far as jumps reach the floor.
    """

    shift: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("r0", "b"):
            if getattr(self, name) + self.shift < 0:
                raise InputError(
                    f"{name} is {getattr(self, name):g}, but CIR needs {name} + shift to be at least 0. Give a shift."
                )

    @property
    def floor(self) -> float:
        return -self.shift

    @property
    def meets_feller(self) -> bool:
        """Whether the diffusion stays off the floor."""
        return 2 * self.a * (self.b + self.shift) >= self.sigma**2

    def drift(self, rates: Floats) -> Floats:
        return self.a * (self.b - rates) - self.market_price_of_risk * (rates + self.shift)

    def volatility(self, rates: Floats) -> Floats:
        return np.asarray(self.sigma * np.sqrt(np.maximum(rates + self.shift, 0)))

    def loading(self, times: Floats) -> Floats:
        speed = self.a + self.market_price_of_risk
        gamma = float(np.hypot(speed, np.sqrt(2) * self.sigma))
        integral = decay_integral(gamma, times)
        return np.asarray(integral / (1 + (speed - gamma) * integral / 2))

    def moments(self, rates: Floats, years: Floats | float) -> tuple[Floats, Floats]:
        scale, kept, pulled = self._transition(rates, years)
        return kept + pulled - self.shift, scale * (4 * kept + 2 * pulled)

    def _transition(self, rates: Floats, years: Floats | float) -> tuple[Floats, Floats, Floats]:
        """The chi-square's scale, and the two parts of the shifted mean: what is left of r, and what b adds."""
        integral = decay_integral(self.a, years)
        kept = np.maximum(rates + self.shift, 0) * np.exp(-self.a * years)
        return self.sigma**2 * integral / 4, kept, self.a * (self.b + self.shift) * integral

    def _diffusion_slope(self, loading: Floats) -> Floats:
        drift = self.a * self.b - self.market_price_of_risk * self.shift
        return self.shift * (self.sigma * loading) ** 2 / 2 - drift * loading

    def _diffuse(self, rates: Floats, years: Floats | float, normals: Floats, rng: np.random.Generator) -> Floats:
        """A noncentral chi-square for any degrees of freedom d >= 0, so Feller's condition may fail.

        The law is a central chi-square with d + 2N degrees, N Poisson with half the noncentrality as its mean.
        Draw the first Poisson arrival: if it is in range, what remains is a noncentral chi-square with 2 degrees,
        the sum of two squared normals, beside the central one with d.
        """
        scale, kept, pulled = self._transition(rates, years)
        if self.sigma < 1e-100:
            return kept + pulled - self.shift
        half_degrees = 2 * self.a * (self.b + self.shift) / self.sigma**2
        central = 2 * scale * rng.standard_gamma(half_degrees, len(rates))
        rest = kept - 2 * scale * rng.standard_exponential(len(rates))
        along = np.sqrt(np.maximum(rest, 0)) + np.sqrt(scale) * normals
        across = scale * rng.standard_normal(len(rates)) ** 2
        return central + np.where(rest > 0, along**2 + across, 0.0) - self.shift
