from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy import stats

from riskgrid.models.cir import CIR
from riskgrid.models.vasicek import Vasicek

NOT_FELLER = CIR(r0=0.03, a=0.15, b=0.04, sigma=0.4)
JUMPS = {"jump_intensity": 3.0, "jump_mean": 0.004, "jump_std": 0.001}


def price(model, years):
    return float(np.exp(model.log_discount(np.array([years]))[0]))


def advance(model, states, years, rng):
    return model.advance(states, years, rng.standard_normal(states.shape), rng)


@pytest.mark.parametrize(
    ("model", "years", "expected"),
    [
        (Vasicek(r0=0.04, a=1e-9, b=0.05, sigma=0.012), 20, 0.544438655582),
        (CIR(r0=0.02, a=0.2, b=0.06, sigma=1e-9), 15, 0.491665135227),
        (NOT_FELLER, 5, 0.88343845614),
        (Vasicek(r0=0.04, a=0, b=0.05, sigma=0.012), 20, np.exp(-0.8 + 0.012**2 * 20**3 / 6)),
        (CIR(r0=0.02, a=0, b=0.06, sigma=0), 15, np.exp(-0.3)),
    ],
)
def test_zero_price_at_the_limits(model, years, expected):
    assert price(model, years) == pytest.approx(expected, abs=1e-11)


def test_zero_prices_match_quantlib():
    rng = np.random.default_rng(0)
    for r0, a, b, years, risk in rng.uniform([0.001, 0.2, 0.02, 0.1, -0.5], [0.1, 5, 0.08, 50, 0.5], (50, 5)):
        vasicek = Vasicek(r0=r0, a=a, b=b, sigma=0.02, market_price_of_risk=risk)
        assert price(vasicek, years) == pytest.approx(
            ql.Vasicek(r0, a, b, 0.02, -risk).discountBond(0, years, r0), 1e-11
        )
        speed = a + risk / 4
        cir = CIR(r0=r0 - 0.05, a=a, b=b - 0.05, sigma=0.08, shift=0.05, market_price_of_risk=risk / 4)
        expected = ql.CoxIngersollRoss(r0, a * b / speed, speed, 0.08).discountBond(0, years, r0) * np.exp(0.05 * years)
        assert price(cir, years) == pytest.approx(expected, 1e-10)


@pytest.mark.parametrize(
    "model",
    [
        NOT_FELLER,
        Vasicek(r0=0.04, a=1e-9, b=0.05, sigma=0.012),
        CIR(r0=0.02, a=0.2, b=0.06, sigma=1e-9),
        Vasicek(r0=0.03, a=0.4, b=0.05, sigma=0.01, jump_intensity=2, jump_mean=-0.005, jump_std=0.02),
        Vasicek(r0=0.03, a=0.4, b=0.05, sigma=0.01, jump_intensity=2, jump_mean=0.01),
        CIR(r0=-0.005, a=0.5, b=0.01, sigma=0.1, shift=0.02, **JUMPS),
    ],
)
def test_simulated_discounting_gives_the_formulas_price(model):
    rng, steps, years = np.random.default_rng(2), 100, 5
    states = np.full((20_000, 1), model.r0)
    integral = states / 2
    for _ in range(steps):
        states = advance(model, states, years / steps, rng)
        integral = integral + states
    discounts = np.exp(-(integral - states / 2) * years / steps)
    assert discounts.mean() == pytest.approx(price(model, years), abs=4 * stats.sem(discounts.ravel()) + 3e-6)


@pytest.mark.parametrize("model", [NOT_FELLER, replace(NOT_FELLER, sigma=0.05), replace(NOT_FELLER, r0=1e-4)])
def test_cir_transition_is_noncentral_chi_square(model):
    rates = advance(model, np.full((50_000, 1), model.r0), 0.5, np.random.default_rng(3))[:, 0]
    scale = model.sigma**2 * -np.expm1(-model.a / 2) / (4 * model.a)
    law = stats.ncx2(4 * model.a * model.b / model.sigma**2, model.r0 * np.exp(-model.a / 2) / scale, scale=scale)
    assert stats.kstest(rates, law.cdf).pvalue > 1e-3


def test_a_jump_stops_at_the_floor():
    model = CIR(r0=0.01, a=0, b=0, sigma=0, shift=0.005, jump_intensity=1, jump_mean=-0.05)
    rates = advance(model, np.full((20_000, 1), model.r0), 1.0, np.random.default_rng(4))
    assert np.unique(rates.round(12)).tolist() == [-0.005, 0.01]
    assert (rates > 0).mean() == pytest.approx(np.exp(-1), abs=4 * 0.5 / 20_000**0.5)


def test_cruz_2006_tables_3_and_5():
    """The paper's parameters are per day, and its 28 days are on ACT/360."""
    vasicek = Vasicek(r0=0.06021, a=360 * 0.007032413, b=0.083772223, sigma=360**0.5 * 0.00090579173)
    cir = CIR(r0=0.06021, a=360 * 0.0059, b=0.088, sigma=360**0.5 * 0.00076242)
    assert [price(vasicek, 28 / 360), price(cir, 28 / 360)] == pytest.approx([0.995142, 0.995183], abs=5e-5)


def test_cruz_2006_chi_square_parameters():
    mean, variance = CIR(r0=0.0621, a=0.0059, b=0.088, sigma=0.076242).moments(np.array(0.0621), 1)
    scale = 0.076242**2 * -np.expm1(-0.0059) / (4 * 0.0059)
    degrees, noncentrality = np.linalg.solve([[1, 1], [2, 4]], [mean / scale, variance / scale**2])
    assert [degrees, noncentrality] == pytest.approx([0.357278, 42.6070], abs=1e-4)
