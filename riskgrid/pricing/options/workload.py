"""Options dealt into chunks that take much the same time to revalue."""

import math

import numpy as np

from riskgrid.arrays import Floats, Ints
from riskgrid.instruments.exercise_dates import AMERICAN_DATES
from riskgrid.instruments.options import styles
from riskgrid.instruments.trades import CAPS, Trades, is_in
from riskgrid.market.factors import KINDS
from riskgrid.market.market import Market
from riskgrid.pricing.options.gaussian import Gaussian
from riskgrid.pricing.options.methods import Pricer

CHUNK_COST = 500.0
_FEW_LEAVES, _LEAST_COST_APART = 32, 5.0
"""Many chunks that cost less than this would spend their time in Python."""


def costs(trades: Trades, market: Market, pricer: Pricer | None) -> Floats:
    """Roughly the microseconds that each option takes per scenario. Only their ratios need be right."""
    assert pricer is not None
    caps, gaussian = trades.are(*CAPS), Gaussian.of(pricer.model)
    waiting = market.years_to(np.fmax(trades.expiry, np.array([market.as_of])))
    running = np.maximum(market.years_to(trades.maturity) - waiting, 0.1)
    flows = running * np.where(caps, trades.float_frequency, trades.frequency) + 2
    dates = np.where(is_in(trades.exercise, "bermudan") | caps, flows - 1, 1.0)
    dates += np.where(is_in(trades.exercise, "american"), 4 * np.maximum(flows, AMERICAN_DATES), 0)
    flows = np.where(caps, 2, flows)
    per_flow = 1.0 if gaussian is None else 0.01 if len(gaussian.speeds) == 1 else 0.3
    nodes = 20 * pricer.refinement * np.sqrt(dates * (0.5 + waiting / running))
    per_date = {
        "closed_form": per_flow * flows,
        "quadrature": nodes * (25 + flows) / 8000 if per_flow < 0.1 else 200 * per_flow * flows,
        "monte_carlo": pricer.paths * (20 + flows) / 10_000,
    }
    result = np.zeros(len(trades))
    for style, rows in styles(trades).items():
        result[rows] = (dates * per_date.get(pricer.method_for(style), 5.0 * pricer.refinement**2 + flows / 20))[rows]
    return result + 0.02


def calibrated_costs(trades: Trades, market: Market, pricer: Pricer | None) -> Floats:
    """The same as `costs`, with a calibration in each scenario."""
    assert pricer is not None
    return 2.5 * costs(trades, market, pricer.for_surfaces())


def chunks(trades: Trades, cost: Floats, leaves: Ints | None = None) -> list[Ints]:
    """The rows of each. A chunk's trades share their risk factors, and are alike, so that they share batches.

    Trades of different ``leaves`` share a chunk only where there are many leaves, each with little work.
    """
    names = np.stack([getattr(trades, column).codes for kind in KINDS.values() for column in kind.columns])
    order = np.lexsort(names[::-1])
    groups, found = np.split(order, np.flatnonzero(np.diff(names[:, order]).any(axis=0)) + 1), []
    if leaves is not None:
        groups = [group[rows] for group in groups for rows in _by_leaf(leaves[group], cost[group])]
    for group in groups:
        group = group[np.lexsort((trades.maturity[group], trades.exercise.codes[group]))]
        before = np.cumsum(cost[group]) - cost[group] / 2
        number = (before / cost[group].sum() * math.ceil(cost[group].sum() / CHUNK_COST)).astype(int)
        found += np.split(group, np.flatnonzero(np.diff(number)) + 1)
    return found


def _by_leaf(leaves: Ints, cost: Floats) -> list[Ints]:
    totals, order = np.bincount(leaves, cost), np.argsort(leaves, kind="stable")
    few = np.count_nonzero(totals) <= _FEW_LEAVES
    number = np.arange(len(totals)) if few else (np.cumsum(totals) - totals / 2) // _LEAST_COST_APART
    return np.split(order, np.flatnonzero(np.diff(number[leaves[order]])) + 1)
