import numpy as np
import pytest

from riskgrid.errors import InputError
from riskgrid.models.base import Diffusion
from riskgrid.models.catalog import build_model
from riskgrid.models.cir import CIR
from riskgrid.models.ckls import CKLS
from riskgrid.models.hull_white import HullWhite
from riskgrid.models.two_factor import TwoFactor
from riskgrid.models.vasicek import Vasicek

PATHS = 40_000
FACTORS = {"a_long": 0.05, "b_long": 0.05, "sigma_long": 0.008, "a_spread": 0.8, "b_spread": -0.01}


def advanced(model, years, steps=1):
    rng, states = np.random.default_rng(0), np.tile(model.initial_state, (PATHS, 1))
    path = [states]
    for _ in range(steps):
        path.append(model.advance(path[-1], years / steps, rng.standard_normal(states.shape), rng))
    return np.array(path)


@pytest.mark.parametrize(
    ("model", "twin"),
    [
        (CKLS(r0=0.04, a=0.5, b=0.06, sigma=0.1, gamma=0.5), CIR(r0=0.04, a=0.5, b=0.06, sigma=0.1)),
        (HullWhite(a=0.5, sigma=0.01, market_price_of_risk=1), Vasicek(r0=0, a=0.5, b=0.02, sigma=0.01)),
        (HullWhite(a=0, sigma=0.01), Vasicek(r0=0, a=0, b=0, sigma=0.01)),
    ],
)
def test_paths_have_the_moments_of_the_affine_twin(model, twin):
    assert isinstance(model, Diffusion)
    rates = advanced(model, 0.1)[-1]
    mean, variance = twin.moments(twin.r0, 0.1)
    assert abs(rates.mean() - mean) < 4 * np.sqrt(variance / PATHS)
    assert rates.var() == pytest.approx(variance, rel=4 * np.sqrt(2 / PATHS))


def test_independent_factors_multiply_two_vasicek_bonds():
    model = TwoFactor(r0=0.03, long0=0.045, sigma_spread=0.01, market_price_of_risk_long=-0.2, **FACTORS)
    long = Vasicek(r0=0.045, a=0.05, b=0.05, sigma=0.008, market_price_of_risk=-0.2)
    spread, times = Vasicek(r0=-0.015, a=0.8, b=-0.01, sigma=0.01), np.array([0.5, 5, 30])
    assert model.log_discount(times) == pytest.approx(long.log_discount(times) + spread.log_discount(times), abs=1e-13)
    assert not isinstance(model, Diffusion)


def test_correlated_bond_matches_simulation():
    model = TwoFactor(r0=0.03, long0=0.045, sigma_spread=0.05, correlation=-0.9, **FACTORS | {"sigma_long": 0.03})
    discounts = np.exp(-np.trapezoid(advanced(model, 5, 50).sum(axis=2), dx=0.1, axis=0))
    assert abs(np.exp(model.log_discount(np.array(5.0))) - discounts.mean()) < 4 * discounts.std() / np.sqrt(PATHS)


@pytest.mark.parametrize(
    ("kind", "params", "words"),
    [
        ("hull_white", {"a": 0.1, "sigma": -0.01}, "cannot be negative"),
        ("ckls", {"r0": -0.01, "a": 0.1, "b": 0.02, "sigma": 0.1, "gamma": 1}, "Give a shift"),
        ("two_factor", FACTORS | {"sigma_spread": 0.01, "correlation": 1.5}, "from -1 to 1"),
    ],
)
def test_impossible_parameters_are_refused(kind, params, words):
    with pytest.raises(InputError, match=words):
        build_model(kind, params, 0.03, 0.04)
