"""[pricing]"""

from riskgrid.io.config.section import Section


class PricingConfig(Section):
    model: str | None = None
