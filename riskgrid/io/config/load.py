"""From a TOML file or a mapping to a checked config."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any, TypeAlias

import pandas as pd
from pydantic import ValidationError

from riskgrid.errors import InputError
from riskgrid.io.config.root import Config
from riskgrid.io.sources import Sources
from riskgrid.io.tables.decode import decode

ConfigLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]


def read_settings(config: ConfigLike) -> tuple[dict[str, Any], Sources, str]:
    """The settings unchecked, where their files are, and what to call the config in a message."""
    if isinstance(config, Mapping):
        return {"name": "riskgrid", **config}, Sources(), "config"
    sources, file = Sources.beside(os.fspath(config))
    try:
        settings = tomllib.loads(decode(file.data, file.name))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{file.name} is not valid TOML: {error}.") from None
    return {"name": PurePath(file.name).stem, **settings}, sources, file.name


def check_settings(settings: Mapping[str, Any], sources: Sources, label: str) -> Config:
    """A DataFrame may stand wherever a path does; ``sources`` takes it in."""
    try:
        return Config.model_validate(_plain(settings, sources, ""))
    except ValidationError as error:
        raise InputError("\n".join(f"{label}: {_describe(each)}" for each in error.errors())) from None


def _plain(value: Any, sources: Sources, key: str) -> Any:
    if isinstance(value, pd.DataFrame):
        return sources.add_frame(key, value)
    if isinstance(value, Mapping):
        return {name: _plain(each, sources, f"{key}.{name}".lstrip(".")) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each, sources, f"{key}.{place + 1}") for place, each in enumerate(value)]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _describe(error: Any) -> str:
    key = ".".join(part for part in error["loc"] if isinstance(part, str))
    if error["type"] == "missing":
        return f"{key} is required."
    if error["type"] == "value_error":
        return f"{key}: {error['ctx']['error']}" if key else str(error["ctx"]["error"])
    if error["type"] in ("model_type", "dict_type"):
        return f"{key} is {error['input']!r:.80}, but must be a table of keys."
    return f"{key} is {error['input']!r:.80}. {error['msg'].replace('Input should', 'It should')}."
