"""[models.NAME]"""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from riskgrid.errors import suggest
from riskgrid.io.config.pricing import OptionQuotes
from riskgrid.io.config.section import Section
from riskgrid.models.catalog import MODELS


class ModelConfig(Section):
    type: str
    jumps: bool | None = None
    jump_size: Literal["normal", "fixed"] = "normal"
    fit_to: str = "curve"
    curve: str | None = None
    window: int | None = Field(None, ge=1)
    shift: float | None = Field(None, ge=0, le=1)
    params: dict[str, float] | None = None
    quotes: OptionQuotes | None = None

    @field_validator("type")
    @classmethod
    def _known_type(cls, kind: str) -> str:
        if kind not in MODELS:
            raise ValueError(f"unknown model type '{kind}'. {suggest(kind, MODELS)}")
        return kind

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.shift is not None and self.type != "cir":
            raise ValueError("only a cir model has a shift.")
        if self.quotes is not None and self.type != "hull_white":
            raise ValueError("only a hull_white model is calibrated to quotes.")
        if self.quotes is not None and self.params is not None:
            raise ValueError("params are used as they are, and quotes are fitted. Remove one of them.")
        if self.jumps and self.type in ("hull_white", "two_factor"):
            raise ValueError(f"a {self.type} model has no jumps. Remove jumps, or use vasicek, cir or ckls.")
        if self.params is not None:
            if self.jumps and "jump_intensity" not in self.params:
                raise ValueError("jumps = true, but params has no jump_intensity. Add it, or remove jumps.")
            if self.jumps is False and self.params.get("jump_intensity"):
                raise ValueError("jumps = false, but params has a jump_intensity. Remove one of them.")
            if self.shift is not None:
                raise ValueError("with params given, put shift among them.")
        return self
