"""The step that turns each [models] entry into a model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from riskgrid.calibration.fit import Fit
from riskgrid.engine.plan import Plan, about
from riskgrid.engine.quotes import fit_to_quotes
from riskgrid.errors import InputError, suggest
from riskgrid.io.config.models import ModelConfig
from riskgrid.market.history import History
from riskgrid.market.tenors import Tenor
from riskgrid.models.base import ScenarioModel
from riskgrid.models.catalog import build_model
from riskgrid.models.cir import CIR
from riskgrid.models.hull_white import HullWhite

DEFAULT_WINDOW = 1000


def fit_model(options: ModelConfig, histories: Mapping[str, History]) -> Fit:
    """From the given parameters, or from the histories up to their last day."""
    history = histories[options.curve or next(iter(histories))]
    if options.params is not None:
        return Fit(build_model(options.type, options.params, *history.curve.zero_rates[[0, -1]].tolist()))
    if options.quotes is not None:
        raise InputError("option quotes are of one day, so the model cannot be fitted on another. Give it params.")
    if options.type == "hull_white":  # it moves the curve as Vasicek's model does
        fit = fit_model(options.model_copy(update={"type": "vasicek"}), histories)
        return replace(fit, model=HullWhite(a=fit.model.a, sigma=fit.model.sigma))
    if options.type not in ("vasicek", "cir"):
        raise InputError(f"a {options.type} model needs params.")
    from riskgrid.calibration.short_rate import fit_short_rate
    from riskgrid.calibration.whole_curve import fit_whole_curve

    if options.window is not None and options.window >= len(history.dates):
        raise InputError(f"window is {options.window} moves, but the history has {len(history.dates) - 1}. Shorten it.")
    history = history.take(slice(-(options.window or DEFAULT_WINDOW) - 1, None))
    jumps = options.jump_size if options.jumps else None
    curve, rates = history.curve, history.zero_rates[:, history.pillars]
    if options.fit_to == "curve" and len(curve.tenors) > 1:
        fit = fit_whole_curve(options.type, curve.times, rates, jumps, options.shift)
    else:
        tenor = curve.tenors[0] if options.fit_to == "curve" else Tenor.parse(options.fit_to)
        if tenor not in curve.tenors:
            choices = ["curve", *map(str, curve.tenors)]
            raise InputError(f"fit_to is '{options.fit_to}', which the curve lacks. {suggest(options.fit_to, choices)}")
        fit = fit_short_rate(options.type, rates[:, curve.tenors.index(tenor)], jumps, options.shift)
    return replace(fit, dates=history.dates)


def fitted(plan: Plan, name: str) -> Fit:
    """Ask for it through ``plan.shared``."""
    histories, options = plan.inputs.histories, plan.inputs.config.models[name]
    with about(f"models.{name}"):
        fit = fit_to_quotes(plan, name) if options.quotes else fit_model(options, histories)
    warnings = list(fit.warnings)
    if isinstance(fit.model, CIR):
        if fit.model.shift and fit.dates is not None:
            warnings.append(f"rates come near or below zero, so CIR runs on the rate plus {fit.model.shift:.2%}.")
        if not fit.model.meets_feller:
            warnings.append("Feller's condition fails, so paths can touch the floor. They are still exact.")
    for warning in warnings:
        plan.warn(f"models.{name}: {warning}")
    return fit


def scenario_model(plan: Plan, name: str) -> ScenarioModel:
    """The entry as a source of paths and curve moves."""
    model: ScenarioModel = plan.shared(fitted, name).model
    return model


def add_calibration(plan: Plan) -> None:
    for name in plan.inputs.config.models:
        fit = plan.shared(fitted, name)
        first, last = (np.datetime64("NaT", "D"),) * 2 if fit.dates is None else fit.dates[[0, -1]]
        rows = {
            "model": name,
            "parameter": list(fit.parameters),
            "value": list(fit.parameters.values()),
            "std_error": [fit.std_errors.get(parameter, np.nan) for parameter in fit.parameters],
            "estimator": fit.estimator,
            "window_start": first,
            "window_end": last,
        }
        plan.publish("calibration", pd.DataFrame(rows))
