"""[var.NAME]"""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from riskgrid.io.config.section import OneOrMore, Section

MAX_PATHS = 100_000_000
MAX_HORIZON_DAYS = 2520

Horizon = Annotated[int, Field(ge=1, le=MAX_HORIZON_DAYS)]
Confidence = Annotated[float, Field(ge=0.5, lt=1)]
_Ascending = AfterValidator(lambda values: sorted(set(values)))

_KEYS_OF_METHOD = {"historical": {"window"}, "monte_carlo": {"model", "paths"}}


class VarConfig(Section):
    method: Literal["historical", "monte_carlo"]
    horizon_days: Annotated[OneOrMore[Horizon], _Ascending] = Field(default=[1])
    confidence: Annotated[OneOrMore[Confidence], _Ascending] = Field(default=[0.99])
    revaluation: Literal["full", "duration_convexity"] = "full"
    pnl_depth: int = Field(0, ge=0)
    """The levels of the book tree below the root whose scenario P&L is stored."""
    window: int = Field(500, ge=1)
    model: str | None = None
    paths: int = Field(100_000, ge=1, le=MAX_PATHS)

    @model_validator(mode="after")
    def _keys_fit_method(self) -> Self:
        foreign = set().union(*_KEYS_OF_METHOD.values()) - _KEYS_OF_METHOD[self.method]
        for key in sorted(foreign & self.model_fields_set):
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"'{key}' has no meaning for method = \"{self.method}\". Remove it.")
        if self.method == "monte_carlo" and self.model is None:
            raise ValueError("a monte_carlo analysis needs model, the name of a [models] entry.")
        return self
