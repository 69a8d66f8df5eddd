"""Vasicek and CIR, with or without jumps, from a daily series of the short rate."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import gammaln, logsumexp

from riskgrid.arrays import Floats
from riskgrid.calibration.fit import Fit
from riskgrid.calibration.likelihood import Free, maximise
from riskgrid.errors import InputError
from riskgrid.market.dates import HORIZON_DAYS_PER_YEAR
from riskgrid.models.affine import AffineModel
from riskgrid.models.cir import CIR
from riskgrid.models.vasicek import Vasicek

Jumps: TypeAlias = Literal["normal", "fixed"] | None

DAY = 1 / HORIZON_DAYS_PER_YEAR
MIN_DAYS = 30
MIN_REVERSION = 1e-4
NO_REVERSION = f"the data show no mean reversion; a is held at {MIN_REVERSION:g}."
_JUMPS_A_DAY = np.arange(7)[:, None]


def automatic_shift(rates: Floats) -> float:
    """CIR's volatility dies near zero, so a series that comes within 0.5% of it is lifted until its low is 2%."""
    return 0.0 if rates.min() >= 0.005 else round(0.02 - float(rates.min()), 4)


def require_movement(rates: Floats) -> None:
    """``rates`` has a row per day."""
    if len(rates) < MIN_DAYS:
        raise InputError(
            f"a fit needs at least {MIN_DAYS} days, and there are {len(rates)}. Give more, or give params."
        )
    if np.abs(np.diff(rates, axis=0)).max() < 1e-9:
        raise InputError("the rate never moves in the window, so there is nothing to fit. Lengthen it, or give params.")


def fit_short_rate(
    kind: str, rates: Floats, jumps: Jumps, shift: float | None = None, held: Mapping[str, float] | None = None
) -> Fit:
    """Maximises the likelihood of a Poisson mixture of normals that have the exact conditional mean and variance.

    ``held`` gives a and b, where they are known from elsewhere.
    """
    require_movement(rates)
    before, changes = rates[:-1], np.diff(rates)
    size, level = float(changes.std()) + 1e-10, float(rates.mean())
    model: AffineModel = Vasicek(r0=float(rates[-1]), a=MIN_REVERSION, b=level, sigma=size / DAY**0.5)
    if kind == "cir":
        shift = automatic_shift(rates) if shift is None else shift
        if rates.min() + shift <= 0:
            raise InputError(f"CIR needs rates above -shift, and they reach {rates.min():.4%}. Raise or remove shift.")
        model = CIR(r0=model.r0, a=model.a, b=level, sigma=model.sigma / (level + shift) ** 0.5, shift=shift)

    warnings = []
    free = {"sigma": Free(model.sigma, model.sigma / 20, model.sigma / 20)}
    reversion = -float(np.mean((before - before.mean()) * changes) / max(before.var(), 1e-30)) / DAY
    if held:
        model = replace(model, **held)
    elif reversion > MIN_REVERSION:
        free["a"] = Free(reversion, reversion / 2 + 0.1, MIN_REVERSION)
        free["b"] = Free(level, float(rates.std()), model.floor)
    if jumps:
        worst = float(changes[np.abs(changes).argmax()])
        free["jump_intensity"] = Free(10.0, 5.0, 1e-3, HORIZON_DAYS_PER_YEAR / 2)
        free["jump_mean"] = Free(worst / 2 if jumps == "fixed" else 0.0, size / 4)
    if jumps == "normal":
        free["jump_std"] = Free(2 * size, size / 4, size / 100)

    estimate = maximise(lambda values: _log_densities(replace(model, **values), rates), free)
    model = replace(model, **estimate.values)
    if model.a <= MIN_REVERSION * 1.01:
        warnings.append(NO_REVERSION)
    if not estimate.converged:
        warnings.append("the fit did not converge; these are the best parameters found.")
    return Fit(model, "maximum likelihood", estimate.std_errors, warnings=tuple(warnings))


def _log_densities(model: AffineModel, rates: Floats) -> Floats:
    mean, variance = model.moments(rates[:-1], DAY)
    counts = _JUMPS_A_DAY if model.jump_intensity else _JUMPS_A_DAY[:1]
    expected = model.jump_intensity * DAY
    log_chances = counts * np.log(max(expected, 1e-300)) - expected - gammaln(counts + 1)
    spread = variance + counts * model.jump_std**2
    surprise = rates[1:] - mean - counts * model.jump_mean
    densities: Floats = logsumexp(log_chances - (np.log(2 * np.pi * spread) + surprise**2 / spread) / 2, axis=0)
    return densities
