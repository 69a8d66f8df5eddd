"""Hull-White calibrated to a file of option quotes."""

from riskgrid.calibration.fit import Fit
from riskgrid.engine.plan import Plan
from riskgrid.errors import InputError


def fit_to_quotes(plan: Plan, name: str) -> Fit:
    raise InputError("calibration to quotes is not available yet. Give params.")
