"""A model with the account of how its parameters were found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from riskgrid.arrays import Dates


@dataclass(frozen=True)
class Fit:
    model: Any
    """An instance of a type in the catalogue of models."""
    estimator: str = "given"
    std_errors: Mapping[str, float] = field(default_factory=dict)
    dates: Dates | None = None
    """The days that were used."""
    warnings: tuple[str, ...] = ()

    @property
    def parameters(self) -> dict[str, float]:
        """As ``params`` takes them."""
        return {each.name: float(getattr(self.model, each.name)) for each in fields(self.model) if each.init}
