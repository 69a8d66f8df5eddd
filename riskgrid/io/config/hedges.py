"""[hedges.NAME]"""

from typing import Literal

from riskgrid.instruments.books import ROOT
from riskgrid.io.config.analyses import Confidence, Horizon
from riskgrid.io.config.files import TradeFileOptions
from riskgrid.io.config.section import OneOrMore


class HedgeConfig(TradeFileOptions):
    instruments: OneOrMore[str]
    method: Literal["min_variance"] = "min_variance"
    var: str | None = None
    book: str = ROOT
    horizon_days: Horizon | None = None
    confidence: Confidence | None = None
