"""[pricing], and the option quotes that a pricing model is calibrated to."""

from typing import Any

from pydantic import Field, model_validator

from riskgrid.io.config.files import FileOptions
from riskgrid.io.config.section import OneOrMore, Section


class PricingConfig(Section):
    model: str | None = None


class OptionQuotes(FileOptions):
    """May be written as its path alone."""

    path: OneOrMore[str]
    a: float | None = Field(None, ge=0, le=10)
    """A mean reversion to hold, so that only sigma is fitted."""

    @model_validator(mode="before")
    @classmethod
    def _path_alone(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str | list) else given
