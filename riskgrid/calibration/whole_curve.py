"""A one-factor model fitted to the daily moves of the whole curve.

The model says that the zero rate at maturity t moves by B(t) / t times the move of the short rate. The mean
reversion is the one whose B explains most of the observed moves. Each day's move is then projected on that shape,
and volatility and jumps are fitted to the projections. A fit to a single short tenor would instead take the
volatility of long yields from a rate that barely moves between policy meetings.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from riskgrid.arrays import Floats
from riskgrid.calibration.fit import Fit
from riskgrid.calibration.short_rate import DAY, MIN_REVERSION, Jumps, fit_short_rate, require_movement
from riskgrid.models.affine import AffineModel
from riskgrid.models.cir import CIR
from riskgrid.models.vasicek import Vasicek

_CIR_PASSES = 3
"""CIR's B depends a little on sigma, so the fit is repeated with the sigma just found."""


def fit_whole_curve(kind: str, times: Floats, zero_rates: Floats, jumps: Jumps, shift: float | None = None) -> Fit:
    """``zero_rates`` is (days, tenors), at maturities ``times``."""
    require_movement(zero_rates)
    # Each tenor counts for its share of the square root of maturity, however crowded the short end is.
    root = np.sqrt(times)
    weights = np.sqrt(np.diff(np.concatenate((root[:1], (root[1:] + root[:-1]) / 2, root[-1:]))))
    moves = np.diff(zero_rates, axis=0) * weights
    model: AffineModel = (CIR if kind == "cir" else Vasicek)(r0=0, a=0, b=0, sigma=0)

    def projection(reversion: float) -> tuple[Floats, Floats]:
        """Each day's move of the factor, and the squared length of the part of the move that it explains."""
        shape = replace(model, a=reversion).loading(times) / times * weights
        factor = moves @ shape / (shape @ shape)
        return factor, factor**2 * (shape @ shape)

    for _ in range(_CIR_PASSES if kind == "cir" else 1):
        grid = np.geomspace(MIN_REVERSION, 50, 40)
        peak = int(np.argmax([projection(each)[1].sum() for each in grid]))
        bounds = grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]
        best = minimize_scalar(lambda each: -projection(each)[1].sum(), bounds=bounds, options={"xatol": 1e-8})
        reversion = float(best.x) if peak else MIN_REVERSION
        path = np.concatenate(([0.0], np.cumsum(projection(reversion)[0])))
        rates = zero_rates[-1, 0] + path - path[-1]
        fit = fit_short_rate(kind, rates, jumps, shift, held={"a": reversion, "b": float(rates.mean())})
        model = fit.model

    step = max(1e-3 * reversion, MIN_REVERSION / 2)
    below, at, above = (projection(reversion + side * step)[1] for side in (-1, 0, 1))
    errors = {
        "a": float(np.linalg.norm(above - below) * step / 2 / max(abs((above - 2 * at + below).sum()), 1e-300)),
        "b": _error_of_mean(rates, reversion),
    }
    warnings = fit.warnings
    if (explained := at.sum() / (moves**2).sum()) < 0.5:
        warnings += (f"one factor explains only {explained:.0%} of the variance of the curve's moves.",)
    return Fit(model, "whole-curve moves", errors | dict(fit.std_errors), warnings=warnings)


def _error_of_mean(rates: Floats, reversion: float) -> float:
    """The standard error of a stationary mean-reverting series' mean, as an estimate of its long-run level."""
    years, variance = len(rates) * DAY, np.diff(rates).var() / DAY / (2 * reversion)
    decay = reversion * years
    return float(np.sqrt(2 * variance * (decay + np.expm1(-decay))) / decay)
