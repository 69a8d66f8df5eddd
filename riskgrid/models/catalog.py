"""The model types that a config can name."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any

from riskgrid.errors import InputError, suggest
from riskgrid.models.cir import CIR
from riskgrid.models.vasicek import Vasicek

MODELS: dict[str, type[Any]] = {"vasicek": Vasicek, "cir": CIR}
"""Each is a frozen dataclass whose fields are the keys of ``params``."""


def build_model(kind: str, params: Mapping[str, float], short_rate: float) -> Any:
    """The model with these parameters. ``r0`` defaults to ``short_rate``."""
    known = {field.name: field for field in fields(MODELS[kind]) if field.init}
    for name in params:
        if name not in known:
            raise InputError(f"a {kind} model has no parameter '{name}'. {suggest(name, known)}")
    values = ({"r0": short_rate} if "r0" in known else {}) | dict(params)
    absent = [name for name, field in known.items() if field.default is MISSING and name not in values]
    if absent:
        raise InputError(f"params lacks {', '.join(absent)}. Give them all, or remove params to fit the model.")
    return MODELS[kind](**values)
