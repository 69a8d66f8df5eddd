"""The model types that a config can name."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any

from riskgrid.errors import InputError, suggest
from riskgrid.models.cir import CIR
from riskgrid.models.ckls import CKLS
from riskgrid.models.hull_white import HullWhite
from riskgrid.models.two_factor import TwoFactor
from riskgrid.models.vasicek import Vasicek

MODELS: dict[str, type[Any]] = {
    "vasicek": Vasicek,
    "cir": CIR,
    "hull_white": HullWhite,
    "ckls": CKLS,
    "two_factor": TwoFactor,
}
"""Each is a frozen dataclass whose fields are the keys of ``params``."""


def build_model(kind: str, params: Mapping[str, float], short_rate: float, long_rate: float | None = None) -> Any:
    """The model with these parameters. ``r0`` defaults to ``short_rate``, and ``long0`` to ``long_rate``."""
    known = {field.name: field for field in fields(MODELS[kind]) if field.init}
    for name in params:
        if name not in known:
            raise InputError(f"a {kind} model has no parameter '{name}'. {suggest(name, known)}")
    today = {"r0": short_rate, "long0": long_rate}
    values = {name: rate for name, rate in today.items() if name in known and rate is not None} | dict(params)
    absent = [name for name, field in known.items() if field.default is MISSING and name not in values]
    if absent:
        raise InputError(f"params lacks {', '.join(absent)}. Give them all, or remove params to fit the model.")
    return MODELS[kind](**values)
