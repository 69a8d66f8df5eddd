"""What fixed bonds are worth at a horizon if their yields shift now and then stay put."""

import numpy as np
from scipy import sparse

from riskgrid.arrays import Floats
from riskgrid.instruments.cashflows import cash_flows
from riskgrid.instruments.trades import Trades, groups
from riskgrid.market.curve import Market
from riskgrid.market.moves import Moves


def horizon_values(bonds: Trades, market: Market, yields: Floats, moves: Moves, years: float) -> Floats:
    """(bonds, scenarios): the price at the horizon, plus what was paid before it, reinvested at the new yield.

    Each yield shifts as the zero rate at the bond's maturity does.
    """
    shifted = np.empty((len(bonds), len(moves)))
    for curve, own in groups(bonds.curve):
        maturities = market.years_to(bonds.maturity[own])
        shifted[own] = (yields[own] + moves.at(curve, maturities) / maturities).T
    rates = bonds.frequency[:, None] * np.log1p(shifted / bonds.frequency[:, None])
    flows, _ = cash_flows(bonds, market)
    amounts = sparse.csr_array(
        (flows.amount, (flows.trade, np.arange(len(flows.trade)))), (len(bonds), len(flows.trade))
    )
    values: Floats = amounts @ np.exp(rates[flows.trade] * (years - flows.yield_time)[:, None])
    return bonds.notional[:, None] * values
