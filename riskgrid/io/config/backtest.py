"""[backtest]"""

from riskgrid.io.config.section import Section


class BacktestConfig(Section):
    confidence: float | None = None
