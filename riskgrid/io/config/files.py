"""Sections that name input tables."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from riskgrid.io.config.section import OneOrMore, Section

Currency = Annotated[str, Field(pattern=r"^[A-Za-z]{3}$"), AfterValidator(str.upper)]


class FileOptions(Section):
    """How to read a table. Every section that names a file has these keys."""

    rate_unit: Literal["percent", "decimal"] | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    """riskgrid's name for a column, and the file's."""


class TradeFileOptions(FileOptions):
    types: dict[str, str] = Field(default_factory=dict)
    """The file's name for a type of trade, and riskgrid's."""
    on_error: Literal["fail", "skip"] = "fail"


class PortfolioConfig(TradeFileOptions):
    path: OneOrMore[str]


class CurveConfig(FileOptions):
    history: OneOrMore[str]
    quotes: Literal["par", "zero"] = "par"
    currency: Currency = "USD"


class FixingsConfig(FileOptions):
    path: OneOrMore[str]
    kind: Literal["overnight", "term"]
    calendar: str | None = None
    day_count: Literal["ACT/360", "ACT/365F"] | None = None
    lag_days: int = Field(0, ge=0, le=10)
