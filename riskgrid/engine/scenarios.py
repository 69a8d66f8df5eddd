"""From a [var] entry to its scenarios."""

from riskgrid.engine.models import scenario_model
from riskgrid.engine.plan import Plan, about
from riskgrid.market.history import History
from riskgrid.scenarios.base import ScenarioSet
from riskgrid.scenarios.historical import Historical
from riskgrid.scenarios.monte_carlo import MonteCarlo


def scenario_set(plan: Plan, name: str) -> ScenarioSet:
    config = plan.inputs.config
    options, horizons = config.var[name], tuple(config.var[name].horizon_days)
    if options.method == "monte_carlo":
        assert options.model is not None
        return MonteCarlo(scenario_model(plan, options.model), options.paths, horizons, config.seed)
    histories = plan.inputs.histories
    with about(f"var.{name}"):
        scenarios = Historical.latest(histories, options.window, horizons)
    if skipped := max(_days_from(history, scenarios) for history in histories.values()) - scenarios.count:
        plan.warn(f"var.{name}: {skipped} day(s) of the window are left out because not every curve is quoted on them.")
    return scenarios


def _days_from(history: History, scenarios: Historical) -> int:
    return int((history.dates >= scenarios.dates[0]).sum())
